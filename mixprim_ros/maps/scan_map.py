"""A map made of real scans from known poses, by counting, as slam_toolbox draws its own."""

import numpy as np

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.laser_scan import Scan
from mixprim_ros.util.types import Array

_LEAST_RAYS = 3  # through a cell, before it is known
_OCCUPIED = 0.1  # of the rays through a cell that end in it


class ScanMap:
    """Counts the rays that cross each cell, and those that end there. It grows as it needs to.

    Unlike there, a ray with no return clears the space along it.
    """

    def __init__(self, resolution: float) -> None:
        self._resolution = resolution
        self._counts = np.zeros((2, 0, 0), np.int32)  # crossings and ends
        self._corner: Array | None = None  # the (row, column) of the first cell, from the origin

    def add(self, scan: Scan, x: float, y: float, yaw: float) -> None:
        """Take a scan from a robot with this pose."""
        start = complex(x, y) + complex(*scan.mount[:2]) * np.exp(1j * yaw)
        valid = scan.ranges >= max(scan.range_min, 1e-9)
        ranges = np.minimum(scan.ranges[valid], scan.range_max)
        ways = np.exp(1j * (yaw + scan.angles()[valid]))
        steps = np.arange(0.0, scan.range_max, self._resolution)
        ends = (start + ranges * ways)[ranges < scan.range_max]
        crossed = np.append((start + ways[:, None] * steps)[steps < ranges[:, None]], ends)
        if len(crossed):
            self._grow(self._cells(crossed))
            for counts, points in zip(self._counts, (crossed, ends), strict=True):
                np.add.at(counts, tuple((self._cells(points) - self._corner).T), 1)

    def grid(self) -> Grid | None:
        """Return the map so far, if there is one."""
        if self._corner is None:
            return None
        crossings, ends = self._counts
        values = np.where(crossings < _LEAST_RAYS, -1, 100 * (ends > _OCCUPIED * crossings))
        y, x = (self._corner * self._resolution).tolist()
        return Grid(values.astype(np.int8), self._resolution, (x, y, 0.0))

    def _cells(self, points: Array) -> Array:
        return np.floor(np.column_stack([points.imag, points.real]) / self._resolution).astype(int)

    def _grow(self, cells: Array) -> None:
        corner = cells.min(axis=0) if self._corner is None else self._corner
        before = np.maximum(corner - cells.min(axis=0), 0)
        after = np.maximum(cells.max(axis=0) + 1 - corner - self._counts.shape[1:], 0)
        self._counts = np.pad(self._counts, [(0, 0), *zip(before, after, strict=True)])
        self._corner = corner - before
