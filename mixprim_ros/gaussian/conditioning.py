"""The algebra of Gaussians. Every function takes stacks of matrices too."""

import numpy as np

from mixprim_ros.util.types import Array

_RANK_TOLERANCE = 1e-13
_REGULAR = 1e8  # the trace of the inverse correlations
_SMALL = 10  # rows, up to which looping along a stack beats one BLAS call for each matrix


def transposed(matrices: Array) -> Array:
    """Return each matrix of a stack transposed."""
    return matrices.swapaxes(-1, -2)


def diagonals(matrices: Array) -> Array:
    """Return a writable view of each matrix's diagonal."""
    return np.asarray(np.einsum("...ii->...i", matrices))


def whitener(covariance: Array) -> Array:
    """Return W such that WᵀW is the inverse of `covariance`, on the span of a singular one.

    The rank is judged on the correlations, so the result does not depend on the units.
    """
    scale, values, vectors = _correlation_spectrum(covariance)
    kept = values > _RANK_TOLERANCE * values[..., -1:]
    roots = kept / np.sqrt(np.where(kept, values, 1.0))
    white: Array = roots[..., None] * transposed(vectors) / scale[..., None, :]
    return white


def quick_whitener(covariance: Array) -> Array:
    """Return a `whitener` of one matrix: the inverse Cholesky factor, if it is regular."""
    try:
        white: Array = np.linalg.inv(np.linalg.cholesky(covariance))
    except np.linalg.LinAlgError:
        return whitener(covariance)
    regular = sum((white * white).dot(covariance.diagonal()).tolist()) < _REGULAR
    return white if regular else whitener(covariance)


def square_root(covariance: Array) -> Array:
    """Return F with FFᵀ = `covariance`. F changes smoothly with the covariance."""
    scale, values, vectors = _correlation_spectrum(covariance)
    roots = np.sqrt(np.maximum(values, 0.0))
    factor: Array = scale[..., None] * (vectors * roots[..., None, :]) @ transposed(vectors)
    return factor


def condition(output_covariance: Array, cross: Array, white: Array) -> tuple[Array, Array]:
    """Condition Gaussian outputs on inputs. GMR and via-points both rest on this.

    Args:
        output_covariance: Σᴼ, shape (..., O, O).
        cross: Σᴼᴵ, shape (..., O, I).
        white: The `whitener` W of Σᴵ, shape (..., I, I).

    Returns:
        The gain G = Σᴼᴵ Wᵀ, which moves the mean by G W (xᴵ - μᴵ) = Σᴼᴵ (Σᴵ)⁻¹ (xᴵ - μᴵ), and the
        covariance that remains, Σᴼ - GGᵀ.
    """
    if white.ndim < cross.ndim:  # O large products are quicker than a long stack of small ones
        gain = (white @ cross.transpose(1, 2, 0)).transpose(2, 0, 1)
    else:
        gain = cross @ transposed(white)
    explained = outer_square(gain)
    return gain, np.subtract(output_covariance, explained, out=explained)


def outer_square(factors: Array) -> Array:
    """Return FFᵀ for each F of a stack."""
    along_stack = factors.ndim == 3 and factors.strides[0] == factors.itemsize
    if along_stack and factors.shape[1] <= _SMALL < len(factors):
        rows = factors.transpose(1, 2, 0)
        products = np.empty((len(rows), len(rows), len(factors)))
        for index, row in enumerate(rows):  # one triangle, and its mirror image
            np.einsum("rt,jrt->jt", row, rows[index:], out=products[index, index:])
            products[index + 1 :, index] = products[index, index + 1 :]
        return products.transpose(2, 0, 1)
    factors = np.ascontiguousarray(factors)
    squares: Array = factors @ transposed(factors)
    return squares


def multiply(means: Array, covariances: Array, powers: Array) -> tuple[Array, Array]:
    """Return the Gaussian proportional to Π_i N(μ_i, Σ_i)^α_i, over the first axis.

    Σ = (Σ_i α_i Σ_i⁻¹)⁻¹ and μ = Σ Σ_i α_i Σ_i⁻¹ μ_i.

    Args:
        means: Shape (n, ..., D).
        covariances: Shape (n, ..., D, D).
        powers: The α_i, shape (n, ...).
    """
    precisions = powers[..., None, None] * outer_square(transposed(whitener(covariances)))
    covariance = outer_square(transposed(whitener(precisions.sum(axis=0))))
    pull = (precisions @ (means - means[0])[..., None]).sum(axis=0)
    return means[0] + (covariance @ pull)[..., 0], covariance


def _correlation_spectrum(covariance: Array) -> tuple[Array, Array, Array]:
    variances = covariance.diagonal(0, -2, -1)
    scale = np.sqrt(np.where(variances > 0.0, variances, 1.0))
    values, vectors = np.linalg.eigh(covariance / scale[..., :, None] / scale[..., None, :])
    return scale, values, vectors
