import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.map_rig import painted, roomy_cells, wall_gaps
from mixprim_ros.cover.ergodic.targets import UniformTarget
from mixprim_ros.cover.on_map.metrics import covered_times, cut_target
from mixprim_ros.cover.on_map.work_split import own_share
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps import raster
from mixprim_ros.maps.free_space import Terrain, free_space, holds, reachable_space
from mixprim_ros.maps.laser_scan import Scan, cast_rays
from mixprim_ros.maps.tsp import short_order
from support.maps import DOOR, floor, two_rooms


@pytest.mark.parametrize("resolution", [0.03, 0.05, 0.1])
def test_clearances_and_moves_match_the_exact_distance(resolution):
    room = floor(4, 3, (1, 1, 1.3, 1.2), (2.5, 0, 2.7, 2), resolution=resolution)
    room = replace(room, origin=(3.0, -2.0, 0.7))
    terrain = Terrain(free_space(room), 0.2, 0.05)
    points = room.to_world(np.random.default_rng(0).uniform(0, 1, (500, 2)) * room.values.shape)
    exact, found = wall_gaps(room, points), terrain.clearance.of(points)
    assert [terrain.clearance.at(*point) for point in points] == pytest.approx(found, abs=1e-5)
    assert np.all((found - exact)[exact > 0.15] < 0.003)
    assert np.all(exact - found < 0.03)
    roadmap = terrain.roadmap
    starts, moves = np.nonzero(np.isfinite(roadmap.lengths))
    middles = 0.5 * (roadmap.points[starts] + roadmap.points[roadmap.neighbours[starts, moves]])
    assert wall_gaps(room, middles).min() > 0.275


def test_the_reachable_space_is_the_roomy_cells_with_a_way_to_them():
    for grid in (two_rooms(), painted(two_rooms(), DOOR)):
        space = reachable_space(grid, (1, 1), 0.2, 0.05)
        assert space.to_world(np.argwhere(space.values)) == pytest.approx(roomy_cells(grid, (1, 1)))


@pytest.mark.parametrize(("door", "passes"), [(0.6, True), (0.5, True), (0.4, False)])
def test_a_door_needs_room_for_the_disc_and_its_clearance(door, passes):
    space = reachable_space(two_rooms(door), (1, 1), 0.2, 0.05)
    assert holds(space, np.array([[6.0, 1.5]]))[0] == passes


@pytest.mark.parametrize("resolution", [0.01, 0.3])
def test_a_mask_forbids_every_cell_that_it_touches(resolution):
    mask = Grid(np.array([[100, -1, 0]], dtype=np.int8), resolution, (1.02, 1.01, 0.4))
    free = free_space(floor(3, 3), mask)
    within_cell = np.random.default_rng(0).uniform(-0.48, 0.48, (500, 2))
    assert not holds(free, mask.to_world(within_cell)).any()
    assert (~free.values).sum() * 0.05**2 < (resolution + 0.1) ** 2


def test_a_turned_rooms_cut_target_matches_sampling():
    space = reachable_space(replace(floor(4, 2), origin=(0, 0, 0.5)), (1, 1.5), 0.2, 0.05)
    basis, coefficients = cut_target(space, UniformTarget(), 4)
    points = np.random.default_rng(0).uniform(basis.lower, basis.upper, (200_000, 2))
    units = (points[holds(space, points)] - basis.lower) / basis.sides
    x, y = np.cos(np.pi * units.T[..., None] * np.arange(4))
    assert coefficients == pytest.approx(x.T @ y / len(units) / 4, abs=0.002)


def test_covered_times_match_brute_force():
    space, rng = reachable_space(floor(3, 2), (1, 1), 0.2, 0.05), np.random.default_rng(0)
    times, positions = rng.permutation(300) * 0.1, rng.uniform(0, 2, (300, 2))
    near = np.linalg.norm(space.to_world(np.argwhere(space.values))[:, None] - positions, axis=2)
    found = covered_times(space, times, positions, 0.2).values[space.values]
    assert np.array_equal(found, np.where(near <= 0.2, times, np.inf).min(axis=1))


def test_rebinning_keeps_the_amount_and_its_place():
    source = Grid(np.random.default_rng(0).random((7, 9)), 0.3, (1.03, -2.0, 0.0))
    result = raster.rebinned(source, raster.spanning(np.array([0, -3]), np.array([5, 2]), 0.1))
    assert result.values.sum() == pytest.approx(source.values.sum())
    first, second = (g.values.sum(axis=0) @ raster.axes(g)[0] for g in (source, result))
    assert first == pytest.approx(second, rel=0.002)


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_a_few_stops_is_near_the_shortest(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((8, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    orders = np.array([(0, *rest) for rest in itertools.permutations(range(1, 8))])
    order = short_order(distances)
    assert order.tolist() in orders.tolist()
    shortest = distances[orders[:, :-1], orders[:, 1:]].sum(axis=1).min()
    assert distances[order[:-1], order[1:]].sum() <= 1.05 * shortest


def test_members_find_the_same_even_division_alone():
    terrain = Terrain(free_space(two_rooms()), 0.2, 0.05)
    roadmap = terrain.roadmap
    robots = [terrain.entries(np.array(at))[0] for at in ([1, 1], [1, 1.6], [1.6, 1])]
    graph, work = roadmap.graph(roadmap.lengths), np.ones(len(roadmap.points))
    shares = np.array(
        [own_share(graph, roadmap.points, np.roll(robots, n), work) for n in range(3)]
    )
    assert np.all(shares.sum(axis=0) == 1)
    assert shares.mean(axis=1) == pytest.approx(1 / 3, abs=0.01)


def test_rays_end_on_the_walls_of_a_turned_room():
    room = replace(floor(4, 3), origin=(1.0, 2.0, 0.3))
    x, y = room.to_world([20.5, 20.5])  # 1 m from two walls
    angles = 0.3 + np.array([0.0, 0.5, 1.0, 1.5, 1.25]) * math.pi
    assert cast_rays(room, x, y, angles, 2.5) == pytest.approx([np.inf, 2, 1, 1, math.sqrt(2)])


def test_a_scans_points_allow_for_the_mount_and_special_ranges():
    ranges = np.array([2.0, np.nan, np.inf, -np.inf, 0.0])
    scan = Scan(0.0, 0.0, math.pi / 2, ranges, 0.1, 5.0, mount=(0.2, 0.0, math.pi / 2))
    assert scan.hits() == pytest.approx([0.2 + 2.0j, np.nan, np.nan, 0.3, np.nan], nan_ok=True)
    for wrong in ({"ranges": np.empty(0)}, {"angle_min": np.nan}):
        with pytest.raises(InputError, match="a scan needs"):
            replace(scan, **wrong)
