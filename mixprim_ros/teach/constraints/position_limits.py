"""Keep each dimension between two bounds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mixprim_ros.teach.constraints.constraint import Rows, Sides, Violation
from mixprim_ros.util.types import Array

_ROUNDING = 1e-9
_SLACK = 2e-4  # of a dimension's range


@dataclass(frozen=True, eq=False)
class PositionLimits:
    """The lowest and highest value of each named dimension, shape (D,). Infinity is none."""

    names: Sequence[str]
    lower: Array
    upper: Array
    has_sides = False

    def excess(self, values: Array) -> Array:
        """Return how far each value lies outside. It is not above 0 for one that is inside."""
        return np.maximum(self.lower - values, values - self.upper) - _ROUNDING

    def violation(self, phases: Array, values: Array) -> Violation | None:
        excess = self.excess(values)
        if excess.max() <= 0.0:
            return None
        worst, column = divmod(int(np.argmax(excess)), excess.shape[1])
        cause = (
            f"'{self.names[column]}' would reach {values[worst, column]:.6g}, outside its "
            f"position limits [{self.lower[column]:g}, {self.upper[column]:g}]"
        )
        return Violation(np.flatnonzero(excess.max(axis=1) > 0.0), worst, cause)

    def rows(self, phases: Array, values: Array, sides: Sides) -> Rows:
        slacks = _SLACK * np.minimum(np.ptp(values, axis=0), self.upper - self.lower)
        parts = []
        for sign, bounds in ((1.0, self.lower), (-1.0, self.upper)):
            bounded = np.flatnonzero(np.isfinite(bounds))
            at = np.tile(np.arange(len(values)), len(bounded))
            columns = bounded.repeat(len(values))
            margins = sign * (values[at, columns] - bounds[columns])
            parts.append(Rows(at, margins, slacks[columns], sign * np.eye(len(bounds))[columns]))
        return Rows.joined(parts)
