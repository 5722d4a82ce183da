"""The distance from any point to the nearest cell that is not free."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.util.size_limits import MAX_MAP_CELLS
from mixprim_ros.util.types import Array

_COARSEST = 0.051  # m between samples: on a coarser lattice, doors would seem narrower
_HALVED = 1_000_000  # cells, up to which their middles get samples: so does the middle of a door
_LINES = 4096  # that are sampled at a time, which bounds the memory
_TILE = 512  # samples a side that are worked on at a time, which bounds the memory


class DistanceField:
    """The distance (m) to the edge of the nearest cell that is not free, up to `cap`.

    It is exact at the cells' corners, and bilinear between them. Beyond the map it is zero.

    Attributes:
        lattice: The exact samples, one at the centre of each of this grid's cells.
    """

    def __init__(self, free: Grid, cap: float, fine: bool = False) -> None:
        """Sample `free`. With `fine`, a map with large cells gets samples twice as close."""
        halved = free.values.size <= _HALVED and free.resolution > 0.6 * _COARSEST
        spacing = _COARSEST / (2.0 if fine and halved else 1.0)
        split = max(math.ceil(free.resolution / spacing), 1 + halved)
        split = min(split, math.isqrt(MAX_MAP_CELLS // free.values.size), 4)
        step = free.resolution / split
        self.cap, distances = cap, _at_corners(free.values, split, cap / step)
        distances *= step
        x, y = free.to_world(np.full(2, -0.5 - 0.5 / split))
        self.lattice = Grid(distances, step, (float(x), float(y), free.origin[2]), free.frame)
        self._cos = math.cos(free.origin[2]) / step
        self._sin = math.sin(free.origin[2]) / step

    def update(self, free: Grid, changed: Array) -> Array:
        """Take the same grid with other free cells. The earlier `lattice` is left as it is.

        Args:
            free: The new cells.
            changed: The first and the last (row, column) of a box that holds all changes.

        Returns:
            Such a box for the samples.
        """
        step, values = self.lattice.resolution, self.lattice.values.copy()
        split, halo = round(free.resolution / step), math.ceil(self.cap / free.resolution) + 1
        first, near = (np.maximum(changed[0] - cells, 0) for cells in (2 * halo + 1, halo))
        far, end = (np.minimum(changed[1] + 1 + k * halo, free.values.shape) for k in (1, 2))
        cells = free.values[first[0] : end[0], first[1] : end[1]]
        (top, left), (bottom, right) = (near - first) * split, (far - first) * split + 1
        window = np.s_[near[0] * split : far[0] * split + 1, near[1] * split : far[1] * split + 1]
        values[window] = _at_corners(cells, split, self.cap / step)[top:bottom, left:right] * step
        self.lattice = replace(self.lattice, values=values)
        return np.array([near, far]) * split

    def at(self, x: float, y: float) -> float:
        """Return the clearance (m) of one point."""
        x, y = x - self.lattice.origin[0], y - self.lattice.origin[1]
        column, row = self._cos * x + self._sin * y - 0.5, self._cos * y - self._sin * x - 0.5
        rows, columns = self.lattice.values.shape
        if not (0.0 <= row < rows - 1 and 0.0 <= column < columns - 1):
            return 0.0
        i, j, item = int(row), int(column), self.lattice.values.item
        up, right = row - i, column - j
        below = item(i, j) * (1.0 - right) + item(i, j + 1) * right
        above = item(i + 1, j) * (1.0 - right) + item(i + 1, j + 1) * right
        return below * (1.0 - up) + above * up

    def of(self, points: Array) -> Array:
        """Return the clearances (m) of points of shape (..., 2)."""
        cells = np.moveaxis(self.lattice.to_cells(points), -1, 0)
        return ndimage.map_coordinates(self.lattice.values, cells, order=1, prefilter=False)

    def exactly(self, points: Array, most: float) -> Array:
        """Return the clearances (m) of a few points close together, up to `most` (m).

        Midway between two walls, `of` gives up to a third of the samples' distance less.
        """
        cells, side = self.lattice.to_cells(points), self.lattice.resolution
        first = np.maximum(np.floor(cells.min(axis=0) - most / side), 0).astype(int)
        end = np.maximum(np.ceil(cells.max(axis=0) + most / side) + 1, 0).astype(int)
        walls = np.argwhere(self.lattice.values[first[0] : end[0], first[1] : end[1]] == 0.0)
        gaps = np.linalg.norm(cells[:, None] - (walls + first), axis=2) * side
        return gaps.min(axis=1, initial=most)

    def along(self, starts: Array, ends: Array) -> Array:
        """Return the least clearance (m) on each straight line, for ends of shape (N, 2)."""
        spans = ends - starts
        longest = float(np.hypot(*spans.T).max(initial=0.0))
        shares = np.linspace(0.0, 1.0, 2 + int(longest / max(0.7 * self.lattice.resolution, 0.02)))
        return self.of(starts + shares[:, None, None] * spans).min(axis=0)

    def keeps(self, starts: Array, ends: Array, least: Array | float, step: float = 0.025) -> Array:
        """Say which straight lines stay `least` (m) from the walls, at points `step` (m) apart."""
        least = np.broadcast_to(least, len(starts))
        first, last = self.of(starts), self.of(ends)
        keeps = np.minimum(first, last) >= least
        lowest = 0.5 * (first + last - np.hypot(*(ends - starts).T))
        doubtful = np.flatnonzero(keeps & (lowest < least))
        for at in range(0, len(doubtful), _LINES):
            for spacing in (8.0 * step, step):  # most lines that fail do so by far
                lines = doubtful[at : at + _LINES]
                lines = lines[keeps[lines]]
                points, line = samples_along(starts[lines], ends[lines], spacing)
                keeps[lines[line[self.of(points) < least[lines[line]]]]] = False
        return keeps


def _at_corners(free: Array, split: int, cap: float) -> Array:
    """Return the distances at the corners of cells that are each cut into `split` a side."""
    cells = np.pad(free.repeat(split, axis=0).repeat(split, axis=1), 1)
    return capped_distances(cells[:-1, :-1] & cells[1:, :-1] & cells[:-1, 1:] & cells[1:, 1:], cap)


def samples_along(starts: Array, ends: Array, step: float) -> tuple[Array, Array]:
    """Return points at most `step` apart on straight lines, and the line that each is on."""
    spans = ends - starts
    counts = (np.hypot(*spans.T) / step).astype(np.intp) + 2
    line = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(line)) - (np.cumsum(counts) - counts)[line]) / (counts - 1)[line]
    return starts[line] + shares[:, None] * spans[line], line


def capped_distances(inside: Array, cap: float) -> Array:
    """Return each element's distance to the nearest false one, in elements and at most `cap`."""
    halo = math.ceil(cap)
    distances = np.zeros(inside.shape, dtype=np.float32)
    for row in range(0, inside.shape[0], _TILE):
        for column in range(0, inside.shape[1], _TILE):
            tile = np.s_[row : row + _TILE, column : column + _TILE]
            top, left = max(row - halo, 0), max(column - halo, 0)
            window = inside[top : row + _TILE + halo, left : column + _TILE + halo]
            if window.all():
                distances[tile] = cap
            elif inside[tile].any():
                exact = ndimage.distance_transform_edt(window)[row - top :, column - left :]
                distances[tile] = np.minimum(exact[:_TILE, :_TILE], cap)
    return distances
