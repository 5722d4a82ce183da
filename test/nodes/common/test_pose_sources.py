"""Poses as robots give them."""

import math

import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Path
from rclpy.qos import qos_profile_sensor_data

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose, yaw_quaternion
from mixprim_ros.nodes.common.conversions import fill_pose
from mixprim_ros.nodes.common.qos import LATCHED
from mixprim_ros.robot.dead_reckoning import DeadReckoning
from support.coverage import ROOM
from support.played_robot import PlayedRobot

NODE = "ergodic_controller"
# The frame odom lies at (14, 10) in the frame map, turned by a quarter: the room is the same.
IN_MAP = ROOM | {
    "use_sim_time": True,
    "global_frame": "map",
    "domain.lower": [10.0, 10.0],
    "domain.upper": [14.0, 14.0],
}


def in_map(x, y):
    return (14.0 - y, 10.0 + x, 0.0)


def expect_it_to_cover_the_room_in_the_map(ros, robot):
    paths = ros.record(Path, f"{NODE}/path")
    robot.wait_until_it_moves()
    robot.run_for(10.0)
    robot.paused = True
    paths.clear()
    ros.wait_for(lambda: len(paths) > 1)
    robot.paused = False
    last = paths[-1].poses[-1].pose.position
    assert paths[-1].header.frame_id == "map"
    assert math.dist((last.x, last.y, 0.0), in_map(robot.x, robot.y)) < 0.15
    assert all(0.0 <= x <= 4.0 and 0.0 <= y <= 4.0 for _, x, y in robot.path)


@pytest.mark.parametrize(
    ("source", "kind"), [("pose", PoseStamped), ("pose_with_covariance", PoseWithCovarianceStamped)]
)
def test_a_stream_of_poses_serves_without_odometry_or_stamps(ros, source, kind):
    robot, poses = (
        PlayedRobot(ros),
        ros.node.create_publisher(kind, "pose", qos_profile_sensor_data),
    )

    def report(odometry):
        message = kind(pose=odometry.pose.pose if kind is PoseStamped else odometry.pose)
        message.header.frame_id = "/world"
        poses.publish(message)

    robot.report = report
    ros.start(NODE, ROOM | {"pose.source": source})
    robot.wait_until_it_moves()
    ros.wait_for(lambda: ros.details(NODE).get("frame") == "world")


def test_one_old_latched_fix_is_carried_forward_by_odometry(ros):
    robot, fix = PlayedRobot(ros, (1.0, 0.5, 0.0), simulated=True), PoseWithCovarianceStamped()
    fix.header.frame_id, fix.header.stamp.sec = "map", 1
    fill_pose(fix.pose.pose, Pose(1.0, in_map(1.0, 0.5), yaw_quaternion(math.pi / 2)))
    ros.publisher(PoseWithCovarianceStamped, "pose", LATCHED, heard=False).publish(fix)
    ros.start(NODE, IN_MAP | {"pose.source": "pose_with_covariance", "robot.max_speed": 0.4})
    expect_it_to_cover_the_room_in_the_map(ros, robot)


def test_a_late_fix_meets_the_odometry_of_its_time_and_does_not_serve_for_ever():
    localisation = DeadReckoning(timeout=0.5)
    for second in range(3):
        assert localisation.add_odometry(Pose(second, (second, 0.0, 0.0))) is None
    assert (
        localisation.add_fix(Pose(1.0, (5.0, 5.0, 0.0), yaw_quaternion(math.pi / 2)), 2.0) is None
    )
    for second in range(3, 8):
        pose = localisation.add_odometry(Pose(second, (second, 0.0, 0.0)))
        assert pose.position == pytest.approx((5.0, 4.0 + second, 0.0))
    with pytest.raises(InputError, match="silent"):
        localisation.add_odometry(Pose(9.0, (9.0, 0.0, 0.0)))


@pytest.mark.parametrize("source", ["tf", "odometry"])
def test_tf_gives_or_transforms_the_pose_also_after_the_clock_jumps_back(ros, source):
    pytest.importorskip("tf2_msgs", reason="tf2_msgs is neither installed nor built")
    from tf2_msgs.msg import TFMessage

    robot, tf = PlayedRobot(ros, simulated=True), ros.publisher(TFMessage, "/tf", 100, heard=False)

    def transform(stamp, parent, child, x, y, yaw):
        message = TransformStamped(child_frame_id=child)
        message.header.stamp, message.header.frame_id = stamp, parent
        at, q = message.transform.translation, message.transform.rotation
        at.x, at.y, (q.w, q.x, q.y, q.z) = x, y, yaw_quaternion(yaw)
        return message

    def broadcast(odometry):
        stamp = odometry.header.stamp
        drift = transform(stamp, "map", "odom", 14.0, 10.0, math.pi / 2)
        motion = transform(stamp, "odom", "base_link", robot.x, robot.y, robot.yaw)
        tf.publish(TFMessage(transforms=[drift, motion]))

    ros.start(NODE, IN_MAP | {"pose.source": source})
    ros.wait_until_it_says(NODE, "there is no transform")
    robot.observe = broadcast
    expect_it_to_cover_the_room_in_the_map(ros, robot)
    robot.time -= 60.0
    robot.wait_until_it_stops()
    robot.wait_until_it_moves()
    robot.observe = lambda _: None
    robot.wait_until_it_stops()
    ros.wait_until_it_says(NODE, "stale")
