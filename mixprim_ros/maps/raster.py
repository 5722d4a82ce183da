"""Grids along the world's axes, whose cell borders lie at whole multiples of their resolution.

Such grids keep their meaning when the map is replaced by one of another size or origin.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.distance_field import capped_distances
from mixprim_ros.util.types import Array


def spanning(lower: Array, upper: Array, resolution: float, dtype: Any = np.float64) -> Grid:
    """Return a grid of zeros that holds the box from `lower` to `upper` (x, y)."""
    first, last = np.floor(lower / resolution + 1e-6), np.ceil(upper / resolution - 1e-6)
    columns, rows = np.maximum(last - first, 1).astype(int)
    x, y = first * resolution
    return Grid(np.zeros((rows, columns), dtype), resolution, (float(x), float(y), 0.0))


def extent(grid: Grid) -> tuple[Array, Array]:
    """Return a grid's lower and upper (x, y)."""
    lower = np.array(grid.origin[:2])
    return lower, lower + grid.resolution * np.array(grid.values.shape[::-1])


def axes(grid: Grid) -> tuple[Array, Array]:
    """Return the x of a grid's columns and the y of its rows, at the cells' centres."""
    rows, columns = grid.values.shape
    x, y, _ = grid.origin
    side = grid.resolution
    return x + side * (np.arange(columns) + 0.5), y + side * (np.arange(rows) + 0.5)


def cell_of(grid: Grid, x: float, y: float) -> tuple[int, int] | None:
    """Return the (row, column) of the cell that holds a point, or None outside the grid."""
    row = math.floor((y - grid.origin[1]) / grid.resolution)
    column = math.floor((x - grid.origin[0]) / grid.resolution)
    rows, columns = grid.values.shape
    return (row, column) if 0 <= row < rows and 0 <= column < columns else None


def _copied(source: Grid, like: Grid) -> Grid:
    """Return the values of `source` on the equal cells of `like`, and zero where it has none."""
    values = np.zeros(like.values.shape, source.values.dtype)
    shift = np.rint(np.subtract(source.origin, like.origin)[1::-1] / like.resolution)
    first = np.clip(shift, 0, values.shape).astype(int)
    last = np.clip(shift + source.values.shape, 0, values.shape).astype(int)
    if (last > first).all():
        top, left = (first - shift).astype(int)
        window = values[first[0] : last[0], first[1] : last[1]]
        window[:] = source.values[top : top + window.shape[0], left : left + window.shape[1]]
    return replace(like, values=values)


def rebinned(source: Grid, like: Grid) -> Grid:
    """Return the amounts in `source`, shared out among the cells of `like` by their overlap."""
    shift = np.subtract(source.origin, like.origin) / like.resolution
    if source.resolution == like.resolution and np.abs(shift - np.rint(shift)).max() < 1e-3:
        return _copied(source, like)
    values = source.values
    for axis in (0, 1):
        borders = like.origin[1 - axis] + like.resolution * np.arange(like.values.shape[axis] + 1)
        places = np.clip((borders - source.origin[1 - axis]) / source.resolution, 0, len(values))
        whole = np.minimum(places.astype(int), len(values) - 1)
        before = np.cumsum(values, axis=0)[whole] + (places - whole - 1.0)[:, None] * values[whole]
        amounts = np.diff(before, axis=0)
        values = np.where(amounts > 1e-9 * before[1:] + 1e-9, amounts, 0.0).T  # not rounding's dust
    return replace(like, values=np.ascontiguousarray(values))


def resampled(mask: Grid, like: Grid) -> Array:
    """Return a mask's values at the centres of the cells of `like`. Both may lie at any angle."""
    first, down, across = mask.to_cells(like.to_world([[0, 0], [1, 0], [0, 1]]))
    matrix = np.column_stack([down - first, across - first])
    if not np.allclose(matrix, np.eye(2), atol=1e-6):
        values, shape = mask.values.view(np.uint8), like.values.shape
        found = ndimage.affine_transform(
            values, matrix, first, shape, order=0, mode="grid-constant"
        )
        return found.view(bool)
    row, column = np.rint(first).tolist()
    return _copied(Grid(mask.values, 1.0), Grid(like.values, 1.0, (column, row, 0.0))).values


def coarsened(grid: Grid, most: int) -> Grid:
    """Return the sums over square blocks of cells, with at most `most` blocks a side."""
    block, values = -(-max(grid.values.shape) // most), grid.values
    for axis in (0, 1):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], block), axis=axis)
    return replace(grid, values=values, resolution=block * grid.resolution)


def blurred(values: Array, width: int) -> Array:
    """Return the means over squares of `width` cells, of values that are not negative."""
    return np.maximum(ndimage.uniform_filter(values, width, output=float, mode="constant"), 0.0)


def near(mask: Array, distance: float) -> Array:
    """Return which cells lie within `distance` cells of a true one."""
    return capped_distances(~mask, distance + 1.0) <= distance
