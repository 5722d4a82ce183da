"""Keep a robot inside its box, and away from its teammates, by slowing it in time.

Both are walls: a unit normal, and the room that is left along it. A command passes if the robot
could brake after it without crossing any. Braking itself always passes, since the command before
it did.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

from mixprim_ros.geometry.pose import STOP, Command
from mixprim_ros.robot.drive_models import Drive, braking_speed
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.types import Vector

Wall: TypeAlias = tuple[Vector, float]

MAX_RETURN = 0.5  # m outside the box, from which a robot still returns
_MARGIN = 0.015  # m, for what the noise does not explain
_AXES: tuple[Vector, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_OPPOSITES: tuple[Vector, ...] = ((-1.0, 0.0, 0.0), (0.0, -1.0, 0.0), (0.0, 0.0, -1.0))
_SLOWER = (0.6, 0.25, 0.0)


def slow_for(walls: Sequence[Wall], drive: Drive, state: BaseState, wanted: Command) -> Command:
    """Return the fastest of a few slower copies of `wanted` that passes, within the limits."""
    (x, y, z), angular = wanted
    for share in (1.0, *_SLOWER):
        command = drive.limit(state, Command((share * x, share * y, share * z), angular))
        for normal, room in walls:
            if drive.advance(state, command, normal) > max(room, 0.0):
                break
        else:
            return command
    return drive.limit(state, STOP)


class Geofence:
    """The box that holds the robot's centre, less a margin for the pose's noise."""

    def __init__(self, lower: Sequence[float], upper: Sequence[float]) -> None:
        self._axes = [
            (axis, low, high, min(_MARGIN, 0.02 * (high - low)), 0.3 * (high - low))
            for axis, (low, high) in enumerate(zip(lower, upper, strict=True))
        ]

    def margins(self, noise: float) -> list[float]:
        """Return the margin (m) on each axis, for a position that may be off by `noise` (m)."""
        return [min(least + noise, most) for _, _, _, least, most in self._axes]

    def outside(self, position: Vector) -> float:
        """Return the distance (m) from the box. Inside, it is zero."""
        gaps = [
            max(low - position[a], position[a] - high, 0.0) for a, low, high, _, _ in self._axes
        ]
        return math.hypot(*gaps)

    def walls(self, state: BaseState, reach: float) -> list[Wall]:
        """Return the walls that lie within `reach` (m)."""
        walls = []
        for axis, low, high, least, most in self._axes:
            at, margin = state.position[axis], min(least + state.margin, most)
            if high - margin - at < reach:
                walls.append((_AXES[axis], high - margin - at))
            if at - low - margin < reach:
                walls.append((_OPPOSITES[axis], at - low - margin))
        return walls


def slide(walls: Sequence[Wall], velocity: Vector, deceleration: float, delay: float) -> Vector:
    """Return `velocity` with its speed towards each wall cut to what braking allows."""
    x, y, z = velocity
    for (i, j, k), room in walls:
        excess = x * i + y * j + z * k - braking_speed(room, deceleration, delay)
        if excess > 0.0:
            x, y, z = x - excess * i, y - excess * j, z - excess * k
    return (x, y, z)


def way_in(walls: Sequence[Wall], speed: float) -> Vector | None:
    """Return a velocity away from every wall that has been crossed, or None if none has."""
    crossed = [normal for normal, room in walls if room < 0.0]
    if not crossed:
        return None
    x, y, z = (
        -speed * sum(parts) / math.sqrt(len(crossed)) for parts in zip(*crossed, strict=True)
    )
    return (x, y, z)
