"""Locally weighted regression."""

from __future__ import annotations

import dataclasses
import itertools
import math

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.teach.basis.least_squares import weighted_least_squares
from mixprim_ros.teach.basis.local_polynomial import MAX_DEGREE, MAX_TERMS, LocalPolynomialBasis
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.basis.radial import RadialBasis
from mixprim_ros.teach.data.training_set import Demonstrations, TrainingSet
from mixprim_ros.teach.distribution.fitting import Prior, fit_curves
from mixprim_ros.teach.models.basis_model import BasisModel
from mixprim_ros.util.checks import finite_array, finite_rows, whole_number
from mixprim_ros.util.size_limits import MAX_BASIS
from mixprim_ros.util.types import Array, ArrayLike

_WIDTH = 0.6  # of a receptive field, in spacings
_EVEN_FIELDS, _MOST_FITTED_FIELDS = 8, 32


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class LocalRegression:
    """Locally weighted regression: a smooth function of inputs of any dimension.

    y(x) = Σ_k φ_k(x) X(x) A_k: polynomials X A_k, each fitted under its normalised bell φ_k.
    """

    _fields: GaussianMixture
    _degree: int
    _coefficients: Array

    @classmethod
    def fit(
        cls,
        inputs: ArrayLike,
        outputs: ArrayLike,
        fields: int | GaussianMixture | None = None,
        degree: int = 1,
    ) -> LocalRegression:
        """Fit the local polynomials.

        Args:
            inputs: Shape (N, I).
            outputs: Shape (N, O).
            fields: The bells: how many to space evenly along each input, or a mixture. By
                default 8 along each of one or two inputs, and else a mixture fitted to them.
            degree: The polynomials' total degree.

        Raises:
            InputError: If the shapes disagree, or the bells or terms are too many.
        """
        points = finite_rows("inputs", inputs)
        targets = finite_array("outputs", finite_rows("outputs", outputs), (len(points), None))
        degree = whole_number("degree", degree, 0, MAX_DEGREE)
        if len(points) == 0 or math.comb(points.shape[1] + degree, degree) > MAX_BASIS:
            raise InputError(f"LWR needs a sample, and polynomials of at most {MAX_BASIS:,} terms")
        if fields is None and points.shape[1] > 2:  # a grid would be huge, and mostly empty
            fields = _fitted_fields(points, degree)
        if not isinstance(fields, GaussianMixture):
            fields = _even_fields(points, _EVEN_FIELDS if fields is None else fields)
        coefficients = [
            weighted_least_squares(_monomials(fields, index, points, degree), targets, bell)
            for index, bell in enumerate(fields.responsibilities(points).T)
        ]
        return cls(fields, degree, np.array(coefficients))

    def predict(self, inputs: ArrayLike) -> Array:
        """Return the outputs, shape (N, O), at inputs of shape (N, I)."""
        points = finite_rows("inputs", inputs, self._fields.dimension)
        outputs = np.zeros((len(points), self._coefficients.shape[2]))
        for index, bell in enumerate(self._fields.responsibilities(points).T):
            monomials = _monomials(self._fields, index, points, self._degree)
            outputs += bell[:, None] * (monomials @ self._coefficients[index])
        return outputs


class LWR(BasisModel):
    """Locally weighted regression over the phase, with a Gaussian over the local polynomials."""

    kind = "lwr"

    @classmethod
    def fit(
        cls,
        demonstrations: Demonstrations,
        num_basis: int | None = None,
        *,
        degree: int = 2,
        prior: Prior = "smooth",
    ) -> LWR:
        """Fit `num_basis` polynomials of a `degree`. `ProMP.fit` explains the other arguments."""
        data = TrainingSet.of(demonstrations)
        most = MAX_TERMS // (whole_number("degree", degree, 0, MAX_DEGREE) + 1)

        def make_basis(size: int) -> Basis:
            size = size if num_basis else min(size, most)
            return LocalPolynomialBasis(RadialBasis.even(size, width=_WIDTH), degree)

        return cls(data.coordinates, fit_curves(data, make_basis, num_basis, prior, _local_fits))


def _local_fits(basis: LocalPolynomialBasis, functions: Array, targets: Array) -> Array:
    """Return the weights of all local polynomials, each from the samples under its own bell."""
    radial, weights = basis.radial, []
    phases, bells = np.linspace(0.0, 1.0, len(targets)), functions[:, :: basis.degree + 1]
    for center, width, bell in zip(radial.centers, radial.widths, bells.T, strict=True):
        near = bell > 1e-12 * bell.max()
        powers = np.vander((phases[near] - center) / width, basis.degree + 1, increasing=True)
        weights.append(weighted_least_squares(powers, targets[near], bell[near]))
    return np.vstack(weights)


def _even_fields(points: Array, count: int) -> GaussianMixture:
    dimension = points.shape[1]
    most = int(MAX_BASIS ** (1.0 / dimension) + 1e-9)
    count = whole_number(f"the fields along each of {dimension} inputs", count, 1, most)
    extent = np.ptp(points, axis=0)
    spacing = np.where(extent > 0.0, extent, 1.0) / count
    cells = np.array(list(itertools.product(range(count), repeat=dimension)))
    centers = points.min(axis=0) + (cells + 0.5) * extent / count
    covariances = np.tile(np.diag((_WIDTH * spacing) ** 2), (len(centers), 1, 1))
    return GaussianMixture(np.ones(len(centers)), centers, covariances)


def _fitted_fields(points: Array, degree: int) -> GaussianMixture:
    """Place as many bells as leave ten samples for each term of their polynomials."""
    count = len(points) // (10 * math.comb(points.shape[1] + degree, degree))
    return GaussianMixture.fit(points, min(max(count, 1), _MOST_FITTED_FIELDS), max_iterations=5)


def _monomials(fields: GaussianMixture, index: int, points: Array, degree: int) -> Array:
    """Return every product of up to `degree` inputs, measured from one field's centre."""
    offsets = (points - fields.means[index]) / np.sqrt(np.diag(fields.covariances[index]))
    lifted = np.column_stack([np.ones(len(points)), offsets])
    terms = itertools.combinations_with_replacement(range(lifted.shape[1]), degree)
    return np.column_stack([lifted[:, list(term)].prod(axis=1) for term in terms])
