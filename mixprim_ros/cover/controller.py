"""The ergodic controller: poses and time in, commands out. It needs no ROS.

The node, `mixprim simulate` and the tests all drive this one object, from one thread:

    controller.observe(pose, now)       # whenever a pose comes
    command = controller.step(now)      # on each tick: send it at once, then
    controller.plan(now)                # let the slower work follow
    report = controller.report(now)     # for the team, if not None
    job = controller.take_job()         # run it anywhere, and hand its outcome to `finish`
"""

import cmath
import math
from collections.abc import Callable

import numpy as np

from mixprim_ros.cover.background_jobs import BackgroundJobs, Outcome
from mixprim_ros.cover.box.strategy import BoxStrategy
from mixprim_ros.cover.ergodic.targets import Target
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.safety.command_filter import CommandFilter
from mixprim_ros.cover.saved_place import SavedPlace
from mixprim_ros.cover.scan_monitor import ScanMonitor
from mixprim_ros.cover.strategy import Ending, Strategy
from mixprim_ros.cover.target_loading import load_target
from mixprim_ros.cover.team.membership import Membership
from mixprim_ros.cover.team.pieces import Pieces
from mixprim_ros.cover.team.shared_coverage import Coverage, SharedCoverage
from mixprim_ros.errors import InputError, ParameterError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import STOP, Command, Pose
from mixprim_ros.maps.laser_scan import Scan
from mixprim_ros.robot.pose_monitor import PoseMonitor
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array, Vector

_FADE_SHARE = 0.005  # of `coverage.memory`, between two fadings
_TRUSTED_DELAY = 0.1  # s that a pose may be on the way, before its stamp is doubted
_NOT_STARTED = Reason("not_started", "not started: call ~/start")
_STOPPED = Reason("stop_requested", "stopped on request: call ~/start")
_STARTING = Reason("starting", "about to move")
_RETURNING = Reason("outside_domain", "the robot is outside the domain, and returns")
_RESTARTED = Reason(
    "odometry_restarted",
    "the odometry restarted at zero, and the domain has moved with it: check where it lies now, "
    "and call ~/start",
)


class ErgodicController:
    """Covers a box or a map in proportion to a target. It begins stopped.

    Args:
        parameters: The node's parameters.
        name: What teammates call this robot in their diagnostics.

    Attributes:
        state: "stopped" (by `stop`), "waiting" (for what `reason` says), "returning" (to the
            domain), "covering", or the outcome of a job: "succeeded" or "aborted". An outcome
            stays until the next `start`.
        reason: Why it is not covering, or empty. The text is steady while its cause lasts.
        frame: The domain's frame. If `global_frame` is empty, set it once it is known: teammates
            must have the same.

    Raises:
        InputError: If the target cannot be used.
    """

    def __init__(self, parameters: ControllerParameters, name: str = "") -> None:
        self.state, self.reason = "stopped", _NOT_STARTED
        self.frame = parameters.global_frame
        self._parameters = parameters
        self._strategy = _make_strategy(parameters)
        self._monitor = PoseMonitor(parameters.pose, parameters.robot)
        self._filter = CommandFilter(parameters)
        self._jobs = BackgroundJobs(self._strategy, parameters)
        self._shared = SharedCoverage(self._strategy)
        pieces = Pieces(self._strategy, self._shared) if parameters.use_map else None
        self._team = Membership(parameters.team, name, self._shared, pieces)
        self._place = SavedPlace(
            self._shared, use_map=parameters.use_map, in_team=bool(parameters.team.name)
        )
        self._place.set_frame(self.frame)
        self._started = False
        self._pose: Pose | None = None
        self._base_state: BaseState | None = None  # while driving
        self._scans, self._scanned = ScanMonitor(parameters), None
        if parameters.scan.clear_range:
            from mixprim_ros.maps.scanned_space import ScannedSpace  # it loads much of SciPy

            self._scanned = ScannedSpace(parameters.scan.clear_range)
        self._driving_since = math.inf
        self._unfaded = 0.0
        if (target := load_target(parameters)) is not None:
            self.set_target(target)
            try:
                self.prepare()
            except InputError as error:
                raise ParameterError(
                    f"target.{parameters.target.kind}", f"is refused: {error}"
                ) from None

    @property
    def moving(self) -> bool:
        """Whether the last `step` gave a command, and not a stop."""
        return self._base_state is not None

    @property
    def pose(self) -> Pose | None:
        """The latest sound pose."""
        return self._pose

    @property
    def ended(self) -> bool:
        """Whether `state` is the outcome of a job."""
        return self.state in ("succeeded", "aborted")

    @property
    def warning(self) -> Reason:
        """What is amiss although the robot may move, or no reason."""
        return (self._filter.warning if self.moving else NO_REASON) or self._monitor.warning

    def start(self) -> None:
        """Move from the next tick on."""
        if self.ended:
            self._strategy.restart()
        if not self._started:
            self._started, self.state, self.reason = True, "waiting", _STARTING
            self._filter.restart()

    def stop(self, now: float) -> None:
        """Stop at once, and keep the coverage and any outcome. Stopped time does not count."""
        if not self.ended:
            self._started, self.state, self.reason = False, "stopped", _STOPPED
        self.halt(self.reason, now)

    def halt(self, reason: Reason, now: float) -> Command:
        """Note that a zero goes out in place of a `step`. The next step starts from rest."""
        if self._started:
            self.state, self.reason = "waiting", reason
        self._base_state, self._driving_since = None, math.inf
        self._filter.halt(now)
        return STOP

    def reset(self) -> None:
        """Forget the coverage. A team forgets it together.

        Raises:
            InputError: If a saved coverage was refused: it is another place's, and must stay.
        """
        if self._place.refusal:
            raise InputError(self._place.refusal)
        self._place.held = None
        self._shared.reset(self._shared.epoch + 1)

    def observe(self, pose: Pose, now: float) -> None:
        """Take a pose, in the domain's frame, that arrived at `now`. It may be faulty."""
        sound, last = self._monitor.add(pose, now), self._pose
        if sound is None:
            return
        self._pose = sound = sound._replace(stamp=self._on_own_clock(sound.stamp, now))
        self._filter.observe(sound)
        self._place.set_frame(self.frame)
        if last is not None and self._base_state is not None:
            dt = sound.stamp - max(last.stamp, self._driving_since)
            if dt > 0.0:
                self._strategy.record(sound.position, dt)
                self._shared.sequence += 1
                self._unfaded += dt

    def missing_input(self, now: float) -> Reason:
        """Return the input without which the robot cannot move at `now`, or no reason."""
        if self._monitor.latest(now) is None:
            self._filter.distrust()
            return self._monitor.reason
        if blocker := self._place.refusal or self._jobs.blocker:
            return blocker
        return self._scans.fault(now) if self._parameters.use_scan else NO_REASON

    def refuse_pose(self, reason: Reason, now: float) -> None:
        """Stop for a fault in the pose that was found elsewhere, until poses have settled."""
        self._monitor.refuse(reason, now)

    def lose_frame(self, now: float) -> None:
        """Stop until the next `start`, since the odometry that carries the domain has restarted."""
        if self._started:
            self._started, self.state, self.reason = False, "waiting", _RESTARTED
        self.halt(self.reason, now)

    def sense(self, scan: Scan, now: float) -> None:
        """Take a scan that arrived at `now`."""
        if self._pose is None:
            return
        (x, y, _), yaw = self._filter.pose_at(self._on_own_clock(scan.stamp, now))
        hits = complex(x, y) + self._scans.add(scan, now) * cmath.exp(1j * yaw)
        if self._scanned and self._monitor.latest(now) and not self._scans.fault(now):
            self._scanned.add(scan, x, y, yaw)
        if self._jobs.ready:
            self._strategy.sense(np.column_stack([hits.real, hits.imag]), now)

    def detect(self, place: Vector) -> None:
        """Take a detection, in the domain's frame. It ends a search that has been started."""
        if self._started:
            self._strategy.belief.detect(place)
            self._shared.sequence += 1

    def step(self, now: float) -> Command:
        """Return the command for this tick, in the axes of `command.frame`. It is always finite."""
        if not self._started:
            return self.halt(self.reason, now)
        if missing := self.missing_input(now):
            return self.halt(missing, now)
        base_state = self._filter.base_state(now, self._team.teammates)
        command = self._filter.drive(base_state, self._strategy)
        if isinstance(command, Ending):
            return self._end(command, now)
        if isinstance(command, Reason):
            return self.halt(command, now)
        self._base_state, self._driving_since = base_state, min(self._driving_since, now)
        if self._filter.returning:
            self.state, self.reason = "returning", _RETURNING
        else:
            self.state, self.reason = "covering", NO_REASON
        return command

    def plan(self, now: float) -> None:
        """Do the slower work that is due. Call it after each step, once the command has left."""
        if self._base_state is None:
            return
        memory = self._parameters.coverage.memory
        if self._unfaded > _FADE_SHARE * memory:
            self._strategy.fade(math.exp(-self._unfaded / memory))
            self._unfaded = 0.0
        self._strategy.plan(self._filter.with_last_command(self._base_state))

    def set_target(self, target: Target) -> None:
        """Ask for a new target. It takes effect through a job, and the coverage stays."""
        self._jobs.set_target(target)

    def set_map(self, grid: Grid) -> None:
        """Ask for a new map, in the domain's frame."""
        self._jobs.set_map(grid, self._scanned.cells if self._scanned else None)
        self._place.set_map(grid, self.frame)

    def set_keepout(self, grid: Grid) -> None:
        """Ask for a new keep-out mask, in the domain's frame."""
        self._jobs.set_keepout(grid)

    def set_job(self, job: str) -> None:
        """Ask for another of the parameter `job`'s choices."""
        self._jobs.set_job(job)

    def set_zone(self, zone: tuple[float, ...]) -> None:
        """Ask for a new zone: x and y of each corner, in the domain's frame. Empty: everywhere."""
        self._jobs.set_zone(zone)

    def take_job(self) -> Callable[[], Outcome] | None:
        """Return heavy work that is due, if any. It can run in another thread or process.

        No other job comes until `finish` has this one's outcome. If the job itself is lost or
        raises, finish with `Outcome(None, why)`.
        """
        return self._jobs.take_job(self._pose)

    def finish(self, outcome: Outcome) -> None:
        """Swap in a job's outcome.

        Raises:
            InputError: If it failed. Then the old target stays, or `reason` says why it cannot go.
        """
        self._jobs.finish(outcome)

    def prepare(self) -> None:
        """Run the work that is due here and now. It raises as `finish` does."""
        if (job := self.take_job()) is not None:
            self.finish(job())

    @property
    def metric(self) -> float | None:
        """The ergodic metric ε of the whole team, or None before the first visit."""
        return self._strategy.metric() if self._jobs.ready else None

    @property
    def course(self) -> Array | None:
        """The (x, y) that the robot is about to drive, if known. A change makes a new array."""
        return self._strategy.course

    def status_values(self) -> dict[str, float]:
        """Return the job's figures for the status, such as `progress`."""
        return self._strategy.status_values() if self._jobs.ready else {}

    def pictures(self) -> tuple[Grid, Grid] | None:
        """Return the target and the coverage, with values from 0 to 100, once there is a target."""
        return self._strategy.pictures() if self._jobs.ready else None

    def belief_picture(self) -> Grid | None:
        """Return where the thing may still be, from 0 to 100, if the job is `search`."""
        return self._strategy.belief.picture()

    @property
    def teammates(self) -> list[str]:
        """The names of the other members that were heard lately."""
        return self._team.names

    def report(self, now: float) -> bytes | None:
        """Return a message for the team if one is due. Call it on each tick, also while stopped."""
        if not self._parameters.team.name or self._pose is None or not self._team.due(now):
            return None
        route = self._strategy.route if self._base_state is not None else None
        motion = self._filter.motion(now, route) if self._monitor.latest(now) else None
        return self._team.report(now, self._signature(), motion, self._strategy.share_period)

    def hear(self, message: bytes, now: float) -> None:
        """Take a team message that arrived at `now`.

        Raises:
            InputError: If it is malformed, or its sender has another frame, domain or basis.
        """
        if self._parameters.team.name and (self.frame or self._pose is not None):
            self._team.hear(message, now, self._signature())

    @property
    def restoring(self) -> bool:
        """Whether a saved coverage is held back. Its file must not be overwritten then."""
        return self._place.held is not None

    def coverage(self) -> Coverage:
        """Return a copy of the coverage, for `save_coverage`."""
        return self._place.mark(self._shared.coverage(self._strategy.signature))

    def restore(self, coverage: Coverage) -> None:
        """Continue from a saved coverage, once the frame and the map have shown that it fits.

        If they show later that it does not, the robot waits, and `reason` says so.

        Raises:
            InputError: If it is known to belong to another domain, basis, frame or building.
        """
        if coverage.signature != self._strategy.signature:
            raise InputError(
                f"the saved coverage is for {coverage.signature}, not {self._strategy.signature}"
            )
        self._place.restore(coverage)

    def _on_own_clock(self, stamp: float, now: float) -> float:
        """Return a stamp without a suspect delay.

        A slow link and a clock that is behind look alike. Carried forward by a delay that is none,
        the robot would seem ahead of itself, and turn too soon. If the delay is real, it now shows
        as a lag, which is measured and allowed for.
        """
        return min(stamp + max(self._monitor.delay - _TRUSTED_DELAY, 0.0), now)

    def _end(self, ending: Ending, now: float) -> Command:
        self._started = False
        self.state, self.reason = ending
        return self.halt(self.reason, now)

    def _signature(self) -> str:
        return f"frame {self.frame!r}; {self._strategy.signature}"


def _make_strategy(parameters: ControllerParameters) -> Strategy:
    if not parameters.use_map:
        return BoxStrategy(parameters)
    from mixprim_ros.cover.on_map.strategy import MapStrategy  # it loads much of SciPy

    return MapStrategy(parameters)
