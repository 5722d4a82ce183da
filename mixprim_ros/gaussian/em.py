"""Expectation-maximisation for Gaussian mixtures.

A Gaussian's log-density is linear in the products z_i z_j of z = (1, x), and its sufficient
statistics are their sums. With the products computed once, each step is one matrix product.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.gaussian.conditioning import transposed

VARIANCE_FLOOR = 1e-9  # as a share of the data's variance: keeps repeated points finite
_LOWEST_EXPONENT, _ZERO = np.float32(-60.0), np.float32(0.0)
_BLOCK_VALUES = 2**16
_CACHED_VALUES = 2**25
_STARTS = 6
_TRIAL_SAMPLES_EACH = 64  # per component
_TRIAL_ITERATIONS = 12


class Estimate(NamedTuple):
    """A mixture's weights (..., J), means (..., J, D) and covariances (..., J, D, D)."""

    weights: Array
    means: Array
    covariances: Array


def fit_mixture(
    samples: Array,
    num_components: int,
    max_iterations: int,
    tolerance: float,
    start: Array | np.random.Generator,
    floor: float = VARIANCE_FLOOR,
) -> Estimate:
    """Fit a mixture, working in units of the standard deviations of the samples.

    Args:
        samples: Shape (M, N, D). The M samples of one index share their responsibilities.
        num_components: J.
        max_iterations: The most iterations on all the data.
        tolerance: Stop once the mean log-likelihood changes by less.
        start: The first responsibilities, (J, N), or the generator that seeds a search for them.
        floor: What is added to each variance, as a share of the data's variance.
    """
    columns = np.ascontiguousarray(samples.reshape(-1, samples.shape[2]).T)
    center = columns[:, 0] + (columns - columns[:, :1]).mean(axis=1)
    scale = (columns - center[:, None]).std(axis=1)
    scale = np.where(scale > 1e-12 * np.abs(center), scale, np.maximum(np.abs(center), 1.0) * 1e-3)
    standard = (samples - center) / scale
    products = _Products(standard, num_components, floor)
    if isinstance(start, np.random.Generator):
        estimate = _best_start(standard[0], scale, num_components, start, floor)
    else:
        estimate = products.maximise(start)
    previous = -np.inf
    for _ in range(max_iterations):
        estimate, likelihood = products.step(estimate, scored=tolerance > 0.0)
        if abs(likelihood - previous) < tolerance:
            break
        previous = float(likelihood)
    return Estimate(
        estimate.weights,
        center + scale * estimate.means,
        estimate.covariances * np.outer(scale, scale),
    )


def membership(labels: Array, count: int) -> Array:
    """Return the responsibilities, (..., J, N), that give each sample to its label, (..., N)."""
    members: Array = (labels[..., None, :] == np.arange(count)[:, None]).astype(float)
    return members


class _Products:
    """The products z_i z_j of the samples, and the EM step on them, for one mixture or a stack."""

    def __init__(self, samples: Array, num_components: int, floor: float) -> None:
        self._count = samples.shape[1]
        self._lifted = np.concatenate(
            [np.ones((1, *samples.shape[:2])), samples.transpose(2, 0, 1)]
        )
        self._rows, self._columns = np.triu_indices(len(self._lifted))
        self._pairs = np.zeros((len(self._lifted),) * 2, dtype=int)
        self._pairs[self._rows, self._columns] = np.arange(len(self._rows))
        self._pairs = np.maximum(self._pairs, self._pairs.T)
        self._halves = np.where(self._rows == self._columns, -0.5, -1.0)
        self._floor = floor * np.eye(samples.shape[2])
        self._block = max(_BLOCK_VALUES // num_components, 256)
        self._block = max(min(self._block, _CACHED_VALUES // 8 // len(self._rows)), 1)
        fits = len(self._rows) * self._count <= _CACHED_VALUES
        self._cached = list(self._blocks()) if fits else []

    def maximise(self, shares: Array) -> Estimate:
        """Return the best mixture for responsibilities of shape (..., J, N)."""
        blocks = self._cached or self._blocks()
        sums = sum(shares[..., at : at + self._block] @ block.T for at, block in blocks)
        return self._maximise(np.asarray(sums))

    def step(self, estimate: Estimate, scored: bool = True) -> tuple[Estimate, Array]:
        """Return the next estimate and, if `scored`, this one's mean log-likelihood plus a constant."""
        coefficients = self._coefficients(estimate)
        sums, likelihood = np.zeros_like(coefficients), np.zeros(coefficients.shape[:-2])
        for _, block in self._cached or self._blocks():
            log_joint = coefficients @ block
            top = log_joint.max(axis=-2, keepdims=True)
            log_joint -= top
            # Responsibilities need only single precision, whose exp is four times as quick.
            shares = log_joint.astype(np.float32)
            np.exp(shares.clip(_LOWEST_EXPONENT, _ZERO, out=shares), out=shares)
            total = shares.sum(axis=-2, keepdims=True)
            shares /= total
            log_joint[...] = shares
            sums += log_joint @ block.T
            if scored:
                likelihood += (top + np.log(total)).sum(axis=(-2, -1))
        return self._maximise(sums), likelihood / self._count

    def _blocks(self) -> Iterator[tuple[int, Array]]:
        for at in range(0, self._count, self._block):
            tied = self._lifted[:, :, at : at + self._block].transpose(1, 0, 2)
            total = sum(lifted[self._rows] * lifted[self._columns] for lifted in tied)
            yield at, np.asarray(total) / len(tied)

    def _coefficients(self, estimate: Estimate) -> Array:
        """Return c such that log π_k N(x | μ_k, Σ_k) = c_k · products(x) + constant."""
        white = np.linalg.inv(np.linalg.cholesky(estimate.covariances))
        affine = np.concatenate([-white @ estimate.means[..., None], white], axis=-1)
        quadratic = transposed(affine) @ affine
        coefficients: Array = self._halves * quadratic[..., self._rows, self._columns]
        log_determinants = np.log(np.abs(np.diagonal(white, axis1=-2, axis2=-1))).sum(axis=-1)
        coefficients[..., 0] += np.log(estimate.weights) + log_determinants
        return coefficients

    def _maximise(self, sums: Array) -> Estimate:
        counts = sums[..., 0] + 1e-12  # an empty component keeps a trace of weight
        moments = (sums / counts[..., None])[..., self._pairs]
        means = moments[..., 0, 1:]
        covariances = moments[..., 1:, 1:] - means[..., :, None] * means[..., None, :]
        rounding = 1e-4 * self._floor * moments[..., 1:, 1:]  # grows far from the centre
        weights = counts / counts.sum(axis=-1, keepdims=True)
        return Estimate(weights, means, covariances + self._floor + rounding)


def _best_start(
    samples: Array, scale: Array, num_components: int, random: np.random.Generator, floor: float
) -> Estimate:
    """Run a few short trials side by side on a subset of the samples, and return the likeliest.

    Half of them cluster in the data's own units, whose distances may mean something.
    """
    size = _TRIAL_SAMPLES_EACH * max(num_components, samples.shape[1])
    subset = samples[random.choice(len(samples), size, False)] if size < len(samples) else samples
    units = np.where(np.arange(_STARTS)[:, None] % 2, scale / scale.max(), 1.0)
    members = _k_means(units[:, :, None] * subset.T, num_components, random)
    # A wide floor keeps a trial from winning by collapsing on a handful of the subset's points.
    products = _Products(subset[None], num_components, max(floor, 1e-4))
    trials = products.maximise(members)
    for _ in range(_TRIAL_ITERATIONS):
        trials, likelihoods = products.step(trials)
    return Estimate(*(part[np.argmax(likelihoods)] for part in trials))


def _k_means(points: Array, count: int, random: np.random.Generator) -> Array:
    """Cluster sets of points, (S, D, N), from k-means++ seeds. Return members, (S, J, N)."""
    sets, size = np.arange(len(points))[:, None], points.shape[-1]
    rows, norms = transposed(points), (points**2).sum(axis=1, keepdims=True)

    def squared_distances(centers: Array) -> Array:
        distances: Array = (centers**2).sum(axis=-1, keepdims=True) - 2.0 * centers @ points + norms
        return distances

    centers = np.empty((len(points), count, points.shape[1]))
    centers[:, :1] = rows[sets, random.integers(size, size=(len(points), 1))]
    nearest = squared_distances(centers[:, :1])
    for index in range(1, count):
        mass = np.cumsum(np.maximum(nearest, 0.0), axis=-1)
        draws = random.random((len(points), 2 + int(np.log(count)), 1)) * mass[..., -1:]
        candidates = rows[sets, (mass < draws).sum(axis=-1)]
        outcomes = np.minimum(nearest, squared_distances(candidates))
        best = outcomes.sum(axis=-1).argmin(axis=-1)[:, None]
        centers[:, index : index + 1], nearest = candidates[sets, best], outcomes[sets, best]
    for _ in range(4):
        members = membership(squared_distances(centers).argmin(axis=1), count)
        sizes = members.sum(axis=-1, keepdims=True)
        centers = np.where(sizes > 0.0, members @ rows / np.maximum(sizes, 1.0), centers)
    return members
