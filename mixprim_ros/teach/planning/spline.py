"""The curve that `joint_trajectory_controller` draws through the points of a trajectory."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixprim_ros.util.types import Array, ArrayLike

_MAX_KNOTS = 20_000
_MISMATCH = 0.01  # of a dimension's peak acceleration: how far neighbouring knots may disagree
_CHANGE = 0.15  # of the same: how far the acceleration may change from knot to knot
_CUTS = np.array([[1.0], [2.0]]) / 3.0  # where an interval is cut

# The u³, u⁴ and u⁵ terms that make up for what the first knot's parabola misses at the second.
_HIGH_TERMS = np.array([[10.0, -4.0, 0.5], [-15.0, 7.0, -1.0], [6.0, -3.0, 0.5]])
_FACTORS = np.array([[1.0, 1, 1, 1, 1, 1], [0, 1, 2, 3, 4, 5], [0, 0, 2, 6, 12, 20]])
_POWERS = np.maximum(np.arange(6) - np.arange(3)[:, None], 0)
# The powers of u, and their first two derivatives: as weights of those powers, and at four places.
_DERIVATIVES = (_FACTORS[..., None] * (np.arange(6) == _POWERS[..., None])).reshape(18, 6)
_QUARTERS = ((np.arange(4)[:, None, None] / 4.0) ** _POWERS * _FACTORS).reshape(12, 6)


@dataclass(frozen=True, eq=False)
class Spline:
    """A quintic Hermite spline. Outside its span it gives the nearest end's state.

    Attributes:
        times: Strictly rising, shape (N,) with N ≥ 2.
        states: Position, velocity and acceleration at each time, shape (N, 3, D).
    """

    times: Array
    states: Array

    @property
    def end(self) -> float:
        """The last knot's time."""
        return float(self.times[-1])

    def __call__(self, times: ArrayLike) -> Array:
        """Return the states at M `times`, shape (M, 3, D)."""
        at = np.minimum(np.maximum(times, self.times[0]), self.times[-1])
        index = self.times[1:-1].searchsorted(at, side="right")
        powers = np.empty((6, len(at)))
        powers[0], powers[1] = 1.0, (at - self.times[index]) / self._steps[index]
        powers[2] = powers[1] * powers[1]
        powers[3:5] = powers[1:3] * powers[2]
        powers[5] = powers[4] * powers[1]
        weights = _DERIVATIVES.dot(powers).reshape(3, 6, -1) / self._scales.take(index, axis=2)
        rows: Array = np.einsum("okm,kdm->odm", weights, self._polynomials.take(index, axis=2))
        return rows.transpose(2, 0, 1)

    def at(self, time: float) -> Array:
        """Return the state at one `time`, shape (3, D)."""
        at = min(max(time, self.times[0]), self.times[-1])
        index = self.times[1:-1].searchsorted(at, side="right")
        weights = ((at - self.times[index]) / self._steps[index]) ** _POWERS * _FACTORS
        return weights.dot(self._polynomials[..., index]) / self._scales[..., index]

    def played(self, places: Array, speeds: Array, rates: Array) -> Array:
        """Return the states of q(s(t)), given s, ṡ and s̈ at M times, shape (M, 3, D)."""
        states = self(places)
        states[:, 2] = states[:, 1] * rates[:, None] + states[:, 2] * speeds[:, None] ** 2
        states[:, 1] *= speeds[:, None]
        return states

    def extremes(self, since: float = -math.inf) -> Array:
        """Return the least and the most of `dense`, (2, 3, D), from the piece at `since` on."""
        first = self.times[1:-1].searchsorted(since, side="right")
        rows, last = self._quarters()[..., first:], self.states[-1]
        least, most = rows.min(axis=0).min(axis=2), rows.max(axis=0).max(axis=2)
        return np.array([np.minimum(least, last), np.maximum(most, last)])

    def dense(self) -> Array:
        """Return the states at the knots and at three times between each pair."""
        inner = self._quarters().transpose(3, 0, 1, 2).reshape(-1, *self.states.shape[1:])
        return np.concatenate([inner, self.states[-1:]])

    def shifted(self, by: float) -> "Spline":
        """Return the same curve, later by `by`."""
        return Spline(self.times + by, self.states)

    def since(self, time: float) -> "Spline":
        """Return the part from `time` on, or the last piece if the curve has ended by then."""
        first = int(np.searchsorted(self.times, time, side="right"))
        if first == len(self.times):
            return Spline(self.times[-2:], self.states[-2:])
        if first == 0 or self.times[first] - time < 0.1 * (time - self.times[first - 1]):
            first = min(first, len(self.times) - 2)
            return Spline(self.times[first:], self.states[first:])
        return Spline(
            np.concatenate([[time], self.times[first:]]),
            np.concatenate([[self.at(time)], self.states[first:]]),
        )

    def resting_at(self, time: float) -> "Spline":
        """Return the part up to a `time` at which the curve stands still."""
        rest = at_rest(self.at(time)[0])
        kept = self.times < time - 1e-6
        if not kept.any():
            return Spline(np.array([time - 1.0, time]), np.array([rest, rest]))
        return Spline(np.append(self.times[kept], time), np.r_[self.states[kept], [rest]])

    def then(self, following: "Spline") -> "Spline":
        """Return this curve up to the start of `following`, and that from there on."""
        gap = 0.1 * (following.times[1] - following.times[0])  # a sliver would amplify rounding
        kept = self.times < following.times[0] - gap
        kept[0] = self.times[0] < following.times[0]
        return Spline(
            np.concatenate([self.times[kept], following.times]),
            np.concatenate([self.states[kept], following.states]),
        )

    @cached_property
    def _steps(self) -> Array:
        return self.times[1:] - self.times[:-1]

    @cached_property
    def _scales(self) -> Array:
        """What turns derivatives by time into those by u, shape (3, 1, N - 1)."""
        steps = self._steps
        return np.array([np.ones(len(steps)), steps, steps * steps])[:, None]

    @cached_property
    def _polynomials(self) -> Array:
        """Each piece's coefficients in u = (t - tᵢ) / (tᵢ₊₁ - tᵢ), shape (6, D, N - 1).

        The pieces run fastest in memory, so NumPy's loops are long, and quick.
        """
        rows = np.ascontiguousarray(self.states.transpose(1, 2, 0))
        low = rows[..., :-1] * self._scales
        missed = rows[..., 1:] * self._scales - low
        missed[1] -= low[2]
        low[2] /= 2.0
        missed[0] -= low[1] + low[2]
        return np.concatenate([low, _HIGH_TERMS.dot(missed.reshape(3, -1)).reshape(low.shape)])

    def _quarters(self) -> Array:
        """Return the states at each quarter of each piece, shape (4, 3, D, N - 1)."""
        rows: Array = _QUARTERS.dot(self._polynomials.reshape(6, -1))
        rows = rows.reshape(4, 3, *self._polynomials.shape[1:])
        rows[:, 1:] /= self._scales[1:]
        return rows


def at_rest(position: Array) -> Array:
    """Return the state, shape (3, D), of standing still at `position`."""
    return np.vstack([position, np.zeros((2, len(position)))])


def subdivide(times: Array, parts: int) -> Array:
    """Return `times` with each interval cut into equal `parts`."""
    inner = times[:-1, None] + np.diff(times)[:, None] * np.arange(parts) / parts
    return np.append(inner, times[-1])


def spaced(start: float, end: float, intervals: int, including: Iterable[float] = ()) -> Array:
    """Return even times from `start` to `end`, with the nearest moved onto each of `including`."""
    times = np.linspace(start, end, intervals + 1)
    for time in including:
        index = round((time - start) / (end - start) * intervals)
        if 0 < index < intervals:
            times[index] = time
    return times


def approximate(curve: Callable[[Array], Array], times: Array, finest: float) -> Spline:
    """Sample `curve` at `times`, and more densely where its acceleration changes quickly.

    Positions, velocities and accelerations then agree from knot to knot, so the spline
    overshoots none of them. An interval of up to twice `finest` is not cut.
    """
    rows = np.ascontiguousarray(curve(times).transpose(1, 2, 0))
    while len(times) < _MAX_KNOTS:
        steps = times[1:] - times[:-1]
        coarse = np.flatnonzero(_disagree(steps, rows) & (steps > 2.0 * finest))
        if not len(coarse):
            break
        inner = (times[coarse] + steps[coarse] * _CUTS).ravel()
        times = np.concatenate([times, inner])
        order = times.argsort()
        added = curve(inner).transpose(1, 2, 0)
        times, rows = times[order], np.concatenate([rows, added], axis=2).take(order, axis=2)
    return Spline(times, rows.transpose(2, 0, 1))


def _disagree(steps: Array, rows: Array) -> Array:
    """Tell for each interval whether a linear acceleration fails to join its states, (3, D, N)."""
    change, mean = rows[..., 1:] - rows[..., :-1], (rows[1:, :, 1:] + rows[1:, :, :-1]) / 2.0
    velocity = change[1] / steps - mean[1]
    position = 6.0 * (change[0] / steps - mean[0]) / steps + change[2] / 2.0
    mismatch = np.maximum(1.5 * np.abs(velocity), np.abs(position))
    furthest, _, peak = np.abs(rows).max(axis=2, keepdims=True)
    excess = np.maximum(mismatch - _MISMATCH * peak, np.abs(change[2]) - _CHANGE * peak)
    return (excess > 1e-12 * (1.0 + furthest) / steps**2).any(axis=0)
