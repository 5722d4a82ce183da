"""`job: cover`: spend time in proportion to the target, in rounds that never end."""

import functools

import numpy as np

from mixprim_ros.cover.on_map.coverage_store import TimeSpent
from mixprim_ros.cover.on_map.covered import Covered
from mixprim_ros.cover.on_map.jobs.job import Job, Plan, Planner, Situation
from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.round_planner import Request, plan_round
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState

_TEAM_SETTLING = 3.0  # s for which the team's size must differ before the work is divided anew
_GROWTH = 0.15  # the change of the target's area that is worth a new course
_BINDING = 3.0  # s that a course is followed at least, however often the target changes


class CoverJob(Job):
    """Plans each round from the time that every place is owed."""

    def __init__(self, parameters: ControllerParameters, spent: TimeSpent, covered: Covered):
        super().__init__(parameters, spent, covered)
        self._plans = self._team_size = 0
        self._transit = self._planned_area = 0.0
        self._superseded = False  # whether the course is for an older target, or another area
        self._driven = self._resized = 0.0  # s

    def planner(self, situation: Situation) -> Planner:
        teammates = _working(situation.state)
        self._plans, self._team_size = self._plans + 1, len(teammates)
        grids = self.spent.grids(situation.ahead)
        request = Request(grids, np.array(teammates), self._transit, self._plans)
        return functools.partial(_round, self.parameters.robot, request)

    def adopt(self, plan: Plan, situation: Situation) -> None:
        self._superseded, self._driven, self._resized = False, 0.0, 0.0
        self._transit = max(plan.note, 0.5 * self._transit)
        self._planned_area = situation.survey.region.area

    def watch(self, state: BaseState, metres_left: float) -> None:
        self._driven += state.dt
        resized = len(_working(state)) != self._team_size
        self._resized = self._resized + state.dt if resized else 0.0
        stale = self._superseded and self._driven >= _BINDING
        self.outdated = stale or self._resized > _TEAM_SETTLING

    def resurvey(self, survey: Survey, new_target: bool) -> None:
        same_area = abs(survey.region.area - self._planned_area) <= _GROWTH * self._planned_area
        self._transit *= not new_target
        self._superseded |= new_target or not same_area


def _working(state: BaseState) -> list[tuple[float, ...]]:
    return [mate.position[:2] for mate in state.teammates if mate.route is not None]


def _round(robot: RobotParameters, request: Request, survey: Survey, router: Router) -> Plan:
    return Plan(*plan_round(survey, router, robot, request))
