"""The strategy for occupancy maps: it plans one round at a time off the tick, and follows it."""

import functools
import math
import random
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixprim_ros.cover.on_map.collision_check import CollisionCheck
from mixprim_ros.cover.on_map.coverage_store import TimeSpent
from mixprim_ros.cover.on_map.map_processing import Survey, picture, survey
from mixprim_ros.cover.on_map.pure_pursuit import PurePursuit
from mixprim_ros.cover.on_map.round_planner import Keepaway, Plan, Request, plan_course
from mixprim_ros.cover.on_map.scan_obstacles import Obstacles
from mixprim_ros.cover.on_map.speed_profile import BRAKING, STEP
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.safety.separation import least_distance
from mixprim_ros.cover.strategy import OWN, World
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import STOP, Command
from mixprim_ros.maps import raster
from mixprim_ros.maps.free_space import TRACKING_ROOM, Terrain
from mixprim_ros.robot.drive_models import braking_speed
from mixprim_ros.robot.state import BaseState, Route
from mixprim_ros.util.reason import Reason
from mixprim_ros.util.types import Array, Vector

_ASTRAY = 0.4  # m from its course, at which a robot plans anew
_PATIENCE = 3.0  # s without progress, after which it does
_RETRY = 1.0  # s between plans that find nowhere to go
_TEAM_SETTLING = 3.0  # s for which the team's size must differ before the work is divided anew
_INTRODUCTIONS = 0.25  # s in which teammates hear that this robot works too
_GROWTH = 0.15  # the change of the target's area that is worth a new course
_BINDING = 3.0  # s that a course is followed at least, however often the target changes
_DRIVE_PER_STAND = 3.0  # and longer by this many times the wait for it
_BERTH = 0.15  # m beyond the least distance, at which a course passes teammates
_BLOCKED = Reason("obstacle", "an obstacle is in the way")
_ENCLOSED = Reason("enclosed", "obstacles block every way to the target")
_TOUCHING = Reason("not_in_free_space", "the robot overlaps a wall, an unknown or a keep-out area")


class _Prepared(NamedTuple):
    """A job's result: a new survey and how far (m) along the course is clear on it, or a plan."""

    survey: Survey | None
    clear: float
    plan: Plan | None


class MapStrategy:
    """Spends a robot's time in proportion to the target, on all of a map that it can reach."""

    def __init__(self, parameters: ControllerParameters) -> None:
        self.signature = f"a map, {parameters.num_basis} cosines per axis"
        self.share_period = 2.0
        self.outdated = False
        self.route: Route | None = None
        self.course: Array | None = None
        self.resting = False
        self._parameters, self._robot = parameters, parameters.robot
        self._period = 1.0 / parameters.rate
        self._spent = TimeSpent(parameters.num_basis)
        self._collision_check = CollisionCheck(parameters.robot, self._period)
        self._obstacles = Obstacles(parameters.robot, parameters.scan.memory)
        self._survey: Survey | None = None
        self._world: World | None = None  # that of the survey
        self._asked: World | None = None  # that of the running job
        self._follower: PurePursuit | None = None
        self._state: BaseState | None = None
        self._plans = self._team_size = 0
        self._transit = self._planned_area = 0.0
        self._clear = math.inf  # m along the course, at which a newer map bars it
        self._superseded = False  # whether the course is for an older target, or another area
        self._binding = 0.0  # s for which it is followed even so
        self._idle = self._waited = self._resized = 0.0  # s
        self._pause = _INTRODUCTIONS if parameters.team.name else 0.0
        self._patience, self._hindered = _PATIENCE, False

    def preparation(self, world: World) -> Callable[[], _Prepared]:
        last, known, self._asked = self._world, self._survey, world
        if last is None or known is None:
            return functools.partial(_survey_job, self._parameters, world, None, None)
        same_map = world.map is last.map and world.keepout is last.keepout
        if same_map and world.target is last.target and self._state is not None:
            request = self._request(world, self._state)
            return functools.partial(_plan_job, self._parameters, world, known, request)
        terrain = known.terrain if same_map else None
        ahead = self._follower.ahead() if self._follower else None
        return functools.partial(_survey_job, self._parameters, world, terrain, ahead)

    def adopt(self, prepared: _Prepared) -> None:
        last, self._world = self._world, self._asked
        self.outdated = self.outdated and prepared.plan is None
        if prepared.survey is not None:
            self._survey, region = prepared.survey, prepared.survey.region
            self._spent.place(region.density, region.basis)
            same_target = bool(last and self._world and last.target is self._world.target)
            same_area = abs(region.area - self._planned_area) <= _GROWTH * self._planned_area
            self._transit *= same_target
            self._clear = prepared.clear
            self._superseded |= not (same_target and same_area)
        if prepared.plan is not None:
            self._begin(prepared.plan)

    def restart(self) -> None:
        self._follower = None

    def record(self, position: Vector, dt: float) -> None:
        self._spent.record(position[0], position[1], dt)

    def steer(self, state: BaseState) -> Command | Reason:
        self._state, (x, y, _) = state, state.position
        self.resting = False
        terrain, follower = self._surveyed().terrain, self._follower
        if terrain.overlaps(x, y):
            self._follower, self.outdated = None, True
            return _TOUCHING
        reach = self._collision_check.reach(state) + terrain.keep + _BERTH
        if follower is None or follower.travelled + reach >= self._clear:
            self._follower = None
            return self._stand_by(state)
        obstacles = self._obstacles.near(x, y, reach + terrain.keep)
        top_speed = self._speed_before(obstacles, follower, reach, state)
        if top_speed > 0.0:
            wanted = follower.steer(state, top_speed)
            self.resting = wanted == STOP
            command = self._collision_check.allow(state, wanted, terrain.clearance, obstacles)
        else:
            command = self._collision_check.brake(state)
        blocked = top_speed == 0.0 and command == STOP
        self._review(follower, state, blocked)
        return _BLOCKED if blocked else command

    def guard(self, state: BaseState, wanted: Command) -> Command:
        terrain, (x, y, _) = self._surveyed().terrain, state.position
        obstacles = self._obstacles.near(x, y, self._collision_check.reach(state) + terrain.keep)
        return self._collision_check.allow(state, wanted, terrain.clearance, obstacles)

    def avoid(self, state: BaseState, direction: Vector) -> None:
        x, y, _ = state.position
        self._obstacles.bump(x, y, math.atan2(direction[1], direction[0]), state.time)
        self._follower = None

    def plan(self, state: BaseState) -> None:
        if self._parameters.team.name:  # to have a route is to take a share of the work
            self.route = Route(np.array([state.time]), np.array([state.position[:2]]))

    def sense(self, points: Array, time: float) -> None:
        self._obstacles.sense(points, self._surveyed().terrain.clearance)

    def metric(self) -> float | None:
        region, coefficients = self._surveyed().region, self._spent.coefficients()
        if coefficients is None:
            return None
        return region.basis.metric(coefficients, region.coefficients)

    def status_values(self) -> dict[str, float]:
        return {}

    def pictures(self) -> tuple[Grid, Grid]:
        _, region, target = self._surveyed()
        spent = self._spent.overview()
        side, area = spent.resolution, spent.resolution**2
        blurred = raster.blurred(spent.values, 2 * round(region.reach / side) + 1)
        fair = float(blurred.sum()) * area / region.area
        one_pass = area / (2.0 * region.reach * self._robot.max_speed)
        return target, picture(replace(spent, values=blurred), 2.0 * max(fair, one_pass))

    def export(self, source: int) -> Array:
        return self._spent.export(None if source == OWN else source)

    def merge(self, source: int, share: Array) -> None:
        self._spent.merge(None if source == OWN else source, share)

    def drop(self, source: int) -> None:
        self._spent.drop(None if source == OWN else source)
        if source == OWN:
            self._follower, self._transit = None, 0.0

    def fade(self, factor: float) -> None:
        self._spent.fade(factor)

    def _surveyed(self) -> Survey:
        assert self._survey is not None, "the controller waits for the first job"
        return self._survey

    def _begin(self, plan: Plan) -> None:
        course = plan.course
        self._follower = course and PurePursuit(course, self._robot, self._period)
        self._clear, self._superseded = math.inf, False
        self._binding = _BINDING + _DRIVE_PER_STAND * self._idle
        self._transit = max(plan.transit, 0.5 * self._transit)
        self._planned_area = self._surveyed().region.area
        self._idle = self._waited = self._resized = 0.0
        short = course is None or course.distances[-1] + course.rests[-1] < 0.2
        self._pause = _RETRY if short else 0.0
        self._hindered &= short
        # Of two robots that block each other, one should give way first.
        place = self._state.position if self._state else ()
        self._patience = random.Random(repr(place)).uniform(0.5, 2.0)

    def _stand_by(self, state: BaseState) -> Command | Reason:
        """Brake, and ask for a course."""
        self._idle += state.dt
        self.outdated = self._idle >= self._pause
        standing = state.command == STOP
        if standing and self._pause == _RETRY and len(self._obstacles.occupied(state.time)):
            return _ENCLOSED
        return self._collision_check.brake(state)

    def _speed_before(
        self, obstacles: Array, follower: PurePursuit, reach: float, state: BaseState
    ) -> float:
        """Return the speed from which the robot stops gently where an obstacle bars its course."""
        if not len(obstacles):
            return math.inf
        points, distances = follower.ahead(reach)
        gaps = np.linalg.norm(points[:, None] - obstacles, axis=2).min(axis=1)
        barred = gaps < min(self._surveyed().terrain.keep, gaps[0] - 1e-3)
        if not barred.any():
            return math.inf
        free = distances[barred.argmax()] - follower.travelled - _BERTH - math.hypot(*state.coast)
        speed = braking_speed(free, BRAKING * self._robot.max_acceleration, 2.0 * self._period)
        return speed if free > 0.5 * STEP else 0.0

    def _review(self, follower: PurePursuit, state: BaseState, blocked: bool) -> None:
        """Give up the course if it is done or blocked, or no longer fits the robot or its team."""
        dt, (x, y, _) = state.dt, state.position
        self._binding -= dt
        resized = len(_working(state)) != self._team_size
        self._resized = self._resized + dt if resized else 0.0
        if blocked:
            self._waited += dt
            stuck = self._waited > self._parameters.scan.wait
        else:
            if not follower.stalled:  # only headway ends a wait: noise may make a block flicker
                self._waited = 0.0
            crowded = len(self._teammates_in_the_way(state).points) > 0
            stuck = follower.stalled > (self._patience if crowded else _PATIENCE)
        if stuck:
            self._obstacles.remember(x, y, state.time)
            self._hindered = True
        lost = follower.astray > _ASTRAY + self._collision_check.reach(state)
        stale = self._resized > _TEAM_SETTLING or (self._superseded and self._binding <= 0.0)
        if stuck or lost or stale or follower.finished:
            self._follower, self.outdated = None, not self._pause

    def _teammates_in_the_way(self, state: BaseState) -> Keepaway:
        least = least_distance(self._parameters, state.teammates)
        distance = least + 2.0 * state.margin + _BERTH
        places = [mate.position[:2] for mate in state.teammates]
        near = [at for at in places if math.dist(at, state.position[:2]) < distance + 1.0]
        return Keepaway(np.array(near), distance)

    def _request(self, world: World, state: BaseState) -> Request:
        assert world.position is not None
        position = np.array(world.position[:2])
        if math.dist(position, state.position[:2]) < 2.0 * state.margin:
            position = np.array(state.position[:2])  # the same, with less noise
        teammates = _working(state)
        berth = self._surveyed().terrain.keep + 2.0 * TRACKING_ROOM
        keepaways = [Keepaway(self._obstacles.occupied(state.time), berth)]
        if self._hindered:
            keepaways.append(self._teammates_in_the_way(state))
        self._plans, self._team_size = self._plans + 1, len(teammates)
        spent = self._spent.grids()
        return Request(position, spent, np.array(teammates), keepaways, self._transit, self._plans)


def _working(state: BaseState) -> list[tuple[float, ...]]:
    return [mate.position[:2] for mate in state.teammates if mate.route is not None]


def _survey_job(
    parameters: ControllerParameters,
    world: World,
    terrain: Terrain | None,
    ahead: tuple[Array, Array] | None,
) -> _Prepared:
    """Survey a world, and check the points `ahead` on the present course against it."""
    result = survey(parameters, world, terrain)
    if ahead is None:
        return _Prepared(result, math.inf, None)
    points, distances = ahead
    barred = result.terrain.clearance.of(points) < result.terrain.keep + 0.5 * TRACKING_ROOM
    return _Prepared(result, float(distances[barred].min(initial=math.inf)), None)


def _plan_job(
    parameters: ControllerParameters, world: World, known: Survey, request: Request
) -> _Prepared:
    """Plan a course, on a new survey if the robot was carried to another part of the map."""
    terrain, moved = known.terrain, None
    if known.region.part not in terrain.roadmap.parts[terrain.entries(request.position)]:
        moved = survey(parameters, world, terrain)
    return _Prepared(moved, math.inf, plan_course(moved or known, parameters.robot, request))
