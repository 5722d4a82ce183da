"""`record:=true` with the real `ros2 bag`, and `analyze` and the replay on what it wrote."""

import json
import math
import os
import signal

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid, Odometry
from std_msgs.msg import Float64

from mixprim_ros.cli.main import main
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.nodes.common.conversions import to_grid_message
from mixprim_ros.nodes.common.qos import LATCHED
from mixprim_ros.recordings.bags.bag import open_bag
from support.launching import children, left_running, ros2_launch
from support.ros import ROOT

pytest.importorskip("ros2bag", reason="ros2bag needs a ROS 2 install")
pytestmark = pytest.mark.slow

NODE = "ergodic_controller"
TURTLEBOT = ROOT / "config/robots/turtlebot4.yaml"


def test_a_namespaced_turtlebot_is_recorded_analysed_and_replayed(ros, tmp_path):
    robot = {
        "model": "differential",
        "global_frame": "map",
        "start": [1.0, 1.0],
        "map": str(ROOT / "resource/maps/flat.yaml"),
        "command.type": "twist_stamped",
    }
    own_tf = ["-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]
    ros.start("kinematic_simulator", robot, arguments=own_tf)
    mask = to_grid_message(Grid(np.full((10, 10), 100, np.int8), 0.05, (2, 2, 0), "map"), "map", 0)
    ros.publisher(OccupancyGrid, "keepout_filter_mask", LATCHED, heard=False).publish(mask)
    poses, metrics = ros.record(Odometry, "odom"), ros.record(Float64, f"{NODE}/metric")
    given = {"params_file": TURTLEBOT, "tf_topic": "tf", "record": "true"}
    launch = ros2_launch(ros, "cover.launch.py", tmp_path, **given)
    names = ["tf", "odom", "cmd_vel", "map", "scan", "keepout_filter_mask", f"{NODE}/metric"]
    topics = {f"{ros.namespace}/{name}" for name in names}
    ros.wait_for(lambda: all(f"Subscribed to topic '{topic}'" in launch.output for topic in topics))
    ros.wait_for(lambda: poses and ros.state(NODE) == "active")
    assert ros.trigger(f"{NODE}/start").success
    ros.wait_for(lambda: math.hypot((at := poses[-1].pose.pose.position).x - 1, at.y - 1) > 0.6)
    assert ros.trigger(f"{NODE}/stop").success
    heard = len(metrics)
    ros.wait_for(lambda: len(metrics) > heard + 2)
    assert launch.stop() == 0

    (bag,) = tmp_path.glob("rosbag2_*")
    with open_bag(bag, print) as opened:
        assert topics <= {topic.name for topic in opened.topics.values() if topic.messages}
    report = tmp_path / "report.json"
    assert main(["analyze", str(bag), "--params", str(TURTLEBOT), "--json", str(report)]) == 0
    result = json.loads(report.read_text())
    assert result["ergodic_metric"] == pytest.approx(metrics[-1].data, rel=0.05)

    replayed = ros.record(Float64, f"replay/{NODE}/metric")
    masks = ros.record(OccupancyGrid, "replay/keepout_filter_mask", LATCHED)
    replay = ros2_launch(ros, "replay.launch.py", bag=bag, params_file=TURTLEBOT, speed=2)
    ros.wait_for(lambda: "has ended" in replay.output and masks, timeout=60.0)
    assert len({metric.data for metric in replayed}) > 1
    assert masks[0].data == mask.data
    assert replay.stop() == 0


def test_a_recorder_that_dies_fails_the_launch(ros, tmp_path):
    launch = ros2_launch(ros, "cover_sim.launch.py", tmp_path, record="true")
    ros.wait_for(lambda: "Subscribed to topic" in launch.output)
    os.kill(dict(children(launch))["recorder"], signal.SIGKILL)
    assert launch.wait() == 1
    assert "recorder-1 failed" in launch.output
    assert left_running(launch) == []
