"""Drive a course, whatever job it is for, and notice when it cannot be driven any further."""

import math

import numpy as np

from mixprim_ros.cover.on_map.collision_check import CollisionCheck
from mixprim_ros.cover.on_map.line_follower import LineFollower
from mixprim_ros.cover.on_map.pure_pursuit import PurePursuit
from mixprim_ros.cover.on_map.router import Keepaway
from mixprim_ros.cover.on_map.scan_obstacles import Obstacles
from mixprim_ros.cover.on_map.speed_profile import BRAKING, NARROW, STEP, Course, joined, part_of
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.safety.separation import least_distance
from mixprim_ros.geometry.pose import STOP, Command
from mixprim_ros.maps.free_space import TRACKING_ROOM, Terrain
from mixprim_ros.robot.drive_models import braking_speed, make_drive
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.reason import Reason
from mixprim_ros.util.types import Array

_ASTRAY = 0.4  # m from its course, at which a robot gives it up
_PATIENCE = 3.0  # s without progress, after which it does
_GIVING_WAY, _HOLDING = 0.5, 5.0  # s instead, for two teammates that block each other
_BERTH = 0.15  # m beyond the least distance, at which a course passes teammates
_SKIPPED = 0.4  # m of a course, at a place where the robot got no further. It doubles
_PLAY = 0.002  # m by which a robot may miss the middle of a narrow gap: twice that on a second try
_MOST_PLAY = 0.4  # of its clearance
_BLOCKED = Reason("obstacle", "an obstacle is in the way")


class Driver:
    """Follows one course at a time, within the limits and clear of walls and obstacles.

    Attributes:
        obstacles: What the scan sees and the map lacks.
        follower: That of the present course, or None if there is none.
        abandoned: The rest of a course that could not be driven, until the next one comes.
        clear: How far (m) along the course a newer map leaves it open.
        resting: Whether the course asked the robot to stand on the last tick.
    """

    def __init__(self, parameters: ControllerParameters) -> None:
        self._parameters, self._robot = parameters, parameters.robot
        self._period = 1.0 / parameters.rate
        self._collision_check = CollisionCheck(parameters.robot, self._period)
        self._drive = make_drive(parameters.robot, self._period)
        self.obstacles = Obstacles(parameters.robot, parameters.scan.memory)
        self.follower: PurePursuit | None = None
        self.abandoned: Course | None = None
        self.clear, self.resting = math.inf, False
        self._waited, self._hindered = 0.0, False
        self._skipped = _SKIPPED
        self._stuck_at = (math.inf, 0.0, 0.0)

    @property
    def metres_left(self) -> float:
        """The length of the rest of the course, also of one that waits for a detour."""
        if (follower := self.follower) is not None:
            return follower.course.distances.item(-1) - follower.travelled
        return self.abandoned.distances.item(-1) if self.abandoned else 0.0

    def rest(self) -> Course | None:
        """Return what is left of the course."""
        return part_of(self.follower.course, self.follower.index) if self.follower else None

    def follow(self, course: Course | None) -> None:
        """Drive this course, which begins at the robot, in place of any other."""
        self.follower, self.abandoned, self.clear, self._waited = None, None, math.inf, 0.0
        if course is not None:
            kind = LineFollower if course.exact else PurePursuit
            self.follower = kind(course, self._robot, self._period)
            self._hindered &= course.distances[-1] < 0.2

    def extend(self, course: Course) -> None:
        """Drive on along this course, which begins where the present one ends."""
        rest, clear = self.rest(), self.clear - (self.follower.travelled if self.follower else 0.0)
        self.follow(course if rest is None else joined(rest, course, self._robot))
        self.clear = math.inf if rest is None else clear

    def cut_short(self, distance: float) -> None:
        """Let the course end within `distance` (m), with no rest on the way."""
        if (follower := self.follower) is not None:
            clear, count = self.clear - follower.travelled, len(follower.ahead(distance)[0])
            course = part_of(follower.course, follower.index, follower.index + count)
            self.follow(course._replace(rests=np.zeros(len(course.rests))))
            self.clear = clear

    def abandon(self, skipped: float = 0.0) -> None:
        """Give up the course, and keep its rest from `skipped` metres on."""
        if (follower := self.follower) is not None:
            first = follower.index + len(follower.ahead(skipped)[0]) - 1
            left = self.metres_left > skipped
            self.abandoned, self.follower = part_of(follower.course, first) if left else None, None

    def reach(self, state: BaseState) -> float:
        """Return how far (m) the robot may go before it stands, at top speed."""
        return self._collision_check.reach(state)

    def steer(self, state: BaseState, terrain: Terrain) -> Command | Reason:
        """Return this tick's command, which brakes if there is no course, or why to wait."""
        follower, (x, y, _) = self.follower, state.position
        self.resting, reach = False, self.reach(state) + terrain.keep + _BERTH
        if follower is None or follower.travelled + reach >= self.clear:
            self.abandon()
            return self._collision_check.brake(state)
        obstacles = self.obstacles.near(x, y, reach + terrain.keep)
        top_speed = self._speed_before(obstacles, follower, reach, terrain.keep, state)
        if top_speed > 0.0:
            wanted = follower.steer(state, top_speed)
            self.resting = wanted == STOP
            play = self._play(follower, state) if terrain.tight else 0.0
            command = self._collision_check.allow(state, wanted, terrain.clearance, obstacles, play)
            if math.hypot(*command.linear) < 0.9 * math.hypot(
                *self._drive.limit(state, wanted).linear
            ):
                follower.give_room(state, terrain.clearance)
        else:
            command = self._collision_check.brake(state)
        blocked = top_speed == 0.0 and command == STOP
        self._review(follower, state, blocked)
        return _BLOCKED if blocked else command

    def guard(self, state: BaseState, wanted: Command, terrain: Terrain) -> Command:
        """Return a copy of another's command that is slow enough for the walls and obstacles."""
        obstacles = self.obstacles.near(*state.position[:2], self.reach(state) + terrain.keep)
        return self._collision_check.allow(state, wanted, terrain.clearance, obstacles)

    def keepaways(self, state: BaseState, terrain: Terrain, wary: bool) -> list[Keepaway]:
        """Return what the next course must stay away from: if `wary`, also all that is in sight."""
        points = self.obstacles.occupied(state.time)
        if wary:
            points = np.vstack([points, self.obstacles.near(*state.position[:2], math.inf)])
        obstacles = Keepaway(points, terrain.keep + 2.0 * TRACKING_ROOM)
        return [obstacles, self._teammates_in_the_way(state)] if self._hindered else [obstacles]

    def _play(self, follower: PurePursuit, state: BaseState) -> float:
        """Return how much (m) of its clearance the robot may use up: none but in a narrow gap."""
        room = min(follower.course.room[max(follower.index - 3, 0) : follower.index + 6].tolist())
        if room >= self._robot.clearance + NARROW or not follower.course.exact:
            return 0.0
        again = math.dist(state.position, self._stuck_at) < _SKIPPED
        play = _PLAY * (2.0 if again else 1.0) + 0.2 * state.margin
        return min(play, _MOST_PLAY * self._robot.clearance)

    def _speed_before(
        self, obstacles: Array, follower: PurePursuit, reach: float, keep: float, state: BaseState
    ) -> float:
        """Return the speed from which the robot stops gently where an obstacle bars its course."""
        if not len(obstacles):
            return math.inf
        points, distances = follower.ahead(reach)
        gaps = np.linalg.norm(points[:, None] - obstacles, axis=2).min(axis=1)
        barred = gaps < min(keep, gaps[0] - 1e-3)
        if not barred.any():
            return math.inf
        free = distances[barred.argmax()] - follower.travelled - _BERTH - math.hypot(*state.coast)
        speed = braking_speed(free, BRAKING * self._robot.max_acceleration, 2.0 * self._period)
        return speed if free > 0.5 * STEP else 0.0

    def _review(self, follower: PurePursuit, state: BaseState, blocked: bool) -> None:
        """Give up the course if it is done or blocked, or the robot has lost it."""
        if blocked:
            self._waited += state.dt
            stuck = self._waited > self._parameters.scan.wait
        else:
            if not follower.stalled:  # only headway ends a wait: noise may make a block flicker
                self._waited = 0.0
            stuck = follower.stalled > _GIVING_WAY and follower.stalled > self._patience(state)
        if follower.finished:
            self.follower = None
        elif stuck:
            self.obstacles.remember(*state.position[:2], state.time)
            again = math.dist(state.position, self._stuck_at) < 0.5 * _SKIPPED
            self._skipped = 2.0 * self._skipped if again else _SKIPPED
            self._hindered, self._stuck_at = True, state.position
            self.abandon(self._skipped)
        elif follower.astray > _ASTRAY + self.reach(state):
            self.abandon()

    def _patience(self, state: BaseState) -> float:
        """Return for how long (s) to bear a stall.

        Two robots that both gave way would meet again at the side. So one holds still, and both
        tell which from their places.
        """
        offsets = self._teammates_in_the_way(state).points.reshape(-1, 2) - state.position[:2]
        if not len(offsets):
            return _PATIENCE
        x, y = offsets[np.hypot(*offsets.T).argmin()]
        return _GIVING_WAY if x + 0.4 * y > 0.0 else _HOLDING  # askew: lanes follow the axes

    def _teammates_in_the_way(self, state: BaseState) -> Keepaway:
        distance = least_distance(self._parameters, state.teammates) + 2.0 * state.margin + _BERTH
        places = [mate.position[:2] for mate in state.teammates]
        near = [at for at in places if math.dist(at, state.position[:2]) < distance + 1.0]
        return Keepaway(np.array(near), distance)
