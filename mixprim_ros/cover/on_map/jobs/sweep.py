"""`job: sweep`: pass over the whole floor once, and end.

A member of a team signals the seconds that its course still takes, or that it asks for a share
of the work. On such a request all members divide what is left anew, from where they are.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from mixprim_ros.cover.on_map.coverage_store import TimeSpent
from mixprim_ros.cover.on_map.covered import Covered
from mixprim_ros.cover.on_map.jobs.job import Job, Plan, Planner, Situation
from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.smooth_course import smooth_course
from mixprim_ros.cover.on_map.sweep.planner import plan_sweep
from mixprim_ros.cover.on_map.sweep.shares import own_part
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.strategy import Ending
from mixprim_ros.geometry.polyline import lengths
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array

SPARE = 0.006  # of the floor: crumbs that may stay uncovered
_ENOUGH = 0.9  # of the floor: a sweep that obstacles end with less has failed
_WHOLE = 0.98  # of it: with less, the outcome names what is left
_DONE = 0.99  # of it: with less, a robot that is alone still drives one meagre course
_MEAGRE = 0.01  # m² for each metre of a course, and each robot that it keeps from ending
_TRIES = 2.0  # courses in a row that may cover next to nothing
_HEADWAY = 0.25  # of what a course was to cover, or of a large one 1 m², that counts as more
_NOTABLE = 0.1  # m²
_ASKING = -1.0  # a signal
_ASKING_TIME = 1.0  # s for which it is sent at least
_WORTH_DIVIDING = 25.0  # s that a teammate's course must still take once it gets there
_WINDING = 1.3  # of the straight line, that the way to a teammate is taken to be
_QUIET = 4.5  # s in which the record of a teammate that has finished arrives
_SAMPLE = 400  # cells
_TAKEN = 0.2  # of a course's area: once teammates have covered that, the work is divided anew
_TEAMMATES = Reason("teammates_working", "its own part is swept, and teammates finish theirs")
_HIDDEN = Reason("obstacle", "obstacles hide the rest of the floor: it waits, and looks again")


class _Task(NamedTuple):
    """The `area` (m²) that a course is to cover, a `sample` of it, and whether it is `meagre`."""

    area: float
    sample: Array
    meagre: bool


class _Thrift(NamedTuple):
    """How many `robots` wait for the end, and whether this one has `gleaned` crumbs already."""

    robots: int
    gleaned: bool


class SweepJob(Job):
    """Plans over what is not covered yet, until nothing is left that is worth the way."""

    tight = True

    def __init__(self, parameters: ControllerParameters, spent: TimeSpent, covered: Covered):
        super().__init__(parameters, spent, covered)
        self._speed = parameters.robot.max_speed
        self._fruitless, self._goal = 0.0, 0.0  # courses, and the covered area that ends them
        self._waited, self._until = False, 0.0  # for obstacles to go, and till when (s)
        self._hidden = False  # whether the last plan found only floor that obstacles hide
        self._hindered = False  # whether any plan had obstacles in its way
        self._asking = _ASKING_TIME  # s
        self._askers = math.inf  # teammates
        self._quiet = self._refused = math.inf  # s since a teammate worked, and since no share came
        self._shared = False  # whether the last plan was for a share
        self._gleaned = False  # whether the last course was a long way for a few crumbs
        self._task: _Task | None = None
        self._own_before, self._taken = 0.0, False  # m², and whether teammates did much of the task

    def planner(self, situation: Situation) -> Planner:
        mates = [place for place, _ in _signals(situation.state)]
        if self._refused < _WORTH_DIVIDING and self._quiet >= _QUIET:
            mates = []  # none of them has found work in its share
        self._shared, self._asking = bool(mates), _ASKING_TIME
        if self.outdated and not self._taken:  # it only answers a request
            self._asking = 0.0
        self._askers = sum(signal < 0.0 for _, signal in _signals(situation.state))
        if self.covered.area >= self._goal:
            self._fruitless, self._waited = 0.0, False
        left = self.covered.left() & (self._fruitless < _TRIES)
        ahead = None if situation.ahead is None else situation.ahead.points
        team = np.array([situation.state.position[:2], *mates])
        thrift = _Thrift(1 + len(situation.state.teammates), self._gleaned)
        robot, heading = self.parameters.robot, situation.heading
        return functools.partial(_plan, robot, left, ahead, team, heading, thrift)

    def adopt(self, plan: Plan, situation: Situation) -> Ending | None:
        self._hidden, self._hindered = False, self._hindered or situation.hindered
        if plan.course is not None:
            self._fruitless += 0.5 if situation.hindered or self._shared else 1.0
            self._goal = self.covered.area + min(_HEADWAY * plan.note.area, 1.0)
            self._refused, self.wary, self._gleaned = math.inf, True, plan.note.meagre
            self._task, self._own_before, self._taken = plan.note, self.covered.own_area, False
            return None
        complete = self.covered.share >= 1.0 - SPARE
        if (self._shared or self._quiet < _QUIET) and not complete:
            self._refused, self._quiet = 0.0, min(self._quiet, 0.5 * _QUIET)
            return None
        if situation.ahead is not None:
            return None
        self._hidden = situation.hindered and not self._waited and not complete
        if self._hidden:
            self._waited, self._goal = True, self.covered.area + _NOTABLE
            self._until = situation.state.time + self.parameters.scan.memory
            return None
        return self._ending(situation.survey)

    def watch(self, state: BaseState, metres_left: float) -> None:
        signals = [signal for _, signal in _signals(state)]
        askers = sum(signal < 0.0 for signal in signals)
        self.outdated |= askers > self._askers and metres_left > 0.0
        if signals and self._task and metres_left > _WORTH_DIVIDING * self._speed:
            done = self.covered.share_of(self._task.sample) * self._task.area
            if done - (self.covered.own_area - self._own_before) > _TAKEN * self._task.area:
                self._task, self._taken, self.outdated = None, True, True
        self._askers, self._asking = askers, self._asking - state.dt
        self._quiet = 0.0 if max(signals, default=0.0) > 0.0 else self._quiet + state.dt
        self._refused += state.dt
        seconds = metres_left / self._speed
        self.signal = seconds if seconds and self._asking <= 0.0 else _ASKING

    def resurvey(self, survey: Survey, new_target: bool) -> None:
        self._goal, self._task = min(self._goal, self.covered.area + 1.0), None

    def waits_for(self, state: BaseState) -> Reason:
        here, mates = state.position[:2], _signals(state)
        left = [signal - _WINDING * math.dist(here, at) / self._speed for at, signal in mates]
        longest = max(left, default=0.0)
        if self._quiet < _QUIET and min(longest, self._refused) < _WORTH_DIVIDING:
            return _TEAMMATES
        return _HIDDEN if self._hidden and state.time < self._until else NO_REASON

    def status_values(self) -> dict[str, float]:
        return {"progress": self.covered.share}

    def _ending(self, survey: Survey) -> Ending:
        floor, share = survey.floor, self.covered.share
        failed = self._fruitless >= _TRIES and (self._hindered or share < _ENOUGH)
        blocked, missed = self._waited or failed, floor.area - self.covered.area
        text = f"{share:.1%} of the floor is covered"
        if missed >= _NOTABLE and (self._waited or share < _WHOLE):
            text += f", and {missed:.1f} m² is " + ("blocked" if blocked else "too tight to enter")
        if floor.unreachable_area >= _NOTABLE:
            text += f". Beyond the floor, {floor.unreachable_area:.1f} m² of free space is cut off"
        if blocked and share < _ENOUGH:
            return Ending("aborted", Reason("floor_blocked", text))
        return Ending("succeeded", Reason("swept", text))


def _signals(state: BaseState) -> list[tuple[tuple[float, ...], float]]:
    """Return the (x, y) and the signal of each teammate that sweeps."""
    routes = [(mate.position[:2], mate.route.points) for mate in state.teammates if mate.route]
    return [(place, points.item(0, 2)) for place, points in routes if points.item(0, 2)]


def _plan(
    robot: RobotParameters,
    left: Array,
    ahead: Array | None,
    team: Array,
    heading: float,
    thrift: _Thrift,
    survey: Survey,
    router: Router,
) -> Plan:
    """Plan over the robot's part of what is `left` once the points `ahead` are driven."""
    floor = survey.floor
    if router.start is None or left.shape != floor.cells.values.shape:
        return Plan(None)
    if ahead is not None:
        left = left & ~floor.sight.seen_from(ahead, left)
    mine = own_part(floor, router, robot, left, team)
    spare = SPARE * floor.area * mine.sum() / max(int(left.sum()), 1)
    sweep = plan_sweep(floor, router, robot, mine, spare, heading)
    if sweep is None:
        return Plan(None)
    sample = sweep.cells[:: 1 + len(sweep.cells) // _SAMPLE]
    area = len(sweep.cells) * floor.cells.resolution**2
    metres, share = lengths(sweep.corners).sum(), 1.0 - left.sum() / floor.cells.values.sum()
    meagre = bool(area < thrift.robots * min(_MEAGRE * metres, 0.5 * SPARE * floor.area))
    if meagre and (thrift.gleaned or thrift.robots > 1 or share >= _DONE):
        return Plan(None)
    return Plan(
        smooth_course(sweep.corners, sweep.cuts, router, robot), _Task(area, sample, meagre)
    )
