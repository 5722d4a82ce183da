"""Plan a few seconds ahead, within the robot's limits.

The plain law follows the slope of ε at one point, which only an ideal point can do. Here a
batch of velocity profiles is rolled out with the robot's own limits, and the one is kept that
leaves the least surplus Σ_k Λ_k r_k² along the way, given what teammates mean to do. The batch
holds the last plan, random changes to it and a few fixed manoeuvres, so plans improve steadily
and change smoothly.
"""

import math

import numpy as np

from mixprim_ros.cover.box.rollouts import DifferentialRollouts, HolonomicRollouts
from mixprim_ros.cover.ergodic.control_law import Law
from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis, row_products
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.safety.geofence import Geofence
from mixprim_ros.cover.safety.separation import least_distance
from mixprim_ros.geometry.pose import Command
from mixprim_ros.robot.drive_models import ZERO
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState, Route
from mixprim_ros.util.types import Array

_MOST_COEFFICIENTS = 2**11  # finer waves hardly count in ε, and a plan must fit between ticks
_STEPS = 8
_CHECKS = 4  # times along a plan at which the surplus counts
_KNOTS = 4  # of a random change
_CANDIDATES = 96
_BATCHES = 61  # of random changes, drawn once and used in turn
_HALF_WAVES = 2.7  # of the shortest wave, that a plan is long
_PLANS_PER_HORIZON = 12
_SHORTEST_HORIZON = 0.6  # s
_LONGEST_HORIZON = 8.0  # s, unless the robot needs more to brake or turn
_CREEPING = 0.1  # of the top speed
_WALL_GAP = 0.1  # of the shortest half wave, that plans keep from the fence
_TEAM_GAP = 0.1  # m that they keep beyond the separation

# Penalties, as shares of the range of the candidates' ergodic costs.
_ROUGHNESS = 0.002  # for a change of velocity by its whole range in one step
_SLOWNESS = 0.02  # for standing still
_FACING = 0.03  # for a robot that stands side-on to the plain law's direction
_WALL = 2.0  # for lying a half wave inside the fence
_TEAMMATE = 0.5  # for using up the gap to a teammate


def _horizon(robot: RobotParameters, speed: float, wave: float) -> float:
    """Return a time (s) in which the robot crosses a few waves, brakes, and turns round."""
    times = [
        min(_HALF_WAVES * wave / speed, _LONGEST_HORIZON),
        2.0 * speed / robot.max_acceleration,
    ]
    if robot.model == "differential":
        times.append(math.pi / robot.max_angular_speed)
        times.append(2.0 * math.sqrt(math.pi / robot.max_angular_acceleration))
    return max(*times, _SHORTEST_HORIZON)


class SamplingMpc:
    """A sampling predictive controller. The same inputs always give the same plans."""

    def __init__(self, parameters: ControllerParameters, basis: CosineBasis) -> None:
        robot, tick = parameters.robot, 1.0 / parameters.rate
        count = min(basis.num_basis, int(_MOST_COEFFICIENTS ** (1.0 / basis.dimension)))
        basis = CosineBasis(basis.lower, basis.upper, count)
        self._kept = (slice(count),) * basis.dimension
        longest = float(basis.sides.max())
        self._wave = longest / max(basis.num_basis - 1, 4)
        speed = min(robot.max_speed, math.sqrt(0.5 * robot.max_acceleration * longest))
        differential = robot.model == "differential"
        horizon = max(_horizon(robot, speed, self._wave), _STEPS * tick)
        self._step = step = horizon / _STEPS
        self._interval = min(horizon / _PLANS_PER_HORIZON, 0.5)
        self._tick, self._basis, self._differential = tick, basis, differential
        self._rollouts = (DifferentialRollouts if differential else HolonomicRollouts)(
            robot, basis.dimension, step, _STEPS
        )
        self._fence = Geofence(parameters.domain.lower, parameters.domain.upper)
        self._law, self._speed = Law(basis), speed
        self._parameters = parameters
        self._braking = robot.max_acceleration
        self._knots = step * np.arange(_STEPS + 1)
        self._middles = self._knots[1:] - 0.5 * step
        self._checks = np.linspace(0.0, 1.0, _CHECKS + 1)[1:]
        spans = np.clip(horizon * self._checks[:, None] - self._knots[:-1], 0.0, step) / horizon
        self._spans, self._horizon = spans.astype(np.float32), horizon
        self._weights = (basis.control_weights.ravel() / _CHECKS).astype(np.float32)
        self._frequencies = basis.frequencies[:, None, None, :].astype(np.float32)
        self._urgency = np.linspace(1.0, 0.3, _STEPS) / _STEPS
        self._haste = _SLOWNESS / speed * self._urgency
        self._changes = self._random_changes()
        self._batch = 0
        self._start = -math.inf
        self._profile = np.zeros((_STEPS + 1, len(self._rollouts.scales)))
        self._rows: list[list[float]] = self._profile.tolist()

    def due(self, state: BaseState) -> bool:
        """Say whether it is time for a new plan."""
        return not -1e-9 <= state.time + self._tick - self._start < self._interval - 1e-9

    def expired(self, state: BaseState) -> bool:
        """Say whether the plan is too old to follow, as at the start or after a stop."""
        return not -self._tick <= state.time - self._start <= 2.0 * (self._interval + self._tick)

    def command(self, state: BaseState) -> Command:
        """Return the velocity at the end of this tick, on a plan that has not expired."""
        at = (state.time + self._tick - self._start) / self._step
        index = int(at)
        share = at - index
        now = [a + share * (b - a) for a, b in zip(*self._rows[index : index + 2], strict=True)]
        if self._differential:
            return Command((now[0], 0.0, 0.0), (0.0, 0.0, now[1]))
        x, y, z = (*now, 0.0, 0.0)[:3]
        return Command((x, y, z), ZERO)

    def plan(self, state: BaseState, surplus: Array, target: Array, lead: float) -> Route:
        """Plan from `lead` seconds after now, given ∫ (φ − ŵ) dt and ŵ in units of 2^-D."""
        start, basis = state.time + lead, self._basis
        wanted = self._candidates(start - self._start)
        profiles, points, velocities = self._rollouts.run(state, wanted, lead)
        points -= basis.lower[:, None, None]
        routes = self._teammates_routes(state, start)
        costs, strength = self._ergodic_costs(points, self._background(surplus, target, routes))
        speeds = np.sqrt(np.einsum("dtn,dtn->tn", velocities, velocities))
        rests = points + velocities * (self._tick + speeds * (0.5 / self._braking))
        penalties = self._wall_costs(state, points, rests) - self._haste @ speeds
        if self._differential and state.command.linear[0] < _CREEPING * self._speed:
            penalties += self._facing_costs(state, profiles, surplus)
        if routes:
            penalties += self._teammate_costs(state, points, routes)
        jerks = np.diff(profiles, axis=0) / self._rollouts.scales[:, None]
        costs += strength * (penalties + _ROUGHNESS * np.einsum("tcn,tcn->n", jerks, jerks))
        best = int(costs.argmin())
        self._start, self._profile = start, profiles[:, :, best]
        self._rows = self._profile.tolist()
        return Route(start + self._middles, points[:, :, best].T + basis.lower)

    def _random_changes(self) -> Array:
        """Return smooth changes of all sizes: shape (batches, steps, controls, candidates)."""
        random, scales = np.random.default_rng(0), self._rollouts.scales
        at = np.linspace(0.0, _KNOTS - 1.0, _STEPS)
        hats = np.maximum(1.0 - np.abs(at[:, None] - np.arange(_KNOTS)), 0.0)
        draws = random.standard_normal((_BATCHES, _KNOTS, len(scales), _CANDIDATES))
        draws *= scales[:, None] * random.uniform(0.05, 0.75, (_BATCHES, 1, 1, _CANDIDATES))
        draws[..., 0] = 0.0
        changes: Array = np.einsum("tk,bkcn->btcn", hats, draws)
        return changes

    def _candidates(self, elapsed: float) -> Array:
        """Return the velocities to aim for, shape (steps, controls, candidates)."""
        self._batch = (self._batch + 1) % _BATCHES
        times = self._knots[1:] + min(abs(elapsed), self._horizon)
        last = np.array([np.interp(times, self._knots, each) for each in self._profile.T])
        wanted: Array = last.T[:, :, None] + self._changes[self._batch]
        manoeuvres = self._rollouts.manoeuvres
        wanted[:, :, -manoeuvres.shape[2] :] = manoeuvres
        return wanted

    def _teammates_routes(self, state: BaseState, start: float) -> list[tuple[Array, bool]]:
        """Return each teammate's points in the box, shape (D, steps), and whether it covers."""
        routes, times, basis = [], start + self._middles, self._basis
        for mate in state.teammates:
            if mate.route is not None and start < mate.route.times[-1]:
                axes = mate.route.points.T[: basis.dimension]
                points = np.array([np.interp(times, mate.route.times, each) for each in axes])
                routes.append((points - basis.lower[:, None], True))
            else:
                place = np.array(mate.rest[: basis.dimension]) - basis.lower
                routes.append((np.repeat(place[:, None], _STEPS, axis=1), False))
        return routes

    def _background(self, surplus: Array, target: Array, routes: list[tuple[Array, bool]]) -> Array:
        """Return the surplus without this robot's path, in horizons: shape (checks, K^D)."""
        covering = [points for points, covers in routes if covers]
        owed = np.outer((1 + len(covering)) * self._checks, target[self._kept])
        background: Array = surplus[self._kept].ravel() / self._horizon - owed
        if covering:
            background += self._visits(np.dstack(covering)).sum(axis=0)
        return background.astype(np.float32)

    def _visits(self, points: Array) -> Array:
        """Return ∫ φ dt up to each check, for paths of shape (D, steps, N): (N, checks, K^D)."""
        angles = points.transpose(0, 2, 1).astype(np.float32)[..., None] * self._frequencies
        *first, last = np.cos(angles, out=angles)
        count = len(last)
        if not first:
            return np.matmul(self._spans, last)
        weighted = row_products(first).transpose(0, 2, 1)[:, None] * self._spans[:, None, :]
        return np.matmul(weighted.reshape(count, -1, _STEPS), last).reshape(count, _CHECKS, -1)

    def _ergodic_costs(self, points: Array, background: Array) -> tuple[Array, float]:
        """Return each path's cost, and how much such costs differ, which scales the penalties."""
        visits = self._visits(points)
        visits *= visits + 2.0 * background  # ‖v + b‖² less ‖b‖², which may be far larger
        costs = (visits.reshape(-1, visits.shape[2]) @ self._weights).reshape(-1, _CHECKS)
        total = costs.sum(axis=1, dtype=float)
        return total, float(total.max() - total.min()) + 1e-9

    def _wall_costs(self, state: BaseState, points: Array, rests: Array) -> Array:
        """Return how deep each path, and the point where it could stop, reach into the fence."""
        sides = self._basis.sides
        unit = np.minimum(self._wave, 0.25 * sides)
        inner = 0.5 * sides - self._fence.margins(state.margin) - _WALL_GAP * unit
        middle = 0.5 * sides[:, None, None]
        reach = np.maximum(np.abs(rests - middle), np.abs(points - middle))
        depths = np.maximum(reach - inner[:, None, None], 0.0)
        costs: Array = self._urgency @ np.einsum("d,dtn->tn", _WALL / unit, depths)
        return costs

    def _facing_costs(self, state: BaseState, profiles: Array, surplus: Array) -> Array:
        """Return how far each path ends turned from the plain law's direction.

        Turning round on the spot pays off only after the horizon, so nothing else would start it.
        """
        self._law.move_to(state.position[:2])
        x, y = self._law.direction(surplus[self._kept], 1.0)
        bearing, (a, b, _) = math.atan2(y, x), state.position
        for mate in state.teammates:  # pass one that is in the way, as all others do
            ahead, left = mate.position[0] - a, mate.position[1] - b
            if (
                math.hypot(ahead, left) < least_distance(self._parameters, [mate]) + 2.0 * _TEAM_GAP
                and x * ahead + y * left > 0
            ):
                bearing = math.atan2(left, ahead) - 0.6 * math.pi
        error = state.yaw + state.swing - bearing
        errors = error + self._step * profiles[1:, 1].sum(axis=0)
        costs: Array = _FACING / (0.5 * np.pi) * np.abs((errors + np.pi) % math.tau - np.pi)
        return costs

    def _teammate_costs(
        self, state: BaseState, points: Array, routes: list[tuple[Array, bool]]
    ) -> Array:
        """Return how far each path comes inside the separation."""
        gaps = points - np.array([route for route, _ in routes])[..., None]
        distances = np.sqrt(np.einsum("mdtn,mdtn->mtn", gaps, gaps))
        wanted = least_distance(self._parameters, state.teammates) + _TEAM_GAP + 2.0 * state.margin
        depths = np.maximum(wanted - distances, 0.0).sum(axis=0)
        costs: Array = (_TEAMMATE / _TEAM_GAP * self._urgency) @ depths
        return costs
