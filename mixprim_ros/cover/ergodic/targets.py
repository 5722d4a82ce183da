"""Densities that a robot's time should follow."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.cover.ergodic.mixture_coefficients import mixture_coefficients
from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.util.size_limits import MAX_MAP_CELLS
from mixprim_ros.util.types import Array

_FAR = 4.0  # standard deviations between the box and a Gaussian that has nothing to do with it
_SAMPLES_PER_SIDE = 256  # of the box, at least, for a grid that is turned against it
_MOST_SAMPLES = 2**20


class Target(Protocol):
    """A density in world coordinates. It never changes, and can be pickled."""

    def density(self, points: Array) -> Array:
        """Return the density, up to a factor, at points of shape (N, E): shape (N,).

        With fewer columns than the target has dimensions, this is the marginal of the first E.
        """

    def coefficients(self, basis: CosineBasis) -> Array:
        """Return the ŵ_k on a box, shape (K,) * D. The first is 2^-D.

        Raises:
            InputError: If the target has no mass in the box, or the wrong dimension.
        """


@dataclass(frozen=True)
class UniformTarget:
    """The same share of time everywhere."""

    def density(self, points: Array) -> Array:
        return np.ones(len(points))

    def coefficients(self, basis: CosineBasis) -> Array:
        coefficients = np.zeros(basis.shape)
        coefficients.flat[0] = basis.scale
        return coefficients


@dataclass(frozen=True)
class GaussianTarget:
    """A Gaussian mixture. On a box, the mass outside is folded back in."""

    mixture: GaussianMixture

    def density(self, points: Array) -> Array:
        return self.mixture.marginal(range(points.shape[1])).density(points)

    def coefficients(self, basis: CosineBasis) -> Array:
        coefficients = mixture_coefficients(self.mixture, basis)
        means = self.mixture.means
        deviations = np.sqrt(np.diagonal(self.mixture.covariances, axis1=1, axis2=2))
        outside = np.maximum(basis.lower - means, means - basis.upper) > _FAR * deviations
        if outside.any(axis=1).all():
            raise InputError("the target lies outside the domain: check its frame and its units")
        if not np.isfinite(coefficients).all():
            raise InputError("the target is too wide for the domain: check its units")
        return coefficients


@dataclass(frozen=True)
class GridTarget:
    """A density in proportion to a grid's values, and zero outside it and in negative cells.

    In a 3-D box it is the same at every height.

    Raises:
        InputError: If the grid is malformed, or holds no positive value.
    """

    grid: Grid

    def __post_init__(self) -> None:
        values, resolution = self.grid.values, self.grid.resolution
        if values.ndim != 2 or not 0 < values.size <= MAX_MAP_CELLS:
            raise InputError(f"a target grid needs from 1 to {MAX_MAP_CELLS:,} cells")
        if not (1e-9 < resolution < 1e9 and all(abs(each) < 1e12 for each in self.grid.origin)):
            raise InputError("a target grid needs a positive resolution and a finite origin")
        if not 0 < values.max() < math.inf:
            raise InputError("a target grid needs finite values, and at least one above zero")

    def density(self, points: Array) -> Array:
        cells = np.floor(self.grid.to_cells(points[:, :2]) + 0.5)
        inside = np.all((cells >= 0) & (cells < self.grid.values.shape), axis=1)
        density = np.zeros(len(points))
        density[inside] = np.maximum(self.grid.values[tuple(cells[inside].astype(int).T)], 0)
        return density

    def coefficients(self, basis: CosineBasis) -> Array:
        if basis.dimension < 2:
            raise InputError("a target grid needs a domain of two or three dimensions")
        floor = CosineBasis(basis.lower[:2], basis.upper[:2], basis.num_basis)
        sums = self._sampled(floor) if self.grid.origin[2] else self._integrated(floor)
        if not sums[0, 0] > 0.0:
            raise InputError("the target grid is empty inside the domain: check its origin")
        coefficients = np.zeros(basis.shape)
        coefficients.reshape(*sums.shape, -1)[..., 0] = sums * (basis.scale / sums[0, 0])
        return coefficients

    def _integrated(self, basis: CosineBasis) -> Array:
        """Integrate the cosines exactly over each cell's part of the box."""
        values, integrals = self.grid.values, []
        for axis, count in enumerate(values.shape[::-1]):
            edges = self.grid.origin[axis] + self.grid.resolution * np.arange(count + 1)
            edges = np.clip(edges - basis.lower[axis], 0.0, basis.sides[axis])[:, None]
            primitive = edges * np.sinc(edges * basis.frequencies[axis] / np.pi)
            integrals.append(np.diff(primitive, axis=0))
        block = max(_MOST_SAMPLES // values.shape[1], 1)
        rows = [np.maximum(values[at : at + block], 0) for at in range(0, len(values), block)]
        sums: Array = np.vstack([each @ integrals[0] for each in rows]).T @ integrals[1]
        return sums

    def _sampled(self, basis: CosineBasis) -> Array:
        """Sum over points, two or more to a cell's side, since the cells are turned."""
        step = min(self.grid.resolution / 2.0, basis.sides.min() / _SAMPLES_PER_SIDE)
        counts = np.clip(np.ceil(basis.sides / step), 1, math.isqrt(_MOST_SAMPLES))
        axes = [(np.arange(count) + 0.5) / count for count in counts]
        points = basis.lower + basis.sides * np.dstack(np.meshgrid(*axes)).reshape(-1, 2)
        masses = self.density(points)
        return basis.project(points[masses > 0], masses[masses > 0])
