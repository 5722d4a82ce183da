"""The floor: all free cells that a robot which keeps its clearance could cover."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from mixprim_ros.cover.on_map.metrics import EMPTY_ZONE
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.polyline import encloses
from mixprim_ros.maps import raster
from mixprim_ros.maps.contours import contours
from mixprim_ros.maps.free_space import Terrain, holds, true_cells
from mixprim_ros.maps.narrow_ways import ROUNDING
from mixprim_ros.maps.visibility import Sight
from mixprim_ros.util.types import Array

_PLAY = 0.001  # m: only tight routes pass a gap that is exactly as wide as the robot needs
_CORNER = 1.5  # of the distance kept: how far the corner of a room may be from the robot


class Floor:
    """What there is to cover from one part of a map. Masks are on the cells of `terrain.free`.

    Args:
        terrain: The map.
        part: The roadmap's part that the robot is in.
        sensor_radius: How far (m) the robot covers.
        zone: The corners of a polygon to which the floor is cut, shape (N, 2), or none.

    Attributes:
        sight: What the sensor sees.
        places: True where the robot's centre can be, on the cells of `terrain.clearance.lattice`.
        cells: True on the floor.
        cut_off: True in the free cells that the robot has no way to. The slivers in corners and
            along walls that its shape leaves are neither floor nor cut off.
        area: That of the floor (m²).
        unreachable_area: That of `cut_off` (m²).

    Raises:
        InputError: If the zone holds no floor.
    """

    def __init__(self, terrain: Terrain, part: int, sensor_radius: float, zone: Array) -> None:
        free, lattice, roadmap = terrain.free, terrain.clearance.lattice, terrain.roadmap
        self.sight, self.zone = Sight(free, terrain.clearance, sensor_radius), zone
        level = terrain.keep + (-ROUNDING if terrain.tight else _PLAY)
        labels, count = ndimage.label(lattice.values >= level, np.ones((3, 3)))
        nodes = np.rint(lattice.to_cells(roadmap.points[roadmap.parts == part])).astype(np.intp)
        reached = np.bincount(labels[tuple(nodes.T)], minlength=count + 1) > 0
        reached[0] = False
        self.places = replace(lattice, values=reached[labels])
        wanted, entered = free.values.copy(), np.zeros_like(free.values)
        for cells in true_cells(free):
            points = free.to_world(cells)
            entered[tuple(cells.T)] = holds(self.places, points)
            if len(zone):
                wanted[tuple(cells.T)] = encloses(zone, points)
        # What is seen from any place is also seen from where that line of sight leaves the places.
        border = np.vstack(contours(lattice, level, self.places.values))
        near = raster.near(entered, min(sensor_radius / free.resolution, sum(wanted.shape)) + 2.0)
        seen = self.sight.seen_from(border, wanted & near & ~entered)
        self.cells = replace(free, values=wanted & (entered | seen))
        corner = _CORNER * terrain.keep / free.resolution + 1.0
        beyond = wanted & ~self.cells.values
        far = beyond & ~raster.near(entered, corner)
        rim = round(corner - terrain.keep / free.resolution)  # behind a thin wall
        self.cut_off = replace(free, values=ndimage.binary_dilation(far, None, rim, beyond))
        self.area = np.count_nonzero(self.cells.values) * free.resolution**2
        self.unreachable_area = np.count_nonzero(self.cut_off.values) * free.resolution**2
        if not self.area:
            raise InputError(EMPTY_ZONE)
