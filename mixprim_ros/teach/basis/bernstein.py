"""Bernstein polynomials, the basis of Bézier curves."""

import math

import numpy as np

from mixprim_ros.teach.basis.protocol import checked_phases
from mixprim_ros.util.checks import whole_number
from mixprim_ros.util.size_limits import MAX_BASIS
from mixprim_ros.util.types import Array, ArrayLike


class BernsteinBasis:
    """The polynomials b_i(t) = C(n, i) (1 - t)^(n - i) t^i of degree n = size - 1, on [0, 1]."""

    def __init__(self, size: int) -> None:
        self.size = whole_number("num_basis", size, 1, MAX_BASIS)

    def __call__(self, phases: ArrayLike, order: int = 0) -> Array:
        """Return the functions (order 0), or their exact first or second derivatives: (T, K)."""
        phases = np.clip(checked_phases(phases, order), 0.0, 1.0)[:, None]
        if order >= self.size:
            return np.zeros((len(phases), self.size))
        values = _polynomials(phases, self.size - 1 - order)
        for degree in range(self.size - order, self.size):  # b'_{i,n} = n (b_{i-1,n-1} - b_{i,n-1})
            values = -degree * np.diff(values, axis=1, prepend=0.0, append=0.0)
        return values


def _polynomials(phases: Array, degree: int) -> Array:
    """Evaluate in log space, where no factorial overflows."""
    index = np.arange(degree + 1)
    log_factorials = np.array([math.lgamma(count + 1) for count in index])
    log_binomials = log_factorials[-1] - log_factorials - log_factorials[::-1]
    rising, falling = np.log(np.maximum([phases, 1.0 - phases], 1e-300))
    exponent = log_binomials + index * rising + (degree - index) * falling
    return np.where(exponent > -300.0, np.exp(np.maximum(exponent, -300.0)), 0.0)
