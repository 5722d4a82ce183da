"""Where a map's free space meets the unknown, and how much of that is in view from a place."""

import math

import numpy as np
from scipy import ndimage

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.ray_fan import ray_fan
from mixprim_ros.util.types import Array

OCCUPIED = 65  # the least occupancy of a wall, as in Nav2's map saver
_FREE, _UNKNOWN, _WALL = 0, 1, 2
_RAYS = 40
_FURTHEST = 6.0  # m to which a view is judged
_DEPTH = 4.0  # m of unknown space, in which a ray meets a wall with the probability 1 − 1/e
_CHUNK = 64  # views at a time, which stay in the processor's cache


class Frontiers:
    """A map on coarse cells, with a border of unknown ones.

    Args:
        free: True in the free cells.
        walls: True in the occupied ones among the same cells. All others are unknown.
        side: About how large (m) a coarse cell is.
        reach: How far (m) the lidar sees.

    Attributes:
        grid: The coarse cells.
        cells: The (row, column) of each unknown cell that shares a side with a free one.
        points: Their (x, y).
        known_area: The free area (m²).
        widest_view: The area (m²) that is judged round a place.
    """

    def __init__(self, free: Grid, walls: Array, side: float, reach: float) -> None:
        block = max(round(side / free.resolution), 1)
        side = block * free.resolution
        self._fan = ray_fan(max(min(reach, _FURTHEST) / side, 2.0), _RAYS)
        self.widest_view = math.pi * min(reach, _FURTHEST) ** 2
        kinds = (2 * _block_sums(free.values, block) < block**2).astype(np.uint8)
        kinds[_block_sums(walls, block) > 0] = _WALL
        border = self._fan.border + 1
        x, y = free.to_world(np.full(2, -border * block - 0.5)).tolist()
        kinds = np.pad(kinds, border, constant_values=_UNKNOWN)
        self.grid = Grid(kinds, side, (x, y, free.origin[2]))
        open_ = kinds == _FREE
        beside = open_[:-2, 1:-1] | open_[2:, 1:-1] | open_[1:-1, :-2] | open_[1:-1, 2:]
        self.cells = np.argwhere(beside & (kinds[1:-1, 1:-1] == _UNKNOWN)) + 1
        self.points = self.grid.to_world(self.cells)
        self.known_area = np.count_nonzero(free.values) * free.resolution**2

    def unknown(self, points: Array) -> Array:
        """Say which (x, y) lie in unknown space."""
        unknown: Array = self.grid.values[tuple(self._cells_at(points, 0).T)] == _UNKNOWN
        return unknown

    def open_share(self, chosen: Array) -> float:
        """Return the share of the free space's edge that the `chosen` frontier cells make up."""
        free = self.grid.values == _FREE
        return np.count_nonzero(chosen) / max((ndimage.binary_dilation(free) & ~free).sum(), 1)

    def pieces(self, chosen: Array) -> list[Array]:
        """Return the indices of the `chosen` frontier cells, in groups that touch each other."""
        mask = np.zeros(self.grid.values.shape, dtype=bool)
        mask[tuple(self.cells[chosen].T)] = True
        labels = ndimage.label(mask, np.ones((3, 3)))[0][tuple(self.cells.T)]
        order = np.argsort(labels, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
        return [group for group in groups if len(group) and labels[group[0]]]

    def in_sight(self, place: Array, distance: float) -> Array:
        """Say which frontier cells lie within `distance` (m) of a place, with no wall between."""
        near = np.flatnonzero(np.hypot(*(self.points - place).T) <= distance)
        shares = np.linspace(0.0, 1.0, 2 + math.ceil(2.0 * distance / self.grid.resolution))
        lines = self._cells_at(place + shares[:, None, None] * (self.points[near] - place), 0)
        seen = np.zeros(len(self.cells), dtype=bool)
        seen[near] = (self.grid.values[lines[..., 0], lines[..., 1]] != _WALL).all(axis=0)
        return seen

    def views(self, places: Array, open_: Array) -> tuple[Array, Array, Array]:
        """Return the unknown space that is in view from each of some places, of shape (N, 2).

        Only the frontier cells that are `open_` let the view through. Space that lies deep in the
        unknown counts less, since a wall may hide it.

        Returns:
            For each step of a ray through unknown space: the index of its place, the flat index
            of its cell in `grid`, and the area (m²) that it stands for.
        """
        kinds, fan, side = self.grid.values.copy(), self._fan, self.grid.resolution
        kinds[tuple(self.cells[~open_].T)] = _WALL
        centres, steps = self._cells_at(places, fan.border), np.arange(fan.rows.shape[1])
        offsets = fan.indices(np.zeros((1, 2), np.intp), kinds.shape[1])[0]
        starts = centres @ [kinds.shape[1], 1]
        kinds.flat[starts] = _FREE
        chances = (side**2 * np.exp(-steps * (0.25 * math.pi * side / _DEPTH))).astype(np.float32)
        found = [(starts[:0], starts[:0], chances[:0])]
        for first in range(0, len(starts), _CHUNK):
            cells = (starts[first : first + _CHUNK, None, None] + offsets).reshape(-1, len(steps))
            met = kinds.take(cells)
            met[:, -1] = _WALL
            ends, begins = (met == _WALL).argmax(axis=1), (met != _FREE).argmax(axis=1)
            rays = np.flatnonzero(begins < ends)
            ray, step = np.nonzero((met[rays] == _UNKNOWN) & (steps < ends[rays, None]))
            ray = rays[ray]
            areas = fan.areas[ray % _RAYS, step] * chances[step - begins[ray]]
            found.append((first + ray // _RAYS, cells[ray, step], areas))
        place, cell, area = (np.concatenate(each) for each in zip(*found, strict=True))
        return place, cell, area

    def points_of(self, cells: Array) -> Array:
        """Return the (x, y) of cells with these flat indices."""
        return self.grid.to_world(np.column_stack(np.divmod(cells, self.grid.values.shape[1])))

    def _cells_at(self, points: Array, border: int) -> Array:
        last = np.subtract(self.grid.values.shape, 1 + border)
        cells: Array = np.rint(self.grid.to_cells(points)).clip(border, last).astype(np.intp)
        return cells


def _block_sums(mask: Array, block: int) -> Array:
    """Return how many cells are true in each square of `block` cells a side."""
    counts = np.pad(mask, [(0, -size % block) for size in mask.shape]).astype(np.int32)
    rows = sum((counts[at::block] for at in range(1, block)), counts[::block])
    sums: Array = sum((rows[:, at::block] for at in range(1, block)), rows[:, ::block])
    return sums
