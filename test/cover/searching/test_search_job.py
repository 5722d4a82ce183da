"""`job: search`, in a box and on a map."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.map_rig import AGILE, IMPERFECT, ON_A_MAP, painted, unblocked, wall_gaps
from mixprim_ros.cover.coverage_file import load_coverage, save_coverage
from mixprim_ros.cover.ergodic.targets import GaussianTarget
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.searching.looks import Looks
from mixprim_ros.cover.simulate import Simulation
from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.util.parameters.parsing import parse
from support.maps import floor, longest_standstill

RATE, RANGE = 0.7, 0.8
SEARCH = {"job": "search", "search.detection_rate": RATE, "robot.sensor_radius": RANGE}
BOX = {"use_map": False, "domain.lower": [0.0, 0.0], "domain.upper": [6.0, 3.0]}
ROOMS = floor(6.0, 3.0, (2.9, 0.0, 3.1, 2.0), resolution=0.1)
PLACES = pytest.mark.parametrize("grid", [None, ROOMS], ids=["box", "map"])


def search(grid, *groups, starts=((1.0, 1.0),), flaws=None):
    values = ON_A_MAP | SEARCH | ({} if grid else BOX)
    for group in groups:
        values |= group
    return Simulation(parse(ControllerParameters, values), starts, flaws, grid)


def peak(*mean, variance=0.1):
    covariance = (variance * np.eye(len(mean))).ravel().tolist()
    return {
        "target.gaussians": ["a"],
        "target.a.mean": list(mean),
        "target.a.covariance": covariance,
    }


def left(run, index=0):
    return run.controllers[index].status_values()["belief_left"]


def truly_left(grid, positions):
    """The chance that a thing anywhere on the floor was missed from these positions, at 10 Hz."""
    cells = ROOMS.to_world(np.argwhere((grid or floor(6.0, 3.0, resolution=0.1)).values == 0))
    positions = positions.reshape(-1, 2)
    looks, seen = np.nonzero(np.linalg.norm(positions[:, None] - cells, axis=2) <= RANGE)
    seen = seen[unblocked(grid, positions[looks], cells[seen])] if grid else seen
    return np.exp(-0.1 * RATE * np.bincount(seen, minlength=len(cells))).mean()


@PLACES
@pytest.mark.parametrize(("robot", "flaws"), [(AGILE, None), ({}, IMPERFECT)])
def test_the_belief_is_what_was_missed_and_the_search_ends_when_none_is_left(grid, robot, flaws):
    run = search(grid, robot, flaws=flaws)
    first = run.run(25.0).positions
    assert left(run) == pytest.approx(truly_left(grid, first), abs=0.02)
    assert left(run) < 0.6
    positions, controller = np.vstack([first, run.run(300.0).positions]), run.controllers[0]
    assert (controller.state, controller.reason.code) == ("succeeded", "not_found")
    assert left(run) < 0.001
    assert truly_left(grid, positions) < 0.002
    assert wall_gaps(grid, positions).min() > 0.2 if grid else positions.min() > 0.0
    controller.start()
    run.run(1.0)
    assert left(run) > 0.9


@pytest.mark.parametrize("grid", [floor(2.0, 1.5), floor(2.5, 2.0, resolution=0.1)])
def test_it_does_not_wait_for_corners_that_are_just_out_of_range(grid):
    run = search(
        grid, {"robot.sensor_radius": 0.5, "search.detection_rate": 1.0}, starts=[(1, 0.7)]
    )
    paths = run.run(300.0)
    assert run.controllers[0].reason.code == "not_found"
    assert longest_standstill(paths) < 15.0
    assert wall_gaps(grid, paths.positions).min() > 0.25


def test_it_searches_the_rest_while_an_obstacle_hides_a_likely_place():
    run = search(ROOMS, AGILE, {"use_scan": True})
    run.obstacles = painted(ROOMS, (1.2, 1.2, 1.8, 1.8))
    spreads = [0.005 * np.eye(2), 0.1 * np.eye(2)]
    mixture = GaussianMixture([0.7, 0.3], [[1.5, 1.5], [4.6, 2.0]], spreads)
    run.controllers[0].set_target(GaussianTarget(mixture))
    run.run(40.0)
    assert left(run) == pytest.approx(0.7, abs=0.05)


def test_a_robot_that_stands_does_not_choose_to_wait_where_nothing_is_left():
    """In this flat's corridor, the best roll-out begins with a wait that finds nothing."""
    across = [(0, 3, 1, 3.15), (1.9, 3, 7, 3.15), (0, 4.4, 2, 4.55), (2.9, 4.4, 7, 4.55)]
    blocks = [(4, 0, 4.15, 1), (4, 1.9, 4.15, 3), (2, 1.2, 2.8, 1.8), (6.2, 0, 7, 0.6)]
    flat = floor(7.0, 6.5, *across, *blocks, (3, 4.4, 7, 6.5))
    grid = replace(flat, origin=(0.7138897550072312, 2.3126846261422345, 1.0))
    start = (*grid.to_world(flat.to_cells((0.21, 0.21))), 0.8217701239287258)
    run = search(grid, {"robot.sensor_radius": 0.5, "search.detection_rate": 1.0}, starts=[start])
    assert longest_standstill(run.run(280.0)) < 15.0


def test_a_wall_hides_the_likely_place_until_the_robot_has_gone_round():
    run = search(ROOMS, AGILE, peak(3.4, 0.6, variance=0.005), starts=[(2.6, 0.6)])
    run.run(2.0)
    assert left(run) > 0.99
    run.run(25.0)
    assert run.controllers[0].reason.code == "not_found"


@PLACES
def test_it_goes_on_to_a_less_likely_place_and_comes_back(grid):
    run = search(grid, AGILE, {"search.detection_rate": 0.3})
    mixture = GaussianMixture([0.7, 0.3], [[1.0, 2.4], [4.6, 2.4]], [0.1 * np.eye(2)] * 2)
    run.controllers[0].set_target(GaussianTarget(mixture))
    x = run.run(120.0).positions[:, 0, 0]
    sides = np.sign(x[np.abs(x - 2.8) > 1.3] - 2.8)
    assert run.ended
    assert np.count_nonzero(np.diff(sides)) >= 2


@PLACES
@pytest.mark.parametrize("home", [False, True])
def test_a_detection_ends_it_and_the_status_gives_the_place(grid, home):
    run = search(grid, {"finish.return_home": home})
    before, controller = run.run(8.0).positions[-1, 0], run.controllers[0]
    controller.detect((2.25, 1.5, 0.3))
    paths = run.run(30.0)
    assert (controller.state, controller.reason.code) == ("succeeded", "found")
    assert "(2.25, 1.50)" in controller.reason
    values = controller.status_values()
    assert [values[f"found_{axis}"] for axis in "xyz"] == [2.25, 1.5, 0.3]
    assert math.dist(paths.positions[-1, 0], (1.0, 1.0) if home else before) < 0.35
    assert np.abs(np.diff(paths.commands[:, 0, 0])).max() < 0.0501
    controller.start()  # it was a false alarm
    run.run(2.0)
    assert controller.state == "covering"
    assert left(run) < values["belief_left"]


@PLACES
def test_a_detection_counts_only_in_a_search_that_runs_and_the_job_is_live(grid):
    run = search(grid, AGILE, {"job": "cover"})
    controller = run.controllers[0]
    run.run(1.0)
    controller.detect((2.0, 1.0, 0.0))
    controller.set_job("search")
    run.run(1.0)
    controller.stop(run.time)
    controller.detect((2.0, 1.0, 0.0))
    controller.start()
    run.run(1.0)
    assert controller.state == "covering"
    assert left(run) < 0.95
    controller.set_job("cover")
    run.run(0.5)
    assert controller.belief_picture() is None
    assert "belief_left" not in controller.status_values()


@PLACES
def test_a_new_target_or_a_reset_replaces_the_belief(grid):
    run = search(grid, AGILE, peak(1.0, 1.0))
    controller = run.controllers[0]
    run.run(3.0)
    assert left(run) < 0.3
    controller.reset()
    assert left(run) == pytest.approx(1.0)
    run.run(3.0)
    controller.set_target(GaussianTarget(GaussianMixture([1.0], [[1.2, 1.2]], [0.1 * np.eye(2)])))
    run.run(0.1)
    assert left(run) > math.exp(-0.35 * RATE)
    picture = controller.belief_picture()
    assert math.dist(picture.to_world(np.argwhere(picture.values == 100)[0]), (1.2, 1.2)) < 0.15


def test_the_belief_outlives_a_map_with_another_origin():
    run = search(ROOMS, AGILE)
    run.run(15.0)
    before = left(run)
    run.controllers[0].set_map(painted(ROOMS, (0.0, 0.0, 0.1, 3.0), (0.0, 0.0, 6.0, 0.1)))
    run.run(0.1)
    assert left(run) == pytest.approx(before, abs=0.03)


@PLACES
def test_the_belief_is_saved_with_the_coverage_for_its_own_target(grid, tmp_path):
    run = search(grid, AGILE)
    run.run(15.0)
    save_coverage(tmp_path / "saved.json", run.controllers[0].coverage())
    for target, expected in (({}, left(run)), (peak(1.0, 1.0, variance=4.0), 1.0)):
        later = search(grid, AGILE, target)
        later.controllers[0].restore(load_coverage(tmp_path / "saved.json"))
        later.run(0.2)
        assert left(later) == pytest.approx(expected, abs=0.03)


@PLACES
def test_a_team_shares_the_belief_and_a_detection(grid):
    run = search(grid, AGILE, starts=[(1.0, 1.0), (1.0, 2.0)])
    positions = run.run(20.0).positions
    assert left(run, 1) == pytest.approx(truly_left(grid, positions), abs=0.06)
    assert left(run, 1) < 0.8 * truly_left(grid, positions[:, 1])
    assert np.linalg.norm(positions[:, 0] - positions[:, 1], axis=1).min() > 0.4
    run.controllers[0].detect((2.0, 1.0, 0.0))
    run.run(5.0)
    assert [controller.reason.code for controller in run.controllers] == ["found"] * 2
    for controller in run.controllers:
        controller.start()
    run.run(5.0)
    assert not any(controller.ended for controller in run.controllers)


def test_a_closed_door_that_only_the_scan_sees_is_no_success():
    run = search(ROOMS, AGILE, peak(5.0, 1.0), {"use_scan": True, "scan.memory": 5.0, "rate": 5.0})
    run.obstacles = painted(ROOMS, (2.9, 0.0, 3.1, 3.0))
    run.run(400.0)
    assert (run.controllers[0].state, run.controllers[0].reason.code) == (
        "aborted",
        "search_blocked",
    )


@pytest.mark.parametrize("size", [1, 3])
def test_a_small_box_of_one_or_three_dimensions(size):
    box = {"domain.lower": [0.0] * size, "domain.upper": [0.3] * size, "rate": 20.0}
    robot = {"robot.model": "holonomic", "robot.sensor_radius": 0.06, "robot.max_speed": 0.1}
    target = peak(*(0.2, 0.1, 0.15)[:size], variance=0.02**2)
    run = search(None, box, robot, target, {"search.detection_rate": 3.0}, starts=[[0.03] * size])
    positions = run.run(60.0).positions[:, 0]
    assert run.controllers[0].reason.code == "not_found"
    things = np.random.default_rng(0).normal(target["target.a.mean"], 0.02, (500, size))
    seconds = (np.linalg.norm(positions[:, None] - things, axis=2) <= 0.06).sum(axis=0) / 20.0
    assert np.exp(-3.0 * seconds).mean() < 0.005


def test_a_box_that_is_too_large_for_the_detector_is_refused():
    with pytest.raises(InputError, match="too large to search"):
        search(None, {"robot.sensor_radius": 0.001})


def test_a_record_survives_packing_and_a_damaged_one_is_refused():
    doses = np.random.default_rng(0).uniform(0.0, 9.0, (7, 5, 2)).astype(np.float32)
    values = Looks(3, 1, Grid(doses, 0.1, (1.0, 2.0, 0.0)), (1.0, 2.0, 3.0)).pack()
    again = Looks.unpack(values)
    assert (again.target, again.round, again.found) == (3, 1, (1.0, 2.0, 3.0))
    assert np.abs(np.exp(-again.doses.values) - np.exp(-doses)).max() < 0.03
    for index, wrong in ((6, 0.0), (10, 8.0), (10, 1e9), (11, -5.0), (14, 7.0)):
        damaged = values.copy()
        damaged[index] = wrong
        with pytest.raises(InputError):
            Looks.unpack(damaged)
