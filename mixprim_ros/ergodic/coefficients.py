"""The chapter's analytic coefficients of a Gaussian mixture."""

import itertools

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.ergodic.cosines import CosineBasis
from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import GaussianMixture

_BLOCK = 2**16  # numbers in a block, which then stays in the processor's cache


def mixture_coefficients(mixture: GaussianMixture, basis: CosineBasis) -> Array:
    """Return ŵ_k = 2^-D Σ_j α_j mean_m cos(ωᵀ A_m μ_j) exp(−½ ωᵀ A_m Σ_j A_m ω), shape (K,) * D.

    Here ω_d = π k_d / side_d, and the A_m are the 2^(D−1) sign patterns that keep the first axis.
    Mass outside the box is folded back in. The axes are split in two halves, ω = (a, b), so that
    the exponent is one matrix product and cos(a + b) needs no cosine of a K^D array.

    Raises:
        InputError: If the mixture's dimension is not the box's.
    """
    if mixture.dimension != basis.dimension:
        raise InputError(
            f"the target has {mixture.dimension} dimensions, the box {basis.dimension}"
        )
    half = (basis.dimension + 1) // 2
    left = _signed_waves(basis.frequencies[:half], keep_first=True)
    right = _signed_waves(basis.frequencies[half:], keep_first=False)
    total = np.zeros((right.shape[0], left.shape[0]))
    for weight, mean, covariance in zip(
        mixture.weights, mixture.means - basis.lower, mixture.covariances, strict=True
    ):
        _add_gaussian(total, left, right, weight, mean, covariance)
    total *= basis.scale / (left.shape[1] * right.shape[1])
    return np.ascontiguousarray(total.T).reshape(basis.shape)


def _signed_waves(frequencies: Array, *, keep_first: bool) -> Array:
    """Return the wave vectors of E axes under each sign pattern: shape (K^E, patterns, E)."""
    if len(frequencies) == 0:
        return np.zeros((1, 1, 0))
    waves = np.stack(np.meshgrid(*frequencies, indexing="ij"), -1).reshape(-1, 1, len(frequencies))
    signs = np.array(list(itertools.product((1.0, -1.0), repeat=len(frequencies))))
    signed: Array = waves * (signs[: len(signs) // 2] if keep_first else signs)
    return signed


def _add_gaussian(
    total: Array, left: Array, right: Array, weight: float, mean: Array, covariance: Array
) -> None:
    """Add one Gaussian's sum over all sign patterns to `total`, of shape (right, left)."""
    half = left.shape[2]
    a = left.transpose(1, 0, 2).reshape(-1, half)
    own_a = -0.5 * np.sum(a @ covariance[:half, :half] * a, axis=-1)
    own_b = -0.5 * np.sum(right @ covariance[half:, half:] * right, axis=-1)
    columns = np.vstack([-covariance[half:, :half] @ a.T, own_a, np.ones(len(a))])
    rows = np.dstack([right, np.ones_like(own_b), own_b])
    phase_a, phase_b = a @ mean[:half], right @ mean[half:]
    turn_a = weight * np.stack([np.cos(phase_a), -np.sin(phase_a)]).reshape(-1, len(left))
    turn_b = np.stack([np.cos(phase_b), np.sin(phase_b)], axis=1)
    block = max(_BLOCK // (right.shape[1] * len(a)), 1)
    for at in range(0, len(right), block):
        part = rows[at : at + block]
        decay = part.reshape(-1, len(columns)) @ columns
        np.exp(decay, out=decay)
        summed = turn_b[at : at + block] @ decay.reshape(len(part), -1, len(a))
        total[at : at + block] += np.einsum("bsa,sa->ba", summed.reshape(-1, *turn_a.shape), turn_a)
