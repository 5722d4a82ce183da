"""A map that grows by slam_toolbox's rules, from true poses."""

import math

import numpy as np

from mixprim_ros.maps.laser_scan import Scan, cast_rays
from mixprim_ros.maps.scan_map import ScanMap

RAYS = 360


class KeyframeSlam:
    """Takes the place of a simulation's `lidar_map`.

    A scan enters the map only after a move of `travel` (m), and a turn on the spot is no move. A
    ray with no return clears nothing. A cell is known once three rays have crossed it.
    """

    def __init__(self, run, reach, travel=0.5, period=5.0):
        self.period, self._reach, self._travel = period, reach, travel
        self._truth, self._robot = run.lidar_map.solid, run.robots[0]
        self._map, self._last = ScanMap(0.05), (math.inf, math.inf)
        self._random = np.random.default_rng(0)
        run.lidar_map = self

    def look(self, x, y):
        if math.dist((x, y), self._last) ** 2 < 0.8 * self._travel**2:
            return
        self._last, step = (x, y), math.tau / RAYS
        yaw = self._random.uniform(0.0, step)
        ranges = cast_rays(self._truth, x, y, yaw + step * np.arange(RAYS), self._reach)
        ranges = ranges + self._random.normal(0.0, 0.01, RAYS)
        ranges[ranges >= self._reach] = np.nan
        self._map.add(Scan(0.0, 0.0, step, ranges, 0.12, self._reach), x, y, yaw)

    def grid(self):
        return self._map.grid()

    def share_known(self, cells):
        """Return the share of some (x, y) that the map knows."""
        grid = self.grid()
        at = np.rint(grid.to_cells(cells)).astype(int).clip(-1, grid.values.shape) + 1
        return np.pad(grid.values >= 0, 1)[tuple(at.T)].mean()
