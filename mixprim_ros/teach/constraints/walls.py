"""What is not free on a map, as one solid for a base to keep clear of."""

import dataclasses

import numpy as np

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.distance_field import DistanceField
from mixprim_ros.util.types import Array

_FURTHEST = 3.0  # m up to which distances are measured


@dataclasses.dataclass(frozen=True, eq=False)
class Walls:
    """All but the true cells of `free`, at every height. What lies beyond the map is solid too.

    Points are given in a frame whose x, y and yaw on the map are `viewpoint`.
    """

    free: Grid
    viewpoint: tuple[float, float, float] = (0.0, 0.0, 0.0)
    _fields: list[DistanceField] = dataclasses.field(default_factory=list, repr=False)
    name = "what is not free on the map"

    def seen_from(self, x: float, y: float, yaw: float) -> "Walls":
        """Return these walls with another `viewpoint`. They are not measured again."""
        return Walls(self.free, (x, y, yaw), self._fields)

    def distances(self, points: Array) -> Array:
        """Return the distances (m) of points, shape (..., 3). They are negative inside."""
        if not self._fields:
            taken = dataclasses.replace(self.free, values=np.logical_not(self.free.values))
            self._fields[:] = [DistanceField(each, _FURTHEST) for each in (self.free, taken)]
        x, y, yaw = self.viewpoint
        cos, sin = np.cos(yaw), np.sin(yaw)
        places = points[..., :2] @ [[cos, sin], [-sin, cos]] + [x, y]
        outside, inside = (field.of(places).astype(float) for field in self._fields)
        return np.where(outside > 0.0, outside, -inside - 1e-9)
