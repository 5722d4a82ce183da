"""Follow a smooth course to the millimetre: turn as it turns, and steer back onto it."""

import math

from mixprim_ros.cover.on_map.pure_pursuit import LIKELY_LAG, PurePursuit
from mixprim_ros.cover.on_map.speed_profile import BRAKING, NARROW
from mixprim_ros.geometry.pose import STOP, Command
from mixprim_ros.maps.distance_field import DistanceField
from mixprim_ros.robot.drive_models import ZERO, braking_speed
from mixprim_ros.robot.state import BaseState

_ARRIVED = 0.008  # m before a corner
_RESPONSE = 0.15  # s in which an error of the heading is corrected, beyond a period and the lag
_DAMPING = 3.0  # of the way driven in that time: over this, an offset is corrected
_PROBE = 0.02  # m
_SHIFTING = 0.03  # m/s at which a robot that a wall holds back aims further from it
_MOST_SHIFT = 0.06  # m
_SHIFT_LENGTH = 0.15  # m in which that fades
_ALIGNED = 0.12  # rad off its heading at which a robot by a wall stands to turn


class LineFollower(PurePursuit):
    """Unlike a pursuit, it cuts no bend. At a corner it stops and turns on the spot."""

    _first = 0  # the point at which the present leg began

    _shift = 0.0  # m to the left of the course, at which it drives for now

    def give_room(self, state: BaseState, clearance: DistanceField) -> None:
        heading = self.course.headings.item(self.index)
        (x, y, _), cos, sin = state.position, _PROBE * math.cos(heading), _PROBE * math.sin(heading)
        left, right = (clearance.at(x + cos - side * sin, y + sin + side * cos) for side in (1, -1))
        shift = self._shift + math.copysign(_SHIFTING * state.dt, left - right)
        self._shift = min(max(shift, -_MOST_SHIFT), _MOST_SHIFT)

    def steer(self, state: BaseState, top_speed: float) -> Command:
        course, robot = self.course, self._robot
        x = state.position[0] + LIKELY_LAG * state.coast[0]
        y = state.position[1] + LIKELY_LAG * state.coast[1]
        along, aside = self._locate(x, y)
        while (left := course.distances.item(self._corner) - along) < self._tolerance(state):
            if self._corner == len(course.points) - 1:
                self.finished = True
                return STOP
            self._first = self.index = self._corner
            self._corner = course.corners.item(self._corner + 1)
            along, aside = self._locate(x, y)
        index, moving = self.index, math.hypot(*state.command.linear)
        delay = _RESPONSE + self._period + 0.3 * state.lag
        braking = braking_speed(left, BRAKING * robot.max_acceleration, delay - _RESPONSE)
        speed = min(course.speeds.item(index), course.speeds.item(index + 1), top_speed, braking)
        self._shift *= math.exp(-moving * state.dt / _SHIFT_LENGTH)
        back = math.atan2(self._shift - aside, _DAMPING * delay * max(moving, 0.1) + state.margin)
        if robot.model == "holonomic":
            self._note_progress(0.0, state.dt, False)
            angle = self._heading(along + 0.5 * speed * self._period) + back
            return Command((speed * math.cos(angle), speed * math.sin(angle), 0.0), ZERO)
        heading, preview = self._heading(along), max(moving * (self._period + 0.08), 0.01)
        curvature = math.remainder(self._heading(along + preview) - heading, math.tau) / preview
        error = math.remainder(heading + back - state.yaw - LIKELY_LAG * state.swing, math.tau)
        self._note_progress(abs(error), state.dt, False)
        allowed = _ALIGNED + 2.0 * min(course.room.item(index), 0.2)
        speed *= min(max(2.0 - 2.0 * abs(error) / allowed, 0.0), 1.0)
        turn = braking_speed(abs(error), BRAKING * robot.max_angular_acceleration, delay)
        turn = math.copysign(turn, error)
        if curvature:
            rest = robot.max_angular_speed - turn * math.copysign(1.0, curvature)
            speed = min(speed, max(rest, 0.0) / abs(curvature))
        change = robot.max_acceleration * state.dt
        coming = min(max(speed, moving - change), moving + change)
        return Command((speed, 0.0, 0.0), (0.0, 0.0, turn + coming * curvature))

    def _tolerance(self, state: BaseState) -> float:
        """Return how far (m) before the next corner the robot has arrived.

        At the tip of a wedge, it has come for the last centimetres.
        """
        tip = self.course.room.item(self._corner) < self._robot.clearance + NARROW
        return _ARRIVED + (0.0 if tip else 0.2 * state.margin)

    def _locate(self, x: float, y: float) -> tuple[float, float]:
        """Move on to the segment beside a point. Return how far (m) along and left it lies."""
        points, distances = self.course.points, self.course.distances
        while True:
            index = self.index
            dx, dy = x - points.item(index, 0), y - points.item(index, 1)
            heading = self.course.headings.item(index)
            cos, sin = math.cos(heading), math.sin(heading)
            along, aside = distances.item(index) + cos * dx + sin * dy, cos * dy - sin * dx
            if index + 1 >= self._corner or along < distances.item(index + 1):
                self.astray = math.hypot(dx, dy)
                return along, aside
            self.index += 1

    def _heading(self, along: float) -> float:
        """Return the course's direction (rad) so far (m) along it, within the present leg."""
        distances, headings = self.course.distances, self.course.headings
        index = min(max(int(distances.searchsorted(along)) - 1, self._first), self._corner - 1)
        middle = 0.5 * (distances.item(index) + distances.item(index + 1))
        other = index + 1 if along > middle else index - 1
        if not self._first <= other < self._corner:
            return headings.item(index)
        span = 0.5 * (distances.item(other) + distances.item(other + 1)) - middle
        change = math.remainder(headings.item(other) - headings.item(index), math.tau)
        return headings.item(index) + change * (along - middle) / span
