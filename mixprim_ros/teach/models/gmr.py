"""Gaussian mixture regression over the phase."""

from __future__ import annotations

import dataclasses
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, cast

import numpy as np

from mixprim_ros.gaussian.bayesian import BayesianMixture
from mixprim_ros.gaussian.conditioning import diagonals, transposed
from mixprim_ros.gaussian.em import fit_mixture, membership
from mixprim_ros.gaussian.mixture import GaussianMixture, generator
from mixprim_ros.gaussian.variational import fit_predictive
from mixprim_ros.teach.basis.cache import Phases
from mixprim_ros.teach.basis.least_squares import weighted_least_squares
from mixprim_ros.teach.basis.local_polynomial import LocalPolynomialBasis
from mixprim_ros.teach.basis.radial import RadialBasis
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.data.training_set import Demonstrations, TrainingSet
from mixprim_ros.teach.distribution.curves import Curves
from mixprim_ros.teach.distribution.fitting import curves_like, fit_path, growing, smallest_adequate
from mixprim_ros.teach.distribution.smooth_prior import variation_of
from mixprim_ros.teach.models.basis_model import BasisModel
from mixprim_ros.util.checks import whole_number
from mixprim_ros.util.json_fields import Fields
from mixprim_ros.util.size_limits import MAX_COMPONENTS
from mixprim_ros.util.types import Array

_TOLERANCE = 0.005  # of the range, between the regression and the demonstrations' mean
_ITERATIONS = 30
_OVERLAP = 1.8
_STIFFNESS = 0.2
_MOST_PHASES = 4_000
_WORTH = 20.0  # independent samples, for each Gaussian that plain GMR needs
Mixture = GaussianMixture | BayesianMixture


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class MixtureModel(BasisModel):
    """Curves that come from regression in a Gaussian mixture."""

    _mixture: Mixture

    @property
    def mixture(self) -> Mixture:
        """The joint density of inputs and outputs. A quaternion takes three dimensions, last."""
        return self._mixture

    def _to_fields(self) -> dict[str, Any]:
        mixture = {key: getattr(self._mixture, key) for key in ("weights", "means", "covariances")}
        if isinstance(self._mixture, BayesianMixture):
            mixture["degrees_of_freedom"] = self._mixture.degrees_of_freedom
        return {**super()._to_fields(), "mixture": mixture}

    @classmethod
    def _read_parts(cls, fields: Fields, size: int) -> dict[str, Any]:
        fields = fields.child("mixture")
        weights = fields.array("weights", None)
        means = cls._read_means(fields, len(weights), size)
        parts = weights, means, fields.array("covariances", None, None, None)
        mixture: Mixture
        with fields.checking():
            if fields.given("degrees_of_freedom"):
                mixture = BayesianMixture(*parts, fields.array("degrees_of_freedom", len(weights)))
            else:
                mixture = GaussianMixture(*parts)
        fields.finish()
        return {"_mixture": mixture}

    @classmethod
    @abstractmethod
    def _read_means(cls, fields: Fields, count: int, size: int) -> Array:
        """Read the means of `count` components, as wide as this kind needs them."""


class GMR(MixtureModel):
    """Gaussian mixture regression: a motion as a few Gaussians over time and position.

    P(x | t) in a mixture over the phase t and the position x.

    Its mean, Σ_k h_k(t) (μ_k^O + Σ_k^OI / Σ_k^I (t - μ_k^I)), is a weighted sum of basis
    functions too. A mixture says nothing of how two phases vary together, so the band,
    via-points and samples vary as a ProMP's do, and more wherever the mixture is less sure.
    """

    kind = "gmr"

    @classmethod
    def fit(
        cls,
        demonstrations: Demonstrations,
        num_components: int | Literal["auto"] = "auto",
        *,
        bayesian: bool = False,
    ) -> GMR:
        """Learn by EM, started from equal slices of time.

        All demonstrations share their responsibilities at each phase. Otherwise components settle
        on single demonstrations, and the regression swerves from one to the next.

        Args:
            demonstrations: Arrays of shape (T, D) and of any lengths, or `Demonstration`s.
            num_components: J, or "auto" for the fewest that reproduce the demonstrations' mean.
            bayesian: Fit a `BayesianMixture`, of at most J components. Its band is wider the
                fewer demonstrations there are, even if they happen to agree.

        Raises:
            InputError: If the demonstrations or an option cannot be used.
        """
        data = TrainingSet.of(demonstrations)
        if data.paths.shape[1] > _MOST_PHASES:
            data = data.resampled(_MOST_PHASES)
        if num_components != "auto":
            count = whole_number("num_components", num_components, 1, MAX_COMPONENTS)
            mixture = _fit_over_time(data, count)
        else:
            mean = data.paths.mean(axis=0)

            def attempt(count: int) -> tuple[GaussianMixture, Array]:
                mixture = _fit_over_time(data, count)
                return mixture, ((mixture.regress(data.phases, [0])[0] - mean) ** 2).mean(axis=0)

            counts = growing(4, min(len(mean) // 4, MAX_COMPONENTS))
            mixture = smallest_adequate(data, attempt, counts, _TOLERANCE)
        if bayesian:
            return cls._fit_bayesian(data, len(mixture.weights), num_components == "auto")
        mixture = GaussianMixture(mixture.weights, *_polished(data, mixture))
        basis, weights = _as_basis(mixture)
        weights[::2] -= data.origin
        return cls(data.coordinates, _widened(curves_like(data, basis, weights), mixture), mixture)

    @classmethod
    def _fit_bayesian(cls, data: TrainingSet, count: int, or_more: bool) -> GMR:
        """Fit by variational Bayes. The plain model's `count` tells how intricate the motion is."""
        samples = _timed(data.resampled(max(20 * count, 100)))
        most = min(2 * count, MAX_COMPONENTS) if or_more else count
        rough = BayesianMixture(*fit_predictive(samples, most, generator(0), _WORTH * count))
        mixture = BayesianMixture(rough.weights, *_polished(data, rough), rough.degrees_of_freedom)
        path = mixture.regress(np.linspace(0.0, 1.0, max(24 * count, 240)), [0])[0]
        curves = curves_like(data, *fit_path(path - data.origin))
        return cls(data.coordinates, _widened(curves, mixture), mixture)

    def density(self, names: Sequence[str] | None = None) -> GaussianMixture:
        """Return where the motion spends its time: the mixture's marginal, unless it is bent."""
        smooth = self._curves.smooth
        bent = self._posterior is not None or any(e.drawn is not None for e in smooth)
        if bent or isinstance(self._mixture, BayesianMixture):
            return super().density(names)
        columns, plain = self._density_columns(names), set(self._coordinates.plain)
        if self._coordinates.scales or not set(columns) <= plain - set(self.gripper_columns):
            return super().density(names)
        return self._mixture.marginal([1 + self._coordinates.plain.index(at) for at in columns])

    @classmethod
    def _from_fields(cls, fields: Fields, coordinates: Coordinates) -> GMR:
        model = cast("GMR", super()._from_fields(fields, coordinates))
        smooth = model._curves.smooth
        if not smooth:
            raise fields.fault("curves.smooth", "must not be empty in a gmr model")
        widened = len(smooth) > 1 and not smooth[-1].shared  # version 1 lacks that last part
        if widened or model._seen:  # with via-points, another covariance would move the mean
            return model
        return dataclasses.replace(model, _curves=_widened(model._curves, model._mixture))

    @classmethod
    def _read_means(cls, fields: Fields, count: int, size: int) -> Array:
        return fields.array("means", count, 1 + size)


def _timed(data: TrainingSet) -> Array:
    """Return each sample with its phase in front, (M, G, 1 + L)."""
    phases = np.tile(data.phases[:, None], (len(data.paths), 1, 1))
    return np.concatenate([phases, data.paths], axis=2)


def _widened(curves: Curves, mixture: Mixture) -> Curves:
    """Add the variance that the mixture has beyond the curves', such as where its mean is off."""
    phases = np.linspace(0.0, 1.0, 201)
    own = diagonals(curves.variation.marginal(Phases(phases))) + curves.noise
    lacking = np.maximum(diagonals(mixture.regress(phases, [0])[1]) - own, 0.0)
    return dataclasses.replace(curves, smooth=(*curves.smooth, variation_of(lacking)))


def _fit_over_time(data: TrainingSet, count: int) -> GaussianMixture:
    if data.paths.shape[1] < 4 * count:
        data = data.resampled(4 * count)
    samples = _timed(data)
    slices = membership(np.minimum((data.phases * count).astype(int), count - 1), count)
    sharp = GaussianMixture(
        *fit_mixture(samples, count, _ITERATIONS, 1e-3, slices, 0.01 / count**2)
    )
    # EM hands over so abruptly that the mean has corners. An M-step with wider bells rounds them.
    bells = RadialBasis.from_mixture(sharp)
    shares = RadialBasis(bells.centers, _OVERLAP * bells.widths, bells.heights)(data.phases).T
    return GaussianMixture(*fit_mixture(samples, count, 0, 0.0, shares))


def _as_basis(mixture: GaussianMixture) -> tuple[LocalPolynomialBasis, Array]:
    """Return the regression's mean as a basis and its weights: each component's level and slope."""
    radial = RadialBasis.from_mixture(mixture)
    slopes = mixture.covariances[:, 0, 1:] / radial.widths[:, None]
    weights = np.stack([mixture.means[:, 1:], slopes], axis=1)
    return LocalPolynomialBasis(radial, 1), weights.reshape(-1, slopes.shape[1])


def _polished(data: TrainingSet, mixture: Mixture) -> tuple[Array, Array]:
    """Return means and covariances whose lines are nudged towards the demonstrations' mean.

    That matters most at the two ends: straight components overshoot where a curve starts and stops.
    """
    regression, phases = mixture._regression([0], None), data.phases[:, None]
    shares, widths = regression.components(phases)[0].T, np.sqrt(mixture.covariances[:, 0, 0])
    functions = np.hstack([shares, shares * (phases - mixture.means[:, 0]) / widths])
    count, size = functions.shape
    errors = data.paths.mean(axis=0) - regression.moments(phases)[0]
    cares = np.concatenate([np.full(count, 1.0 / count), np.full(size, _STIFFNESS / size)])
    cares[[0, count - 1]] = 1.0
    nudges = weighted_least_squares(
        np.vstack([functions, np.eye(size)]), np.pad(errors, ((0, size), (0, 0))), cares
    )
    levels, slopes = np.split(nudges, 2)
    shears = np.tile(np.eye(mixture.dimension), (len(widths), 1, 1))
    shears[:, 1:, 0] = slopes / widths[:, None]
    means = mixture.means + np.pad(levels, ((0, 0), (1, 0)))
    return means, shears @ mixture.covariances @ transposed(shears)
