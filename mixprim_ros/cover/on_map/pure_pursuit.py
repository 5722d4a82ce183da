"""Follow a course by pursuing a point a little ahead on it."""

import math

from mixprim_ros.cover.on_map.speed_profile import BRAKING, STEP, Course
from mixprim_ros.geometry.pose import STOP, Command
from mixprim_ros.maps.distance_field import DistanceField
from mixprim_ros.robot.drive_models import ZERO, braking_speed
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.types import Array

LIKELY_LAG = 0.8  # of the upper estimate
_ARRIVED = 0.06  # m from a corner
_NEAREST_AIM = 0.1  # m ahead
_PASSED = 0.02  # m from a point
_SETTLED = 0.01  # m from a place of rest
_TURNED = 0.02  # rad that count as progress


def bend_cut(robot: RobotParameters) -> float:
    """Return about how far (m) inside a bend of its course the robot passes."""
    return 0.15 * max(robot.max_speed * _response(robot, robot.max_speed), _NEAREST_AIM)


def _response(robot: RobotParameters, speed: float) -> float:
    """Return the time (s) that the robot needs to change its direction at a speed (m/s)."""
    return 0.5 if robot.model == "differential" else 0.4 * speed / robot.max_acceleration


class PurePursuit:
    """Steers the point at which a lagging robot would come to rest along a course.

    Attributes:
        index: That of the point which the robot has reached.
        finished: Whether the last point has been reached, and rested on.
        stalled: For how long (s) it has come no further.
        astray: How far (m) the robot is from the course.
    """

    def __init__(self, course: Course, robot: RobotParameters, period: float) -> None:
        self.course, self._robot, self._period = course, robot, period
        self.finished, self.stalled, self.astray = False, 0.0, 0.0
        self.index, self._corner = 0, int(course.corners[0])
        self._aimed, self._rested = 0, 0.0
        self._furthest, self._straightest = -math.inf, math.inf

    @property
    def travelled(self) -> float:
        """How far (m) along the course the robot is."""
        return self.course.distances.item(self.index)

    def ahead(self, distance: float = math.inf) -> tuple[Array, Array]:
        """Return the course's points within the next `distance` (m), and their `distances`."""
        distances, index = self.course.distances, self.index
        end = int(distances.searchsorted(distances[index] + distance)) + 1
        return self.course.points[index:end], distances[index:end]

    def give_room(self, state: BaseState, clearance: DistanceField) -> None:
        """Note that a wall has slowed the last command. A pursuit's course has room enough."""

    def steer(self, state: BaseState, top_speed: float) -> Command:
        """Return the command that follows the course, no faster than `top_speed` (m/s)."""
        x = state.position[0] + LIKELY_LAG * state.coast[0]
        y = state.position[1] + LIKELY_LAG * state.coast[1]
        resting = self._advance(x, y, state)
        course, robot, index = self.course, self._robot, self.index
        speed = min(course.speeds.item(index), course.speeds.item(min(index + 1, self._corner)))
        aim = self._aimed = self._aim(math.hypot(*state.command.linear), state)
        dx, dy = course.points.item(aim, 0) - x, course.points.item(aim, 1) - y
        gap = math.hypot(dx, dy)
        left = gap + course.distances.item(self._corner) - course.distances.item(aim)
        delay = self._period + 0.3 * state.lag
        braking = braking_speed(left, BRAKING * robot.max_acceleration, delay)
        speed = min(speed, top_speed, braking)
        if gap < (max(_SETTLED, state.margin) if resting else 1e-9):
            return STOP
        if robot.model == "holonomic":
            self._note_progress(0.0, state.dt, resting)
            out_x, out_y = self._outward(aim, _NEAREST_AIM + state.margin)
            angle = math.atan2(dy + out_y, dx + out_x)
            return Command((speed * math.cos(angle), speed * math.sin(angle), 0.0), ZERO)
        heading = state.yaw + LIKELY_LAG * state.swing
        error = math.remainder(math.atan2(dy, dx) - heading, math.tau)
        self._note_progress(abs(error), state.dt, resting)
        return self._turn_and_drive(error, gap, speed, state)

    def _advance(self, x: float, y: float, state: BaseState) -> bool:
        """Move on to the nearest point, and past a corner once it is done. Say if it rests."""
        course = self.course

        def gap(index: int) -> float:
            return math.hypot(course.points.item(index, 0) - x, course.points.item(index, 1) - y)

        self.astray = gap(self.index)
        for index in range(self.index + 1, self._corner + 1):
            if (distance := gap(index)) <= max(self.astray, _PASSED):
                self.index, self.astray = index, distance
            elif index > max(self.index + 2, self._aimed):  # a tight loop may lead back here
                break
        near = course.distances.item(self._corner) - self.travelled < 0.1
        arrived = near and gap(self._corner) < _ARRIVED + 0.5 * state.margin
        if not (arrived or self._rested):
            return False
        self._rested += state.dt
        if self._rested < course.rests.item(self._corner):
            return True
        if self._corner == len(course.points) - 1:
            self.finished = True
            return True
        self.index, self._rested = self._corner, 0.0
        self._corner = course.corners.item(self._corner + 1)
        return False

    def _aim(self, speed: float, state: BaseState) -> int:
        """Return the point to pursue: nearer when slow or near walls, and never past a corner."""
        course, response = self.course, _response(self._robot, speed)
        distance = speed * (response + self._period + 0.3 * state.lag)
        distance = min(distance, 0.1 + 2.0 * course.room.item(self.index))
        distance = max(distance, _NEAREST_AIM + state.margin, 1.5 * speed * self._period)
        aim = course.distances.searchsorted(self.travelled + distance)
        return min(int(aim), self._corner)

    def _outward(self, aim: int, span: float) -> tuple[float, float]:
        """Return the shift (m) of the aim that keeps a pursuit over `span` (m) from cutting bends.

        It leads from the middle of the chord around the robot to the course.
        """
        points, index = self.course.points, self.index
        count = min(aim - index, round(span / STEP))
        if aim == self._corner or index < count or self.course.corners[index - count] < aim:
            return 0.0, 0.0
        x, y = points[index] - 0.5 * (points[index - count] + points[index + count])
        return x, y

    def _turn_and_drive(self, error: float, gap: float, speed: float, state: BaseState) -> Command:
        """Return the arc through a point `gap` (m) away and `error` (rad) off the heading."""
        robot = self._robot
        curvature = 2.0 * math.sin(min(abs(error), 0.5 * math.pi)) / gap
        cramped = self.course.room.item(self.index) < robot.clearance  # it started by a wall
        speed *= min(max(1.8 - abs(error) / (0.1 if cramped else 0.6), 0.0), 1.0)
        speed = min(speed, robot.max_angular_speed / max(curvature, 1e-9))
        delay = self._period + 0.1 + 0.3 * state.lag
        fastest = braking_speed(abs(error), BRAKING * robot.max_angular_acceleration, delay)
        moving = state.command.linear[0]
        on_the_spot = fastest * max(1.0 - moving / min(0.2, 0.5 * robot.max_speed), 0.0)
        turn = min(max(moving * curvature, on_the_spot), 1.5 * fastest)
        return Command((speed, 0.0, 0.0), (0.0, 0.0, math.copysign(turn, error)))

    def _note_progress(self, error: float, dt: float, resting: bool) -> None:
        distance = self.travelled
        if distance > self._furthest or resting:
            self._furthest, self._straightest, self.stalled = distance, error, 0.0
        elif error < self._straightest - _TURNED:
            self._straightest, self.stalled = error, 0.0
        else:  # a slow stretch takes longer from one point to the next
            self.stalled += dt * min(self.course.speeds.item(self.index) / 0.15, 1.0)
