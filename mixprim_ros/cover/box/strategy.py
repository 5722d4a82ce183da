"""The strategy for a box with nothing in it."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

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
from mixprim_ros.cover.strategy import World
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import STOP, Command
from mixprim_ros.robot.drive_models import ZERO, braking_speed, make_drive
from mixprim_ros.robot.state import BaseState, Route
from mixprim_ros.util.types import Array, Vector

_POINT_SIZE = 0.06  # m: a wider target is covered, however coarse the basis
_POINT_SHARE = 1.0 / 8.0  # of the shortest half wave: the basis cannot see a narrower target
_ARRIVED = 0.005  # m
_PASSING_TIME = 0.2  # s: a base that cannot creep would pass a nearer point before it stops
_SHARE_BYTES = 100_000  # per second, which a large basis keeps to by sharing less often


class Aim(NamedTuple):
    """A target on a box.

    Attributes:
        coefficients: The ŵ_k.
        picture: Its density, for RViz.
        spread: About how wide (m) it is.
        point: Its place, if it is so narrow that the robot should just go there.
    """

    coefficients: Array
    picture: Grid
    spread: float
    point: Array | None


def prepare_aim(basis: CosineBasis, target: Target) -> Aim:
    """Return a target's `Aim` on a box, or raise `InputError`."""
    coefficients, spread, point = target.coefficients(basis), math.inf, None
    if isinstance(target, GaussianTarget):
        mean, covariance = target.mixture.moments()
        size = min(_POINT_SHARE * basis.sides.max() / (basis.num_basis - 1), _POINT_SIZE)
        spread = math.sqrt(np.trace(covariance))
        point = mean if np.all(np.diag(covariance) <= size**2) else None
    return Aim(coefficients, Canvas(basis).target(target, coefficients), spread, point)


class BoxStrategy:
    """Lowers the chapter's ε with the planner or the plain law, or goes to a point and rests."""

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
        self.export, self.merge = self._visits.export, self._visits.merge
        self.drop = self._visits.drop
        self._robot, self._period = robot, 1.0 / parameters.rate
        self._drive = make_drive(robot, self._period)
        self._fence = Geofence(domain.lower, domain.upper)
        self._canvas = Canvas(basis)
        self._law = Law(basis)
        self._planner = SamplingMpc(parameters, basis) if parameters.law == "planner" else None
        self._recovery = Recovery(basis, robot)
        self._aim: Aim
        self.resting = False

    def preparation(self, world: World) -> Callable[[], Aim]:
        return functools.partial(prepare_aim, self._basis, world.target)

    def adopt(self, prepared: Aim) -> None:
        self._aim, self.resting, self.route = prepared, False, None

    def restart(self) -> None:
        self.route = None

    def steer(self, state: BaseState) -> Command:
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

    def plan(self, state: BaseState) -> None:
        if self._aim.point is not None:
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
        return {}

    def pictures(self) -> tuple[Grid, Grid]:
        return self._aim.picture, self._canvas.series(self._visits.total())

    def news(self, size: int) -> bytes:
        return b""

    def hear_news(self, data: bytes) -> None:
        """Ignore it: a box has no floor."""

    def progress(self) -> bytes:
        return b""

    def resume(self, progress: bytes) -> None:
        """Ignore it: the shares hold all there is."""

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

    def _go_to(self, state: BaseState, goal: list[float]) -> Command:
        way, robot = _way(state, goal), self._robot
        distance = math.hypot(*way) + 1e-12
        speed = braking_speed(distance, 0.7 * robot.max_acceleration, max(2.0 * self._period, 0.3))
        if robot.model == "differential":  # or it would circle the goal
            speed = min(speed, 0.5 * robot.max_angular_speed * distance)
        return self._head(state, [each / distance for each in way], min(speed, robot.max_speed))

    def _head(self, state: BaseState, direction: list[float], speed: float) -> Command:
        """Return the command along a direction, which slides along the fence where it must."""
        x, y, z = (*(speed * each for each in direction), *ZERO)[:3]
        walls = self._fence.walls(state, math.inf)
        delay = state.lag + 2.0 * self._period
        velocity: Vector = slide(walls, (x, y, z), 0.6 * self._robot.max_acceleration, delay)
        return self._drive.head(state, velocity)


def _way(state: BaseState, goal: list[float]) -> list[float]:
    """Return the vector to a goal from where the commands sent so far will bring the robot."""
    return [to - at - on for to, at, on in zip(goal, state.position, state.coast, strict=False)]
