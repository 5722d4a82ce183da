import random

import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from rclpy.serialization import deserialize_message, serialize_message

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.nodes.common.conversions import fill_pose, read_pose, seconds, to_stamp
from mixprim_ros.nodes.cover.path_cdr import pack_path, unpack_pose

POSE = Pose(1700000000.25, (1.0, -2.0, 3.0), (0.1, 0.2, 0.3, 0.4))
FRAMES = ["x" * length for length in range(10)] + ["büro"]


def serialised(kind, frame, child=""):
    message = kind(child_frame_id=child) if kind is Odometry else kind()
    message.header.stamp, message.header.frame_id = to_stamp(POSE.stamp), frame
    fill_pose(getattr(message.pose, "pose", message.pose), POSE)
    return serialize_message(message)


@pytest.mark.parametrize("kind", [Odometry, PoseStamped, PoseWithCovarianceStamped])
def test_poses_read_as_ros_wrote_them_at_every_alignment(kind):
    for frame in FRAMES:
        for child in FRAMES:
            data = serialised(kind, frame, child)
            assert unpack_pose(data, odometry=kind is Odometry) == (POSE, frame)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_ros_reads_the_path_at_every_alignment(count):
    poses = [POSE._replace(stamp=float(index)) for index in range(count)]
    for frame in FRAMES:
        path = deserialize_message(pack_path(poses, frame, 7.5), Path)
        assert (path.header.frame_id, seconds(path.header.stamp)) == (frame, 7.5)
        assert [read_pose(each.pose, seconds(each.header.stamp)) for each in path.poses] == poses
        assert all(each.header.frame_id == frame for each in path.poses)


def test_damaged_bytes_give_a_pose_or_a_refusal():
    chance, whole, refusals = random.Random(0), serialised(Odometry, "odom", "base_link"), 0
    for _ in range(3000):
        data = bytearray(whole[: chance.randint(1, 150)])
        data[chance.randrange(len(data))] = chance.randrange(256)
        try:
            unpack_pose(bytes(data), odometry=True)
        except InputError:
            refusals += 1
    assert 0 < refusals < 3000
