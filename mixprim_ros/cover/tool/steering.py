"""Move a tool from goal to goal within its limits. All is in the target's axes."""

import math

from mixprim_ros.cover.tool.parameters import PoseSearchParameters
from mixprim_ros.geometry.pose import STOP, Command, Pose
from mixprim_ros.geometry.quaternion import compose, inverse, rotation_vector
from mixprim_ros.robot.drive_models import braking_speed, ramp
from mixprim_ros.util.types import Vector

_ARRIVED = 0.3  # tolerances from a goal
_DELAY = 0.05  # s that a command is taken to need
_MEMORY = 0.5  # s over which the way that the tool came is averaged


def _scaled(vector: Vector, factor: float) -> Vector:
    return (factor * vector[0], factor * vector[1], factor * vector[2])


class Steering:
    """Goes straight to a goal, so that position and orientation arrive together.

    Attributes:
        command: The last one.
    """

    def __init__(self, parameters: PoseSearchParameters, axis: Vector) -> None:
        self._robot, self._period = parameters.robot, 1.0 / parameters.rate
        self._tolerance = parameters.tolerance
        self._axis = axis if parameters.force.press else (0.0, 0.0, 0.0)
        self._goal: Pose | None = None
        self._leg: Command | None = None
        self._came = [0.0] * 6
        self.command = STOP

    @property
    def has_goal(self) -> bool:
        """Whether it is on its way."""
        return self._goal is not None

    def aim(self, goal: Pose | None, local: Pose) -> float:
        """Set the goal, and return the seconds that the way takes at top speed."""
        self._goal = goal
        if goal is None:
            return 0.0
        self._leg = way, turn = self._gap(goal, local)
        robot = self._robot
        return max(math.hypot(*way) / robot.max_speed, math.hypot(*turn) / robot.max_angular_speed)

    def towards_goal(self, local: Pose, pace: float) -> Command:
        """Return the velocity that leads to the goal, at a share of the top speed."""
        if self._goal is None or self._leg is None:
            return STOP
        robot, tolerance = self._robot, self._tolerance
        way, turn = self._gap(self._goal, local)
        distance, angle = math.hypot(*way), math.hypot(*turn)
        ahead = _dot(way, self._leg.linear) / tolerance.position**2
        ahead += _dot(turn, self._leg.angular) / tolerance.angle**2
        if ahead <= 0.0 or max(distance / tolerance.position, angle / tolerance.angle) < _ARRIVED:
            self._goal = None
        speed = min(braking_speed(distance, robot.max_acceleration, _DELAY), robot.max_speed)
        rate = braking_speed(angle, robot.max_angular_acceleration, _DELAY)
        rate = min(rate, robot.max_angular_speed)
        share = pace / max(distance / (speed or 1.0), angle / (rate or 1.0), _DELAY)
        return Command(_scaled(way, share), _scaled(turn, share))

    def backwards(self) -> Command:
        """Return a velocity back along the way that it came, and off a surface that it presses."""
        robot, (x, y, z, u, v, w), (a, b, c) = self._robot, self._came, self._axis
        most = max(
            math.hypot(x, y, z) / robot.max_speed, math.hypot(u, v, w) / robot.max_angular_speed
        )
        back, lift = -0.5 / (most or 1.0), -0.25 * robot.max_speed
        linear = (back * x + lift * a, back * y + lift * b, back * z + lift * c)
        return Command(linear, (back * u, back * v, back * w))

    def send(self, wanted: Command, *, remember: bool = True) -> Command:
        """Return the command nearest to `wanted` that keeps the limits."""
        robot, last, dt = self._robot, self.command, self._period
        linear = ramp(last.linear, wanted.linear, robot.max_speed, dt * robot.max_acceleration)
        change = dt * robot.max_angular_acceleration
        angular = ramp(last.angular, wanted.angular, robot.max_angular_speed, change)
        if remember:
            share, pairs = dt / _MEMORY, zip(self._came, linear + angular, strict=True)
            self._came = [old + share * (new - old) for old, new in pairs]
        self.command = Command(linear, angular)
        return self.command

    def _gap(self, goal: Pose, local: Pose) -> Command:
        (x, y, z), (u, v, w), (a, b, c) = goal.position, local.position, self._axis
        x, y, z = x - u, y - v, z - w
        along = x * a + y * b + z * c
        turn = rotation_vector(compose(goal.orientation, inverse(local.orientation)))
        return Command((x - along * a, y - along * b, z - along * c), turn)


def _dot(first: Vector, second: Vector) -> float:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]
