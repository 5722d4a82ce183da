"""The map that a lidar has seen so far: a SLAM that is never wrong, for simulations."""

import math
from dataclasses import replace

import numpy as np

from mixprim_ros.geometry.grid import FREE_THRESHOLD, Grid
from mixprim_ros.maps.free_space import cropped
from mixprim_ros.maps.raster import resampled
from mixprim_ros.maps.ray_fan import ray_fan
from mixprim_ros.util.types import Array

_RAYS_PER_CELL = 1.5  # at the end of the range
_MOST_RAYS = 1440


class LidarMap:
    """Uncovers a hidden map. A ray clears the space along it, also if it has no return.

    Args:
        truth: The hidden map. All that is not free in it stops a ray, and so does its edge.
        reach: How far (m) the lidar sees.
        threshold: The highest occupancy of a free cell.

    Attributes:
        solid: The truth as the lidar meets it: 0 or 100 in each cell, with a wall round it.
        area: The free area (m²) that has been seen.
        period: The time (s) after which a simulation hands out the next map.
    """

    period = 1.0

    def __init__(self, truth: Grid, reach: float, threshold: int = FREE_THRESHOLD) -> None:
        cells = min(reach / truth.resolution, math.hypot(*truth.values.shape))
        self._fan = ray_fan(cells, min(math.ceil(math.tau * _RAYS_PER_CELL * cells), _MOST_RAYS))
        border, self._truth = self._fan.border + 1, truth
        self._free = np.pad((truth.values >= 0) & (truth.values <= threshold), border)
        x, y = truth.to_world(np.full(2, -border - 0.5)).tolist()
        values = np.where(self._free, 0, 100).astype(np.int8)
        self.solid = replace(truth, values=values, origin=(x, y, truth.origin[2]))
        self.area, self._seen = 0.0, np.zeros_like(self._free)
        self._offsets = self._fan.indices(np.zeros((1, 2), np.intp), values.shape[1])[0]
        self._visited: set[tuple[int, int]] = set()

    def look(self, x: float, y: float) -> None:
        """Take a scan all round a place. Off the map it sees nothing."""
        row, column = np.rint(self.solid.to_cells([x, y])).astype(np.intp).tolist()
        (rows, columns), border = self._free.shape, self._fan.border
        inside = border <= row < rows - border and border <= column < columns - border
        if not inside or (row, column) in self._visited:
            return
        self._visited.add((row, column))
        cells = self._offsets + (row * columns + column)
        passing = self._free.take(cells)
        passing[:, -1] = False
        window = np.s_[row - border : row + border + 1, column - border : column + border + 1]
        before = np.count_nonzero(self._seen[window] & self._free[window])
        self._seen.put(cells[np.arange(cells.shape[1]) <= passing.argmin(axis=1)[:, None]], True)
        fresh = np.count_nonzero(self._seen[window] & self._free[window]) - before
        self.area += fresh * self.solid.resolution**2

    def grid(self) -> Grid:
        """Return the map so far. It is just large enough, so its origin moves as it grows."""
        if not self._seen.any():
            return replace(self._truth, values=np.full((1, 1), -1, np.int8))
        seen = cropped(replace(self.solid, values=self._seen))
        free = resampled(replace(self.solid, values=self._free), seen)
        return replace(seen, values=seen.values * (np.int8(101) * ~free + free) - np.int8(1))

    def seen(self, like: Grid) -> Array:
        """Say which cells of a grid have been seen."""
        return resampled(replace(self.solid, values=self._seen), like)
