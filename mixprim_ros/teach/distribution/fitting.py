"""Fitting curves to demonstrations: the steps that all kinds of model share."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, Literal, TypeVar

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.basis.least_squares import weighted_least_squares
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.basis.radial import RadialBasis
from mixprim_ros.teach.data.training_set import TrainingSet
from mixprim_ros.teach.distribution.curves import Curves
from mixprim_ros.teach.distribution.smooth_prior import prior_share, scaled, smooth_prior
from mixprim_ros.util.size_limits import MAX_BASIS
from mixprim_ros.util.types import Array

Prior = Literal["smooth", "none"]
# From a basis, its values at G even phases, (G, K), and targets, (G, n), to weights, (K, n).
Solver = Callable[[Any, Array, Array], Array]
Candidate = TypeVar("Candidate")
_TOLERANCE = 0.003  # the RMS error that an automatic size aims at, as a share of the range
_SWITCH_ERROR = 0.2  # of a gripper's ramp
_PRIOR_PHASES = 97
_FEWEST_LEVELS = 12


def least_squares(_: Basis, functions: Array, targets: Array) -> Array:
    """Return the weights w = (ΨᵀΨ)⁻¹ Ψᵀ x of each column of `targets`."""
    return weighted_least_squares(functions, targets)


def fit_curves(
    data: TrainingSet,
    make_basis: Callable[[int], Basis],
    size: int | None,
    prior: Prior,
    solve: Solver = least_squares,
) -> Curves:
    """Fit each demonstration's weights, and a Gaussian over them.

    Args:
        data: The demonstrations.
        make_basis: Makes the basis of a size.
        size: The size, or None for the smallest that reproduces the data.
        prior: "smooth" mixes the smooth prior into the covariance. "none" is the textbook.
        solve: Finds the weights.
    """
    if prior not in ("smooth", "none"):
        raise InputError(f"the prior must be 'smooth' or 'none', not {prior!r}")
    return _curves_of(data, *fit_each(data, make_basis, size, solve), prior)


def curves_like(data: TrainingSet, basis: Basis, mean: Array) -> Curves:
    """Return a mean curve, given by its weights, about which motions vary as the data's do."""
    weights = _fit_weights(data, basis, least_squares)[0]
    curves = _curves_of(data, basis, weights - weights.mean(axis=0) + mean, data.jitter, "smooth")
    return dataclasses.replace(curves, weights=mean)


def _curves_of(
    data: TrainingSet, basis: Basis, weights: Array, errors: Array, prior: Prior
) -> Curves:
    """Return the Gaussian over each demonstration's weights, (M, K, L)."""
    count, mean = len(weights), weights.mean(axis=0)
    factors = _compact((weights - mean) / np.sqrt(max(count - 1, 1)))
    noise = errors + (1e-7 * data.extent) ** 2
    if prior == "none":
        return Curves(basis, data.origin, mean, factors, (), noise)
    curves = basis(np.linspace(0.0, 1.0, _PRIOR_PHASES)) @ weights
    smooth = smooth_prior(curves, data.extent, basis)
    share, widening = prior_share(curves, smooth), 1.0 + 1.0 / count  # the mean is uncertain too
    factors *= np.sqrt(widening * (1.0 - share))
    if count > 1:  # and so is the prior's width, which comes from the same few demonstrations
        widening += 2.5 / count
    return Curves(basis, data.origin, mean, factors, scaled(smooth, widening * share), noise)


def fit_each(
    data: TrainingSet,
    make_basis: Callable[[int], Basis],
    size: int | None,
    solve: Solver = least_squares,
) -> tuple[Basis, Array, Array]:
    """Return the basis, each demonstration's weights, (M, K, L), and the mean squared errors."""

    def attempt(size: int) -> tuple[tuple[Basis, Array, Array], Array]:
        basis = make_basis(size)
        weights, errors = _fit_weights(data, basis, solve)
        return (basis, weights, errors), errors

    if size is not None:
        return attempt(size)[0]
    most = min(data.paths.shape[1] // 2, MAX_BASIS)
    return smallest_adequate(data, attempt, growing(10, most), _TOLERANCE)


def fit_path(path: Array) -> tuple[Basis, Array]:
    """Return a basis and the weights of a computed path, (G, L), that keep its two ends exactly."""
    phases = np.linspace(0.0, 1.0, len(path))
    basis = RadialBasis.even(min(len(path) // 6, MAX_BASIS))
    bells = basis(phases)
    weights = weighted_least_squares(bells, path)
    ends = bells[[0, -1]]
    return basis, weights + ends.T @ np.linalg.solve(ends @ ends.T, path[[0, -1]] - ends @ weights)


def curves_about(data: TrainingSet, basis: Basis, weights: Array) -> Curves:
    """Return a mean curve, given by its weights, with the smooth prior of the data about it."""
    smooth = smooth_prior(data.resampled(_PRIOR_PHASES).paths, data.extent, basis)
    noise = data.jitter + (1e-7 * data.extent) ** 2
    return Curves(basis, data.origin, weights, np.zeros((*weights.shape, 0)), smooth, noise)


def growing(first: int, last: int) -> Iterator[int]:
    """Yield sizes from `first` up to `last`, each about 40% larger than the one before."""
    size = first
    while size < last:
        yield size
        size += max(size * 2 // 5, 1)
    yield max(last, 1)


def smallest_adequate(
    data: TrainingSet,
    attempt: Callable[[int], tuple[Candidate, Array]],
    sizes: Iterator[int],
    tolerance: float,
) -> Candidate:
    """Return the first attempt whose errors are within `tolerance` of the range, noise aside.

    An attempt gives a candidate and its mean squared errors, shape (L,). If none is good enough,
    the result is the smallest that comes close to the best.
    """
    allowed = (tolerance * data.extent) ** 2 + 1.2 * data.jitter
    # An idle sensor that flickers between a few levels, or a joint that trembles while others move,
    # is no motion to reproduce.
    levels = np.sort(data.paths[0, :: 1 + data.paths.shape[1] // 4096], axis=0)
    moving = np.count_nonzero(np.diff(levels, axis=0), axis=0) >= _FEWEST_LEVELS
    moving &= (data.extent > 0.01 * data.extent.max()) | (
        data.jitter < (_TOLERANCE * data.extent) ** 2
    )
    moving |= not moving.any()
    switching = []
    for gripper, at in data.coordinates.gripping():
        if gripper.ramp:  # it must switch on time, however well the others fit
            allowed[at], moving[at] = (_SWITCH_ERROR * gripper.ramp * gripper.gain) ** 2, True
            switching.append(at)
    tried = []
    for size in sizes:
        candidate, errors = attempt(size)
        excess = float(
            (errors / allowed)[switching].max(initial=np.mean((errors / allowed)[moving]))
        )
        if excess <= 1.0:
            return candidate
        tried.append((excess, candidate))
    best = min(excess for excess, _ in tried)
    return next(candidate for excess, candidate in tried if excess <= 2.0 * best)


def _fit_weights(data: TrainingSet, basis: Basis, solve: Solver) -> tuple[Array, Array]:
    """Return each demonstration's weights, (M, K, L), and the mean squared errors, (L,)."""
    count, points, size = data.paths.shape
    if points < 1.5 * basis.size:  # pin the curve down between the samples too
        data = data.resampled(4 * basis.size)
    functions = basis(data.phases)
    weights = solve(basis, functions, data.columns)
    residuals = functions @ weights - data.columns
    errors = np.einsum("gn,gn->n", residuals, residuals).reshape(count, size).mean(axis=0)
    return weights.reshape(-1, count, size).transpose(1, 0, 2), errors / len(functions)


def _compact(offsets: Array) -> Array:
    """Return factors, (K, L, R), with the covariance of `offsets`, (M, K, L), and R ≤ KL."""
    rows = offsets.reshape(len(offsets), -1)
    if len(rows) > rows.shape[1]:
        rows = np.asarray(np.linalg.qr(rows, mode="r"))
    return np.ascontiguousarray(rows.T).reshape(*offsets.shape[1:], -1)
