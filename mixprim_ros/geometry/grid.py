"""Values on square cells in the plane."""

import math
from dataclasses import dataclass

import numpy as np

from mixprim_ros.util.types import Array, ArrayLike

FREE_THRESHOLD = 25  # the highest occupancy of a free cell, as in Nav2's map saver


@dataclass(frozen=True, eq=False)
class Grid:
    """A ROS `OccupancyGrid` without ROS.

    Attributes:
        values: Shape (rows, columns), row 0 at the origin. In a map, 0 is free, 100 occupied
            and -1 unknown.
        resolution: A cell's side (m).
        origin: The x and y (m) and yaw (rad) of the outer corner of cell (0, 0).
        frame: The frame of `origin`, or empty.
    """

    values: Array
    resolution: float
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    frame: str = ""

    def to_world(self, cells: ArrayLike) -> Array:
        """Return the (x, y) of (row, column) pairs, shape (..., 2). Whole numbers are centres."""
        local = (np.asarray(cells, dtype=float)[..., ::-1] + 0.5) * self.resolution
        return local @ self._rotation().T + self.origin[:2]

    def to_cells(self, points: ArrayLike) -> Array:
        """Return the fractional (row, column) of (x, y) points: the inverse of `to_world`."""
        local = (np.asarray(points, dtype=float) - self.origin[:2]) @ self._rotation()
        return local[..., ::-1] / self.resolution - 0.5

    def repeats(self, other: "Grid | None") -> bool:
        """Say whether `other` has the same cells in the same place."""
        return (
            other is not None
            and (self.resolution, self.origin) == (other.resolution, other.origin)
            and np.array_equal(self.values, other.values)
        )

    def _rotation(self) -> Array:
        cos, sin = math.cos(self.origin[2]), math.sin(self.origin[2])
        return np.array([[cos, -sin], [sin, cos]])
