"""How well a model reproduces its demonstrations, and what would help."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixprim_ros.geometry.rotations import angles_between
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.teach.basis.summed import detail
from mixprim_ros.teach.data.editing import align, trim
from mixprim_ros.teach.data.period import cycles_of
from mixprim_ros.teach.data.training_set import TrainingSet, phases_of
from mixprim_ros.teach.models.dynamics import VelocityField
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.models.promp_mixture import ProMPMixture
from mixprim_ros.util.types import Array

_MOST_ALIGNED = 8
_FIELD_POINTS = 200
_NEGLIGIBLE = 0.01  # of the motion's size
_FLATTENED = 0.15  # of a dimension's range


class Errors(NamedTuple):
    """How far a model's mean lies from some paths.

    Attributes:
        distance: The RMS over the position, or over the joints, in their units. None without any.
        farthest: The largest such distance.
        share: `distance` over the diagonal of the demonstrations' bounding box.
        angle: The RMS angle (rad) between the orientations. None without any.
        widest: The largest such angle.
        others: The RMS error of each remaining dimension but the switching grippers, by name.
        grippers: The share of the time for which each switching gripper is at the wrong level.
    """

    distance: float | None
    farthest: float
    share: float
    angle: float | None
    widest: float
    others: dict[str, float]
    grippers: dict[str, float]


def errors_from_demonstrations(model: Primitive, data: TrainingSet) -> Errors:
    """Compare with every demonstration, phase by phase. Of several modes, its nearest counts."""
    data = _as_learned(model, data)
    modes = model.modes if isinstance(model, ProMPMixture) else [model]
    means = np.array([[_matching(mode, path) for path in data.paths] for mode in modes])
    nearest = (((means - data.paths) / data.scale) ** 2).sum(axis=(2, 3)).argmin(axis=0)
    return _errors(means[nearest, np.arange(len(nearest))], data.paths, data)


def errors_from_mean(model: Primitive, data: TrainingSet) -> Errors:
    """Compare with the demonstrations' mean, which is what a better method could improve."""
    data = _as_learned(model, data)
    mean = data.paths.mean(axis=0)
    if isinstance(model, ProMPMixture):
        means = [mode._mean(data.phases, 0) for mode in model.modes]
        return _errors(np.tensordot(model.weights, np.array(means), 1)[None], mean[None], data)
    return _errors(_matching(model, mean)[None], mean[None], data)


def missed_switches(model: Primitive, data: TrainingSet) -> list[str]:
    """Return the grippers that switch more or less often than in most demonstrations."""
    data, missed = _as_learned(model, data), []
    mean = model._mean(np.linspace(0.0, 1.0, 2001), 0)
    for gripper, at in data.coordinates.gripping():
        shown = np.count_nonzero(np.diff(data.paths[:, :, at] > 0.0), axis=1)
        count = np.count_nonzero(np.diff(mean[:, at] > 0.0))
        if gripper.ramp and np.mean(shown == count) < 0.5:
            missed.append(data.coordinates.names[gripper.column])
    return missed


def idle_share(demonstration: Demonstration) -> float:
    """Return the share of a recording's time that trimming would remove."""
    times = trim(dataclasses.replace(demonstration, times=phases_of(demonstration))).times
    assert times is not None
    return float(1.0 - times[-1])


def gain_of_aligning(demonstrations: Sequence[Demonstration]) -> tuple[float, list[str]]:
    """Try aligning the demonstrations.

    Returns:
        The share of their spread that it removes, and the dimensions in which their mean then
        reaches clearly farther.
    """
    some = demonstrations[:_MOST_ALIGNED]
    if len(some) < 2:
        return 0.0, []
    data = TrainingSet.of(some, steps=True)
    before, after = data.paths, TrainingSet.of(align(some), steps=True).paths
    spreads = [_rms(np.linalg.norm(e.std(axis=0) / data.scale, axis=1)) for e in (before, after)]
    if spreads[0] < _NEGLIGIBLE:
        return 0.0, []
    regained = np.ptp(after.mean(axis=0), axis=0) - np.ptp(before.mean(axis=0), axis=0)
    names = [data.coordinates.names[at] for at in data.coordinates.plain]
    names += ["the orientation"] * (len(regained) - len(names))
    flattened = [names[at] for at in np.flatnonzero(regained > _FLATTENED * data.scale)]
    return 1.0 - spreads[1] / spreads[0], list(dict.fromkeys(flattened))


def _as_learned(model: Primitive, data: TrainingSet) -> TrainingSet:
    if model.periodic:
        data = cycles_of(data) or data
    if isinstance(model, VelocityField) and len(data.phases) > _FIELD_POINTS:
        return data.resampled(_FIELD_POINTS)
    return data


def _matching(model: Primitive, path: Array) -> Array:
    """Return the mean at a path's phases. A velocity field keeps no time: its nearest points."""
    if not isinstance(model, VelocityField):
        return model._mean(np.linspace(0.0, 1.0, len(path)), 0)
    own = model._mean(np.linspace(0.0, 1.0, 16 * detail(model.basis)), 0)
    return np.array([own[((own - at) ** 2).sum(axis=1).argmin()] for at in path])


def _errors(found: Array, shown: Array, data: TrainingSet) -> Errors:
    """Compare coordinates of shape (M, G, L)."""
    coordinates = data.coordinates
    found, shown = (each.reshape(-1, coordinates.size) for each in (found, shown))
    names = [coordinates.names[column] for column in coordinates.plain]
    grippers = {
        names[at]: float(np.mean((found[:, at] > 0.0) != (shown[:, at] > 0.0)))
        for gripper, at in coordinates.gripping()
        if gripper.ramp
    }
    gripping = [at for _, at in coordinates.gripping()]
    main = [coordinates.plain.index(at) for at in coordinates.position if at in coordinates.plain]
    main = main or [at for at in range(len(names)) if at not in gripping]
    distances = np.linalg.norm((found - shown)[:, main], axis=1)
    angles = np.array(
        [
            angles_between(each.decode(found[:, part]), each.decode(shown[:, part]))
            for each, _, part in coordinates.tangents()
        ]
    )
    return Errors(
        _rms(distances) if main else None,
        float(distances.max()),
        _rms(distances) / float(np.linalg.norm(data.extent[main])) if main else 0.0,
        _rms(angles) if angles.size else None,
        float(angles.max(initial=0.0)),
        {
            name: _rms(found[:, at] - shown[:, at])
            for at, name in enumerate(names)
            if at not in main and name not in grippers
        },
        grippers,
    )


def _rms(errors: Array) -> float:
    return float(np.sqrt((errors**2).mean()))
