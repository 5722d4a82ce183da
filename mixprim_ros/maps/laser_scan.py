"""Laser scans, and how a simulated laser takes one."""

import math
from dataclasses import dataclass

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import FREE_THRESHOLD, Grid
from mixprim_ros.util.types import Array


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
        InputError: If it is malformed.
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
        if not len(self.ranges):
            raise InputError("a scan needs at least one range")

    def angles(self) -> Array:
        """Return each ray's angle (rad) from the robot's x axis."""
        return self.mount[2] + self.angle_min + self.angle_increment * np.arange(len(self.ranges))

    def hits(self) -> Array:
        """Return where each ray hit, as x + iy (m) in the robot's frame, or NaN for nowhere.

        What is too near to measure is put at `range_min`.
        """
        ranges = self.ranges
        valid = (ranges >= self.range_min) & (ranges > 0.0) & (ranges < self.range_max)
        ranges = np.where(valid, ranges, np.where(ranges == -np.inf, self.range_min, np.nan))
        return complex(*self.mount[:2]) + ranges * np.exp(1j * self.angles())


def cast_rays(grid: Grid, x: float, y: float, angles: Array, max_range: float) -> Array:
    """Return the distance (m) from (x, y) to the first occupied cell along each angle (rad).

    It is infinite where there is none within `max_range`. Unknown cells let a ray pass.
    """
    start = grid.to_cells([x, y]) + 0.5
    longest = min(max_range / grid.resolution, math.hypot(*np.abs(start) + grid.values.shape))
    count = math.ceil(longest) + 1
    first = np.clip(np.floor(start) - count, 0, grid.values.shape).astype(int)
    last = np.clip(np.floor(start) + count + 1, 0, grid.values.shape).astype(int)
    occupied = np.pad(grid.values[first[0] : last[0], first[1] : last[1]] > FREE_THRESHOLD, 1)
    start, turned = start - first + 1.0, np.asarray(angles, dtype=float) - grid.origin[2]
    up, right = np.sin(turned), np.cos(turned)
    rows = _first_row_hit(occupied, start, up, right, count)
    nearest = np.minimum(rows, _first_row_hit(occupied.T, start[::-1], right, up, count))
    return np.where(nearest <= longest, nearest * grid.resolution, np.inf)


def _first_row_hit(occupied: Array, start: Array, up: Array, right: Array, count: int) -> Array:
    """Return the length (cells) at which each ray first enters a new row in an occupied cell."""
    up = np.where(up == 0.0, 1e-30, up)
    upward, row, steps = up > 0.0, math.floor(start[0]), np.arange(count)
    gaps = np.where(upward, row + 1 - start[0], start[0] - row)
    entered = np.clip([row - 1 - steps, row + 1 + steps], 0, len(occupied) - 1)
    columns = start[1] + (gaps[:, None] + steps) * (right / np.abs(up))[:, None]
    columns = columns.clip(0, occupied.shape[1] - 1).astype(np.intp)
    hits = occupied[entered[upward.astype(np.intp)], columns]
    return np.where(hits.any(axis=1), (gaps + hits.argmax(axis=1)) / np.abs(up), np.inf)
