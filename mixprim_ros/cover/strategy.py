"""What `ErgodicController` asks of the part that decides where to go.

The controller owns the pose, the limits, the fence and the team. A strategy owns the coverage.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol

from mixprim_ros.cover.ergodic.targets import Target
from mixprim_ros.cover.searching.belief import Belief
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import Command
from mixprim_ros.robot.state import BaseState, Route
from mixprim_ros.util.reason import Reason
from mixprim_ros.util.types import Array, Vector

OWN = 0  # the source of this robot's own share of the coverage


class World(NamedTuple):
    """What a strategy is prepared for. With `use_map`, there is always a map and a position."""

    target: Target
    map: Grid | None = None
    keepout: Grid | None = None
    position: Vector | None = None
    job: str = "cover"
    zone: tuple[float, ...] = ()
    scanned: Grid | None = None  # true where an explorer's own scans have shown empty space


class Ending(NamedTuple):
    """How a job ended. The controller stops the robot, and keeps this until the next start."""

    state: Literal["succeeded", "aborted"]
    reason: Reason


class Strategy(Protocol):
    """Keeps the coverage and steers. Nothing but `preparation`'s job may take long.

    The coverage is a sum of shares: `OWN`, and one for each other source, numbered from 1.
    A share is a flat array of floats of a fixed size. After a search, its record follows.

    Attributes:
        signature: Short, readable text that is equal exactly where shares can be mixed.
        share_period: The least time (s) between team reports that carry shares.
        outdated: Whether it wants to be prepared again, although the world is the same.
        route: Its plan, for teammates, if it tells them one.
        course: The (x, y) that it is about to drive, shape (N, 2). A change makes a new array.
        resting: Whether the target asked the robot to stand on the last `steer`.
        belief: Where a lost thing may be. It has a prior only while the job is `search`.
    """

    signature: str
    share_period: float
    outdated: bool
    route: Route | None
    course: Array | None
    resting: bool
    belief: Belief

    def preparation(self, world: World) -> Callable[[], Any]:
        """Return the heavy work for a new world, as a job that can be pickled with its result.

        The job touches nothing that a tick changes. It raises `InputError` if it cannot be done.
        """

    def adopt(self, prepared: Any) -> None:
        """Swap in a job's result, and keep the coverage."""

    def restart(self) -> None:
        """Take up the job again after an `Ending`, also before the first `adopt`."""

    def record(self, position: Vector, dt: float) -> None:
        """Add `dt` seconds at a measured position to `OWN`. Called for each pose while driving."""

    def steer(self, state: BaseState) -> Command | Reason | Ending:
        """Return this tick's command, why to stop at once and wait, or how the job has ended.

        The controller clamps the command to the limits, and slows it near a teammate.
        """

    def guard(self, state: BaseState, wanted: Command) -> Command:
        """Return a copy of another's command that is slow enough for the walls and obstacles."""

    def avoid(self, state: BaseState, direction: Vector) -> None:
        """Find another way: something unseen has held the robot back along this unit vector."""

    def plan(self, state: BaseState) -> None:
        """Do slower work that is due. Called after each tick's command has left."""

    def sense(self, points: Array, time: float) -> None:
        """Take the points (m) that a scan hit, in world coordinates: shape (N, 2)."""

    def metric(self) -> float | None:
        """Return the reported ε of all shares together, or None before the first visit."""

    def status_values(self) -> dict[str, float]:
        """Return what the status adds, such as `progress`. It may be asked for on every tick."""

    def pictures(self) -> tuple[Grid, Grid]:
        """Return the target and the coverage, with values from 0 to 100, for RViz."""

    def export(self, source: int) -> Array:
        """Return a copy of a source's share."""

    def merge(self, source: int, share: Array) -> None:
        """Replace a source's share, also before the first `adopt`.

        Raises:
            InputError: If `share`, which is flat and finite, is not one. Nothing changes then.
        """

    def news(self, size: int) -> bytes:
        """Return up to `size` bytes for the team about the floor that is covered."""

    def hear_news(self, data: bytes) -> None:
        """Take a teammate's `news`, or raise `InputError`."""

    def progress(self) -> bytes:
        """Return what a later run needs beside the shares to resume the job, if anything."""

    def resume(self, progress: bytes) -> None:
        """Take an earlier run's `progress`, also before any `adopt`, or raise `InputError`."""

    def drop(self, source: int) -> None:
        """Forget a source's share."""

    def fade(self, factor: float) -> None:
        """Multiply the time in every share by a factor below one."""
