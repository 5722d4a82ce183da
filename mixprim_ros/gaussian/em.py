"""Expectation-maximisation for Gaussian mixtures, from the winner of a race of starts."""

import numpy as np

from mixprim_ros.gaussian.em_steps import WIDE, steps_on
from mixprim_ros.gaussian.factor_analysis import FactorAnalysers
from mixprim_ros.gaussian.k_means import k_means
from mixprim_ros.util.types import Array

_VARIANCE_FLOOR = 1e-9  # as a share of the data's variance: keeps repeated points finite
_FEWEST_STARTS, _MOST_STARTS = 2, 24
_FACTOR_STARTS = 6
_HEAT_SAMPLES: tuple[int, ...] = (24, 64, 160)  # in each heat, per component or dimension
_HEAT_ITERATIONS = 6
_LLOYD_ITERATIONS, _WIDE_LLOYD_ITERATIONS = 3, 30
_HEAT_TOLERANCE = 5e-3
_HEAT_FLOOR = 1e-3  # so that no start wins by collapsing on a handful of points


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
    steps = steps_on(standard, num_components, floor)
    if isinstance(start, np.random.Generator):
        sums = _best_start(standard, scale, num_components, start)
    else:
        sums = steps.summed(start)
    sums, _ = steps.iterate(sums, max_iterations, tolerance)
    return _unscaled(sums, steps.moments(sums), center, scale)


def fit_factor_mixture(
    samples: Array,
    num_components: int,
    rank: int,
    max_iterations: int,
    tolerance: float,
    random: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Like `fit_mixture`, for samples of shape (N, D) and covariances with `rank` factors."""
    standard, center, scale = _standardised(samples[None])
    steps = steps_on(standard, _FACTOR_STARTS * num_components, _VARIANCE_FLOOR)
    steps.structure = FactorAnalysers(rank, len(samples))
    members = k_means(_units(scale, _FACTOR_STARTS) * standard[:, 0], num_components, random)
    sums, likelihoods = steps.iterate(steps.summed(members), max_iterations, tolerance)
    best = int(likelihoods.argmax())
    return _unscaled(sums[best], steps.moments(sums)[best], center, scale)


def _unscaled(
    sums: Array, moments: Array, center: Array, scale: Array
) -> tuple[Array, Array, Array]:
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


def _best_start(samples: Array, scale: Array, count: int, random: np.random.Generator) -> Array:
    """Race k-means starts on a growing subset of the samples, (D, 1, N). Return the winner's sums.

    There are more starts where they cost little beside the iterations over all samples.
    """
    dimension, _, total = samples.shape
    size, heats, lloyd = max(count, dimension), _HEAT_SAMPLES, _LLOYD_ITERATIONS
    starts = min(max(round(total / (1.5 * size * dimension)), _FEWEST_STARTS), _MOST_STARTS)
    if dimension >= WIDE:  # a small heat would judge how well such covariances fit its noise
        starts, heats = _FEWEST_STARTS, heats[-1:]
        lloyd = _WIDE_LLOYD_ITERATIONS  # EM is slow to mend a poor start, and k-means costs little
    drawn = random.choice(total, min(size * heats[-1], total), replace=False)
    sums = np.empty(0)
    for each in heats:
        subset = samples[..., drawn[: size * each]]
        steps = steps_on(subset, starts * count, _HEAT_FLOOR)
        if not sums.size:
            sums = steps.summed(k_means(_units(scale, starts) * subset[:, 0], count, random, lloyd))
        iterations = 1 if dimension >= WIDE and 3 * size * each > total else _HEAT_ITERATIONS
        sums, likelihoods = steps.iterate(sums, iterations, _HEAT_TOLERANCE)
        starts = max(starts // 3, 1)
        sums = sums[np.argsort(-likelihoods)[:starts]]
        if starts == 1:
            break
    return np.asarray(sums[0])


def _units(scale: Array, starts: int) -> Array:
    """Let half of the starts cluster in the data's own units, whose distances may mean much."""
    return np.where(np.arange(starts)[:, None] % 2, 1.0, scale / scale.max())[:, :, None]
