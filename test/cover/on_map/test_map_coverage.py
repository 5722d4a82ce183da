import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from benchmarks import map_rig as rig
from mixprim_ros.cover.ergodic.metric import path_metric
from mixprim_ros.cover.ergodic.targets import GridTarget, UniformTarget
from mixprim_ros.cover.on_map.metrics import cut_target
from mixprim_ros.errors import InputError
from mixprim_ros.maps.free_space import reachable_space
from support.coverage import gaussians
from support.maps import DOOR, LEFT, RIGHT, floor, longest_standstill, two_rooms

START = (1.0, 1.0)


@pytest.mark.parametrize("name", ["small_house", "tb3_sandbox"])
@pytest.mark.parametrize(
    ("robot", "flaws", "sweeps", "gap"), [(rig.AGILE, None, 2, 0.25), ({}, rig.IMPERFECT, 2.5, 0.2)]
)
def test_real_maps_are_covered_in_time(shared_data, name, robot, flaws, sweeps, gap):
    grid, start = rig.real_map(shared_data, name)
    cells = rig.roomy_cells(grid, start)
    paths = rig.simulation(grid, [start], robot, flaws=flaws).run(
        sweeps * rig.sweep_time(grid, cells)
    )
    assert rig.share_covered(cells, paths.positions) >= 0.95
    assert rig.wall_gaps(grid, paths.positions).min() > gap


@pytest.mark.parametrize("seed", range(8))
def test_no_robot_touches_a_wall_or_stalls_in_random_clutter(seed):
    rng = np.random.default_rng(seed)
    corners = rng.uniform((1.8, 0.0), (6.0, 4.0), (7, 2))
    blocks = np.hstack([corners, corners + rng.uniform(0.1, 0.9, (7, 2))])
    room = floor(6.0, 4.0, *blocks, resolution=rng.choice([0.025, 0.05, 0.1]))
    grid = replace(room, origin=(*rng.uniform(-50, 50, 2), rng.uniform(-3, 3)))
    start = (*grid.to_world(room.to_cells(START)), rng.uniform(-3, 3))
    robot = {
        "robot.model": ("holonomic", "differential")[seed % 2],
        "robot.radius": rng.uniform(0.1, 0.3),
        "robot.max_speed": rng.uniform(0.3, 1.5),
        "robot.max_acceleration": rng.uniform(0.3, 2.0),
        "robot.sensor_radius": rng.uniform(0.3, 0.8),
        "rate": float(rng.choice([10.0, 20.0])),
    }
    flaws = replace(rig.IMPERFECT, seed=seed) if seed % 4 > 1 else None
    paths = rig.simulation(grid, [start], robot, flaws=flaws).run(90.0)
    margin = 0.0 if flaws else 0.045
    assert rig.wall_gaps(grid, paths.positions).min() > robot["robot.radius"] + margin
    assert longest_standstill(paths) < 8.0


def test_sweeps_repeat_evenly():
    grid = two_rooms()
    cells = rig.roomy_cells(grid, START)
    path = rig.simulation(grid, [START]).run(1000.0).positions[:, 0]
    assert min(rig.share_covered(cells, part) for part in np.split(path, 8)) > 0.95
    tiles = np.linspace(0, 8, 5), np.linspace(0, 3, 3)  # two passes wide
    spent, owed = (np.histogram2d(*each.T, tiles)[0] / len(each) for each in (path, cells))
    assert spent == pytest.approx(owed, rel=0.2)


@pytest.mark.slow
def test_time_follows_a_target_in_two_distant_rooms():
    grid, rooms = floor(14.0, 3.0, (3.0, 1.0, 11.0, 3.0)), {(0, 0, 3, 3): 0.7, (11, 0, 14, 3): 0.3}
    cells = rig.roomy_cells(grid, START)
    robots = rig.simulation(grid, [START], {"target.source": "grid"})
    robots.controllers[0].set_target(GridTarget(rig.shares_in_boxes(grid, cells, rooms)))
    path = robots.run(1200.0).positions[:, 0]
    first, second = (rig.inside(path, room).mean() for room in rooms)
    assert first + second > 0.75
    assert first / (first + second) == pytest.approx(0.7, abs=0.07)
    assert all(rig.share_covered(cells[rig.inside(cells, room)], path) > 0.9 for room in rooms)


def test_time_follows_a_gaussian():
    target = gaussians([1.0], [[6.0, 1.5]], [[0.25, 0.0, 0.0, 0.09]])
    path = rig.simulation(two_rooms(), [START], target).run(300.0).positions[300:, 0]
    assert path.mean(axis=0) == pytest.approx([6.0, 1.5], abs=0.08)
    assert path.std(axis=0) == pytest.approx([0.5, 0.3], rel=0.2)


@pytest.mark.parametrize("robot", [{}, rig.HOLONOMIC])
def test_the_robot_rests_on_a_point_in_another_room(robot):
    target = gaussians([1.0], [[6.33, 2.12]], [[1e-8, 0.0, 0.0, 1e-8]])
    path = rig.simulation(two_rooms(), [START], robot, target).run(50.0).positions[300:, 0]
    assert np.linalg.norm(path - [6.33, 2.12], axis=1).max() < 0.03


def test_the_reported_metric_is_that_of_the_path():
    robots = rig.simulation(two_rooms(), [START])
    path = robots.run(60.0).positions[1:, 0]
    basis, target = cut_target(reachable_space(two_rooms(), START, 0.2, 0.05), UniformTarget(), 10)
    expected = path_metric(basis, target, path, np.ones(len(path)))[1][-1]
    assert robots.controllers[0].metric == pytest.approx(expected, rel=0.01)
    for picture in robots.controllers[0].pictures():
        assert 0 == picture.values.min() < 50 <= picture.values.max() <= 100


def test_a_domain_bounds_the_robot_on_a_map_too():
    domain = {"domain.lower": [0.5, 0.5], "domain.upper": [3.0, 2.0]}
    paths = rig.simulation(two_rooms(), [START], domain).run(40.0)
    assert rig.inside(paths.positions, (0.5, 0.5, 3.0, 2.0)).all()


def test_jobs_give_the_same_path_in_another_process():
    plain, pickled = (rig.simulation(two_rooms(), [START]) for _ in range(2))
    controller = pickled.controllers[0]

    def prepare():
        if job := controller.take_job():
            controller.finish(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(job))())))

    controller.prepare = prepare
    assert np.array_equal(plain.run(60.0).positions, pickled.run(60.0).positions)


def test_a_robot_that_starts_close_to_a_wall_leaves_it():
    paths = rig.simulation(two_rooms(), [(0.21, 0.21, -2.0)]).run(15.0)
    assert rig.wall_gaps(two_rooms(), paths.positions).min() > 0.209
    assert math.dist(paths.positions[-1, 0], (0.21, 0.21)) > 0.5


@pytest.mark.parametrize(
    ("start", "mean", "message"),
    [
        ((4.0, 0.5), START, "inside a wall"),
        ((-9.0, 0.5), START, "off the map"),
        ((0.1, 1.0), START, "overlaps a wall"),
        (START, (6.5, 1.5), "cannot be reached"),
    ],
)
def test_what_cannot_be_done_gets_a_message(start, mean, message):
    target = gaussians([1.0], [mean], [[0.1, 0.0, 0.0, 0.1]])
    with pytest.raises(InputError, match=message):
        rig.simulation(rig.painted(two_rooms(), DOOR), [start], target).run(1.0)


@pytest.mark.parametrize(("robot", "flaws"), [(rig.AGILE, None), ({}, rig.IMPERFECT)])
@pytest.mark.slow
def test_a_team_shares_a_narrow_door(robot, flaws):
    grid = two_rooms(door=0.7)
    robots = rig.simulation(grid, [(1, 1), (1, 2), (2, 1.5)], robot, flaws=flaws)
    paths = robots.run(210.0)  # in the first rounds, the shares still swing
    assert min(pdist(positions).min() for positions in paths.positions) >= 0.4
    assert rig.wall_gaps(grid, paths.positions).min() > 0.2
    assert rig.share_covered(rig.roomy_cells(grid, START), paths.positions[:400]) > 0.95
    assert longest_standstill(paths) < 15.0
    assert rig.inside(paths.positions, RIGHT).mean() == pytest.approx(0.5, abs=0.08)


@pytest.mark.parametrize("door", [0.7, 0.9])
def test_robots_that_meet_head_on_in_a_door_both_get_on(door):
    grid = two_rooms(door=door)
    robots = rig.simulation(grid, [(3.4, 1.5, 0.0), (4.6, 1.5, math.pi)], {"target.source": "grid"})
    robots.controllers[0].set_target(
        GridTarget(rig.painted(replace(grid, values=0 * grid.values), RIGHT))
    )
    robots.controllers[1].set_target(
        GridTarget(rig.painted(replace(grid, values=0 * grid.values), LEFT))
    )
    paths = robots.run(45.0)
    assert paths.positions[-1, 0, 0] > 4.0 > paths.positions[-1, 1, 0]
    assert min(pdist(positions).min() for positions in paths.positions) >= 0.4


def test_what_lies_behind_a_tight_door_is_swept_after_the_robots_own_side():
    grid = two_rooms(door=0.6)
    path = rig.simulation(grid, [(3.0, 1.5)], rig.AGILE).run(80.0).positions
    for start, sweeps in ((START, 1.5), ((6.0, 1.0), 4.0)):
        cells = rig.roomy_cells(grid, start)
        assert (
            rig.share_covered(cells, path[: round(10 * sweeps * rig.sweep_time(grid, cells))])
            > 0.95
        )


def test_the_clearance_holds_from_the_first_turn_on_before_the_lag_is_known():
    pillars = [(x, y, x + 0.3, y + 0.3) for x in (0.9, 2.0) for y in (0.9, 2.0)]
    grid = floor(3.2, 3.2, *pillars)
    for yaw in np.linspace(-3.0, 3.0, 8):
        paths = rig.simulation(grid, [(1.6, 1.5, yaw)]).run(4.0)
        assert rig.wall_gaps(grid, paths.positions).min() > 0.25


@pytest.mark.parametrize("size", [(3.0, 3.0), (3.0, 7.0)])
def test_a_sensor_that_sees_the_whole_room_does_not_let_the_robot_stand(size):
    robots = rig.simulation(floor(*size), [(1.0, 1.0)], {"robot.sensor_radius": 5.0})
    robots.run(20.0)
    spread = robots.run(60.0).positions[:, 0].std(axis=0)
    uniform = (np.array(size) - 0.7) / np.sqrt(12.0)
    assert spread[1] == pytest.approx(uniform[1], rel=0.4)
