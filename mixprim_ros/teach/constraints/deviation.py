"""How a motion may deviate from its mean: a Gaussian over the weights of cubic B-splines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.interpolate import BSpline

from mixprim_ros.errors import InputError
from mixprim_ros.teach.basis.cache import Phases
from mixprim_ros.teach.basis.summed import detail
from mixprim_ros.teach.constraints.derived import Bent
from mixprim_ros.teach.distribution.covariance import kernel
from mixprim_ros.teach.models.basis_model import BasisModel
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.models.promp_mixture import ProMPMixture
from mixprim_ros.util.types import Array

_FEWEST_SPLINES, _MOST_SPLINES = 24, 48
_MOST_WEIGHTS = 1200
_LENGTH = 0.15  # of the isotropic variation, in phase
_LEAST_LOCAL = 0.1  # of the mean variance, which holds where the demonstrations agree too
# The quintics that begin with a position, a slope or a curvature of 1, and are at rest at u = 1.
_FADES = [Polynomial([1, -1]) ** 3 * each for each in ([1, 3, 6], [0, 1, 3], [0, 0, 0.5])]


class Pin(NamedTuple):
    """A derivative of the deviation that is given at one phase. NaN leaves a coordinate free."""

    phase: float
    order: int
    values: Array


@dataclass(frozen=True, eq=False)
class Fade:
    """A deviation that has the derivatives `start`, (3, V), at `phase`, and is over in `spans`."""

    phase: float
    spans: Array
    start: Array

    def __call__(self, phases: Array, order: int = 0) -> Array:
        """Return one of its derivatives, shape (T, V). It fades towards earlier phases too."""
        lags = phases[:, None] - self.phase
        spans = np.where(lags < 0.0, -_LENGTH, self.spans)
        shares = np.minimum(lags / spans, 1.0)
        parts = [
            self.start[n] * spans ** (n - order) * fade.deriv(order)(shares)
            for n, fade in enumerate(_FADES)
        ]
        return np.asarray(sum(parts) * (shares < 1.0))


@dataclass(frozen=True, eq=False)
class Deviation:
    """The deviations with the weights `offset + root z`. The shorter z, the likelier.

    Attributes:
        knots: Those of the K B-splines.
        offset: The likeliest weights that keep the pins, shape (K, V).
        root: Shape (K, V, R). No z moves a pin.
    """

    knots: Array
    offset: Array
    root: Array

    @classmethod
    def pinned(
        cls, knots: Array, covariance: Array, pins: Sequence[Pin], *, loop: bool
    ) -> Deviation:
        """Condition the weights, of covariance (K, V, K, V), on pins. A `loop` has no seam.

        Raises:
            InputError: If the pins contradict each other.
        """
        count, size = covariance.shape[:2]
        flat = covariance.reshape(count * size, -1)
        free = np.flatnonzero(np.diag(flat) > 0.0)
        root = np.zeros((len(flat), len(free)))
        part = flat[np.ix_(free, free)]
        root[free] = np.linalg.cholesky(part + 1e-9 * np.diag(np.diag(part)))
        splines, layers = BSpline(knots, np.eye(count), 3), root.reshape(count, -1)
        given = [(splines(pin.phase, pin.order), pin.values) for pin in pins]
        given += [(splines(0.0, n) - splines(1.0, n), np.zeros(size)) for n in range(3 * loop)]
        rows = np.vstack([(row @ layers).reshape(size, -1) for row, _ in given])
        wanted = np.concatenate([values for _, values in given])
        lengths = np.linalg.norm(rows, axis=1)
        kept = ~np.isnan(wanted) & (lengths > 0.0)
        rows, wanted = rows[kept] / lengths[kept, None], wanted[kept] / lengths[kept]
        left, strengths, right = np.linalg.svd(rows, full_matrices=False)
        rank = np.count_nonzero(strengths > 1e-7)
        nearest = right[:rank].T @ (left[:, :rank].T @ wanted / strengths[:rank])
        if np.abs((rows @ nearest - wanted) * lengths[kept]).max(initial=0.0) > 1e-4:
            raise InputError("it comes too late to be reached")
        offset, root = root @ nearest, root - root @ right[:rank].T @ right[:rank]
        return cls(knots, offset.reshape(count, size), root.reshape(count, size, -1))

    def splines(self, phases: Array) -> Array:
        """Return the B-splines' values, shape (T, K)."""
        return np.asarray(BSpline(self.knots, np.eye(len(self.offset)), 3)(phases))

    def freedom(self, splines: Array) -> Array:
        """Return how free each coordinate is at some phases, (T, V): 0 at a pin, and mostly 1."""
        layers = self.root.swapaxes(0, 1)
        variances = ((splines @ (layers @ layers.swapaxes(1, 2))) * splines).sum(axis=2).T
        return np.sqrt(np.clip(100.0 * variances / (variances.max(axis=0) + 1e-300), 0.0, 1.0))

    def curve(self, z: Array) -> BSpline:
        """Return one deviation, as a function of the phase."""
        return BSpline(self.knots, self.offset + self.root @ z, 3)


def learned(model: Primitive) -> BasisModel:
    """Return the curves and via-points that a model's mean comes from."""
    while isinstance(model, Bent):
        model = model.source
    source = model._likeliest if isinstance(model, ProMPMixture) else model
    assert isinstance(source, BasisModel)
    return source


def knots_for(model: Primitive) -> Array:
    """Return the knots of B-splines that are about as fine as a model."""
    count = min(max(detail(model.basis), _FEWEST_SPLINES), _MOST_SPLINES)
    count = max(min(count, _MOST_WEIGHTS // len(model.names)), 8)
    return np.r_[0.0, 0.0, 0.0, np.linspace(0.0, 1.0, count - 2), 1.0, 1.0, 1.0]


def centers(knots: Array) -> Array:
    """Return the phase at which a curve is about equal to each weight, shape (K,)."""
    return (knots[1:-3] + knots[2:-2] + knots[3:-1]) / 3.0


def isotropic(knots: Array, spreads: Array) -> Array:
    """Return the covariance, (K, V, K, V), of independent coordinates with `spreads`, (K, V)."""
    at = centers(knots)
    links = kernel(at[:, None] - at, _LENGTH, 0, False)
    return np.einsum("ki,kl,li,ij->kilj", spreads, links, spreads, np.eye(spreads.shape[1]))


def model_covariance(model: Primitive, knots: Array, alike: Sequence[int], share: float) -> Array:
    """Return the covariance of a model's deviations, (K, L, K, L).

    A `share` of it is isotropic among the coordinates `alike`, because an obstacle may demand a
    direction in which the demonstrations never varied.
    """
    curves, at = learned(model)._curves, Phases(centers(knots))
    factors = at.curve(curves.basis, curves.factors)
    covariance = np.tensordot(factors, factors, (2, 2))
    for each in curves.smooth:
        scales, size = each.scales(at), covariance.shape[1]
        links = kernel(at.values[:, None] - at.values, each.length, 0, each.periodic)
        coupling = np.ones((size, size)) if each.shared else np.eye(size)
        covariance += (
            np.multiply.outer(scales, scales) * links[:, None, :, None] * coupling[:, None]
        )
    variances = np.einsum("kiki->ki", covariance) + curves.noise
    variances[:, alike] = variances[:, alike].mean(axis=1, keepdims=True) if len(alike) else 0.0
    variances += _LEAST_LOCAL * variances.mean(axis=0) + 1e-18
    return (1.0 - share) * covariance + share * isotropic(knots, np.sqrt(variances))
