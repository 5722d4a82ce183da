"""Recognise a taught motion while it goes on, and predict the rest of it."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.models.basis_model import BasisModel
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.models.promp_mixture import ProMPMixture
from mixprim_ros.teach.prediction.hypotheses import REACHED, Hypotheses
from mixprim_ros.util.checks import finite_array, whole_number
from mixprim_ros.util.size_limits import MAX_POINTS
from mixprim_ros.util.types import Array, ArrayLike

_MOST_POINTS, _MOST_VALUES = 16, 128  # that stand for the motion so far
_MOST_SAMPLES = 2048  # in memory. Then every second one goes
_STRANGE = 3.0  # standard deviations of χ² above its mean, beyond which a motion is unknown
# A model of few demonstrations errs alike at every sample, so its likelihood counts one error many
# times. Its power makes the probabilities about as high as the share of guesses that are right.
_TRUST = 0.2


@dataclasses.dataclass(frozen=True, eq=False)
class Guess:
    """What a `MotionPredictor` makes of a motion so far.

    Attributes:
        probabilities: One for each model, given that the motion is one of them.
        known: False if the motion is none of them. The other members then mean little.
        index: The likeliest model's. The members below are about that model.
        phase: How far the motion has come, from 0 to 1.
        speed: Its pace over the taught one. An untimed model counts as lasting 1 s.
        remaining: The seconds until its end, at that pace.
    """

    probabilities: Array
    known: bool
    index: int
    phase: float
    speed: float
    remaining: float
    _condition: Callable[[], Primitive] = dataclasses.field(repr=False)

    @functools.cached_property
    def model(self) -> Primitive:
        """The likeliest model, given the motion so far. Its `marginals` give the band."""
        return self._condition()

    def rest(self, points: int) -> Array:
        """Return positions from now to the end, in all the model's dimensions: (points, D)."""
        count = whole_number("points", points, 1, MAX_POINTS)
        return self.model.mean(np.linspace(self.phase, 1.0, count))


class MotionPredictor:
    """Tells sample by sample which model a motion follows, how far it has come, and its rest.

    Args:
        models: Of any kinds. The motion may run at any steady multiple of their pace.
        watched: The names of the dimensions that `update` gets, which every model must have.
            By default, all of the first model's. The others are predicted from these.

    Raises:
        InputError: If there is no model, or one lacks a watched dimension.
    """

    def __init__(self, models: Sequence[Primitive], watched: Sequence[str] | None = None) -> None:
        models = [models] if isinstance(models, Primitive) else list(models)
        if not models or not all(isinstance(each, Primitive) for each in models):
            raise InputError("a predictor needs a list of at least one model")
        self.watched = models[0].names if watched is None else tuple(watched)
        if not self.watched or len(set(self.watched)) < len(self.watched):
            raise InputError("watch at least one dimension, and none twice")
        if len(frames := {each.frame for each in models} - {""}) > 1:
            raise InputError(f"the models must share one frame, not {', '.join(sorted(frames))}")
        points = min(max(_MOST_VALUES // len(self.watched), 3), _MOST_POINTS)
        self._shares = np.linspace(0.0, 1.0, points)
        modes = [(index, *mode) for index, each in enumerate(models) for mode in _modes(each)]
        self._owners = np.array([index for index, _, _ in modes])
        self._log_priors = np.log([max(weight, 1e-300) for _, weight, _ in modes])[:, None, None]
        self._banks = [Hypotheses(mode, self.watched, points) for _, _, mode in modes]
        if len({len(bank.start) for bank in self._banks}) > 1:
            raise InputError("the models must agree on which dimensions are rotations or grippers")
        self._times = np.empty(_MOST_SAMPLES)
        self._samples = np.empty((_MOST_SAMPLES, len(modes), len(self._banks[0].start)))
        self._count = 0

    def reset(self) -> None:
        """Forget the motion: the next sample is the start of a new one."""
        self._count = 0

    def update(self, time: float, position: ArrayLike) -> Guess:
        """Take the next sample, and return the new guess. The first is the motion's start.

        Args:
            time: In seconds, later than the sample before.
            position: One value for each watched dimension, in the models' units.

        Raises:
            InputError: If the sample cannot be used. It is then left out.
        """
        self._remember(time, position)
        elapsed, samples = self._resampled()
        judged = [bank.judge(each) for bank, each in zip(self._banks, samples, strict=True)]
        logs = np.array([each[0] for each in judged]) + self._log_priors
        shares = np.exp(np.maximum(logs - logs.max(), -700.0))
        totals = shares.sum(axis=(1, 2))
        probabilities = np.bincount(self._owners, totals) ** _TRUST
        probabilities /= probabilities.sum()
        index = int(probabilities.argmax())
        mode = int(np.argmax(totals * (self._owners == index)))
        peak, level = divmod(int(logs[mode].argmax()), logs.shape[2])
        near = slice(max(peak - 5, 0), peak + 6)  # a second peak must not drag the mean between
        weights = shares[mode, near].sum(axis=1)
        reached = float(weights @ REACHED[near] / weights.sum()) if elapsed else 0.0
        bank = self._banks[mode]
        duration = bank.model.duration or 1.0
        rate = reached / elapsed if elapsed else 1.0 / duration
        misfit, count = judged[mode][1][:, -1].min(), samples[mode].size
        return Guess(
            probabilities,
            bool(misfit <= count + _STRANGE * math.sqrt(2.0 * count)),
            index,
            min(reached, 1.0),
            rate * duration,
            max(1.0 - reached, 0.0) / rate,
            functools.partial(bank.given, samples[mode], reached, level),
        )

    def _remember(self, time: float, position: ArrayLike) -> None:
        time, count = float(finite_array("the time", time, ())), self._count
        values = finite_array("the position", position).ravel()
        if len(values) != len(self.watched) or np.abs(values).max() > 1e50:
            names = ", ".join(self.watched)
            raise InputError(f"the position needs one value within ±1e50 for each of {names}")
        if count and time <= (last := self._times[count - 1]):
            raise InputError(f"the time must rise, but {time} follows {last}; or call reset()")
        befores = self._samples[count - 1] if count else [bank.start for bank in self._banks]
        row = [bank.encode(values, each) for bank, each in zip(self._banks, befores, strict=True)]
        if not math.isfinite(np.sum(row)):
            raise InputError("the position holds a rotation that is none")
        if count == _MOST_SAMPLES:
            count //= 2
            self._times[:count], self._samples[:count] = self._times[::2], self._samples[::2]
        self._times[count], self._samples[count], self._count = time, row, count + 1

    def _resampled(self) -> tuple[float, Array]:
        """Return the seconds so far, and evenly timed samples for each mode: (modes, points, C)."""
        times = self._times[: self._count] - self._times[0]
        rows = np.interp(times[-1] * self._shares, times, np.arange(self._count))
        before = rows.astype(int)
        first, second = self._samples[before], self._samples[np.minimum(before + 1, len(times) - 1)]
        samples = first + (rows - before)[:, None, None] * (second - first)
        return float(times[-1]), samples.swapaxes(0, 1)


def _modes(model: Primitive) -> list[tuple[float, BasisModel]]:
    """Return the Gaussian parts of a model, with their weights."""
    if isinstance(model, ProMPMixture):
        return list(zip(model.weights, model.modes, strict=True))
    if not isinstance(model, BasisModel):
        raise InputError(f"a {model.kind} model cannot be watched")
    return [(1.0, model)]
