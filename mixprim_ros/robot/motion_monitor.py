"""Compare what a base was told to do with what its poses show."""

import math

from mixprim_ros.geometry.pose import Command, Pose
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.types import Vector

_PATIENCE = 2.0  # s of commands that a base may leave unanswered: more than any lag
_ANSWER = 1.2  # s that it gets for a brisk one, however long the slight ones before it lasted
_LEAST_SHARE = 0.2  # of the commanded motion, that a base which follows makes
_LEAST_STEP = 0.01  # m that count as motion
_LEAST_TURN = 0.1  # rad
_BRISK_SPEED = 0.15  # m/s: a base that ignores this has no dead band, but is stuck
_BRISK_TURN = 0.6  # rad/s


class _Response:
    """Whether a base follows one kind of command: to drive, or to turn.

    Attributes:
        brisk: A speed that no dead band swallows.
        least: The speed that the base seems to need. It is zero until it has ignored a lower one.
        unanswered: The motion that was commanded since the base last moved.
    """

    def __init__(self, brisk: float) -> None:
        self.brisk, self.least = brisk, 0.0
        self.begin((math.inf, 0.0, 0.0))

    def begin(self, place: Vector) -> None:
        """Count commands anew, from a measured place."""
        self.unanswered: Vector = (0.0, 0.0, 0.0)
        self._start, self._pushed, self._fastest = place, 0.0, 0.0
        self._since_brisk = 0.0  # s

    def stuck(self, place: Vector, velocity: Vector, dt: float, noise: float) -> bool:
        """Count a command, and say whether brisk ones go unanswered. Slow ones raise `least`."""
        asked, speed = math.hypot(*self.unanswered), math.hypot(*velocity)
        if math.dist(place, self._start) > max(noise, _LEAST_SHARE * asked):
            self.begin(place)
        elif self._pushed > _PATIENCE and asked > 3.0 * noise:
            if self._since_brisk > _ANSWER:
                return True
            if not self._since_brisk:
                self.least = min(max(2.0 * self._fastest, 0.25 * self.brisk), self.brisk)
                self.begin(place)
        (x, y, z), (u, v, w) = self.unanswered, velocity
        self.unanswered = (x + u * dt, y + v * dt, z + w * dt)
        self._pushed += dt if speed else 0.0
        self._fastest = max(self._fastest, speed)
        self._since_brisk += dt if self._fastest > 0.9 * self.brisk else 0.0
        return False


class MotionMonitor:
    """Finds a base's dead band, and notices when it sticks.

    Attributes:
        position: The last measured position (m), with no prediction in it.
        heading: The last measured heading (rad), which counts whole turns too.
        driving: How the base answers its speeds.
        turning: How it answers its turn rates.
        stuck: Whether brisk commands have gone unanswered, until `restart`.
    """

    def __init__(self, robot: RobotParameters) -> None:
        self.position: Vector = (0.0, 0.0, 0.0)
        self.heading, self.stuck = 0.0, False
        self.driving = _Response(min(_BRISK_SPEED, robot.max_speed))
        self.turning = _Response(min(_BRISK_TURN, robot.max_angular_speed))

    def observe(self, pose: Pose) -> None:
        """Take a sound pose."""
        self.position = pose.position
        self.heading += math.remainder(pose.yaw - self.heading, math.tau)

    def count(self, state: BaseState, command: Command) -> None:
        """Take the command that leaves on this tick, in world axes."""
        dt, heading = state.dt, (0.0, 0.0, self.heading)
        self.stuck |= self.driving.stuck(self.position, command.linear, dt, least_step(state))
        self.stuck |= self.turning.stuck(heading, command.angular, dt, _LEAST_TURN)

    def restart(self) -> None:
        """Forget the commands that went unanswered. A base that stuck has shown no dead band."""
        if self.stuck:
            self.stuck, self.driving.least, self.turning.least = False, 0.0, 0.0
        self.driving.begin(self.position)
        self.turning.begin((0.0, 0.0, self.heading))


def least_step(state: BaseState) -> float:
    """Return the distance (m) between two poses that their noise cannot explain."""
    return max(_LEAST_STEP, 2.0 * state.margin)
