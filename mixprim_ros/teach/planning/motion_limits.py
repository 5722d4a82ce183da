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

    def load(self, curve: Spline) -> float:
        """Return the factor by which `curve` must be slowed evenly: at most 1 if it keeps them."""
        peaks = np.abs(curve.dense()[:, 1:]).max(axis=0)
        return float(
            np.max([peaks[0] / self.velocity, np.sqrt(peaks[1] / self.acceleration)], initial=0.0)
        )

    def check_positions(self, curve: Spline, names: Sequence[str]) -> None:
        """Raise `InputError` if `curve` leaves the position limits."""
        positions = curve.dense()[:, 0]
        for name, column, lower, upper in zip(
            names, positions.T, self.lower, self.upper, strict=True
        ):
            worst = column[np.argmax(np.maximum(lower - column, column - upper))]
            if not lower - _ROUNDING <= worst <= upper + _ROUNDING:
                raise InputError(
                    f"'{name}' would reach {worst:.6g}, outside its position limits "
                    f"[{lower:g}, {upper:g}]"
                )
