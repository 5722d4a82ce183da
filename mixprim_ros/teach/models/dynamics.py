"""GMR without a clock: a velocity field, and an autoregression.

As a model over the phase, each is its roll-out from the demonstrations' mean start. Of several
ways to a field's goal, that is the commonest one's.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.bayesian import BayesianMixture
from mixprim_ros.gaussian.em import fit_mixture, membership
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.teach.basis.radial import RadialBasis
from mixprim_ros.teach.data.training_set import Demonstrations, TrainingSet, interpolate
from mixprim_ros.teach.distribution.fitting import curves_about, fit_each, fit_path
from mixprim_ros.teach.models.field_guides import STRETCH_POINTS, guides_of
from mixprim_ros.teach.models.field_stabilizer import Stabilizer
from mixprim_ros.teach.models.gmr import Mixture, MixtureModel
from mixprim_ros.util.checks import finite_array, finite_rows, whole_number
from mixprim_ros.util.json_fields import Fields
from mixprim_ros.util.size_limits import MAX_COMPONENTS, MAX_DIMENSIONS
from mixprim_ros.util.types import Array, ArrayLike

_STEPS = 100  # into which a demonstration is cut
_STRETCH, _MOST_STRETCHES = 2.0, 10  # a stretch is that many times the motion's size
_COMPONENTS = (4, 6, 9, 13, 18)
_FLOOR = 1e-4


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class VelocityField(MixtureModel):
    """A velocity for every position, which leads to the goal from any start.

    ẋ = f(x), by regression in a mixture over (x, ẋ), corrected so that it reaches the goal.

    The demonstrations may reach the goal by several ways. A roll-out remembers how far it has
    come, so it follows a path that crosses itself. `velocity` knows only the place, and at a
    crossing continues as the last visit does.
    """

    kind = "velocity_field"
    _guides: Array  # the mean path of each way to the goal, (W, G, L)
    _pace: float = 1.0  # the roll-out's duration over the demonstrations'

    @classmethod
    def fit(
        cls,
        demonstrations: Demonstrations,
        num_components: int | Literal["auto"] = "auto",
        *,
        bayesian: bool = False,
    ) -> VelocityField:
        """Learn the field. "auto" takes the number of components whose roll-out fits best.

        With `bayesian`, the mixture is a `BayesianMixture` of at most that many components, and
        the field leads back to the demonstrations wherever that mixture has seen nothing.

        Raises:
            InputError: If the demonstrations cannot be used, or do not move.
        """
        data = TrainingSet.of(demonstrations)
        stretches = _stretches(data)
        paths = _smoothed(data, stretches * STRETCH_POINTS)
        guides, ways = guides_of(paths)
        guide = guides[0]
        rates = np.gradient(paths, 1.0 / (len(guide) - 1), axis=1)
        samples = np.concatenate([paths, rates], axis=2)[:, :: STRETCH_POINTS // _STEPS]
        curves = curves_about(data, *fit_path(guide - data.origin))
        mixtures: Sequence[Mixture]
        if bayesian:
            most = None if num_components == "auto" else num_components
            mixtures = [BayesianMixture.fit(np.concatenate(list(samples)), most)]
        else:
            mixtures = _mixtures(samples, num_components, stretches * len(guides), ways)
        fields = [cls(data.coordinates, curves, each, guides)._from(guide[0]) for each in mixtures]
        return min(fields, key=lambda field: _error(field, guide))

    @property
    def goal(self) -> Array:
        """Where every roll-out ends, shape (D,)."""
        goal: Array = self._coordinates.decode(self._guides[0, -1:])[0]
        return goal

    def velocity(self, positions: ArrayLike) -> Array:
        """Return the stabilised velocities per second, (N, D), at positions of shape (N, D)."""
        rows = finite_rows("positions", positions, len(self.names))
        points = self._coordinates.locate(rows, np.vstack(list(self._guides)))
        rates = self._stabilizer.velocity(points) * self._pace / (self.duration or 1.0)
        return self._coordinates.decode_motion(points, rates, np.zeros_like(rates))[1]

    def starting_at(self, position: ArrayLike) -> VelocityField:
        """Return the roll-out from `position`, shape (D,), which lasts until the goal."""
        start = finite_array("the start", position, (len(self.names),))
        if np.abs(start).max() > 1e50:
            raise InputError("the start must lie within ±1e50")
        return self._from(self._coordinates.locate(start[None], np.vstack(list(self._guides)))[0])

    def _to_fields(self) -> dict[str, Any]:
        others = {"other_guides": self._guides[1:]} if len(self._guides) > 1 else {}
        return {**super()._to_fields(), "guide": self._guides[0], **others, "pace": self._pace}

    @classmethod
    def _read_parts(cls, fields: Fields, size: int) -> dict[str, Any]:
        guides = fields.array("guide", None, size)[None]
        if fields.given("other_guides"):
            guides = np.concatenate([guides, fields.array("other_guides", None, *guides.shape[1:])])
        return {
            **super()._read_parts(fields, size),
            "_guides": guides,
            "_pace": fields.number("pace", 1e-9, 1e12),
        }

    @classmethod
    def _read_means(cls, fields: Fields, count: int, size: int) -> Array:
        return fields.array("means", count, 2 * size)

    @cached_property
    def _stabilizer(self) -> Stabilizer:
        return Stabilizer(self._mixture, self._guides)

    def _from(self, start: Array) -> VelocityField:
        times, path = self._stabilizer.roll_out(start)
        points = max(self._guides.shape[1], STRETCH_POINTS)
        even = interpolate(times / times[-1], path, np.linspace(0.0, 1.0, points))
        basis, weights = fit_path(even - self._curves.origin)
        coordinates, pace = self._coordinates, float(times[-1])
        if coordinates.duration is not None:
            coordinates = dataclasses.replace(
                coordinates, duration=coordinates.duration * pace / self._pace
            )
        factors = np.zeros((*weights.shape, 0))
        curves = dataclasses.replace(self._curves, basis=basis, weights=weights, factors=factors)
        return dataclasses.replace(self, _coordinates=coordinates, _curves=curves, _pace=pace)


class Autoregression(MixtureModel):
    """A motion that is continued from its last few positions.

    P(x_t | x_t-1, ..., x_t-W), by regression in a mixture over windows of positions.

    One step is a hundredth of the demonstrations' duration. The mixture holds the oldest first.
    """

    kind = "autoregression"

    @classmethod
    def fit(
        cls,
        demonstrations: Demonstrations,
        num_components: int | Literal["auto"] = "auto",
        *,
        window: int = 2,
    ) -> Autoregression:
        """Learn from `window` past positions. "auto" takes the mixture whose roll-out fits best."""
        data = TrainingSet.of(demonstrations)
        window = whole_number(
            "window", window, 1, min(_STEPS // 4, MAX_DIMENSIONS // data.coordinates.size)
        )
        paths = _smoothed(data, _STEPS + 1)
        mean = paths.mean(axis=0)
        samples = np.concatenate(
            [paths[:, at : _STEPS + 1 - window + at] for at in range(window + 1)], 2
        )
        models = []
        for mixture in _mixtures(samples, num_components, 1, np.zeros(len(paths)), _FLOOR**2):
            path = _continued(mixture, mean[:window], _STEPS + 1 - window)
            curves = curves_about(data, *fit_path(np.vstack([mean[:window], path]) - data.origin))
            models.append(cls(data.coordinates, curves, mixture))
        return min(models, key=lambda model: _error(model, mean))

    def roll_out(self, history: ArrayLike, steps: int) -> Array:
        """Return the next positions, (steps, D), after a `history` of at least a window, (T, D)."""
        window = self._mixture.dimension // self._coordinates.size - 1
        past = finite_rows("history", history, len(self.names))
        if len(past) < window:
            raise InputError(f"the history needs {window} positions, not {len(past)}")
        steps = whole_number("steps", steps, 1, 1_000_000)
        start = self._coordinates.encode(past)[-window:]
        if self._coordinates.grippers:
            start = self._coordinates.locate(past[-window:], self._mean(np.linspace(0, 1, 401), 0))
        return self._coordinates.decode(_continued(self._mixture, start, steps))

    @classmethod
    def _read_means(cls, fields: Fields, count: int, size: int) -> Array:
        means = fields.array("means", count, None)
        if means.shape[1] % size or means.shape[1] < 2 * size:
            cause = f"must have a multiple of {size} columns, at least {2 * size}"
            raise fields.fault("means", cause)
        return means


def _smoothed(data: TrainingSet, count: int) -> Array:
    """Return each demonstration at `count` phases without its noise, which differences magnify."""
    basis, weights, _ = fit_each(data, RadialBasis.even, None)
    paths: Array = data.origin + basis(np.linspace(0.0, 1.0, count)) @ weights
    return paths


def _stretches(data: TrainingSet) -> int:
    """Return how much finer than usual a field must be, to keep the turns of a long path."""
    path = _smoothed(data, STRETCH_POINTS).mean(axis=0)
    length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum() / np.linalg.norm(data.extent)
    return int(np.clip(length / _STRETCH, 1, _MOST_STRETCHES))


def _mixtures(
    samples: Array, count: int | Literal["auto"], stretches: int, ways: Array, floor: float = _FLOOR
) -> list[GaussianMixture]:
    """Fit the candidate mixtures to samples, (M, T, n), started from slices of each way's time."""
    if count != "auto":
        whole_number("num_components", count, 1, MAX_COMPONENTS)
    rows = samples.reshape(1, -1, samples.shape[2])
    phases = (ways[:, None] + np.arange(samples.shape[1]) / samples.shape[1]).ravel()
    phases /= ways.max() + 1
    mixtures = []
    for each in [stretches * n for n in _COMPONENTS] if count == "auto" else [count]:
        slices = membership((phases * each).astype(int), each)
        mixtures.append(GaussianMixture(*fit_mixture(rows, each, 20, 1e-3, slices, floor)))
    return mixtures


def _continued(mixture: Mixture, window: Array, steps: int) -> Array:
    """Roll an autoregression out. Nothing makes it stable, so it is held near the data."""
    size, inputs = window.shape[1], range(window.size)
    reach = 4.0 * np.sqrt(np.diagonal(mixture.covariances, axis1=1, axis2=2))
    low, high = (mixture.means - reach).min(0)[-size:], (mixture.means + reach).max(0)[-size:]
    path = np.vstack([window, np.empty((steps, size))])
    for step in range(steps):
        following = mixture.regress(path[step : step + len(window)].ravel(), inputs)[0][0]
        path[step + len(window)] = np.clip(following, low, high)
    return path[len(window) :]


def _error(model: MixtureModel, path: Array) -> float:
    return float(np.linalg.norm(model._mean(np.linspace(0.0, 1.0, len(path)), 0) - path))
