"""Notice odometry that begins again at zero, as it does when a base reboots."""

import math

from mixprim_ros.geometry.pose import Pose
from mixprim_ros.robot.parameters import PoseParameters, SpeedLimits

_NEAR = 0.1  # m from the origin: the first poses may be lost, while the base rolls on
_EXACT = 0.002  # m and rad: no robot drives to its origin this exactly
_SLACK = 0.03  # m and rad, beyond what the robot can have moved
_OVERSPEED = 1.5


class RestartDetector:
    """Looks for a step to the origin that the robot cannot have driven.

    A reboot takes long enough to drive anywhere. But the robot is stopped while its poses are
    missing, so a silence allows no step at all.
    """

    def __init__(self, pose: PoseParameters, robot: SpeedLimits) -> None:
        self._timeout, self._max_jump, self._robot = pose.timeout, pose.max_jump, robot
        self._last: Pose | None = None
        self._now = -math.inf

    def restarted(self, odometry: Pose, now: float) -> bool:
        """Take a pose as the odometry sent it, and say whether it is the first after a restart."""
        if not math.isfinite(sum(odometry.position)) or not math.hypot(*odometry.orientation) > 0.9:
            return False
        last, rewound = self._last, now < self._now  # a simulator's reset moves the robot too
        self._last, self._now = odometry, now
        distance = math.hypot(*odometry.position[:2])
        if last is None or rewound or distance > _NEAR:
            return False
        elapsed = odometry.stamp - last.stamp
        driving = _OVERSPEED * elapsed if 0.0 < elapsed <= self._timeout else 0.0
        step = math.dist(last.position, odometry.position) - driving * self._robot.max_speed
        if max(distance, abs(odometry.yaw)) > _EXACT:
            return step > self._max_jump
        return step > _SLACK or abs(last.yaw) > _SLACK + (
            driving and driving * self._robot.max_angular_speed
        )
