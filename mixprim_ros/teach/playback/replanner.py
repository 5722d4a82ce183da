"""Keep a plan in step with what is asked of it, and bend a run to each new one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from mixprim_ros.errors import InputError
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.request import PlanRequest
from mixprim_ros.teach.playback.cartesian_view import CartesianView
from mixprim_ros.teach.playback.execution import Playback
from mixprim_ros.teach.playback.lookout import FRAMES, OBSTACLES, SURROUNDINGS, Lookout
from mixprim_ros.teach.playback.planner import Change, Job, Planner
from mixprim_ros.teach.playback.reporting import Outputs, Reporter
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array

_SHORTEST_LEAD = 0.1  # s from a request to the bend, in which the new plan is made
_ATTEMPTS = 5  # plans for one change, if they come too late or the arm cannot get onto them
_READY = "the plan is ready"


@dataclass
class Motion:
    """What the robot does now.

    Attributes:
        brake: Stops the run, for a reason.
        posture: Returns where the robot is measured, in a request's dimensions, if that is known.
        run: What plays, or is being braked.
        stopping: Why the run is being braked.
        busy: Whether planning has kept the node from hearing the clock and the robot.
    """

    brake: Callable[[Reason], None]
    posture: Callable[[PlanRequest], Array | None]
    run: Playback | None = None
    stopping: Reason = NO_REASON
    busy: bool = False

    @property
    def going(self) -> Playback | None:
        """The run, unless it is being braked."""
        return None if self.stopping else self.run


class Replanner:
    """Adopts or refuses each change of a request.

    Attributes:
        request: The one in force.
        plan: The latched one.
        view: How that is shown as poses.
        planner: The changes that wait.
    """

    def __init__(
        self,
        request: PlanRequest,
        motion: Motion,
        lookout: Lookout,
        planner: Planner,
        outputs: Outputs,
        reporter: Reporter,
    ) -> None:
        self.request, self.planner, self.view = request, planner, CartesianView(request.fitted)
        self.plan: Plan | None = None
        self._motion, self._lookout = motion, lookout
        self._outputs, self._reporter = outputs, reporter
        self._lead = _SHORTEST_LEAD

    def adopt(self, request: PlanRequest, plan: Plan) -> None:
        """Put a request in force, and latch its plan."""
        self.request, self.plan = request, plan
        self._outputs.latch(plan, self.view)

    def tick(self, now: float, *, may_switch: bool) -> None:
        """Take up a plan that is ready, if a run `may_switch` to it, and begin the next."""
        job = self.planner.job
        if job is not None and job.result.done() and may_switch:
            self._collect(job)
        self._look_around(now)
        self._begin_planning()

    def show(self) -> None:
        """Latch the request's plan, or report why there is none."""
        self.request = self.here(self.request)
        try:
            self.change(self.request, _READY)
        except InputError as error:
            self._have_no_plan(error)

    def change(self, request: PlanRequest, news: str) -> None:
        """Plan for `request` before returning, and adopt it. A running motion bends to it.

        One that lacks an input is adopted with no plan.
        """
        request = request if self._motion.run is not None else self.here(request)
        if request.lacking:
            self.request = request
            self._have_no_plan(InputError(request.lacking))
        else:
            self.plan_now(Change("the change", lambda _: request, news))

    def ask(self, change: Change) -> None:
        """Plan `change` in the background. The status tells whether it was adopted or refused."""
        self.planner.add(change)
        self._begin_planning()

    def plan_now(self, change: Change) -> None:
        """Plan `change` before returning, or raise why there is no plan for it."""
        if self.planner.job is not None:
            self.planner.retry(self.planner.job.change)
        job = self._begin(change, wait=True)
        if error := job.result.exception():
            self.planner.job = None
            raise error
        if job.basis[1] is None:  # else the next tick does, with the robot's newest state
            self._collect(job)

    def finish_planning(self) -> None:
        """Wait until every change is adopted or refused."""
        while not self.planner.idle:
            if self.planner.job is not None:
                self._collect(self.planner.job)
            elif change := self.planner.take():
                self._begin(change, wait=True)

    def here(self, request: PlanRequest) -> PlanRequest:
        """Return a request in the present surroundings, and a tool's in the present posture."""
        request = self._lookout.updated(request)
        if not request.uses_tool:
            return request
        return replace(request, start=self._motion.posture(request))

    def _have_no_plan(self, error: InputError) -> None:
        self.plan = None
        self._reporter.no_plan(self.request.lacking or error)

    def _look_around(self, now: float) -> None:
        """Ask for the plans that moved frames and new obstacles need."""
        run, planner = self._motion.run, self.planner
        if run is None:
            if not planner.has(SURROUNDINGS) and self._lookout.is_outdated(self.request, now):
                planner.add(Change(SURROUNDINGS, self.here, _READY if self.plan is None else ""))
        elif run.begun and not self._motion.stopping:
            # What comes later than this is judged as the robot arrives.
            soonest = run.front + 1.5 * self._lead + run.plan.timing.window
            ends = {FRAMES: run.trajectory.end, OBSTACLES: run.plan.trajectory.end}
            for change in self._lookout.changes(self.request, run):
                if soonest >= ends[change.what]:
                    planner.discard(change.what)
                elif not planner.has(change.what):
                    planner.add(change)

    def _basis(self) -> tuple[PlanRequest, Plan | None]:
        run = self._motion.going
        return self.request, None if run is None else run.plan

    def _begin_planning(self) -> None:
        run = self._motion.run
        ready = run is None or (not self._motion.stopping and run.may_bend())
        if ready and self.planner.job is None and (change := self.planner.take()):
            self._begin(change, wait=False)

    def _begin(self, change: Change, *, wait: bool) -> Job:
        run, basis = self._motion.run, self._basis()
        front, behind = (0.0, 0.0) if run is None else (run.front, run.front - run.place)
        self._motion.busy |= wait
        return self.planner.begin(change, basis, front, self._lead, behind=behind, wait=wait)

    def _collect(self, job: Job) -> None:
        """Wait for a job's plan, and adopt it, try again or refuse it."""
        self.planner.job, change, basis = None, job.change, self._basis()
        of_the_run = change.edit is None or change.what in (FRAMES, OBSTACLES)
        if of_the_run and job.basis[1] is not basis[1]:
            return
        if change.what == SURROUNDINGS and job.basis != basis:
            return
        if job.basis != basis:
            self.planner.retry(change)
            return
        # An object that was just put away is no news about the motion that did so.
        quiet = change.what == SURROUNDINGS and self._reporter.has_outcome
        try:
            plan, origin = job.result.result()
        except InputError as error:
            if change.what == SURROUNDINGS:
                self.request, self.plan = job.request, None
                if not quiet:
                    self._have_no_plan(error)
            else:
                self._refuse(change, error)
            return
        if plan is basis[1]:
            self.request = job.request
            return
        try:
            if (run := self._motion.going) is not None:
                self._switch(run, job, plan, origin)
        except InputError as error:
            if change.attempts + 1 < _ATTEMPTS:
                self.planner.retry(change._replace(attempts=change.attempts + 1))
            else:
                self._refuse(change, error)
            return
        self.adopt(job.request, plan)
        if change.news and not (self._motion.stopping or quiet):
            self._reporter.planned(plan, change.news, playing=self._motion.run is not None)

    def _switch(self, run: Playback, job: Job, plan: Plan, origin: float) -> None:
        self._lead = max(_SHORTEST_LEAD, 1.5 * (run.front - job.began), 0.8 * self._lead)
        if run.front > job.leaves:
            raise InputError("planning takes too long to keep up with the motion")
        run.replace(plan, origin)

    def _refuse(self, change: Change, error: InputError) -> None:
        if change.brake_code and self._motion.run is not None:
            self._motion.brake(Reason(change.brake_code, f"{change.what} refused: {error}"))
        else:
            self._reporter.refuse(change.what, error)
