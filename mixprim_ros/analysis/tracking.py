"""How closely a robot kept to a taught motion."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from mixprim_ros.analysis.kinematics import angles_between, resample, spans
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.angles import unwrapped
from mixprim_ros.recordings.bags.track import POSE_NAMES, Robot, Track
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.util.notices import listing
from mixprim_ros.util.types import Array

_BAND = 1.96  # standard deviations
_NARROWEST = 1e-3  # m or rad: a dimension that never moved has no band of its own
_MOST_SAMPLES = 2000
_MOST_STARTS = 1000


@dataclass(frozen=True, eq=False)
class Tracking:
    """A recorded motion beside a model. An orientation is one dimension: its angle to the mean.

    Attributes:
        start: When the motion began (s), on the recording's clock.
        duration: How long it took (s).
        phases: Shape (T,).
        names: The D dimensions that were compared.
        actual: The recorded values, shape (T, D).
        mean: The model's mean, shape (T, D).
        band: Half the width of its 95% band, shape (T, D).
        errors: The distance from the mean, without the orientation, shape (T,).
        reference_errors: The distance from the reference that was played, if it is on record.
    """

    start: float
    duration: float
    phases: Array
    names: tuple[str, ...]
    actual: Array
    mean: Array
    band: Array
    errors: Array
    reference_errors: Array | None

    @property
    def times(self) -> Array:
        """The phases' times (s), shape (T,)."""
        return self.start + self.phases * self.duration

    @property
    def outside(self) -> Array:
        """Where each dimension is outside the band, shape (T, D)."""
        return np.abs(self.actual - self.mean) > self.band

    def excursions(self) -> list[tuple[float, float, str, float]]:
        """Return the first and last phase of each exit, its worst dimension, and by how much."""
        excess = np.abs(self.actual - self.mean) - self.band
        found = []
        for first, last in spans(np.any(self.outside, axis=1)):
            worst = excess[first : last + 1].max(axis=0)
            phases = self.phases[[first, last]].tolist()
            found.append(
                (phases[0], phases[1], self.names[int(worst.argmax())], float(worst.max()))
            )
        return found


def compare_with_model(robot: Robot, model: Primitive) -> Tracking:
    """Find when the robot played the model, at a steady pace, and compare the two there.

    Raises:
        InputError: If the recording has none of the model's dimensions.
    """
    motion = robot.motion
    ours, theirs = _shared_columns(motion, model)
    names = tuple(model.names[column] for column in theirs)
    (_, values), _ = unwrapped([model.mean(0.0)[:, theirs], motion.values[:, ours]], names)
    start, duration = _find_playback(motion.times, values, model, theirs)
    count = np.count_nonzero((motion.times >= start) & (motion.times <= start + duration))
    phases = np.linspace(0.0, 1.0, int(np.clip(count, 50, _MOST_SAMPLES)))
    times = start + phases * duration
    means, variances = _marginals(model, phases)
    actual, mean = resample(motion.times, values, times), means[:, theirs]
    errors, band = np.linalg.norm(actual - mean, axis=1), _BAND * np.sqrt(variances[:, theirs])
    if model.quaternion_columns and motion.names == POSE_NAMES:
        parts = list(model.quaternion_columns[0])
        rows = np.rint(np.interp(times, motion.times, np.arange(len(motion.times)))).astype(int)
        angles = angles_between(motion.values[rows, 3:], means[:, parts])
        names, actual = (*names, "orientation"), np.column_stack([actual, angles])
        mean = np.column_stack([mean, np.zeros(len(phases))])
        band = np.column_stack([band, 2.0 * _BAND * np.sqrt(variances[:, parts].sum(axis=1))])
    band = np.maximum(band, _NARROWEST)
    compared = replace(motion, values=values, names=tuple(motion.names[column] for column in ours))
    played = _reference_errors(compared, robot.reference)
    return Tracking(start, duration, phases, names, actual, mean, band, errors, played)


def _shared_columns(motion: Track, model: Primitive) -> tuple[list[int], list[int]]:
    """Return the indices of the dimensions that both have, in the recording and in the model."""
    if motion.is_cartesian and model.position_columns:
        return list(range(len(model.position_columns))), list(model.position_columns)
    turning = {column for each in model.quaternion_columns for column in each}
    theirs = [i for i, name in enumerate(model.names) if name in motion.names and i not in turning]
    if not theirs:
        raise InputError(
            f"the model's dimensions ({listing(model.names, 8)}) are not on {motion.topic}, which "
            f"has {listing(motion.names, 8)}. Choose another --topic"
        )
    return [motion.names.index(model.names[column]) for column in theirs], theirs


def _marginals(model: Primitive, phases: Array) -> tuple[Array, Array]:
    """Return the means and variances, each (T, D), without holding every covariance at once."""
    parts = [model.marginals(block) for block in np.array_split(phases, len(phases) // 50)]
    variances = [np.diagonal(covariances, axis1=1, axis2=2).clip(0.0) for _, covariances in parts]
    return np.vstack([means for means, _ in parts]), np.vstack(variances)


def _find_playback(
    times: Array, values: Array, model: Primitive, columns: list[int]
) -> tuple[float, float]:
    """Return the start and duration (s) that bring the recording nearest to the model's mean.

    The absolute errors are least, not their squares, so that a detour or one joint's offset does
    not shift the rest. The recording may begin a little late.
    """
    span = float(np.ptp(times))
    if not span:
        raise InputError("no time passes in the recording")
    shortest = min(0.25 * (model.duration or span), max(span / 50.0, 1.0), span)

    def cost(count: int) -> Callable[[Array, float], Array]:
        phases = np.linspace(0.0, 1.0, count)
        mean = model.mean(phases)[:, columns]

        def distances(starts: Array, duration: float) -> Array:
            at = times[0] + starts[:, None] + phases * duration
            return np.abs(resample(times, values, at) - mean).mean(axis=(1, 2))

        return distances

    coarse, fine = cost(24), cost(200)
    trials = []
    for duration in [*np.geomspace(shortest, span, 30), model.duration or span]:
        room = max(span - duration, 0.0)
        starts = np.linspace(0.0, room, min(int(30.0 * room / duration) + 2, _MOST_STARTS))
        start = starts[[coarse(starts, duration).argmin()]]
        trials.append((fine(start, duration)[0], start[0], duration))
    _, start, duration = min(trials)
    step = 0.03 * duration
    simplex = [[start, duration], [start + step, duration], [start, duration + step]]
    options = {"initial_simplex": simplex, "xatol": 1e-4 * duration, "fatol": np.inf}

    def allowed(trial: Array) -> tuple[Array, float]:
        duration = max(float(trial[1]), shortest)
        return trial[:1].clip(-0.2 * duration, span), duration

    best = minimize(
        lambda x: fine(*allowed(x))[0], simplex[0], method="Nelder-Mead", options=options
    )
    start, duration = allowed(best.x)
    return float(times[0] + start[0]), duration


def _reference_errors(motion: Track, reference: Track | None) -> Array | None:
    if reference is None or not set(motion.names) <= set(reference.names):
        return None
    if reference.frame and motion.frame and reference.frame != motion.frame:
        return None
    wanted = reference.values[:, [reference.names.index(name) for name in motion.names]]
    actual = resample(motion.times, motion.values, reference.times)
    errors = np.linalg.norm(actual - wanted, axis=1)
    return errors[np.isfinite(errors)] if np.isfinite(errors).any() else None
