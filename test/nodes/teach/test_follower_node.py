"""`trajectory_follower` as a real process."""

import math

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistStamped

from support.following import BASE
from support.played_robot import PlayedRobot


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
        assert ros.details("trajectory_follower")["code"] == "no_reference"
        active.clear()
    robot.wait_until_it_moves()


def test_it_corrects_gently_along_the_direction_in_which_the_demonstrations_differ(ros):
    robot = PlayedRobot(ros, simulated=True)
    poses = ros.publisher(PoseStamped, "reference/pose", heard=False)
    twists = ros.publisher(TwistStamped, "reference/twist", heard=False)
    bands = ros.publisher(PoseWithCovarianceStamped, "reference/pose_with_covariance", heard=False)

    def lead_on(odometry):
        pose, twist = PoseStamped(header=odometry.header), TwistStamped(header=odometry.header)
        pose.pose.position.x, pose.pose.position.y = robot.x + 0.05, robot.y + 0.05
        twist.twist.linear.x = 0.01
        band = PoseWithCovarianceStamped(header=odometry.header)
        band.pose.covariance[0], band.pose.covariance[7] = 0.005**2, 0.04**2
        for publisher, message in ((poses, pose), (twists, twist), (bands, band)):
            publisher.publish(message)

    def settled():
        sent = robot.commands[-1].twist.linear
        return abs(sent.x - 0.11) < 0.01 and abs(sent.y - 0.025) < 0.003

    robot.observe = lead_on
    settings = {"robot.model": "holonomic", "tracking.firm_spread": 0.01, "use_sim_time": True}
    ros.start("trajectory_follower", BASE | settings)
    robot.wait_until_it_moves()
    ros.wait_for(settled)
