"""`ergodic_controller` with the scans and the maps that real robots send."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.map_rig import painted
from mixprim_ros.geometry.grid import Grid
from support.faulty_base import Room, with_posts
from support.maps import floor
from support.watched_controller import NODE, ON_A_MAP, Laser, Watched, mount

SCANNING = ON_A_MAP | {"use_scan": True}


def test_a_blind_laser_stops_the_robot_and_so_do_old_stamps(ros):
    node = Watched(ros, SCANNING, grid=floor(8.0, 8.0))
    laser = Laser(ros, node.robot, Room(8.0, 8.0))
    for value, age, code in [
        (0.0, 0, "scan_blind"),
        (-np.inf, 0, "scan_blind"),
        (5.0, 2, "scan_stale"),
    ]:
        laser.spoil, laser.age = lambda ranges: ranges, 0
        node.drive(0.2)
        laser.spoil, laser.age = lambda ranges, value=value: np.full_like(ranges, value), age
        assert node.wait_for_code(code)[::2] == ("waiting", "WARN")
        node.robot.wait_until_it_stops()
        assert all(each.zero for each in node.robot.run_for(1.0))


@pytest.mark.parametrize(
    ("place", "upside_down"),
    [pytest.param((0.0, 0.0, 0.0), False, marks=pytest.mark.slow), ((-0.15, 0.05, 2.0), True)],
)
def test_it_ignores_its_own_posts_and_stops_for_a_person_wherever_the_laser_sits(
    ros, place, upside_down
):
    corridor = Room(6.0, 1.0, (2.5, 0.3, 2.8, 0.7))
    mount(ros, "laser", *place, upside_down=upside_down)
    node = Watched(ros, SCANNING | {"scan.wait": 100.0}, (0.6, 0.5, 0.0), floor(6.0, 1.0))
    laser = Laser(ros, node.robot, corridor, "laser", place, upside_down=upside_down)
    laser.spoil = lambda ranges: with_posts(ranges, 0.195 if place[0] == 0.0 else 0.05)
    node.wait_for_code("obstacle")
    assert 0.25 < 2.5 - node.robot.x < 0.5
    assert min(corridor.gap(x, y) for _, x, y in node.robot.path) > 0.245


@pytest.mark.slow
def test_it_leaves_a_notch_of_unknown_cells_and_says_when_there_is_no_way(ros):
    room = floor(4.0, 4.0)
    x, y = np.moveaxis(room.to_world(np.moveaxis(np.indices(room.values.shape), 0, -1)), -1, 0)
    ray = (x - 2.02) + 1j * (y - 2.03)
    wedge = (np.abs(np.angle(ray * np.exp(-0.3j))) < 1.4) & (np.abs(ray) > 0.24)
    node = Watched(ros, ON_A_MAP, (2.02, 2.03, 0.0), replace(room, values=room.values - wedge))
    node.drive(1.0)
    ros.trigger(f"{NODE}/stop")
    node.robot.wait_until_it_stops()
    ring = np.hypot(x - node.robot.x, y - node.robot.y) > 0.27
    node.show("map", replace(room, values=np.where(ring, -1, 0)))
    ros.wait_until_it_says(NODE, "has no room to move")
    ros.trigger(f"{NODE}/start")
    assert "has no room to move" in node.wait_for_code("cannot_plan").message


@pytest.mark.slow
def test_it_waits_for_a_late_mask_if_told_to(ros):
    node = Watched(ros, ON_A_MAP | {"map.wait_for_keepout": True}, grid=floor(4.0, 3.0))
    node.wait_for_code("keepout_missing")
    assert all(each.zero for each in node.robot.run_for(3.0))
    node.show("keepout_filter_mask", Grid(np.full((1, 1), 100), 3.0, (1.6, 0.0, 0.0)))
    node.drive(2.5)
    assert max(x for _, x, _ in node.robot.path) < 1.4


@pytest.mark.slow
def test_it_drives_on_a_map_of_probabilities_up_to_the_threshold(ros):
    room = painted(floor(4.0, 3.0), (1.6, 0.0, 4.0, 3.0), value=40)
    free = np.random.default_rng(0).integers(1, 17, room.values.shape)
    node = Watched(ros, ON_A_MAP, grid=replace(room, values=np.maximum(room.values, free)))
    node.drive(2.5)
    assert max(x for _, x, _ in node.robot.path) < 1.4


@pytest.mark.slow
def test_the_threshold_is_a_parameter(ros):
    room = floor(3.0, 3.0)
    doubtful = replace(room, values=np.maximum(room.values, 40))
    Watched(ros, ON_A_MAP | {"map.free_threshold": 40}, grid=doubtful).drive(0.3)


def test_a_map_whose_origin_and_frame_are_turned_is_kept_to(ros):
    mount(ros, "plan", 1.55, 0.45, 0.6, parent="odom")
    corridor = replace(floor(4.0, 1.0), origin=(0.0, 0.0, math.pi / 2 - 0.6))  # along y, at x = 1
    node = Watched(ros, ON_A_MAP | {"global_frame": "odom"})
    node.show("map", corridor, "plan")
    ros.wait_for(lambda: node.robot.y > 2.0)
    assert all(0.74 < x < 1.26 for _, x, _ in node.robot.path)


@pytest.mark.slow
def test_coverage_from_another_building_is_refused_and_its_file_is_kept(ros, tmp_path):
    path = tmp_path / "coverage.json"
    node = Watched(ros, ON_A_MAP | {"coverage.file": str(path)}, grid=floor(3.0, 3.0))
    node.drive(0.5)
    assert ros.transition(NODE, "deactivate")
    assert ros.transition(NODE, "cleanup")
    saved = path.read_bytes()
    node.show("map", floor(7.0, 5.0))
    assert ros.transition(NODE, "configure")
    assert ros.transition(NODE, "activate")
    assert "another building" in node.wait_for_code("coverage_mismatch").message
    assert not ros.trigger(f"{NODE}/reset").success
    assert ros.trigger(f"{NODE}/stop").success
    assert node.process.stop() == 0
    assert path.read_bytes() == saved
