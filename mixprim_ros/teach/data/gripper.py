"""Grippers: dimensions that stay within what was shown, and switch instead of ringing.

No smooth curve can follow a step. So a model learns the signed distance in phase to the nearest
switch, which is smooth, and the gripper switches where that crosses zero. Averaging such curves
averages the moments of switching.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.recordings.column_names import is_gripper
from mixprim_ros.util.types import Array

_RAMP = 0.01  # the phase from a switch's middle to either level
_FAR = 0.15  # the phase at which the distance to a switch levels off
_SHORTEST_RUN = 5  # samples at one level, on average: less is a sensor's flicker
_MOST_SWITCHES = 100


@dataclass(frozen=True)
class Gripper:
    """One dimension whose values lie from `low` to `high`.

    Attributes:
        column: Its index among the dimensions.
        ramp: The distance in phase over which it goes from the middle to a level. Zero for a
            gripper of many levels, whose coordinate is its value.
        gain: The coordinate's size for one phase, so that it compares with the others.
    """

    column: int
    low: float
    high: float
    ramp: float = 0.0
    gain: float = 1.0

    def decode(self, coordinates: Array, order: int = 0) -> Array:
        """Return the values of coordinates, (T,), or their first or second derivative by them."""
        if not self.ramp:
            inside = (coordinates >= self.low) & (coordinates <= self.high)
            return inside * float(order == 1) if order else coordinates.clip(self.low, self.high)
        width = 2.0 * self.ramp * self.gain
        s = np.clip(coordinates / width + 0.5, 0.0, 1.0)
        if order == 0:
            step = s**3 * (10.0 - 15.0 * s + 6.0 * s**2)
            return np.asarray(
                np.clip(self.low + (self.high - self.low) * step, self.low, self.high)
            )
        bend = 30.0 * (s * (1.0 - s)) ** 2 if order == 1 else 60.0 * s * (1.0 - s) * (1.0 - 2.0 * s)
        return np.asarray((self.high - self.low) * bend / width**order)

    def encode(self, values: Array, phases: Array, *, closed: bool = False) -> Array:
        """Return the coordinates of a path, (T,). A `closed` one goes on as it began."""
        if not self.ramp:
            return values
        start = 1.0 if values[0] > 0.5 * (self.low + self.high) else -1.0
        return self.curve(start, self.switches(values, phases), phases, closed=closed)

    def switches(self, values: Array, phases: Array) -> Array:
        """Return the phases at which a path crosses the middle."""
        rows = np.flatnonzero(np.diff(values > 0.5 * (self.low + self.high)))
        return np.asarray(0.5 * (phases[rows] + phases[rows + 1]))

    def curve(self, start: float, switches: Array, phases: Array, *, closed: bool) -> Array:
        """Return the coordinates that begin with the sign `start`, and change it at `switches`."""
        switches = switches.clip(2.0 * self.ramp, 1.0 - 2.0 * self.ramp)  # so that both ends rest
        signs = start * (-1.0) ** np.searchsorted(switches, phases)
        nearness = np.full(len(phases), _FAR**-2.0)
        for switch in switches:
            for lap in (-1.0, 0.0, 1.0) if closed and len(switches) % 2 == 0 else (0.0,):
                nearness += 1.0 / ((phases - switch - lap) ** 2 + 1e-30)
        return np.asarray(self.gain * signs / np.sqrt(nearness))

    def nearest(self, value: float, near: float) -> float:
        """Return a coordinate that gives `value`: `near` itself if that does."""
        if math.isclose(self.decode(np.array([near]))[0], value, abs_tol=1e-9):
            return near
        if not self.ramp:
            return value
        width = self.ramp * self.gain
        if not self.low < value < self.high:
            return 3.0 * width if value >= self.high else -3.0 * width
        grid = np.linspace(-width, width, 4001)
        return float(np.interp(value, self.decode(grid), grid))

    def check(self, name: str, value: float) -> None:
        """Raise an InputError if a value lies clearly outside what was shown."""
        margin = 0.1 * (self.high - self.low)
        if not self.low - margin <= value <= self.high + margin:
            raise InputError(
                f"'{name}' is a gripper, and was only shown from {self.low:g} to {self.high:g}"
            )


def find_grippers(
    names: Sequence[str], paths: Sequence[Array], taken: Collection[int]
) -> tuple[Gripper, ...]:
    """Return the grippers in paths of shape (T, D), among the columns that are not `taken`."""
    found = []
    for at, name in enumerate(names):
        glimpse = paths[0][:: 1 + len(paths[0]) // 16, at]
        if at in taken or not (is_gripper(name) or len(set(glimpse.tolist())) <= 2):
            continue
        columns = [path[:, at] for path in paths]
        if gripper := _switching(at, columns, is_gripper(name)):
            found.append(gripper)
        elif "grip" in name.lower() and np.ptp(values := np.concatenate(columns)) > 0.0:
            found.append(Gripper(at, float(values.min()), float(values.max())))
    return tuple(found)


def _switching(column: int, takes: Sequence[Array], named: bool) -> Gripper | None:
    """Return a gripper of two levels. One with a gripper's name may be noisy, and take its time."""
    values = np.concatenate(takes)
    lowest, highest = float(values.min()), float(values.max())
    upper = values > 0.5 * (lowest + highest)
    if upper.all() or not upper.any():
        return None
    low, high = float(np.median(values[~upper])), float(np.median(values[upper]))
    between = np.minimum(np.abs(values - low), np.abs(values - high)) > 0.03 * (high - low)
    exact = bool(np.isin(values, (low, high)).all())
    distinct = high - low > max(
        0.005, 0.2 * max(abs(low), abs(high))
    )  # more than an encoder's tick
    if not (between.mean() < 0.15 if named else exact and distinct):
        return None
    gripper = Gripper(column, low, high, _RAMP)
    switches = [gripper.switches(each, np.linspace(0.0, 1.0, len(each))) for each in takes]
    count = sum(map(len, switches))
    if not count or count > _MOST_SWITCHES * len(takes):
        return None
    if len(values) < _SHORTEST_RUN * (count + len(takes)):
        return None
    moving = float(between.mean()) * len(takes) / count  # the phase that one switch takes
    runs = np.concatenate([np.diff(each) for each in switches])
    shortest = float(np.percentile(runs, 25)) if runs.size else 1.0
    if moving > min(0.3 * shortest, 0.08):  # it rests at a third level, or moves all the time
        return None
    return Gripper(column, low, high, min(max(_RAMP, 0.7 * moving), shortest / 6.0))
