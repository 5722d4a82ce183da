"""The analytic cosine coefficients of a Gaussian mixture."""

import itertools

import numpy as np

from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.util.types import Array

_BLOCK = 2**16  # numbers handled at a time, which then stay in the processor's cache
_LARGEST_EXPONENT = 600.0  # of a factor, well below where floats overflow


def mixture_coefficients(mixture: GaussianMixture, basis: CosineBasis) -> Array:
    """Return ŵ_k = 2^-D Σ_j α_j mean_m cos(ωᵀ A_m μ_j) exp(−½ ωᵀ A_m Σ_j A_m ω), shape (K,) * D.

    Here ω_d = π k_d / side_d, and the A_m are the 2^(D−1) sign patterns that keep the first axis.
    Mass outside the box is folded back in.

    Raises:
        InputError: If the mixture's dimension is not the box's.
    """
    size = basis.dimension
    if mixture.dimension != size:
        raise InputError(f"the target has {mixture.dimension} dimensions, but the box has {size}")
    total = np.zeros(basis.shape)
    for weight, mean, covariance in zip(
        mixture.weights, mixture.means - basis.lower, mixture.covariances, strict=True
    ):
        total += weight * _sum_over_signs(basis.frequencies, mean, covariance).reshape(basis.shape)
    total *= basis.scale / 2 ** (size - 1)
    return total


def _sum_over_signs(frequencies: Array, mean: Array, covariance: Array) -> Array:
    """Return one Gaussian's sum over the sign patterns.

    With the axes in three groups, ω = (a, b, c), each term is a product of three factors that
    depend on two groups each. So exponentials and cosines are taken of small tables only, and the
    sum over the signs of c is a matrix product. Indices run over wave, then sign pattern.
    """
    first, second, third = _groups(frequencies, covariance)
    a, b, c = (_signed_waves(frequencies, axes) for axes in (first, second, third))
    a = a[:, : a.shape[1] // 2]  # a pattern and its opposite give the same term
    own_a, own_b, own_c = (-0.5 * np.sum(each @ covariance * each, axis=-1) for each in (a, b, c))
    flat_b, own_b = b.transpose(1, 0, 2).reshape(-1, len(mean)), own_b.T.ravel()
    bc = np.exp(0.5 * own_c[..., None] - c @ covariance @ flat_b.T)
    turn_b = np.stack([np.cos(flat_b @ mean), -np.sin(flat_b @ mean)])
    total = np.empty((len(a), len(b), len(c)))
    block = max(_BLOCK // (2 * a.shape[1] * len(c) * len(flat_b)), 1)
    for at in range(0, len(a), block):
        part = a[at : at + block]
        pull = part @ covariance
        ab = np.exp(own_a[at : at + block, :, None] + own_b - pull @ flat_b.T)
        ac = np.exp(0.5 * own_c[:, None] - pull[:, None] @ c.transpose(0, 2, 1))
        phase = (part @ mean)[:, None, :, None] + (c @ mean)[:, None]
        summed = np.concatenate([ac * np.cos(phase), ac * np.sin(phase)], axis=2) @ bc
        rest = (turn_b[:, None] * ab[:, None]).reshape(len(part), -1, len(b))
        summed = summed.reshape(len(part), len(c), -1, len(b))
        total[at : at + block] = np.einsum("acsb,asb->acb", summed, rest).transpose(0, 2, 1)
    return total


def _groups(frequencies: Array, covariance: Array) -> tuple[range, range, range]:
    """Split the axes in three, or in two where the third group's factors could overflow."""
    size, fastest = len(frequencies), frequencies[:, -1]
    end = size - size // 3
    if fastest[:end] @ np.abs(covariance[:end, end:]) @ fastest[end:] > _LARGEST_EXPONENT:
        end = size
    middle = (end + 1) // 2
    return range(middle), range(middle, end), range(end, size)


def _signed_waves(frequencies: Array, axes: range) -> Array:
    """Return the ω that are zero off `axes`, under each sign pattern: (waves, patterns, D)."""
    count = frequencies.shape[1]
    indices = np.indices((count,) * len(axes)).reshape(len(axes), count ** len(axes))
    signs = np.array(list(itertools.product((1.0, -1.0), repeat=len(axes))))
    waves = np.zeros((indices.shape[1], len(signs), len(frequencies)))
    for place, axis in enumerate(axes):
        waves[:, :, axis] = np.outer(frequencies[axis, indices[place]], signs[:, place])
    return waves
