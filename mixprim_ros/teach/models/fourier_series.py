"""Fourier series of periodic motion."""

from __future__ import annotations

import numpy as np

from mixprim_ros.teach.basis.fourier import OPEN_PERIOD, FourierBasis, is_periodic
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.data.period import cycles_of
from mixprim_ros.teach.data.training_set import Demonstrations, TrainingSet
from mixprim_ros.teach.distribution.fitting import Prior, fit_curves, least_squares
from mixprim_ros.teach.models.basis_model import BasisModel
from mixprim_ros.util.checks import whole_number
from mixprim_ros.util.size_limits import MAX_BASIS
from mixprim_ros.util.types import Array


class FourierSeries(BasisModel):
    """A motion that repeats, as a sum of sines and cosines.

    x(t) = Σ_k c_k exp(2πikt), for k from 1 - K to K - 1.

    Of a periodic motion, the phase covers one period, and `duration` is that period.
    """

    kind = "fourier"

    @classmethod
    def fit(
        cls,
        demonstrations: Demonstrations,
        num_basis: int | None = None,
        *,
        prior: Prior = "smooth",
    ) -> FourierSeries:
        """Find the period, and learn from every cycle as from a demonstration.

        A motion that neither repeats nor returns to its start gets a series with a longer period,
        and is not `periodic`. `num_basis` is K, the frequencies with the constant among them.
        `ProMP.fit` explains the other arguments.
        """
        data = TrainingSet.of(demonstrations)
        cycles = cycles_of(data)
        period = OPEN_PERIOD if cycles is None else 1.0
        if num_basis is not None:
            num_basis = 2 * whole_number("num_basis", num_basis, 1, MAX_BASIS // 2) - 1

        def make_basis(size: int) -> Basis:
            return FourierBasis(size - 1 + size % 2, period)  # each cosine with its sine

        data = cycles or data
        return cls(
            data.coordinates, fit_curves(data, make_basis, num_basis, prior, _each_phase_once)
        )

    @property
    def coefficients(self) -> Array:
        """The mean's c_0 ... c_(K-1) before any via-point, (K, L). c_-k is c_k's conjugate."""
        weights = self._curves.weights
        return np.vstack(
            [weights[0] + self._curves.origin, (weights[1::2] - 1j * weights[2::2]) / 2]
        )

    @classmethod
    def _takes_basis(cls, basis: Basis) -> bool:
        return isinstance(basis, FourierBasis) and basis.size % 2 == 1


def _each_phase_once(basis: Basis, functions: Array, targets: Array) -> Array:
    rows = slice(-1 if is_periodic(basis) else None)  # phase 1 repeats phase 0
    return least_squares(basis, functions[rows], targets[rows])
