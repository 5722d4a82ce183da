"""Spectral multiscale coverage: the chapter's ergodic controller, for an ideal point."""

import math

import numpy as np

from mixprim_ros.cover.ergodic.control_law import Law
from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.cover.ergodic.mixture_coefficients import mixture_coefficients
from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.util.checks import frozen_copy
from mixprim_ros.util.types import Array, ArrayLike


class SpectralCoverage:
    """Steer a point so that its share of time converges to a Gaussian mixture.

    The law knows no walls and no limits: it cannot tell a point from its mirror image, and so
    explores outside the box too. The node `ergodic_controller` adds what a robot needs.

    Args:
        mixture: The target, in D dimensions. Its mass outside the box is folded back in.
        lower: The box's lower corner, shape (D,).
        upper: Its upper corner.
        num_basis: K, the number of cosines per axis.

    Raises:
        InputError: If the box is empty, the dimensions differ, or K^D coefficients cannot fit.
    """

    def __init__(
        self, mixture: GaussianMixture, lower: ArrayLike, upper: ArrayLike, num_basis: int = 10
    ) -> None:
        self._basis = CosineBasis(lower, upper, num_basis)
        self._coefficients = frozen_copy(mixture_coefficients(mixture, self._basis))
        self._law = Law(self._basis)
        self._target = self._coefficients.reshape(self._law.shape) / self._basis.scale
        self._surplus = np.zeros(self._law.shape)
        self._duration = 0.0

    @property
    def target_coefficients(self) -> Array:
        """The ŵ_k, shape (K,) * D, on the unit cube: the first is 2^-D."""
        return self._coefficients

    @property
    def metric(self) -> float:
        """ε = ½ Σ_k Λ_k (w_k − ŵ_k)², on the unit cube. Before the first visit, w is zero."""
        error = self._surplus / self._duration if self._duration else self._target
        return self._basis.scale**2 * self._basis.metric(error, np.zeros(()))

    def step(self, position: ArrayLike, dt: float) -> Array:
        """Record `dt` seconds at `position`, shape (D,), and return the unit direction to go.

        On a cube this is the chapter's direction. On another box, waves are weighted by their
        physical length. Where the law has no direction, the result points into the box.

        Raises:
            InputError: If the position is not D finite numbers, or `dt` is negative or not finite.
        """
        try:
            point = np.asarray(position).tolist()
            sound = len(point) == self._basis.dimension and math.isfinite(sum(point))
        except (TypeError, ValueError):
            sound = False
        if not sound:
            raise InputError(f"position must be {self._basis.dimension} finite numbers")
        if not 0.0 <= dt < math.inf:
            raise InputError(f"dt must be finite and not negative, not {dt}")
        law = self._law
        self._duration += dt
        law.move_to(point)
        law.visit(self._surplus, self._target, dt)
        return np.array(law.direction(self._surplus, self._duration))
