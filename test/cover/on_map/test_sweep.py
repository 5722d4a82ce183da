import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from benchmarks import map_rig as rig
from mixprim_ros.cover.coverage_file import load_coverage, save_coverage
from mixprim_ros.errors import InputError
from support.maps import DOOR, LEFT, RIGHT, floor, longest_standstill, slow_down_jobs, two_rooms

START = (1.0, 1.0)
SCANNING = {"use_scan": True}
LEFT_ZONE, RIGHT_ZONE = ([a, b, c, b, c, d, a, d] for a, b, c, d in (LEFT, RIGHT))


def sweeper(grid, *groups, start=START, flaws=None):
    return rig.simulation(grid, [start], rig.SWEEP, *groups, flaws=flaws)


def share(grid, *paths, start=START, keep=0.25, radius=0.5, box=None):
    """The share of the floor, or of its part in a box, that the paths had in sight."""
    cells = rig.floor_cells(grid, start, keep, radius)
    cells = cells if box is None else cells[rig.inside(cells, box)]
    return rig.in_sight(grid, cells, np.concatenate([p.positions for p in paths]), radius).mean()


def outcome(robots):
    return robots.controllers[0].state, robots.controllers[0].reason.code


def test_an_empty_room_is_swept_to_its_walls_in_straight_lanes():
    grid, robots = floor(4.0, 3.0), sweeper(floor(4.0, 3.0), rig.CLEANER)
    paths = robots.run(300.0)
    assert outcome(robots) == ("succeeded", "swept")
    assert share(grid, paths, keep=0.31, radius=0.3) > 0.98
    assert rig.turning(paths) < 9.0 * math.pi  # a lap, four lanes and the way to them
    assert paths.times[-1] < 2.2 * 12.0 / (0.6 * 0.3)
    assert not paths.commands[-1].any()
    assert robots.controllers[0].status_values()["progress"] == 1.0


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 10))]
)
def test_random_clutter_is_swept_without_contact_and_counted_rightly(seed):
    rng = np.random.default_rng(seed)
    corners = rng.uniform((1.8, 0.0), (5.0, 4.0), (4, 2))
    blocks = np.hstack([corners, corners + rng.uniform(0.1, 0.9, (4, 2))])
    room = floor(5.0, 4.0, *blocks, resolution=rng.choice([0.05, 0.1]))
    grid = replace(room, origin=(*rng.uniform(-50, 50, 2), rng.uniform(-3, 3)))
    start = (*grid.to_world(room.to_cells(START)), rng.uniform(-3, 3))
    radius, sensor = rng.uniform(0.1, 0.25), rng.uniform(0.35, 0.8)
    robot = {
        "robot.model": ("holonomic", "differential")[seed // 2 % 2],
        "robot.radius": radius,
        "robot.clearance": 0.08,
        "robot.max_speed": rng.uniform(0.3, 1.0),
        "robot.sensor_radius": sensor,
    }
    flaws = replace(rig.IMPERFECT, seed=seed) if seed % 2 else None
    robots = sweeper(grid, robot, start=start, flaws=flaws)
    paths = robots.run(600.0)
    truth = share(grid, paths, start=start, keep=radius + 0.08, radius=sensor)
    assert outcome(robots) == ("succeeded", "swept")
    assert truth > 0.97
    assert robots.controllers[0].status_values()["covered"] == pytest.approx(truth, abs=0.01)
    assert rig.wall_gaps(grid, paths.positions).min() > radius + (0.0 if flaws else 0.075)


def test_a_long_range_sensor_looks_into_every_room():
    walls = [(x - 0.05, 1.5, x + 0.05, 4.0) for x in (2.0, 4.0)]
    grid = floor(6.0, 4.0, *walls, *((x, 1.45, x + 1.1, 1.55) for x in (0.0, 2.0, 4.0)))
    robots = sweeper(grid, {"robot.sensor_radius": 3.0})
    early = robots.run(2.0)
    counted = robots.controllers[0].status_values()["covered"]
    assert counted == pytest.approx(share(grid, early, radius=3.0), abs=0.01)
    assert counted < rig.share_covered(rig.floor_cells(grid, START), early.positions, 3.0) - 0.1
    assert share(grid, early, robots.run(60.0), radius=3.0) > 0.99
    assert outcome(robots) == ("succeeded", "swept")


@pytest.mark.slow
def test_it_does_not_cross_a_corridor_that_it_sees_on_the_way():
    walls = [(x - 0.05, 0.0, x + 0.05, 5.4) for x in 2.6 * np.arange(1, 6)]
    fronts = [(x - 0.8, 5.3, x + 0.8, 5.4) for x in 2.6 * np.arange(7)]
    grid, start = floor(15.6, 8.3, *walls, *fronts), (1.0, 7.0)
    paths = sweeper(grid, {"robot.sensor_radius": 3.0}, start=start).run(200.0)
    assert share(grid, paths, start=start, radius=3.0) > 0.99
    assert paths.positions[100:, 0, 1].max() < 7.2


def test_a_room_that_is_cut_off_is_named():
    robots = sweeper(rig.painted(two_rooms(door=0.6), (3.95, 1.45, 4.05, 1.5), value=-1))
    robots.run(100.0)
    assert outcome(robots) == ("succeeded", "swept")
    area = robots.controllers[0].status_values()["unreachable_area"]
    assert area == pytest.approx(3.95 * 3.0, abs=0.4)
    assert f"{area:.1f} m² of free space is cut off" in robots.controllers[0].reason


def test_it_returns_home_and_sweeps_all_again_on_the_next_start():
    grid = floor(3.0, 2.5)
    robots = sweeper(grid, {"finish.return_home": True})
    for _ in range(2):
        paths = robots.run(100.0)
        assert outcome(robots) == ("succeeded", "swept")
        assert share(grid, paths) > 0.99
        assert math.dist(paths.positions[-1, 0], START) < 0.15
        robots.controllers[0].start()


def test_a_pause_and_a_restart_cost_little_and_keep_the_way_home(tmp_path):
    grid, homing = two_rooms(), {"finish.return_home": True}
    whole = sweeper(grid, homing).run(300.0).times[-1]
    first = sweeper(grid, homing)
    paths = [first.run(0.3 * whole)]
    first.controllers[0].stop(first.time)
    assert not first.run(3.0).commands.any()
    first.controllers[0].start()
    paths.append(first.run(0.3 * whole))
    save_coverage(tmp_path / "coverage", first.controllers[0].coverage())
    second = sweeper(grid, homing, start=paths[-1].positions[-1, 0])
    second.controllers[0].restore(load_coverage(tmp_path / "coverage"))
    paths.append(second.run(whole))
    assert outcome(second) == ("succeeded", "swept")
    assert paths[-1].times[-1] < 0.65 * whole
    assert share(grid, *paths) > 0.99
    assert math.dist(paths[-1].positions[-1, 0], START) < 0.15


@pytest.mark.parametrize("job", ["sweep", "cover"])
def test_a_restart_after_a_finished_or_another_job_sweeps_everything(job):
    grid = floor(3.0, 2.5)
    first, second = sweeper(grid, {"job": job}), sweeper(grid)
    first.run(60.0)
    second.controllers[0].restore(first.controllers[0].coverage())
    assert share(grid, second.run(100.0)) > 0.99


def test_it_comes_back_for_what_an_obstacle_hid():
    grid, box = floor(5.0, 3.0), (2.0, 1.0, 3.2, 2.2)
    robots = sweeper(grid, SCANNING)
    robots.obstacles = real = rig.painted(grid, box)
    blocked = robots.run(70.0)
    assert rig.wall_gaps(real, blocked.positions).min() > 0.24
    assert share(grid, blocked, box=box) < 0.9
    robots.obstacles = grid
    assert share(grid, blocked, robots.run(150.0)) > 0.99
    assert outcome(robots) == ("succeeded", "swept")


@pytest.mark.slow
def test_a_door_that_stays_shut_ends_the_sweep_as_aborted():
    grid = two_rooms()
    robots = sweeper(grid, SCANNING, {"scan.memory": 10.0})
    robots.obstacles = real = rig.painted(grid, DOOR)
    paths = robots.run(400.0)
    assert outcome(robots) == ("aborted", "floor_blocked")
    assert share(real, paths) > 0.98
    assert robots.controllers[0].status_values()["covered"] == pytest.approx(0.5, abs=0.02)
    robots.obstacles = grid
    robots.controllers[0].start()
    assert share(grid, paths, robots.run(200.0)) > 0.99


@pytest.mark.parametrize("job", ["sweep", "cover"])
def test_a_zone_limits_a_job_also_while_it_runs(job):
    grid = two_rooms()
    robots = sweeper(grid, {"job": job, "zone": LEFT_ZONE})
    assert rig.inside(robots.run(20.0).positions, LEFT).all()
    robots.controllers[0].set_zone(tuple(RIGHT_ZONE))
    paths = robots.run(100.0)
    there = rig.inside(paths.positions[:, 0], RIGHT)
    assert paths.times[there.argmax()] < 35.0
    assert there[there.argmax() :].all()
    assert share(grid, paths, box=RIGHT) > (0.99 if job == "sweep" else 0.8)
    assert robots.controllers[0].status_values()["covered"] == pytest.approx(
        share(grid, paths, box=RIGHT), abs=0.02
    )


def test_a_zone_after_a_finished_sweep_is_swept_again():
    grid, zone = floor(3.0, 2.5), (0.0, 0.0, 1.5, 2.5)
    robots = sweeper(grid)
    robots.run(100.0)
    robots.controllers[0].set_zone((0.0, 0.0, 1.5, 0.0, 1.5, 2.5, 0.0, 2.5))
    robots.run(0.1)
    robots.controllers[0].start()
    assert share(grid, robots.run(100.0), box=zone) > 0.98


@pytest.mark.parametrize("box", [(0.5, 0.5, 1.8, 1.5), (0.7, 0.6, 2.6, 2.5), (1.5, 1.0, 2.2, 1.7)])
def test_a_small_zone_on_open_floor_is_swept_into_its_corners(box):
    grid, (a, b, c, d) = floor(3.5, 3.0), box
    robots = sweeper(grid, {"zone": [a, b, c, b, c, d, a, d]})
    assert share(grid, robots.run(100.0), box=box) > 0.96
    assert "tight" not in robots.controllers[0].reason


def test_a_zone_with_no_floor_gets_a_message():
    with pytest.raises(InputError, match="zone holds no place"):
        sweeper(two_rooms(), {"zone": [20.0, 0.0, 21.0, 0.0, 21.0, 1.0]}).run(1.0)


def test_the_robot_drives_the_course_that_it_has_shown():
    robots = sweeper(two_rooms())
    assert not robots.run(0.1).commands.any()
    robots.controllers[0].prepare()
    course = cKDTree(robots.controllers[0].course)
    gaps = course.query(robots.run(80.0).positions[:, 0])[0]
    assert gaps.max() < 0.08  # with room around it, it sets off before it has fully turned
    assert gaps[30:].max() < 0.04


@pytest.mark.parametrize("job", ["sweep", "cover"])
def test_after_the_first_course_the_robot_does_not_stand_while_it_plans(job):
    robots = sweeper(two_rooms(), {"job": job})
    slow_down_jobs(robots, 3.0)
    robots.run(7.0)
    paths = [robots.run(30.0)]
    robots.controllers[0].set_map(rig.painted(two_rooms(), (0.0, 2.9, 0.3, 3.0)))
    paths.append(robots.run(60.0 if job == "sweep" else 200.0))
    assert not robots.ended
    for each in paths:
        standing = ~each.commands[:, 0].any(axis=1)
        assert np.convolve(standing, np.ones(5)).max() < 5
        assert longest_standstill(each) < 5.0


def test_a_sweep_gives_the_same_path_in_another_process():
    plain, pickled = (sweeper(floor(3.0, 2.5)) for _ in range(2))
    controller = pickled.controllers[0]

    def prepare():
        if job := controller.take_job():
            controller.finish(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(job))())))

    controller.prepare = prepare
    assert np.array_equal(plain.run(60.0).positions, pickled.run(60.0).positions)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["small_house", "tb3_sandbox"])
def test_published_maps_are_swept(shared_data, name):
    grid, start = rig.real_map(shared_data, name)
    robots = sweeper(grid, {"robot.clearance": 0.08}, start=start, flaws=rig.IMPERFECT)
    paths = robots.run(1000.0)
    assert outcome(robots) == ("succeeded", "swept")
    assert share(grid, paths, start=start, keep=0.28) > 0.98
    assert rig.wall_gaps(grid, paths.positions).min() > 0.2


def test_the_notches_of_slanted_walls_are_not_called_blocked():
    grid = floor(5.0, 5.0)
    centres = grid.to_world(np.moveaxis(np.indices(grid.values.shape), 0, -1))
    turned = (centres - 2.5) @ [1.0, 1j] * np.exp(-1j * np.radians(10.0))
    grid.values[(np.abs(turned.real) > 2.0) | (np.abs(turned.imag) > 1.0)] = 100
    robots = rig.simulation(grid, [(2.5, 2.5)], rig.SWEEP, rig.CLEANER)
    robots.run(400.0)
    assert outcome(robots) == ("succeeded", "swept")
    assert robots.controllers[0].reason.endswith("too tight to enter")
