"""A coarse copy of a map, by which to know its building again."""

import math
from dataclasses import replace

import numpy as np

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.util.types import Array

UNKNOWN, FREE, WALL = 0, 1, 2
MAX_SIDE = 512  # cells
_FINEST = 0.1  # m, a cell's side
_OCCUPIED = 65  # the least occupancy of a wall, as in Nav2's map saver
_SHIFT = 0.3  # m by which a SLAM may have moved a wall
_MOST_CHANGED = 0.25  # of the walls that both maps have seen
_LEAST_OVERLAP = 0.5  # of the smaller floor


def sketch(occupancy: Grid) -> Grid:
    """Return a map with cells of `UNKNOWN`, `FREE` and `WALL`, at most `MAX_SIDE` a side."""
    values = occupancy.values
    block = max(round(_FINEST / occupancy.resolution), math.ceil(max(values.shape) / MAX_SIDE))
    kinds = (values >= 0).astype(np.uint8) + (values >= _OCCUPIED)
    for axis in (0, 1):
        kinds = np.maximum.reduceat(kinds, np.arange(0, kinds.shape[axis], block), axis=axis)
    return replace(occupancy, values=kinds, resolution=block * occupancy.resolution)


def same_building(one: Grid, other: Grid) -> bool:
    """Say whether two sketches overlap, and few walls of either stand on the other's open floor.

    What only one of them knows does not count, so a map that has grown stays the same building.
    """
    overlap = 0.0
    for first, second in ((one, other), (other, one)):
        second = _with_thick_walls(second)
        under_walls = _kinds_under(first, WALL, second)
        if np.sum(under_walls == FREE) > _MOST_CHANGED * np.sum(under_walls != UNKNOWN):
            return False
        under_floor = _kinds_under(first, FREE, second)
        overlap = max(overlap, np.count_nonzero(under_floor) / max(len(under_floor), 1))
    return overlap >= _LEAST_OVERLAP


def _with_thick_walls(grid: Grid) -> Grid:
    from scipy import ndimage  # a robot in a box starts sooner without it

    size = 2 * max(round(_SHIFT / grid.resolution), 1) + 1
    thick = ndimage.maximum_filter(grid.values == WALL, size)
    return replace(grid, values=np.where(thick, WALL, grid.values))


def _kinds_under(grid: Grid, kind: int, other: Grid) -> Array:
    """Return what `other` has at each of a grid's cells of one kind."""
    cells = np.rint(other.to_cells(grid.to_world(np.argwhere(grid.values == kind)))) + 1
    rows, columns = cells.clip(0, np.add(other.values.shape, 1)).astype(np.intp).T
    kinds: Array = np.pad(other.values, 1, constant_values=UNKNOWN)[rows, columns]
    return kinds
