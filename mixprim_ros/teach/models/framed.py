"""A ProMP that follows the objects that it was taught on."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.recordings.interpretation import in_si
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.data.orientation import orientation_of
from mixprim_ros.teach.data.task_frames import (
    ROTATIONS,
    TaskFrame,
    as_pose,
    as_recorded,
    first_pose,
    pose_row,
    recorded_frames,
    without_frames,
)
from mixprim_ros.teach.data.tool_poses import ToolPoses
from mixprim_ros.teach.data.training_set import TrainingSet, checked_demonstrations
from mixprim_ros.teach.distribution.fitting import Prior
from mixprim_ros.teach.models.basis_model import BasisModel
from mixprim_ros.teach.models.promp import BasisChoice, promp_curves
from mixprim_ros.util.json_fields import Fields
from mixprim_ros.util.size_limits import MAX_BASIS
from mixprim_ros.util.types import Array, ArrayLike

MAX_FRAMES = 16
_FEWEST_BASIS = 30  # the change from one frame to the next needs more than the recordings do
_POINTS_PER_BASIS = 5


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class FramedProMP(BasisModel):
    """A motion that follows objects, whose poses are its task frames.

    It is a ProMP of the demonstrations, after each was carried to where the frames are now.

    Its values are in metres, radians and quaternions. As fitted, it lies on the frames' mean
    poses, and `placed` moves it.
    """

    kind = "framed_promp"
    _frames: tuple[TaskFrame, ...]
    _taught: Array  # the frames' mean poses, (F, 7)
    _now: Array  # their poses now, (F, 7)
    _weights: Array  # for position and orientation, (2, F, G)
    _paths: Array  # the demonstrations on the mean poses, (M, G, D); a gripper's is its coordinate

    @classmethod
    def fit(
        cls,
        demonstrations: Sequence[Demonstration],
        frames: Sequence[str],
        num_basis: int | None = None,
        *,
        basis: BasisChoice = "radial",
        prior: Prior = "smooth",
    ) -> FramedProMP:
        """Learn from one demonstration or many, whose columns also say where the frames were.

        Args:
            demonstrations: With the columns NAME.x, NAME.y and NAME.yaw, or NAME.x to NAME.qz.
            frames: Each NAME, NAME:yaw or NAME:position.
            num_basis: As for `ProMP.fit`.
            basis: Likewise.
            prior: Likewise.

        Raises:
            InputError: If a frame's columns are missing, or the motion has no position.
        """
        from mixprim_ros.teach.models.frame_weights import carried, learn_weights, mean_poses

        recordings = checked_demonstrations(demonstrations)
        wanted = [TaskFrame.parse(text) for text in frames]
        names = [frame.name for frame in wanted]
        if not 0 < len(names) <= MAX_FRAMES or len(set(names)) < len(names):
            raise InputError(f"give 1 to {MAX_FRAMES} frames, each once, not {', '.join(names)}")
        columns = recordings[0].names
        motions = [without_frames(each, names + recorded_frames(columns)) for each in recordings]
        data = TrainingSet.of([in_si(each) for each in motions])
        if len(data.coordinates.position) < 2:
            raise InputError(
                f"frames need a motion with x and y, not {', '.join(data.coordinates.names)}; "
                "--urdf and --tool turn joints into the tool's poses"
            )
        used = tuple(as_recorded(each, columns, len(data.coordinates.position)) for each in wanted)
        poses = np.array([[pose_row(first_pose(each, at)) for at in used] for each in recordings])

        if num_basis is None and isinstance(basis, str):
            needed = promp_curves(data, None, basis, "none").basis.size
            num_basis = min(max(needed * 3 // 2, _FEWEST_BASIS), MAX_BASIS)
        functions = promp_curves(data, num_basis, basis, "none").basis
        paths = data.resampled(_POINTS_PER_BASIS * max(functions.size, _FEWEST_BASIS)).paths
        values = np.array([_unswitched(data.coordinates).decode(path) for path in paths])
        tool = ToolPoses(data.coordinates)
        weights = learn_weights(np.array([tool.read(each) for each in values]), poses)
        taught = mean_poses(poses)
        values = np.array(
            [
                tool.written(each, carried(tool.read(each), weights, before, taught))
                for each, before in zip(values, poses, strict=True)
            ]
        )
        data = _training_set(data.coordinates, values)
        curves = promp_curves(data, None, functions, prior)
        return cls(data.coordinates, curves, used, taught, taught, weights, values)

    @property
    def frames(self) -> dict[str, Array]:
        """Each frame that the motion lies on, by name: x, y, z, qw, qx, qy and qz."""
        return {frame.name: row.copy() for frame, row in zip(self._frames, self._now, strict=True)}

    def frame_weights(self, phases: ArrayLike) -> Array:
        """Return how much of each frame's shift the position follows, from 0 to 1: (T, F)."""
        grid = np.linspace(0.0, 1.0, self._weights.shape[2])
        return np.column_stack([np.interp(np.ravel(phases), grid, row) for row in self._weights[0]])

    def _demonstrations(self) -> TrainingSet:
        """Return the demonstrations, carried to the frames' mean poses."""
        return _training_set(self._coordinates, self._paths)

    def placed(self, poses: Mapping[str, Pose | ArrayLike]) -> FramedProMP:
        """Return the motion on frames that have moved. Those not named stay where they are.

        Args:
            poses: By name, each x, y, z, qw, qx, qy and qz. With just x, y and yaw, a frame keeps
                its height and its tilt.

        Raises:
            InputError: If a name is unknown or a pose is none, or the model has via-points.
        """
        from mixprim_ros.teach.models.frame_weights import carried  # loading needs no SciPy

        if self._seen:
            raise InputError("place the model on its frames first, and then set via-points")
        known = {name: as_pose(name, row) for name, row in self.frames.items()}
        if unknown := [name for name in poses if name not in known]:
            raise InputError(f"the model has no frame {unknown[0]!r}, only {', '.join(known)}")
        known |= {name: as_pose(name, given, known[name]) for name, given in poses.items()}
        now = np.array([pose_row(frame.reduced(known[frame.name])) for frame in self._frames])
        tool = ToolPoses(self._coordinates)
        values = [
            tool.written(each, carried(tool.read(each), self._weights, self._taught, now))
            for each in self._paths
        ]
        data = _training_set(self._coordinates, np.array(values))
        curves = promp_curves(data, None, self.basis, "smooth" if self._curves.smooth else "none")
        return dataclasses.replace(self, _coordinates=data.coordinates, _curves=curves, _now=now)

    def _to_fields(self) -> dict[str, Any]:
        frames = [
            {
                **dataclasses.asdict(frame),
                "taught": self._taught[at],
                "now": self._now[at],
                "weights": self._weights[:, at],
            }
            for at, frame in enumerate(self._frames)
        ]
        return {**super()._to_fields(), "frames": frames, "demonstrations": self._paths}

    @classmethod
    def _from_fields(cls, fields: Fields, coordinates: Coordinates) -> BasisModel:
        model = super()._from_fields(fields, coordinates)
        assert isinstance(model, FramedProMP)
        if len(coordinates.position) < 2:
            raise fields.fault("names", "must hold a Cartesian position for frames to move")
        if model._paths.shape[2] != len(coordinates.names):
            raise fields.fault("demonstrations", "must hold one value for each name in every row")
        return model

    @classmethod
    def _read_parts(cls, fields: Fields, size: int) -> dict[str, Any]:
        paths = fields.array("demonstrations", None, None, None)
        if paths.shape[1] < 2:
            raise fields.fault("demonstrations", "must have at least two rows each")
        frames, poses, weights = [], [], []
        for each in fields.children("frames", MAX_FRAMES):
            name, rotation = each.value("name", str), each.value("rotation", str)
            if rotation not in ROTATIONS:
                raise each.fault("rotation", f"must be one of {', '.join(ROTATIONS)}")
            frames.append(TaskFrame(name, rotation, each.value("planar", bool)))
            poses.append([each.array(key, 7) for key in ("taught", "now")])
            if any(abs(np.linalg.norm(pose[3:]) - 1.0) > 1e-6 for pose in poses[-1]):
                raise each.fault("taught", "and 'now' must end in a quaternion of unit length")
            weights.append(each.array("weights", 2, paths.shape[1]))
            if not 0.0 <= weights[-1].min() <= weights[-1].max() <= 1.0 + 1e-9:
                raise each.fault("weights", "must be from 0 to 1")
            each.finish()
        if not frames or len({frame.name for frame in frames} - {""}) < len(frames):
            raise fields.fault("frames", "must hold at least one, each with a name of its own")
        taught, now = np.swapaxes(poses, 0, 1)
        return {
            "_frames": tuple(frames),
            "_taught": taught,
            "_now": now,
            "_weights": np.swapaxes(weights, 0, 1),
            "_paths": paths,
        }


def _unswitched(coordinates: Coordinates) -> Coordinates:
    """Return coordinates that leave a gripper's as it is."""
    return dataclasses.replace(coordinates, grippers=())


def _training_set(like: Coordinates, values: Array) -> TrainingSet:
    """Prepare values, (M, G, D), with the dimensions of `like`."""
    orientations = tuple(
        orientation_of(
            each.columns, [each.quaternions(path) for path in values[:, :, each.columns]]
        )
        for each in like.orientations
    )
    coordinates = dataclasses.replace(like, orientations=orientations)
    paths = np.array([_unswitched(coordinates).encode(each) for each in values])
    return TrainingSet(coordinates, paths, np.zeros(coordinates.size))
