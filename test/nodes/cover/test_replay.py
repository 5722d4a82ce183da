"""The real controller against bags: one that is played to it, and one that is recorded from it."""

import json
import time

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

from mixprim_ros.cli.main import main
from mixprim_ros.nodes.common.conversions import to_stamp
from support import bags
from support.bags import Messages, circle_bag
from support.ros import PATIENT, ROOT, Ros

PERIOD = 0.05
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


@pytest.mark.slow
def test_the_player_drives_the_controller_as_plain_processes(tmp_path):
    bag = circle_bag(tmp_path / "bag")
    with Ros() as ros:
        clock = ["-r", f"/clock:={ros.namespace}/clock"]
        metrics = ros.record(Float64, "ergodic_controller/metric")
        pictures = ros.record(OccupancyGrid, "ergodic_controller/coverage")
        commands = ros.record(Twist, "cmd_vel")
        given = {"bag": str(bag), "params_file": str(CONFIG), "speed": 3}
        player = ros.start("bag_player", given, files=[CONFIG], arguments=clock)
        settings = PATIENT | {"use_sim_time": True}
        ros.start("ergodic_controller", settings, files=[CONFIG], arguments=clock)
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


class RecordedRobot:
    """A point that owns the clock, waits for each command, and keeps what it hears."""

    def __init__(self, ros):
        self.entries, self._ros, self._messages = [], ros, Messages()
        self._now, self._position = 1.0, np.zeros(2)
        self._commands = ros.record(Twist, "cmd_vel")
        self.metrics = ros.record(Float64, "ergodic_controller/metric")
        self._clock, self._odom = ros.publisher(Clock, "clock"), ros.publisher(Odometry, "odom")

    def step(self, commanded):
        self._now += PERIOD
        heard, reported = len(self._commands), len(self.metrics)
        self._clock.publish(Clock(clock=to_stamp(self._now)))
        deadline = time.monotonic() + (0.2 if commanded else 0.02)
        self._ros.wait_for(lambda: len(self._commands) > heard or time.monotonic() > deadline)
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = to_stamp(self._now), "odom"
        message.pose.pose.position.x, message.pose.pose.position.y = self._position
        self._odom.publish(message)
        for command in self._commands[heard:]:
            self._keep("/cmd_vel", self._messages.twist(command.linear.x, command.linear.y))
        self._keep("/odom", self._messages.odometry(self._now, *self._position), later=1e-4)
        for metric in self.metrics[reported:]:
            self._keep("/metric", self._messages.new("std_msgs/Float64", metric.data), later=2e-4)
        for command in self._commands[-1:]:
            self._position += PERIOD * np.array([command.linear.x, command.linear.y])

    def _keep(self, topic, message, later=0.0):
        self.entries.append((self._now + later, topic, message))


def test_a_recorded_run_gives_the_metric_that_the_node_published(tmp_path):
    (params := tmp_path / "room.yaml").write_text(ROOM)
    with Ros() as ros:
        given = {"start_on_activate": False, "use_sim_time": True, "rate": 1 / PERIOD}
        clock = ["-r", f"/clock:={ros.namespace}/clock"]
        ros.start("ergodic_controller", given | PATIENT, files=[params], arguments=clock)
        robot = RecordedRobot(ros)
        for service, steps in (
            ("stop", 20),
            ("start", 300),
            ("stop", 40),
            ("start", 300),
            ("stop", 20),
        ):
            assert ros.trigger(f"ergodic_controller/{service}").success
            for _ in range(steps):
                robot.step(commanded=service == "start")
        count = len(robot.metrics)
        while len(robot.metrics) < count + 2:
            robot.step(commanded=False)
    result = analyze(tmp_path, bags.write(tmp_path / "bag", robot.entries), params)
    assert result["running_time"] < result["duration"] - 3.0
    assert result["ergodic_metric"] == pytest.approx(robot.metrics[-1].data, rel=0.01)
