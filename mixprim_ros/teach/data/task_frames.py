"""Task frames: the objects that a motion is about, and the columns that say where they were."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose, yaw_quaternion
from mixprim_ros.geometry.quaternion import compose
from mixprim_ros.recordings.column_names import position_columns
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.recordings.tables.units import TO_SI
from mixprim_ros.util.checks import finite_array
from mixprim_ros.util.types import Array, ArrayLike

ROTATIONS = ("full", "yaw", "position")
POSE_KEYS = ("x", "y", "z", "qw", "qx", "qy", "qz")
_KEYS = (*POSE_KEYS, "yaw")


@dataclasses.dataclass(frozen=True)
class TaskFrame:
    """An object's frame, and how much of its pose counts.

    Attributes:
        name: Its name in tables, on TF and under `frames/`.
        rotation: "full", "yaw" for the turn about z alone, or "position" for none.
        planar: Whether its height is ignored.
    """

    name: str
    rotation: str = "full"
    planar: bool = False

    @classmethod
    def parse(cls, text: str) -> TaskFrame:
        """Read NAME, NAME:position or NAME:yaw."""
        name, colon, rotation = (part.strip() for part in text.partition(":"))
        if not name or (colon and rotation not in ROTATIONS[1:]):
            raise InputError(f"a frame must be NAME, NAME:position or NAME:yaw, not {text!r}")
        return cls(name, rotation or "full")

    def reduced(self, pose: Pose) -> Pose:
        """Return the part of `pose` that counts.

        Raises:
            InputError: If that part is not finite, or its quaternion is none.
        """
        x, y, z = pose.position
        position = (x, y, 0.0 if self.planar else z)
        if not all(abs(value) < 1e50 for value in position):
            raise InputError(f"the position of the frame '{self.name}' is not finite")
        if self.rotation == "position":
            return Pose(pose.stamp, position)
        length = math.hypot(*pose.orientation)
        if not 0.9 < length < 1.1:
            raise InputError(
                f"the quaternion of the frame '{self.name}' has length {length:.3g}, not 1"
            )
        if self.rotation == "yaw":
            return Pose(pose.stamp, position, yaw_quaternion(pose.yaw))
        w, i, j, k = (value / length for value in pose.orientation)
        return Pose(pose.stamp, position, (w, i, j, k))


def recorded_frames(names: Sequence[str]) -> list[str]:
    """Return the frames whose x, y and rotation are among a table's columns."""
    stems = dict.fromkeys(name[:-2] for name in names if name.endswith(".x"))
    return [
        stem
        for stem in stems
        if f"{stem}.y" in names and (f"{stem}.yaw" in names or f"{stem}.qw" in names)
    ]


def without_frames(demonstration: Demonstration, frames: Sequence[str]) -> Demonstration:
    """Return a demonstration without the columns of `frames`."""
    taken = {f"{frame}.{key}" for frame in frames for key in _KEYS}
    kept = [at for at, name in enumerate(demonstration.names) if name not in taken]
    if not kept:
        raise InputError(f"{demonstration.source} holds frames, but no motion")
    names = tuple(demonstration.names[at] for at in kept)
    motion = dataclasses.replace(demonstration, values=demonstration.values[:, kept], names=names)
    layout = demonstration.layout
    if layout is not None and not set(layout.position) <= set(names):  # it took a frame's
        position = tuple(names[at] for at in position_columns(names))
        return dataclasses.replace(motion, layout=dataclasses.replace(layout, position=position))
    return motion


def first_pose(demonstration: Demonstration, frame: TaskFrame) -> Pose:
    """Return where a frame is as a demonstration begins. Later on, the robot may have moved it."""
    row = dict(zip(demonstration.names, demonstration.values[0].tolist(), strict=True))
    for name, unit in demonstration.layout.units.items() if demonstration.layout else ():
        row[name] = row.get(name, 0.0) * TO_SI[unit][0]
    given = {key: row[f"{frame.name}.{key}"] for key in _KEYS if f"{frame.name}.{key}" in row}
    turned = all(key in given for key in POSE_KEYS[3:])
    wanted = ["x", "y"] if turned or frame.rotation == "position" else ["x", "y", "yaw"]
    if missing := [f"{frame.name}.{key}" for key in wanted if key not in given]:
        others = ", ".join(recorded_frames(demonstration.names)) or "none"
        advice = f"write {frame.name}:position" if len(missing) == 1 and given else ""
        raise InputError(
            f"{demonstration.source} has no column {', '.join(missing)} for the frame "
            f"'{frame.name}'; {advice or f'its frames are: {others}'}"
        )
    position = (given["x"], given["y"], given.get("z", 0.0))
    orientation = yaw_quaternion(given.get("yaw", 0.0))
    if turned:
        orientation = (given["qw"], given["qx"], given["qy"], given["qz"])
    try:
        return frame.reduced(Pose(0.0, position, orientation))
    except InputError as error:
        raise InputError(f"{demonstration.source}, sample 1: {error}") from None


def edited_apart_from_frames(
    recordings: Sequence[Demonstration],
    frames: Sequence[str],
    cut: Callable[[Demonstration], list[Demonstration]],
    retime: Callable[[list[Demonstration]], list[Demonstration]],
) -> list[Demonstration]:
    """Cut and retime the motions alone. Each piece keeps its frames as they were when it began.

    An object that is put back between two takes is no motion, and a tracker's noise is none either.
    """
    pieces, rows = [], []
    for each in recordings:
        motion = without_frames(each, frames)
        for piece in cut(motion):
            pieces.append(piece)
            rows.append(each.values[_first_row(motion.values, piece.values)])
    names, edited = recordings[0].names, []
    for piece, row in zip(retime(pieces), rows, strict=True):
        values = np.tile(row, (len(piece.values), 1))
        values[:, [names.index(name) for name in piece.names]] = piece.values
        edited.append(dataclasses.replace(piece, values=values, names=names))
    return edited


def _first_row(whole: Array, part: Array) -> int:
    fits = (whole[: len(whole) - len(part) + 1] == part[0]).all(axis=1)
    fits &= (whole[len(part) - 1 :] == part[-1]).all(axis=1)
    return next(
        int(at) for at in np.flatnonzero(fits) if (whole[at : at + len(part)] == part).all()
    )


def as_recorded(frame: TaskFrame, names: Sequence[str], dimensions: int) -> TaskFrame:
    """Return `frame`, cut down to what the columns give and a motion in `dimensions` can use."""
    flat = dimensions < 3
    upright = frame.rotation == "full" and (flat or f"{frame.name}.qw" not in names)
    planar = flat or f"{frame.name}.z" not in names
    return TaskFrame(frame.name, "yaw" if upright else frame.rotation, planar)


def as_pose(name: str, given: Pose | ArrayLike, before: Pose | None = None) -> Pose:
    """Read the numbers of `POSE_KEYS`, or x, y and yaw, which keep the height and tilt `before`."""
    if isinstance(given, Pose):
        return given
    values = finite_array(f"the pose of the frame '{name}'", given).ravel().tolist()
    if len(values) == 3 and before is not None:
        turn = compose(yaw_quaternion(values[2] - before.yaw), before.orientation)
        return Pose(0.0, (values[0], values[1], before.position[2]), turn)
    if len(values) != 7:
        raise InputError(f"the frame '{name}' needs x, y and yaw, or x, y, z, qw, qx, qy and qz")
    x, y, z, w, i, j, k = values
    return Pose(0.0, (x, y, z), (w, i, j, k))


def pose_row(pose: Pose) -> Array:
    """Return a pose as the seven numbers of `POSE_KEYS`."""
    return np.array([*pose.position, *pose.orientation], dtype=float)
