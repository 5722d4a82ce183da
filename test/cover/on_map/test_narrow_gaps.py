from dataclasses import replace

import numpy as np
import pytest

from benchmarks import map_rig as rig
from support.coverage import gaussians
from support.maps import floor, longest_standstill

START = (1.0, 1.0)


def rooms(resolution, gap, askew=0.0, thickness=0.1):
    """Two rooms. The door's posts are `gap` apart across the way, and `askew` along it."""
    lower = (2.0, 0.0, 2.0 + thickness, 0.7)
    first = 2.0 + (thickness + askew if askew else 0.0)
    return floor(4.0, 2.0, lower, (first, 0.7 + gap, first + thickness, 2.0), resolution=resolution)


@pytest.mark.parametrize(
    ("grid", "robot", "flaws"),
    [
        (rooms(0.05, 0.5), {}, None),
        (rooms(0.1, 0.5, thickness=0.8), rig.HOLONOMIC, None),
        (rooms(0.1, 0.4, 0.3), {}, None),
        (rooms(0.05, 0.55, 0.3), rig.CLEANER, None),
        (rooms(0.1, 0.4, 0.4), {"robot.clearance": 0.08}, rig.IMPERFECT),
    ],
)
def test_a_sweep_passes_every_gap_in_which_the_clearance_can_be_kept(grid, robot, flaws):
    turned, (keep, radius) = replace(grid, origin=(3.0, -2.0, 0.7)), rig.sizes(robot)
    start = turned.to_world(grid.to_cells(START))
    robots = rig.simulation(turned, [start], rig.SWEEP, robot, flaws=flaws)
    positions = robots.run(300.0).positions
    sides = start, turned.to_world(grid.to_cells((3.5, 1.0)))
    cells = np.unique(
        np.vstack([rig.floor_cells(turned, at, keep, radius) for at in sides]), axis=0
    )
    truth = rig.in_sight(turned, cells, positions, radius).mean()
    assert truth > 0.96
    assert robots.controllers[0].status_values()["covered"] == pytest.approx(truth, abs=0.01)
    assert rig.wall_gaps(turned, positions).min() > keep - (0.03 if flaws else 0.004)


def test_a_gap_that_is_a_millimetre_too_narrow_is_not_entered():
    robots = rig.simulation(rooms(0.05, 0.5), [START], rig.SWEEP, {"robot.clearance": 0.0505})
    assert robots.run(100.0).positions[:, 0, 0].max() < 2.0
    assert robots.controllers[0].status_values()["unreachable_area"] > 3.0


@pytest.mark.parametrize("event", ["a pause", "a new map"])
def test_a_robot_goes_on_from_within_a_narrow_gap(event):
    grid = rooms(0.1, 0.4, 0.3)
    robots, parts = rig.simulation(grid, [START], rig.SWEEP), []
    while not parts or np.hypot(*(parts[-1][-1, 0] - (2.25, 0.9))) > 0.03:
        parts.append(robots.run(0.1).positions)
    if event == "a pause":
        robots.controllers[0].stop(robots.time)
        robots.run(2.0)
        robots.controllers[0].start()
    else:
        robots.controllers[0].set_map(rig.painted(grid, (3.9, 0.0, 4.0, 0.1)))
    positions = np.concatenate([*parts, robots.run(100.0).positions])
    assert robots.controllers[0].state == "succeeded"
    assert rig.in_sight(grid, rig.floor_cells(grid, (3.5, 1.0)), positions, 0.5).mean() > 0.96
    assert rig.wall_gaps(grid, positions).min() > 0.24


def test_a_sweep_goes_to_the_tips_of_slim_wedges():
    grid = floor(2.4, 3.2, resolution=0.025)
    centres = grid.to_world(np.moveaxis(np.indices(grid.values.shape), 0, -1))
    for y in (0.0, 1.07, 2.13, 3.2):
        grid.values[np.linalg.norm(centres - (1.4, y), axis=-1) < 0.16] = 100
    robots = rig.simulation(grid, [(0.6, 0.6)], rig.SWEEP, rig.CLEANER, {"robot.clearance": 0.08})
    positions = robots.run(300.0).positions
    cells = rig.floor_cells(grid, (0.6, 0.6), 0.38, 0.3)
    assert rig.in_sight(grid, cells, positions, 0.3).mean() > 0.96
    assert rig.wall_gaps(grid, positions).min() > 0.376


@pytest.mark.parametrize("door", [0.5, 0.55])
def test_cover_spends_its_time_on_both_sides_of_a_narrow_gap(door):
    target = gaussians([0.5, 0.5], [[1.0, 1.0], [3.1, 1.0]], [[0.09, 0.0, 0.0, 0.09]] * 2)
    grid = rooms(0.05, door)
    paths = rig.simulation(grid, [START], target).run(240.0)
    assert (paths.positions[:, 0, 0] > 2.05).mean() == pytest.approx(0.5, abs=0.12)
    assert rig.wall_gaps(grid, paths.positions).min() > 0.245


def test_cover_patrols_an_aisle_that_only_just_fits():
    grid = floor(4.0, 0.55)
    paths = rig.simulation(grid, [(0.5, 0.275)]).run(60.0)
    assert (
        rig.in_sight(grid, rig.floor_cells(grid, (0.5, 0.275)), paths.positions, 0.5).mean() > 0.97
    )
    assert longest_standstill(paths) < 10.0
    assert rig.wall_gaps(grid, paths.positions).min() > 0.245
