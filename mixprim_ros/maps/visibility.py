"""Which cells can be seen from where. Every cell that is not free blocks the view."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.distance_field import DistanceField
from mixprim_ros.util.types import Array

Window = tuple[slice, slice]  # rows and columns

_ROUNDING = 1e-4  # cells
_RAYS_PER_CELL = 4  # at the rim of a view
_GRAZING = 0.25  # cells: a line that passes a wall more closely may touch it between two samples
_SCAN_STEP = 0.02  # rad: half the widest gap between two rays of a scan
_CORNERS = np.array([[-1 - 1j], [-1 + 1j], [1 - 1j], [1 + 1j]])


class Sight:
    """What a sensor sees: the cells whose centres lie within `radius` (m), in line of sight."""

    def __init__(self, free: Grid, clearance: DistanceField, radius: float) -> None:
        self.free, self.radius, self._clearance = free, radius, clearance
        self._faces = ~free.values & ndimage.binary_dilation(free.values, np.ones((3, 3)))
        self._reach = min(radius / free.resolution, math.hypot(*free.values.shape)) + _ROUNDING
        self._rays = math.ceil(math.tau * _RAYS_PER_CELL * max(self._reach, 8.0))
        self._cos = math.cos(free.origin[2]) / free.resolution
        self._sin = math.sin(free.origin[2]) / free.resolution

    def view(
        self, x: float, y: float, wanted: Array, obstacles: Array | None = None, short: float = 0.0
    ) -> tuple[Window, Array]:
        """Return a window on the map, and which `wanted` cells in it are seen from (x, y).

        Args:
            x: The sensor's place (m).
            y: Likewise.
            wanted: True in the free cells to test. The fewer they are, the quicker it is.
            obstacles: Points of a scan that block the view too, shape (N, 2).
            short: How much less far (m) than its radius the sensor is taken to see.
        """
        east, north = x - self.free.origin[0], y - self.free.origin[1]
        column = self._cos * east + self._sin * north - 0.5
        row = self._cos * north - self._sin * east - 0.5
        reach = self._reach - short / self.free.resolution
        top, left = max(math.ceil(row - reach), 0), max(math.ceil(column - reach), 0)
        window = np.s_[top : max(int(row + reach) + 1, 0), left : max(int(column + reach) + 1, 0)]
        seen = wanted[window].copy()
        rows, columns = seen.nonzero()
        if not len(rows):
            return window, seen
        corner = complex(left - column, top - row)
        targets = corner + columns + 1j * rows
        distances = np.abs(targets)
        visible = distances <= reach
        furthest = distances.max(where=visible, initial=0.0) * self.free.resolution
        unmapped = obstacles is not None and len(obstacles) > 0
        if furthest > (0.0 if unmapped else self._clearance.at(x, y)):
            down, across = self._faces[window].nonzero()
            blockers, sizes = corner + across + 1j * down, np.full(len(down), 0.5)
            if obstacles is not None and unmapped:
                points = (self.free.to_cells(obstacles) - (row, column)) @ [1j, 1.0]
                blockers = np.append(blockers, points)
                sizes = np.append(sizes, np.maximum(_SCAN_STEP * np.abs(points), 0.25))
            rays = np.rint(np.angle(targets) * (self._rays / math.tau)).astype(np.intp)
            visible &= distances <= self._depths(blockers, sizes)[rays]
        seen[rows, columns] = visible
        return window, seen

    def nearest_viewers(self, points: Array, places: Array) -> Array:
        """Return for each of `places` the index of the nearest of `points`, if that sees it.

        It is −1 otherwise, and in doubt. Both are (x, y), of shape (N, 2).
        """
        side = self.free.resolution
        tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
        gaps, nearest = tree.query(places, distance_upper_bound=self.radius + _ROUNDING * side)
        near = np.flatnonzero(np.isfinite(gaps))
        starts, ends = points[nearest[near]], places[near]
        viewers = np.full(len(places), -1)
        near = near[self._clearance.keeps(starts, ends, _GRAZING * side, _GRAZING * side)]
        viewers[near] = nearest[near]
        return viewers

    def seen_from(self, points: Array, wanted: Array) -> Array:
        """Return which `wanted` cells are seen from any of `points`, of shape (N, 2)."""
        left, cells = wanted.copy(), np.argwhere(wanted)
        if not (len(points) and len(cells)):
            return np.zeros_like(wanted)
        places = self.free.to_world(cells)
        hidden = self.nearest_viewers(points, places) < 0
        left[tuple(cells.T)] = hidden
        points = thinned(points, max(self.free.resolution, self.radius / 30.0))
        if hidden.any():
            gaps = cKDTree(places[hidden]).query(points, distance_upper_bound=self.radius)[0]
            for x, y in points[np.isfinite(gaps)].tolist():
                window, seen = self.view(x, y, left)
                left[window] &= ~seen
        return wanted & ~left

    def _depths(self, blockers: Array, sizes: Array) -> Array:
        """Return how far each ray gets, among squares with these centres and half sides."""
        blockers = blockers + 1e-9  # none lies exactly on the sensor
        spread = np.angle(1.0 + sizes * _CORNERS / blockers)
        middle, scale = np.angle(blockers), self._rays / math.tau
        first = np.ceil((middle + spread.min(axis=0)) * scale - _ROUNDING).astype(np.intp)
        last = np.floor((middle + spread.max(axis=0)) * scale + _ROUNDING).astype(np.intp)
        counts = last - first + 1
        rays = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
        depths = np.full(self._rays, np.inf)
        np.minimum.at(depths, rays % self._rays, np.repeat(np.abs(blockers), counts))
        return depths


def thinned(points: Array, side: float) -> Array:
    """Return the first of the points in each square of this side (m), in their order."""
    return points[np.sort(np.unique(np.floor(points / side) @ [1.0, 1j], return_index=True)[1])]
