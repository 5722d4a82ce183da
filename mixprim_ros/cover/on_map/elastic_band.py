"""Pull a path tight like an elastic band, which the cells at the edge of its reach hold back.

The band climbs the gradient of Σ worth · Φ((reach − d) / σ) − price · length. Here d is a cell's
distance from the path, and the normal distribution Φ softens the edge of the reach. The price of
a metre rises while the path passes more than its share of the worth, and else falls.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.util.types import Array

_LEAST_PRICE, _FIRST_PRICE, _MOST_PRICE = 0.02, 0.25, 1.5  # over what a metre of new floor yields
_SOFTNESS = 0.08  # σ, over the reach
_CUSHION = 0.05  # m of spare room that the band keeps where it can
_PROBE = 0.01  # m over which the slope of the room is measured
_SPREAD = 1.5  # points over which a force spreads
_KINK = 3.0  # points: a bend within so few is straightened, since no robot follows it at speed
_STRIDE = 0.3  # of the spacing, that the forces move a point in one pull at most


class ElasticBand:
    """Shortens paths. Their points are complex numbers, x + iy.

    Args:
        wanted: How much each cell is worth passing.
        reach: The distance (m) within which a cell counts as passed.
        room: Gives how much further (m) from all in the way each point is than it must be.
        spacing: The distance (m) between a band's points.
        share: The part of the worth that a path is to pass.
    """

    def __init__(
        self,
        wanted: Grid,
        reach: float,
        room: Callable[[Array], Array],
        spacing: float,
        share: float,
    ) -> None:
        self._share = share
        self._reach, self._room, self._spacing = reach, room, spacing
        self._cells = wanted.to_world(np.argwhere(wanted.values))
        worths = wanted.values[wanted.values > 0.0]
        usual = np.median(worths) if len(worths) else 1.0
        self._worths = worths / usual * wanted.resolution**2 / (2.0 * reach)  # m over new floor

    def tightened(self, path: Array, pins: Array, pulls: int) -> Array:
        """Return a path after so many pulls. Its first point, and those among `pins`, stay."""
        path, price = self._divided(path), _FIRST_PRICE
        for _ in range(pulls):
            gaps, nearest = self._gaps(path)
            excess = self._surplus(gaps) / max(self._worths.sum(), 1e-9)
            price *= math.exp(np.clip(30.0 * excess, -0.25, 0.25))
            price = min(max(price, _LEAST_PRICE), _MOST_PRICE)
            forces = self._attraction(path, gaps, nearest) / price + self._tension(path)
            free = ~np.isin(path, pins)
            free[0] = False
            path = self._divided(self._thinned(self._moved(path, forces, free), free))
        return path

    def widened(self, path: Array, price: float, pulls: int) -> Array:
        """Return a path after so many pulls at one `price` of a metre. Its two ends stay."""
        path = self._divided(path)
        for _ in range(pulls):
            forces = self._attraction(path, *self._gaps(path)) / price + self._tension(path)
            free = np.pad(np.ones(len(path) - 2, dtype=bool), 1)
            path = self._divided(self._thinned(self._moved(path, forces, free), free))
        return path

    def rating(self, path: Array) -> float:
        """Return about how long (m) a path would be if it passed exactly its share."""
        surplus = self._surplus(self._gaps(path)[0])
        return float(np.abs(np.diff(path)).sum()) - surplus / _FIRST_PRICE

    def _gaps(self, path: Array) -> tuple[Array, Array]:
        """Return each cell's distance to the path, infinite if far, and the nearest point."""
        tree = cKDTree(as_pairs(path), balanced_tree=False)
        furthest = (1.0 + 3.0 * _SOFTNESS) * self._reach
        return tree.query(self._cells, distance_upper_bound=furthest)

    def _surplus(self, gaps: Array) -> float:
        return float(self._worths[gaps <= self._reach].sum() - self._share * self._worths.sum())

    def _attraction(self, path: Array, gaps: Array, nearest: Array) -> Array:
        """Return the gradient of what is passed, at each point."""
        width = _SOFTNESS * self._reach
        edge = np.flatnonzero(np.abs(gaps - self._reach) < 3.0 * width)
        gaps, nearest = gaps[edge], nearest[edge]
        slopes = np.exp(-0.5 * ((gaps - self._reach) / width) ** 2) / (math.tau**0.5 * width)
        pulls = self._worths[edge] * slopes * (as_complex(self._cells[edge]) - path[nearest]) / gaps
        x, y = (np.bincount(nearest, part, len(path)) for part in (pulls.real, pulls.imag))
        return x + 1j * y

    def _tension(self, path: Array) -> Array:
        """Return the gradient of the length, negated."""
        steps = np.diff(path)
        return np.diff(steps / np.abs(steps).clip(min=0.3 * self._spacing), prepend=0.0, append=0.0)

    def _moved(self, path: Array, forces: Array, free: Array) -> Array:
        """Return the path with its `free` points moved, wherever its lines then have room."""
        steps = 1.2 * ndimage.gaussian_filter1d(forces, _SPREAD, mode="constant")
        steps -= _kinks(_kinks(path)) / self._spacing  # once would shrink gentle arcs too
        moved = path + self._spacing * steps / np.maximum(np.abs(steps) / _STRIDE, 1.0)
        room, right, up = self._room(moved + _PROBE * np.array([[0.0], [1.0], [1.0j]]))
        outward = (right - room + 1j * (up - room)) / _PROBE
        moved += outward * np.clip(_CUSHION - room, 0.0, _STRIDE * self._spacing)
        moving = free & (self._room(moved) >= np.minimum(self._room(path), 0.9 * _CUSHION))
        lines = np.arange(len(path) - 1)
        while len(lines):  # a point that stays changes the lines to its neighbours
            result = np.where(moving, moved, path)
            barred = lines[~self._clear(result[lines], result[lines + 1])]
            ends = np.union1d(barred, barred + 1)
            ends = ends[moving[ends]]
            moving[ends] = False
            lines = np.union1d(ends - 1, ends).clip(0, len(path) - 2)
        return np.where(moving, moved, path)

    def _clear(self, starts: Array, ends: Array) -> Array:
        shares = np.linspace(0.0, 1.0, 5)[:, None]
        return self._room(starts + shares * (ends - starts)).min(axis=0) >= 0.0

    def _thinned(self, path: Array, free: Array) -> Array:
        """Return the path without `free` points that crowd their neighbours."""
        crowded = np.flatnonzero(free[1:-1] & (np.abs(path[2:] - path[:-2]) < self._spacing)) + 1
        crowded = crowded[np.diff(crowded, prepend=-1) > 1]  # never two in a row
        return np.delete(path, crowded[self._clear(path[crowded - 1], path[crowded + 1])])

    def _divided(self, path: Array) -> Array:
        """Return the same line, with more points where they lie too far apart."""
        parts = np.rint(np.abs(np.diff(path)) / self._spacing).clip(min=1)
        at = np.append(0.0, np.cumsum(parts))
        return np.interp(np.arange(at[-1] + 1.0), at, path)


def _kinks(path: Array) -> Array:
    """Return how far each point lies off a smoothed copy of the path, which keeps its ends."""
    ends = round(4.0 * _KINK)
    longer = np.pad(path, ends, mode="reflect", reflect_type="odd")
    return path - ndimage.gaussian_filter1d(longer, _KINK)[ends:-ends]


def as_complex(points: Array) -> Array:
    """Return x + iy for points of shape (..., 2)."""
    return points[..., 0] + 1j * points[..., 1]


def as_pairs(points: Array) -> Array:
    """Return the (x, y) of complex points, shape (..., 2)."""
    return np.stack([points.real, points.imag], axis=-1)
