"""Variational Bayes for a Gaussian mixture (Bishop, Pattern Recognition, section 10.2).

Each component has a normal-inverse-Wishart prior, and the weights a Dirichlet prior. The samples
are in standard deviations about their mean, so the prior is the same for all data.
"""

from typing import NamedTuple

import numpy as np

from mixprim_ros.gaussian.conditioning import transposed, whitener
from mixprim_ros.gaussian.k_means import k_means
from mixprim_ros.util.types import Array

_COMPONENT_VARIANCE = 0.05  # what the prior expects of a component, as a share of the data's
_PRIOR_VARIANCE = 12.0  # of a sample from a component that has seen nothing, likewise
_PRIOR_STRENGTH = _COMPONENT_VARIANCE / (_PRIOR_VARIANCE - _COMPONENT_VARIANCE)
_PRIOR_FREEDOM = 3.0  # that sample's degrees of freedom: the fewest with a finite variance
_UNSEEN = 1.0  # the weight of all components that have seen nothing, in samples
_NEWS = 0.8  # standard deviations along a recording, after which a sample is independent
_LAG = 5
_MOST_COMPONENTS = 32
_MOST_ROWS = 4_000
_ITERATIONS, _LAST_ITERATIONS = 6, 100
_TOLERANCE = 1e-2  # of the evidence's logarithm


class _Posterior(NamedTuple):
    counts: Array  # (J,)
    strengths: Array  # the β_k: how many samples each mean rests on
    means: Array  # (J, D)
    scatters: Array  # the inverse Wishart's scale matrices, (J, D, D)


def fit_predictive(
    samples: Array, most: int | None, random: np.random.Generator, worth: float | None = None
) -> tuple[Array, Array, Array, Array]:
    """Return the weights, means, covariances and degrees of freedom of the next sample's law.

    It starts with too many components, removes the weakest one at a time, and keeps the size with
    the highest evidence. The last component of the result is the prior.

    Args:
        samples: Shape (M, N, D). The M samples of one index share their responsibilities.
        most: The most components, the prior aside.
        random: Draws the start.
        worth: As how many independent samples N rows count. By default their spacing tells.
    """
    center, scale = samples.mean(axis=(0, 1)), samples.std(axis=(0, 1))
    constant = scale <= np.maximum(1e-12 * np.abs(center), 1e-100)
    scale[constant] = 1e-6 * np.maximum(np.abs(center[constant]), 1.0)
    takes = (samples - center) / scale
    worth = min(worth or _independent_count(takes[0][:, ~constant]), _MOST_ROWS)
    kept = int(min(max(3.0 * worth, 300.0), _MOST_ROWS))
    if takes.shape[1] > kept:
        takes = takes[:, random.choice(takes.shape[1], kept, replace=False)]
    weight = worth / takes.shape[1]
    count = int(np.clip(worth / 4.0, 1, most or _MOST_COMPONENTS))
    shares = k_means(takes.mean(axis=0).T[None], count, random)[0]
    tried = []
    while True:
        evidence, posterior = _iterate(takes, weight, shares, _ITERATIONS)
        tried.append((evidence, posterior))
        if len(posterior.counts) == 1:
            break
        strongest = np.argsort(posterior.counts)[1:]
        shares = _responsibilities(takes, _Posterior(*(each[strongest] for each in posterior)))
    best = max(tried, key=lambda each: each[0])[1]
    posterior = _iterate(takes, weight, _responsibilities(takes, best), _LAST_ITERATIONS)[1]
    prior = _update(takes, np.zeros((1, takes.shape[1])))
    counts, strengths, means, scatters = map(np.concatenate, zip(posterior, prior, strict=True))
    freedoms = _PRIOR_FREEDOM + counts
    covariances = scatters * ((1.0 + 1.0 / strengths) / (freedoms - 2.0))[:, None, None]
    counts[-1] = _UNSEEN
    return counts, center + scale * means, covariances * np.outer(scale, scale), freedoms


def _independent_count(rows: Array) -> float:
    """Return how many independent samples the rows are worth: close neighbours repeat each other.

    A recording at twice the rate has twice the rows, but says no more.
    """
    if len(rows) > 4 * _LAG:
        near, far = (np.quantile(np.abs(rows[n:] - rows[:-n]), 0.8, axis=0) for n in (1, _LAG))
        if (near >= 0.6 * far).all():  # no recording: a neighbour is as far as a later row
            return float(len(rows))
    steps = np.sqrt((np.diff(rows, axis=0) ** 2).sum(axis=1) / max(rows.shape[1], 1))
    return float(1.0 + np.minimum(steps / _NEWS, 1.0).sum())


def _iterate(
    takes: Array, weight: float, shares: Array, iterations: int
) -> tuple[float, _Posterior]:
    """Alternate the two updates, from responsibilities, (J, N). Components that empty go."""
    evidence = -np.inf
    for _ in range(iterations):
        totals = len(takes) * weight * shares.sum(axis=1)
        shares = shares[totals >= min(0.1, totals.max())]
        posterior = _update(takes, weight * shares)
        entropy = -len(takes) * weight * (shares * np.log(shares + 1e-300)).sum()
        before, evidence = evidence, _log_marginal(posterior) + entropy
        if abs(evidence - before) < _TOLERANCE:
            break
        shares = _responsibilities(takes, posterior)
    return evidence, posterior


def _update(takes: Array, shares: Array) -> _Posterior:
    """Return each component's posterior, given the weight that it gives each index, (J, N)."""
    rows, shares = np.concatenate(list(takes)), np.tile(shares, len(takes))
    counts = shares.sum(axis=1)
    strengths = _PRIOR_STRENGTH + counts
    means = shares @ rows / strengths[:, None]
    scatters = (shares[:, None] * rows.T) @ rows + _COMPONENT_VARIANCE * np.eye(rows.shape[1])
    scatters -= strengths[:, None, None] * means[:, :, None] * means[:, None]
    return _Posterior(counts, strengths, means, scatters)


def _halves(counts: Array, dimension: int) -> Array:
    """Return the arguments of the multivariate gamma function's factors, (J, D)."""
    return np.asarray(0.5 * (_PRIOR_FREEDOM + counts[:, None] + np.arange(dimension)))


def _responsibilities(takes: Array, posterior: _Posterior) -> Array:
    from scipy.special import digamma

    counts, strengths, means, scatters = posterior
    dimension = takes.shape[2]
    whitened = (takes.reshape(-1, dimension) - means[:, None]) @ transposed(whitener(scatters))
    freedoms = _PRIOR_FREEDOM + counts + dimension - 1
    peaks = digamma(counts + 1e-9) - 0.5 * dimension / strengths
    peaks += 0.5 * (digamma(_halves(counts, dimension)).sum(1) - np.linalg.slogdet(scatters)[1])
    logs = peaks[:, None] - 0.5 * freedoms[:, None] * np.einsum("jnd,jnd->jn", whitened, whitened)
    logs = logs.reshape(len(logs), len(takes), -1).mean(axis=1)
    shares = np.exp(np.maximum(logs - logs.max(axis=0), -100.0))
    return np.asarray(shares / shares.sum(axis=0))


def _log_marginal(posterior: _Posterior) -> float:
    """Return the log-probability of the rows and their assignment, up to a constant."""
    from scipy.special import gammaln

    counts, strengths, means, scatters = posterior
    dimension = means.shape[1]
    freedom = _PRIOR_FREEDOM + dimension - 1
    logs = (gammaln(_halves(counts, dimension)) - gammaln(_halves(0.0 * counts, dimension))).sum(1)
    logs += (
        0.5
        * dimension
        * (np.log(_PRIOR_STRENGTH / strengths) + freedom * np.log(_COMPONENT_VARIANCE))
    )
    logs -= 0.5 * (freedom + counts) * np.linalg.slogdet(scatters)[1]
    return float((logs + gammaln(np.maximum(counts, 1.0))).sum())
