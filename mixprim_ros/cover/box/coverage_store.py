"""Time spent in a box, as cosine coefficients."""

import numpy as np

from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.cover.strategy import OWN
from mixprim_ros.errors import InputError
from mixprim_ros.util.types import Array, Vector

_BUFFERED = 256  # positions
_LONGEST = 1e10  # s


class Visits:
    """∫ φ(x(t)) dt for each source. Its first coefficient is 2^-D times the time spent."""

    def __init__(self, basis: CosineBasis) -> None:
        self._basis = basis
        self._own = np.zeros(basis.shape)
        self._others: dict[int, Array] = {}
        self._sum_of_others: Array | None = None
        self._buffer: list[tuple[float, ...]] = []

    def record(self, position: Vector, dt: float) -> None:
        """Add `dt` seconds at a position. The cosines wait until they are needed."""
        self._buffer.append((dt, *position))
        if len(self._buffer) >= _BUFFERED:
            self._flush()

    def total(self) -> Array:
        """Return the sum of all shares, shape (K,) * D."""
        self._flush()
        if self._sum_of_others is None:
            self._sum_of_others = sum(self._others.values(), np.zeros(self._basis.shape))
        total: Array = self._own + self._sum_of_others
        return total

    def export(self, source: int) -> Array:
        """Return a flat copy of a share."""
        self._flush()
        return (self._own if source == OWN else self._others[source]).flatten()

    def merge(self, source: int, share: Array) -> None:
        """Replace a share.

        Raises:
            InputError: If no path has these coefficients.
        """
        if share.size != self._own.size or not np.abs(share).max() <= share[0] * 1.001 <= _LONGEST:
            raise InputError("a share of the coverage holds values that no path can give")
        self.drop(source)
        if source == OWN:
            self._own += share.reshape(self._basis.shape)
        else:
            self._others[source] = share.reshape(self._basis.shape).copy()

    def drop(self, source: int) -> None:
        """Forget a share."""
        if source == OWN:
            self._own[...] = 0.0
            self._buffer.clear()
        else:
            self._others.pop(source, None)
            self._sum_of_others = None

    def fade(self, factor: float) -> None:
        """Multiply every share by `factor`."""
        self._flush()
        for share in (self._own, *self._others.values()):
            share *= factor if share.flat[0] > 1e-100 else 0.0
        self._sum_of_others = None

    def _flush(self) -> None:
        if self._buffer:
            rows = np.array(self._buffer)
            self._buffer.clear()
            self._own += self._basis.project(rows[:, 1 : 1 + self._basis.dimension], rows[:, 0])
