"""Expectation-maximisation for Gaussian mixtures.

A Gaussian's log-density is linear in the products z_i z_j of z = (1, x), and its sufficient
statistics are their sums. So a mixture is held as those sums, (J, P), and with the products
computed once, an iteration is two matrix products.
"""

import math
from collections.abc import Iterator

import numpy as np

from mixprim_ros.gaussian.conditioning import transposed
from mixprim_ros.util.types import Array

_VARIANCE_FLOOR = 1e-9  # as a share of the data's variance: keeps repeated points finite
_LOWEST_EXPONENT = -40.0
_BLOCK_VALUES = 2**16
_CACHED_VALUES = 2**25
_HEATS = ((36, 24), (12, 64), (6, 160))  # the starts that race, and the samples per component
_HEAT_ITERATIONS = 9
_HEAT_FLOOR = 1e-3  # so that no start wins by collapsing on a handful of points
_LLOYD_ITERATIONS = 3


def fit_mixture(
    samples: Array,
    num_components: int,
    max_iterations: int,
    tolerance: float,
    start: Array | np.random.Generator,
    floor: float = _VARIANCE_FLOOR,
) -> tuple[Array, Array, Array]:
    """Return unscaled weights, means and covariances. EM works in standard deviations.

    Args:
        samples: Shape (M, N, D). The M samples of one index share their responsibilities.
        num_components: J.
        max_iterations: The most iterations, after the search for a start.
        tolerance: Stop once the mean log-likelihood changes by less.
        start: The first responsibilities, (J, N), or the generator that seeds a search for them.
        floor: What is added to each variance, as a share of the data's variance.
    """
    standard, center, scale = _standardised(samples)
    steps = _Steps(standard, num_components, floor)
    if isinstance(start, np.random.Generator):
        sums = _best_start(standard, scale, num_components, start)
    else:
        sums = steps.summed(start)
    previous = -math.inf
    for _ in range(max_iterations):
        sums, likelihood = steps.expect(steps.maximise(sums))
        if abs(likelihood - previous) < tolerance:
            break
        previous = float(likelihood)
    moments = steps.moments(sums)
    means = moments[:, 0, 1:]
    covariances = moments[:, 1:, 1:] - means[:, :, None] * means[:, None]
    return sums[:, 0], center + scale * means, covariances * np.outer(scale, scale)


def membership(labels: Array, count: int) -> Array:
    """Return the responsibilities, (..., J, N), that give each sample to its label, (..., N)."""
    members: Array = (labels[..., None, :] == np.arange(count)[:, None]).astype(float)
    return members


def _standardised(samples: Array) -> tuple[Array, Array, Array]:
    """Return samples, (M, N, D), in standard deviations, (D, M, N), with their centre and scale."""
    columns = np.ascontiguousarray(samples.transpose(2, 0, 1))
    first = columns[:, :1, :1]
    center = first + (columns - first).mean(axis=(1, 2), keepdims=True)
    scale = np.sqrt(((columns - center) ** 2).mean(axis=(1, 2), keepdims=True))
    constant = scale <= np.maximum(1e-12 * np.abs(center), 1e-100)
    scale[constant] = 1e-3 * np.maximum(np.abs(center[constant]), 1.0)
    return (columns - center) / scale, center.ravel(), scale.ravel()


class _Steps:
    """EM's two steps on samples of shape (D, M, N), for one mixture or a stack of them.

    Sums are divided by N. `num_components` counts those of the whole stack.
    """

    def __init__(self, samples: Array, num_components: int, floor: float) -> None:
        self.count = samples.shape[2]
        self._lifted = np.concatenate([np.ones((1, *samples.shape[1:])), samples])
        size = len(self._lifted)
        rows, columns = np.nonzero(np.tri(size, dtype=bool).T)
        self._upper, self._pairs = rows * size + columns, np.zeros((size, size), dtype=int)
        self._pairs[rows, columns] = self._pairs[columns, rows] = np.arange(len(rows))
        self._halves = np.where(rows == columns, -0.5, -1.0)
        squares = (rows == columns) & (rows > 0)
        self._floor, self._inflation = floor * squares, 1.0 + 1e-13 * squares  # outweighs rounding
        width = max(_BLOCK_VALUES // num_components, 256)
        self._width = max(min(width, _CACHED_VALUES // 8 // len(rows), self.count), 1)
        self._cached = list(self._blocks()) if len(rows) * self.count <= _CACHED_VALUES else []
        room = num_components * self._width  # allocating it each time would double the cost
        self._double, self._single = np.empty(room), np.empty(room, np.float32)
        self._lowest = np.full(self._width, _LOWEST_EXPONENT, np.float32)

    def summed(self, shares: Array) -> Array:
        """Return the sums, (..., J, P), under responsibilities of shape (..., J, N)."""
        sums = np.zeros((*shares.shape[:-1], len(self._upper)))
        for index, block in enumerate(self._cached or self._blocks()):
            sums += shares[..., index * self._width : (index + 1) * self._width] @ block.T
        sums[..., 0] += 1e-12  # an empty component keeps a trace of weight
        return sums / self.count

    def moments(self, sums: Array) -> Array:
        """Return the mean of z zᵀ under each component, shape (..., J, D + 1, D + 1)."""
        means: Array = sums * self._inflation / sums[..., :1] + self._floor
        return means.take(self._pairs, axis=-1)

    def maximise(self, sums: Array) -> Array:
        """Return the c_k, (..., J, P), with log π_k N(x | μ_k, Σ_k) = c_k · products(x) + constant.

        With M the moments, zᵀM⁻¹z = 1 + (x - μ)ᵀΣ⁻¹(x - μ), and det M = det Σ.
        """
        weights = sums[..., 0]
        white = np.linalg.inv(np.linalg.cholesky(self.moments(sums)))
        inverses = (transposed(white) @ white).reshape(*weights.shape, -1)
        coefficients: Array = self._halves * inverses.take(self._upper, axis=-1)
        coefficients[..., 0] += np.log(weights) + np.log(white.diagonal(0, -2, -1)).sum(axis=-1)
        return coefficients

    def expect(self, coefficients: Array) -> tuple[Array, Array]:
        """Return the sums under the responsibilities, and the mean log-likelihood + constant."""
        sums, likelihood = np.zeros(coefficients.shape), np.zeros(coefficients.shape[:-2])
        for block in self._cached or self._blocks():
            shape = (*coefficients.shape[:-1], block.shape[1])
            double = self._double[: math.prod(shape)].reshape(shape)
            shares = self._single[: double.size].reshape(shape)
            # Large terms cancel in this product. Then single precision is enough, and quicker.
            shares[...] = np.matmul(coefficients, block, out=double)
            top = shares.max(axis=-2, keepdims=True)
            shares -= top
            np.exp(np.maximum(shares, self._lowest[: shape[-1]], out=shares), out=shares)
            total = shares.sum(axis=-2, keepdims=True)
            shares /= total
            double[...] = shares
            sums += double @ block.T
            likelihood += (top + np.log(total)).sum(axis=(-2, -1), dtype=float)
        return sums / self.count, likelihood / self.count

    def _blocks(self) -> Iterator[Array]:
        """Yield the products of a few samples at a time, shape (P, n)."""
        for at in range(0, self.count, self._width):
            lifted = self._lifted[:, :, at : at + self._width]
            block = np.concatenate(
                [np.einsum("mn,dmn->dn", row, lifted[index:]) for index, row in enumerate(lifted)]
            )
            block /= lifted.shape[1]
            yield block


def _best_start(samples: Array, scale: Array, count: int, random: np.random.Generator) -> Array:
    """Race k-means starts on a growing subset of the samples, (D, 1, N). Return the winner's sums.

    Half of them cluster in the data's own units, whose distances may mean something.
    """
    size, total = max(count, len(samples)), samples.shape[2]
    drawn = random.choice(total, min(size * _HEATS[-1][1], total), replace=False)
    starts = np.arange(_HEATS[0][0])
    units = np.where(starts[:, None] % 2, scale / scale.max(), 1.0)[:, :, None]
    sums = np.empty(0)
    for runners, each in _HEATS:
        subset = samples[..., drawn[: size * each]]
        steps = _Steps(subset, len(starts) * count, _HEAT_FLOOR)
        if not sums.size:
            sums = steps.summed(_k_means(units * subset[:, 0], count, random))
        for _ in range(_HEAT_ITERATIONS):
            sums, likelihoods = steps.expect(steps.maximise(sums))
            sums = sums[np.argsort(-likelihoods)[:runners]]
    return np.asarray(sums[0])


def _k_means(points: Array, count: int, random: np.random.Generator) -> Array:
    """Cluster sets of points, (S, D, N), from k-means++ seeds. Return members, (S, J, N)."""
    sets, size = np.arange(len(points))[:, None], points.shape[-1]
    points = points.astype(np.float32)
    rows, norms = transposed(points).copy(), (points**2).sum(axis=1, keepdims=True)

    def squared_distances(centers: Array) -> Array:
        distances: Array = (centers**2).sum(axis=-1, keepdims=True) - 2.0 * centers @ points + norms
        return distances

    centers = np.empty((len(points), count, points.shape[1]), dtype=np.float32)
    centers[:, :1] = rows[sets, random.integers(size, size=(len(points), 1))]
    nearest = squared_distances(centers[:, :1])
    for index in range(1, count):
        mass = np.cumsum(np.maximum(nearest, 0.0), axis=-1)
        draws = random.random((len(points), 2 + int(np.log(count)), 1)) * mass[..., -1:]
        candidates = rows[sets, (mass < draws).sum(axis=-1)]
        outcomes = np.minimum(nearest, squared_distances(candidates))
        best = outcomes.sum(axis=-1).argmin(axis=-1)[:, None]
        centers[:, index : index + 1], nearest = candidates[sets, best], outcomes[sets, best]
    for _ in range(_LLOYD_ITERATIONS):
        distances = squared_distances(centers)
        members = (distances == distances.min(axis=1, keepdims=True)).astype(np.float32)
        sizes = members.sum(axis=-1, keepdims=True)
        centers = np.where(sizes > 0.0, members @ rows / np.maximum(sizes, 1.0), centers)
    return np.asarray(members / members.sum(axis=1, keepdims=True), dtype=float)  # ties are shared
