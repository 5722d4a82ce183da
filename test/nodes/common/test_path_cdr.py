import pytest
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message

from mixprim_ros.geometry.pose import Pose
from mixprim_ros.nodes.common.conversions import read_pose, seconds
from mixprim_ros.nodes.common.path_cdr import pack_path

POSE = Pose(1700000000.25, (1.0, -2.0, 3.0), (0.1, 0.2, 0.3, 0.4))
FRAMES = ["x" * length for length in range(10)] + ["büro"]


@pytest.mark.parametrize("count", [0, 1, 3])
def test_ros_reads_the_path_at_every_alignment(count):
    poses = [POSE._replace(stamp=float(index)) for index in range(count)]
    for frame in FRAMES:
        path = deserialize_message(pack_path(poses, frame, 7.5), Path)
        assert (path.header.frame_id, seconds(path.header.stamp)) == (frame, 7.5)
        assert [read_pose(each.pose, seconds(each.header.stamp)) for each in path.poses] == poses
        assert all(each.header.frame_id == frame for each in path.poses)
