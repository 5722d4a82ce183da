"""Start, bend, loop and stop a plan, and say how it went."""

import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.robot.joint_monitor import Sighting
from mixprim_ros.robot.urdf import JointLimits
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.request import PlanRequest, timed_via_point
from mixprim_ros.teach.planning.spline import Spline, at_rest
from mixprim_ros.teach.playback.cartesian_view import CartesianView
from mixprim_ros.teach.playback.execution import Controller, Playback
from mixprim_ros.teach.playback.start_state import RobotState
from mixprim_ros.util.types import Array

IDLE, PLAYING, SUCCEEDED, ABORTED = "idle", "playing", "succeeded", "aborted"
_SHORTEST_LEAD = 0.1  # s from a request to the bend, in which the new plan reaches the controller
_AFTER_JUMP = 0.2  # s of real time in which joint states on the new clock may arrive


class Status(NamedTuple):
    """One of the four states, its reason, and whether that deserves a warning."""

    state: str
    reason: str
    warning: bool = False


class Outputs(Protocol):
    """Where a player's results go."""

    def latch(self, plan: Plan, view: CartesianView) -> None:
        """Show the current plan."""

    def stream(self, state: Array, phase: float, now: float) -> None:
        """Send the reference, shape (3, D), for the clock's time `now`."""

    def report(self, status: Status) -> None:
        """Tell of a new status."""


class Player:
    """Plays a request. A call that raises `InputError` has changed nothing but the status."""

    def __init__(
        self,
        request: PlanRequest,
        robot: RobotState,
        controller: Controller | None,
        outputs: Outputs,
        clock: Callable[[], float],
    ) -> None:
        self.request = request
        self.status = Status(IDLE, "")
        self._robot, self._controller = robot, controller
        robot.joints.continuous = request.continuous
        self._outputs, self._clock = outputs, clock
        self._plan: Plan | None = None  # the latched one
        self._view = CartesianView(request.fitted)
        self._run: Playback | None = None
        self._stopping = ""  # why the run is being braked
        self._paused = False
        self._jumped: float | None = None  # when the clock did, in real time
        self._lead = _SHORTEST_LEAD
        self._busy = False  # planning has kept the node from hearing the clock and the robot

    @property
    def playing(self) -> bool:
        """Whether the robot is being moved, or braked."""
        return self._run is not None

    def show(self) -> None:
        """Latch the request's plan, or report why there is none."""
        try:
            self.change(self.request, "the plan is ready")
        except InputError as error:
            self._plan = None
            self._report(ABORTED, f"the plan is refused: {error}")

    def obstacle(self) -> str:
        """Return what the robot lacks for a start, or nothing."""
        if self._controller is not None and self.request.fitted.space != "joint":
            return "only a joint model commands a controller, and this one is Cartesian"
        try:
            self._robot.check(self.request.fitted, self._clock())
        except InputError as error:
            return str(error)
        return "" if self._controller is None else self._controller.problem()

    def start(self) -> None:
        """Plan from where the robot is, and play."""
        if self._run is not None and not self._stopping:
            raise InputError("the motion runs already: call ~/stop first")
        if obstacle := self.obstacle():
            raise InputError(obstacle)
        model, now = self.request.fitted, self._clock()
        state = self._robot.start(model, now)
        known = self._robot.measured(model, now) if state is None else state
        request = replace(self.request, start=None if known is None else known[0])
        if state is None and self._run is not None:
            state = self._run.trajectory.at(self._run.elapsed)
        self._play(request.plan(state), self._robot.pose(model, now))
        self.request = request

    def stop(self, reason: str, *, at_once: bool = False) -> None:
        """Brake. With `at_once` no more ticks follow, so the reference ends where it is."""
        run = self._run
        if run is None:
            return
        if not self._stopping:
            run.unsent = False  # what waits to be sent must not go out before the stop
            run.advance()
            run.trajectory = self._brake(run)
            self._stopping, self._jumped = reason, None
        if at_once or self._paused:
            self._finish(ABORTED, reason)
        else:
            self._report(PLAYING, f"braking: {self._stopping}", warning=True)

    def set_via_points(
        self, names: Sequence[str], points: Sequence[tuple[float, Sequence[float], Sequence[float]]]
    ) -> None:
        """Replace the via-points. Each is a time on the latched plan, positions and velocities."""
        if points and self._plan is None:
            raise InputError("there is no plan that their times could refer to")
        self._supervise()
        earliest = 0.0 if self._run is None else self._run.elapsed
        vias = [timed_via_point(self._plan, names, each, earliest) for each in points if self._plan]
        self.change(self.request.with_via_points(vias), f"bent through {len(vias)} via-point(s)")

    def set_goal(self, pose: Pose) -> None:
        """Make a Cartesian motion end at `pose`."""
        if self.request.fitted.space == "joint":
            raise InputError("a joint model has no pose: use ~/via_points")
        goal = self._view.values(pose, self.request.model.mean([1.0])[0])
        self.change(self.request.with_goal(goal), "bent to the goal")

    def sample(self) -> None:
        """Go on with a random draw from the model, in place of its mean."""
        self.change(replace(self.request, seed=secrets.randbits(32)), "drew a sample")

    def limit(self, joint_limits: Mapping[str, JointLimits], *, show: bool) -> None:
        """Adopt a robot description's limits. A motion that would break them stops."""
        self.request, run = replace(self.request, joint_limits=joint_limits), self._run
        self._robot.joints.continuous = self.request.continuous
        if run is not None:
            rest = run.trajectory.since(run.elapsed)
            limits = self.request.limits().admitting(rest.states[0, 0])
            try:
                limits.check_positions(rest, self.request.fitted.names)
                if limits.load(rest) > 1.005:
                    raise InputError("the motion is faster than robot_description allows")
            except InputError as error:
                self.stop(str(error))
        elif show:
            self.show()

    def change(self, request: PlanRequest, news: str) -> None:
        """Adopt `request`. A running motion bends to it."""
        self._supervise()
        began = time.monotonic()
        if self._run is None or self._stopping:
            plan, state = request.plan(), IDLE if self._run is None else PLAYING
        else:
            lag = self._lag(self._run)
            plan, state = request.bend(self._run.plan, self._run.elapsed + self._lead), PLAYING
            self._run.replace(plan, lag=lag)
            self._run.unsent &= not self._paused  # resuming sends it, if the arm is still there
        self.request, self._plan = request, plan
        self._outputs.latch(plan, self._view)
        self._lead = max(_SHORTEST_LEAD, min(1.5 * (time.monotonic() - began), 0.5))
        self._report(state, f"{news}; {_describe(plan)}", warning=_slowed(plan))

    def refuse(self, what: str, error: Exception) -> None:
        """Report a request that was not met."""
        self._report(self.status.state, f"{what} refused: {error}", warning=True)

    def tick(self) -> None:
        """Look for faults, and send the reference. Call it while the clock stands still too."""
        self._supervise()
        run = self._run
        if run is not None and not self._paused and self._jumped is None:
            state = run.trajectory.at(run.elapsed)
            self._outputs.stream(state, run.plan.phase(run.elapsed), run.now)

    def _supervise(self) -> None:
        """Watch the clock, the robot and the controller."""
        run = self._run
        busy, self._busy = self._busy, False
        if run is None or not self._clock_is_sound(run, busy):
            return
        if self._stopping:
            if run.ended:
                self._finish(ABORTED, self._stopping)
        elif not run.unsent and not self._answered(run):
            try:
                if not (busy or run.held_up) and (obstacle := self.obstacle()):
                    raise InputError(obstacle)
                self._renew(run)
            except InputError as error:
                self.stop(str(error))

    def _clock_is_sound(self, run: Playback, busy: bool) -> bool:
        if not run.advance(busy=busy) and self._jumped is None and not self._stopping:
            self._jumped = time.monotonic()
        if self._jumped is not None:
            waited = time.monotonic() - self._jumped > _AFTER_JUMP
            if waited or self._controller is None or self._measured() is not None:
                self.stop("the clock jumped")
            return False
        standing = run.standstill > self.request.parameters.pose.timeout
        if standing and self._stopping:
            self._finish(ABORTED, self._stopping)
        elif standing != self._paused:
            self._paused = standing
            (self._pause if standing else self._resume)(run)
        return not standing

    def _pause(self, run: Playback) -> None:
        """Brake a controller that may not share the stopped clock."""
        self._brake(run)
        self._report(PLAYING, "on hold, because the clock stands still", warning=True)

    def _resume(self, run: Playback) -> None:
        try:
            self._require_on_plan(run)
        except InputError as error:
            self.stop(f"the clock stood still, and {error}")
        else:
            run.replace(run.plan)
            self._report(PLAYING, "the clock runs again")

    def _answered(self, run: Playback) -> bool:
        """End or repeat the run if it is over, and tell whether it was."""
        if self._controller is None:
            if not run.ended:
                return False
            succeeded, reason = True, "the reference has reached its end"
        elif answer := self._controller.answer(overdue=run.ended):
            succeeded, reason = answer
        else:
            return False
        if succeeded and self.request.parameters.loop:
            self._repeat(run)
        else:
            self._finish(SUCCEEDED if succeeded else ABORTED, reason)
        return True

    def _repeat(self, run: Playback) -> None:
        state, arm = run.trajectory.states[-1], self._arm()
        if arm is not None and run.offset(arm) > self._tolerance:
            state = arm.state
        try:
            if obstacle := self.obstacle():
                raise InputError(obstacle)
            pace = float(abs(run.trajectory.states[:, 1]).max())
            self._play(self.request.plan(state, pace), None)
        except InputError as error:
            self._finish(ABORTED, f"cannot repeat: {error}")

    def _renew(self, run: Playback) -> None:
        """Plan further laps of a seamless loop."""
        if run.plan.laps == 1 or not self.request.parameters.loop:
            return
        if renewal := run.plan.renewed(run.elapsed, self._lead):
            self._require_on_plan(run)
            run.replace(*renewal)
            self._plan, self._busy = run.plan, True
            self._outputs.latch(run.plan, self._view)

    def _play(self, plan: Plan, rest: Pose | None) -> None:
        if rest is not None:
            self._view = CartesianView(self.request.fitted, rest)
        self._plan, self._stopping, self._paused, self._jumped = plan, "", False, None
        self._outputs.latch(plan, self._view)
        leap = max(self.request.parameters.pose.timeout, 3.0 / self.request.parameters.rate)
        self._run = Playback(plan, self._controller, self._clock, leap)
        self._report(PLAYING, _describe(plan), warning=_slowed(plan))

    def _finish(self, state: str, reason: str) -> None:
        run, self._run, self._stopping, self._paused = self._run, None, "", False
        try:
            if run is not None:
                position = run.trajectory.at(run.elapsed)[0]
                self._outputs.stream(at_rest(position), run.plan.phase(run.elapsed), run.now)
        finally:
            self._report(state, reason)

    @property
    def _tolerance(self) -> float:
        return self.request.parameters.controller.tolerance

    def _measured(self) -> Array | None:
        return self._robot.measured(self.request.fitted, self._clock())

    def _arm(self) -> Sighting | None:
        if self._controller is None:
            return None
        return self._robot.joints.last(self.request.fitted.names, self._clock())

    def _brake(self, run: Playback) -> Spline:
        return run.stop(self._arm(), self._tolerance, blind=self._measured() is None)

    def _lag(self, run: Playback) -> float:
        """Return how late the arm is (s). Raise `InputError` if a new plan might make it jump."""
        if self._controller is not None:
            self._robot.check(self.request.fitted, self._clock())
        arm = self._arm()
        return 0.0 if arm is None else run.lag(arm, self._tolerance)

    def _require_on_plan(self, run: Playback) -> None:
        if lag := self._lag(run):
            raise InputError(f"the arm is {lag:.2f} s behind the plan")

    def _report(self, state: str, reason: str, *, warning: bool = False) -> None:
        self.status, self._busy = Status(state, reason, warning), True
        self._outputs.report(self.status)


def _slowed(plan: Plan) -> bool:
    return plan.slowdown > 1.005 and plan.schedule.from_rest


def _describe(plan: Plan) -> str:
    text = f"it takes {plan.trajectory.end:.2f} s"
    if plan.lead_in is not None:
        text += f", with {plan.begin:.2f} s of approach"
    if _slowed(plan):
        text += f"; the limits slowed it by a factor of {plan.slowdown:.2f}"
    return text
