"""Decide whether a robot's pose may be acted on."""

import math
from typing import Any

from mixprim_ros.geometry.pose import Pose
from mixprim_ros.robot.parameters import PoseParameters, SpeedLimits
from mixprim_ros.util.reason import NO_REASON, Reason

SETTLE_TIME = 0.5  # s of sound poses that end a fault
_MAX_TURN = 0.5  # rad, beyond what the robot can have turned
_OVERSPEED = 1.5  # how much faster than its limits a robot may seem to move
_NOTABLE_DELAY = 0.2  # s
_DELAY_GROWTH = 0.1  # s per s: one late pose says little, and one prompt pose says all
_CLOCK_HINT = "check use_sim_time, and that the machines' clocks agree"
_MISSING = Reason("pose_missing", "no pose has arrived yet")
_NOT_FINITE = Reason("pose_invalid", "the pose is not finite")
_NO_ROTATION = Reason("pose_invalid", "the pose's quaternion is zero, or far from unit length")
_AHEAD = Reason("clock_offset", f"the pose is stamped in the future: {_CLOCK_HINT}")
_BEHIND = Reason(
    "clock_offset",
    f"poses are over {_NOTABLE_DELAY:g} s old on arrival: the robot's clock is behind by that "
    "offset, or the link is slow. Synchronise the machines' clocks",
)
_OUT_OF_ORDER = Reason(
    "pose_out_of_order", "poses come out of order: check that only one node publishes them"
)
_JUMPED = Reason("pose_jumped", "the pose jumped: waiting for it to settle")
_CLOCK_JUMPED = Reason("clock_jump", "the clock jumped back: waiting for new poses")
_SILENT = Reason("pose_stale", "the pose is stale: none has arrived within pose.timeout")
_FROZEN = Reason("pose_stale", "the pose is stale: its stamp is frozen")
_OLD = Reason(
    "pose_stale",
    f"the pose is stale: its stamp is older than pose.timeout. If it lasts, {_CLOCK_HINT}",
)


class PoseMonitor:
    """Turn a stream of poses into the latest sound one, or the reason why there is none.

    A pose that is not finite, out of order, from the future or far from the last one is a fault,
    as is a clock that runs backwards. A fault ends after `SETTLE_TIME` of sound poses. A repeated
    stamp is ignored, so a frozen pose grows stale. All times are seconds on one clock.

    Attributes:
        reason: Why `latest` last returned None, or empty. The text is steady while a fault lasts.
        delay: How old (s) the promptest recent poses were on arrival. It is their time on the way,
            plus how far the robot's clock is behind.
    """

    def __init__(self, pose: PoseParameters, robot: SpeedLimits) -> None:
        self.reason: Any = _MISSING
        self.delay = 0.0
        self._timeout, self._max_jump = pose.timeout, pose.max_jump
        self._speed = _OVERSPEED * robot.max_speed
        self._turn_rate = _OVERSPEED * robot.max_angular_speed
        self._pose: Pose | None = None
        self._stamp = -math.inf  # as sent: that of `_pose` is never ahead of the clock
        self._now = self._heard = self._settles = -math.inf
        self._repeated = False
        self._fault = NO_REASON

    @property
    def warning(self) -> Reason:
        """What is suspect in poses that can still be acted on, or no reason."""
        if abs(self.delay) <= _NOTABLE_DELAY:
            return NO_REASON
        return _BEHIND if self.delay > 0.0 else _AHEAD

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
            self.refuse(_NOT_FINITE, now)
        elif not 0.9 < norm < 1.1:
            self.refuse(_NO_ROTATION, now)
        elif stamp > now + self._timeout:
            self.refuse(_AHEAD, now)
        elif stamp < self._stamp:
            self.refuse(_OUT_OF_ORDER, now)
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
        self._fault = reason if isinstance(reason, Reason) else Reason("pose_invalid", reason)
        self._heard, self._settles = now, now + SETTLE_TIME

    def latest(self, now: float) -> Pose | None:
        """Return the pose to act on at `now`, or None after setting `reason`."""
        self._follow_clock(now)
        pose = self._pose
        if pose is not None and not self._fault and now - pose.stamp <= self._timeout:
            self.reason = NO_REASON
            return pose
        self.reason = self._explain(now)
        return None

    def _accept(self, pose: Pose, stamp: float, now: float) -> None:
        if self._pose is not None and self._jumped(self._pose, pose, stamp - self._stamp):
            self.refuse(_JUMPED, now)
        elif now >= self._settles:
            self._fault = NO_REASON
        self.delay = min(now - stamp, self.delay + _DELAY_GROWTH * (stamp - self._stamp))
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
            self.refuse(_CLOCK_JUMPED, now)

    def _explain(self, now: float) -> Reason:
        if self._heard == -math.inf:
            return _MISSING
        if now - self._heard > self._timeout:
            return _SILENT
        return self._fault or (_FROZEN if self._repeated else _OLD)
