"""The smooth prior that makes up for having few demonstrations.

M demonstrations show only M - 1 ways to vary. The prior adds all smooth ways, scaled to the data:
a drift in timing, which moves every coordinate along the path, and a change of shape in each
coordinate. Its share of the covariance is the one that predicts left-out demonstrations best.
"""

import dataclasses

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.basis.base import Basis
from mixprim_ros.basis.fourier import FourierBasis
from mixprim_ros.basis.least_squares import weighted_least_squares
from mixprim_ros.basis.radial import RadialBasis
from mixprim_ros.gaussian.conditioning import whitener
from mixprim_ros.primitives.posterior import observed_covariance
from mixprim_ros.primitives.variation import SmoothVariation
from mixprim_ros.primitives.via_points import Observations

SHAPE_LENGTH = 0.2  # in phase
_TIMING_LENGTH = 0.7
_AMPLITUDE_BASIS = 24
_LONE_SPREAD = 0.03  # the standard deviation about a single demonstration, as a share of its range
_LEAST_SPREAD = 1e-4
_LOCAL_SHARE = 0.5  # of a variance comes from its own phase, the rest from the whole motion
_TIMING_SHARE = 0.8  # of what timing can explain is left to it
_SHARES = np.geomspace(0.02, 1.0, 18)
_EVIDENCE_VALUES = 300
_MOST_FOLDS = 12


def smooth_prior(curves: Array, extent: Array, periodic: bool) -> tuple[SmoothVariation, ...]:
    """Return variations as wide as that of `curves`, (M, P, L), at evenly spaced phases.

    `extent`, shape (L,), is each coordinate's range.
    """
    constant = FourierBasis(1)
    if len(curves) == 1:
        return (
            SmoothVariation(constant, _LONE_SPREAD * extent[None], SHAPE_LENGTH, False, periodic),
        )
    mean = curves.mean(axis=0)
    offsets = (curves - mean) / extent * np.sqrt(len(curves) / (len(curves) - 1))
    if periodic:
        spread = np.sqrt((offsets**2).mean(axis=(0, 1)) + _LEAST_SPREAD**2) * extent
        return (SmoothVariation(constant, spread[None], SHAPE_LENGTH, False, periodic),)
    basis, phases = RadialBasis.even(_AMPLITUDE_BASIS), np.linspace(0.0, 1.0, len(mean))
    drift, explained = _timing(basis, phases, mean / extent, offsets)
    variances = ((offsets - _TIMING_SHARE * explained) ** 2).mean(axis=0) + _LEAST_SPREAD**2
    variances = _LOCAL_SHARE * variances + (1.0 - _LOCAL_SHARE) * variances.mean(axis=0)
    return (
        _shape_variation(np.sqrt(variances) * extent),
        SmoothVariation(basis, drift * extent, _TIMING_LENGTH, shared=True),
    )


def _shape_variation(spreads: Array) -> SmoothVariation:
    """Return independent variations whose standard deviations follow `spreads`, (P, L)."""
    basis = RadialBasis.even(_AMPLITUDE_BASIS)
    bells = basis(np.linspace(0.0, 1.0, len(spreads)))
    averages = bells.T @ spreads / bells.sum(axis=0)[:, None]  # unlike a fit, these stay positive
    return SmoothVariation(basis, averages, SHAPE_LENGTH)


def prior_share(curves: Array, prior: tuple[SmoothVariation, ...]) -> float:
    """Return the prior's share of the covariance, from 0 to 1, by leave-one-out likelihood."""
    count, points, size = curves.shape
    if count < 3:
        return 1.0 / (1.0 + 0.25 * (count - 1))
    rows = np.linspace(0, points - 1, np.clip(_EVIDENCE_VALUES // size, 2, 7)).round().astype(int)
    grid = [(row / (points - 1), 0, at, 0.0, 0.0) for row in rows for at in range(size)]
    white = whitener(observed_covariance(prior, Observations.from_rows(grid)))
    whitened = (curves - curves[0])[:, rows].reshape(count, -1) @ white.T
    shares, costs = _SHARES[:, None], np.zeros(len(_SHARES))
    for left_out in range(0, count, 1 + (count - 1) // _MOST_FOLDS):
        others = np.delete(whitened, left_out, axis=0)
        offset = (whitened[left_out] - others.mean(axis=0)) * np.sqrt((count - 1) / count)
        _, spreads, axes = np.linalg.svd(others - others.mean(axis=0), full_matrices=False)
        along = (axes @ offset) ** 2
        variances = shares + (1.0 - shares) * spreads**2 / (count - 2)
        costs += (along / variances + np.log(variances)).sum(axis=1)
        costs += (offset @ offset - along.sum()) / _SHARES + (len(offset) - len(along)) * np.log(
            _SHARES
        )
    return float(_SHARES[np.argmin(costs)])


def scaled(prior: tuple[SmoothVariation, ...], variance: float) -> tuple[SmoothVariation, ...]:
    """Return the prior with its covariance multiplied by `variance`."""
    factor = np.sqrt(variance)
    return tuple(dataclasses.replace(each, amplitudes=factor * each.amplitudes) for each in prior)


def _timing(basis: Basis, phases: Array, mean: Array, offsets: Array) -> tuple[Array, Array]:
    """Explain offsets from the mean as running early or late, which the ends never are.

    Returns:
        The weights of the offset that a typical lead causes, (K, L), and what leads explain of
        each offset, (M, P, L).
    """
    bells = basis(phases)
    velocities = bells @ weighted_least_squares(bells, np.gradient(mean, phases, axis=0))
    speeds = (velocities**2).sum(axis=1) + 1e-12
    leads = (offsets * velocities).sum(axis=2) / (speeds + 0.1 * speeds.mean())
    window = np.sqrt(phases * (1.0 - phases))
    typical = np.sqrt((leads**2).mean(axis=0) @ speeds / (window**2 @ speeds))
    drift = weighted_least_squares(bells, typical * window[:, None] * velocities)
    return drift, leads[:, :, None] * velocities
