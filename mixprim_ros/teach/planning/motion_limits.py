"""The limits that a plan keeps, one number for each dimension."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.planning.spline import Spline
from mixprim_ros.util.types import Array

MARGIN = 0.97  # the share of a limit that a plan uses; the rest is for between its points
_ROUNDING = 1e-6  # a joint that was taught against its stop is not past it
_RINGING = 0.1  # of a dimension's travel: how far a fit may overshoot a limit and still be played
_SLIGHT = (5e-4, 0.02)  # m or rad: the least and the most of that


class OutsideLimitsError(InputError):
    """A motion leaves its position limits."""


@dataclass(frozen=True, eq=False)
class MotionLimits:
    """Limits on position, |velocity| and |acceleration|, each of shape (D,). Infinity is none.

    `continuous` is true for a joint that is in the same place after a whole turn.
    """

    lower: Array
    upper: Array
    velocity: Array
    acceleration: Array
    continuous: Array

    def turns(self, offset: Array) -> Array:
        """Return the whole turns (rad) in an `offset`, shape (..., D), of continuous joints."""
        return self.continuous * math.tau * np.round(offset / math.tau)

    def scaled(self, share: float) -> "MotionLimits":
        """Return a `share` of the velocity and acceleration limits."""
        return replace(self, velocity=share * self.velocity, acceleration=share * self.acceleration)

    def admitting(self, position: Array) -> "MotionLimits":
        """Return position limits that hold `position`, so that a robot past one may come back."""
        lower, upper = np.minimum(self.lower, position), np.maximum(self.upper, position)
        return replace(self, lower=lower, upper=upper)

    def load(self, curve: Spline, since: float = -math.inf) -> float:
        """Return the factor by which `curve` must be slowed evenly: at most 1 if it keeps them."""
        peaks = np.abs(curve.extremes(since)).max(axis=0)[1:]
        return float(
            np.max([peaks[0] / self.velocity, np.sqrt(peaks[1] / self.acceleration)], initial=0.0)
        )

    def holds(self, curve: Spline) -> bool:
        """Tell whether `curve` stays within the position limits."""
        if np.isinf(self.lower).all() and np.isinf(self.upper).all():
            return True
        positions = curve.extremes()[:, 0]
        return bool(np.maximum(self.lower - positions, positions - self.upper).max() <= _ROUNDING)

    def tucked(self, curve: Spline, fixed: Sequence[float]) -> Spline:
        """Return `curve` with slight overshoots of the position limits pressed back inside.

        A fit rings a little past a stop that every demonstration touched. Only the part near the
        limit changes, and smoothly. A dimension is left alone if that would move it at one of the
        `fixed` times.
        """
        if self.holds(curve):
            return curve
        states, positions = curve.states.copy(), curve.dense()[:, 0]
        slight = np.clip(_RINGING * np.ptp(positions, axis=0), *_SLIGHT)
        for sign, limit in ((1.0, self.upper), (-1.0, self.lower)):
            excess = (sign * (positions - limit)).max(axis=0)
            for column in np.flatnonzero((excess > _ROUNDING) & (excess <= slight)):
                band = 3.0 * excess[column]  # the cubic's slope is 1 at the overshoot's peak
                position, velocity, acceleration = (sign * states[:, :, column]).T
                depth = np.maximum((position - sign * limit[column]) / band + 2.0 / 3.0, 0.0)
                push = 1.001 * np.array(
                    [
                        band * depth**3 / 3.0,
                        depth**2 * velocity,
                        depth**2 * acceleration + 2.0 * depth * velocity**2 / band,
                    ]
                )
                if (np.interp(fixed, curve.times, push[0]) <= _SLIGHT[0]).all():
                    states[:, :, column] -= sign * push.T
        return Spline(curve.times, states)

    def check_positions(self, curve: Spline, names: Sequence[str]) -> None:
        """Raise `OutsideLimitsError` if `curve` leaves the position limits."""
        if not self.holds(curve):
            self._check(curve.dense()[:, 0], np.full(len(names), _ROUNDING), names)

    def check_ends(self, path: Array, names: Sequence[str]) -> None:
        """Likewise, if a `path`, shape (T, D), begins or ends more than slightly outside."""
        self._check(path[[0, -1]], np.clip(_RINGING * np.ptp(path, axis=0), *_SLIGHT), names)

    def _check(self, positions: Array, slacks: Array, names: Sequence[str]) -> None:
        for name, column, lower, upper, slack in zip(
            names, positions.T, self.lower, self.upper, slacks, strict=True
        ):
            worst = column[np.argmax(np.maximum(lower - column, column - upper))]
            if not lower - slack <= worst <= upper + slack:
                raise OutsideLimitsError(
                    f"'{name}' would reach {worst:.6g}, outside its position limits "
                    f"[{lower:g}, {upper:g}]"
                )
