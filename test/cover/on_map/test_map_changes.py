import contextlib
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import map_rig as rig
from mixprim_ros.cover.background_jobs import Outcome
from mixprim_ros.cover.coverage_file import load_coverage, save_coverage
from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.cover.ergodic.targets import GridTarget
from mixprim_ros.cover.on_map.coverage_store import TimeSpent
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import STOP
from mixprim_ros.maps import raster
from mixprim_ros.maps.map_file import read_map
from support.maps import DOOR, LEFT, RIGHT, floor, longest_standstill, slow_down_jobs, two_rooms

START = (1.0, 1.0)
SCANNING = {"use_scan": True}


def test_the_robot_stands_until_a_map_comes():
    robots = rig.simulation(None, [START])
    assert not robots.run(1.0).commands.any()
    assert robots.controllers[0].reason == "waiting for a map"
    robots.controllers[0].set_map(two_rooms())
    assert robots.run(1.0).commands.any()


def test_when_the_map_grows_the_new_room_catches_up():
    grown = two_rooms()
    known = Grid(grown.values[:, 82:], 0.05, (4.05, -0.05, 0.0))  # another size and origin
    robots = rig.simulation(known, [(6.0, 1.0)])
    robots.run(90.0)
    robots.controllers[0].set_map(grown)
    assert rig.inside(robots.run(70.0).positions, LEFT).mean() > 0.8


def test_a_door_that_closes_is_kept_to_and_the_coverage_stays():
    closed, robots = rig.painted(two_rooms(), DOOR), rig.simulation(two_rooms(), [START])
    before = robots.run(4.0).positions
    robots.controllers[0].set_map(closed)
    shut = robots.run(80.0).positions
    assert rig.inside(before, LEFT).all()
    assert rig.wall_gaps(closed, shut).min() > 0.245
    assert rig.share_covered(rig.roomy_cells(closed, START), shut) > 0.95
    robots.controllers[0].set_map(two_rooms())
    assert rig.inside(robots.run(70.0).positions, RIGHT).mean() > 0.8


def test_a_map_that_is_sent_again_changes_nothing():
    steady, repeated = (rig.simulation(two_rooms(), [START]) for _ in range(2))
    for _ in range(4):
        repeated.controllers[0].set_map(two_rooms())
        assert repeated.run(5.0).positions == pytest.approx(steady.run(5.0).positions)


def test_a_target_that_is_sent_again_changes_nothing():
    steady, repeated = (rig.simulation(two_rooms(), [START]) for _ in range(2))
    steady.controllers[0].set_target(GridTarget(Grid(np.ones((4, 8)), 1.0)))
    for _ in range(4):
        repeated.controllers[0].set_target(GridTarget(Grid(np.ones((4, 8)), 1.0)))
        assert repeated.run(2.0).positions == pytest.approx(steady.run(2.0).positions)


def test_a_map_that_changes_before_every_job_does_not_keep_the_robot_standing():
    steady, changing = (rig.simulation(two_rooms(), [START]) for _ in range(2))
    specks = [rig.painted(two_rooms(), (7.8, 2.8, 7.9, top)) for top in (2.86, 2.96)]
    speeds = []
    for tick in range(60):
        changing.controllers[0].set_map(specks[tick % 2])
        speeds.append(np.linalg.norm(changing.run(0.1).commands[..., :2]))
    assert not specks[0].repeats(specks[1])
    assert np.mean(speeds) > 0.5 * np.linalg.norm(steady.run(6.0).commands[..., :2], axis=-1).mean()


@pytest.mark.parametrize("seconds", [0.0, 2.0])
def test_a_target_that_keeps_changing_is_followed_without_much_standing(seconds):
    robots, speeds = rig.simulation(two_rooms(), [START]), []
    slow_down_jobs(robots, seconds)
    for step in range(40):
        weights = np.outer(np.ones(4), np.arange(8) >= (0 if step < 10 else 5)) * (1.0 + step)
        robots.controllers[0].set_target(GridTarget(Grid(weights, 1.0)))
        paths = robots.run(1.0)
        speeds.append(paths.commands[..., 0].mean())
    assert np.mean(speeds[5:]) > 0.25
    assert rig.inside(paths.positions, RIGHT).all()


def test_the_robot_goes_on_by_itself_after_a_job_was_lost():
    robots = rig.simulation(two_rooms(), [START])
    controller = robots.controllers[0]
    controller.observe(robots.robots[0].measure(0.0)[0], 0.0)
    assert controller.take_job() is not None
    with pytest.raises(InputError, match="the worker died"):
        controller.finish(Outcome(None, "the worker died"))
    assert not robots.run(1.0).commands.any()
    assert robots.run(3.0).commands.any()


def test_a_start_on_free_floor_outside_the_domain_names_the_domain():
    domain = {"domain.lower": [2.0, 0.5], "domain.upper": [3.5, 3.5]}
    with pytest.raises(InputError, match="outside `domain`"):
        rig.simulation(two_rooms(), [START], domain).run(1.0)


def test_a_change_far_ahead_does_not_interrupt_the_course_but_is_kept_to():
    steady, changed = (rig.simulation(two_rooms(), [START]) for _ in range(2))
    path = steady.run(35.0).positions
    x, y = path[-1, 0]
    pillar = rig.painted(two_rooms(), (x - 0.05, y - 0.05, x + 0.05, y + 0.05))
    changed.run(1.0)
    changed.controllers[0].set_map(pillar)
    after = changed.run(45.0).positions
    assert after[:50] == pytest.approx(path[10:60])
    assert rig.wall_gaps(pillar, after).min() > 0.245


def test_a_wall_that_appears_on_the_robot_stops_it_until_it_goes():
    robots = rig.simulation(two_rooms(), [START])
    x, y = robots.run(5.0).positions[-1, 0]
    controller = robots.controllers[0]
    controller.set_map(rig.painted(two_rooms(), (x - 0.2, y - 0.2, x + 0.2, y + 0.2)))
    with pytest.raises(InputError, match="inside a wall"):
        controller.prepare()
    assert not robots.run(1.0).commands.any()
    controller.set_map(two_rooms())
    assert robots.run(2.0).commands.any()


def test_a_robot_that_is_carried_to_a_closed_room_covers_that():
    closed = rig.painted(two_rooms(), DOOR)
    robots = rig.simulation(closed, [START])
    robots.run(5.0)
    robots.robots[0] = rig.simulation(closed, [(6.0, 1.0)]).robots[0]
    path = robots.run(40.0).positions
    assert rig.share_covered(rig.roomy_cells(closed, (6.0, 1.0)), path) > 0.95
    assert rig.wall_gaps(closed, path).min() > 0.245


def test_a_mask_that_comes_later_is_kept_to():
    robots = rig.simulation(two_rooms(), [START], flaws=rig.IMPERFECT)
    robots.run(1.0)
    robots.controllers[0].set_keepout(Grid(np.full((2, 2), 100, np.int8), 0.5, (2.0, 1.0, 0.0)))
    forbidden = rig.painted(two_rooms(), (2.0, 1.0, 3.0, 2.0))
    path = robots.run(70.0).positions
    assert rig.wall_gaps(forbidden, path).min() > 0.2
    assert rig.share_covered(rig.roomy_cells(forbidden, START), path) > 0.95


@pytest.mark.slow
def test_the_depots_keepout_areas_are_never_entered(shared_data):
    depot, start = rig.real_map(shared_data, "depot")[0], (12.68, 7.82)
    mask = read_map(shared_data / "maps" / "depot_keepout.yaml", notify=lambda _: None)
    robots = rig.simulation(depot, [start], flaws=rig.IMPERFECT)
    robots.controllers[0].set_keepout(mask)
    path = robots.run(1000.0).positions
    both = replace(depot, values=np.where(mask.values == 100, 100, depot.values))
    assert rig.wall_gaps(both, path).min() > 0.2
    assert rig.share_covered(rig.roomy_cells(both, start), path) > 0.95


@pytest.mark.parametrize(("robot", "flaws"), [(rig.AGILE, None), ({}, rig.IMPERFECT)])
def test_unmapped_boxes_are_driven_round(robot, flaws):
    robots = rig.simulation(two_rooms(), [START], SCANNING, robot, flaws=flaws)
    real = robots.obstacles = rig.painted(two_rooms(), (2.0, 1.0, 2.6, 1.6), (5.5, 0.0, 6.0, 1.5))
    paths = robots.run(130.0)
    assert rig.wall_gaps(real, paths.positions).min() > 0.2
    assert rig.share_covered(rig.roomy_cells(real, START), paths.positions) > 0.95
    assert longest_standstill(paths) < 10.0


def blocked_in_a_corridor(**values):
    corridor = floor(7.0, 0.9)
    robots = rig.simulation(corridor, [(0.5, 0.45)], SCANNING, values)
    robots.obstacles = rig.painted(corridor, (2.0, 0.0, 2.2, 0.9))
    while "obstacle" not in robots.controllers[0].reason:
        assert robots.run(0.1).positions[0, 0, 0] < 1.75
        assert robots.time < 20.0
    robots.obstacles = corridor
    return robots


def test_the_robot_goes_on_if_the_obstacle_leaves_while_it_waits():
    assert blocked_in_a_corridor().run(4.0).positions[-1, 0, 0] > 2.5


def test_an_obstacle_that_flickers_is_not_waited_for_without_end():
    robots = blocked_in_a_corridor()
    corridor = robots.obstacles
    for tick in range(60):  # it recedes too briefly for the robot to get anywhere
        front = 2.2 if tick % 10 == 9 else 2.0
        robots.obstacles = rig.painted(corridor, (front, 0.0, 2.4, 0.9))
        x = robots.run(0.1).positions[0, 0, 0]
    assert x < 1.4


def test_an_obstacle_that_outlasts_the_wait_counts_as_occupied_for_a_while():
    robots = blocked_in_a_corridor(**{"scan.wait": 0.0, "scan.memory": 15.0})
    assert robots.run(14.0).positions[..., 0].max() < 1.75
    assert robots.run(25.0).positions[..., 0].max() > 4.0


def test_a_stale_scan_stops_the_robot():
    robots = rig.simulation(two_rooms(), [START], SCANNING)
    robots.run(4.0)
    robots.obstacles = None
    robots.run(1.1)
    assert robots.controllers[0].step(robots.time) == STOP
    assert "scan is stale" in robots.controllers[0].reason


def test_a_restart_finishes_the_sweep_that_it_cut_short(tmp_path):
    grid = floor(8.0, 6.0)
    first = rig.simulation(grid, [START])
    before = first.run(45.0).positions
    save_coverage(tmp_path / "coverage", first.controllers[0].coverage())
    second = rig.simulation(grid, [before[-1, 0]])
    second.controllers[0].restore(load_coverage(tmp_path / "coverage"))
    start = second.run(0.1).positions
    assert second.controllers[0].metric == pytest.approx(first.controllers[0].metric)
    whole = np.concatenate([before, start, second.run(65.0).positions])
    assert rig.share_covered(rig.roomy_cells(grid, START), whole) > 0.95


@pytest.mark.slow
def test_with_a_short_memory_a_room_that_opens_gets_no_catching_up():
    robots = rig.simulation(rig.painted(two_rooms(), DOOR), [START], {"coverage.memory": 10.0})
    robots.run(150.0)
    robots.controllers[0].set_map(two_rooms())
    assert rig.inside(robots.run(130.0).positions, RIGHT).mean() < 0.7


def placed(side):
    spent, corners = TimeSpent(4), np.array([[0.0, 0.0], [side, side]])
    spent.place(raster.spanning(*corners, 0.1), CosineBasis(*corners, 4))
    return spent


def test_a_share_has_one_size_and_carries_the_coverage_to_another_map():
    sender, receiver, direct = placed(30.0), placed(40.0), placed(40.0)
    size = len(receiver.export(None))
    for x, y, dt in np.random.default_rng(0).uniform(0.1, 12.0, (2000, 3)):
        sender.record(x, y, dt)
        direct.record(x, y, dt)
    assert len(sender.export(None)) == size
    receiver.merge(1, sender.export(None))
    assert receiver.coefficients() == pytest.approx(direct.coefficients(), abs=1e-3)
    assert receiver.overview().values.sum() == pytest.approx(direct.overview().values.sum())


def test_a_damaged_share_is_refused_or_harmless():
    sender, rng = placed(5.0), np.random.default_rng(0)
    sender.record(1.0, 2.0, 3.0)
    with pytest.raises(InputError):
        placed(5.0).merge(1, sender.export(None)[:-1])
    for _ in range(300):
        receiver, share = placed(5.0), sender.export(None)
        share[rng.integers(30)] = rng.choice([-1, 1]) * 10.0 ** rng.uniform(-320, 300)
        with contextlib.suppress(InputError):
            receiver.merge(rng.choice([1, None]), share)
            assert np.isfinite(receiver.overview().values).all()
            assert np.isfinite(receiver.export(None)).all()
