"""`job: explore`, against a hidden map."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.map_rig import AGILE, IMPERFECT, inside, painted, simulation, wall_gaps
from mixprim_ros.geometry.grid import Grid
from support.maps import floor, two_rooms

EXPLORE = {"job": "explore", "scan.range": 2.5}


def three_rooms():
    return floor(9.0, 5.0, (2.9, 0.0, 3.1, 3.8), (5.9, 1.2, 6.1, 5.0), resolution=0.1)


def hall():
    return floor(16.0, 2.0, resolution=0.1)


def known(run, grid):
    return run.lidar_map.seen(grid)[grid.values == 0].mean()


def with_slam(run, change):
    """Let the robots get `change(map)` in place of each map."""
    perfect = run.lidar_map.grid
    run.lidar_map.grid = lambda: change(perfect())
    return run


@pytest.mark.parametrize(("robot", "flaws"), [(AGILE, None), ({"use_scan": True}, IMPERFECT)])
def test_it_maps_every_room_from_known_space_and_ends(robot, flaws):
    grid = three_rooms()
    run = simulation(grid, [(1.0, 1.0)], EXPLORE, robot, flaws=flaws)
    progress = []
    while not run.ended and run.time < 120.0:
        positions = run.run(1.0).positions
        assert wall_gaps(run.lidar_map.grid(), positions).min() > 0.2
        progress.append(run.controllers[0].status_values()["progress"])
        assert not run.controllers[0].warning
    controller = run.controllers[0]
    assert (controller.state, controller.reason.code) == ("succeeded", "explored")
    assert known(run, grid) > 0.98
    assert progress == sorted(progress)
    values = controller.status_values()
    assert values["known_area"] == pytest.approx(run.lidar_map.area, abs=0.01)
    assert (values["progress"], values["frontiers_given_up"]) == (1.0, 0)
    assert 0.1 < values["covered"] < 0.8


def test_it_gives_up_on_glass_and_on_rays_through_a_gap_and_says_where():
    grid = floor(8.0, 3.0, (4.9, 0.0, 5.1, 1.3), (4.9, 1.7, 5.1, 3.0), resolution=0.1)
    run = simulation(grid, [(2.0, 1.5)], EXPLORE, AGILE)
    with_slam(run, lambda seen: painted(seen, (-1.0, 0.8, 0.0, 2.2), value=-1))
    run.run(120.0)
    controller = run.controllers[0]
    assert controller.state == "succeeded"
    glass = re.search(r"\((\S+), (\S+)\) never cleared", controller.reason)
    assert math.dist([float(each) for each in glass.groups()], (0.0, 1.5)) < 0.2
    assert "is out of reach" in controller.reason
    assert controller.status_values()["frontiers_given_up"] >= 2


def test_it_gives_up_on_a_door_that_only_the_scan_sees():
    grid = two_rooms()
    run = simulation(grid, [(1.0, 1.5)], EXPLORE, AGILE, {"use_scan": True, "scan.memory": 5.0})
    run.obstacles = painted(grid, (3.95, 0.0, 4.05, 3.0))
    positions = run.run(200.0).positions
    assert run.controllers[0].state == "succeeded"
    assert "is blocked" in run.controllers[0].reason
    assert wall_gaps(run.obstacles, positions).min() > 0.2


def test_it_sets_out_from_a_first_scan_that_sees_only_ahead():
    grid = hall()
    run = simulation(grid, [(8.0, 1.0)], EXPLORE)
    with_slam(run, lambda seen: painted(seen, (-1, -1, 8.1, 3), value=-1) if run.time < 4 else seen)
    run.run(120.0)
    assert run.controllers[0].state == "succeeded"
    assert known(run, grid) > 0.98


def test_it_waits_for_a_slow_slam_whose_origin_moves_and_which_closes_a_loop():
    grid = three_rooms()
    run = simulation(grid, [(1.0, 1.0)], EXPLORE, {"use_scan": True})
    run.lidar_map.period = 5.0

    def shifted(seen):
        x, y, _ = np.add(seen.origin, 0.04 * math.sin(run.time) * (run.time < 30.0))
        return replace(seen, origin=(x, y, 0.0))

    positions = with_slam(run, shifted).run(200.0).positions
    assert run.controllers[0].reason.endswith("no frontier is left")
    assert known(run, grid) > 0.98
    assert wall_gaps(grid, positions).min() > 0.2


def test_uncertain_cells_are_frontiers_as_cartographer_sends_them():
    grid = hall()

    def blurred(seen):
        values = np.select([seen.values < 0, seen.values == 0], [50, 12], 85).astype(np.int8)
        return Grid(values, seen.resolution, seen.origin)

    run = with_slam(simulation(grid, [(1.0, 1.0)], EXPLORE, AGILE), blurred)
    run.run(80.0)
    assert run.ended
    assert known(run, grid) > 0.98


@pytest.mark.parametrize("x", [1.0, 15.0])
def test_a_target_in_unknown_space_is_explored_first(x):
    target = {"target.gaussians": ["a"], "target.a.mean": [x, 1.0]}
    target["target.a.covariance"] = [0.2, 0.0, 0.0, 0.2]
    grid = hall()
    run = simulation(grid, [(8.0, 1.0)], EXPLORE, AGILE, target)
    assert abs(run.run(8.0).positions[-1, 0, 0] - x) < 4.0
    run.run(80.0)
    assert known(run, grid) > 0.98


def test_it_finds_its_way_to_a_zone_and_keeps_to_it():
    grid, box = hall(), (8.0, -1.0, 11.0, 3.0)
    zone = {"zone": [8.0, -1.0, 11.0, -1.0, 11.0, 3.0, 8.0, 3.0]}
    run = simulation(grid, [(4.5, 1.0)], EXPLORE, AGILE, zone)
    x = run.run(80.0).positions[:, 0, 0]
    assert run.controllers[0].state == "succeeded"
    assert x.min() > 4.4
    assert x.max() < 11.0
    cells = grid.to_world(np.argwhere((grid.values == 0) & ~run.lidar_map.seen(grid)))
    assert not inside(cells, box).any()


def test_a_zone_outside_the_building_is_no_success():
    zone = {"zone": [20.0, 0.0, 22.0, 0.0, 22.0, 2.0]}
    run = simulation(floor(5.0, 2.0, resolution=0.1), [(1.0, 1.0)], EXPLORE, AGILE, zone)
    run.run(60.0)
    assert (run.controllers[0].state, run.controllers[0].reason.code) == (
        "aborted",
        "zone_unreached",
    )


def test_it_returns_home_and_then_sweeps_what_it_has_mapped():
    run = simulation(floor(5.0, 2.0), [(0.6, 1.0)], EXPLORE, AGILE, {"finish.return_home": True})
    positions, controller = run.run(60.0).positions[:, 0], run.controllers[0]
    assert controller.reason.code == "explored"
    assert positions[:, 0].max() > 2.4
    assert math.dist(positions[-1], (0.6, 1.0)) < 0.15
    controller.set_job("sweep")
    controller.start()
    run.run(90.0)
    assert controller.reason.code == "swept"
    assert controller.status_values()["covered"] > 0.97


def test_a_team_parts_ways_on_one_map():
    grid = hall()
    run = simulation(grid, [(7.7, 1.0), (8.3, 1.0)], EXPLORE, AGILE)
    positions = run.run(60.0).positions
    assert [controller.state for controller in run.controllers] == ["succeeded"] * 2
    assert known(run, grid) > 0.98
    assert np.linalg.norm(np.diff(positions, axis=0), axis=2).sum(axis=0).max() < 9.0
    assert np.linalg.norm(positions[:, 0] - positions[:, 1], axis=1).min() > 0.4
