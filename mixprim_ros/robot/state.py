"""What is known of a mobile base and its teammates on one tick."""

from collections.abc import Sequence
from typing import NamedTuple

from mixprim_ros.geometry.pose import Command
from mixprim_ros.util.types import Array, Vector


class Route(NamedTuple):
    """Where a robot means to be: `points` (m), shape (N, D), at `times` (s), shape (N,)."""

    times: Array
    points: Array


class Teammate(NamedTuple):
    """Another robot, as it last reported.

    Attributes:
        heard: When the report arrived (s).
        position: Where it was (m).
        velocity: Its velocity (m/s), in world axes.
        rest: Where it would have come to rest, had it braked then.
        margin: How far (m) its position may be off.
        route: Its plan, on this robot's clock, if it has one.
        radius: The radius (m) of its disc, if it tells that.
    """

    heard: float
    position: Vector
    velocity: Vector
    rest: Vector
    margin: float
    route: Route | None
    radius: float | None = None


class BaseState(NamedTuple):
    """What is known of the robot on a tick.

    A strategy's commands are in the drive's axes: the world's for a holonomic robot, and
    `linear[0]` and `angular[2]` for a differential one.

    Attributes:
        time: Now (s).
        dt: The time (s) over which the velocity may change on this tick.
        position: The latest pose, filtered and carried forward to now (m).
        yaw: Its heading (rad).
        command: The last command that went out, in the drive's axes.
        lag: An upper estimate (s) of how far the robot, as its poses show it, trails its commands.
        coast: How far (m, world axes) it would still move if commands were zero from now on.
        swing: How far (rad) it would still turn.
        margin: How far (m) `position` may be off through noise.
        teammates: The other robots that were heard of lately.
        dead_band: The speed (m/s) and the turn rate (rad/s) that it needs to move at all, as far
            as it has been seen to ignore lower ones.
    """

    time: float
    dt: float
    position: Vector
    yaw: float
    command: Command
    lag: float
    coast: Vector
    swing: float
    margin: float
    teammates: Sequence[Teammate]
    dead_band: tuple[float, float] = (0.0, 0.0)
