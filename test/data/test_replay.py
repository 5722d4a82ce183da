"""The real controller against bags: one that is played to it, and one that is recorded from it."""

import json
import time

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from std_msgs.msg import Float64

from mixprim_ros.cli.main import main
from support import bags
from support.bags import Messages, circle_bag
from support.ros import ROOT, Ros

CONFIG = ROOT / "config" / "replay.yaml"
ROOM = """/**:
  ros__parameters:
    domain: {lower: [-1.0, -1.0], upper: [1.0, 1.0]}
    robot: {model: holonomic, max_speed: 0.5}
    command: {type: twist}
    target:
      source: gaussians
      gaussians: [spot]
      spot: {mean: [0.4, 0.3], covariance: [0.1, 0.0, 0.0, 0.05]}
"""


def analyze(tmp_path, bag, params):
    assert (
        main(["analyze", str(bag), "--params", str(params), "--json", str(tmp_path / "a.json")])
        == 0
    )
    return json.loads((tmp_path / "a.json").read_text())


def test_the_player_drives_the_controller_as_plain_processes(tmp_path):
    bag = circle_bag(tmp_path / "bag")
    with Ros() as ros:
        clock = ["-r", f"/clock:={ros.namespace}/clock"]
        metrics = ros.record(Float64, "ergodic_controller/metric")
        pictures = ros.record(OccupancyGrid, "ergodic_controller/coverage")
        commands = ros.record(Twist, "cmd_vel")
        given = {"bag": str(bag), "params_file": str(CONFIG), "speed": 3}
        player = ros.start("bag_player", given, files=[CONFIG], arguments=clock)
        ros.start("ergodic_controller", {"use_sim_time": True}, files=[CONFIG], arguments=clock)
        expected = pytest.approx(analyze(tmp_path, bag, CONFIG)["ergodic_metric"], rel=0.05)
        ros.wait_for(lambda: "has ended" in player.output and pictures and commands)
        ros.wait_for(lambda: metrics and metrics[-1].data == expected)
        assert all(command.linear.z == 0.0 for command in commands)  # the bag's own stay in it
        assert player.stop() == 0


def test_the_player_says_why_it_cannot_play(tmp_path):
    with Ros() as ros:
        player = ros.start(
            "bag_player", {"bag": str(tmp_path / "absent"), "params_file": str(CONFIG)}
        )
        assert player.wait() == 2
        assert "absent: cannot be read" in player.output


def test_a_recorded_run_gives_the_metric_that_the_node_published(tmp_path):
    (params := tmp_path / "room.yaml").write_text(ROOM)
    messages, entries, metrics = Messages(), [], []

    def on_odometry(message):
        stamp, at = message.header.stamp, message.pose.pose.position
        entries.append(
            (time.time(), "/odom", messages.odometry(stamp.sec + stamp.nanosec / 1e9, at.x, at.y))
        )

    def on_command(message):
        entries.append(
            (time.time(), "/cmd_vel", messages.twist(message.linear.x, message.linear.y))
        )

    def on_metric(message):
        metrics.append(message.data)
        entries.append(
            (
                time.time(),
                "/ergodic_controller/metric",
                messages.new("std_msgs/Float64", message.data),
            )
        )

    with Ros() as ros:
        ros.node.create_subscription(Odometry, "odom", on_odometry, 500)
        ros.node.create_subscription(Twist, "cmd_vel", on_command, 500)
        ros.node.create_subscription(Float64, "ergodic_controller/metric", on_metric, 500)
        ros.start("kinematic_simulator")
        ros.start("ergodic_controller", {"start_on_activate": False}, files=[params])
        ros.wait_for(lambda: len(entries) > 20 and ros.says("ergodic_controller"))
        for service, seconds in (("start", 3.0), ("stop", 1.5), ("start", 3.0), ("stop", 1.0)):
            assert ros.trigger(f"ergodic_controller/{service}").success
            ros.spin(seconds)
    result = analyze(tmp_path, bags.write(tmp_path / "bag", entries), params)
    print(result["ergodic_metric"] / metrics[-1] - 1, np.round(result["running_time"], 2))
    assert result["ergodic_metric"] == pytest.approx(metrics[-1], rel=0.01)
