"""`job: explore` on a map that grows by slam_toolbox's rules, which leave gaps."""

import re

import numpy as np
import pytest

from benchmarks.map_rig import AGILE, simulation, wall_gaps
from mixprim_ros.errors import ParameterError
from support.keyframe_slam import KeyframeSlam
from support.maps import floor

EXPLORE = {"job": "explore", "scan.range": 2.0, "robot.radius": 0.13, "robot.clearance": 0.08}
OWN_SCANS = {"use_scan": True, "scan.clear_range": 1.0}


def explored(grid, start, *groups):
    """Return the controller at the end, and the share of the floor that the SLAM knows."""
    run = simulation(grid, [start], EXPLORE, *groups)
    slam = KeyframeSlam(run, EXPLORE["scan.range"], travel=0.2, period=1.0)
    assert wall_gaps(grid, run.run(200.0).positions).min() > 0.13
    return run.controllers[0], slam.share_known(grid.to_world(np.argwhere(grid.values == 0)))


def test_it_leaves_a_corridor_whose_first_map_is_unknown_right_ahead_and_behind():
    controller, known = explored(floor(7.0, 1.2), (3.5, 0.6))
    assert controller.reason.code == "explored"
    assert known > 0.98


def test_a_map_that_cannot_grow_is_no_success():
    controller, known = explored(floor(5.0, 5.0), (0.8, 2.5))
    assert known < 0.5
    assert (controller.state, controller.reason.code) == ("aborted", "map_stalled")


def test_its_own_scans_lead_it_across_space_that_the_slam_leaves_unknown():
    controller, known = explored(floor(5.0, 5.0), (0.8, 2.5), OWN_SCANS)
    assert controller.reason.endswith("no frontier is left")
    assert known > 0.75  # no ray with a return crosses the middle
    holes = re.search(r"the SLAM's map lacks (\S+) m²", controller.reason)
    assert float(holes[1]) == pytest.approx(25.0 * (1.0 - known), abs=0.3)


@pytest.mark.parametrize(("when", "leap"), [(3.0, 1.5), (19.0, -1.5), (3.0, 0.4)])
def test_the_outcome_tells_of_a_loop_closure_that_may_be_false(when, leap):
    """On the way out, and on the way home."""
    home = {"finish.return_home": True}
    run = simulation(floor(6.0, 1.2), [(0.6, 0.6)], EXPLORE, AGILE, home)
    x, y = run.run(when).positions[-1, 0]
    run.robots[0].position = (x + leap, y, 0.0)
    run.run(60.0)
    reason = run.controllers[0].reason
    assert reason.code == "explored"
    if abs(leap) > 1.0:
        told = re.search(r"The pose jumped by (\S+) m on the way, so check the map$", reason)
        assert float(told[1]) == pytest.approx(abs(leap), abs=0.15)
    else:
        assert reason.endswith("no frontier is left")


def test_clearing_needs_the_scan():
    with pytest.raises(ParameterError, match="needs use_scan"):
        simulation(floor(2.0, 2.0), [(1.0, 1.0)], EXPLORE, {"scan.clear_range": 1.0})


def test_it_does_not_turn_back_and_forth_before_a_frontier_that_is_slow_to_clear():
    grid = floor(7.0, 3.0, (4.0, 0.0, 4.15, 1.0), (4.0, 1.9, 4.15, 3.0), (2.0, 1.2, 2.8, 1.8))
    dithers = 0  # two U-turns within 0.8 m
    for start in ((1.0, 1.0), (5.0, 2.0), (1.0, 2.0), (3.4, 0.6)):
        run = simulation(grid, [start], {"job": "explore", "scan.range": 3.5})
        KeyframeSlam(run, 3.5, travel=0.2, period=1.0)
        places = run.run(200.0).positions[:, 0] @ [1.0, 1j]
        assert run.controllers[0].reason.code == "explored"
        driven = np.append(0.0, np.cumsum(np.abs(np.diff(places))))
        steps = np.diff(places[np.unique(driven // 0.1, return_index=True)[1]])
        back = np.flatnonzero((steps[2:] * steps[:-2].conj()).real < -0.005)
        dithers += np.count_nonzero((np.diff(back) > 2) & (np.diff(back) < 8))
    assert dithers <= 1
