"""What the tool feels, and how it gives way."""

import math

from mixprim_ros.cover.tool.parameters import PoseSearchParameters
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Vector

_TOUCH = 0.5  # of `force.press`, from which the tool is on the surface
_RESTED = 0.3  # s on the surface before it slides: in the hole it must only go on
_YIELD = 2.5  # times `force.press`: the force across the axis that cancels the top speed
_RELIEVED = 0.5  # of a limit, below which backing off ends
_MISSING = Reason("wrench_stale", "no wrench has arrived within force.timeout")


class Contact:
    """Keeps the latest wrench, in the target's axes.

    Sensors differ in their sign. A surface pushes against the axis, so the first touch tells it.

    Attributes:
        load: The force or the torque as a share of its limit, whichever is more.
        overloaded: Whether a limit was reached, and the load has not halved since.
        touched: Whether the tool has pressed on something since `reset`.
    """

    def __init__(self, parameters: PoseSearchParameters) -> None:
        self._limits, self._press = parameters.force, parameters.force.press
        self._speeds = parameters.insertion.speed, parameters.robot.max_speed
        size = math.hypot(*parameters.insertion.axis)
        self._axis = [each / size for each in parameters.insertion.axis]
        self.load, self.overloaded = 0.0, False
        self._heard, self._fault = -math.inf, NO_REASON
        self.reset()

    def reset(self) -> None:
        """Begin a search."""
        self.touched, self._sign, self._pressing = False, 0.0, 0.0
        self._across: Vector = (0.0, 0.0, 0.0)
        self._on_surface = math.inf

    def add(self, force: Vector, torque: Vector, now: float) -> None:
        """Take a wrench."""
        if not math.isfinite(sum(force) + sum(torque)):
            self.refuse(Reason("wrench_invalid", "the wrench is not finite"), now)
            return
        limits, self._heard, self._fault = self._limits, now, NO_REASON
        self.load = max(
            math.hypot(*force) / limits.limit, math.hypot(*torque) / limits.torque_limit
        )
        self.overloaded = self.load >= (_RELIEVED if self.overloaded else 1.0)
        if not self._press:
            return
        (x, y, z), (a, b, c) = force, self._axis
        along = x * a + y * b + z * c
        if not self.touched and abs(along) >= _TOUCH * self._press:
            self.touched, self._sign = True, -math.copysign(1.0, along)
        sign = self._sign
        self._pressing = -sign * along if self.touched else abs(along)
        self._across = (sign * (x - along * a), sign * (y - along * b), sign * (z - along * c))
        resting = self._pressing >= _TOUCH * self._press
        self._on_surface = min(self._on_surface, now) if resting else math.inf

    def refuse(self, reason: Reason, now: float) -> None:
        """Note that the latest wrench cannot be used."""
        self._heard, self._fault = now, reason

    def reason(self, now: float) -> Reason:
        """Return why the tool must not move for want of a wrench, if so."""
        if not self._limits.sensed:
            return NO_REASON
        return self._fault if abs(now - self._heard) <= self._limits.timeout else _MISSING

    def slides(self, now: float) -> bool:
        """Return whether the tool would find the hole by passing it."""
        return not self._press or now - self._on_surface >= _RESTED

    def pressing(self, wanted: Vector) -> Vector:
        """Return a velocity across the axis, with what holds the force and yields to a side."""
        if not self._press:
            return wanted
        inward = self._speeds[0] * max(1.0 - self._pressing / self._press, -1.0)
        give = self._speeds[1] / (_YIELD * self._press)
        (x, y, z), (a, b, c), (u, v, w) = wanted, self._axis, self._across
        return (x + inward * a + give * u, y + inward * b + give * v, z + inward * c + give * w)
