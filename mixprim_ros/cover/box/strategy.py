"""The strategy for a box with nothing in it."""

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mixprim_ros.cover.box.coverage_store import Visits
from mixprim_ros.cover.box.display import Canvas
from mixprim_ros.cover.box.recovery import Recovery
from mixprim_ros.cover.box.sampling_mpc import SamplingMpc
from mixprim_ros.cover.ergodic.control_law import Law
from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.cover.ergodic.targets import GaussianTarget, Target
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.safety.geofence import Geofence, slide
from mixprim_ros.cover.safety.separation import REPORT_PERIOD
from mixprim_ros.cover.searching.belief import Belief
from mixprim_ros.cover.strategy import OWN, Ending, World
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import STOP, Command
from mixprim_ros.robot.drive_models import ZERO, braking_speed, make_drive
from mixprim_ros.robot.state import BaseState, Route
from mixprim_ros.util.types import Array, Vector

if TYPE_CHECKING:
    from mixprim_ros.cover.box.search import BoxSearch, Leg
    from mixprim_ros.cover.searching.stations import Stations

_POINT_SIZE = 0.06  # m: a wider target is covered, however coarse the basis
_POINT_SHARE = 1.0 / 8.0  # of the shortest half wave: the basis cannot see a narrower target
_ARRIVED = 0.005  # m
_PASSING_TIME = 0.2  # s: a base that cannot creep would pass a nearer point before it stops
_SHARE_BYTES = 100_000  # per second, which a large basis keeps to by sharing less often
_SEARCH_SHARING = 0.5  # s at least between two shares, with the record of a search


class Aim(NamedTuple):
    """A target on a box.

    Attributes:
        coefficients: The ŵ_k.
        picture: Its density, for RViz.
        spread: About how wide (m) it is.
        point: Its place, if it is so narrow that the robot should just go there.
        stations: What a search for it needs, if that is the job.
    """

    coefficients: Array
    picture: Grid
    spread: float
    point: Array | None
    stations: "Stations | None" = None


def prepare_aim(basis: CosineBasis, target: Target) -> Aim:
    """Return a target's `Aim` on a box, or raise `InputError`."""
    coefficients, spread, point = target.coefficients(basis), math.inf, None
    if isinstance(target, GaussianTarget):
        mean, covariance = target.mixture.moments()
        size = min(_POINT_SHARE * basis.sides.max() / (basis.num_basis - 1), _POINT_SIZE)
        spread = math.sqrt(np.trace(covariance))
        point = mean if np.all(np.diag(covariance) <= size**2) else None
    return Aim(coefficients, Canvas(basis).target(target, coefficients), spread, point)


def _prepare_search(parameters: ControllerParameters, basis: CosineBasis, target: Target) -> Aim:
    from mixprim_ros.cover.box.search import BoxDetector  # it loads much of SciPy

    return prepare_aim(basis, target)._replace(stations=BoxDetector(parameters).stations(target))


class BoxStrategy:
    """Lowers the metric ε with the planner or the plain law, goes to a point, or searches."""

    outdated = False
    course: Array | None = None

    def __init__(self, parameters: ControllerParameters) -> None:
        domain, robot = parameters.domain, parameters.robot
        self._basis = basis = CosineBasis(domain.lower, domain.upper, parameters.num_basis)
        corners = [[round(each, 6) + 0.0 for each in at] for at in (domain.lower, domain.upper)]
        self.signature = f"domain {corners[0]} to {corners[1]}, num_basis {basis.num_basis}"
        self.share_period = max(16 * math.prod(basis.shape) / _SHARE_BYTES, REPORT_PERIOD)
        self.route: Route | None = None
        self._visits = Visits(basis)
        self.record, self.fade = self._visits.record, self._visits.fade
        self.belief = Belief(parameters.search.detection_rate)
        self._parameters, self._usual_sharing = parameters, self.share_period
        self._search: BoxSearch | None = None
        self._worlds: list[World | None] = [
            None,
            None,
        ]  # the adopted one, and the last one asked for
        self._home: list[float] | None = None
        self._ending: Ending | None = None
        self._robot, self._period = robot, 1.0 / parameters.rate
        self._drive = make_drive(robot, self._period)
        self._fence = Geofence(domain.lower, domain.upper)
        self._canvas = Canvas(basis)
        self._law = Law(basis)
        self._planner = SamplingMpc(parameters, basis) if parameters.law == "planner" else None
        self._recovery = Recovery(basis, robot)
        self._aim: Aim
        self.resting = False

    def preparation(self, world: World) -> Callable[[], Any]:
        last, self._worlds[1] = self._worlds[0], world
        if world.job != "search":
            return functools.partial(prepare_aim, self._basis, world.target)
        if self._search and self.outdated and last and world.target is last.target:
            return self._search.planner()
        return functools.partial(_prepare_search, self._parameters, self._basis, world.target)

    def adopt(self, prepared: "Aim | Leg") -> None:
        if isinstance(prepared, Aim):
            self._aim, self.resting, self._worlds[0] = prepared, False, self._worlds[1]
            self._begin()
        elif self._search is not None and self._ending is None:
            self._search.adopt(prepared)
            self.outdated, self.course = False, _on_the_floor(self._search.course)

    def restart(self) -> None:
        self.route = self._home = None
        if self._search is not None:
            self._begin()

    def steer(self, state: BaseState) -> Command | Ending:
        if self._search is not None:
            return self._steer_search(state, self._search)
        if self._aim.point is not None:
            return self._track(state, self._aim.point)
        if (goal := self._recovery.goal) is not None:
            return self._go_to(state, goal)
        if self._planner is None:
            return self._follow_law(state)
        if self._planner.expired(state):
            self.route = self._planner.plan(state, *self._surplus(), 0.0)
        return self._planner.command(state)

    def guard(self, state: BaseState, wanted: Command) -> Command:
        return wanted

    def avoid(self, state: BaseState, direction: Vector) -> None:
        self._recovery.choose(state, self._surplus()[0], direction)
        self.route = None
        if self._search is not None:
            self._search.give_way()

    def plan(self, state: BaseState) -> None:
        if self._search is not None:
            self.route = self._search.route(state)
        if self._search is not None or self._aim.point is not None:
            return
        if self._recovery.stuck(state, self._aim.spread):
            self._recovery.choose(state, self._surplus()[0])
            self.route = None
        if self._planner and self._recovery.goal is None and self._planner.due(state):
            self.route = self._planner.plan(state, *self._surplus(), self._period)

    def sense(self, points: Array, time: float) -> None:
        """Do nothing: a box has no obstacles."""

    def metric(self) -> float | None:
        total, basis = self._visits.total(), self._basis
        if not total.flat[0] > 0.0:
            return None
        return basis.metric(total * (basis.scale / total.flat[0]), self._aim.coefficients)

    def status_values(self) -> dict[str, float]:
        values = self._search.watch.status_values() if self._search else {}
        succeeded = self._ending is not None and self._ending.state == "succeeded"
        return values | {"progress": 1.0} if succeeded else values

    def pictures(self) -> tuple[Grid, Grid]:
        return self._aim.picture, self._canvas.series(self._visits.total())

    def export(self, source: int) -> Array:
        return np.concatenate([self._visits.export(source), self.belief.export(source)])

    def merge(self, source: int, share: Array) -> None:
        size = math.prod(self._basis.shape)
        self._visits.merge(source, share[:size])
        self.belief.merge(source, share[size:])

    def drop(self, source: int) -> None:
        self._visits.drop(source)
        self.belief.drop(source)
        if source == OWN and self._search is not None:
            self._begin()

    def news(self, size: int) -> bytes:
        return b""

    def hear_news(self, data: bytes) -> None:
        """Ignore it: a box has no floor."""

    def progress(self) -> bytes:
        return b""

    def resume(self, progress: bytes) -> None:
        """Ignore it: the shares hold all there is."""

    def _begin(self) -> None:
        """Begin the job that the aim is for, from where the robot is."""
        self.route = self.course = self._search = self._ending = None
        self.outdated, self.share_period = False, self._usual_sharing
        self.belief.place(None)
        if self._aim.stations is not None:
            from mixprim_ros.cover.box.search import BoxSearch

            self._search = BoxSearch(self._parameters, self.belief, self._aim.stations)
            self.share_period = max(self.share_period, _SEARCH_SHARING)

    def _steer_search(self, state: BaseState, search: "BoxSearch") -> Command | Ending:
        self._home = self._home or list(state.position[: self._basis.dimension])
        if (ending := search.look(state)) or self._ending:
            found = ending is not None and ending.reason.code == "found"
            self._ending = ending = ending if found or not self._ending else self._ending
            self.outdated, self.course, homeward = False, None, self._parameters.finish.return_home
            command = self._track(state, np.array(self._home)) if homeward else STOP
            return ending if ending and command == state.command == STOP else command
        if (goal := self._recovery.goal) is not None:  # the way round something unseen
            if self._recovery.stuck(state, self._aim.spread):
                self._recovery.goal = None
            return self._go_to(state, goal)
        aim = search.aim(state)
        self.outdated, self.resting = search.outdated, search.resting
        return STOP if aim is None else self._go_to(state, *aim)

    def _surplus(self) -> tuple[Array, Array]:
        """Return ∫ (φ − ŵ) dt and ŵ, both in units of 2^-D."""
        total = self._visits.total() / self._basis.scale
        target = self._aim.coefficients / self._basis.scale
        return total - total.flat[0] * target, target

    def _follow_law(self, state: BaseState) -> Command:
        surplus, duration = self._surplus()[0], self._visits.total().flat[0] / self._basis.scale
        self._law.move_to(state.position[: self._basis.dimension])
        direction = self._law.direction(surplus.reshape(self._law.shape), duration)
        return self._head(state, direction, self._robot.max_speed)

    def _track(self, state: BaseState, point: Array) -> Command:
        margins = 1.5 * np.array(self._fence.margins(state.margin))
        goal = np.clip(point, self._basis.lower + margins, self._basis.upper - margins).tolist()
        near = min(_ARRIVED, 0.005 * self._basis.sides.min()) + 0.5 * state.margin
        near += _PASSING_TIME * state.dead_band[0]
        distance = math.hypot(*_way(state, goal))
        self.resting = distance <= (3.0 * near if self.resting else near)
        return STOP if self.resting else self._go_to(state, goal)

    def _go_to(self, state: BaseState, goal: list[float], beyond: float = 0.0) -> Command:
        """Return the command towards a goal, to stop there or so far (m) `beyond` it."""
        way, robot = _way(state, goal), self._robot
        distance, delay = math.hypot(*way) + 1e-12, max(2.0 * self._period, 0.3)
        speed = braking_speed(distance + beyond, 0.7 * robot.max_acceleration, delay)
        if robot.model == "differential":  # or it would circle the goal
            speed = min(speed, 0.5 * robot.max_angular_speed * (distance + beyond))
        return self._head(state, [each / distance for each in way], min(speed, robot.max_speed))

    def _head(self, state: BaseState, direction: list[float], speed: float) -> Command:
        """Return the command along a direction, which slides along the fence where it must."""
        x, y, z = (*(speed * each for each in direction), *ZERO)[:3]
        walls = self._fence.walls(state, math.inf)
        delay = state.lag + 2.0 * self._period
        velocity: Vector = slide(walls, (x, y, z), 0.6 * self._robot.max_acceleration, delay)
        return self._drive.head(state, velocity)


def _on_the_floor(points: Array | None) -> Array | None:
    """Return the (x, y) of points that have one to three numbers."""
    return None if points is None else np.pad(points, ((0, 0), (0, 1)))[:, :2]


def _way(state: BaseState, goal: list[float]) -> list[float]:
    """Return the vector to a goal from where the commands sent so far will bring the robot."""
    return [to - at - on for to, at, on in zip(goal, state.position, state.coast, strict=False)]
