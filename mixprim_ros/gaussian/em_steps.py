"""EM's two steps, for one mixture or a stack of them.

A Gaussian's sufficient statistics are the sums of the products z_i z_j of z = (1, x). So a mixture
is held as those sums, (J, P), each divided by the number of samples.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from mixprim_ros.gaussian.conditioning import transposed
from mixprim_ros.util.types import Array

WIDE = 12  # dimensions, from which it is quicker not to list each sample's products
_LOWEST_EXPONENT = -40.0
_BLOCK_VALUES = 2**16
_CACHED_VALUES = 2**25
_NEGLIGIBLE = 1e-12  # a responsibility


class Steps(ABC):
    """Iterates on samples of shape (D, M, N). The M samples of one index share responsibilities.

    Args:
        samples: In standard deviations from their mean.
        num_components: Those of the whole stack.
        floor: What is added to each variance.

    Attributes:
        structure: If set, it maps weights and covariances to the covariances that are allowed.
    """

    def __init__(self, samples: Array, num_components: int, floor: float) -> None:
        self.structure: Callable[[Array, Array], Array] | None = None
        self._count = samples.shape[2]
        self._lifted = np.concatenate([np.ones((1, *samples.shape[1:])), samples])
        size = len(self._lifted)
        rows, columns = np.nonzero(np.tri(size, dtype=bool).T)
        self._upper, self._pairs = rows * size + columns, np.zeros((size, size), dtype=int)
        self._pairs[rows, columns] = self._pairs[columns, rows] = np.arange(len(rows))
        self._halves = np.where(rows == columns, -0.5, -1.0)
        squares = (rows == columns) & (rows > 0)
        self._floor, self._inflation = floor * squares, 1.0 + 1e-13 * squares  # outweighs rounding

    def iterate(self, sums: Array, iterations: int, tolerance: float) -> tuple[Array, Array]:
        """Run EM until the best mean log-likelihood changes by less than `tolerance`.

        Returns:
            The sums, and each mixture's last mean log-likelihood, up to a constant.
        """
        best, likelihoods = -math.inf, np.zeros(sums.shape[:-2])
        for _ in range(iterations):
            # With M the moments, zᵀM⁻¹z = 1 + (x - μ)ᵀΣ⁻¹(x - μ), and det M = det Σ.
            white = np.linalg.inv(np.linalg.cholesky(self.moments(sums)))
            peaks = np.log(sums[..., 0]) + np.log(white.diagonal(0, -2, -1)).sum(axis=-1)
            sums, likelihoods = self._expect(white, peaks)
            if abs(likelihoods.max() - best) < tolerance:
                break
            best = likelihoods.max()
        return sums, likelihoods

    def moments(self, sums: Array) -> Array:
        """Return the mean of z zᵀ under each component, shape (..., J, D + 1, D + 1)."""
        means: Array = sums * self._inflation / sums[..., :1] + self._floor
        moments = means.take(self._pairs, axis=-1)
        if self.structure is not None:
            squares = moments[..., 1:, :1] * moments[..., :1, 1:]
            allowed = self.structure(sums[..., 0], moments[..., 1:, 1:] - squares)
            moments[..., 1:, 1:] = allowed + squares
        return moments

    @abstractmethod
    def summed(self, shares: Array) -> Array:
        """Return the sums, (..., J, P), under responsibilities of shape (..., J, N)."""

    @abstractmethod
    def _expect(self, white: Array, peaks: Array) -> tuple[Array, Array]:
        """Return the sums and the mean log-likelihood under log-densities peak - |white z|² / 2."""

    def _mean(self, totals: Array) -> Array:
        totals[..., 0] += 1e-12  # an empty component keeps a trace of weight
        return totals / self._count


class _ProductSteps(Steps):
    """A log-density is linear in the products. With those listed, a step is a matrix product."""

    def __init__(self, samples: Array, num_components: int, floor: float) -> None:
        super().__init__(samples, num_components, floor)
        products = len(self._upper)
        width = max(_BLOCK_VALUES // max(num_components, products), 256)
        self._width = max(min(width, _CACHED_VALUES // 8 // products, self._count), 1)
        self._cached = list(self._blocks()) if products * self._count <= _CACHED_VALUES else []
        room = num_components * self._width  # allocating it each time would double the cost
        self._double, self._single = np.empty(room), np.empty(room, np.float32)

    def summed(self, shares: Array) -> Array:
        sums = np.zeros((*shares.shape[:-1], len(self._upper)))
        for index, block in enumerate(self._cached or self._blocks()):
            sums += shares[..., index * self._width : (index + 1) * self._width] @ block.T
        return self._mean(sums)

    def _expect(self, white: Array, peaks: Array) -> tuple[Array, Array]:
        inverses = (transposed(white) @ white).reshape(*peaks.shape, -1)
        coefficients = self._halves * inverses.take(self._upper, axis=-1)
        coefficients[..., 0] += peaks
        sums, likelihood = np.zeros(coefficients.shape), np.zeros(peaks.shape[:-1])
        for block in self._cached or self._blocks():
            shape = (*peaks.shape, block.shape[1])
            double = self._double[: math.prod(shape)].reshape(shape)
            shares = self._single[: double.size].reshape(shape)
            # Large terms cancel in this product. Then single precision is enough, and quicker.
            shares[...] = np.matmul(coefficients, block, out=double)
            likelihood += _normalise(shares)
            double[...] = shares
            sums += double @ block.T
        return self._mean(sums), likelihood / self._count

    def _blocks(self) -> Iterator[Array]:
        """Yield the products of a few samples at a time, shape (P, n)."""
        for at in range(0, self._count, self._width):
            lifted = self._lifted[:, :, at : at + self._width]
            block, end = np.empty((len(self._upper), lifted.shape[2])), 0
            for index, row in enumerate(lifted):
                start, end = end, end + len(lifted) - index
                np.einsum("mn,dmn->dn", row / len(row), lifted[index:], out=block[start:end])
            yield block


class _WideSteps(Steps):
    """Whitens the samples, with M = 1. In many dimensions, most belong to one component alone."""

    def __init__(self, samples: Array, num_components: int, floor: float) -> None:
        super().__init__(samples, num_components, floor)
        self._rows = np.ascontiguousarray(self._lifted[:, 0].T)
        self._width = max(_BLOCK_VALUES // (num_components * len(self._lifted)), 16)

    def summed(self, shares: Array) -> Array:
        sums = np.empty((*shares.shape[:-1], len(self._upper)))
        for index in np.ndindex(shares.shape[:-1]):
            (members,) = np.nonzero(shares[index] > _NEGLIGIBLE)
            weighted = self._rows.take(members, axis=0)
            weighted *= np.sqrt(shares[index][members])[:, None]
            sums[index] = (weighted.T @ weighted).take(self._upper)
        return self._mean(sums)

    def _expect(self, white: Array, peaks: Array) -> tuple[Array, Array]:
        size = white.shape[-1]
        stacked, shares = white.reshape(-1, size), np.empty((peaks.size, self._count))
        for at in range(0, self._count, self._width):
            part = slice(at, at + self._width)
            whitened = (stacked @ self._rows[part].T).reshape(peaks.size, size, -1)
            np.einsum("jdn,jdn->jn", whitened, whitened, out=shares[:, part])
        shares = peaks[..., None] - 0.5 * shares.reshape(*peaks.shape, -1)
        likelihood = _normalise(shares)
        return self.summed(shares), likelihood / self._count


def steps_on(samples: Array, num_components: int, floor: float) -> Steps:
    """Return the quicker kind of `Steps` for samples of shape (D, M, N)."""
    wide = len(samples) >= WIDE and samples.shape[1] == 1
    return (_WideSteps if wide else _ProductSteps)(samples, num_components, floor)


def _normalise(logs: Array) -> Array:
    """Turn log-densities, (..., J, N), into responsibilities. Return the summed log-likelihood."""
    top = logs.max(axis=-2, keepdims=True)
    logs -= top
    lowest = np.full(logs.shape[-1], _LOWEST_EXPONENT, logs.dtype)  # quicker than a scalar
    np.exp(np.maximum(logs, lowest, out=logs), out=logs)
    total = logs.sum(axis=-2, keepdims=True)
    logs /= total
    return (top + np.log(total)).sum(axis=(-2, -1), dtype=float)
