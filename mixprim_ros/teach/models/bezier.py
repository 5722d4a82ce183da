"""Bézier curves."""

from __future__ import annotations

import dataclasses

import numpy as np

from mixprim_ros.teach.basis.bernstein import BernsteinBasis
from mixprim_ros.teach.basis.least_squares import weighted_least_squares
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.data.training_set import Demonstrations, TrainingSet
from mixprim_ros.teach.distribution.fitting import Prior, curves_about, fit_curves, least_squares
from mixprim_ros.teach.models.basis_model import BasisModel
from mixprim_ros.util.checks import finite_array, finite_rows
from mixprim_ros.util.types import Array, ArrayLike


class Bezier(BasisModel):
    """A motion as a Bézier curve, whose control points can be edited.

    x(t) = Σ_i b_i(t) p_i: Bernstein polynomials weighted by control points p_i.
    """

    kind = "bezier"

    @classmethod
    def fit(
        cls,
        demonstrations: Demonstrations,
        num_basis: int | None = None,
        *,
        fixed_ends: bool = False,
        prior: Prior = "smooth",
    ) -> Bezier:
        """Fit `num_basis` control points, one more than the degree.

        With `fixed_ends`, the curve starts and ends exactly where the demonstrations do on
        average. `ProMP.fit` explains the other arguments.
        """
        data = TrainingSet.of(demonstrations)
        solve = _between_ends if fixed_ends else least_squares
        return cls(data.coordinates, fit_curves(data, BernsteinBasis, num_basis, prior, solve))

    @classmethod
    def from_control_points(cls, points: ArrayLike) -> Bezier:
        """Return the untimed curve of control points of shape (K, D)."""
        points = finite_rows("control points", points)
        basis = BernsteinBasis(len(points))
        data = TrainingSet.of([basis(np.linspace(0.0, 1.0, 64)) @ points])
        return cls(data.coordinates, curves_about(data, basis, points - data.origin))

    @property
    def control_points(self) -> Array:
        """The mean's control points before any via-point, shape (K, L).

        A quaternion takes three columns at the end: a rotation vector from the mean orientation.
        """
        points: Array = self._curves.origin + self._curves.weights
        return points

    def with_control_points(self, points: ArrayLike) -> Bezier:
        """Return the model with its control points moved, and the same variation about them."""
        curves = self._curves
        weights = finite_array("control points", points, curves.weights.shape) - curves.origin
        return dataclasses.replace(self, _curves=dataclasses.replace(curves, weights=weights))

    @classmethod
    def _takes_basis(cls, basis: Basis) -> bool:
        return isinstance(basis, BernsteinBasis)


def _between_ends(basis: Basis, functions: Array, targets: Array) -> Array:
    """Fit the inner control points, as offsets from the straight line between the ends."""
    first, rise = targets[0], targets[-1] - targets[0]
    points: Array = first + np.linspace(0.0, 1.0, basis.size)[:, None] * rise
    if basis.size > 2:
        rest = targets - functions @ points
        points[1:-1] += weighted_least_squares(functions[:, 1:-1], rest)
    return points
