"""The launch files of `pose_search`, under launch_pytest."""

import math

import pytest
from nav_msgs.msg import Odometry

from mixprim_ros.nodes.common.conversions import read_pose
from support.launching import describe, launch_pytest

NODE = "pose_search"


@pytest.fixture
def exits():
    return []


@launch_pytest.fixture
def on_a_robot(ros, exits):
    topics = {"wrench_topic": "wrist/wrench"}
    return describe("pose_search.launch.py", exits, namespace=ros.namespace, **topics)


@launch_pytest.fixture
def simulated(ros, exits):
    return describe("pose_search_sim.launch.py", exits, namespace=ros.namespace)


@pytest.mark.launch(fixture=on_a_robot)
def test_on_a_robot_it_listens_to_the_given_force_sensor(ros, exits):
    ros.wait_for(lambda: ros.node.count_subscribers("wrist/wrench") == 1)
    assert not ros.trigger(f"{NODE}/found").success  # no search is under way
    yield
    assert exits == [0]


@pytest.mark.launch(fixture=simulated)
def test_the_simulated_tool_searches_near_its_start_until_it_is_told_to_end(ros, exits):
    poses = ros.record(Odometry, "odom", 5)

    def distance():
        return math.dist(read_pose(poses[-1].pose.pose, 0.0).position, (0.4, 0.0, 0.2))

    ros.wait_for(lambda: poses and distance() > 0.002)
    assert ros.trigger(f"{NODE}/found").success
    assert distance() < 0.03
    yield
    assert exits == [0, 0]
