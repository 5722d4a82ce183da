"""The strategy for occupancy maps: a job plans courses off the tick, and a driver follows them."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixprim_ros.cover.on_map import background_work as work
from mixprim_ros.cover.on_map.coverage_store import TimeSpent
from mixprim_ros.cover.on_map.covered import Covered
from mixprim_ros.cover.on_map.driver import Driver
from mixprim_ros.cover.on_map.jobs.home import ReturnHome
from mixprim_ros.cover.on_map.jobs.job import Job, Plan, Planner, Situation
from mixprim_ros.cover.on_map.jobs.table import JOBS
from mixprim_ros.cover.on_map.map_processing import Survey, time_picture
from mixprim_ros.cover.on_map.progress import Progress
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.searching.belief import Belief
from mixprim_ros.cover.strategy import OWN, Ending, World
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import STOP, Command
from mixprim_ros.robot.state import BaseState, Route
from mixprim_ros.util.reason import Reason
from mixprim_ros.util.types import Array, Vector

_RETRY = 1.0  # s between plans that find nowhere to go
_INTRODUCTIONS = 0.5  # s in which teammates hear that this robot works too
_LEAD = 2.0  # of the time that planning took lately: so early the next course is asked for
_LEAP = 1.0  # m: a SLAM that corrects so much at once may have taken one room for another
_ENCLOSED = Reason("enclosed", "obstacles block every way to the target")
_TOUCHING = Reason("not_in_free_space", "the robot overlaps a wall, an unknown or a keep-out area")


class _Request(NamedTuple):
    """The plan that is being made: for which job, in which situation, and if it is a detour."""

    job: Job
    situation: Situation
    detour: bool


class _Schedule:
    """When to ask for the next course.

    Attributes:
        latency: About how long (s) a plan takes.
        pause: The time (s) for which a robot without a course still waits before it asks.
        exhausted: Whether nothing was found to follow the present course.
        nowhere: Whether the last plan found nowhere to go.
    """

    def __init__(self, pause: float) -> None:
        self.latency, self.pause = 0.0, pause
        self.exhausted = self.nowhere = False

    def note(self, plan: Plan, took: float, ahead: bool) -> None:
        """Take note of a plan that `took` so long (s), and was made `ahead` of a course's end."""
        course = plan.course
        short = course is None or course.distances[-1] + course.rests[-1] < 0.2
        self.latency = max(took, 0.7 * self.latency)
        self.exhausted, self.nowhere = short, short and not ahead
        self.pause = _RETRY if self.nowhere else 0.0


class MapStrategy:
    """Does the job that `World.job` names, on all of a map that the robot can reach."""

    def __init__(self, parameters: ControllerParameters) -> None:
        self.signature = f"a map, {parameters.num_basis} cosines per axis"
        self.share_period = 2.0
        self.outdated = self.resting = False
        self.route: Route | None = None
        self.course: Array | None = None
        self.belief = Belief(parameters.search.detection_rate)
        self._parameters = parameters
        self._spent, self._covered = TimeSpent(parameters.num_basis), Covered()
        self._driver = Driver(parameters)
        self._survey: Survey | None = None
        self._world: World | None = None  # that of the survey
        self._asked: World | None = None  # that of the running work
        self._request: _Request | None = None
        self._state: BaseState | None = None
        self._home: Array | None = None
        self._done: int | None = None  # the pass in which the last job succeeded
        self._begin(parameters.job)

    def preparation(self, world: World) -> Callable[[], Plan | work.Surveyed]:
        last, known, self._asked = self._world, self._survey, world
        if last is None or last.job != world.job:
            last = known = None
        same_map = last is not None and world.map is last.map and world.keepout is last.keepout
        same_map = same_map and last is not None and world.scanned is last.scanned
        surveyor = JOBS[world.job].surveyor(self._parameters, world, known, same_map)
        same_task = last is not None and world.zone == last.zone and world.target is last.target
        if known and same_map and same_task and self._state and self.outdated:
            return self._planning(world, known, self._state, surveyor)
        follower = self._driver.follower
        return functools.partial(
            work.survey_world, surveyor, follower.ahead() if follower else None
        )

    def adopt(self, prepared: Plan | work.Surveyed) -> None:
        request, self._request = self._request, None
        if isinstance(prepared, work.Surveyed):
            self._adopt_survey(prepared)
        elif request is not None and request.job is self._job and self._ending is None:
            self._adopt_plan(prepared, request)
            self.outdated = False

    def restart(self) -> None:
        if self._done is not None:
            if self._covered.number == self._done:  # else a teammate has begun the next already
                self._covered.clear(self._done + 1)
            self._home = self._done = None
        self._begin(self._world.job if self._world else self._parameters.job)

    def record(self, position: Vector, dt: float) -> None:
        self._spent.record(position[0], position[1], dt)

    def steer(self, state: BaseState) -> Command | Reason | Ending:
        self._note_a_leap(state)
        self._state, (x, y, _) = state, state.position
        driver, terrain = self._driver, self._surveyed().terrain
        self.resting = False
        if terrain.overlaps(x, y):
            driver.abandon()
            self.outdated = True
            return _TOUCHING
        if self._home is None:
            self._home = np.array([x, y])
        if self._job.covers:
            obstacles = driver.obstacles.near(x, y, self._parameters.robot.sensor_radius)
            self._covered.look(x, y, obstacles, state.margin)
            self._job.look(state, obstacles)
        self._job.watch(state, driver.metres_left)
        if self._ending is None and (ending := self._job.ending()):
            self._end(ending)
        command = driver.steer(state, terrain)
        self.resting = driver.resting or (self._job.resting and driver.follower is None)
        if self._ending is not None:
            if state.command != STOP:
                return command
            self._done = self._covered.number if self._ending.state == "succeeded" else None
            return self._ending
        reason = self._ask_for_a_course(state)
        return reason if reason and state.command == STOP else command

    def guard(self, state: BaseState, wanted: Command) -> Command:
        return self._driver.guard(state, wanted, self._surveyed().terrain)

    def avoid(self, state: BaseState, direction: Vector) -> None:
        x, y, _ = state.position
        self._driver.obstacles.bump(x, y, math.atan2(direction[1], direction[0]), state.time)
        self._driver.abandon()

    def plan(self, state: BaseState) -> None:
        if self._parameters.team.name:  # to have a route is to take a share of the work
            goal, signal = self._job.goal, self._job.signal
            points = np.array([[*state.position[:2], signal]])
            points = points if goal is None else np.vstack([points, [*goal, signal]])
            self.route = Route(state.time + np.arange(len(points)), points)

    def sense(self, points: Array, time: float) -> None:
        self._driver.obstacles.sense(points, self._surveyed().terrain.clearance)

    def metric(self) -> float | None:
        region, coefficients = self._surveyed().region, self._spent.coefficients()
        if coefficients is None:
            return None
        return region.basis.metric(coefficients, region.coefficients)

    def status_values(self) -> dict[str, float]:
        values = self._job.status_values()
        if self._ending and self._ending.state == "succeeded":
            values = values | {"progress": 1.0}
        if not self._job.covers:
            return values
        cut_off = self._surveyed().floor.unreachable_area
        return values | {"covered": self._covered.share, "unreachable_area": cut_off}

    def pictures(self) -> tuple[Grid, Grid]:
        survey, speed = self._surveyed(), self._parameters.robot.max_speed
        return survey.picture, time_picture(self._spent.overview(), survey.region, speed)

    def export(self, source: int) -> Array:
        time = self._spent.export(None if source == OWN else source)
        return np.concatenate([time, self.belief.export(source)])

    def merge(self, source: int, share: Array) -> None:
        self._spent.merge(None if source == OWN else source, share[: self._spent.size])
        self.belief.merge(source, share[self._spent.size :])

    def news(self, size: int) -> bytes:
        return self._covered.news(size)

    def hear_news(self, data: bytes) -> None:
        self._covered.merge(data)

    def progress(self) -> bytes:
        job = self._world.job if self._world else self._parameters.job
        done = self._done == self._covered.number
        return Progress(job, done, self._home, self._covered.export()).pack()

    def resume(self, progress: bytes) -> None:
        job, done, home, covered = Progress.unpack(progress)
        if job == self._parameters.job:
            self._covered.merge(covered)
            self._home, self._done = home, self._covered.number if done else None
            self.restart()

    def drop(self, source: int) -> None:
        self._spent.drop(None if source == OWN else source)
        self.belief.drop(source)
        if source == OWN:
            self._covered.clear(0)
            self._done = None
            self._begin(self._world.job if self._world else self._parameters.job)

    def fade(self, factor: float) -> None:
        self._spent.fade(factor)

    def _surveyed(self) -> Survey:
        assert self._survey is not None, "the controller waits for the first survey"
        return self._survey

    def _begin(self, job: str) -> None:
        """Begin a job from where the robot is. What is covered stays."""
        self._job = JOBS[job](self._parameters, self._spent, self._covered)
        self._job.belief = self.belief
        self.belief.place(None)
        self._schedule = _Schedule(_INTRODUCTIONS if self._parameters.team.name else 0.0)
        self._ending: Ending | None = None
        self._before: BaseState | None = None  # on the job's last tick
        self._leap = 0.0
        self.outdated, self.course = False, None
        self._driver.follow(None)
        if self._survey is not None:
            self._job.resurvey(self._survey, new_target=True)

    def _note_a_leap(self, state: BaseState) -> None:
        """Keep the job's longest step that the robot cannot have driven, as at a loop closure."""
        before, self._before = self._before or state, state
        step = math.dist(before.position, state.position)
        driven = self._parameters.robot.max_speed * (state.time - before.time)
        if step > max(_LEAP, 2.0 * driven, self._leap):
            self._leap = step

    def _ask_for_a_course(self, state: BaseState) -> Reason | None:
        """Set `outdated` if it is time to plan. Return why the robot waits, if not for that."""
        driver, schedule, job = self._driver, self._schedule, self._job
        if self.outdated:
            return None
        if (follower := driver.follower) is not None:
            speed = self._parameters.robot.max_speed
            planning = schedule.latency * (1.0 if job.outdated else job.foresight)
            lead = driver.reach(state) + _LEAD * planning * speed
            if job.outdated:
                driver.cut_short(lead)
                self.outdated = True
            elif driver.metres_left < lead and not schedule.exhausted:
                resting = follower.course.rests[follower.index :].any()
                self.outdated = not resting and not job.waits_for(state)
            return None
        if driver.abandoned is None and (reason := job.waits_for(state)):
            schedule.pause = _INTRODUCTIONS
            return reason
        schedule.pause -= state.dt
        self.outdated = schedule.pause < 0.0
        hindered = len(driver.obstacles.occupied(state.time)) > 0
        return _ENCLOSED if schedule.nowhere and hindered else None

    def _planning(
        self, world: World, known: Survey, state: BaseState, surveyor: Callable[[], Survey]
    ) -> Callable[[], Plan | work.Surveyed]:
        driver, job, robot = self._driver, self._job, self._parameters.robot
        ahead, rest = driver.rest(), driver.abandoned
        start, heading = work.start_of(world, np.array(state.position[:2]), state.margin), state.yaw
        if ahead is not None:
            start, heading = ahead.points[-1], ahead.headings.item(-2)
        keepaways = driver.keepaways(state, known.terrain, job.wary and rest is None)
        situation = Situation(state, known, ahead, heading, len(keepaways[0].points) > 0)
        planner: Planner
        if rest is not None and rest.exact and not job.outdated:
            planner = functools.partial(work.plan_detour, rest, robot, bool(state.teammates))
            self._request = _Request(job, situation, detour=True)
        else:
            planner, job.outdated = job.planner(situation), False
            self._request, driver.abandoned = _Request(job, situation, detour=False), None
        return functools.partial(
            work.plan_course, robot, surveyor, known, start, keepaways, planner
        )

    def _adopt_survey(self, surveyed: work.Surveyed) -> None:
        last, world, survey = self._world, self._asked, surveyed.survey
        assert world is not None
        if self._survey is None or survey.floor is not self._survey.floor:
            self._spent.place(survey.region.density, survey.region.basis)
            self._covered.place(survey.floor)
        self._world, self._survey, self._driver.clear = world, survey, surveyed.clear
        if last is not None and world.job != last.job:
            self._covered.clear(self._covered.number + 1)
        if last is None or (world.job, world.zone) != (last.job, last.zone):
            self._begin(world.job)
        else:
            self._job.resurvey(survey, new_target=world.target is not last.target)

    def _adopt_plan(self, plan: Plan, request: _Request) -> None:
        driver, situation, job = self._driver, request.situation, self._job
        assert self._state is not None
        ahead = situation.ahead is not None
        if driver.abandoned is not None and not request.detour:
            return  # it begins at the end of a course that was given up meanwhile
        self._schedule.note(plan, self._state.time - situation.state.time, ahead)
        ending = None if request.detour else job.adopt(plan, situation)
        if ending is not None:
            self._end(ending)
        elif not ahead:
            driver.follow(plan.course)
        elif plan.course is not None:
            driver.extend(plan.course)
        self.course = driver.follower.course.points if driver.follower else None

    def _end(self, ending: Ending) -> None:
        """Brake, and then end the job or go home."""
        self._driver.follow(None)
        self.outdated, self.course, job = False, None, self._job
        homeward = self._parameters.finish.return_home and not isinstance(job, ReturnHome)
        if homeward and self._home is not None:
            self._job, self._schedule = ReturnHome(job, self._home, ending), _Schedule(0.0)
            return
        if self._leap:
            doubt = f"The pose jumped by {self._leap:.1f} m on the way, so check the map"
            ending = Ending(ending.state, Reason(ending.reason.code, f"{ending.reason}. {doubt}"))
        self._ending = ending
