"""Carry the topics of a `ros_gz_bridge` configuration file, for the types that the scenes use."""

import array
import importlib
from pathlib import Path

import yaml
from geometry_msgs.msg import TransformStamped

from rig.transport import message_type


def connect(node, transport, config_file):
    """Bridge the file's topics between a ROS node and Gazebo."""
    for entry in yaml.safe_load(Path(config_file).read_text()):
        _connect_topic(node, transport, **entry)


def _connect_topic(
    node, transport, ros_topic_name, gz_topic_name, ros_type_name, gz_type_name, direction
):
    package, _, name = ros_type_name.split("/")
    ros_type = getattr(importlib.import_module(f"{package}.msg"), name)
    fill = _FILLERS[ros_type_name, gz_type_name, direction]
    if direction == "GZ_TO_ROS":
        kind, publish = ros_type, node.create_publisher(ros_type, ros_topic_name, 10).publish
    else:
        kind, publish = message_type(gz_type_name), transport.advertise(gz_topic_name, gz_type_name)

    def carry(message):
        converted = kind()
        fill(converted, message)
        publish(converted)

    if direction == "GZ_TO_ROS":
        transport.subscribe(gz_topic_name, gz_type_name, carry)
    else:
        node.create_subscription(ros_type, ros_topic_name, carry, 10)


def _copy(target, source, fields):
    for field in fields:
        setattr(target, field, getattr(source, field))


def _frame(name):
    return name.replace("::", "/")


def _header(ros, gz):
    """Fill a header, and return the child's frame, which Gazebo keeps there."""
    ros.stamp.sec, ros.stamp.nanosec = gz.stamp.sec, gz.stamp.nsec
    frames = {entry.key: _frame(entry.value[0]) for entry in gz.data}
    ros.frame_id = frames.get("frame_id", "")
    return frames.get("child_frame_id", "")


def _clock(ros, gz):
    ros.clock.sec, ros.clock.nanosec = gz.sim.sec, gz.sim.nsec


def _number(gz, ros):
    gz.data = ros.data


def _twist(target, source):
    _copy(target.linear, source.linear, "xyz")
    _copy(target.angular, source.angular, "xyz")


def _pose(ros, gz):
    _copy(ros.position, gz.position, "xyz")
    _copy(ros.orientation, gz.orientation, "wxyz")


def _odometry(ros, gz):
    ros.child_frame_id = _header(ros.header, gz.header)
    _pose(ros.pose.pose, gz.pose)
    _twist(ros.twist.twist, gz.twist)


def _odometry_with_covariance(ros, gz):
    ros.child_frame_id = _header(ros.header, gz.header)
    _pose(ros.pose.pose, gz.pose_with_covariance.pose)
    _twist(ros.twist.twist, gz.twist_with_covariance.twist)


def _transforms(ros, gz):
    for pose in gz.pose:
        each = TransformStamped()
        each.child_frame_id = _header(each.header, pose.header)
        _copy(each.transform.translation, pose.position, "xyz")
        _copy(each.transform.rotation, pose.orientation, "wxyz")
        ros.transforms.append(each)


def _scan(ros, gz):
    _header(ros.header, gz.header)
    ros.header.frame_id, ros.angle_increment = _frame(gz.frame), gz.angle_step
    _copy(ros, gz, ("angle_min", "angle_max", "range_min", "range_max"))
    ros.ranges = array.array("f", gz.ranges)


def _joint_states(ros, gz):
    _header(ros.header, gz.header)
    for joint in gz.joint:
        ros.name.append(joint.name)
        ros.position.append(joint.axis1.position)
        ros.velocity.append(joint.axis1.velocity)
        ros.effort.append(joint.axis1.force)


def _trajectory(gz, ros):
    gz.header.stamp.sec, gz.header.stamp.nsec = ros.header.stamp.sec, ros.header.stamp.nanosec
    gz.joint_names.extend(ros.joint_names)
    for point in ros.points:
        time = {"sec": point.time_from_start.sec, "nsec": point.time_from_start.nanosec}
        states = ("positions", "velocities", "accelerations", "effort")
        gz.points.add(time_from_start=time, **{name: getattr(point, name) for name in states})


_FILLERS = {
    ("geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ"): _twist,
    ("nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"): _odometry,
    ("nav_msgs/msg/Odometry", "gz.msgs.OdometryWithCovariance", "GZ_TO_ROS"): (
        _odometry_with_covariance
    ),
    ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS"): _clock,
    ("sensor_msgs/msg/JointState", "gz.msgs.Model", "GZ_TO_ROS"): _joint_states,
    ("sensor_msgs/msg/LaserScan", "gz.msgs.LaserScan", "GZ_TO_ROS"): _scan,
    ("std_msgs/msg/Float64", "gz.msgs.Double", "ROS_TO_GZ"): _number,
    ("tf2_msgs/msg/TFMessage", "gz.msgs.Pose_V", "GZ_TO_ROS"): _transforms,
    ("trajectory_msgs/msg/JointTrajectory", "gz.msgs.JointTrajectory", "ROS_TO_GZ"): _trajectory,
}
