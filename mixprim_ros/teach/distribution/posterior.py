"""A motion's variation, conditioned on via-points."""

import dataclasses

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.conditioning import condition, diagonals, transposed, whitener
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

    Attributes:
        misses: By how much the mean misses each observation, shape (n,).
    """

    def __init__(self, prior: Variation, seen: Observations, surprises: Array) -> None:
        if len(seen.knots.values) * prior.factors.shape[1] * len(seen) > _MOST_VALUES:
            raise InputError("there are too many via-points for a model of so many dimensions")
        self._prior = self._widened = prior
        self._seen, self.surprises = seen, surprises
        self._detours: list[SmoothVariation] = []
        covariance = prior.observed(seen)
        self._white = white = whitener(covariance)
        if prior.smooth and not (white.any(axis=1).all() and _is_usual(white @ surprises)):
            self._detours = _detours(prior, seen, covariance, surprises)
        if self._detours:
            self._widened = dataclasses.replace(prior, smooth=(*prior.smooth, *self._detours))
            every, same = np.arange(len(seen))[None], seen.coordinates[:, None] == seen.coordinates
            for each in self._detours:
                unit = _observed_kernel(seen, every, each.length, each.periodic)[0]
                covariance += same * each.amplitudes[0, seen.coordinates] ** 2 * unit
            white = whitener(covariance)
        self._pulls = white.T @ (white @ surprises)
        self._pulls += white.T @ (white @ (surprises - covariance @ self._pulls))
        self.misses = surprises - covariance @ self._pulls + seen.variances * self._pulls

    def shift(self, phases: Phases, order: int) -> Array:
        """Return what the observations add to a derivative of the mean, (T, L)."""
        return self._pulled(self._widened.cross(phases, order, self._seen))

    def moments(self, phases: Phases) -> tuple[Array, Array]:
        """Return what they add to the mean, (T, L), and the covariances that remain, (T, L, L)."""
        before, cross = self._prior.marginal(phases), self._prior.cross(phases, 0, self._seen)
        after = condition(before, cross, self._white)[1]
        # Rounding must not leave a negative variance where a via-point has removed it all.
        diagonals(after)[...] = np.maximum(diagonals(after), 0.0) + 1e-12 * diagonals(before)
        for detour in self._detours:
            detour.add_cross(cross, phases, 0, self._seen)
        return self._pulled(cross), after

    def _pulled(self, cross: Array) -> Array:
        return np.asarray(self._pulls @ cross.transpose(1, 2, 0)).T


def _is_usual(whitened: Array) -> bool:
    return bool(whitened @ whitened <= _SURPRISE**2)


def _detours(
    prior: Variation, seen: Observations, covariance: Array, surprises: Array
) -> list[SmoothVariation]:
    """Return the detours of all coordinates, gathered by their length."""
    periodic, counts = prior.smooth[0].periodic, np.bincount(seen.coordinates)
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
