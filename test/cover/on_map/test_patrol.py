from unittest import mock

import numpy as np
import pytest

from benchmarks import map_rig as rig
from benchmarks.patrol import waits
from mixprim_ros.cover.on_map import patrol
from support.maps import floor, longest_standstill, slow_down_jobs, two_rooms

START = (1.0, 0.75)
WALLS = [(x - 0.05, 1.5, x + 0.05, 4.5) for x in (3.0, 6.0)]
OFFICE = floor(9.0, 4.5, *WALLS, *((x, 1.45, x + 2.0, 1.55) for x in (0.0, 3.0, 6.0)))


@pytest.mark.parametrize(
    ("radius", "flaws", "duration", "floor_share"),
    [
        (0.5, None, 700.0, 0.97),
        pytest.param(0.5, rig.IMPERFECT, 3800.0, 0.995, marks=pytest.mark.slow),
        pytest.param(2.0, None, 300.0, 0.99, marks=pytest.mark.slow),
    ],
)
def test_a_patrol_neglects_no_place(radius, flaws, duration, floor_share):
    robots = rig.simulation(OFFICE, [START], {"robot.sensor_radius": radius}, flaws=flaws)
    paths = robots.run(duration)
    firsts, longest = waits(OFFICE, rig.roomy_cells(OFFICE, START), paths, radius)
    assert np.isfinite(firsts).all()
    assert np.percentile(longest, 99) < 2.5 * np.percentile(firsts, 95)
    cells = rig.floor_cells(OFFICE, START, radius=radius)
    assert rig.in_sight(OFFICE, cells, paths.positions, radius).mean() > floor_share
    assert rig.wall_gaps(OFFICE, paths.positions).min() > 0.2


@pytest.mark.parametrize(
    ("door", "flaws"), [(0.5, None), pytest.param(0.55, rig.IMPERFECT, marks=pytest.mark.slow)]
)
def test_a_patrol_looks_into_a_closet_behind_a_door_that_only_just_fits(door, flaws):
    grid = floor(6.3, 4.0, (5.0, 0.0, 5.1, 0.3), (5.0, 0.3 + door, 5.1, 4.0), (5.0, 1.2, 6.3, 4.0))
    paths = rig.simulation(grid, [START], flaws=flaws).run(300.0)
    closet = rig.roomy_cells(grid, (5.7, 0.6))
    firsts, longest = waits(grid, np.vstack([closet, rig.roomy_cells(grid, START)]), paths, 0.5)
    assert np.isfinite(firsts).all()
    assert longest[: len(closet)].max() < 2.5 * np.percentile(firsts, 95)
    assert rig.wall_gaps(grid, paths.positions).min() > (0.22 if flaws else 0.245)


def test_the_robot_drives_on_although_a_loop_takes_longer_to_plan_than_its_first_round():
    robots = rig.simulation(two_rooms(), [START])
    slow_down_jobs(robots, 1.0)
    robots.run(6.0)
    slow_down_jobs(robots, 6.0)
    standing = ~robots.run(60.0).commands[:, 0].any(axis=1)
    assert np.convolve(standing, np.ones(5)).max() < 5


@pytest.mark.slow
def test_a_patrol_goes_round_a_new_wall_and_a_new_obstacle():
    grid, start = two_rooms(), (1.0, 1.0)
    robots = rig.simulation(grid, [start], {"use_scan": True})
    robots.run(70.0)
    mapped = rig.painted(grid, (1.5, 0.0, 2.0, 1.2))
    robots.controllers[0].set_map(mapped)
    robots.obstacles = real = rig.painted(mapped, (6.0, 1.8, 6.5, 3.0))
    paths = robots.run(200.0)
    assert rig.wall_gaps(real, paths.positions[20:]).min() > 0.24
    assert rig.share_covered(rig.roomy_cells(real, start), paths.positions) > 0.98
    assert longest_standstill(paths) < 10.0


def test_a_closet_is_tried_for_a_loop_only_once():
    """Drawing loops takes long, and a robot with nowhere to go plans every second."""
    robots = rig.simulation(floor(0.9, 0.8), [(0.45, 0.4)])
    with mock.patch.object(patrol, "draw_loops", wraps=patrol.draw_loops) as drawing:
        robots.run(10.0)
    assert drawing.call_count == 1
