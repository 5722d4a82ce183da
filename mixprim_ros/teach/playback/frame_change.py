"""A Cartesian model's values, as they read in another frame."""

import math
from collections.abc import Sequence

import numpy as np
from transforms3d.quaternions import qmult, quat2mat

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.teach.distribution.via_points import ViaPoint
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.request import TimedPoint, check_point, timed_via_point
from mixprim_ros.util.types import Array

_HEADINGS = ("yaw", "theta")
_LEVEL = 0.02  # rad of tilt that a planar motion ignores
_UNMIXED = 1e-4  # the share of one axis in another that counts as none


def heading_columns(model: Primitive) -> list[int]:
    """Return the column of the model's yaw, if that is its only orientation."""
    named = [column for column, name in enumerate(model.names) if name.lower() in _HEADINGS]
    return [] if model.quaternion_columns else named[:1]


class FrameChange:
    """Maps a model's values from an old frame, whose pose in the new one is `old_in_new`.

    Positions, quaternions and a heading change, and all by one affine map. The rest stay.

    Attributes:
        old_in_new: That pose.
        matrix: The map's linear part, shape (D, D).

    Raises:
        InputError: If the model is planar, and the frames are tilted against each other.
    """

    def __init__(self, model: Primitive, old_in_new: Pose) -> None:
        self.old_in_new, self._names = old_in_new, model.names
        position, self._heading = list(model.position_columns), heading_columns(model)
        rotation, count = quat2mat(old_in_new.orientation), len(position)
        if count < 3 or self._heading:
            if rotation[2, 2] < math.cos(_LEVEL) or (count < 2 and rotation[0, 0] < 1 - _UNMIXED):
                raise InputError("the motion is planar, and the two frames are not in one plane")
            cos, sin = math.cos(old_in_new.yaw), math.sin(old_in_new.yaw)
            rotation = np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
        self.matrix, self._offset = np.eye(len(model.names)), np.zeros(len(model.names))
        self.matrix[np.ix_(position, position)] = rotation[:count, :count]
        self._offset[position], self._offset[self._heading] = (
            old_in_new.position[:count],
            old_in_new.yaw,
        )
        for columns in model.quaternion_columns:
            products = [qmult(old_in_new.orientation, axis) for axis in np.eye(4)]
            self.matrix[np.ix_(columns, columns)] = np.transpose(products)

    def values(self, values: Array) -> Array:
        """Return positions, shape (..., D), in the new frame."""
        return values @ self.matrix.T + self._offset

    def states(self, states: Array) -> Array:
        """Return positions, velocities and accelerations, shape (..., 3, D), in the new frame."""
        changed = states @ self.matrix.T
        changed[..., 0, :] += self._offset
        return changed

    def point(
        self, names: Sequence[str], point: TimedPoint, near: Array
    ) -> tuple[list[str], TimedPoint]:
        """Return a sound via-point, and the names that it sets, in the new frame.

        A heading becomes the one nearest to that of `near`, shape (D,).

        Raises:
            InputError: If it lacks an axis that the change mixes with one that it sets.
        """
        if unknown := [name for name in names if name not in self._names]:
            raise InputError(f"the model has no {unknown[0]!r}, only {', '.join(self._names)}")
        time, positions, velocities = point
        given, mixes = [self._names.index(name) for name in names], abs(self.matrix) > _UNMIXED
        made = np.flatnonzero(mixes[:, given].any(axis=1))
        needed = np.flatnonzero(mixes[made].any(axis=0))
        if lacking := [self._names[column] for column in needed if column not in given]:
            raise InputError(f"in a frame that is turned, it must set {', '.join(lacking)} too")
        state = np.zeros((3, len(self._names)))
        state[0, given], state[1, given] = positions, velocities if len(velocities) else 0.0
        state = self.states(state)
        state[0, self._heading] -= math.tau * np.round((state[0] - near)[self._heading] / math.tau)
        rates = state[1, made].tolist() if len(velocities) else []
        return [self._names[column] for column in made], (time, state[0, made].tolist(), rates)


def via_points_on(
    plan: Plan | None,
    names: Sequence[str],
    points: Sequence[TimedPoint],
    frame: Pose | None = None,
    earliest: float = 0.0,
) -> list[ViaPoint]:
    """Return points that are timed on `plan`. `frame` is their frame's pose in the model's.

    Raises:
        InputError: If one is malformed, or its time is before `earliest` or outside the motion.
    """
    found = []
    for point in points:
        if plan is None:
            raise InputError("there is no plan that their times could refer to")
        check_point(names, point)
        changed = (names, point)
        if frame is not None:
            near = plan.source.mean([plan.phase(point[0])])[0]
            changed = FrameChange(plan.source, frame).point(names, point, near)
        found.append(timed_via_point(plan, *changed, earliest))
    return found
