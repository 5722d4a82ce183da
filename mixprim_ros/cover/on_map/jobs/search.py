"""`job: search`: take the target as a belief of where a thing is, and look where it is highest."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixprim_ros.cover.on_map.jobs.job import Job, Plan, Planner, Situation
from mixprim_ros.cover.on_map.map_processing import Survey, survey
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.search_field import Detector, Lookouts
from mixprim_ros.cover.on_map.smooth_course import onward_course, smooth_course
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.searching.rollouts import Outset, choose_way
from mixprim_ros.cover.searching.stations import Stations
from mixprim_ros.cover.searching.watch import Watch
from mixprim_ros.cover.strategy import Ending, World
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.types import Array

_CUT, _TIGHT_CUT = 0.2, 0.03  # of the sensor's radius, and m beside a wall: how far corners are cut
_ROOMY = 0.15  # m of spare room, with which a station need not be passed exactly
_STRIDE = 4  # points of the course ahead that count as one look
_THERE = 0.05  # m
_NEARER = 0.15  # m that a robot goes on towards what it just fails to see from a station
_HOPE = 0.5  # of their belief, that such cells count for after each try


class _Field(NamedTuple):
    """What searching adds to a survey."""

    lookouts: Lookouts
    stations: Stations


class _Note(NamedTuple):
    """Whether it is best to `stay`, and the cells that the robot `missed` from its station."""

    stay: bool = False
    missed: Array | None = None


class SearchJob(Job):
    """Drives the beginning of the best roll-out, and chooses again.

    Cells that stay out of sight where the plans count on seeing them lose worth, but keep their
    belief. Otherwise the robot would wait for them while the rest goes unsearched.
    """

    wary = True
    _hopes = np.empty(0)  # the share of each cell's belief that plans count on

    @classmethod
    def surveyor(
        cls, parameters: ControllerParameters, world: World, known: Survey | None, same_map: bool
    ) -> Callable[[], Survey]:
        return functools.partial(_survey, parameters, world, known if same_map else None)

    @functools.cached_property
    def _watch(self) -> Watch:
        return Watch(self.parameters, self.belief)

    def planner(self, situation: Situation) -> Planner:
        ahead, heading, passed = situation.ahead, None, np.empty((0, 3))
        if ahead is not None:
            seconds = np.gradient(ahead.distances) * _STRIDE / self.parameters.robot.max_speed
            heading, passed = situation.heading, np.column_stack([ahead.points, seconds])[::_STRIDE]
        routes = [mate.route.points for mate in situation.state.teammates if mate.route]
        teammates = np.reshape([route[-1, :2] for route in routes], (-1, 2))
        direction = np.array([math.cos(situation.heading), math.sin(situation.heading)])
        masses = self.belief.masses() * self._hopes
        outset = Outset(masses, 0, direction * (ahead is not None), passed, teammates)
        return functools.partial(_plan, self.parameters, outset, heading)

    def adopt(self, plan: Plan, situation: Situation) -> None:
        self.resting, missed = plan.note
        if missed is not None:
            self._hopes.flat[missed] *= _HOPE
        self.goal = None if plan.course is None else plan.course.points[-1]

    def look(self, state: BaseState, obstacles: Array) -> None:
        if seconds := self._watch.seconds_to_look(state):
            self.belief.look(seen := self._detector.view(state.position, obstacles), seconds)
            if len(obstacles):
                hidden = np.setdiff1d(self._detector.view(state.position), seen, True)
                self._hopes.flat[hidden] *= math.exp(-self.belief.rate * seconds)
            self._hopes.flat[seen] = 1.0

    def ending(self) -> Ending | None:
        return self._watch.ending()

    def resurvey(self, survey: Survey, new_target: bool) -> None:
        self._detector = survey.extra.lookouts.detector
        self._watch.place(survey.extra.stations)
        self.outdated |= new_target
        if new_target or self._hopes.shape != self._detector.cells.values.shape:
            self._hopes = np.ones(self._detector.cells.values.shape)

    def status_values(self) -> dict[str, float]:
        return self._watch.status_values()


def _survey(parameters: ControllerParameters, world: World, known: Survey | None) -> Survey:
    """Survey a world. `known` is a survey of the same map."""
    new = survey(parameters, world, None if known is None else known.terrain)
    if known is not None and known.part == new.part and np.array_equal(known.zone, new.zone):
        lookouts = known.extra.lookouts
    else:
        lookouts = Lookouts(new.floor, new.terrain.roadmap, new.part)
    return new._replace(extra=_Field(lookouts, lookouts.stations(world.target)))


def _plan(
    parameters: ControllerParameters,
    outset: Outset,
    heading: float | None,
    survey: Survey,
    router: Router,
) -> Plan:
    """Plan the next few metres."""
    (lookouts, stations), robot = survey.extra, parameters.robot
    ways = router.distances[lookouts.nodes]
    if router.start is None or ways.min() == np.inf:
        return Plan(None, _Note())
    outset = outset._replace(station=int(ways.argmin()))
    way = choose_way(stations, outset, robot, parameters.search.detection_rate, ways < np.inf)
    passed = ([] if way.journey is None else [way.journey]) + way.passed
    nodes = np.append(router.start, lookouts.nodes[passed or [outset.station]])
    points = np.vstack([router.position, router.roadmap.points[nodes[1:]]])
    if not passed and math.dist(*points) < _THERE:
        return _at_a_station(lookouts.detector, points[1], outset.masses, router, robot)
    points = _relaxed(points, router, robot.sensor_radius)
    corners = [points[:1]]
    for at, clear in enumerate(router.clear(points[:-1], points[1:]).tolist()):
        ends = points[at : at + 2]
        corners.append(
            (ends if clear else router.way(ends[0], ends[1], nodes[at : at + 2].tolist()))[1:]
        )
    line = np.vstack(corners)
    cuts = np.where(router.room(line) > _ROOMY, _CUT * robot.sensor_radius, _TIGHT_CUT)
    return Plan(onward_course(line, cuts, router, robot, heading), _Note())


def _at_a_station(
    detector: Detector, station: Array, masses: Array, router: Router, robot: RobotParameters
) -> Plan:
    """Stay, unless most of what the station sees is just out of sight from where the robot is."""
    seen = detector.view(router.position.tolist())
    missed = np.setdiff1d(detector.view(station.tolist()), seen, True)
    if masses.take(missed).sum() <= masses.take(seen).sum():
        return Plan(None, _Note(stay=True))
    likeliest = np.unravel_index(missed[masses.take(missed).argmax()], masses.shape)
    way = detector.cells.to_world(np.array(likeliest)) - station
    ends = np.linspace(station, station + _NEARER * way / max(np.hypot(*way), _NEARER), 16)
    clear = router.clear(np.broadcast_to(station, ends.shape), ends)
    line = np.array([router.position, station, ends[np.flatnonzero(clear).max(initial=0)]])
    return Plan(smooth_course(line, _TIGHT_CUT, router, robot), _Note(missed=missed))


def _relaxed(points: Array, router: Router, radius: float) -> Array:
    """Return the points without the zigzag of the stations, where there is room for that."""
    before, inner, after = points[:-2], points[1:-1], points[2:]
    moved = 0.5 * inner + 0.25 * (before + after)
    gentle = ((inner - before) * (after - inner)).sum(axis=1) > 0.0
    gentle &= (router.room(inner) > _ROOMY) & (np.hypot(*(moved - inner).T) < 0.3 * radius)
    gentle[gentle] = router.clear(inner[gentle], moved[gentle], 0.5 * _ROOMY)
    return np.vstack([points[0], np.where(gentle[:, None], moved, inner), points[-1]])
