"""The follower on the simulated robot, and as a process against faults of its reference."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TwistStamped

from mixprim_ros.geometry.pose import STOP, Pose
from mixprim_ros.teach.parameters.follower import FollowerParameters
from mixprim_ros.teach.tracking.follower import Follower
from mixprim_ros.util.parameters.parsing import parse
from support.following import BASE, BODY, follow, recorded_model, rms
from support.playable import arc, model_of, request_of, tilt
from support.played_robot import PlayedRobot

FLAWS = {"pose_rate": 10.0, "pose_latency": 0.1, "pose_noise": 0.02, "velocity_lag": 0.2}


def test_a_differential_robot_follows_a_recorded_letter(shared_data):
    plan = request_of(recorded_model(shared_data / "demos" / "letter_e", 60.0, size=3.0)).plan()
    assert rms(follow(plan, BASE, yaw=-1.6)[0]) < 0.03


def test_a_free_body_follows_a_recorded_pour(shared_data):
    plan = request_of(recorded_model(shared_data / "demos" / "pour", 10.0)).plan()
    distances, angles, _ = follow(plan, BODY)
    assert rms(distances) < 0.005
    assert rms(angles) < math.radians(2.0)


@pytest.mark.parametrize("frame", ["body", "world"])
def test_a_free_body_follows_a_full_pose(frame):
    distances, angles, _ = follow(
        request_of(model_of(tilt)).plan(), BODY | {"command.frame": frame}
    )
    assert rms(distances) < 0.005
    assert rms(angles) < math.radians(1.0)


@pytest.mark.parametrize("model", ["differential", "holonomic"])
def test_a_poor_robot_finds_the_reference_from_afar_within_its_limits(model):
    plan = request_of(model_of(arc), {"duration": 15.0}).plan()
    settings = BASE | {"robot.model": model}
    distances, _, commands = follow(plan, settings, yaw=2.0, offset=(1.0, -0.5, 0.0), **FLAWS)
    assert rms(distances[400:]) < 0.04
    assert (np.linalg.norm(commands, axis=2).max(axis=0) <= [0.5, 1.5]).all()
    changes = np.linalg.norm(np.diff(commands, axis=0), axis=2).max(axis=0)
    assert (changes <= np.array([0.5, 3.0]) / 50.0).all()
    assert model == "holonomic" or not commands[:, 0, 1:].any()


@pytest.mark.parametrize(
    ("settings", "reference", "expected"),
    [
        ({}, Pose(1.0, (0.0, 0.0, 0.0)), STOP),  # a planar one leaves the height alone
        ({"tracking.orientation": False}, Pose(1.0, (0.0, 0.0, 0.3), (0, 1, 0, 0)), STOP),
        ({"tracking.max_error": 0.5}, Pose(1.0, (0.6, 0.0, 0.3)), None),
    ],
)
def test_what_is_not_to_be_followed_moves_nothing(settings, reference, expected):
    follower = Follower(parse(FollowerParameters, BODY | settings))
    follower.poses.add(Pose(1.0, (0.0, 0.0, 0.3)), 1.0)
    follower.references.add(reference, 1.0)
    follower.add_twist(STOP, 1.0, 1.0)
    assert follower.step(1.0) == expected


def test_a_clock_that_jumps_back_stops_the_robot_until_new_poses_have_settled():
    follower = Follower(parse(FollowerParameters, BODY))

    def hear(now):
        follower.poses.add(Pose(now, (0.0, 0.0, 0.0)), now)
        follower.references.add(Pose(now, (0.1, 0.0, 0.0)), now)
        follower.add_twist(STOP, now, now)
        return follower.step(now)

    assert hear(100.0) is not None
    assert follower.step(99.9) is None  # the old messages would still look fresh
    assert [hear(50.0 + 0.2 * step) is None for step in range(4)] == [True, True, True, False]


def test_a_fault_of_the_reference_stops_the_robot_until_it_ends(ros):
    robot = PlayedRobot(ros, simulated=True)
    poses = ros.publisher(PoseStamped, "reference/pose", heard=False)
    twists = ros.publisher(TwistStamped, "reference/twist", heard=False)
    faults = {
        "reference/pose: the pose is stale": lambda pose, _: setattr(pose.header.stamp, "sec", 1),
        "reference/twist is missing": lambda _, twist: setattr(twist.header.stamp, "sec", 1),
        "pose is not finite": lambda pose, _: setattr(pose.pose.position, "x", math.nan),
        "twist that is not finite": lambda _, twist: setattr(twist.twist.linear, "y", math.inf),
        "quaternion": lambda pose, _: setattr(pose.pose.orientation, "w", 0.0),
        "not in the robot's frame": lambda pose, _: setattr(pose.header, "frame_id", "moon"),
    }
    active = []

    def lead_on(odometry):
        pose, twist = PoseStamped(), TwistStamped()
        for stamp in (pose.header.stamp, twist.header.stamp):
            stamp.sec, stamp.nanosec = odometry.header.stamp.sec, odometry.header.stamp.nanosec
        pose.pose.position.x, pose.pose.position.y, twist.twist.linear.x = robot.x, robot.y, 0.05
        for fault in active:
            fault(pose, twist)
        for publisher, message in ((poses, pose), (twists, twist)):
            if message.header.stamp.sec > 1:
                publisher.publish(message)

    robot.observe = lead_on
    ros.start("trajectory_follower", BASE | {"use_sim_time": True})
    for words, fault in faults.items():
        robot.wait_until_it_moves()
        active.append(fault)
        robot.wait_until_it_stops()
        ros.wait_until_it_says("trajectory_follower", words)
        active.clear()
    robot.wait_until_it_moves()
