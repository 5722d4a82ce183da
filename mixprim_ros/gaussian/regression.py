"""Gaussian mixture regression for one choice of inputs and outputs, factored once."""

import numpy as np

from mixprim_ros.gaussian.conditioning import condition, whitener
from mixprim_ros.util.types import Array

_FARTHEST = 1e150  # in standard deviations: the square must not overflow
_LOWEST_EXPONENT, _NEGLIGIBLE = -300.0, 1e-125
_BLOCK_VALUES = 2**16  # queries are answered in blocks that stay in the cache


class Regression:
    """P(outputs | inputs) of a mixture. Inside, the queries run along the last axis.

    Attributes:
        covariances: Each component's conditional covariance, shape (J, O, O).
    """

    def __init__(
        self, weights: Array, means: Array, covariances: Array, inputs: Array, outputs: Array
    ) -> None:
        input_covariances = covariances[:, inputs[:, None], inputs]
        self._white = whitener(input_covariances)
        self._gain, self.covariances = condition(
            covariances[:, outputs[:, None], outputs],
            covariances[:, outputs[:, None], inputs],
            self._white,
        )
        self._input_means = means[:, inputs, None]
        self._output_means = means[:, outputs, None]
        log_volumes = np.linalg.slogdet(2.0 * np.pi * input_covariances)[1]
        with np.errstate(divide="ignore"):
            self._log_peaks = (np.log(weights) - 0.5 * log_volumes)[:, None]
        self._block = max(_BLOCK_VALUES // means.size, 64)

    def components(self, queries: Array) -> tuple[Array, Array]:
        """Return the responsibilities h_k, (J, N), and conditional means, (J, O, N), at (N, I)."""
        whitened, log_joint = self._locate(queries)
        log_joint -= log_joint.max(axis=0)
        shares = np.exp(np.maximum(log_joint, _LOWEST_EXPONENT, out=log_joint), out=log_joint)
        shares[shares < _NEGLIGIBLE] = 0.0  # far away, even this would outweigh the variance
        shares /= shares.sum(axis=0)
        means = _apply(self._gain, whitened)
        means += self._output_means
        return shares, means

    def moments(self, queries: Array) -> tuple[Array, Array]:
        """Return the conditional's total mean, (N, O), and covariance, (N, O, O)."""
        if len(queries) > self._block:
            means, covariances = zip(*map(self.moments, self._blocks(queries)), strict=True)
            return np.concatenate(means), np.concatenate(covariances)
        shares, offsets = self.components(queries)
        mean = np.einsum("jn,jon->on", shares, offsets)
        offsets -= mean
        covariance = (self.covariances.reshape(len(shares), -1).T @ shares).reshape(
            len(mean), len(mean), len(queries)
        )
        covariance += np.einsum("jon,jpn->opn", offsets * shares[:, None], offsets)
        return mean.T, covariance.transpose(2, 0, 1)

    def log_evidence(self, queries: Array) -> Array:
        """Return the inputs' log-density, log Σ_k π_k N(x | μ_k, Σ_k), shape (N,)."""
        if len(queries) > self._block:
            return np.concatenate([self.log_evidence(block) for block in self._blocks(queries)])
        log_joint = self._locate(queries)[1]
        top = log_joint.max(axis=0)
        total = np.exp(np.maximum(log_joint - top, _LOWEST_EXPONENT)).sum(axis=0)
        evidence: Array = top + np.log(total)
        return evidence

    def _blocks(self, queries: Array) -> list[Array]:
        return [queries[at : at + self._block] for at in range(0, len(queries), self._block)]

    def _locate(self, queries: Array) -> tuple[Array, Array]:
        """Return the whitened queries, (J, I, N), and log π_k N(x | μ_k, Σ_k), (J, N)."""
        whitened = _apply(self._white, queries.T - self._input_means)
        np.maximum(np.minimum(whitened, _FARTHEST, out=whitened), -_FARTHEST, out=whitened)
        log_joint = np.einsum("jin,jin->jn", whitened, whitened)
        log_joint *= -0.5
        log_joint += self._log_peaks
        return whitened, log_joint


def _apply(matrices: Array, vectors: Array) -> Array:
    """Return `matrices @ vectors`. With one input, as over time, broadcasting is much quicker."""
    product: Array = matrices * vectors if matrices.shape[-1] == 1 else matrices @ vectors
    return product
