"""`job: explore` under the real slam_toolbox, on the shipped file for a TurtleBot 3."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus

from benchmarks.map_rig import wall_gaps
from mixprim_ros.maps.map_file import read_map
from mixprim_ros.nodes.common.qos import LATCHED
from support.drifting_base import DriftingBase
from support.ros import ROOT
from support.slam_toolbox import TURTLEBOT, start_slam, values_at

pytestmark = pytest.mark.slow

NODE = "ergodic_controller"
PACE = 6.0  # times real time


def test_a_turtlebot_maps_a_flat_although_its_odometry_drifts_and_comes_home(ros, tmp_path):
    flat, settings = read_map(ROOT / "resource/maps/flat.yaml", print), {"use_sim_time": True}
    ros.start(NODE, settings, files=[TURTLEBOT])
    maps = start_slam(ros, tmp_path, PACE)
    statuses = ros.record(DiagnosticStatus, f"{NODE}/status", LATCHED)
    base = DriftingBase(ros, flat, (1.0, 1.0, 0.3), [NODE, "slam_toolbox"], PACE)
    ros.wait_for(lambda: statuses and ros.state(NODE) == "active")
    assert ros.trigger(f"{NODE}/start").success
    base.run_until(lambda: statuses[-1].message.startswith(("succeeded", "aborted")), 500.0)

    status, path = {each.key: each.value for each in statuses[-1].values}, np.array(base.path)
    floor = flat.to_world(np.argwhere(flat.values == 0))
    assert (status["state"], status["code"]) == ("succeeded", "explored")
    assert (values_at(maps[-1], base.from_start(floor)) >= 0).mean() > 0.98
    assert float(status["known_area"]) == pytest.approx(len(floor) * flat.resolution**2, rel=0.1)
    assert wall_gaps(flat, path).min() > 0.13
    assert math.dist(path[-1], path[0]) < 0.25
    assert math.dist(path[-1], base.counted[-1]) > 0.5
