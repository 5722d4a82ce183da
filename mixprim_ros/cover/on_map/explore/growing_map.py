"""The survey of a map that comes anew every second, and has changed in a small part."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixprim_ros.cover.ergodic.targets import GaussianTarget, GridTarget, Target, UniformTarget
from mixprim_ros.cover.on_map.map_processing import Survey, allowed_space, survey
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.strategy import World
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.free_space import TRACKING_ROOM, Terrain, cropped
from mixprim_ros.maps.frontiers import OCCUPIED, Frontiers
from mixprim_ros.maps.raster import resampled
from mixprim_ros.maps.scanned_space import filled_in
from mixprim_ros.maps.visibility import thinned
from mixprim_ros.util.size_limits import MAX_MAP_CELLS
from mixprim_ros.util.types import Array

_SPARE = 2.0  # m round the free cells, into which they can grow before all is surveyed anew
_GROWTH = 2.0  # of the known area, after which the pictures for RViz are made anew
_FAR = 0.4  # m beyond the clearance, up to which distances to the walls are known
_SIDE = 0.4  # of the distance kept from the walls: a frontier's cell, so that every door shows
_FINEST = 0.1  # m
_WIDEST = 500.0  # cells under the robot, from its centre
_PREFERRED = 0.5  # of a target grid's highest value
_APART = 0.5  # m between the places that stand for a target grid


class Growth(NamedTuple):
    """What exploring adds to a survey.

    Attributes:
        frontiers: The map's.
        preferred: The (x, y) that the target asks for, shape (N, 2). None of a uniform one.
        pictured_area: The known area (m²) when the survey's `region` and `floor` were made.
        start: Where the robot first stood. It is taken to have had its clearance there.
        scanned_area: The area (m²) that is unknown in the map, and free by the robot's own scans.
    """

    frontiers: Frontiers
    preferred: Array
    pictured_area: float
    start: Array
    scanned_area: float


def survey_growth(parameters: ControllerParameters, world: World, known: Survey | None) -> Survey:
    """Return the survey of a world, whose target and zone may lie in unknown space.

    Raises:
        InputError: If the robot is not in free space.
    """
    assert world.map is not None
    assert world.position is not None
    robot, position = parameters.robot, np.array(world.position[:2])
    grid = world.map if world.scanned is None else filled_in(world.map, world.scanned)
    filled = np.count_nonzero(grid.values >= 0) - np.count_nonzero(world.map.values >= 0)
    start = position if known is None else known.extra.start
    grid = _with_footprint(grid, start, robot.radius + robot.clearance + TRACKING_ROOM)
    grid = _with_footprint(grid, position, robot.radius)
    free = allowed_space(parameters, grid, world.keepout)
    if known is not None and _fits(free, known.terrain.free):
        terrain = known.terrain.updated(resampled(free, known.terrain.free))
    else:
        terrain = Terrain(_with_border(free), robot.radius, robot.clearance, far=_FAR)
    free = terrain.free
    mapped = (grid.values >= 0) & (grid.values <= parameters.map.free_threshold)
    walls = resampled(replace(grid, values=mapped | (grid.values >= OCCUPIED)), free) & ~free.values
    side = max(_SIDE * terrain.keep, _FINEST)
    frontiers = Frontiers(free, walls, side, parameters.scan.range)
    scanned_area = filled * grid.resolution**2
    growth = Growth(frontiers, _preferred(world.target), frontiers.known_area, start, scanned_area)
    if known is None or growth.pictured_area > _GROWTH * known.extra.pictured_area:
        known = survey(parameters, world._replace(target=UniformTarget(), zone=()), terrain)
    else:
        growth = growth._replace(pictured_area=known.extra.pictured_area)
    zone = np.reshape(world.zone, (-1, 2))
    return known._replace(terrain=terrain, part=terrain.part_at(position), zone=zone, extra=growth)


def _with_footprint(grid: Grid, position: Array, radius: float) -> Grid:
    """Return a map in which no cell within `radius` (m) is unknown. A first scan leaves some so."""
    reach, centre = radius / grid.resolution + 0.5, grid.to_cells(position)
    if not np.abs(centre - np.clip(centre, 0, grid.values.shape)).max() < reach < _WIDEST:
        return grid
    border = int(2.0 * reach) + 3
    corner = np.floor(centre - reach).astype(int) - 1
    cells = np.indices((border + 1, border + 1)).reshape(2, -1).T + corner
    gaps = np.hypot(*(cells - centre).T)
    values = np.pad(grid.values, border, constant_values=-1)
    cells = (cells + border).clip(0, np.subtract(values.shape, 1))
    unknown = values[tuple(cells.T)] < 0
    if not (unknown & (gaps <= reach)).any() or unknown.all():
        return grid
    values[tuple(cells[unknown & (gaps <= reach + 0.5)].T)] = 0
    x, y = grid.to_world(np.full(2, -border - 0.5)).tolist()
    return replace(grid, values=values, origin=(x, y, grid.origin[2]))


def _fits(new: Grid, old: Grid) -> bool:
    """Say whether a grid's cells are some of the inner cells of another."""
    first = old.to_cells(new.to_world([0, 0]))
    alike = (old.resolution, old.origin[2]) == (new.resolution, new.origin[2])
    inner = (first > 0.5) & (first + new.values.shape < np.subtract(old.values.shape, 0.5))
    return bool(alike and inner.all() and np.abs(first - np.rint(first)).max() < 1e-3)


def _with_border(free: Grid) -> Grid:
    border = round(_SPARE / free.resolution)
    border = border if np.prod(np.add(free.values.shape, 2 * border)) <= MAX_MAP_CELLS else 0
    x, y = free.to_world(np.full(2, -border - 0.5)).tolist()
    return replace(free, values=np.pad(free.values, border), origin=(x, y, free.origin[2]))


def _preferred(target: Target) -> Array:
    if isinstance(target, GaussianTarget):
        mixture = target.mixture.marginal(range(2))
        spokes = np.linalg.cholesky(mixture.covariances).transpose(0, 2, 1)
        spokes = np.concatenate([0.0 * spokes[:, :1], spokes, -spokes], axis=1)
        return (mixture.means[:, None] + spokes).reshape(-1, 2)
    if isinstance(target, GridTarget):
        values = target.grid.values
        high = cropped(replace(target.grid, values=values >= _PREFERRED * values.max()))
        step = max(int(_APART / high.resolution), 1)
        some = ndimage.maximum_filter(high.values, step)[::step, ::step]
        return thinned(high.to_world(np.argwhere(some) * step), _APART)
    return np.empty((0, 2))
