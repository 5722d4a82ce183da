"""Covariances of the form W Wᵀ + Ψ, with a thin W and a diagonal Ψ, as EM's M-step."""

import numpy as np

from mixprim_ros.gaussian.conditioning import transposed
from mixprim_ros.util.types import Array

_UPDATES = 3  # of W and Ψ in one M-step. The next goes on from there
_LEAST_NOISE = 1e-6  # of a dimension's variance within a component


class FactorAnalysers:
    """Replaces each component's covariance by the likeliest one with `rank` factors.

    A component with hardly more samples than factors would explain them exactly, and its
    likelihood would have no bound. So each Ψ is drawn towards that of the whole mixture, as by
    `rank` + 1 more samples.
    """

    def __init__(self, rank: int, num_samples: int) -> None:
        self._rank, self._prior = rank, (rank + 1.0) / num_samples
        self._noise: Array | None = None

    def __call__(self, weights: Array, covariances: Array) -> Array:
        """Take weights, (..., J), and the samples' covariances, (..., J, D, D)."""
        variances, shares = covariances.diagonal(0, -2, -1), weights[..., None]
        noise = 0.5 * variances if self._noise is None else self._noise
        for _ in range(_UPDATES):
            scale = np.sqrt(noise)[..., None]
            values, vectors = np.linalg.eigh(covariances / scale / transposed(scale))
            sizes = np.sqrt(np.maximum(values[..., None, -self._rank :] - 1.0, 0.0))
            loadings = scale * vectors[..., -self._rank :] * sizes
            own = np.maximum(variances - (loadings**2).sum(axis=-1), _LEAST_NOISE * variances)
            common = (shares * own).sum(axis=-2, keepdims=True)
            noise = (shares * own + self._prior * common) / (shares + self._prior)
        self._noise = noise
        return loadings @ transposed(loadings) + noise[..., None] * np.eye(noise.shape[-1])
