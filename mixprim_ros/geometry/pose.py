"""Poses and velocity commands, as plain floats: they are made on every tick."""

import math
from typing import NamedTuple

from transforms3d.quaternions import qmult

from mixprim_ros.geometry.quaternion import inverse, rotate
from mixprim_ros.util.types import Quaternion, Vector


class Pose(NamedTuple):
    """Where a robot was (m) at `stamp` (s)."""

    stamp: float
    position: Vector
    orientation: Quaternion = (1.0, 0.0, 0.0, 0.0)

    @property
    def yaw(self) -> float:
        """The heading (rad) about the world's z axis."""
        w, x, y, z = self.orientation
        return math.atan2(2.0 * (w * z + x * y), w * w + x * x - y * y - z * z)


class Command(NamedTuple):
    """A velocity (m/s and rad/s)."""

    linear: Vector
    angular: Vector


STOP = Command((0.0, 0.0, 0.0), (0.0, 0.0, 0.0))


def yaw_quaternion(yaw: float) -> Quaternion:
    """Return the rotation by `yaw` (rad) about z."""
    return (math.cos(yaw / 2.0), 0.0, 0.0, math.sin(yaw / 2.0))


def compose(outer: Pose, inner: Pose) -> Pose:
    """Return `inner`, which is relative to `outer`, in the frame that `outer` is given in."""
    x, y, z = rotate(outer.orientation, inner.position)
    ox, oy, oz = outer.position
    # Not normalised: a zero quaternion must stay one, for the monitor to find.
    w, i, j, k = map(float, qmult(outer.orientation, inner.orientation))
    return Pose(inner.stamp, (ox + x, oy + y, oz + z), (w, i, j, k))


def invert(pose: Pose) -> Pose:
    """Return the pose of the parent frame relative to `pose`."""
    back = inverse(pose.orientation)
    px, py, pz = rotate(back, pose.position)
    return Pose(pose.stamp, (-px, -py, -pz), back)
