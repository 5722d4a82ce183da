"""Turn new targets and maps into jobs that run off the tick, and adopt their results."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from mixprim_ros.cover.ergodic.targets import GridTarget, Target
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.strategy import Strategy, World
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.util.reason import NO_REASON, Reason

_RETRY_DISTANCE = 0.1  # m that a robot must be moved before a failed job is tried again
_RETRY_TIME = 2.0  # s after which it is tried again anyway: its cause may have passed
_NO_TARGET = Reason("target_missing", "waiting for a target on ~/target")
_NO_MAP = Reason("map_missing", "waiting for a map")
_NO_MASK = Reason("keepout_missing", "waiting for a mask on keepout_filter_mask")
_PREPARING = Reason("preparing", "preparing the target")


class Outcome(NamedTuple):
    """A job's result, or why there is none. A `Reason` keeps its code in the status."""

    result: Any
    error: str


def _attempt(work: Callable[[], Any]) -> Outcome:
    try:
        return Outcome(work(), "")
    except InputError as error:
        cause = error.args[0] if error.args else None
        return Outcome(None, cause if isinstance(cause, Reason) else str(error))


class BackgroundJobs:
    """Holds the newest inputs. One job runs at a time, and inputs that come meanwhile wait.

    A new target that cannot be used is refused, and the old one stays. A map is the truth: if the
    strategy cannot work on it, the robot stops until a later try succeeds. A grid that is sent
    again changes nothing.

    Attributes:
        ready: Whether the strategy has adopted a result.
        blocker: Why the strategy may not steer, or empty.
    """

    def __init__(self, strategy: Strategy, parameters: ControllerParameters) -> None:
        self.ready = False
        self.blocker = _NO_TARGET
        self._strategy, self._use_map = strategy, parameters.use_map
        self._needs_mask = parameters.map.wait_for_keepout
        self._job, self._zone = parameters.job, parameters.zone
        self._target: Target | None = None
        self._map: Grid | None = None
        self._keepout: Grid | None = None
        self._scanned: Grid | None = None
        self._changed = self._failed = False
        self._adopted: World | None = None
        self._tried: World | None = None
        self._running = self._fresh = False
        self._failed_at: float | None = None

    def set_target(self, target: Target) -> None:
        """Ask for a new target."""
        old = self._target.grid if isinstance(self._target, GridTarget) else None
        if not (isinstance(target, GridTarget) and target.grid.repeats(old)):
            self._target = target
            self._note_change()

    def set_map(self, grid: Grid, scanned: Grid | None = None) -> None:
        """Ask for a new map, whose gaps an explorer fills with the `scanned` cells."""
        if not grid.repeats(self._map) or (self._job == "explore" and scanned is not self._scanned):
            self._map, self._scanned = grid, scanned
            self._note_change()

    def set_keepout(self, grid: Grid) -> None:
        """Ask for a new keep-out mask."""
        if not grid.repeats(self._keepout):
            self._keepout = grid
            self._note_change()

    def set_job(self, job: str) -> None:
        """Ask for another of the parameter `job`'s choices."""
        if job != self._job:
            self._job = job
            self._note_change()

    def set_zone(self, zone: tuple[float, ...]) -> None:
        """Ask for a new zone."""
        if zone != self._zone:
            self._zone = zone
            self._note_change()

    def take_job(self, pose: Pose | None) -> Callable[[], Outcome] | None:
        """Return the job that is due, if any. Its outcome must go to `finish`."""
        if self._running or self._target is None or not self._wanted(pose):
            return None
        position = pose.position if pose else None
        if self._use_map and (self._missing_grid() or position is None):
            return None
        if self._fresh and self._adopted and self._strategy.outdated and not self._failed:
            # The strategy's own work takes its turn, or a map that keeps changing would starve it.
            self._tried, self._fresh = self._adopted._replace(position=position), False
        else:
            task = (position, self._job, self._zone)
            self._tried = World(self._target, self._map, self._keepout, *task, self._scanned)
            self._fresh, self._changed = self._changed, False
        self._running = True
        return functools.partial(_attempt, self._strategy.preparation(self._tried))

    def finish(self, outcome: Outcome) -> None:
        """Adopt a job's outcome.

        Raises:
            InputError: If the job failed, and was no mere retry.
        """
        tried, adopted = self._tried, self._adopted
        retried = self._failed and not self._fresh
        self._running = self._failed = False
        if not outcome.error:
            self._strategy.adopt(outcome.result)
            self.ready, self.blocker, self._adopted = True, NO_REASON, tried
            return
        if tried and adopted and tried.target is not adopted.target and not self.blocker:
            if self._target is tried.target:
                self._target = adopted.target
            self._changed |= tried.map is not adopted.map or tried.keepout is not adopted.keepout
            self._changed |= (tried.job, tried.zone) != (adopted.job, adopted.zone)
        else:
            error = outcome.error
            self.blocker = error if isinstance(error, Reason) else Reason("cannot_plan", error)
            self._failed, self._failed_at = True, None
        if not retried:
            raise InputError(outcome.error)

    def _wanted(self, pose: Pose | None) -> bool:
        if self._changed or not self._failed:
            return self._changed or self._strategy.outdated
        if pose is None:
            return False
        if self._failed_at is None:
            self._failed_at = pose.stamp
        last = self._tried and self._tried.position
        moved = last and self._use_map and math.dist(last, pose.position) > _RETRY_DISTANCE
        return bool(moved) or abs(pose.stamp - self._failed_at) > _RETRY_TIME

    def _note_change(self) -> None:
        self._changed = True
        if not self.ready and not self._failed and self._target is not None:
            self.blocker = self._missing_grid() or _PREPARING

    def _missing_grid(self) -> Reason:
        if self._use_map and self._map is None:
            return _NO_MAP
        return _NO_MASK if self._needs_mask and self._keepout is None else NO_REASON
