"""Bags for tests, written with rosbags and none of this package's code."""

import functools

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

WALL = 1_750_000_000.0
KINDS = ("mcap", "mcap-storage", "mcap-message", "mcap-file", "db3", "db3-message", "db3-file")
KINDS += ("ros1", "ros1-bz2", "ros1-lz4")


class Messages:
    """Builds the messages of ROS 1 or ROS 2."""

    def __init__(self, ros1=False):
        self.ros1, self.store = ros1, _store(ros1)

    def new(self, name, *fields):
        return self.store.types[name.replace("/", "/msg/")](*fields)

    def header(self, stamp, frame=""):
        time = self.new("builtin_interfaces/Time", *divmod(round(stamp * 1e9), 10**9))
        return self.new("std_msgs/Header", *[0] * self.ros1, time, frame)

    def turn(self, yaw):
        return self.new("geometry_msgs/Quaternion", 0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2))

    def pose(self, x, y, yaw=0.0, z=0.0):
        return self.new(
            "geometry_msgs/Pose", self.new("geometry_msgs/Point", x, y, z), self.turn(yaw)
        )

    def pose_stamped(self, stamp, *pose, frame="odom"):
        return self.new("geometry_msgs/PoseStamped", self.header(stamp, frame), self.pose(*pose))

    def twist(self, vx=0.0, vy=0.0, wz=0.0):
        parts = (self.new("geometry_msgs/Vector3", *v) for v in ((vx, vy, 0.0), (0.0, 0.0, wz)))
        return self.new("geometry_msgs/Twist", *parts)

    def odometry(self, stamp, *pose, frame="odom"):
        return self.new(
            "nav_msgs/Odometry",
            self.header(stamp, frame),
            "base_link",
            self.new("geometry_msgs/PoseWithCovariance", self.pose(*pose), np.zeros(36)),
            self.new("geometry_msgs/TwistWithCovariance", self.twist(), np.zeros(36)),
        )

    def joints(self, stamp, **positions):
        values, none = np.array([*positions.values()], dtype=float), np.zeros(0)
        return self.new(
            "sensor_msgs/JointState", self.header(stamp), [*positions], values, none, none
        )

    def tf(self, stamp, parent, child, x, y, yaw=0.0):
        shift = self.new("geometry_msgs/Vector3", x, y, 0.0)
        transform = self.new("geometry_msgs/Transform", shift, self.turn(yaw))
        stamped = self.new(
            "geometry_msgs/TransformStamped", self.header(stamp, parent), child, transform
        )
        return self.new("tf2_msgs/TFMessage", [stamped])

    def image(self, stamp, data):
        return self.new("sensor_msgs/CompressedImage", self.header(stamp), "jpeg", data)


def write(path, entries, kind="mcap"):
    """Write (seconds, topic, message) entries as one of `KINDS`, and return the bag's path."""
    container, _, packing = kind.partition("-")
    store = _store(container == "ros1")
    if container == "ros1":
        path, serialize = path.with_suffix(".bag"), store.serialize_ros1
        writer = rosbag1.Writer(path)
        if packing:
            writer.set_compression(writer.CompressionFormat[packing.upper()])
    else:
        plugin = rosbag2.StoragePlugin["MCAP" if container == "mcap" else "SQLITE3"]
        writer, serialize = (
            rosbag2.Writer(path, version=9, storage_plugin=plugin),
            store.serialize_cdr,
        )
        if packing:
            writer.set_compression(
                rosbag2.CompressionMode[packing.upper()], rosbag2.CompressionFormat.ZSTD
            )
    connections = {}
    with writer:
        for seconds, topic, message in entries:
            name = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, name, typestore=store)
            writer.write(connections[topic], round(seconds * 1e9), serialize(message, name))
    return path


def circle_bag(path):
    """Write 12 s on a circle, stamped in simulated time, with commands that must stay in it."""
    messages, entries = Messages(), []
    climb = messages.twist()
    climb.linear.z = 9.0
    for t in np.arange(240) / 20:
        pose = messages.odometry(900 + t, 3 + np.cos(t / 2), np.sin(t / 2))
        entries += [(WALL + t, "/odom", pose), (WALL + t, "/cmd_vel", climb)]
    return write(path, entries)


def storage_file(bag):
    """Return the one storage file of a bag."""
    return bag if bag.is_file() else next(p for p in bag.iterdir() if p.name != "metadata.yaml")


@functools.cache
def _store(ros1):
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    store.register(get_types_from_msg("int32 mood", "custom/msg/Feeling"))
    if "tf2_msgs/msg/TFMessage" not in store.types:
        fields = "geometry_msgs/TransformStamped[] transforms"
        store.register(get_types_from_msg(fields, "tf2_msgs/msg/TFMessage"))
    return store
