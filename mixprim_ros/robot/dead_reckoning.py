"""Carry a rare pose, such as AMCL's, forward with odometry."""

import math
from collections import deque

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose, compose, invert

_MAX_BLIND_DISTANCE = 5.0  # m driven on odometry alone; AMCL reports every 0.25 m by default
_HISTORY = 1000  # odometry poses, among which a late fix finds its own


class DeadReckoning:
    """Joins fixes and odometry: pose = fix · odometry(then)⁻¹ · odometry(now).

    AMCL only reports after motion, so waiting for a fresh fix before moving would never end.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._odometry: deque[Pose] = deque(maxlen=_HISTORY)
        self._fix: Pose | None = None
        self._correction: Pose | None = None
        self._driven = 0.0
        self._mark = (0.0, 0.0, 0.0)

    def add_fix(self, fix: Pose, now: float) -> Pose | None:
        """Take a fix. Return it if no odometry is there to carry it."""
        self._fix, self._correction, self._driven = fix, None, 0.0
        carried = self._odometry and abs(now - self._odometry[-1].stamp) <= self._timeout
        return None if carried else fix

    def add_odometry(self, pose: Pose) -> Pose | None:
        """Return where odometry has carried the last fix, or None before the first.

        Raises:
            InputError: If the robot has driven far since the last fix.
        """
        if self._odometry and pose.stamp < self._odometry[-1].stamp:
            self._odometry.clear()
        if not math.isfinite(sum(pose.position)) or not 0.9 < math.hypot(*pose.orientation) < 1.1:
            return pose  # for the monitor to name its fault
        self._odometry.append(pose)
        if self._fix is None:
            return None
        if self._correction is None:
            stamp = self._fix.stamp
            then = min(self._odometry, key=lambda each: abs(each.stamp - stamp))
            self._correction, self._mark = compose(self._fix, invert(then)), pose.position
        step = math.dist(self._mark, pose.position)
        if step > 0.25:  # noise does not add up in steps this long
            self._driven, self._mark = self._driven + step, pose.position
        if self._driven > _MAX_BLIND_DISTANCE:
            raise InputError(f"localisation has been silent for {_MAX_BLIND_DISTANCE:g} m")
        return compose(self._correction, pose)
