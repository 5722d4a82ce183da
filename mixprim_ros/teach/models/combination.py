"""Combining models: in parallel by a product of Gaussians, and in series."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.conditioning import multiply, square_root, transposed, whitener
from mixprim_ros.teach.basis.least_squares import weighted_least_squares
from mixprim_ros.teach.basis.summed import detail
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.data.gripper import Gripper
from mixprim_ros.teach.data.orientation import SpelledOrientation
from mixprim_ros.teach.distribution.covariance import SmoothVariation
from mixprim_ros.teach.distribution.curves import Curves
from mixprim_ros.teach.distribution.fitting import fit_path
from mixprim_ros.teach.distribution.smooth_prior import SHAPE_LENGTH
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.models.promp import ProMP
from mixprim_ros.util.checks import finite_array
from mixprim_ros.util.types import Array, ArrayLike

_POINTS_EACH = 600
_MOST_POINTS = 6_000


def blend(
    models: Sequence[Primitive], activations: Callable[[Array], ArrayLike] | None = None
) -> ProMP:
    """Return one motion that fades between several, or that follows them all at once.

    That is Π_i N(μ_i(t), Σ_i(t))^α_i(t), in which each model rules where it is sure.

    Args:
        models: Of any kinds, with the same dimensions. The result lasts as long as the first.
        activations: Gives the α_i, shape (n, T), at phases of shape (T,). All one by default.

    Raises:
        InputError: If the models do not match, or at some phase none is active.
    """
    coordinates = _shared_coordinates(models)
    phases = np.linspace(0.0, 1.0, min(max(map(_points, models)), _MOST_POINTS))
    powers = np.ones((len(models), len(phases)))
    if activations is not None:
        powers = finite_array("activations", activations(phases.copy()), powers.shape)
    if powers.min() < 0.0 or powers.sum(axis=0).min() <= 0.0:
        raise InputError("activations must not be negative, and one must be positive at each phase")
    parts = [_in_coordinates(coordinates, *model.marginals(phases)) for model in models]
    means, covariances = map(np.array, zip(*parts, strict=True))
    return _from_moments(coordinates, *multiply(means, covariances, powers))


def sequence(models: Sequence[Primitive]) -> ProMP:
    """Return the models one after another. Each is bent to start as the one before it ends.

    Position and velocity are continuous, so a motion that turns back at speed first overshoots.
    The durations add up; if a model is untimed, so is the result, and each model takes an equal
    share of it.

    Raises:
        InputError: If the models do not match.
    """
    coordinates = _shared_coordinates(models)
    timed = all(model.duration is not None for model in models)
    durations = np.array([model.duration if timed else 1.0 for model in models], dtype=float)
    starts = np.cumsum(durations) - durations
    times = np.linspace(0.0, durations.sum(), min(sum(map(_points, models)), _MOST_POINTS))
    owners = np.searchsorted(starts, times, side="right") - 1
    parts, before = [], None
    for index, model in enumerate(models):
        phases = (times[owners == index] - starts[index]) / durations[index]
        bent = model.with_duration(durations[index])
        if before is not None:
            (position,), (velocity,), _ = before.trajectory(1.0)
            moving = [at for at in range(len(position)) if at not in model.gripper_columns]
            start, rates = (
                {model.names[at]: each[at] for at in moving} for each in (position, velocity)
            )
            bent = bent.condition(0.0, start, velocity=rates) if moving else bent
        parts.append((bent.mean(phases), model.marginals(phases)[1]))
        before = bent
    means, covariances = map(np.concatenate, zip(*parts, strict=True))
    coordinates = dataclasses.replace(
        coordinates, duration=float(durations.sum()) if timed else None
    )
    return _from_moments(coordinates, *_in_coordinates(coordinates, means, covariances))


def _shared_coordinates(models: Sequence[Primitive]) -> Coordinates:
    if not models:
        raise InputError("there is no model to combine")
    if len({(model.names, model.quaternion_columns) for model in models}) > 1:
        found = "; ".join(", ".join(model.names) for model in models)
        raise InputError(f"the models must have the same dimensions, not {found}")
    if len({_units(model) for model in models}) > 1:
        raise InputError("the models differ in their units: combine the results of in_si()")
    if len(frames := {model.frame for model in models} - {""}) > 1:
        raise InputError(f"the models must share one frame, not {', '.join(sorted(frames))}")
    space = "cartesian" if any(model.space == "cartesian" for model in models) else "joint"
    return dataclasses.replace(
        models[0]._coordinates,
        space=space,
        frame=next(iter(frames), ""),
        grippers=_shared_grippers(models),
        doubts=tuple(dict.fromkeys(text for model in models for text in model.warnings)),
    )


def _shared_grippers(models: Sequence[Primitive]) -> tuple[Gripper, ...]:
    """Return grippers that take in what every model shows. With more levels, none switches."""
    grippers = {e.column: e for model in models[::-1] for e in model._coordinates.grippers}
    shared = []
    for column, gripper in grippers.items():
        scale = models[0]._coordinates.scales.get(models[0].names[column], 1.0)
        paths = [model.mean(np.linspace(0.0, 1.0, 101))[:, column] / scale for model in models]
        low, high = float(np.min(paths)), float(np.max(paths))
        levels = np.array([[path.min(), path.max()] for path in paths])
        same = np.minimum(levels - low, high - levels).max() <= 0.03 * (high - low)
        ramp = gripper.ramp / len(models) if same else 0.0
        shared.append(Gripper(column, low, high, ramp, gripper.gain))
    return tuple(shared)


def _units(model: Primitive) -> tuple[object, ...]:
    coordinates = model._coordinates
    spelled = [e for e in coordinates.orientations if isinstance(e, SpelledOrientation)]
    return (*sorted(coordinates.units.items()), *((e.columns, e.spelling, e.unit) for e in spelled))


def _points(model: Primitive) -> int:
    """Return how many phases resolve a model."""
    return max(_POINTS_EACH, 8 * detail(model.basis))


def _in_coordinates(
    coordinates: Coordinates, means: Array, covariances: Array
) -> tuple[Array, Array]:
    """Carry marginals into shared coordinates: each model has a tangent space of its own."""
    points = coordinates.encode(means)
    inverse = np.linalg.pinv(coordinates.jacobian(points))
    covariances = inverse @ covariances @ transposed(inverse)
    for gripper, at in coordinates.gripping():  # at rest its value has no spread to carry over
        covariances[:, at] = covariances[:, :, at] = 0.0
        spread = gripper.ramp * gripper.gain or 0.01 * (gripper.high - gripper.low)
        covariances[:, at, at] = spread**2
    return points, covariances


def _from_moments(coordinates: Coordinates, means: Array, covariances: Array) -> ProMP:
    """Return a ProMP with these marginals at even phases, with as much smooth prior as fits."""
    origin = means.mean(axis=0)
    basis, weights = fit_path(means - origin)
    bells = basis(np.linspace(0.0, 1.0, len(means)))
    variances = np.diagonal(covariances, axis1=1, axis2=2)
    room = np.linalg.norm(whitener(covariances) * np.sqrt(variances)[:, None], 2, axis=(1, 2))
    independent = 0.8 * variances / np.maximum(room, 1.0)[:, None] ** 2
    roots = square_root(covariances - independent[:, :, None] * np.eye(coordinates.size))
    factors = weighted_least_squares(bells, roots.reshape(len(means), -1))
    smooth = SmoothVariation(
        basis, weighted_least_squares(bells, np.sqrt(independent)), SHAPE_LENGTH
    )
    noise = ((bells @ weights + origin - means) ** 2).mean(axis=0) + 1e-6 * variances.mean(axis=0)
    factors = factors.reshape(basis.size, coordinates.size, coordinates.size)
    return ProMP(coordinates, Curves(basis, origin, weights, factors, (smooth,), noise))
