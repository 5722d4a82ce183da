"""Expectation-maximisation for Gaussian mixtures.

A Gaussian's log-density is linear in the products z_i z_j of z = (1, x), and its sufficient
statistics are their sums. With the products computed once, each step is one matrix product.
Samples that clearly belong to one component keep their responsibilities for a few iterations. Such
partial E-steps raise the same bound on the likelihood, and the last steps are always whole.
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.gaussian.conditioning import transposed

_VARIANCE_FLOOR = 1e-9  # as a share of the data's variance: keeps repeated points finite
_LOWEST_EXPONENT, _ZERO = np.float32(-40.0), np.float32(0.0)
_LARGEST_SINGLE = 2e4  # keeps the rounding of a log-density near 0.001
_BLOCK_VALUES = 2**16
_CACHED_VALUES = 2**25
_EXACT_ITERATIONS = 2  # at the end, in double precision
_ROUGH_CHANGE = 0.01  # in log-likelihood: smaller ones would drown in single precision
_LAZY_VALUES = 2**14  # samples times components, below which leaving some out saves nothing
_LAZY_ITERATIONS = 10  # between two looks at all samples
_DECIDED = 0.96  # the responsibility from which a sample is left out in between
_MOST_UNDECIDED = 0.7  # of the samples
_LLOYD_ITERATIONS = 3
_STARTS, _TRIAL_ITERATIONS = 6, 8  # for 50 iterations. More allow a wider search, up to 2.5 times
_TRIAL_SAMPLES_EACH = 64  # per component


class _State(NamedTuple):
    """A mixture or a stack of them, with log π_k N(x | μ_k, Σ_k) = c_k · products(x) + constant."""

    counts: Array
    moments: Array  # the mean of z zᵀ under each component
    coefficients: Array
    wide: bool  # no component is so narrow that large terms cancel in that sum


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
    columns = np.ascontiguousarray(samples.transpose(2, 0, 1))
    first = columns[:, :1, :1]
    center = first + (columns - first).mean(axis=(1, 2), keepdims=True)
    scale = np.sqrt(((columns - center) ** 2).mean(axis=(1, 2), keepdims=True))
    constant = scale <= np.maximum(1e-12 * np.abs(center), 1e-100)
    scale[constant] = 1e-3 * np.maximum(np.abs(center[constant]), 1.0)
    standard, center, scale = (columns - center) / scale, center.ravel(), scale.ravel()
    products = _Products(standard, num_components, floor)
    if isinstance(start, np.random.Generator):
        effort = min(max(max_iterations / 50.0, 1.0), 2.5)
        state = _best_start(standard[:, 0], scale, num_components, start, effort)
    else:
        state = products.maximise(start)
    state = _iterate(products, state, max_iterations, tolerance)
    means = state.moments[:, 0, 1:]
    covariances = state.moments[:, 1:, 1:] - means[:, :, None] * means[:, None]
    return state.counts, center + scale * means, covariances * np.outer(scale, scale)


def membership(labels: Array, count: int) -> Array:
    """Return the responsibilities, (..., J, N), that give each sample to its label, (..., N)."""
    members: Array = (labels[..., None, :] == np.arange(count)[:, None]).astype(float)
    return members


class _Products:
    """The products z_i z_j of samples of shape (D, M, N), and the EM step on them."""

    def __init__(self, samples: Array, num_components: int, floor: float) -> None:
        self.count, self._least_variance = samples.shape[2], floor
        self._held_sums: Array | float = 0.0  # of samples that are left out, as is the entropy
        self._held_entropy = 0.0
        self._lifted = np.concatenate([np.ones((1, *samples.shape[1:])), samples])
        size = len(self._lifted)
        rows, columns = np.nonzero(np.tri(size, dtype=bool).T)
        self._upper, self._pairs = rows * size + columns, np.zeros((size, size), dtype=int)
        self._pairs[rows, columns] = self._pairs[columns, rows] = np.arange(len(rows))
        self._halves = np.where(rows == columns, -0.5, -1.0)
        squares = (rows == columns) & (rows > 0)
        self._floor, self._inflation = floor * squares, 1.0 + 1e-13 * squares  # outweighs rounding
        self._block = max(_BLOCK_VALUES // num_components, 256)
        self._block = max(min(self._block, _CACHED_VALUES // 8 // len(rows)), 1)
        fits = len(rows) * self.count <= _CACHED_VALUES
        self._cached = list(self._blocks()) if fits else []

    def maximise(self, shares: Array) -> _State:
        """Return the best mixture for responsibilities of shape (..., J, N)."""
        starts, blocks = range(0, self.count, self._block), self._cached or self._blocks()
        sums = sum(
            shares[..., at : at + self._block] @ block.T
            for at, (block, _) in zip(starts, blocks, strict=True)
        )
        return self._state(np.asarray(sums))

    def step(self, state: _State, rough: bool, scored: bool) -> tuple[_State, Array]:
        """Return the next state and, if `scored`, this one's log-likelihood + constant.

        A `rough` step takes single precision, which is twice as quick, if all components stay wide.
        """
        if rough and state.wide:
            sums, likelihood = self._expect(state.coefficients.astype(np.float32), scored)
            with contextlib.suppress(np.linalg.LinAlgError):
                if (following := self._state(sums)).wide:
                    return following, likelihood
        sums, likelihood = self._expect(state.coefficients, scored)
        return self._state(sums), likelihood

    def undecided(self, state: _State) -> "_Products":
        """Return the samples that no component owns, with the others held. All, if most are."""
        sums, likelihood, parts = np.zeros(state.coefficients.shape), 0.0, []
        for block, shares, top, total in self._responsibilities(state.coefficients):
            decided = total[0] < 1.0 / _DECIDED
            sums += (shares * decided).astype(float) @ block.T
            likelihood += (top[0] + np.log(total[0])) @ decided
            parts.append(~decided)
        rows = np.flatnonzero(np.concatenate(parts))
        if len(rows) > _MOST_UNDECIDED * self.count:
            return self
        rest = _Products(self._lifted[1:].take(rows, axis=2), len(sums), self._least_variance)
        rest._held_sums, rest._held_entropy = sums, likelihood - np.vdot(state.coefficients, sums)
        return rest

    def _blocks(self) -> Iterator[tuple[Array, Array]]:
        """Yield the products of a few samples at a time, in double and in single precision."""
        for at in range(0, self.count, self._block):
            lifted = self._lifted[:, :, at : at + self._block]
            block = np.concatenate(
                [np.einsum("mn,dmn->dn", row, lifted[index:]) for index, row in enumerate(lifted)]
            )
            block /= lifted.shape[1]
            yield block, block.astype(np.float32)

    def _expect(self, coefficients: Array, scored: bool) -> tuple[Array, Array]:
        """Return the products summed under each component's responsibilities, and the score."""
        sums = np.zeros(coefficients.shape) + self._held_sums
        likelihood = np.zeros(coefficients.shape[:-2])
        for block, shares, top, total in self._responsibilities(coefficients):
            sums += shares.astype(block.dtype, copy=False) @ block.T
            if scored:
                likelihood += (top + np.log(total)).sum(axis=(-2, -1), dtype=float)
        if scored:
            likelihood += (coefficients * self._held_sums).sum(axis=(-2, -1)) + self._held_entropy
        return sums, likelihood

    def _responsibilities(self, coefficients: Array) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Yield each block, its responsibilities, the top log-density, and 1 / the top share."""
        for double, single in self._cached or self._blocks():
            block = single if coefficients.dtype == np.float32 else double
            log_joint = coefficients @ block
            top = log_joint.max(axis=-2, keepdims=True)
            log_joint -= top
            shares = log_joint.astype(np.float32, copy=False)  # once the large terms have cancelled
            np.exp(shares.clip(_LOWEST_EXPONENT, _ZERO, out=shares), out=shares)
            total = shares.sum(axis=-2, keepdims=True)
            shares /= total
            yield block, shares, top, total

    def _state(self, sums: Array) -> _State:
        """Maximise. With M the moments, zᵀM⁻¹z = 1 + (x - μ)ᵀΣ⁻¹(x - μ), and det M = det Σ."""
        sums[..., 0] += 1e-12  # an empty component keeps a trace of weight
        counts = sums[..., 0]
        moments = (sums * self._inflation / sums[..., :1] + self._floor).take(self._pairs, axis=-1)
        white = np.linalg.inv(np.linalg.cholesky(moments))
        inverses = (transposed(white) @ white).reshape(*counts.shape, -1)
        coefficients = self._halves * inverses.take(self._upper, axis=-1)
        coefficients[..., 0] += np.log(counts) + np.log(white.diagonal(0, -2, -1)).sum(axis=-1)
        return _State(counts, moments, coefficients, np.abs(coefficients).max() < _LARGEST_SINGLE)


def _iterate(products: _Products, state: _State, iterations: int, tolerance: float) -> _State:
    """Run EM until the mean log-likelihood changes by less than `tolerance` in a whole step."""
    active, lazy = products, products.count * len(state.counts) >= _LAZY_VALUES
    previous, change = -np.inf, np.inf
    for done in range(iterations):
        ending = done >= iterations - _EXACT_ITERATIONS
        if ending or change < tolerance:
            active, lazy = products, False
        elif lazy and done % _LAZY_ITERATIONS == 0:
            active = products.undecided(state)
            lazy = active is not products
        rough = not ending and change > _ROUGH_CHANGE
        state, likelihood = active.step(state, rough, scored=tolerance > 0.0)
        if tolerance > 0.0:
            previous, change = float(likelihood), abs(likelihood - previous) / products.count
            if change < tolerance and active is products:
                break
    return state


def _best_start(
    samples: Array, scale: Array, num_components: int, random: np.random.Generator, effort: float
) -> _State:
    """Run a few short trials side by side on a subset of the samples, (D, N). Return the likeliest.

    Half of them cluster in the data's own units, whose distances may mean something.
    """
    size, count = _TRIAL_SAMPLES_EACH * max(num_components, len(samples)), samples.shape[1]
    judged = samples[:, random.choice(count, min(4 * size, count), replace=False)]
    subset = np.ascontiguousarray(judged[:, :size])
    units = np.where(np.arange(round(effort * _STARTS))[:, None] % 2, scale / scale.max(), 1.0)
    # A wide floor keeps a trial from winning by collapsing on a handful of the subset's points.
    floor = 1e-3
    products = _Products(subset[:, None], num_components, floor)
    trials = products.maximise(_k_means(units[:, :, None] * subset, num_components, random))
    for _ in range(round(effort * _TRIAL_ITERATIONS)):
        trials = products.step(trials, rough=True, scored=False)[0]
    trials, scores = _Products(judged[:, None], num_components, floor).step(trials, True, True)
    best = np.argmax(scores)
    return _State(trials.counts[best], trials.moments[best], trials.coefficients[best], trials.wide)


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
