"""What `ErgodicController` asks of the part that decides where to go.

The controller owns the pose, the limits, the fence and the team. A pilot owns the coverage.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from mixprim_ros._typing import Array
from mixprim_ros.control.motion import Command, Vector
from mixprim_ros.ergodic.grid import Grid
from mixprim_ros.ergodic.targets import Target

OWN = 0  # the source of this robot's own share of the coverage


class World(NamedTuple):
    """What a pilot is prepared for. With `use_map`, there is always a map and a position."""

    target: Target
    map: Grid | None = None
    keepout: Grid | None = None
    position: Vector | None = None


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
    """

    heard: float
    position: Vector
    velocity: Vector
    rest: Vector
    margin: float
    route: Route | None


class Situation(NamedTuple):
    """What is known of the robot on a tick.

    A pilot's commands are in the drive's axes: the world's for a holonomic robot, and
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


class Pilot(Protocol):
    """Keeps the coverage and steers. Nothing but `preparation`'s job may take long.

    The coverage is a sum of shares: `OWN`, and one for each other source, numbered from 1.
    A share is a flat array of floats whose size does not grow with time.

    Attributes:
        signature: Short, readable text that is equal exactly where shares can be mixed.
        share_period: The least time (s) between team reports that carry shares.
        outdated: Whether it wants to be prepared again, although the world is the same.
        route: Its plan, for teammates, if it tells them one.
    """

    signature: str
    share_period: float
    outdated: bool
    route: Route | None

    def preparation(self, world: World) -> Callable[[], Any]:
        """Return the heavy work for a new world, as a job that can be pickled with its result.

        The job touches nothing that a tick changes. It raises `InputError` if it cannot be done.
        """

    def adopt(self, prepared: Any) -> None:
        """Swap in a job's result, and keep the coverage."""

    def record(self, position: Vector, dt: float) -> None:
        """Add `dt` seconds at a measured position to `OWN`. Called for each pose while driving."""

    def steer(self, situation: Situation) -> Command | str:
        """Return this tick's command, or a steady text that says why to stop at once.

        The controller clamps the command to the limits, and slows it near a teammate.
        """

    def plan(self, situation: Situation) -> None:
        """Do slower work that is due. Called after each tick's command has left."""

    def sense(self, points: Array, time: float) -> None:
        """Take the points (m) that a scan hit, in world coordinates: shape (N, 2)."""

    def metric(self) -> float | None:
        """Return the reported ε of all shares together, or None before the first visit."""

    def pictures(self) -> tuple[Grid, Grid]:
        """Return the target and the coverage, with values from 0 to 100, for RViz."""

    def export(self, source: int) -> Array:
        """Return a copy of a source's share."""

    def merge(self, source: int, share: Array) -> None:
        """Replace a source's share, also before the first `adopt`.

        Raises:
            InputError: If `share`, which is flat and finite, is not one. Nothing changes then.
        """

    def drop(self, source: int) -> None:
        """Forget a source's share."""

    def fade(self, factor: float) -> None:
        """Multiply the time in every share by a factor below one."""
