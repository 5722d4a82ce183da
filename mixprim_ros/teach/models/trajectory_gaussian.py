"""The Gaussian over whole trajectories, raw or reduced to its principal components."""

from __future__ import annotations

import dataclasses

import numpy as np

from mixprim_ros.teach.basis.radial import RadialBasis
from mixprim_ros.teach.data.training_set import Demonstrations, TrainingSet
from mixprim_ros.teach.distribution.fitting import Prior, fit_curves
from mixprim_ros.teach.models.basis_model import BasisModel
from mixprim_ros.util.checks import whole_number
from mixprim_ros.util.size_limits import MAX_POINTS
from mixprim_ros.util.types import Array, ArrayLike


class TrajectoryGaussian(BasisModel):
    """A mean motion, and the main ways in which the demonstrations differ from it.

    N(μ, ΨΨᵀ) over trajectories, where the columns of Ψ are the principal components v_j λ_j.

    The mean is kept whole. The components come from the M demonstrations directly, so the
    DT by DT covariance is never built. Trajectories are stored as smooth curves, which gives them
    values and derivatives between the samples.
    """

    kind = "pca"

    @classmethod
    def fit(
        cls,
        demonstrations: Demonstrations,
        num_components: int | None = None,
        *,
        num_basis: int | None = None,
        prior: Prior = "smooth",
    ) -> TrajectoryGaussian:
        """Keep `num_components` components, or all M - 1: the raw distribution.

        `ProMP.fit` explains the other arguments.
        """
        data = TrainingSet.of(demonstrations)
        curves = fit_curves(data, RadialBasis.even, num_basis, prior)
        bells = curves.basis(np.linspace(0.0, 1.0, max(len(data.phases), curves.basis.size)))
        # |Φw| = |Rw|, so the weights have the trajectories' inner products.
        offsets = np.tensordot(np.linalg.qr(bells, mode="r"), curves.factors, 1)
        axes = np.linalg.svd(offsets.reshape(-1, offsets.shape[2]), full_matrices=False)[2]
        kept = len(data.paths) - 1
        if num_components is not None:
            kept = min(kept, whole_number("num_components", num_components, 1, MAX_POINTS))
        return cls(
            data.coordinates, dataclasses.replace(curves, factors=curves.factors @ axes[:kept].T)
        )

    def components(self, phases: ArrayLike) -> Array:
        """Return the components v_j λ_j at some phases, the largest first: shape (J, T, L).

        A quaternion takes three columns at the end, a rotation vector.
        """
        return np.tensordot(self.basis(phases), self._curves.factors, 1).transpose(2, 0, 1)
