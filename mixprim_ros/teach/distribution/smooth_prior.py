"""The smooth prior that makes up for having few demonstrations.

M demonstrations show only M - 1 ways to vary. The prior adds all smooth ways, scaled to the data:
a drift in timing, which moves every coordinate along the path, and a change of shape in each
coordinate. Its share of the covariance falls with their number, and with how well they predict
each other.
"""

import dataclasses

import numpy as np

from mixprim_ros.gaussian.conditioning import outer_square, transposed
from mixprim_ros.teach.basis.fourier import FourierBasis, is_periodic
from mixprim_ros.teach.basis.least_squares import weighted_least_squares
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.basis.radial import RadialBasis
from mixprim_ros.teach.distribution.covariance import SmoothVariation, Variation
from mixprim_ros.teach.distribution.via_points import Observations
from mixprim_ros.util.types import Array

SHAPE_LENGTH = 0.14  # in phase
_TIMING_LENGTH = 0.7
_AMPLITUDE_BASIS = RadialBasis.even(18)
_LONE_SPREAD = 0.03  # the standard deviation about a single demonstration, as a share of its range
_LEAST_SPREAD = 1e-4
_LOCAL_SHARE = 0.65  # of a variance comes from its own phase, the rest from the whole motion
_TIMING_SHARE = 0.8  # of what timing can explain is left to it
_SHARES = np.geomspace(0.02, 1.0, 18)
_EVIDENCE_VALUES = 300
_MOST_FOLDS = 12
_MOST_COMPARED = 48
_PRIOR_WEIGHT = 4.0  # in demonstrations


def smooth_prior(curves: Array, extent: Array, basis: Basis) -> tuple[SmoothVariation, ...]:
    """Return variations as wide as that of `curves`, (M, P, L), at evenly spaced phases.

    `extent`, shape (L,), is each coordinate's range, and `basis` that of the mean.
    """
    constant, periodic = FourierBasis(1), is_periodic(basis)
    if len(curves) == 1:  # by its own range, so that a turn about one axis gains no tilt
        spread = _LONE_SPREAD * np.ptp(curves[0], axis=0) + _LEAST_SPREAD * extent
        return (SmoothVariation(constant, spread[None], SHAPE_LENGTH, False, periodic),)
    mean = curves.mean(axis=0)
    offsets = (curves - mean) / extent * np.sqrt(len(curves) / (len(curves) - 1))
    if periodic:
        spread = np.sqrt((offsets**2).mean(axis=(0, 1)) + _LEAST_SPREAD**2) * extent
        return (SmoothVariation(constant, spread[None], SHAPE_LENGTH, False, periodic),)
    phases = np.linspace(0.0, 1.0, len(mean))
    if not (isinstance(basis, RadialBasis) and basis.normalized and 12 <= basis.size <= 30):
        basis = _AMPLITUDE_BASIS  # otherwise the mean's serves, and is evaluated only once
    bells = basis(phases)
    drift, explained = _timing(bells, phases, mean / extent, offsets)
    variances = ((offsets - _TIMING_SHARE * explained) ** 2).mean(axis=0) + _LEAST_SPREAD**2
    spreads = np.sqrt(_LOCAL_SHARE * variances + (1.0 - _LOCAL_SHARE) * variances.mean(axis=0))
    averages = bells.T @ spreads / bells.sum(axis=0)[:, None]  # unlike a fit, these stay positive
    return (
        SmoothVariation(basis, averages * extent, SHAPE_LENGTH),
        SmoothVariation(basis, drift * extent, _TIMING_LENGTH, shared=True),
    )


def variation_of(variances: Array) -> SmoothVariation:
    """Return a change of shape with about these variances, (P, L), at evenly spaced phases."""
    bells = _AMPLITUDE_BASIS(np.linspace(0.0, 1.0, len(variances)))
    averages = bells.T @ variances / bells.sum(axis=0)[:, None]
    return SmoothVariation(_AMPLITUDE_BASIS, np.sqrt(averages), SHAPE_LENGTH)


def prior_share(curves: Array, prior: tuple[SmoothVariation, ...]) -> float:
    """Return the prior's share of the covariance, from 0 to 1.

    It is the geometric mean of what the number of demonstrations suggests, and of the share under
    which left-out demonstrations are likeliest. With few, the second alone is too erratic.
    """
    count, points, size = curves.shape
    by_count = _PRIOR_WEIGHT / (_PRIOR_WEIGHT + count - 1)
    if count < 3:
        return by_count
    phases = min(max(_EVIDENCE_VALUES // size, 2), 7)
    rows = np.linspace(0, points - 1, phases, endpoint=not prior[0].periodic).round().astype(int)
    grid = Observations([(row / (points - 1), 0, at, 0, 0) for row in rows for at in range(size)])
    root = np.linalg.cholesky(
        Variation(FourierBasis(1), np.zeros((1, size, 0)), prior).observed(grid)
    )
    some = curves[:: 1 + (count - 1) // _MOST_COMPARED, rows] - curves[0, rows]
    whitened = np.linalg.solve(root, some.reshape(len(some), -1).T).T
    return float(np.sqrt(by_count * _likeliest_share(whitened)))


def _likeliest_share(points: Array) -> float:
    """Return the s for which s I + (1 - s) (sample covariance) predicts left-out rows best."""
    count, size = points.shape
    folds = np.arange(0, count, 1 + (count - 1) // _MOST_FOLDS)
    others = points[(folds[:, None] + np.arange(1, count)) % count]
    centers = others.mean(axis=1, keepdims=True)
    others = (others - centers) / np.sqrt(count - 2)
    offsets = (points[folds, None] - centers) * np.sqrt((count - 1) / count)
    spectra, axes = np.linalg.eigh(outer_square(others))
    along = ((offsets @ transposed(others) @ axes) ** 2).ravel()
    shares = _SHARES[:, None]
    spreads = 1.0 + (1.0 - shares) / shares * np.maximum(spectra.ravel(), 0.0)
    explained = ((1.0 - shares) / shares * along / spreads).sum(axis=1)  # Woodbury's identity
    costs = ((offsets**2).sum() - explained) / _SHARES + np.log(spreads).sum(axis=1)
    return float(_SHARES[np.argmin(costs + len(folds) * size * np.log(_SHARES))])


def scaled(prior: tuple[SmoothVariation, ...], variance: float) -> tuple[SmoothVariation, ...]:
    """Return the prior with its covariance multiplied by `variance`."""
    factor = np.sqrt(variance)
    return tuple(dataclasses.replace(each, amplitudes=factor * each.amplitudes) for each in prior)


def _timing(bells: Array, phases: Array, mean: Array, offsets: Array) -> tuple[Array, Array]:
    """Explain offsets from the mean as running early or late, which the ends never are.

    Returns:
        The weights of the offset that a typical lead causes, (K, L), and what leads explain of
        each offset, (M, P, L).
    """
    velocities = bells @ weighted_least_squares(bells, np.gradient(mean, phases, axis=0))
    speeds = (velocities**2).sum(axis=1) + 1e-12
    leads = (offsets * velocities).sum(axis=2) / (speeds + 0.1 * speeds.mean())
    window = np.sqrt(phases * (1.0 - phases))
    typical = np.sqrt((leads**2).mean(axis=0) @ speeds / (window**2 @ speeds))
    drift = weighted_least_squares(bells, typical * window[:, None] * velocities)
    return drift, leads[:, :, None] * velocities
