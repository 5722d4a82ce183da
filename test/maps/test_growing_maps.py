"""The simulated lidar, frontiers, and terrains that follow a changing map."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.map_rig import in_sight, painted
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.free_space import Terrain
from mixprim_ros.maps.frontiers import Frontiers
from mixprim_ros.maps.laser_scan import Scan, cast_rays
from mixprim_ros.maps.lidar_map import LidarMap
from mixprim_ros.maps.scan_map import ScanMap
from support.maps import floor, two_rooms


def free_cells(grid):
    return {tuple(at) for at in grid.to_world(np.argwhere(grid.values == 0)).round(3).tolist()}


@pytest.mark.parametrize("yaw", [0.0, 0.7])
def test_the_lidar_clears_what_is_in_sight_also_along_rays_with_no_return(yaw):
    truth = replace(two_rooms(), origin=(1.0, -2.0, yaw))
    place, lidar = truth.to_world([20, 60]), LidarMap(truth, 2.5)
    lidar.look(*place)
    cells = truth.to_world(np.argwhere(truth.values == 0))
    expected, seen = in_sight(truth, cells, place, 2.5), lidar.seen(truth)[truth.values == 0]
    assert (expected & ~seen).sum() < 0.002 * expected.sum()
    assert (seen & ~expected).sum() < 0.01 * expected.sum()
    assert lidar.area == pytest.approx(seen.sum() * 0.05**2)
    assert (lidar.grid().values == 0).sum() == seen.sum()
    assert set(np.unique(lidar.grid().values)) == {-1, 0, 100}


def test_no_ray_passes_a_slanting_wall_or_unknown_cells():
    values = np.where(np.eye(40, dtype=bool), -1, 0).astype(np.int8)
    lidar = LidarMap(truth := Grid(values, 0.1), 10.0)
    lidar.look(3.0, 1.0)
    assert np.array_equal(lidar.seen(truth), np.triu(np.ones((40, 40), dtype=bool)))


def test_a_map_of_scans_grows_to_the_true_floor():
    truth, built = floor(6.0, 2.0), ScanMap(0.05)
    angles = math.tau / 360 * np.arange(360)
    for x in (3.0, 4.0, 5.0, 2.0, 1.0):
        ranges = cast_rays(truth, x, 1.1, math.pi / 2 + angles, 2.0) + 0.01
        built.add(Scan(0.0, 0.0, angles[1], ranges, 0.1, 2.0, (0.1, 0.0, 0.0)), x, 1.0, math.pi / 2)
    assert free_cells(built.grid()) <= free_cells(truth)
    assert len(free_cells(built.grid())) > 0.98 * len(free_cells(truth))


def test_the_view_through_a_frontier_is_the_quadrature_of_the_unknown():
    free = Grid(np.ones((200, 100), dtype=bool), 0.05)  # the unknown begins at x = 5
    frontiers = Frontiers(free, np.zeros_like(free.values), 0.1, 3.0)
    place, everywhere = np.array([[4.05, 5.05]]), np.ones(len(frontiers.cells), dtype=bool)
    x, y = np.meshgrid(np.arange(0.955, 3.0, 0.01), np.arange(-3.0, 3.0, 0.01))
    depths = np.hypot(x, y) * (1.0 - 0.95 / x)
    expected = (np.exp(-depths / 4.0) * (np.hypot(x, y) <= 3.0)).sum() * 0.01**2
    assert frontiers.views(place, everywhere)[2].sum() == pytest.approx(expected, rel=0.1)
    assert not len(frontiers.views(place, ~everywhere)[2])


@pytest.mark.parametrize("resolution", [0.05, 0.1])
def test_an_updated_terrain_equals_a_new_one(resolution):
    def survey(grid):
        return Terrain(replace(grid, values=grid.values == 0), 0.2, 0.05, far=0.4)

    def moves(roadmap):
        starts, kinds = np.nonzero(np.isfinite(roadmap.lengths))
        ends = roadmap.neighbours[starts, kinds]
        return set(map(tuple, np.hstack([roadmap.points[starts], roadmap.points[ends]]).round(4)))

    random, grid = np.random.default_rng(0), floor(6.0, 4.0, resolution=resolution)
    first = terrain = survey(grid)
    untouched = moves(first.roadmap)
    for value in (100, 100, 0, 100, 0):
        corner = random.uniform(-0.5, 4.0, 2)
        grid = painted(grid, (*corner, *(corner + random.uniform(0.3, 2.5, 2))), value=value)
        terrain, fresh = terrain.updated(grid.values == 0), survey(grid)
        assert np.array_equal(terrain.clearance.lattice.values, fresh.clearance.lattice.values)
        assert moves(terrain.roadmap) == moves(fresh.roadmap)
        assert terrain.roadmap.parts.max() == fresh.roadmap.parts.max()
    assert moves(first.roadmap) == untouched
