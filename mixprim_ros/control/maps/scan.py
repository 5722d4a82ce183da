"""Laser scans, and how a simulated laser takes one."""

import math
from dataclasses import dataclass

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.ergodic.grid import Grid
from mixprim_ros.errors import InputError


@dataclass(frozen=True, eq=False)
class Scan:
    """A ROS `LaserScan` without ROS.

    Attributes:
        stamp: When it was taken (s).
        angle_min: The first ray's angle (rad), anticlockwise from the laser's x axis.
        angle_increment: The angle from each ray to the next.
        ranges: Shape (N,), in metres. As in REP 117, +inf is no return, −inf is something too
            near to measure, and NaN is an error.
        range_min: The shortest range that is valid.
        range_max: The longest.
        mount: The laser's x, y (m) and yaw (rad) on the robot.

    Raises:
        InputError: If it is malformed, or every ray is an error: such a scan shows no free way.
    """

    stamp: float
    angle_min: float
    angle_increment: float
    ranges: Array
    range_min: float
    range_max: float
    mount: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        numbers = (self.stamp, self.angle_min, self.angle_increment, self.range_min, *self.mount)
        if not (all(map(math.isfinite, numbers)) and self.range_min < self.range_max):
            raise InputError("a scan needs finite angles, and a range_max above its range_min")
        if np.isnan(self.ranges).all():
            raise InputError("a scan needs at least one range that is not NaN")

    def points(self, x: float, y: float, yaw: float) -> Array:
        """Return the (x, y) that the rays hit, shape (N, 2), for a robot with this pose."""
        ranges = np.where(self.ranges == -np.inf, self.range_min, self.ranges)
        rays = np.flatnonzero((ranges >= self.range_min) & (ranges < self.range_max))
        angles = self.mount[2] + self.angle_min + self.angle_increment * rays
        hits = complex(*self.mount[:2]) + ranges[rays] * np.exp(1j * angles)
        hits = complex(x, y) + hits * complex(math.cos(yaw), math.sin(yaw))
        return np.column_stack([hits.real, hits.imag])


def cast_rays(grid: Grid, x: float, y: float, angles: Array, max_range: float) -> Array:
    """Return the distance (m) from (x, y) to the first occupied cell along each angle (rad).

    It is infinite where there is none within `max_range`. Unknown cells let a ray pass.
    """
    start = grid.to_cells([x, y]) + 0.5
    longest = min(max_range / grid.resolution, math.hypot(*np.abs(start) + grid.values.shape))
    turned = np.asarray(angles, dtype=float)[:, None] - grid.origin[2]
    ways = [np.where(way == 0.0, 1e-30, way) for way in (np.sin(turned), np.cos(turned))]
    steps, nearest = np.arange(math.ceil(longest) + 1), np.full(len(turned), np.inf)
    for axis, values in enumerate((grid.values, grid.values.T)):  # at each row's and column's edge
        forward = ways[axis] > 0.0
        entered = math.floor(start[axis]) + np.where(forward, steps + 1, -steps - 1)
        lengths = (entered + ~forward - start[axis]) / ways[axis]
        beside = np.floor(start[1 - axis] + lengths * ways[1 - axis])
        hit = (lengths <= longest) & (entered >= 0) & (entered < values.shape[0])
        hit &= (beside >= 0) & (beside < values.shape[1])
        hit[hit] = values[entered[hit], beside[hit].astype(np.intp)] > 0
        nearest = np.minimum(nearest, np.where(hit, lengths, np.inf).min(axis=1))
    return nearest * grid.resolution
