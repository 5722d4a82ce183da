"""`job: cover`: spend time in proportion to the target, in rounds that never end."""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixprim_ros.cover.on_map.coverage_store import TimeSpent
from mixprim_ros.cover.on_map.covered import Covered
from mixprim_ros.cover.on_map.jobs.job import Job, Plan, Planner, Situation
from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.patrol import Patrol, plan_patrol
from mixprim_ros.cover.on_map.round_planner import Request, plan_round, time_on
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.time_deficit import evened, imbalance, unswept
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.types import Array

_TEAM_SETTLING = 3.0  # s for which the team's size must differ before the work is divided anew
_GROWTH = 0.15  # the change of the target's area that is worth a new course
_BINDING = 3.0  # s that a course is followed at least, however often the target changes
_LARGEST_PATROL = 6000  # squares as wide as a pass
_DRAWING = 4.0  # times as long as another plan, that it takes to draw a patrol's loops
_BEHIND = 0.5  # sweeps of misplaced time, beyond a tenth of all, that are made up for first
_HEADWAY = 0.1  # sweeps of it that a round must make up for, or the patrol begins


class _Note(NamedTuple):
    """What one round leaves for the next.

    Attributes:
        transit: The time (s) that it loses between the target's parts.
        patrol: That of a uniform target, once it has begun.
        behind: The misplaced time (s) before the last round that was to make up for it. It is
            infinite after a change, and None before the first look at it.
        points: Some along its course.
        loopless: Whether the space has turned out too small for a patrol's loop.
    """

    transit: float = 0.0
    patrol: Patrol | None = None
    behind: float | None = None
    points: Array | None = None
    loopless: bool = False


class CoverJob(Job):
    """Plans each round from the time that every place is owed.

    A robot that is alone with a uniform target patrols, once it has been everywhere.
    """

    tight = True

    def __init__(self, parameters: ControllerParameters, spent: TimeSpent, covered: Covered):
        super().__init__(parameters, spent, covered)
        self._plans = self._team_size = 0
        self._note, self._planned_area = _Note(), 0.0
        self._superseded = False  # whether the course is for an older target, or another area
        self._driven = self._resized = 0.0  # s

    def planner(self, situation: Situation) -> Planner:
        teammates = _working(situation.state)
        self._plans, self._team_size = self._plans + 1, len(teammates)
        grids = self.spent.grids(situation.ahead)
        request = Request(grids, np.array(teammates), self._note.transit, self._plans)
        return functools.partial(_round, self.parameters.robot, request, self._note)

    def adopt(self, plan: Plan, situation: Situation) -> None:
        self._superseded, self._driven, self._resized = False, 0.0, 0.0
        self._note = plan.note._replace(transit=max(plan.note.transit, 0.5 * self._note.transit))
        if plan.course is not None:
            points = plan.course.points
            self._note = self._note._replace(points=np.vstack([points[:-1:4], points[-1]]))
        patrols = situation.survey.region.uniform and not self._team_size
        drawn = plan.note.patrol is not None and plan.note.patrol.outer is not None
        self.foresight = _DRAWING if patrols and not drawn else 1.0
        self._planned_area = situation.survey.region.area

    def watch(self, state: BaseState, metres_left: float) -> None:
        self._driven += state.dt
        resized = len(_working(state)) != self._team_size
        self._resized = self._resized + state.dt if resized else 0.0
        stale = self._superseded and self._driven >= _BINDING
        self.outdated = stale or self._resized > _TEAM_SETTLING

    def resurvey(self, survey: Survey, new_target: bool) -> None:
        same_area = abs(survey.region.area - self._planned_area) <= _GROWTH * self._planned_area
        if new_target or not same_area:
            transit = 0.0 if new_target else self._note.transit
            behind = math.inf if self._plans else None
            self._superseded, self._note = True, _Note(transit, None, behind)


def _working(state: BaseState) -> list[tuple[float, ...]]:
    return [mate.position[:2] for mate in state.teammates if mate.route is not None]


def _round(
    robot: RobotParameters, request: Request, last: _Note, survey: Survey, router: Router
) -> Plan:
    region, behind, loopless = survey.region, last.behind, last.loopless
    small = region.area <= _LARGEST_PATROL * (2.0 * region.reach) ** 2
    if region.uniform and small and not len(request.teammates) and router.start is not None:
        spent, ready = time_on(region, request.spent), last.patrol is not None
        if not ready and not unswept(region, spent):
            sweep = region.area / (2.0 * region.reach * robot.max_speed)
            coarse = replace(region.density, values=evened(region, spent))
            behind, request = imbalance(region, coarse.values), request._replace(spent=[coarse])
            if last.behind is None:
                ready = behind < _BEHIND * sweep + 0.1 * spent.sum()
            else:
                ready = not _HEADWAY * sweep < behind < last.behind - _HEADWAY * sweep
        if ready and not loopless:
            course, patrol = plan_patrol(survey, router, robot, last.patrol, spent, last.points)
            if patrol is not None:
                return Plan(course, _Note(patrol=patrol))
            loopless = True
        if ready:
            request = request._replace(spent=[replace(region.density, values=spent)])
    else:
        behind = None
    course, transit = plan_round(survey, router, robot, request)
    return Plan(course, _Note(transit, None, behind, loopless=loopless))
