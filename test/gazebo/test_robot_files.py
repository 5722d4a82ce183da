"""The ready parameter files load, and stay within what docs/robots.md says of each robot."""

import math

import pytest
import yaml
from nav_msgs.msg import Odometry
from scene_files import RESOURCES, ROOMS, ROOT

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.teach.parameters.recorder import RecorderParameters
from mixprim_ros.util.parameters.yaml_file import load_parameters
from support.ros import Ros

ROBOTS = ROOT / "config" / "robots"


@pytest.mark.parametrize(
    ("name", "radius", "speed", "turn_rate", "acceleration"),
    [
        ("turtlebot3", 0.124, 0.22, 2.5, 2.5),
        ("turtlebot3_explore", 0.124, 0.22, 2.5, 2.5),
        ("turtlebot4", 0.171, 0.26, 1.0, 0.9),
    ],
)
def test_a_turtlebot_is_asked_no_more_than_its_chain_passes(
    name, radius, speed, turn_rate, acceleration
):
    given = load_parameters(ROBOTS / f"{name}.yaml", ControllerParameters, "ergodic_controller")
    assert not given.start_on_activate
    assert (given.command.type, given.pose.source) == ("twist_stamped", "tf")
    assert given.robot.radius >= radius
    assert given.robot.max_speed <= speed
    assert given.robot.max_angular_speed <= turn_rate
    assert given.robot.max_acceleration <= acceleration
    assert given.robot.max_angular_acceleration <= 3.2


def test_slam_toolbox_gets_no_zeros_and_closes_no_loop_across_a_room():
    """The tests that run slam_toolbox fail without either setting, but need it installed."""
    file = yaml.safe_load((ROBOTS / "turtlebot3_explore.yaml").read_text())
    slam = file["/**/slam_toolbox"]["ros__parameters"]
    chain = file["/**/scan_to_scan_filter_chain"]["ros__parameters"]["filter1"]
    assert slam["scan_topic"] == "scan_filtered"
    assert chain["params"]["use_message_range_limits"]
    assert chain["params"]["lower_replacement_value"] == math.inf
    narrowest = (ROOMS[:, 2:] - ROOMS[:, :2]).min()
    assert slam["loop_search_space_dimension"] < narrowest


def test_the_arm_waits_for_a_start_and_keeps_to_its_limits():
    given = load_parameters(ROBOTS / "ur5e.yaml", PublisherParameters, "trajectory_publisher")
    assert not given.start_on_activate
    assert given.controller.interface == "action"
    assert max(given.limits.velocity) <= math.pi
    assert max(given.limits.acceleration) <= 5.0
    recorder = load_parameters(ROBOTS / "ur5e.yaml", RecorderParameters, "demonstration_recorder")
    assert len(set(recorder.joints)) == 6


@pytest.mark.parametrize(
    ("name", "base"),
    [
        ("turtlebot3", "base_footprint"),
        pytest.param("turtlebot3_explore", "base_footprint", marks=pytest.mark.slow),
        ("turtlebot4", "base_link"),
    ],
)
def test_a_turtlebot_file_drives_on_tf_a_map_and_a_scan(name, base):
    pytest.importorskip("tf2_msgs", reason="tf2_msgs is neither installed nor built")
    robot = {
        "model": "differential",
        "global_frame": "map",
        "robot_base_frame": base,
        "start": [1.0, 1.0],
        "map": str(RESOURCES / "maps" / "rooms.yaml"),
        "command.type": "twist_stamped",
        "slam": name.endswith("explore"),
    }
    with Ros() as ros:
        poses = ros.record(Odometry, "odom")
        ros.start("kinematic_simulator", robot)
        ros.start("ergodic_controller", files=[ROBOTS / f"{name}.yaml"])
        ros.wait_for(lambda: poses and ros.state("ergodic_controller") == "active")
        assert ros.trigger("ergodic_controller/start").success
        ros.wait_for(lambda: math.hypot((at := poses[-1].pose.pose.position).x - 1, at.y - 1) > 0.1)
