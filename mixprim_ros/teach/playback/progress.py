"""How far along a curve a robot is, from its measured positions alone."""

import math

import numpy as np

from mixprim_ros.teach.planning.spline import Spline
from mixprim_ros.util.types import Array

_REACH = 0.3  # s of the curve that a robot may skip, as a lagging one does at a reversal
_RESOLUTION = 0.008  # s between the places that are compared
_NOISE = 1e-3  # m or rad: places that fit this much worse than the best are still possible
_STEADINESS = 0.02  # m/s or rad/s: where the curve is slower, the robot's last pace counts most
_SMOOTHING = 0.3  # s over which the pace is averaged
_HEADWAY = 0.02  # s of the curve that count as having moved on


class Progress:
    """Finds the place on `curve` that fits each reading, and that the robot can have reached.

    So a path may cross itself, turn back, rest or repeat. A place is a time on the curve. Other
    times are seconds since the curve was sent.

    Attributes:
        place: Where the robot was at the last reading.
        read_at: When that was.
        pace: The seconds of the curve that it passes in a second, from 0 to 1.
        offset: How far its worst dimension was from the curve.
    """

    def __init__(self, curve: Spline, pace: float = 1.0) -> None:
        self.curve, self.pace = curve, pace
        self.place = self.read_at = self.offset = 0.0
        self._earliest = self._latest = 0.0  # the places that are still possible
        self._mark = (0.0, 0.0)  # the place and time of the last headway

    @property
    def stalled(self) -> float:
        """For how many seconds the readings have shown no headway."""
        return self.read_at - self._mark[1]

    def expected(self, now: float) -> float:
        """Return the likely place at the time `now`."""
        return min(self.place + self.pace * max(now - self.read_at, 0.0), now, self.curve.end)

    def add(self, position: Array, read_at: float, now: float) -> None:
        """Take the `position` that was measured at `read_at`, and is heard at `now`."""
        step = read_at - self.read_at
        if step < 1e-4:
            return
        expected = self.expected(read_at)
        reach = min(self._latest + step + _REACH, now, self.curve.end)
        count = min(math.ceil((reach - self._earliest) / _RESOLUTION), 400)
        places = np.append(np.linspace(self._earliest, reach, max(count, 0) + 2), expected)
        gaps = self.curve(places)[:, 0] - position
        distances = np.linalg.norm(gaps, axis=1)
        possible = places[distances <= 1.5 * distances.min() + _NOISE]
        best = np.argmin(distances + _STEADINESS * np.abs(places - expected))
        place = float(places[best])
        if place < self.curve.end:
            change = ((place - self.place) / step - self.pace) * -math.expm1(-step / _SMOOTHING)
            self.pace = min(max(self.pace + change, 0.0), 1.0)
        self._earliest = max(self._earliest, min(float(possible.min()), place) - _RESOLUTION)
        self._latest = max(float(possible.max()), place)
        self.place, self.read_at, self.offset = place, read_at, float(np.abs(gaps[best]).max())
        if place > self._mark[0] + _HEADWAY:
            self._mark = (place, read_at)

    def left(self, position: Array) -> float:
        """Return the furthest that a dimension has yet to go from `position`."""
        ahead = self.curve.states[self.curve.times >= min(self.place, self.curve.end), 0]
        return float(np.abs(ahead - position).max())
