"""A Cartesian model as the joints that play it."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from mixprim_ros.errors import InputError
from mixprim_ros.teach.basis.summed import detail
from mixprim_ros.teach.constraints import bending
from mixprim_ros.teach.constraints.bending import FOR_ARMS, Anchors
from mixprim_ros.teach.constraints.constraint import Constraint
from mixprim_ros.teach.constraints.derived import Bent, Derived
from mixprim_ros.teach.constraints.deviation import Deviation, Pin, isotropic, knots_for
from mixprim_ros.teach.constraints.position_limits import PositionLimits
from mixprim_ros.teach.constraints.solver import Curve, Problem
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.data.tool_poses import ToolPoses
from mixprim_ros.teach.kinematics.arm import Arm
from mixprim_ros.teach.kinematics.inverse import EXACT, InverseKinematics
from mixprim_ros.teach.models.frame_weights import rotations
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.util.types import Array

_BETWEEN = 2e-4  # m by which the tool may miss its path between the solved poses
_POSTURE_SPREAD = 12.0  # rad of spare joints that are as likely as 1 m of the tool's deviation
_LONGEST_STEP = 0.12  # m of the tool, or a fifth as many rad of the spare joints
_MOST_POSTURES, _POSTURES_CHECKED = 32, 6  # in all, and of those that are not stuck
_MOST_TRIES = 24  # of bending, over all postures


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class JointPath(Derived):
    """The joints that play the Cartesian model `source`."""

    joints: BSpline

    @property
    def periodic(self) -> bool:
        """Never: the joints need not be back where they began when the tool is."""
        return False

    def _mean(self, phases: Array, order: int) -> Array:
        return np.asarray(self.joints(phases, order))

    def _moments(self, phases: Array) -> tuple[Array, Array]:
        return self._mean(phases, 0), np.zeros((len(phases), len(self.names), len(self.names)))


class _Candidate(NamedTuple):
    """One way to follow a path. It is stuck if it is blocked where the tool may not give way."""

    path: JointPath
    constraints: Sequence[Constraint]
    is_clear: bool
    is_stuck: bool


def _breaks(path: JointPath, constraints: Sequence[Constraint], phases: Array) -> bool:
    return len(phases) > 0 and any(e.violation(phases, path.mean(phases)) for e in constraints)


class ToolFollower:
    """Finds the joints for a Cartesian model, which lies in the frame of the arm's root.

    Args:
        arm: With a tool.
        model: In metres, with its via-points.
        anchors: Its `previous` is the `JointPath` that is playing, or None.
        start: The arm's posture, or None. What the model lacks of a pose stays as it is there.
    """

    def __init__(self, arm: Arm, model: Primitive, anchors: Anchors, start: Array | None) -> None:
        if len(model.position_columns) < (3 if start is None else 2):
            raise InputError(f"a tool needs x, y and z to follow, not {', '.join(model.names)}")
        self._arm, self._start = arm, start
        self._playing = anchors.previous if isinstance(anchors.previous, JointPath) else None
        self._anchors = dataclasses.replace(
            anchors, previous=self._playing and self._playing.source
        )
        self._model = bending.joined(model, self._anchors)
        self._poses = ToolPoses(model._coordinates)
        self._rest = None if start is None else arm.tool_poses(arm.bodies(start[None]))[0]
        oriented = bool(self._poses.quaternion) or (start is not None and len(arm.names) >= 6)
        self._inverse = InverseKinematics(arm, oriented=oriented)
        self._phases = np.linspace(0.0, 1.0, min(max(200, 6 * detail(model.basis)), 3000) + 1)

    def follow(self, constraints: Callable[[JointPath], Sequence[Constraint]]) -> JointPath:
        """Return joints that keep to the `constraints` on them, and bend the path if they must.

        Raises:
            InputError: If the arm cannot follow. The message gives the phase and the cause.
        """
        candidates = self._candidates(constraints)
        if self._start is None:  # then no posture is nearer than another, so take the least blocked
            seen = []
            for each in candidates:
                if each.is_clear:
                    return each.path
                seen.append(each)
                if sum(not other.is_stuck for other in seen) == _POSTURES_CHECKED:
                    break
            candidates = iter(sorted(seen, key=lambda each: each.is_stuck))
        first, tries = next(candidates), _MOST_TRIES
        for each in itertools.chain([first], candidates):
            if each.is_clear:
                return each.path
            most = min(1 if each.is_stuck else FOR_ARMS.tried, tries)
            if most and (bent := self._bent(each.path, each.constraints, most)):
                return bent  # rather than swing the arm to another posture
            tries -= min(max(most, 2), tries)
        bending.require_at(self._anchors.places(self._model), first.path, first.constraints)
        checked = self._anchors.ahead(FOR_ARMS.checked)
        return bending.refuse(first.constraints, checked, first.path.mean(checked))

    def _candidates(
        self, constraints: Callable[[JointPath], Sequence[Constraint]]
    ) -> Iterator[_Candidate]:
        """Yield at least one way to follow the unbent path, or raise an `InputError`."""
        tool_path = self._model
        places = np.unique([phase for phase, _ in self._anchors.places(self._model)])
        failures, count = list[InputError](), 0
        for postures in itertools.islice(self._postures(tool_path), _MOST_POSTURES):
            count += 1
            try:
                path = self.through(tool_path, make_interp_spline(self._phases, postures))
            except InputError as error:
                failures.append(error)
                continue
            kept = constraints(path)
            grids = (self._anchors.ahead(each) for each in (FOR_ARMS.solved, FOR_ARMS.checked))
            clear = not any(_breaks(path, kept, at) for at in grids)
            yield _Candidate(path, kept, clear, not clear and _breaks(path, kept, places))
        if len(failures) == count:
            raise failures[0]

    def targets(self, values: Array) -> Array:
        """Return the tool's transforms, (T, 4, 4), for the model's values, (T, D)."""
        poses, targets = self._poses.read(values), np.tile(np.eye(4), (len(values), 1, 1))
        targets[:, :3, :3], targets[:, :3, 3] = rotations(poses).as_matrix(), poses[:, :3]
        if self._rest is not None:
            targets[:, len(self._poses.position) : 3, 3] = self._rest[
                len(self._poses.position) : 3, 3
            ]
            if self._poses.heading:
                yaw = np.arctan2(self._rest[1, 0], self._rest[0, 0])
                back = rotations(np.array([[0, 0, 0, np.cos(yaw / 2), 0, 0, -np.sin(yaw / 2)]]))
                targets[:, :3, :3] = targets[:, :3, :3] @ back.as_matrix() @ self._rest[:3, :3]
            elif not self._poses.quaternion:
                targets[:, :3, :3] = self._rest[:3, :3]
        return targets

    def reaching(self, phases: Array, values: Array, guesses: Array) -> Array:
        """Return the postures near `guesses` for the model's values, or raise an `InputError`."""
        postures, misses = self._inverse.nearest(guesses, self.targets(values))
        if misses.max() > EXACT:
            raise InputError(f"at phase {phases[np.argmax(misses)]:.3f}, the tool is out of reach")
        return postures

    def through(self, tool_path: Primitive, guide: Callable[[Array], Array]) -> JointPath:
        """Return the joints near `guide` that keep the tool on its path, between the poses too."""
        phases, since = self._phases, self._anchors.since
        for _ in range(3):
            ahead = phases >= since
            postures = guide(phases) if self._playing is None else self._playing.mean(phases)
            at = phases[ahead]
            postures[ahead] = self.reaching(at, tool_path.mean(at), guide(at))
            joints = make_interp_spline(phases, postures, k=5)
            phases = np.linspace(0.0, 1.0, 2 * len(phases) - 1)
            at = phases[phases >= since]
            values = joints(at)
            misses = self._inverse.misses(values, self.targets(tool_path.mean(at)))
            misses[((values < self._arm.lower) | (values > self._arm.upper)).any(axis=1)] = np.inf
            if misses.max() < _BETWEEN:
                return JointPath(
                    Coordinates(self._arm.names, tool_path.duration), tool_path, joints
                )
        raise InputError(
            f"at phase {at[np.argmax(misses)]:.3f}, the joints would jump: the arm passes a "
            "singularity, or meets a joint limit"
        )

    def _checked(self) -> Array:
        return self._anchors.ahead(FOR_ARMS.checked)

    def _postures(self, tool_path: Primitive) -> Iterable[Array]:
        if self._playing is not None:
            return [self._playing.mean(self._phases)]
        return self._inverse.paths(
            self._phases, self.targets(tool_path.mean(self._phases)), self._start
        )

    def _bent(
        self, path: JointPath, constraints: Sequence[Constraint], most: int
    ) -> JointPath | None:
        """Bend the tool's path and the spare joints together."""
        model, anchors, knots = self._model, self._anchors, knots_for(self._model)
        tool = bending.covariance_of(model, knots, obstacles=True)
        count, size = tool.shape[:2]
        spare = len(self._arm.names) if self._inverse.has_spare_joints else 0
        first = model._coordinates.plain.index(self._poses.position[0])
        metres = (
            np.sqrt(np.diag(tool[:, first, :, first]).mean()) * model._coordinates.factors[first]
        )
        spread = _POSTURE_SPREAD * metres
        covariance = np.pad(tool, ((0, 0), (0, spare)) * 2)
        covariance[:, size:, :, size:] = isotropic(knots, np.full((count, spare), spread))
        pins = [
            Pin(pin.phase, pin.order, np.r_[pin.values, np.full(spare, 0.0 if stays else np.nan)])
            for pin in bending.pins_of(model, [], anchors)
            for stays in [pin.phase <= anchors.since and self._start is not None]
        ]
        deviation = Deviation.pinned(
            knots, covariance, pins, loop=model.periodic and not anchors.previous
        )
        limits = PositionLimits(self._arm.names, self._arm.lower + 0.01, self._arm.upper - 0.01)
        values = path.mean(self._phases)
        limits = dataclasses.replace(
            limits,
            lower=np.minimum(limits.lower, values.min(axis=0) - 1e-4),
            upper=np.maximum(limits.upper, values.max(axis=0) + 1e-4),
        )
        motion = _ArmMotion(self, self._inverse, model, path)
        problem = Problem(
            motion,
            deviation,
            [*constraints, limits],
            anchors.ahead(FOR_ARMS.solved),
            self._checked(),
        )
        bent = problem.solve(compared=1, most=most)
        return (
            bent
            if isinstance(bent, JointPath) and not bending.strays(bent.source, model, anchors)
            else None
        )


class _ArmMotion:
    """The joints as a function of the tool's deviation, followed by a push on the spare joints."""

    def __init__(
        self, follower: ToolFollower, inverse: InverseKinematics, model: Primitive, path: JointPath
    ) -> None:
        self._follower, self._inverse, self._model, self._path = follower, inverse, model, path
        self._size = model._coordinates.size

    def linearised(self, phases: Array, deviations: Array) -> tuple[Array, Array]:
        coordinates = self._model._coordinates
        path = self._model._mean(phases, 0) + deviations[:, : self._size]
        postures = self._follower.reaching(
            phases, coordinates.decode(path), self._guess(phases, deviations)
        )
        nudged = (path[:, None] + 1e-6 * np.eye(self._size + 1)[:, 1:]).reshape(-1, self._size)
        targets = self._follower.targets(coordinates.decode(nudged)).reshape(len(path), -1, 4, 4)
        rates = (targets[:, 1:] - targets[:, :1]) / 1e-6
        spins = rates[..., :3, :3] @ targets[:, :1, :3, :3].swapaxes(2, 3)
        twists = np.concatenate([rates[..., :3, 3], spins[..., [2, 0, 1], [1, 2, 0]]], axis=2)
        follow, give = self._inverse.sensitivities(postures)
        jacobians = np.concatenate([follow @ twists.swapaxes(1, 2), give], axis=2)
        return postures, jacobians[:, :, : deviations.shape[1]]

    def share_of(self, step: Array) -> float:
        factors = self._model._coordinates.factors
        shifts, turns = np.abs(step[:, : len(factors)] * factors), np.abs(step[:, len(factors) :])
        largest = max(shifts.max(), turns.max(initial=1e-12) / 5.0)
        return float(min(_LONGEST_STEP / largest, 1.0))

    def bent(self, curve: Curve) -> Primitive:
        tool_path = Bent(self._model._coordinates, self._model, curve)
        return self._follower.through(tool_path, lambda phases: self._guess(phases, curve(phases)))

    def _guess(self, phases: Array, deviations: Array) -> Array:
        postures, pushes = self._path.mean(phases), deviations[:, self._size :]
        if not pushes.size:
            return postures
        return postures + (self._inverse.sensitivities(postures)[1] @ pushes[..., None])[..., 0]
