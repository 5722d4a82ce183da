"""How well a model reproduces its demonstrations, and what would help."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.teach.data.editing import align, trim
from mixprim_ros.teach.data.period import cycles_of
from mixprim_ros.teach.data.training_set import TrainingSet, phases_of
from mixprim_ros.teach.models.dynamics import VelocityField
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.models.promp_mixture import ProMPMixture
from mixprim_ros.util.types import Array

_MOST_ALIGNED = 8
_FIELD_POINTS = 1_000


class Reproduction(NamedTuple):
    """RMS distances between a model's mean and the demonstrations' mean.

    Attributes:
        distance: Over the dimensions that are not part of a quaternion, in their units.
        share: `distance` over the diagonal of the demonstrations' bounding box.
        angle: Over the orientations (rad).
    """

    distance: float
    share: float
    angle: float


def reproduction(model: Primitive, data: TrainingSet) -> Reproduction:
    """Compare phase by phase. A velocity field keeps no time, so only its path is compared."""
    if model.periodic:
        data = cycles_of(data) or data
    mean = data.paths.mean(axis=0)
    if isinstance(model, VelocityField):
        path = model._mean(np.linspace(0.0, 1.0, 16 * model.basis.size), 0)
        mean = mean[:: 1 + len(mean) // _FIELD_POINTS]
        errors = np.array([path[((path - at) ** 2).sum(axis=1).argmin()] - at for at in mean])
    elif isinstance(model, ProMPMixture):
        means = [mode._mean(data.phases, 0) for mode in model.modes]
        errors = np.tensordot(model.weights, np.array(means), 1) - mean
    else:
        errors = model._mean(data.phases, 0) - mean
    plain = len(data.coordinates.plain)
    distance, size = _rms(errors[:, :plain]), float(np.linalg.norm(data.extent[:plain]))
    return Reproduction(distance, distance / size if plain else 0.0, _rms(errors[:, plain:]))


def idle_share(demonstration: Demonstration) -> float:
    """Return the share of a recording's time that trimming would remove."""
    timed = Demonstration(demonstration.values, demonstration.names, phases_of(demonstration))
    times = trim(timed).times
    assert times is not None
    return float(1.0 - times[-1])


def timing_share(demonstrations: Sequence[Demonstration]) -> float:
    """Return the share of the spread between demonstrations that aligning would remove."""
    some = demonstrations[:_MOST_ALIGNED]
    before = TrainingSet.of(some)
    if len(some) < 2 or (spread := _spread(before.paths / before.scale)) < 0.01:
        return 0.0
    return 1.0 - _spread(TrainingSet.of(align(some)).paths / before.scale) / spread


def _spread(paths: Array) -> float:
    return _rms(paths - paths.mean(axis=0))


def _rms(vectors: Array) -> float:
    return float(np.sqrt((vectors**2).sum(axis=-1).mean()))
