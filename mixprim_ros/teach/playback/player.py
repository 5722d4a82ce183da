"""Start, watch, loop and stop a plan, and say how it went."""

import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.robot.urdf import JointLimits
from mixprim_ros.teach.distribution.via_points import ViaPoint
from mixprim_ros.teach.handling.switches import Switch
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.request import PlanRequest, TimedPoint
from mixprim_ros.teach.planning.spline import at_rest
from mixprim_ros.teach.playback.cartesian_view import CartesianView
from mixprim_ros.teach.playback.execution import Playback
from mixprim_ros.teach.playback.frame_change import via_points_on
from mixprim_ros.teach.playback.grasping import Grasping
from mixprim_ros.teach.playback.lookout import FRAMES, OBSTACLES, SURROUNDINGS, Lookout
from mixprim_ros.teach.playback.planner import Change, Launcher, Planner, in_background
from mixprim_ros.teach.playback.replanner import Motion, Replanner
from mixprim_ros.teach.playback.reporting import (
    ABORTED,
    PLAYING,
    SUCCEEDED,
    Feedback,
    Outputs,
    Reporter,
)
from mixprim_ros.teach.playback.start_state import RobotState
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array

_AFTER_JUMP = 0.2  # s of real time in which joint states on the new clock may arrive
_SLOW_START, _CATCHING_UP = 0.1, 1.0  # s of planning after which inputs get so long to be heard


class Player:
    """Plays a request. A call that raises `InputError` has changed nothing."""

    def __init__(
        self,
        request: PlanRequest,
        robot: RobotState,
        outputs: Outputs,
        reporter: Reporter,
        clock: Callable[[], float],
        launch: Launcher = in_background,
    ) -> None:
        self._robot, self._outputs, self._reporter, self._clock = robot, outputs, reporter, clock
        robot.joints.continuous = request.continuous
        self._motion, self._lookout = Motion(self.stop, self._posture), Lookout(robot.surroundings)
        self._plans = Replanner(
            request, self._motion, self._lookout, Planner(launch), outputs, reporter
        )
        self._switches: list[Switch] = []  # of the gripper, in the plan that plays
        self._grasping: Grasping | None = None  # while the robot waits for its gripper
        self._carrying: Grasping | None = None  # while its joint shows a thing in the gripper
        self._grace = 0  # ticks for which a run waits for the inputs that its planning held up
        self._paused = False
        self._jumped: float | None = None  # when the clock did, in real time

    @property
    def request(self) -> PlanRequest:
        """The request in force."""
        return self._plans.request

    @request.setter
    def request(self, request: PlanRequest) -> None:
        self._plans.request = request

    @property
    def playing(self) -> bool:
        """Whether the robot is being moved, or braked."""
        return self._motion.run is not None

    def feedback(self) -> Feedback | None:
        """Return where the robot is to be and where it is, or None if nothing plays."""
        if (run := self._motion.run) is None:
            return None
        desired = run.reference()
        actual = self._robot.seen(self.request, self._clock(), desired[0])
        place = run.progress * run.plan.trajectory.end
        return Feedback(self.request.names, desired, run.elapsed, actual, place)

    def gripper(self) -> float | None:
        """Return where the gripper is to be, or None if nothing plays or the model has none."""
        run, column = self._motion.going, self.request.gripper_column
        if run is None or column is None or not run.begun:
            return None
        if not run.plan.rests:
            return float(run.plan.source.mean([run.phase])[0, column])
        number = run.leg - (self._grasping is None)
        return self._switches[number].position if number >= 0 else None

    def show(self) -> None:
        """Latch the request's plan, or report why there is none."""
        self._plans.show()

    def change(self, request: PlanRequest, news: str) -> None:
        """Plan for `request` before returning, and adopt it. A running motion bends to it."""
        self._plans.change(request, news)

    def ask(self, change: Change) -> None:
        """Plan `change` in the background. The status tells whether it was adopted or refused."""
        self._plans.ask(change)

    def obstacle(self) -> Reason:
        """Return what the robot lacks to go on, or else for a start, or nothing."""
        return self._lacks(self.request, self._motion.going)

    def start(self, via: Callable[[Plan], list[ViaPoint]] | None = None) -> None:
        """Plan from where the robot is, with every change that was asked for so far, and play.

        `via` replaces the via-points. It is given the plan with none, and with no approach.
        """
        if self._motion.going is not None:
            raise InputError("the motion runs already: call ~/stop first")
        request, began = self._lookout.updated(self.request), time.monotonic()
        if obstacle := self._lacks(request, None):
            raise InputError(obstacle)
        now = self._clock()
        state, rest = self._robot.start(request, now), self._robot.pose(request, now)
        known = self._robot.measured(request, now) if state is None else state
        self._plans.planner.discard(SURROUNDINGS, FRAMES, OBSTACLES)
        self._plans.finish_planning()
        start = None if known is None else known[0]
        request = replace(self._lookout.updated(self.request), start=start)
        if via is not None:
            request = request.with_via_points(via(request.with_via_points(()).plan()))
        if state is None and self._motion.run is not None:
            state = self._motion.run.reference()
        self._play(request, request.plan(state), rest, began)

    def stop(self, reason: Reason, *, at_once: bool = False) -> None:
        """Brake. With `at_once` no more ticks follow, so the reference ends where it is."""
        run = self._motion.run
        if run is None:
            return
        if not self._motion.stopping:
            run.begun = True  # what waits to be sent must not go out before the stop
            run.advance()
            run.stop()
            self._stop_gripping()
            self._motion.stopping, self._jumped = reason, None
        if at_once or self._paused:
            self._finish(ABORTED, reason)
        else:
            braking = Reason("braking", f"braking: {self._motion.stopping}")
            self._reporter.report(PLAYING, braking, True)

    def set_via_points(
        self, names: Sequence[str], points: Sequence[TimedPoint], frame: Pose | None = None
    ) -> None:
        """Replace the via-points. Their times are on the latched plan.

        They are planned in the background, where a newer set replaces one that still waits.
        `frame` is the pose of their frame in the model's, if that is another.
        """
        earliest = 0.0 if self._motion.run is None else self._motion.run.place
        vias = via_points_on(self._plans.plan, names, points, frame, earliest)
        news = f"bent through {len(vias)} via-point(s)"
        self.ask(Change("via-points", lambda request: request.with_via_points(vias), news))

    def set_goal(self, pose: Pose) -> None:
        """Make a Cartesian motion end at `pose`. It is planned in the background."""
        if self.request.fitted.space == "joint":
            raise InputError("a joint model has no pose: use ~/via_points")
        goal = self._plans.view.values(pose, self.request.fitted.mean([1.0])[0])
        self.ask(Change("the goal", lambda request: request.with_goal(goal), "bent to the goal"))

    def sample(self) -> None:
        """Go on with a random draw from the model, in place of its mean."""
        seed = secrets.randbits(32)
        change = Change("the sample", lambda old: replace(old, seed=seed), "drew a sample")
        self._plans.plan_now(change)

    def limit(self, joint_limits: Mapping[str, JointLimits], *, show: bool) -> None:
        """Adopt a robot description's limits. A motion that would break them stops."""
        self.request, run = replace(self.request, joint_limits=joint_limits), self._motion.run
        self._robot.joints.continuous = self.request.continuous
        if run is not None:
            rest = run.plan.trajectory.since(run.place)
            limits = self.request.limits().admitting(rest.states[0, 0])
            try:
                limits.check_positions(rest, self.request.names)
                if limits.load(rest) > 1.005:
                    raise InputError("the motion is faster than robot_description allows")
            except InputError as error:
                self.stop(Reason("limits_changed", str(error)))
        elif show:
            self.show()

    def tick(self) -> None:
        """Look for faults, and send the reference. Call it while the clock stands still too."""
        busy, self._motion.busy = self._motion.busy, False
        if self._motion.run is not None and self._clock_is_sound(self._motion.run, busy):
            self._supervise(self._motion.run, heard=not (busy or self._motion.run.held_up))
        run = self._motion.run
        if run is not None and (self._paused or self._jumped is not None):
            return
        self._plans.tick(self._clock(), may_switch=not (run and (busy or run.held_up)))
        if run is not None and run is self._motion.run:
            self._outputs.stream(run.reference(), run.plan.phase(run.elapsed), run.now)

    def _lacks(self, request: PlanRequest, run: Playback | None) -> Reason:
        return self._robot.obstacle(request, self._clock()) or self._lookout.problem(run)

    def _posture(self, request: PlanRequest) -> Array | None:
        state = self._robot.measured(request, self._clock())
        return None if state is None else state[0]

    def _supervise(self, run: Playback, *, heard: bool) -> None:
        """End the run if it is over or the robot is unfit, and warn of what it does wrong."""
        if self._motion.stopping:
            if run.stopped():
                self._finish(ABORTED, self._motion.stopping)
        elif not run.begun or not heard:
            return
        elif obstacle := self.obstacle():
            self.stop(obstacle)
        elif danger := self._lookout.danger(self.request, run):
            self.stop(danger)
        elif self._carrying is not None and (lost := self._carrying.dropped(self._fingers())):
            self.stop(lost)
        elif self._grasping is not None:
            self._wait_for_gripper(run, self._grasping)
        elif (ending := run.ending()) is None:
            self._reporter.watch(run.progress, run.trouble())
            looping = run.plan.laps > 1 and self.request.parameters.loop
            if looping and self._plans.planner.idle and run.plan.half_over(run.place):
                self.ask(Change("the next laps", None, brake_code="plan_refused"))
        elif ending.succeeded and (missed := self._lookout.missed(self.request, run)):
            self._finish(ABORTED, missed)
        elif ending.succeeded and not run.on_last_leg and self._robot.gripper is not None:
            self._carrying = None
            self._grasping = Grasping(self._robot.gripper, self.request.parameters.gripper)
            self._reporter.report(PLAYING, self._grasping.begin(self._switches, run.leg, run.now))
        elif ending.succeeded and self.request.parameters.loop:
            self._repeat(run)
        elif ending.reason.code == "not_arrived":  # it must not go on once it is free again
            self.stop(ending.reason)
        else:
            self._finish(SUCCEEDED if ending.succeeded else ABORTED, ending.reason)

    def _wait_for_gripper(self, run: Playback, grasping: Grasping) -> None:
        if (ending := grasping.ending(run.now)) is None:
            return
        self._grasping = None
        if not ending.succeeded:
            self._finish(ABORTED, ending.reason)
            return
        self._carrying = grasping if grasping.holds(self._fingers()) else None
        try:
            run.go_on()
        except InputError as error:
            self.stop(Reason("plan_refused", f"cannot go on after the gripper: {error}"))
        else:
            self._reporter.report(PLAYING, Reason("", "the gripper is done"))

    def _stop_gripping(self) -> None:
        if self._grasping is not None:
            self._grasping.cancel()
        self._grasping = self._carrying = None

    def _fingers(self) -> float | None:
        return self._robot.fingers(self.request, self._clock())

    def _clock_is_sound(self, run: Playback, busy: bool) -> bool:
        self._grace = max(self._grace - 1, 0)
        hold = bool(self._grace and not run.begun and (busy or self.obstacle()))
        steady = run.advance(busy=busy, hold=hold)
        if not steady and self._jumped is None and not self._motion.stopping:
            self._jumped = time.monotonic()
        if self._jumped is not None:
            waited = time.monotonic() - self._jumped > _AFTER_JUMP
            known = self._robot.measured(self.request, self._clock()) is not None
            if waited or known or not run.runs_unattended:
                self.stop(Reason("clock_jump", "the clock jumped"))
            return False
        standing = run.standstill > self.request.parameters.pose.timeout
        if standing and self._motion.stopping:
            self._finish(ABORTED, self._motion.stopping)
        elif standing != self._paused:
            self._paused = standing
            (self._pause if standing else self._resume)(run)
        return not standing

    def _pause(self, run: Playback) -> None:
        run.pause()
        reason = Reason("clock_stopped", "on hold, because the clock stands still")
        self._reporter.report(PLAYING, reason, True)

    def _resume(self, run: Playback) -> None:
        try:
            run.replace(run.plan)
        except InputError as error:
            self.stop(Reason("clock_stopped", f"the clock stood still, and {error}"))
        else:
            self._reporter.report(PLAYING, Reason("", "the clock runs again"))

    def _repeat(self, run: Playback) -> None:
        state, began = run.trajectory.states[-1], time.monotonic()
        if problem := self._lookout.problem(None):
            self._finish(ABORTED, problem)
            return
        try:
            if run.runs_unattended:
                state = self._robot.joints.state(self.request.names, self._clock())
            pace = float(abs(run.trajectory.states[:, 1]).max())
            request = self._plans.here(self.request)
            self._play(request, request.plan(state, pace), None, began)
        except InputError as error:
            self._finish(ABORTED, Reason("plan_refused", f"cannot repeat: {error}"))

    def _play(self, request: PlanRequest, plan: Plan, rest: Pose | None, began: float) -> None:
        self._switches = request.around.switches(plan.source)
        self._lookout.begin(request, plan)
        slow = time.monotonic() - began > _SLOW_START
        self._grace = round(_CATCHING_UP * request.parameters.rate) + 1 if slow else 0
        if rest is not None:
            self._plans.view = CartesianView(request.fitted, rest)
        self._motion.stopping, self._paused, self._jumped = NO_REASON, False, None
        self._plans.adopt(request, plan)
        self._motion.run, self._motion.busy = self._robot.playback(plan, self._clock), True
        self._reporter.started(plan)

    def _finish(self, state: str, reason: Reason) -> None:
        run = self._motion.run
        self._motion.run, self._motion.stopping, self._paused = None, NO_REASON, False
        self._plans.planner.discard(FRAMES, OBSTACLES)
        try:
            self._stop_gripping()
            if run is not None:
                last = run.trajectory.end if state == SUCCEEDED else run.elapsed
                position = run.trajectory.at(last)[0]
                self._outputs.stream(at_rest(position), run.plan.phase(last), run.now)
        finally:
            self._reporter.ended(state, reason)
