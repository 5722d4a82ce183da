"""What is not free on a map, as one solid for a base to keep clear of."""

import dataclasses
from functools import cached_property

import numpy as np

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.distance_field import DistanceField
from mixprim_ros.util.types import Array

_FURTHEST = 3.0  # m up to which distances are measured


@dataclasses.dataclass(frozen=True, eq=False)
class Walls:
    """All but the true cells of `free`, at every height. What lies beyond the map is solid too."""

    free: Grid
    name = "what is not free on the map"

    @cached_property
    def _fields(self) -> tuple[DistanceField, DistanceField]:
        taken = dataclasses.replace(self.free, values=np.logical_not(self.free.values))
        return DistanceField(self.free, _FURTHEST), DistanceField(taken, _FURTHEST)

    def distances(self, points: Array) -> Array:
        """Return the distances (m) of points, shape (..., 3). They are negative inside."""
        outside, inside = (field.of(points[..., :2]).astype(float) for field in self._fields)
        return np.where(outside > 0.0, outside, -inside - 1e-9)
