"""The idea behind every kind of model: weighted basis functions, with a Gaussian over them."""

from __future__ import annotations

import dataclasses
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.conditioning import diagonals
from mixprim_ros.gaussian.mixture import Seed, generator
from mixprim_ros.teach.basis.cache import Phases
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.distribution.curves import Curves
from mixprim_ros.teach.distribution.curves_json import (
    curves_to_json,
    read_curves,
    read_observations,
)
from mixprim_ros.teach.distribution.posterior import Posterior
from mixprim_ros.teach.distribution.via_points import NO_OBSERVATIONS, Observations
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.util.json_fields import Fields
from mixprim_ros.util.types import Array

Kind = TypeVar("Kind", bound="BasisModel")


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class BasisModel(Primitive):
    """Curves, and the via-points that they are conditioned on. The kinds differ in how they fit."""

    _curves: Curves
    _seen: Observations = dataclasses.field(default=NO_OBSERVATIONS, kw_only=True)

    @property
    def basis(self) -> Basis:
        """The basis functions."""
        return self._curves.basis

    def sample(self: Kind, seed: Seed = None) -> Kind:
        """Draw one smooth motion that keeps to the via-points, as the mean of a new model."""
        # A draw from the prior, conditioned on observations with fresh noise, is a posterior draw.
        random, curves, seen = generator(seed), self._curves, self._seen
        weights = curves.weights + curves.factors @ random.standard_normal(curves.factors.shape[2])
        smooth = tuple(each.sample(random) for each in curves.smooth)
        noise = random.standard_normal(len(seen))
        return dataclasses.replace(
            self,
            _curves=dataclasses.replace(curves, weights=weights, smooth=smooth),
            _seen=seen.replace(values=seen.values + np.sqrt(seen.variances) * noise),
        )

    def _to_fields(self) -> dict[str, Any]:
        seen = self._seen.rows if self._seen else None
        return {"observations": seen, "curves": curves_to_json(self._curves)}

    @classmethod
    def _from_fields(cls, fields: Fields, coordinates: Coordinates) -> BasisModel:
        seen = read_observations(fields, coordinates.size)
        curves = read_curves(fields.child("curves"), coordinates.size)
        if not cls._takes_basis(curves.basis):
            raise fields.fault("curves.basis", f"is not the basis of a {cls.kind} model")
        return cls(coordinates, curves, _seen=seen, **cls._read_parts(fields, coordinates.size))

    @classmethod
    def _takes_basis(cls, basis: Basis) -> bool:
        """Return whether a model of this kind can have `basis`."""
        return True

    @classmethod
    def _read_parts(cls, fields: Fields, size: int) -> dict[str, Any]:
        """Read the attributes that a subclass adds, by name, for `size` coordinates."""
        return {}

    @cached_property
    def _posterior(self) -> Posterior | None:
        if not self._seen:
            return None
        return Posterior(self._curves.variation, self._seen, self._surprises(self._seen))

    def _mean(self, phases: Array, order: int) -> Array:
        return self._derivatives_at(Phases(phases), order + 1)[order]

    def _motion(self, phases: Array) -> list[Array]:
        return self._derivatives_at(Phases(phases), 3)

    def _derivatives_at(self, phases: Phases, count: int) -> list[Array]:
        totals = self._curves.derivatives(phases, count)
        if self._posterior is not None:
            self._posterior.shift(totals, phases)
        return totals

    def _moments(self, phases: Array) -> tuple[Array, Array]:
        at = Phases(phases)
        (means,) = self._derivatives_at(at, 1)
        covariances = (self._posterior or self._curves.variation).marginal(at)
        diagonals(covariances)[...] += self._curves.noise
        return means, covariances

    def _observing(self: Kind, observations: Observations) -> Kind:
        if self.periodic:
            observations = observations.replace(phases=observations.phases % 1.0)
        model = dataclasses.replace(self, _seen=self._seen.updated(observations))
        model._check_reached()
        return model

    def _evidence(self, observations: Observations, *, any_width: bool) -> float:
        seen = self._seen.updated(observations)
        covariance = self._curves.variation.observed(seen)
        covariance += np.diag(1e-10 * np.diag(covariance) + self._curves.noise[seen.coordinates])
        root = np.linalg.cholesky(covariance)
        whitened = np.linalg.solve(root, self._surprises(seen))
        misfit = whitened @ whitened
        if any_width:
            misfit = (1 + len(whitened)) * np.log1p(misfit)
        return float(-0.5 * misfit - np.log(np.diag(root)).sum())

    def _recording_variances(self) -> Array:
        typical = self._curves.variation.marginal(Phases(np.linspace(0.0, 1.0, 9))).mean(axis=0)
        variances: Array = self._curves.noise + 1e-4 * np.diag(typical)
        return variances

    def _values_per_phase(self) -> int:
        size = self._coordinates.size
        return self.basis.size + self._curves.variation.terms + size * (size + len(self._seen))

    def _as_shown(self: Kind) -> Kind:
        if self._seen or not self._curves.factors.size:
            return self
        return dataclasses.replace(self, _curves=dataclasses.replace(self._curves, smooth=()))

    def _surprises(self, seen: Observations) -> Array:
        surprises: Array = seen.values - seen.pick(self._curves.mean)
        return surprises

    def _check_reached(self) -> None:
        """Raise an InputError unless the mean passes through every exact via-point."""
        seen = self._seen
        if self._posterior is None:
            return
        misses, surprises = self._posterior.misses, self._posterior.surprises
        if not np.count_nonzero(np.abs(misses) > 1e-4 * np.abs(surprises)):
            return
        scales = np.sqrt(self._curves.noise) + 1e-6 * np.abs(self._curves.origin)
        np.maximum.at(scales, seen.coordinates, np.abs(surprises))
        reached = np.abs(misses) <= 1e-4 * scales[seen.coordinates]
        if (missed := ~reached & (seen.variances == 0.0)).any():
            cause = (
                "it contradicts another one near that phase"
                if self._curves.smooth
                else "the demonstrations do not vary that way; fit with the smooth prior"
            )
            raise InputError(
                f"the via-point at phase {seen.phases[np.argmax(missed)]:g} cannot be met: {cause}"
            )
