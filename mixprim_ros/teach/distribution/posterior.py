"""A motion's variation, conditioned on via-points."""

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.conditioning import (
    condition,
    diagonals,
    quick_whitener,
    transposed,
    whitener,
)
from mixprim_ros.teach.basis.cache import Phases
from mixprim_ros.teach.basis.fourier import FourierBasis
from mixprim_ros.teach.distribution.covariance import SmoothVariation, Variation, kernel
from mixprim_ros.teach.distribution.via_points import Observations
from mixprim_ros.util.types import Array

_SURPRISE = 3.0  # standard deviations, past which a via-point is reached by a detour
_DETOUR_LENGTHS = 0.2 / 2.5 ** np.arange(9)
_COST_OF_SHORTER = 0.7  # in log-likelihood, for each step down the lengths
_DETOUR_VARIANCES = np.logspace(-3.0, 12.0, 61)  # relative to a first guess
_MOST_VALUES = 2**25  # in the covariance of the observed phases with the observations
_CONSTANT = FourierBasis(1)


class Posterior:
    """The Gaussian conditional of a variation, given observations.

    Plain conditioning carries a via-point that lies 100 standard deviations off into every other
    dimension and phase, magnified as much. So where the observations of a coordinate surprise the
    model, the mean also takes a detour: a smooth variation of that coordinate alone, with the
    likeliest length and size. The covariance is always that of plain conditioning.

    Args:
        prior: The variation before the observations.
        seen: The observations.
        surprises: Their values minus the prior's mean, shape (n,).
    """

    def __init__(self, prior: Variation, seen: Observations, surprises: Array) -> None:
        if len(seen.knots.values) * prior.factors.shape[1] * len(seen) > _MOST_VALUES:
            raise InputError("there are too many via-points for a model of so many dimensions")
        self._prior, self._seen, self.surprises = prior, seen, surprises
        covariance = prior.observed(seen)
        self._plain, smooth = covariance, prior.smooth
        if smooth and (detours := _detours(prior, seen, covariance, surprises)):
            smooth = (*smooth, *detours)
            covariance = sum((each.observed(seen) for each in detours), covariance)
        white = quick_whitener(covariance)
        pulls = white.dot(surprises).dot(white)
        pulls += white.dot(surprises - covariance.dot(pulls)).dot(white)
        self._covariance, self._pulls = covariance, pulls
        self._weights = prior.factors @ pulls.dot(seen.entries(prior.basis, prior.factors))
        self._bends = [(each, each.pulled(seen, pulls)) for each in smooth]

    @property
    def misses(self) -> Array:
        """By how much the mean misses each observation, shape (n,)."""
        pulls = self._pulls
        misses: Array = self.surprises - self._covariance.dot(pulls) + self._seen.variances * pulls
        return misses

    def shift(self, totals: list[Array], phases: Phases) -> None:
        """Add what the observations do to the mean and its first derivatives, each (T, L)."""
        for order, total in enumerate(totals):
            total += phases.curve(self._prior.basis, self._weights, order)
        for variation, bend in self._bends:
            variation.add_motion(totals, bend, phases)

    def marginal(self, phases: Phases) -> Array:
        """Return the covariances that remain, (T, L, L)."""
        before, cross = self._prior.marginal(phases), self._prior.cross(phases, 0, self._seen)
        after = condition(before, cross, quick_whitener(self._plain))[1]
        # Rounding must not leave a negative variance where a via-point has removed it all.
        diagonals(after)[...] = np.maximum(diagonals(after), 0.0) + 1e-12 * diagonals(before)
        return after


def _detours(
    prior: Variation, seen: Observations, covariance: Array, surprises: Array
) -> list[SmoothVariation]:
    """Return the detours of all coordinates, gathered by their length."""
    periodic, counts = prior.smooth[0].periodic, np.bincount(seen.coordinates)
    if np.count_nonzero(counts) == len(seen) and not seen.has_rates:
        return _lone_detours(prior, seen, covariance.diagonal(), surprises)
    spacing = np.diff(seen.knots.values).min(initial=1.0)
    lengths = _DETOUR_LENGTHS[: 1 + np.count_nonzero(spacing < 2.0 * _DETOUR_LENGTHS)]
    amplitudes = np.zeros((len(lengths), 1, prior.factors.shape[1]))
    grouped = np.argsort(seen.coordinates, kind="stable")
    for count in set(counts.tolist()) - {0}:  # coordinates observed equally often go together
        own = grouped[counts[seen.coordinates[grouped]] == count].reshape(-1, count)
        blocks = covariance[own[:, :, None], own[:, None]]
        diagonals(blocks)[...] *= 1.0 + 1e-10  # a direction too narrow to resolve is not absent
        white = whitener(blocks)
        excess = (white @ surprises[own][:, :, None])[:, :, 0] / _SURPRISE
        if (far := (excess**2).sum(axis=1) > 1.0).any():
            own, white = own[far], white[far]
            kernels = np.array([_observed_kernel(seen, own, each, periodic) for each in lengths])
            choices, variances = _likeliest(white @ kernels @ transposed(white), excess[far])
            amplitudes[choices, 0, seen.coordinates[own[:, 0]]] = np.sqrt(variances)
    return [
        SmoothVariation(_CONSTANT, row, length, periodic=periodic)
        for row, length in zip(amplitudes, lengths, strict=True)
        if row.any()
    ]


def _lone_detours(
    prior: Variation, seen: Observations, variances: Array, surprises: Array
) -> list[SmoothVariation]:
    """Return `_detours` of positions that share no coordinate. Any length explains those alike."""
    squares = (surprises / _SURPRISE) ** 2
    (far,) = ((squares > variances) & (variances > 0.0)).nonzero()
    if not len(far):
        return []
    excess = (squares[far] / variances[far])[:, None]
    spreads = 1.0 + excess * _DETOUR_VARIANCES
    sizes = _DETOUR_VARIANCES[(excess / spreads + np.log(spreads)).argmin(axis=1)]
    amplitudes = np.zeros((1, prior.factors.shape[1]))
    amplitudes[0, seen.coordinates[far]] = np.sqrt(squares[far] * sizes)
    length, periodic = _DETOUR_LENGTHS[0], prior.smooth[0].periodic
    return [SmoothVariation(_CONSTANT, amplitudes, length, periodic=periodic)]


def _observed_kernel(seen: Observations, groups: Array, length: float, periodic: bool) -> Array:
    """Return a unit detour's covariance within each group of observations, (C, m): (C, m, m)."""
    phases, orders = seen.phases[groups], seen.orders[groups]
    lags = phases[:, :, None] - phases[:, None]
    if not seen.has_rates:
        return kernel(lags, length, 0, periodic)
    derivatives = [kernel(lags, length, order, periodic) for order in range(3)]
    signs = 1 - 2 * orders[:, None]
    return np.asarray(signs * np.choose(orders[:, :, None] + orders[:, None], derivatives))


def _likeliest(kernels: Array, excess: Array) -> tuple[Array, Array]:
    """Return the kernel K and the s under which N(0, I + sK) explains each `excess` best.

    Args:
        kernels: Shape (lengths, C, m, m).
        excess: Shape (C, m).
    """
    spectra, vectors = np.linalg.eigh(kernels)
    spectra = np.maximum(spectra, 1e-16 * spectra[..., -1:])
    variances = (excess**2).sum(axis=1, keepdims=True) / spectra[..., -1:] * _DETOUR_VARIANCES
    spreads = 1.0 + variances[..., None] * spectra[:, :, None]
    costs = 0.5 * ((excess[:, None] @ vectors) ** 2 / spreads + np.log(spreads)).sum(axis=-1)
    costs += _COST_OF_SHORTER * np.arange(len(kernels))[:, None, None]
    choices, groups = costs.min(axis=2).argmin(axis=0), np.arange(len(excess))
    return choices, variances[choices, groups, costs[choices, groups].argmin(axis=1)]
