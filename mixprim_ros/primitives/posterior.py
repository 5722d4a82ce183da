"""A motion's variation, conditioned on via-points."""

from collections.abc import Sequence

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.basis.fourier import FourierBasis
from mixprim_ros.gaussian.conditioning import condition, whitener
from mixprim_ros.primitives.variation import SmoothVariation, WeightVariation
from mixprim_ros.primitives.via_points import Observations

Variation = WeightVariation | SmoothVariation
_SURPRISE = 3.0  # standard deviations, past which a via-point is reached by a detour
_DETOUR_LENGTHS = 0.2 / 2.5 ** np.arange(9)
_COST_OF_SHORTER = 0.7  # in log-likelihood, for each step down the lengths


class Posterior:
    """The Gaussian conditional of summed variations, given observations.

    Plain conditioning carries a via-point that lies 100 standard deviations off into every other
    dimension and phase, magnified as much. So where the observations of a coordinate surprise the
    model, the mean also takes a detour: a smooth variation of that coordinate alone, with the
    likeliest length and size. The covariance is always that of plain conditioning.

    Args:
        variations: What makes up the prior.
        seen: The observations.
        surprises: Their values minus the prior's mean, shape (n,).

    Attributes:
        misses: By how much the mean misses each observation, shape (n,).
    """

    def __init__(
        self, variations: Sequence[Variation], seen: Observations, surprises: Array
    ) -> None:
        self._variations, self._seen = variations, seen
        covariance = observed_covariance(variations, seen)
        self._white = white = whitener(covariance)
        self._detours: list[SmoothVariation] = []
        smooth = [each for each in variations if isinstance(each, SmoothVariation)]
        if smooth and _is_surprising(covariance, surprises):
            self._detours = _detours(smooth[0], seen, covariance, surprises)
            covariance = observed_covariance([*variations, *self._detours], seen)
            white = whitener(covariance)
        self._pulls = white.T @ (white @ surprises)
        self._pulls += white.T @ (white @ (surprises - covariance @ self._pulls))
        self.misses = surprises - covariance @ self._pulls + seen.variances * self._pulls

    def shift(self, phases: Array, order: int) -> Array:
        """Return what the observations add to a derivative of the mean, (T, L)."""
        return self._pulled(_cross([*self._variations, *self._detours], phases, order, self._seen))

    def moments(self, phases: Array, prior: Array) -> tuple[Array, Array]:
        """Return the mean's shift, (T, L), and what is left of `prior` covariances, (T, L, L)."""
        cross = _cross(self._variations, phases, 0, self._seen)
        covariances = condition(prior, cross, self._white)[1]
        if self._detours:
            cross += _cross(self._detours, phases, 0, self._seen)
        return self._pulled(cross), covariances

    def _pulled(self, cross: Array) -> Array:
        return np.tensordot(cross, self._pulls, 1)


def observed_covariance(variations: Sequence[Variation], seen: Observations) -> Array:
    """Return the observations' own covariance, noise included: (n, n)."""
    covariance: Array = seen.pick(lambda phases, order: _cross(variations, phases, order, seen))
    covariance += np.diag(seen.variances)
    return covariance


def _cross(variations: Sequence[Variation], phases: Array, order: int, seen: Observations) -> Array:
    total = variations[0].cross(phases, order, seen)
    for each in variations[1:]:
        total += each.cross(phases, order, seen)
    return total


def _jittered_whitener(covariance: Array) -> Array:
    """Whiten so that a direction too narrow to resolve counts as narrow, not as absent."""
    return whitener(covariance + 1e-10 * np.diag(np.diag(covariance)))


def _is_surprising(covariance: Array, surprises: Array) -> bool:
    return bool(np.linalg.norm(_jittered_whitener(covariance) @ surprises) > _SURPRISE)


def _detours(
    like: SmoothVariation, seen: Observations, covariance: Array, surprises: Array
) -> list[SmoothVariation]:
    """Return the detours of all coordinates, gathered by their length."""
    size = like.amplitudes.shape[1]

    def detour(amplitudes: Array, length: float) -> SmoothVariation:
        return SmoothVariation(FourierBasis(1), amplitudes[None], length, periodic=like.periodic)

    spacing = np.diff(np.unique(seen.phases)).min(initial=1.0)
    lengths = _DETOUR_LENGTHS[: 1 + np.count_nonzero(spacing / 2.0 < _DETOUR_LENGTHS)]
    amplitudes = np.zeros((len(lengths), size))
    for coordinate in np.unique(seen.coordinates):
        own = np.flatnonzero(seen.coordinates == coordinate)
        white = _jittered_whitener(covariance[own[:, None], own])
        excess = white @ surprises[own] / _SURPRISE
        if excess @ excess > 1.0:
            alone = Observations(*(part[own] for part in seen))
            alone = alone._replace(coordinates=0 * own, variances=0.0 * own)
            kernels = [observed_covariance([detour(np.ones(1), each)], alone) for each in lengths]
            choice, variance = _likeliest(white @ np.array(kernels) @ white.T, excess)
            amplitudes[choice, coordinate] = np.sqrt(variance)
    return [detour(row, each) for row, each in zip(amplitudes, lengths, strict=True) if row.any()]


def _likeliest(kernels: Array, excess: Array) -> tuple[int, float]:
    """Return the kernel K and the s under which N(0, I + sK) explains `excess` best."""
    spectra, vectors = np.linalg.eigh(kernels)
    spectra = np.maximum(spectra, 1e-16 * spectra[:, -1:])
    squares = (excess @ vectors) ** 2
    variances = (excess @ excess) / spectra[:, -1:] * np.logspace(-3.0, 12.0, 151)
    spreads = 1.0 + variances[:, :, None] * spectra[:, None]
    costs = 0.5 * (squares[:, None] / spreads + np.log(spreads)).sum(axis=-1)
    costs += _COST_OF_SHORTER * np.arange(len(kernels))[:, None]
    choice, column = np.unravel_index(np.argmin(costs), costs.shape)
    return int(choice), float(variances[choice, column])
