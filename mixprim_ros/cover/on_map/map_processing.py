"""The work on a new map, mask or target. It runs off the tick, and changes none of its inputs."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mixprim_ros.cover.on_map.coverage_store import OVERVIEW_SIDE
from mixprim_ros.cover.on_map.floor import Floor
from mixprim_ros.cover.on_map.reachable_target import Region
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.strategy import World
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps import raster
from mixprim_ros.maps.free_space import Terrain, free_space, within
from mixprim_ros.util.types import Array


class Survey(NamedTuple):
    """A map and a target, ready to plan on.

    Attributes:
        terrain: Where the robot may drive.
        region: The target on what it can reach.
        picture: The target, from 0 to 100.
        floor: What it can cover.
        part: The roadmap's part that it is in.
        zone: The corners of the polygon to work in, shape (N, 2), or none.
        extra: What the job's own surveyor adds.
    """

    terrain: Terrain
    region: Region
    picture: Grid
    floor: Floor
    part: int
    zone: Array
    extra: Any = None


def allowed_space(parameters: ControllerParameters, grid: Grid, keepout: Grid | None) -> Grid:
    """Return the free cells of a map that neither a mask nor `domain` forbids."""
    free, domain = free_space(grid, keepout, parameters.map.free_threshold), parameters.domain
    if domain.lower and parameters.use_map:
        return within(free, (domain.lower, domain.upper), parameters.robot.radius)
    return free


def make_terrain(
    parameters: ControllerParameters, grid: Grid, keepout: Grid | None, tight: bool
) -> Terrain:
    """Return a map and a mask as the robot sees them, within `domain` if that bounds it."""
    robot, free = parameters.robot, allowed_space(parameters, grid, keepout)
    return Terrain(free, robot.radius, robot.clearance, 0.4 * robot.sensor_radius, tight)


def survey(
    parameters: ControllerParameters, world: World, terrain: Terrain | None, tight: bool = False
) -> Survey:
    """Return the survey of a world. `terrain` is that of its map and mask, if known.

    With `tight`, routes come as near to the walls as a robot can follow them.

    Raises:
        InputError: If the robot is not in free space, or the target cannot be reached.
    """
    assert world.map is not None
    assert world.position is not None
    robot, domain = parameters.robot, parameters.domain
    if terrain is None:
        terrain = make_terrain(parameters, world.map, world.keepout, tight)
    position = np.array(world.position[:2])
    try:
        part = terrain.part_at(position)
    except InputError:
        if domain.lower and np.any((position < domain.lower) | (position > domain.upper)):
            raise InputError(
                f"the robot at ({position[0]:.2f}, {position[1]:.2f}) is outside `domain`, whose "
                "sides are walls on a map. Bring it inside"
            ) from None
        raise
    zone = np.reshape(world.zone, (-1, 2))
    region = Region(terrain, part, world.target, robot.sensor_radius, parameters.num_basis, zone)
    coarse = raster.coarsened(region.density, OVERVIEW_SIDE)
    floor = Floor(terrain, part, robot.sensor_radius, zone)
    return Survey(terrain, region, picture(coarse, coarse.values.max()), floor, part, zone)


def time_picture(spent: Grid, region: Region, speed: float) -> Grid:
    """Return the time spent (s) from 0 to 100, for a robot with this top speed (m/s)."""
    side, area = spent.resolution, spent.resolution**2
    blurred = raster.blurred(spent.values, 2 * round(region.reach / side) + 1)
    fair = float(blurred.sum()) * area / region.area
    one_pass = area / (2.0 * region.reach * speed)
    return picture(replace(spent, values=blurred), 2.0 * max(fair, one_pass))


def picture(grid: Grid, full: float) -> Grid:
    """Return a grid with values from 0 to 100, which stands for `full` and more."""
    values: Array = np.minimum(grid.values * (100.0 / max(full, 1e-30)), 100.0)
    return replace(grid, values=np.rint(values).astype(np.int8))
