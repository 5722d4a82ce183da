"""Decide whether a robot's pose may be acted on."""

import math

from mixprim_ros.geometry.pose import Pose
from mixprim_ros.robot.parameters import PoseParameters, RobotParameters

SETTLE_TIME = 0.5  # s of sound poses that end a fault
_MAX_TURN = 0.5  # rad, beyond what the robot can have turned
_OVERSPEED = 1.5  # how much faster than its limits a robot may seem to move
_CLOCK_HINT = "check use_sim_time, and that the machines' clocks agree"


class PoseMonitor:
    """Turn a stream of poses into the latest sound one, or the reason why there is none.

    A pose that is not finite, out of order, from the future or far from the last one is a fault,
    as is a clock that runs backwards. A fault ends after `SETTLE_TIME` of sound poses. A repeated
    stamp is ignored, so a frozen pose grows stale. All times are seconds on one clock.

    Attributes:
        reason: Why `latest` last returned None, or empty. The text is steady while a fault lasts.
    """

    def __init__(self, pose: PoseParameters, robot: RobotParameters) -> None:
        self.reason = "no pose has arrived yet"
        self._timeout, self._max_jump = pose.timeout, pose.max_jump
        self._speed = _OVERSPEED * robot.max_speed
        self._turn_rate = _OVERSPEED * robot.max_angular_speed
        self._pose: Pose | None = None
        self._stamp = -math.inf  # as sent: that of `_pose` is never ahead of the clock
        self._now = self._heard = self._settles = -math.inf
        self._repeated = False
        self._fault = ""

    def add(self, pose: Pose, now: float) -> Pose | None:
        """Take a pose that arrived at `now`.

        Returns:
            The pose, with a unit quaternion and a stamp no later than `now`, if it is new and no
            fault lasts. Otherwise None.
        """
        self._follow_clock(now)
        self._heard = now
        stamp, position, (w, x, y, z) = pose
        norm = math.hypot(w, x, y, z)
        if not math.isfinite(stamp + norm + sum(position)):
            self.refuse("the pose is not finite", now)
        elif not 0.9 < norm < 1.1:
            self.refuse("the pose's quaternion is zero, or far from unit length", now)
        elif stamp > now + self._timeout:
            self.refuse(f"the pose is stamped in the future: {_CLOCK_HINT}", now)
        elif stamp < self._stamp:
            self.refuse("poses come out of order: check that only one node publishes them", now)
        elif stamp == self._stamp:
            self._repeated = True
        else:
            unit = (w / norm, x / norm, y / norm, z / norm)
            self._accept(Pose(min(stamp, now), position, unit), stamp, now)
            return None if self._fault else self._pose
        return None

    def refuse(self, reason: str, now: float) -> None:
        """Report a fault that was found elsewhere, such as a pose in an unknown frame."""
        self._follow_clock(now)
        self._fault, self._heard, self._settles = reason, now, now + SETTLE_TIME

    def latest(self, now: float) -> Pose | None:
        """Return the pose to act on at `now`, or None after setting `reason`."""
        self._follow_clock(now)
        pose = self._pose
        if pose is not None and not self._fault and now - pose.stamp <= self._timeout:
            self.reason = ""
            return pose
        self.reason = self._explain(now)
        return None

    def _accept(self, pose: Pose, stamp: float, now: float) -> None:
        if self._pose is not None and self._jumped(self._pose, pose, stamp - self._stamp):
            self.refuse("the pose jumped: waiting for it to settle", now)
        elif now >= self._settles:
            self._fault = ""
        self._pose, self._stamp, self._repeated = pose, stamp, False

    def _jumped(self, old: Pose, new: Pose, elapsed: float) -> bool:
        (a, b, c, d), (w, x, y, z) = old.orientation, new.orientation
        turn = 2.0 * math.acos(min(abs(a * w + b * x + c * y + d * z), 1.0))
        return (
            math.dist(old.position, new.position) > self._max_jump + self._speed * elapsed
            or turn > _MAX_TURN + self._turn_rate * elapsed
        )

    def _follow_clock(self, now: float) -> None:
        backwards, self._now = now < self._now, now
        if backwards:
            self._pose, self._stamp = None, -math.inf
            self.refuse("the clock jumped back: waiting for new poses", now)

    def _explain(self, now: float) -> str:
        if self._heard == -math.inf:
            return "no pose has arrived yet"
        if now - self._heard > self._timeout:
            return "the pose is stale: none has arrived within pose.timeout"
        if self._fault:
            return self._fault
        if self._repeated:
            return "the pose is stale: its stamp is frozen"
        return (
            f"the pose is stale: its stamp is older than pose.timeout. If it lasts, {_CLOCK_HINT}"
        )
