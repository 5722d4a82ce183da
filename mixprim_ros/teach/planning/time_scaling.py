"""When each point of a path is passed: on schedule, or later where the limits demand it.

A path q(s) is given over its scheduled time s, and is played as q(s(t)), so that

    velocity = q' ṡ,    acceleration = q' s̈ + q'' ṡ².

On a grid of s, a backward and a forward pass give the highest x = ṡ² that keeps both within the
limits, as in TOPP-RA (Pham and Pham 2018). That s(t) is then averaged over a short window, which
makes the acceleration continuous. Where averaging breaks a limit, the cells nearby get less of it,
and the passes are repeated.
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
_MOST_BEND = 4.0  # q'' x in limits: s̈ must cancel what is above 1, and averaging blurs that
_MOST_ROUNDS = 10
_BETWEEN_CELLS = 1.004  # the load at which a cell counts as within its limits


@dataclass(frozen=True)
class Schedule:
    """The wanted pace: from rest to rest in exactly the scheduled time, and ṡ = 1 in between.

    Attributes:
        duration: The scheduled time of one pass through the model (s).
        from_rest: False for a lap that is entered at speed.
        stops: The rising phases at which the motion comes to rest on its way.
    """

    duration: float
    from_rest: bool = True
    stops: tuple[float, ...] = ()

    @property
    def ramp(self) -> float:
        """The time (s) from rest to full speed."""
        return min(_RAMP * self.duration, _LONGEST_RAMP)

    @property
    def stopping(self) -> float:
        """The time (s) that its stops add, even with no limits."""
        return np.count_nonzero(self.stops) * self.ramp * (1.0 / _CATCH_UP + 0.6)

    def corners(self, end: float) -> tuple[Array, Array]:
        """Return the s, and the ṡ² there, between which ṡ² is linear on a path up to `end`."""
        at_speed = _CATCH_UP * self.ramp / 2.0
        lost = 1.25 * self.ramp - at_speed  # the ramp, and half the averaging window
        on_time = at_speed + lost * (_CATCH_UP + 1.0) / (_CATCH_UP - 1.0)
        places, squares = np.array([0.0, at_speed, on_time]), np.array([0.0, _CATCH_UP**2, 1.0])
        first = 0 if self.from_rest else 2
        return (
            np.concatenate([places[first:], end - places[::-1]]),
            np.concatenate([squares[first:], squares[::-1]]),
        )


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

    @cached_property
    def rests(self) -> list[float]:
        """The times at which s stands still on its way."""
        first = np.flatnonzero((self.speeds[:-1] == 0.0) & (self.speeds[1:] == 0.0))
        return list(map(float, (self.times[first] + self.times[first + 1]) / 2.0))

    def __call__(self, times: ArrayLike) -> Array:
        """Return s, ṡ and s̈ at M `times`, shape (3, M)."""
        at, half = np.asarray(times), self.window / 2.0
        both = self._unaveraged(np.concatenate([at + half, at - half]))
        return (both[:, : len(at)] - both[:, len(at) :]) / self.window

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
        inside = np.minimum(np.maximum(times, self.times[0]), self.times[-1])
        index = np.searchsorted(self.times[1:-1], inside, side="right")
        elapsed, first = inside - self.times[index], self.speeds[index]
        speed = np.interp(inside, self.times, self.speeds)
        place = self.places[index] + elapsed * (first + speed) / 2.0
        mean = self.places[index] + elapsed * (2.0 * first + speed) / 6.0
        integral = self._integrals[index] + mean * elapsed + place * (times - inside)
        return np.array([integral, place, speed])


def time_on_schedule(
    path: Spline, limits: MotionLimits, schedule: Schedule, start: float
) -> Timing | None:
    """Return what `time_from_rest` gives with no limits, or None if its knots come near one."""
    corners, wanted = schedule.corners(path.end)
    squares = np.interp(path.times, corners, wanted)
    # At the knots of a ramp, which may be its ends alone, it is taken to be at its hardest.
    ramping = np.minimum(path.times, path.end - path.times) < corners[2]
    squares[ramping] = _CATCH_UP**2
    _, slope, curvature = np.abs(path.states.transpose(1, 2, 0))
    pushed = curvature * squares + slope * (ramping * _CATCH_UP / schedule.ramp)
    fastest, hardest = (slope * np.sqrt(squares)).max(axis=1), pushed.max(axis=1)
    if schedule.stops or (fastest > limits.velocity).any() or (hardest > limits.acceleration).any():
        return None
    places = subdivide(corners, 64)
    speeds = np.sqrt(np.interp(places, corners, wanted))
    times = _passing(places, speeds)
    window = _window(times[-1], path, schedule)
    return Timing(start + window / 2.0 + times, places, speeds, window)


def time_from_rest(path: Spline, limits: MotionLimits, schedule: Schedule, start: float) -> Timing:
    """Return the timing of all of `path`, which leaves at the time `start`."""
    grid = _Grid(path, limits, schedule, 0.0)
    window = _window(_passing(grid.places, np.sqrt(grid.squares(0.0)))[-1], path, schedule)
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


def _passing(places: Array, speeds: Array) -> Array:
    """Return the time from the first place to each, if ṡ is linear between them."""
    lasting = 2.0 * (places[1:] - places[:-1]) / (speeds[:-1] + speeds[1:])
    return np.concatenate([[0.0], lasting.cumsum()])


def _window(unaveraged: float, path: Spline, schedule: Schedule) -> float:
    """Return the averaging window for a path that takes so long. It grows with any slowdown."""
    stretch = unaveraged / (path.end - schedule.ramp / 2.0)
    return min(schedule.ramp * stretch, _LONGEST_RAMP) / 2.0


def _extend(past: Timing, grid: "_Grid") -> Timing:
    """Return `past` continued over the grid, with the least load that was found."""
    tried = []
    for _ in range(_MOST_ROUNDS):
        speeds = np.sqrt(grid.squares(float(past.speeds[-1]) ** 2))
        times = past.times[-1] + _passing(grid.places, speeds)
        # Only a whole window of standing still averages to rest.
        stops, each = grid.stops, np.arange(len(times))
        times += past.window * np.searchsorted(stops, each)
        each = np.insert(each, stops, stops)
        timing = Timing(
            np.r_[past.times[:-1], np.insert(times, stops + 1, times[stops] + past.window)],
            np.r_[past.places[:-1], grid.places[each]],
            np.r_[past.speeds[:-1], speeds[each]],
            past.window,
        )
        tried.append((grid.tighten(timing, times), timing))
        if tried[-1][0] <= _BETWEEN_CELLS:
            break
    return min(tried, key=lambda each: each[0])[1]


class _Grid:
    """Cells of s, each with the constraints `|push s̈ + bend x| ≤ share` and `rush x ≤ share`.

    Attributes:
        places: The cells' ends.
        stops: The indices of those at which the schedule rests.
    """

    def __init__(
        self, path: Spline, limits: MotionLimits, schedule: Schedule, start: float
    ) -> None:
        corners, wanted = schedule.corners(path.end)
        last = np.linspace(start, path.end, 4)
        stops = np.multiply(schedule.stops, schedule.duration)
        stops = stops[stops > start + 1e-6 * schedule.duration]
        places = np.union1d(subdivide(path.times, 4), np.r_[corners, last, stops])
        places = np.r_[start, places[places > start]]
        self.places = places[np.r_[True, np.diff(places) > 1e-9 * schedule.duration]]
        self._path, self._limits = path, limits
        self._wanted = np.interp(self.places, corners, wanted)
        self.stops = self.places.searchsorted(stops, side="right") - 1
        self._wanted[-1] = self._wanted[self.stops] = 0.0
        steps = 2.0 * np.diff(self.places)  # x grows by this times s̈
        _, slope, curvature = path(self.places).transpose(1, 2, 0)
        self._rush = (np.abs(slope) / limits.velocity[:, None]).max(axis=0) ** 2
        bounded = np.isfinite(limits.acceleration)
        most = limits.acceleration[bounded, None]
        slope, curvature = slope[bounded] / most, curvature[bounded] / most
        ramp = np.full_like(steps, schedule.ramp / _CATCH_UP)
        push = np.vstack([slope[:, :-1], slope[:, 1:] + steps * curvature[:, 1:], ramp])
        bend = np.vstack([curvature[:, :-1], curvature[:, 1:], np.zeros_like(steps)])  # both ends
        bend, push = np.where(push < 0.0, -bend, bend), np.maximum(np.abs(push), 1e-12 * ramp)
        # In a cell, x gains at most `share × reach - drag × x`, and loses at most the sum.
        self._reach, self._drag = steps / push, steps * bend / push
        stalling = (self._drag - 0.5) / self._reach
        crowding = np.maximum(np.abs(bend) / _MOST_BEND, stalling)
        for row in range(1, len(push)):
            apart = np.abs(self._drag[:row] - self._drag[row])
            apart /= self._reach[:row] + self._reach[row]
            np.maximum(crowding[:row], apart, out=crowding[:row])
        self._crowding = crowding.max(axis=0)
        self._shares = np.ones(len(steps))
        self.first_reach = float(self._reach[:, 0].min())

    def tighten(self, timing: Timing, times: Array) -> float:
        """Take from the cells within a window of an overload, and return the highest load."""
        finer = subdivide(times, 2)
        _, velocity, acceleration = np.abs(self._path.played(*timing(finer))).transpose(1, 0, 2)
        loads = np.maximum(
            (velocity / self._limits.velocity) ** 2, acceleration / self._limits.acceleration
        )
        loads = np.append(loads.max(axis=1), 0.0)
        first = np.searchsorted(finer, times[:-1] - 0.6 * timing.window)
        last = np.searchsorted(finer, times[1:] + 0.6 * timing.window, side="right")
        nearby = np.maximum.reduceat(loads, np.column_stack([first, last]).ravel())[::2]
        self._shares /= np.where(nearby > 1.002, np.minimum(1.005 * nearby, 2.0), 1.0)
        return float(loads.max())

    def squares(self, first: float) -> Array:
        """Return the highest x at each place, from x = `first` to rest."""
        rush = np.maximum(self._rush[:-1], self._rush[1:])
        cells = np.maximum(np.maximum(self._crowding, rush), 1e-9) / self._shares
        cells = np.concatenate([cells[:1], cells, cells[-1:]])
        ceiling = 1.0 / np.maximum(cells[:-1], cells[1:])
        squares = np.minimum(self._wanted, ceiling)
        reach, keep = self._reach * self._shares, 1.0 - self._drag
        back = 1.0 / np.maximum(keep, 1e-12)
        squares = _lowered(squares[::-1], back[:, ::-1], (reach * back)[:, ::-1])[::-1]
        squares[0] = first
        return _lowered(squares, keep, reach)


def _lowered(squares: Array, slopes: Array, offsets: Array) -> Array:
    """Return the highest x ≤ `squares` with x[i + 1] ≤ slopes[:, i] x[i] + offsets[:, i]."""
    bounds = (slopes * squares[:-1] + offsets).min(axis=0)
    lowered, done = squares.copy(), 0
    for index in np.flatnonzero(bounds < squares[1:]).tolist():
        if index < done:
            continue
        # What is lowered here may lower the next, and so on.
        here, done = float(lowered[index]), index
        while done < len(bounds):
            pairs = zip(slopes[:, done].tolist(), offsets[:, done].tolist(), strict=True)
            bound, done = min(slope * here + offset for slope, offset in pairs), done + 1
            if not bound < (next_one := float(lowered[done])):
                break
            here = lowered[done] = max(bound, 0.25 * min(here, next_one))
    return lowered
