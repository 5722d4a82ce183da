"""Gaussian mixture regression over the phase."""

from __future__ import annotations

import dataclasses
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from mixprim_ros.gaussian.conditioning import transposed
from mixprim_ros.gaussian.em import fit_mixture, membership
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.teach.basis.least_squares import weighted_least_squares
from mixprim_ros.teach.basis.local_polynomial import LocalPolynomialBasis
from mixprim_ros.teach.basis.radial import RadialBasis
from mixprim_ros.teach.data.training_set import Demonstrations, TrainingSet
from mixprim_ros.teach.distribution.fitting import curves_about, growing, smallest_adequate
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


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class MixtureModel(BasisModel):
    """Curves that come from regression in a Gaussian mixture."""

    _mixture: GaussianMixture

    @property
    def mixture(self) -> GaussianMixture:
        """The joint density of inputs and outputs. A quaternion takes three dimensions, last."""
        return self._mixture

    def _to_fields(self) -> dict[str, Any]:
        mixture = {key: getattr(self._mixture, key) for key in ("weights", "means", "covariances")}
        return {**super()._to_fields(), "mixture": mixture}

    @classmethod
    def _read_parts(cls, fields: Fields, size: int) -> dict[str, Any]:
        fields = fields.child("mixture")
        weights = fields.array("weights", None)
        means = cls._read_means(fields, len(weights), size)
        with fields.checking():
            mixture = GaussianMixture(weights, means, fields.array("covariances", None, None, None))
        fields.finish()
        return {"_mixture": mixture}

    @classmethod
    @abstractmethod
    def _read_means(cls, fields: Fields, count: int, size: int) -> Array:
        """Read the means of `count` components, as wide as this kind needs them."""


class GMR(MixtureModel):
    """P(x | t) in a mixture over the phase t and the position x.

    Its mean, Σ_k h_k(t) (μ_k^O + Σ_k^OI / Σ_k^I (t - μ_k^I)), is a weighted sum of basis
    functions too. A mixture says nothing of how two phases vary together, so via-points and
    samples use the smooth prior.
    """

    kind = "gmr"

    @classmethod
    def fit(
        cls, demonstrations: Demonstrations, num_components: int | Literal["auto"] = "auto"
    ) -> GMR:
        """Learn by EM, started from equal slices of time.

        All demonstrations share their responsibilities at each phase. Otherwise components settle
        on single demonstrations, and the regression swerves from one to the next.

        Args:
            demonstrations: Arrays of shape (T, D) and of any lengths, or `Demonstration`s.
            num_components: J, or "auto" for the fewest that reproduce the demonstrations' mean.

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
        mixture = _polished(data, mixture)
        basis, weights = _as_basis(mixture)
        weights[::2] -= data.origin
        return cls(data.coordinates, curves_about(data, basis, weights), mixture)

    def density(self, names: Sequence[str] | None = None) -> GaussianMixture:
        """Return where the motion spends its time: the mixture's marginal, unless it is bent."""
        if self._posterior is not None or self._curves.smooth[0].drawn is not None:
            return super().density(names)
        columns, plain = self._density_columns(names), set(self._coordinates.plain)
        if self._coordinates.scales or not set(columns) <= plain - set(self.gripper_columns):
            return super().density(names)
        return self._mixture.marginal([1 + self._coordinates.plain.index(at) for at in columns])

    @classmethod
    def _read_means(cls, fields: Fields, count: int, size: int) -> Array:
        return fields.array("means", count, 1 + size)

    def _moments(self, phases: Array) -> tuple[Array, Array]:
        if self._posterior is not None:
            return super()._moments(phases)
        return self._mean(phases, 0), self._mixture.regress(phases, [0])[1]


def _fit_over_time(data: TrainingSet, count: int) -> GaussianMixture:
    if data.paths.shape[1] < 4 * count:
        data = data.resampled(4 * count)
    phases = np.tile(data.phases[:, None], (len(data.paths), 1, 1))
    samples = np.concatenate([phases, data.paths], axis=2)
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


def _polished(data: TrainingSet, mixture: GaussianMixture) -> GaussianMixture:
    """Nudge the components' lines towards the demonstrations' mean, most of all at its two ends.

    Straight components overshoot where a curved motion starts and stops.
    """
    basis, weights = _as_basis(mixture)
    functions, count = basis(data.phases), len(data.phases)
    errors = data.paths.mean(axis=0) - functions @ weights
    cares = np.concatenate(
        [np.full(count, 1.0 / count), np.full(basis.size, _STIFFNESS / basis.size)]
    )
    cares[[0, count - 1]] = 1.0
    nudges = weighted_least_squares(
        np.vstack([functions, np.eye(basis.size)]), np.vstack([errors, 0.0 * weights]), cares
    )
    shears = np.tile(np.eye(mixture.dimension), (len(mixture.weights), 1, 1))
    shears[:, 1:, 0] = nudges[1::2] / basis.radial.widths[:, None]
    means = mixture.means + np.pad(nudges[::2], ((0, 0), (1, 0)))
    return GaussianMixture(
        mixture.weights, means, shears @ mixture.covariances @ transposed(shears)
    )
