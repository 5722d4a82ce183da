"""Each teaching launch file, under launch_pytest."""

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from mixprim_ros.nodes.common.qos import LATCHED
from support.launching import describe, launch_pytest
from support.playable import JOINTS, hook
from support.played_arm import PUBLISHER
from support.played_robot import PlayedRobot


@pytest.fixture
def exits():
    return []


@launch_pytest.fixture
def teach(ros, exits, model_file):
    return describe("teach.launch.py", exits, namespace=ros.namespace, model=model_file(hook))


@launch_pytest.fixture
def teach_arm(ros, exits, model_file):
    return describe("teach_arm.launch.py", exits, namespace=ros.namespace, model=model_file())


@launch_pytest.fixture
def teach_sim(ros, exits):
    topics = {"cmd_vel_topic": "wheels/command", "odom_topic": "wheels/odom"}
    return describe("teach_sim.launch.py", exits, namespace=ros.namespace, **topics)


@launch_pytest.fixture
def teach_arm_sim(ros, exits, model_file):
    return describe("teach_arm_sim.launch.py", exits, namespace=ros.namespace, model=model_file())


@pytest.mark.launch(fixture=teach_arm_sim)
def test_the_simulated_arm_plays_a_model(ros, exits):
    joints = ros.record(JointState, "joint_states")
    ros.wait_for(lambda: ros.trigger(f"{PUBLISHER}/start").success)
    ros.wait_for(lambda: joints and joints[-1].position[2] > 0.1)
    assert not ros.trigger("demonstration_recorder/stop").success
    yield
    assert exits == [0, 0, 0]


@pytest.mark.launch(fixture=teach)
def test_a_base_waits_for_the_start(ros, exits):
    robot = PlayedRobot(ros, (0.5, 0.0, 0.0))
    statuses = ros.record(DiagnosticStatus, f"{PUBLISHER}/status", LATCHED)
    ros.wait_for(lambda: statuses and robot.commands)
    assert statuses[-1].message.startswith("idle")
    assert not robot.moving
    assert not ros.trigger("demonstration_recorder/stop").success
    ros.wait_for(lambda: ros.trigger(f"{PUBLISHER}/start").success)
    robot.wait_until_it_moves()
    yield
    assert exits == [0, 0, 0]


@pytest.mark.launch(fixture=teach_arm)
def test_an_arm_gets_a_plan_and_no_follower(ros, exits):
    plans = ros.record(JointTrajectory, f"{PUBLISHER}/trajectory", LATCHED)
    assert ros.wait_for(lambda: plans)[0].joint_names == list(JOINTS)
    assert "joint_states" in ros.trigger(f"{PUBLISHER}/start").message
    assert not ros.trigger("demonstration_recorder/stop").success
    yield
    assert exits == [0, 0]


@pytest.mark.launch(fixture=teach_sim)
def test_the_simulated_robot_drives_the_example_on_other_topics(ros, exits):
    poses = ros.record(Odometry, "wheels/odom", 5)
    commands = ros.record(Twist, "wheels/command")
    ros.wait_for(lambda: commands and poses and poses[-1].pose.pose.position.x > 0.1)
    assert not ros.trigger("demonstration_recorder/stop").success
    yield
    assert exits == [0] * 4
