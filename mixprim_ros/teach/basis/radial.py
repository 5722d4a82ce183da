"""Radial basis functions of the phase."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.basis.protocol import checked_phases
from mixprim_ros.util.checks import finite_array, frozen_copy, whole_number
from mixprim_ros.util.size_limits import MAX_BASIS
from mixprim_ros.util.types import Array, ArrayLike

if TYPE_CHECKING:
    from mixprim_ros.gaussian.mixture import GaussianMixture

_LOWEST_EXPONENT = -100.0  # keeps subnormal numbers, which are slow, out of later products


class RadialBasis:
    """Bells φ_k(t) = h_k exp(-(t - μ_k)² / 2σ_k²), plain or normalised to sum to one.

    Args:
        centers: The μ_k, shape (K,).
        widths: The σ_k, shape (K,).
        heights: The h_k, shape (K,). One by default.
        normalized: Whether to divide the bells by their sum.
    """

    def __init__(
        self,
        centers: ArrayLike,
        widths: ArrayLike,
        heights: ArrayLike | None = None,
        normalized: bool = True,
    ) -> None:
        self.centers = frozen_copy(finite_array("centers", centers, (None,)))
        self.size = whole_number("the number of centers", len(self.centers), 1, MAX_BASIS)
        heights = np.ones(self.size) if heights is None else heights
        self.widths = frozen_copy(finite_array("widths", widths, (self.size,)))
        self.heights = frozen_copy(finite_array("heights", heights, (self.size,)))
        self.normalized = normalized
        if self.widths.min() <= 0.0 or self.heights.min() <= 0.0:
            raise InputError("the widths and heights of radial basis functions must be positive")
        self._centers = self.centers[:, None]
        self._curvatures = -0.5 / np.maximum(self.widths[:, None], 1e-100) ** 2
        self._log_heights = np.log(self.heights)[:, None]

    @classmethod
    def even(cls, size: int, *, width: float = 1.0, normalized: bool = True) -> RadialBasis:
        """Return `size` evenly spaced bells, each `width` spacings wide.

        From eight bells on, some lie beyond each end, so that a curve need not level off there.
        """
        size = whole_number("num_basis", size, 1, MAX_BASIS)
        width = float(finite_array("width", width, ()))
        beyond = min((size + 8) // 16, round(3.0 * width))
        spacing = 1.0 / max(size - 1 - 2 * beyond, 1)
        centers = 0.5 + (np.arange(size) - (size - 1) / 2) * spacing
        return cls(centers, np.full(size, width * spacing), normalized=normalized)

    @classmethod
    def from_mixture(cls, mixture: GaussianMixture, *, normalized: bool = True) -> RadialBasis:
        """Return the bells of a mixture whose first dimension is the phase.

        Normalised, they are GMR's responsibilities h_k(t).
        """
        widths = np.sqrt(mixture.covariances[:, 0, 0])
        heights = np.maximum(mixture.weights, 1e-300) / widths if normalized else None
        return cls(mixture.means[:, 0], widths, heights, normalized)

    def __call__(self, phases: ArrayLike, order: int = 0) -> Array:
        """Return the functions (order 0), or their exact first or second derivatives: (T, K)."""
        phases = checked_phases(phases, order)
        bells: Array = phases - self._centers
        bells *= bells
        bells *= self._curvatures
        bells += self._log_heights
        if self.normalized:
            bells -= bells.max(axis=0)
        np.exp(np.maximum(bells, _LOWEST_EXPONENT, out=bells), out=bells)
        if self.normalized:
            bells *= 1.0 / bells.sum(axis=0)
        return (self._derivative(phases, bells, order) if order else bells).T

    def _derivative(self, phases: Array, bells: Array, order: int) -> Array:
        """Return the first or second derivative, given the functions. Both are (K, T)."""
        bend = 2.0 * self._curvatures  # of the logarithm, as is the slope
        slope = bend * (phases - self._centers)
        if self.normalized:
            slope = slope - (bells * slope).sum(axis=0)
            bend = bend - (bells * (bend + slope**2)).sum(axis=0)
        return bells * (slope if order == 1 else slope**2 + bend)
