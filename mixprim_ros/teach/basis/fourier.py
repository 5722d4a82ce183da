"""The real Fourier basis."""

import math

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.basis.protocol import Basis, checked_phases
from mixprim_ros.util.checks import whole_number
from mixprim_ros.util.size_limits import MAX_BASIS
from mixprim_ros.util.types import Array, ArrayLike

OPEN_PERIOD = 1.25  # for a motion that does not close: the series returns outside the phase's range


class FourierBasis:
    """The first `size` of 1, cos(ωt), sin(ωt), cos(2ωt), sin(2ωt), ..., with ω = 2π / period.

    They span the same real signals as the complex exponentials. The period is in phase.
    """

    def __init__(self, size: int, period: float = 1.0) -> None:
        self.size = whole_number("num_basis", size, 1, MAX_BASIS)
        if not 0.0 < period < math.inf:
            raise InputError(f"the period must be positive and finite, not {period}")
        self.period = float(period)

    def __call__(self, phases: ArrayLike, order: int = 0) -> Array:
        """Return the functions (order 0), or their exact first or second derivatives: (T, K)."""
        phases = checked_phases(phases, order)
        if self.size == 1:  # the constant alone, which is common as an amplitude
            return np.full((len(phases), 1), float(order == 0))
        index = np.arange(self.size)
        rates = 2.0 * np.pi / self.period * ((index + 1) // 2)
        quarter_turns = order - ((index % 2 == 0) & (index > 0)).astype(int)
        angles = np.outer(phases % self.period, rates) + quarter_turns * (np.pi / 2.0)
        values: Array = rates**order * np.cos(angles)
        return values


def is_periodic(basis: Basis) -> bool:
    """Return whether every curve in a basis repeats with the phase."""
    return isinstance(basis, FourierBasis) and basis.period == 1.0
