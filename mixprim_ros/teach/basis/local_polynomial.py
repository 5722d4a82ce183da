"""Polynomials blended by radial basis functions: the basis behind LWR and time-driven GMR."""

import math

import numpy as np

from mixprim_ros.teach.basis.protocol import checked_phases
from mixprim_ros.teach.basis.radial import RadialBasis
from mixprim_ros.util.checks import whole_number
from mixprim_ros.util.size_limits import MAX_BASIS
from mixprim_ros.util.types import Array, ArrayLike

MAX_TERMS = 3 * MAX_BASIS
MAX_DEGREE = 30  # higher powers cannot be told apart in double precision


class LocalPolynomialBasis:
    """The functions φ_k(t) ((t - μ_k) / σ_k)^p for p = 0 ... degree, with p running fastest."""

    def __init__(self, radial: RadialBasis, degree: int) -> None:
        self.radial = radial
        self.degree = whole_number("degree", degree, 0, MAX_DEGREE)
        size = radial.size * (self.degree + 1)
        self.size = whole_number("num_basis times (degree + 1)", size, 1, MAX_TERMS)

    def __call__(self, phases: ArrayLike, order: int = 0) -> Array:
        """Return the functions (order 0), or their exact first or second derivatives: (T, K)."""
        widths = self.radial.widths
        distance = (checked_phases(phases, order)[:, None] - self.radial.centers) / widths
        values = np.zeros((*distance.shape, self.degree + 1))
        for step in range(order + 1):  # Leibniz's rule, with `step` derivatives on the power
            bells = math.comb(order, step) * self.radial(phases, order - step) / widths**step
            bells[np.abs(distance) > 40.0] *= self.degree < 2  # a high power would revive the tail
            for power in range(step, self.degree + 1):
                values[:, :, power] += math.perm(power, step) * bells
                bells = bells * distance
        return values.reshape(len(distance), self.size)
