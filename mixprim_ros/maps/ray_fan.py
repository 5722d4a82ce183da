"""Rays from the centre of a cell, as lists of the cells that they cross."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mixprim_ros.util.types import Array


class RayFan(NamedTuple):
    """Evenly spread rays. Each array has a row for each ray, and a column for each step.

    A ray steps from a cell to one that shares a side with it, so no slanting wall lets it through.

    Attributes:
        rows: The row of each cell, from that of the centre. No step goes beyond `border`.
        columns: Its column.
        areas: The part of the disc (in cells) that the step stands for: zero beyond the reach.
        border: The cells that a grid needs round the centre.
    """

    rows: Array
    columns: Array
    areas: Array
    border: int

    def indices(self, centres: Array, width: int) -> Array:
        """Return flat indices (N, rays, steps) for N (row, column) in a grid that is so wide."""
        flat: Array = (centres @ [width, 1])[:, None, None] + (self.rows * width + self.columns)
        return flat


@functools.lru_cache(maxsize=8)
def ray_fan(reach: float, count: int) -> RayFan:
    """Return `count` rays that reach the cells whose centres lie within `reach` cells."""
    angles = (np.arange(count) + 0.37) * (math.tau / count)  # none runs through corners
    up, right = np.sin(angles)[:, None], np.cos(angles)[:, None]
    borders = np.arange(math.ceil(reach) + 1) + 0.5
    crossings = np.hstack([borders / np.abs(up), borders / np.abs(right)])
    order = np.argsort(crossings, axis=1)[:, : math.ceil(math.sqrt(2.0) * reach) + 1]
    upward = order < len(borders)
    rows, columns = (
        (np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0))) * np.sign(way)).astype(np.intp)
        for steps, way in ((upward, up), (~upward, right))
    )
    within = np.hypot(rows, columns) <= reach
    last = np.minimum(np.arange(rows.shape[1]), within.sum(axis=1, keepdims=True) - 1)
    rows, columns = (np.take_along_axis(each, last, axis=1) for each in (rows, columns))
    exits = np.pad(np.take_along_axis(crossings, order, axis=1), ((0, 0), (0, 1)), mode="edge")
    areas = np.diff(exits**2, axis=1, prepend=0.0) * (math.pi / count) * within
    return RayFan(rows, columns, areas.astype(np.float32), math.ceil(reach))
