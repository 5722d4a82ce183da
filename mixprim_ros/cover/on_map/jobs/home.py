"""The way home after a job, with `finish.return_home`."""

import functools
import math

import numpy as np

from mixprim_ros.cover.on_map.jobs.job import Job, Plan, Planner, Situation
from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.smooth_course import smooth_course
from mixprim_ros.cover.strategy import Ending
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.reason import Reason
from mixprim_ros.util.types import Array

_THERE = 0.1  # m from the nearest open place to home
_HOME = 0.3  # m from home that this place may be
_CUT = 0.3  # m


class ReturnHome(Job):
    """Drives to `home` after a job that has `ending`, and then ends as that did."""

    def __init__(self, job: Job, home: Array, ending: Ending) -> None:
        super().__init__(job.parameters, job.spent, job.covered)
        self.tight, self._job, self._home, self._ending = job.tight, job, home, ending
        self.covers, self._nearest, self._patience = job.covers, math.inf, 0.0

    def planner(self, situation: Situation) -> Planner:
        return functools.partial(_way_home, self.parameters.robot, self._home)

    def adopt(self, plan: Plan, situation: Situation) -> Ending | None:
        gap = math.dist(situation.state.position[:2], self._home)
        if gap < self._nearest - _HOME:
            self._nearest, self._patience = gap, 2.0 * self.parameters.scan.memory
        later = self._job.ending()  # a thing may be found on the way
        self._ending = later if later and later.reason.code == "found" else self._ending
        if plan.course is None and gap <= _HOME + _THERE + situation.state.margin:
            return self._ending
        if plan.course is not None:
            self._patience += plan.note if gap == self._nearest else 0.0
        if self._patience > 0.0:
            return None
        text = f"the way home is blocked, {gap:.1f} m from it: {self._ending.reason}"
        return Ending("aborted", Reason("home_blocked", text))

    def watch(self, state: BaseState, metres_left: float) -> None:
        self._patience -= state.dt

    def status_values(self) -> dict[str, float]:
        return self._job.status_values()


def _way_home(robot: RobotParameters, home: Array, _: Survey, router: Router) -> Plan:
    """Return the course home, and the time (s) that it may take."""
    way = router.way_to(home)
    if way is None or np.hypot(*(way[-1] - router.position)) < _THERE:
        return Plan(None)
    course = smooth_course(way, _CUT, router, robot)
    return Plan(course, 3.0 * course.distances[-1] / robot.max_speed)
