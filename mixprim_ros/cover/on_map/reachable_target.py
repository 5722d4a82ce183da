"""A target, cut to the space that a robot can reach."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from mixprim_ros.cover.ergodic.targets import Target
from mixprim_ros.cover.on_map.metrics import UNREACHABLE, cut_target, in_zone, sampled_on
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps import raster
from mixprim_ros.maps.free_space import Terrain, bounds, true_cells
from mixprim_ros.util.types import Array

MAX_CELLS = 1_000_000  # of the raster: a larger space gets larger cells
SPOT_RADIUS = 0.25  # m
_SPOT_SHARE = 0.85  # of the mass within twice that radius, that a spot holds
_LEAST_SPOT = 0.005  # of the whole target
# The reach, over the root of the target's area. A robot that served all from one place would stand.
_WIDEST, _WIDEST_EVEN = 0.15, 0.25


class Region:
    """The target on the reachable space, sampled on cells along the world's axes.

    Attributes:
        part: The roadmap's part that the robot is in.
        space: True in the reachable cells of the map, within the zone.
        basis: The cosines on the reachable space's bounding box, for the reported ε.
        coefficients: The target's ŵ_k on them.
        density: The target φ (1/m²), with an empty border. It integrates to one.
        height: φ in each cell's reachable part, which is higher in a cell that a wall cuts.
        area: The area (m²) of a uniform target that is as concentrated, 1 / ∫ φ².
        even: Whether the target is nearly uniform.
        uniform: Whether it is exactly so.
        reach: The radius (m) that a pass serves: the sensor's, or less for a small target.
        spots: The (x, y) at which the target is a point, to be rested on: shape (N, 2).

    Raises:
        InputError: If none of the target can be reached.
    """

    def __init__(
        self,
        terrain: Terrain,
        part: int,
        target: Target,
        sensor_radius: float,
        num_basis: int,
        zone: Array,
    ) -> None:
        self.part, roadmap = part, terrain.roadmap
        self.space = space = in_zone(terrain.reachable(part), zone)
        self.basis, self.coefficients = cut_target(space, target, num_basis)
        outline = np.vstack([*bounds(space), roadmap.points[roadmap.parts == part]])
        sensor_radius = min(sensor_radius, 0.5 * float(np.ptp(outline, axis=0).max()) + 0.1)
        cells = _raster_around(outline, max(sensor_radius, roadmap.spacing))
        side = cells.resolution
        shares, masses = _binned(space, sampled_on(target, side), cells)
        if not masses.sum() > 0.0:
            raise InputError(UNREACHABLE)
        self.density = replace(cells, values=(masses / (masses.sum() * side**2)).astype(np.float32))
        self.height = (self.density.values / np.maximum(shares, 1e-9)).astype(np.float32)
        self.area = float(masses.sum() / np.sum(self.height * masses))
        self.even = self.area > 0.8 * shares.sum() * side**2
        self.uniform = self.area > 0.999 * shares.sum() * side**2
        widest = (_WIDEST_EVEN if self.even else _WIDEST) * math.sqrt(self.area)
        reach = min(sensor_radius, max(widest, roadmap.spacing))
        self.reach = max(reach, 2.0 * side, 0.75 * roadmap.spacing)
        self.spots = np.empty((0, 2)) if self.even else _find_spots(self.density)


def _raster_around(points: Array, radius: float) -> Grid:
    """Return a raster that holds discs of `radius` (m) around all points."""
    lower, upper = points.min(axis=0), points.max(axis=0)
    side = 0.1 if radius >= 0.4 else 0.05
    while np.prod(upper - lower + 2.0 * (1.3 * radius + 4.0 * side)) > MAX_CELLS * side**2:
        side *= 2.0
    border = 1.3 * radius + 4.0 * side
    return raster.spanning(lower - border, upper + border, side)


def _binned(space: Grid, target: Target, cells: Grid) -> tuple[Array, Array]:
    """Return the share of each of `cells` that is reachable, and the target's mass in it."""
    split = math.ceil(
        space.resolution / cells.resolution * (2.0 if space.origin[2] else 1.0) - 1e-6
    )
    inner = (np.indices((split, split)).reshape(2, -1).T + 0.5) / split - 0.5
    weight = (space.resolution / cells.resolution / split) ** 2
    shares, masses = np.zeros(cells.values.shape), np.zeros(cells.values.shape)
    for chunk in true_cells(space):
        for offset in inner:
            points = space.to_world(chunk + offset)
            rows, columns = np.floor(cells.to_cells(points) + 0.5).astype(np.intp).T
            np.add.at(shares, (rows, columns), weight)
            np.add.at(masses, (rows, columns), weight * target.density(points))
    return shares, masses


def _find_spots(density: Grid) -> Array:
    """Return the centres of the small squares that hold nearly all the mass around them."""
    width = 2 * max(round(SPOT_RADIUS / density.resolution - 0.5), 1) + 1
    masses = density.values.astype(float) * density.resolution**2
    inner, outer = (
        ndimage.uniform_filter(masses, size) * size**2 for size in (width, 2 * width + 1)
    )
    peaks = (inner > _SPOT_SHARE * outer) & (inner > _LEAST_SPOT)
    labels, count = ndimage.label(ndimage.binary_dilation(peaks, np.ones((width, width))))
    centres = ndimage.center_of_mass(masses, labels, range(1, count + 1))
    return density.to_world(np.reshape(centres, (-1, 2)))
