"""`job: search` in a box of one to three dimensions."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mixprim_ros.cover.ergodic.targets import GaussianTarget, Target
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.searching.belief import Belief, Prior, fingerprint
from mixprim_ros.cover.searching.rollouts import Outset, choose_way
from mixprim_ros.cover.searching.stations import SPACING, Stations
from mixprim_ros.cover.searching.watch import Watch
from mixprim_ros.cover.strategy import Ending
from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.robot.state import BaseState, Route
from mixprim_ros.util.types import Array

_CELLS = {1: 16, 2: 8, 3: 4}  # of the belief in the sensor's radius, by the box's dimension
_MOST_STATIONS = 30_000
_LEAD = 0.5  # of the sensor's radius: how far ahead on its course the robot aims
_NOTICE = 1.0  # s before the end of a course at which the next is asked for


class BoxDetector:
    """The belief's cells in a box, and which of them lie within the sensor's radius.

    Attributes:
        reach: That radius (m), or less if it spans the box.

    Raises:
        InputError: If the radius is too small for the box.
    """

    def __init__(self, parameters: ControllerParameters) -> None:
        self._radius = parameters.robot.sensor_radius
        self._lower, self._upper = (
            np.array(parameters.domain.lower),
            np.array(parameters.domain.upper),
        )
        sides = self._upper - self._lower
        self.reach = min(self._radius, 0.5 * float(sides.max()))
        if np.prod(np.ceil(sides / (SPACING * self.reach))) > _MOST_STATIONS:
            raise InputError(
                "the domain is too large to search with a robot.sensor_radius of "
                f"{self._radius:g} m. Make it smaller"
            )
        self._side = side = self.reach / _CELLS[len(sides)]
        self._axes = [
            np.minimum(low + side * (np.arange(math.ceil(size / side - 1e-6)) + 0.5), low + size)
            for low, size in zip(self._lower, sides, strict=True)
        ]
        counts = [len(axis) for axis in self._axes]
        self._shape = (counts[1], counts[0], *counts[2:]) if counts[1:] else (1, counts[0])
        self._indices = np.arange(math.prod(counts), dtype=np.int32).reshape(self._shape)
        self._indices = self._indices.swapaxes(0, 1).reshape(counts)  # by x, y and z

    def view(self, position: Sequence[float]) -> Array:
        """Return the flat indices of the cells within the radius of a position."""
        squares, window = np.zeros(()), []
        for axis, at in zip(self._axes, position, strict=False):
            window.append(slice(*axis.searchsorted([at - self._radius, at + self._radius])))
            squares = np.add.outer(squares, np.square(axis[window[-1]] - at))
        cells: Array = self._indices[tuple(window)][squares <= self._radius**2]
        return cells

    def prior(self, target: Target) -> Prior:
        """Return a target on the cells, or raise `InputError` if none of it lies there."""
        sampled, size = target, len(self._axes)
        if isinstance(target, GaussianTarget):  # a narrow one must not fall between the cells
            mixture, blur = target.mixture, self._side**2 / 12.0 * np.eye(size)
            sampled = GaussianTarget(
                GaussianMixture(mixture.weights, mixture.means, mixture.covariances + blur)
            )
        points = np.stack(np.meshgrid(*self._axes, indexing="ij"), axis=-1).reshape(-1, size)
        masses = np.zeros(self._shape)
        masses.put(self._indices, sampled.density(points))
        if not masses.sum() > 0.0:
            raise InputError("the target lies outside the domain: check its frame and its units")
        x, y = (*self._lower.tolist(), -0.5 * self._side)[:2]
        return Prior(Grid(masses / masses.sum(), self._side, (x, y, 0.0)), fingerprint(target))

    def stations(self, target: Target) -> Stations:
        """Return a lattice of stations for a target. It raises as `prior` does."""
        sides = self._upper - self._lower
        counts = np.ceil(sides / (SPACING * self.reach) - 1e-6).astype(int)
        places = np.indices(counts).reshape(len(counts), -1).T
        points = self._lower + (places + 0.5) * sides / counts
        steps = np.array(
            [at for at in itertools.product((-1, 0, 1), repeat=len(counts)) if any(at)]
        )
        ends = places[:, None] + steps
        starts, moves = np.nonzero(((ends >= 0) & (ends < counts)).all(axis=2))
        ends = np.ravel_multi_index(tuple(ends[starts, moves].T), counts)
        lengths = np.linalg.norm(points[ends] - points[starts], axis=1)
        links = sparse.csr_matrix((lengths, (starts, ends)), shape=(len(points), len(points)))
        views = [self.view(point) for point in points.tolist()]
        patch = max(round(0.5 * SPACING * _CELLS[len(counts)]), 2)
        return Stations(points, links, views, self.prior(target), patch, len(steps))


class Leg(NamedTuple):
    """The `points` (m) that a `search` is to pass next, shape (N, D). A repeated one is a rest."""

    search: int
    points: Array


class BoxSearch:
    """One run of a search. The robot follows a point that moves along the course before it.

    Attributes:
        course: The points that are left to pass, shape (N, D), once there are any.
        resting: Whether the course asks the robot to stay.
    """

    _numbers = itertools.count()

    def __init__(
        self, parameters: ControllerParameters, belief: Belief, stations: Stations
    ) -> None:
        self._parameters, self._belief, self._stations = parameters, belief, stations
        self._detector, self._number = BoxDetector(parameters), next(self._numbers)
        self.watch = Watch(parameters, belief)
        self.watch.place(stations)
        self.course: Array | None = None
        self.resting = False
        self._times, self._time = np.zeros(1), 0.0  # s along the course
        self._state: BaseState | None = None
        self._held = 0.0  # s for which the robot has not caught up

    @property
    def outdated(self) -> bool:
        """Whether it is time to plan."""
        return self._state is not None and self._times[-1] - self._time < _NOTICE

    def route(self, state: BaseState) -> Route | None:
        """Return where the robot heads for, for its teammates."""
        return None if self.course is None else Route(np.array([state.time]), self.course[-1:])

    def planner(self) -> Callable[[], Leg]:
        """Return the work of planning on from the end of the course."""
        assert self._state is not None
        size = self._parameters.dimension
        ahead = self._rest() if self.course is not None else np.array([self._state.position[:size]])
        way = ahead[-1] - ahead[max(len(ahead) - 2, 0)]
        seconds = np.diff(self._timed(ahead), prepend=0.0)
        routes = [mate.route.points for mate in self._state.teammates if mate.route]
        outset = Outset(
            self._belief.masses(),
            int(np.square(self._stations.points - ahead[-1]).sum(axis=1).argmin()),
            way / max(float(np.linalg.norm(way)), 1e-12),
            np.column_stack([ahead, seconds]),
            np.reshape([route[-1, :size] for route in routes], (-1, size)),
        )
        return functools.partial(_plan, self._parameters, self._stations, outset, self._number)

    def adopt(self, leg: Leg) -> None:
        """Add a plan to the course."""
        if leg.search == self._number and self._state is not None:
            here = [self._state.position[: self._parameters.dimension]]
            self.course = np.vstack([here if self.course is None else self._rest(), leg.points])
            self._times, self._time = self._timed(self.course), 0.0

    def give_way(self) -> None:
        """Give up the course, and plan anew from where the robot is."""
        self.course, self._times, self._time = None, np.zeros(1), 0.0

    def look(self, state: BaseState) -> Ending | None:
        """Take a tick, and say if the search has ended."""
        self._state = state
        if seconds := self.watch.seconds_to_look(state):
            self._belief.look(self._detector.view(state.position), seconds)
        return self.watch.ending()

    def aim(self, state: BaseState) -> tuple[list[float], float] | None:
        """Return the point to head for, and how far (m) beyond it the way leads on."""
        if self.course is None:
            return None
        robot, last = self._parameters.robot, self._at(self._time)
        lead = _LEAD * self._detector.reach + 2.0 * state.margin + math.hypot(*state.coast)
        lead = max(lead, 2.0 * robot.max_speed * state.dt)
        gap = math.dist(last, state.position[: len(last)])
        self._held = 0.0 if gap < lead else self._held + state.dt
        if self._held > _NOTICE + 8.0 * lead / robot.max_speed + math.pi / robot.max_angular_speed:
            self.give_way()  # to a teammate, or the fence
            self._held = 0.0
            return None
        self._time = min(
            self._time + min(max(lead - gap, 0.0) / robot.max_speed, 2.0 * state.dt),
            self._times[-1],
        )
        point = self._at(self._time)
        onward = self._at(self._time + 2.0 * lead / robot.max_speed)
        beyond = math.dist(onward, state.position[: len(last)]) - gap
        self.resting = gap < lead and point == last
        return point, max(beyond, 0.0)

    def _at(self, time: float) -> list[float]:
        assert self.course is not None
        return [float(np.interp(time, self._times, axis)) for axis in self.course.T]

    def _rest(self) -> Array:
        assert self.course is not None
        return np.vstack([self._at(self._time), self.course[self._times > self._time]])

    def _timed(self, points: Array) -> Array:
        seconds = np.linalg.norm(np.diff(points, axis=0), axis=1) / self._parameters.robot.max_speed
        return np.append(0.0, np.cumsum(np.where(seconds > 0.0, seconds, 2.0 * _NOTICE)))


def _plan(parameters: ControllerParameters, stations: Stations, outset: Outset, search: int) -> Leg:
    everywhere = np.ones(len(stations.points), dtype=bool)
    way = choose_way(
        stations, outset, parameters.robot, parameters.search.detection_rate, everywhere
    )
    passed = ([] if way.journey is None else [way.journey]) + way.passed
    return Leg(search, stations.points[passed or [outset.station] * 2])
