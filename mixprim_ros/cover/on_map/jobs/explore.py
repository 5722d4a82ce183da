"""`job: explore`: drive so that a SLAM's map grows, until no frontier is left."""

import functools
import math
import statistics
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixprim_ros.cover.on_map.coverage_store import TimeSpent
from mixprim_ros.cover.on_map.covered import Covered
from mixprim_ros.cover.on_map.explore.goals import (
    NEAR,
    Choice,
    Outlook,
    Request,
    choose_goal,
    stroll,
)
from mixprim_ros.cover.on_map.explore.growing_map import survey_growth
from mixprim_ros.cover.on_map.explore.remains import Remains, blocked, remains
from mixprim_ros.cover.on_map.jobs.job import Job, Plan, Planner, Situation
from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.smooth_course import onward_course
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.strategy import Ending, World
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array

Chooser = Callable[[Outlook, Router, Request], Choice]

_SETTLING = 6.0  # s for which the last map is waited at least. slam_toolbox sends one in 5 s
_LONGEST_WAIT = 30.0  # s
_NOTABLE = 0.1  # m² by which a map must change to be news
_PATIENCE = 20.0  # s that a way may take, beyond three times what it should
_YOUNG = 10.0  # m² of a map whose frontiers may only lack scans: a SLAM wants several of a place
_STROLLS = 3  # in a row that add nothing to such a map
_CUT = 0.3  # m
_CRUMB = 0.15  # m between the points of the trail
_AWAITED = Reason("map_awaited", "waiting for the map to show what the robot sees")
_HIDDEN = Reason("obstacle", "obstacles block the way to a frontier: it waits, and looks again")


class _Note(NamedTuple):
    """What a plan found: its goal and the unknown area (m²) in view.

    Without a goal: whether obstacles `bar` part of the map, and perhaps what `remains`.
    A robot that is `strolling` heads for no frontier, but gives its SLAM a scan from a new place.
    """

    goal: Array | None
    area: float
    bar: bool = False
    remains: Remains | None = None
    strolling: bool = False


class ExploreJob(Job):
    """Heads for the best view of the unknown, and chooses again whenever the map has grown."""

    covers = False
    chooser: Chooser = staticmethod(choose_goal)

    def __init__(self, parameters: ControllerParameters, spent: TimeSpent, covered: Covered):
        super().__init__(parameters, spent, covered)
        self._survey: Survey  # the strategy hands it over before the first tick
        self._given_up, self._glanced = np.empty((0, 2)), np.empty((0, 2))
        self._trail: dict[tuple[int, int], tuple[float, ...]] = {}
        self._values = {"progress": 0.0}
        self._planned_area = self._best_area = 0.0
        self._now, self._mapped = 0.0, -math.inf  # s
        self._intervals: deque[float] = deque(maxlen=5)  # s between maps
        self._patience = math.inf  # s until it gives up a goal that brings no news
        self._idle = self._awaiting = 0.0  # s without a course, and still to wait for a map
        self._driving = self._hidden = self._waited = False
        self._heading, self._strolls = 0.0, 0

    @classmethod
    def surveyor(
        cls, parameters: ControllerParameters, world: World, known: Survey | None, same_map: bool
    ) -> Callable[[], Survey]:
        return functools.partial(survey_growth, parameters, world, known)

    def planner(self, situation: Situation) -> Planner:
        self._planned_area = situation.survey.extra.frontiers.known_area
        routes = [mate.route.points for mate in situation.state.teammates if mate.route]
        teammates = np.reshape([route[[0, -1], :2] for route in routes], (-1, 2, 2))
        moving = situation.ahead is not None
        goal = self.goal if moving and self._driving else None
        request = Request(situation.heading, self._given_up, teammates, goal=goal)
        if self._planned_area < _YOUNG and self._strolls < _STROLLS and not moving:
            request = request._replace(strolled=np.array(list(self._trail.values())))
        settled = self._idle >= max(_SETTLING, self._map_delay())
        last = not moving and (settled or (self._waited and situation.hindered))
        trail = np.array(list(self._trail.values())) if last else None
        return functools.partial(_plan, self.parameters.robot, self.chooser, request, moving, trail)

    def adopt(self, plan: Plan, situation: Situation) -> Ending | None:
        note: _Note = plan.note
        self.goal, self._driving = note.goal, note.goal is not None
        self.resting = not self._driving and not note.bar  # it waits for a last map
        self._strolls += note.strolling
        known = self._planned_area
        share = known / (known + note.area)
        self._values["progress"] = min(max(self._values["progress"], share), 0.99)
        if plan.course is not None:
            self._heading, self._hidden = plan.course.headings.item(-2), False
            if self._patience == math.inf:
                seconds = plan.course.distances[-1] / self.parameters.robot.max_speed
                self._patience = _PATIENCE + 3.0 * seconds
        if note.bar and situation.ahead is None and not self._waited:
            self._hidden = self._waited = True
            self._awaiting = self.parameters.scan.memory
            return None
        if note.remains is None:
            return None
        self._values |= note.remains.values
        return note.remains.ending

    def watch(self, state: BaseState, metres_left: float) -> None:
        self._now, self._awaiting = state.time, self._awaiting - state.dt
        self._idle = 0.0 if metres_left else self._idle + state.dt
        for x, y, _ in (state.position, *(mate.position for mate in state.teammates)):
            self._trail.setdefault((round(x / _CRUMB), round(y / _CRUMB)), (x, y))
        if self.goal is None or not self._driving:
            return
        self._patience -= state.dt
        if self._patience < 0.0:
            self._give_up(self.goal, None)
            self.outdated, self._driving = True, False
        elif not metres_left and math.dist(state.position[:2], self.goal) < NEAR:
            self._give_up(self.goal, self._heading)
            self._awaiting, self._driving = self._map_delay(), False

    def resurvey(self, survey: Survey, new_target: bool) -> None:
        self._survey, area = survey, survey.extra.frontiers.known_area
        self._values["known_area"] = area
        if 0.0 < self._now - self._mapped < _LONGEST_WAIT:
            self._intervals.append(self._now - self._mapped)
        self._mapped = self._now
        if area > self._best_area + _NOTABLE:
            self._best_area, self._patience, self._idle, self._waited = area, math.inf, 0.0, False
            if self._strolls:
                self._given_up, self._glanced = np.empty((0, 2)), np.empty((0, 2))
                self._strolls = 0
        if new_target or abs(area - self._planned_area) > _NOTABLE:
            self.outdated, self._awaiting = True, self._awaiting * self._waited

    def waits_for(self, state: BaseState) -> Reason:
        if self._awaiting > 0.0:
            return _HIDDEN if self._hidden else _AWAITED
        return _AWAITED if self._driving and self._idle == 0.0 else NO_REASON

    def status_values(self) -> dict[str, float]:
        return self._values

    def _map_delay(self) -> float:
        """Return the time (s) after which the map should show what the robot sees now."""
        return 1.3 * statistics.median(self._intervals) if self._intervals else _SETTLING

    def _give_up(self, place: Array, heading: float | None) -> None:
        """Pass over the frontiers at a place from now on, if a newer map still has them.

        A lidar may not see all round. So those behind a robot with this `heading` get a second try.
        """
        frontiers, terrain = self._survey.extra.frontiers, self._survey.terrain
        reach = terrain.keep + NEAR + terrain.roadmap.spacing
        points = frontiers.points[frontiers.in_sight(place, reach)]
        again = (np.hypot(*(self._glanced - place).T) < NEAR).any()
        if again:
            points = frontiers.points[np.hypot(*(frontiers.points - place).T) <= reach]
        elif heading is not None:
            points = points[(points - place) @ [math.cos(heading), math.sin(heading)] >= 0.0]
        self._given_up = np.vstack([self._given_up, points])
        self._glanced, self._patience = np.vstack([self._glanced, place]), math.inf


def _plan(
    robot: RobotParameters,
    chooser: Chooser,
    request: Request,
    moving: bool,
    trail: Array | None,
    survey: Survey,
    router: Router,
) -> Plan:
    """Plan the way to the next goal. If there is none, and a `trail`, say what remains."""
    outlook = Outlook(survey, router, request.given_up)
    node, area = chooser(outlook, router, request)
    strolling = node is None and bool(outlook.tried.any())
    if strolling and request.strolled is not None:
        node = stroll(router, request.strolled)
    if node is None or router.start is None:
        left = None if trail is None else remains(outlook, survey, router, robot, trail)
        bar = router.hindered and bool(blocked(outlook, survey, router).any())
        return Plan(None, _Note(None, 0.0, bar, left))
    goal = router.roadmap.points[node]
    way = router.way(router.position, goal, (router.start, node), router.distances[node] + 1.0)
    course = onward_course(way, _CUT, router, robot, request.heading if moving else None)
    return Plan(course, _Note(goal, area, strolling=strolling))
