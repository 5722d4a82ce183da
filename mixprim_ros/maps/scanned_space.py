"""The space that a robot's own scans have shown to be empty, for where its SLAM leaves gaps."""

import cmath
import math
from dataclasses import replace

import numpy as np

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.laser_scan import Scan
from mixprim_ros.maps.raster import axes, extent, resampled, spanning
from mixprim_ros.util.size_limits import MAX_MAP_CELLS
from mixprim_ros.util.types import Array

_RESOLUTION = 0.05  # m
_SHORT = 0.1  # m before a return at which a ray stops clearing, so that the SLAM draws the walls
_PERIOD = 0.5  # s between two scans that count


class ScannedSpace:
    """Collects the cells within `reach` (m) of a lidar that lay between two rays which passed them.

    A ray with no return passes all: its range is infinite, or zero as a TurtleBot 3 sends it. Any
    other invalid ray passes nothing.

    Attributes:
        cells: True in those cells, or None before the first. A change makes a new grid.
    """

    def __init__(self, reach: float) -> None:
        self.cells: Grid | None = None
        self._reach, self._taken = reach, -math.inf

    def add(self, scan: Scan, x: float, y: float, yaw: float) -> None:
        """Take a scan from a robot with this pose."""
        if abs(scan.stamp - self._taken) < _PERIOD or not scan.angle_increment:
            return
        self._taken = scan.stamp
        at = complex(x, y) + complex(*scan.mount[:2]) * cmath.exp(1j * yaw)
        centre = np.array([at.real, at.imag])
        window = spanning(centre - self._reach, centre + self._reach, _RESOLUTION, bool)
        xs, ys = axes(window)
        passed = _passed(scan, (xs + 1j * ys[:, None] - at) * cmath.exp(-1j * yaw), self._reach)
        if self.cells is not None:
            passed &= ~resampled(self.cells, window)
        if passed.any():
            self.cells = _union(replace(window, values=passed), self.cells)


def filled_in(grid: Grid, cells: Grid) -> Grid:
    """Return a map, larger if need be, whose unknown cells are free where `cells` are true."""
    (left, bottom), (right, top) = extent(cells)
    corners = grid.to_cells([[left, bottom], [left, top], [right, bottom], [right, top]])
    before = np.ceil(-corners.min(axis=0)).clip(min=0.0)
    after = np.ceil(corners.max(axis=0) + 1.0 - grid.values.shape).clip(min=0.0)
    if np.prod(before + after + grid.values.shape) > MAX_MAP_CELLS:
        before = after = np.zeros(2)
    widths = np.column_stack([before, after]).astype(int)
    x, y = grid.to_world(-before - 0.5).tolist()
    values = np.pad(grid.values, widths, constant_values=-1)
    wider = replace(grid, values=values, origin=(x, y, grid.origin[2]))
    values[resampled(cells, wider) & (values < 0)] = 0
    return wider


def _passed(scan: Scan, offsets: Array, reach: float) -> Array:
    """Say which points, as x + iy from the lidar along the robot's axes, the scan has passed."""
    ranges = np.where(scan.ranges == 0.0, np.inf, scan.ranges)
    ranges = np.where(ranges >= scan.range_min, np.minimum(ranges, scan.range_max) - _SHORT, 0.0)
    step = abs(scan.angle_increment)
    closed = (len(ranges) + 0.5) * step >= math.tau
    between = np.minimum(ranges, np.append(ranges[1:], ranges[0] * closed))
    between = np.append(between, between[-1])  # for all beyond the last ray
    turned = (np.angle(offsets) - scan.angles()[0]) * np.sign(scan.angle_increment) % math.tau
    rays = np.minimum(turned / step, len(ranges)).astype(np.intp)
    passed: Array = np.abs(offsets) < np.minimum(between[rays], reach)
    return passed


def _union(new: Grid, old: Grid | None) -> Grid:
    """Return the true cells of both, or the new ones alone if the robot was put far away."""
    if old is None:
        return new
    corners = np.array([*extent(new), *extent(old)])
    if np.prod(np.ptp(corners, axis=0)) > MAX_MAP_CELLS * _RESOLUTION**2:
        return new
    both = spanning(corners.min(axis=0), corners.max(axis=0), _RESOLUTION, bool)
    return replace(both, values=resampled(old, both) | resampled(new, both))
