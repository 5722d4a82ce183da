"""When each point of a path is passed: on schedule, or later where the limits demand it.

A path q(s) is given over its scheduled time s, and is played as q(s(t)), so that

    velocity = q' ṡ,    acceleration = q' s̈ + q'' ṡ².

On a grid of s, a backward and a forward pass give the highest x = ṡ² that keeps
|q'| ṡ and |q'| |s̈| + |q''| x within the limits. That s(t) is then averaged over a short window,
which makes the acceleration continuous. Averaging breaks no limit, because each cell of the grid
obeys the tightest bounds within a window of it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixprim_ros.teach.planning.motion_limits import MotionLimits
from mixprim_ros.teach.planning.spline import Spline, subdivide
from mixprim_ros.util.types import Array, ArrayLike

_RAMP = 0.015  # the share of a motion that it takes to get up to speed
_LONGEST_RAMP = 1.0  # s
_CATCH_UP = 1.3  # the ṡ that wins back the ramp's time


@dataclass(frozen=True)
class Schedule:
    """The wanted pace: from rest to rest in exactly the scheduled time, and ṡ = 1 in between.

    Attributes:
        duration: The scheduled time of one pass through the model (s).
        from_rest: False for a lap that is entered at speed.
    """

    duration: float
    from_rest: bool = True

    @property
    def ramp(self) -> float:
        """The time (s) from rest to full speed."""
        return min(_RAMP * self.duration, _LONGEST_RAMP)

    def corners(self, end: float) -> tuple[Array, Array]:
        """Return the s, and the ṡ² there, between which ṡ² is linear on a path up to `end`."""
        at_speed = _CATCH_UP * self.ramp / 2.0
        lost = 1.25 * self.ramp - at_speed  # the ramp, and half the averaging window
        on_time = at_speed + lost * (_CATCH_UP + 1.0) / (_CATCH_UP - 1.0)
        places, squares = np.array([0.0, at_speed, on_time]), np.array([0.0, _CATCH_UP**2, 1.0])
        first = 0 if self.from_rest else 2
        return np.r_[places[first:], end - places[::-1]], np.r_[squares[first:], squares[::-1]]


@dataclass(frozen=True, eq=False)
class Timing:
    """s(t): the average over `window` of a curve whose ṡ is linear between `times`."""

    times: Array
    places: Array
    speeds: Array
    window: float

    @property
    def end(self) -> float:
        """The time at which s comes to rest."""
        return float(self.times[-1]) + self.window / 2.0

    def __call__(self, times: ArrayLike) -> Array:
        """Return s, ṡ and s̈ at M `times`, shape (3, M)."""
        at, half = np.asarray(times), self.window / 2.0
        return (self._unaveraged(at + half) - self._unaveraged(at - half)) / self.window

    def place(self, time: float) -> float:
        """Return s at `time`."""
        return float(self([time])[0, 0])

    def time_of(self, place: float) -> float:
        """Return the time at which s reaches `place`."""
        guess = np.interp(place, self.places, self.times)
        longest = max(self.window, np.diff(self.times).max())
        times = guess + np.linspace(-longest, longest, 201)
        return float(np.interp(place, self(times)[0], times))

    def settled(self, time: float) -> "Timing":
        """Return the part that s(t) up to `time` depends on. The rest may be planned anew."""
        cut = min(max(time + self.window / 2.0, self.times[0]), self.times[-1])
        _, place, speed = self._unaveraged(np.array([cut]))[:, 0]
        kept = self.times < cut
        return Timing(
            np.append(self.times[kept], cut),
            np.append(self.places[kept], place),
            np.append(self.speeds[kept], max(speed, 0.0)),
            self.window,
        )

    def rebased(self, time: float, place: float) -> "Timing":
        """Return the part from `time` on, with `time` and `place` as its zeros."""
        first = max(int(np.searchsorted(self.times, time - self.window)) - 1, 0)
        return Timing(
            self.times[first:] - time, self.places[first:] - place, self.speeds[first:], self.window
        )

    @cached_property
    def _integrals(self) -> Array:
        steps = np.diff(self.times)
        means = self.places[:-1] + steps * (2.0 * self.speeds[:-1] + self.speeds[1:]) / 6.0
        return np.r_[0.0, np.cumsum(means * steps)]

    def _unaveraged(self, times: Array) -> Array:
        """Return ∫s dt, s and ṡ before averaging, shape (3, M)."""
        inside = np.clip(times, self.times[0], self.times[-1])
        index = np.searchsorted(self.times[1:-1], inside, side="right")
        elapsed, first = inside - self.times[index], self.speeds[index]
        speed = np.interp(inside, self.times, self.speeds)
        place = self.places[index] + elapsed * (first + speed) / 2.0
        mean = self.places[index] + elapsed * (2.0 * first + speed) / 6.0
        integral = self._integrals[index] + mean * elapsed + place * (times - inside)
        return np.array([integral, place, speed])


def time_from_rest(path: Spline, limits: MotionLimits, schedule: Schedule, start: float) -> Timing:
    """Return the timing of all of `path`, which leaves at the time `start`."""
    grid = _Grid(path, limits, schedule, 0.0)
    unaveraged = grid.times(grid.squares(0.0))[-1]
    stretch = unaveraged / (path.end - schedule.ramp / 2.0)
    window = min(schedule.ramp * stretch, _LONGEST_RAMP) / 2.0
    standing = Timing(np.array([start + window / 2.0]), np.zeros(1), np.zeros(1), window)
    return _extend(standing, grid)


def time_onward(
    path: Spline, limits: MotionLimits, schedule: Schedule, past: Timing
) -> Timing | None:
    """Return `past` continued to the end of `path`, or None if it is too fast for what lies ahead.

    Where it is only just too fast, the result may break the limits.
    """
    grid = _Grid(path, limits, schedule, float(past.places[-1]))
    if grid.squares(math.inf)[1] < 0.8 * past.speeds[-1] ** 2 - grid.first_reach:
        return None
    return _extend(past, grid)


def _extend(past: Timing, grid: "_Grid") -> Timing:
    first = float(past.speeds[-1]) ** 2
    grid.tighten(grid.times(grid.squares(first)), past.window)
    squares = grid.squares(first)
    return Timing(
        np.r_[past.times[:-1], past.times[-1] + grid.times(squares)],
        np.r_[past.places[:-1], grid.places],
        np.r_[past.speeds[:-1], np.sqrt(squares)],
        past.window,
    )


class _Grid:
    """Cells of s, each with the constraints `push |s̈| + bend x ≤ 1` and `rush x ≤ 1`."""

    def __init__(
        self, path: Spline, limits: MotionLimits, schedule: Schedule, start: float
    ) -> None:
        corners, wanted = schedule.corners(path.end)
        last = np.linspace(start, path.end, 4)
        places = np.union1d(subdivide(path.times, 2), np.r_[corners, last])
        places = np.r_[start, places[places > start]]
        self.places = places[np.r_[True, np.diff(places) > 1e-9 * schedule.duration]]
        self._wanted = np.interp(self.places, corners, wanted)
        self._wanted[-1] = 0.0
        _, slope, curvature = np.abs(path(self.places)).transpose(1, 0, 2)
        loads = np.column_stack(
            [
                np.maximum((slope / limits.acceleration).max(axis=1), schedule.ramp / _CATCH_UP),
                (curvature / limits.acceleration).max(axis=1),
                (slope / limits.velocity).max(axis=1) ** 2,
            ]
        )
        self._loads = np.maximum(loads[:-1], loads[1:])
        self.first_reach = 2.0 * (self.places[1] - start) / self._loads[0, 0]

    def tighten(self, times: Array, window: float) -> None:
        """Give each cell the tightest constraints of those passed within `window` of it."""
        first = np.searchsorted(times[1:], times[:-1] - window)
        last = np.searchsorted(times[:-1], times[1:] + window)
        padded = np.r_[self._loads, self._loads[-1:]]
        self._loads = np.maximum.reduceat(padded, np.column_stack([first, last]).ravel())[::2]

    def squares(self, first: float) -> Array:
        """Return the highest x at each place, from x = `first` to rest."""
        push, bend, rush = self._loads.T
        cells = np.maximum(np.maximum(bend, rush), 1e-9)
        ceiling = 1.0 / np.maximum(np.r_[cells[0], cells], np.r_[cells, cells[-1]])
        squares = np.minimum(self._wanted, ceiling).tolist()
        reach = 2.0 * np.diff(self.places) / push
        steps = list(enumerate(zip(reach.tolist(), (1.0 + reach * bend).tolist(), strict=True)))
        for index, (gain, drag) in reversed(steps):
            squares[index] = min(squares[index], (squares[index + 1] + gain) / drag)
        squares[0] = first
        for index, (gain, drag) in steps:
            squares[index + 1] = min(squares[index + 1], (squares[index] + gain) / drag)
        return np.array(squares)

    def times(self, squares: Array) -> Array:
        """Return the time from the first place to each."""
        speeds = np.sqrt(squares)
        return np.r_[0.0, np.cumsum(2.0 * np.diff(self.places) / (speeds[:-1] + speeds[1:]))]
