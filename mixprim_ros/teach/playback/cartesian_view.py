"""Read a Cartesian model's dimensions as poses, twists and covariances."""

import copy
import math

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Command, Pose, compose, yaw_quaternion
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.planning.spline import at_rest
from mixprim_ros.teach.playback.frame_change import FrameChange, heading_columns
from mixprim_ros.util.types import Array

ORIGIN = Pose(0.0, (0.0, 0.0, 0.0))


class CartesianView:
    """Maps between a model's D values and poses. What the model lacks is taken from `rest`.

    The orientation is the model's first quaternion, or else a dimension named yaw or theta.
    """

    def __init__(self, model: Primitive, rest: Pose = ORIGIN) -> None:
        self._names, self._rest = model.names, rest
        self._position = list(model.position_columns)
        self._quaternion = list(model.quaternion_columns[0]) if model.quaternion_columns else []
        self._heading = heading_columns(model)

    def changed(self, change: FrameChange) -> "CartesianView":
        """Return the view of values that have gone through `change`."""
        view = copy.copy(self)
        view._rest = ORIGIN if self._rest is ORIGIN else compose(change.old_in_new, self._rest)
        return view

    def pose(self, values: Array, stamp: float = 0.0) -> Pose:
        """Return the pose that `values`, shape (D,), stand for."""
        x, y, z = values[self._position].tolist() + list(self._rest.position[len(self._position) :])
        if self._quaternion:
            quaternion = values[self._quaternion]
            qw, qx, qy, qz = (quaternion / np.linalg.norm(quaternion)).tolist()
            return Pose(stamp, (x, y, z), (qw, qx, qy, qz))
        if self._heading:
            return Pose(stamp, (x, y, z), yaw_quaternion(values[self._heading[0]]))
        return Pose(stamp, (x, y, z), self._rest.orientation)

    def poses(self, values: Array) -> tuple[Array, Array]:
        """Return the positions, shape (N, 3), and quaternions, (N, 4), of `values`, (N, D)."""
        rows = np.tile([*self._rest.position, *self._rest.orientation], (len(values), 1))
        rows[:, : len(self._position)] = values[:, self._position]
        if self._quaternion:
            rows[:, 3:] = values[:, self._quaternion]
        elif self._heading:
            halves = values[:, self._heading[0]] / 2.0
            rows[:, 3], rows[:, 4:6], rows[:, 6] = np.cos(halves), 0.0, np.sin(halves)
        return rows[:, :3], rows[:, 3:] / np.linalg.norm(rows[:, 3:], axis=1, keepdims=True)

    def spreads(self, covariances: Array) -> Array:
        """Return the part of `covariances`, shape (N, D, D), for x, y and z: (N, 3, 3)."""
        spreads, count = np.zeros((len(covariances), 3, 3)), len(self._position)
        spreads[:, :count, :count] = covariances[:, self._position][:, :, self._position]
        return spreads

    def twist(self, state: Array) -> Command:
        """Return the velocity of a state, shape (3, D), along the frame's own axes."""
        vx, vy, vz, wx, wy, wz = (self._jacobian(state[0]) @ state[1]).tolist()
        return Command((vx, vy, vz), (wx, wy, wz))

    def covariance(self, values: Array, covariance: Array) -> Array:
        """Turn a covariance, shape (D, D), into that of x, y, z and rotations about those axes."""
        jacobian = self._jacobian(values)
        return jacobian @ covariance @ jacobian.T

    def state(self, pose: Pose, near: Array) -> Array:
        """Return the state of resting at `pose`. The other dimensions are those of `near`."""
        values = near.copy()
        for name, value in self.values(pose, near).items():
            values[self._names.index(name)] = value
        return at_rest(values)

    def values(self, pose: Pose, near: Array) -> dict[str, float]:
        """Return the dimensions that `pose` sets. A heading is the one nearest to that of `near`.

        Raises:
            InputError: If the pose is not finite, or its quaternion is needed and is none.
        """
        if not math.isfinite(sum(pose.position) + sum(pose.orientation)):
            raise InputError("the pose is not finite")
        if (self._quaternion or self._heading) and not 0.9 < math.hypot(*pose.orientation) < 1.1:
            raise InputError("the pose's quaternion is zero, or far from unit length")
        values = dict(zip(self._position, pose.position, strict=False))
        values.update(zip(self._quaternion, pose.orientation, strict=False))
        for column in self._heading:
            values[column] = near[column] + math.remainder(pose.yaw - near[column], math.tau)
        return {self._names[column]: value for column, value in values.items()}

    def _jacobian(self, values: Array) -> Array:
        """Return ∂(position, rotation)/∂values, shape (6, D), from ω = 2 q̇ q*."""
        jacobian = np.zeros((6, len(values)))
        jacobian[np.arange(len(self._position)), self._position] = 1.0
        jacobian[5, self._heading] = 1.0
        if self._quaternion:
            w, x, y, z = 2.0 * values[self._quaternion]
            jacobian[3:, self._quaternion] = [[-x, w, -z, y], [-y, z, w, -x], [-z, -y, x, w]]
        return jacobian
