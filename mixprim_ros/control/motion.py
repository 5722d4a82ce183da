"""Poses and velocity commands, as plain floats: they are made on every tick."""

import math
from typing import NamedTuple, TypeAlias

Vector: TypeAlias = tuple[float, float, float]
Quaternion: TypeAlias = tuple[float, float, float, float]  # w first, as in transforms3d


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
