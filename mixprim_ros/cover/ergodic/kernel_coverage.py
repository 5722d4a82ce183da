"""Ergodic control with a kernel in place of the K^D cosines.

The cosines' metric is a squared distance between two densities under a kernel that falls with the
distance. With the kernel −‖x − y‖ it is the energy distance, whose gradient needs no basis: each
past place pushes with a unit vector, and each place of the target pulls with one.
"""

import math

import numpy as np

from mixprim_ros.cover.ergodic.step_input import checked_point
from mixprim_ros.gaussian.conditioning import square_root
from mixprim_ros.gaussian.mixture import GaussianMixture, Seed, generator
from mixprim_ros.util.types import Array, ArrayLike

_HISTORY = 1024  # weighted points that stand for the whole path
_RECENT = 256  # of them, which are never merged away
_DRAWS = 768  # weighted points that stand for the target
_SPACING = 0.15  # of a component's typical radius, between two points of the history


class KernelCoverage:
    """Steer a point so that its share of time converges to a Gaussian mixture, in any dimension.

    A step's time and the memory are linear in D, and do not grow with the run. Distances are
    Euclidean, so give every dimension a comparable unit. There is no box.

    Args:
        mixture: The target. Its components may be as thin as a line.
        seed: The same seed and positions give the same directions.
    """

    def __init__(self, mixture: GaussianMixture, seed: Seed = 0) -> None:
        self._random = generator(seed)
        self._center = mixture.moments()[0]
        spreads = np.sqrt(np.trace(mixture.covariances, axis1=1, axis2=2))
        self._unit = float(mixture.weights @ spreads)
        self._means = (mixture.means - self._center) / self._unit
        self._roots = square_root(mixture.covariances) / self._unit
        # Each component has draws of its own, which carry exactly its weight.
        counts = np.ceil(_DRAWS * mixture.weights).astype(int)
        self._labels = np.repeat(np.arange(len(counts)), counts)
        self._pulls = mixture.weights[self._labels] / counts[self._labels]
        # Columns of (x, |x|², 1): the history, then the draws. One product gives all distances.
        self._points = np.zeros((mixture.dimension + 2, _HISTORY + len(self._labels)))
        self._masses = np.zeros(self._points.shape[1])
        self._points[-1] = 1.0
        for index in range(len(self._labels)):
            self._draw(index)
        self._born = np.zeros(_HISTORY, dtype=int)
        self._count = self._newest = 0
        self._duration = 0.0
        self._query = np.ones(mixture.dimension + 2)

    def step(self, position: ArrayLike, dt: float) -> Array:
        """Record `dt` seconds at `position`, shape (D,), and return the unit direction to go.

        Raises:
            InputError: If the position is not D finite numbers, or `dt` is negative or not finite.
        """
        point = (checked_point(position, dt, len(self._center)) - self._center) / self._unit
        squares = self._squared_distances(point, self._points)
        if not self._count or squares[self._newest] > _SPACING**2:
            self._begin_point(point, squares)
        self._masses[self._newest] += dt
        self._duration += dt
        np.multiply(self._pulls, -(self._duration or 1.0), out=self._masses[_HISTORY:])
        squares += 1e-9 * (1.0 + self._query[-1])  # outweighs rounding
        sums = self._points @ np.divide(self._masses, np.sqrt(squares, out=squares), out=squares)
        force = sums[-1] * point - sums[:-2]
        if not 0.0 < (size := math.sqrt(force @ force)) < math.inf:
            force = self._random.standard_normal(len(point))
            size = math.sqrt(force @ force)
        return force / size

    def _squared_distances(self, point: Array, points: Array) -> Array:
        self._query[:-2], self._query[-1] = -2.0 * point, point @ point
        return self._query @ points

    def _begin_point(self, point: Array, squares: Array) -> None:
        """Add a point to the history, and renew one of the draws, so that they fill the target."""
        slot = self._count if self._count < _HISTORY else self._merge_lightest()
        self._count += 1
        self._newest, self._born[slot], self._masses[slot] = slot, self._count, 0.0
        self._place(slot, point)
        squares[slot] = 1.0
        drawn = self._draw(self._count % len(self._labels))
        self._query[-1] = point @ point
        squares[drawn] = math.dist(point, self._points[:-2, drawn]) ** 2

    def _merge_lightest(self) -> int:
        """Join an old point with its nearest neighbour, and return the slot that this frees."""
        masses = self._masses[:_HISTORY]
        light = int(np.where(self._born > self._count - _RECENT, np.inf, masses).argmin())
        squares = self._squared_distances(self._points[:-2, light], self._points[:, :_HISTORY])
        squares[light] = np.inf
        near = int(squares.argmin())
        total = masses[light] + masses[near]
        # Their mean would shrink the path. One of the two, by chance, leaves it unbiased.
        kept, freed = (
            (light, near) if self._random.random() * total < masses[light] else (near, light)
        )
        masses[kept] = total
        return freed

    def _draw(self, index: int) -> int:
        label, noise = self._labels[index], self._random.standard_normal(len(self._center))
        self._place(_HISTORY + index, self._means[label] + self._roots[label] @ noise)
        return _HISTORY + index

    def _place(self, column: int, point: Array) -> None:
        self._points[:-2, column], self._points[-2, column] = point, point @ point
