"""Start, bend, loop and stop a plan, and say how it went."""

import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.robot.urdf import JointLimits
from mixprim_ros.teach.distribution.via_points import ViaPoint
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.request import PlanRequest, TimedPoint
from mixprim_ros.teach.planning.spline import at_rest
from mixprim_ros.teach.playback.cartesian_view import CartesianView
from mixprim_ros.teach.playback.execution import Playback
from mixprim_ros.teach.playback.frame_change import via_points_on
from mixprim_ros.teach.playback.planner import Change, Job, Launcher, Planner, in_background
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

_SHORTEST_LEAD = 0.1  # s from a request to the bend, in which the new plan is made
_ATTEMPTS = 5  # plans for one change, if they come too late or the arm cannot get onto them
_AFTER_JUMP = 0.2  # s of real time in which joint states on the new clock may arrive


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
        self.request = request
        self._robot, self._outputs, self._reporter, self._clock = robot, outputs, reporter, clock
        robot.joints.continuous = request.continuous
        self._planner = Planner(launch)
        self._plan: Plan | None = None  # the latched one
        self._view = CartesianView(request.fitted)
        self._run: Playback | None = None
        self._stopping = NO_REASON  # why the run is being braked
        self._paused = False
        self._jumped: float | None = None  # when the clock did, in real time
        self._lead = _SHORTEST_LEAD
        self._busy = False  # planning has kept the node from hearing the clock and the robot

    @property
    def playing(self) -> bool:
        """Whether the robot is being moved, or braked."""
        return self._run is not None

    def feedback(self) -> Feedback | None:
        """Return where the robot is to be and where it is, or None if nothing plays."""
        if (run := self._run) is None:
            return None
        desired = run.reference()
        actual = self._robot.seen(self.request, self._clock(), desired[0])
        place = run.progress * run.plan.trajectory.end
        return Feedback(self.request.names, desired, run.elapsed, actual, place)

    def show(self) -> None:
        """Latch the request's plan, or report why there is none."""
        try:
            self.change(self.request, "the plan is ready")
        except InputError as error:
            self._plan = None
            self._reporter.no_plan(error)

    def obstacle(self) -> Reason:
        """Return what the robot lacks for a start, or nothing."""
        return self._robot.obstacle(self.request, self._clock())

    def start(self, via: Callable[[Plan], list[ViaPoint]] | None = None) -> None:
        """Plan from where the robot is, with every change that was asked for so far, and play.

        `via` replaces the via-points. It is given the plan with none, and with no approach.
        """
        if self._run is not None and not self._stopping:
            raise InputError("the motion runs already: call ~/stop first")
        if obstacle := self.obstacle():
            raise InputError(obstacle)
        now = self._clock()
        state, rest = self._robot.start(self.request, now), self._robot.pose(self.request, now)
        known = self._robot.measured(self.request, now) if state is None else state
        self._finish_planning()
        request = replace(self.request, start=None if known is None else known[0])
        if via is not None:
            request = request.with_via_points(via(request.with_via_points(()).plan()))
        if state is None and self._run is not None:
            state = self._run.reference()
        self._play(request.plan(state), rest)
        self.request = request

    def stop(self, reason: Reason, *, at_once: bool = False) -> None:
        """Brake. With `at_once` no more ticks follow, so the reference ends where it is."""
        run = self._run
        if run is None:
            return
        if not self._stopping:
            run.begun = True  # what waits to be sent must not go out before the stop
            run.advance()
            run.stop()
            self._stopping, self._jumped = reason, None
        if at_once or self._paused:
            self._finish(ABORTED, reason)
        else:
            self._reporter.report(PLAYING, Reason("braking", f"braking: {self._stopping}"), True)

    def set_via_points(
        self, names: Sequence[str], points: Sequence[TimedPoint], frame: Pose | None = None
    ) -> None:
        """Replace the via-points. Their times are on the latched plan.

        They are planned in the background, where a newer set replaces one that still waits.
        `frame` is the pose of their frame in the model's, if that is another.
        """
        earliest = 0.0 if self._run is None else self._run.place
        vias = via_points_on(self._plan, names, points, frame, earliest)
        news = f"bent through {len(vias)} via-point(s)"
        self.ask(Change("via-points", lambda request: request.with_via_points(vias), news))

    def set_goal(self, pose: Pose) -> None:
        """Make a Cartesian motion end at `pose`. It is planned in the background."""
        if self.request.fitted.space == "joint":
            raise InputError("a joint model has no pose: use ~/via_points")
        goal = self._view.values(pose, self.request.fitted.mean([1.0])[0])
        self.ask(Change("the goal", lambda request: request.with_goal(goal), "bent to the goal"))

    def sample(self) -> None:
        """Go on with a random draw from the model, in place of its mean."""
        seed = secrets.randbits(32)
        self._plan_now(Change("the sample", lambda old: replace(old, seed=seed), "drew a sample"))

    def limit(self, joint_limits: Mapping[str, JointLimits], *, show: bool) -> None:
        """Adopt a robot description's limits. A motion that would break them stops."""
        self.request, run = replace(self.request, joint_limits=joint_limits), self._run
        self._robot.joints.continuous = self.request.continuous
        if run is not None:
            rest = run.trajectory.since(run.place)
            limits = self.request.limits().admitting(rest.states[0, 0])
            try:
                limits.check_positions(rest, self.request.names)
                if limits.load(rest) > 1.005:
                    raise InputError("the motion is faster than robot_description allows")
            except InputError as error:
                self.stop(Reason("limits_changed", str(error)))
        elif show:
            self.show()

    def change(self, request: PlanRequest, news: str) -> None:
        """Plan for `request` before returning, and adopt it. A running motion bends to it."""
        self._plan_now(Change("the change", lambda _: request, news))

    def ask(self, change: Change) -> None:
        """Plan `change` in the background. The status tells whether it was adopted or refused."""
        self._planner.add(change)
        self._begin_planning()

    def tick(self) -> None:
        """Look for faults, and send the reference. Call it while the clock stands still too."""
        busy, self._busy = self._busy, False
        if self._run is not None and self._clock_is_sound(self._run, busy):
            self._supervise(self._run, heard=not (busy or self._run.held_up))
        run = self._run
        if run is not None and (self._paused or self._jumped is not None):
            return
        job = self._planner.job
        if job is not None and job.result.done() and not (run and (busy or run.held_up)):
            self._collect(job)
        self._begin_planning()
        if run is not None and run is self._run:
            self._outputs.stream(run.reference(), run.plan.phase(run.elapsed), run.now)

    def _basis(self) -> tuple[PlanRequest, Plan | None]:
        return self.request, None if self._run is None or self._stopping else self._run.plan

    def _begin_planning(self) -> None:
        run = self._run
        ready = run is None or (not self._stopping and run.may_bend())
        if ready and self._planner.job is None and (change := self._planner.take()):
            self._begin(change, wait=False)

    def _begin(self, change: Change, *, wait: bool) -> Job:
        front = 0.0 if self._run is None else self._run.front
        self._busy |= wait
        return self._planner.begin(change, self._basis(), front, self._lead, wait=wait)

    def _plan_now(self, change: Change) -> None:
        if self._planner.job is not None:
            self._planner.retry(self._planner.job.change)
        job = self._begin(change, wait=True)
        if error := job.result.exception():
            self._planner.job = None
            raise error
        if job.basis[1] is None:  # else the next tick does, with the robot's newest state
            self._collect(job)

    def _finish_planning(self) -> None:
        while not self._planner.idle:
            if self._planner.job is not None:
                self._collect(self._planner.job)
            elif change := self._planner.take():
                self._begin(change, wait=True)

    def _collect(self, job: Job) -> None:
        """Wait for a job's plan, and adopt it, try again or refuse it."""
        self._planner.job, change, basis = None, job.change, self._basis()
        if change.edit is None and job.basis[1] is not basis[1]:
            return
        if job.basis != basis:
            self._planner.retry(change)
            return
        try:
            plan, origin = job.result.result()
        except InputError as error:
            self._refuse(change, error)
            return
        try:
            if self._run is not None and not self._stopping:
                self._switch(self._run, job, plan, origin)
        except InputError as error:
            if change.attempts + 1 < _ATTEMPTS:
                self._planner.retry(change._replace(attempts=change.attempts + 1))
            else:
                self._refuse(change, error)
            return
        self.request, self._plan = job.request, plan
        self._outputs.latch(plan, self._view)
        if change.news and not self._stopping:
            self._reporter.planned(plan, change.news, playing=self.playing)

    def _switch(self, run: Playback, job: Job, plan: Plan, origin: float) -> None:
        self._lead = max(_SHORTEST_LEAD, 1.5 * (run.front - job.began), 0.8 * self._lead)
        if run.front > job.leaves:
            raise InputError("planning takes too long to keep up with the motion")
        run.replace(plan, origin)

    def _refuse(self, change: Change, error: InputError) -> None:
        if change.brake_code and self._run is not None:
            self.stop(Reason(change.brake_code, f"{change.what} refused: {error}"))
        else:
            self._reporter.refuse(change.what, error)

    def _supervise(self, run: Playback, *, heard: bool) -> None:
        """End the run if it is over or the robot is unfit, and warn of what it does wrong."""
        if self._stopping:
            if run.stopped():
                self._finish(ABORTED, self._stopping)
        elif not run.begun or not heard:
            return
        elif obstacle := self.obstacle():
            self.stop(obstacle)
        elif (ending := run.ending()) is None:
            self._reporter.watch(run.progress, run.trouble())
            looping = run.plan.laps > 1 and self.request.parameters.loop
            if looping and self._planner.idle and run.plan.half_over(run.place):
                self.ask(Change("the next laps", None, brake_code="plan_refused"))
        elif ending.succeeded and self.request.parameters.loop:
            self._repeat(run)
        elif ending.reason.code == "not_arrived":  # it must not go on once it is free again
            self.stop(ending.reason)
        else:
            self._finish(SUCCEEDED if ending.succeeded else ABORTED, ending.reason)

    def _clock_is_sound(self, run: Playback, busy: bool) -> bool:
        if not run.advance(busy=busy) and self._jumped is None and not self._stopping:
            self._jumped = time.monotonic()
        if self._jumped is not None:
            waited = time.monotonic() - self._jumped > _AFTER_JUMP
            known = self._robot.measured(self.request, self._clock()) is not None
            if waited or known or not run.runs_unattended:
                self.stop(Reason("clock_jump", "the clock jumped"))
            return False
        standing = run.standstill > self.request.parameters.pose.timeout
        if standing and self._stopping:
            self._finish(ABORTED, self._stopping)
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
        state = run.trajectory.states[-1]
        try:
            if run.runs_unattended:
                state = self._robot.joints.state(self.request.names, self._clock())
            pace = float(abs(run.trajectory.states[:, 1]).max())
            self._play(self.request.plan(state, pace), None)
        except InputError as error:
            self._finish(ABORTED, Reason("plan_refused", f"cannot repeat: {error}"))

    def _play(self, plan: Plan, rest: Pose | None) -> None:
        if rest is not None:
            self._view = CartesianView(self.request.fitted, rest)
        self._plan, self._stopping, self._paused, self._jumped = plan, NO_REASON, False, None
        self._outputs.latch(plan, self._view)
        self._run, self._busy = self._robot.playback(plan, self._clock), True
        self._reporter.started(plan)

    def _finish(self, state: str, reason: Reason) -> None:
        run, self._run, self._stopping, self._paused = self._run, None, NO_REASON, False
        try:
            if run is not None:
                last = run.trajectory.end if state == SUCCEEDED else run.elapsed
                position = run.trajectory.at(last)[0]
                self._outputs.stream(at_rest(position), run.plan.phase(last), run.now)
        finally:
            self._reporter.ended(state, reason)
