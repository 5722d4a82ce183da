"""A plan's messages, as rclpy reads them back."""

import numpy as np
import pytest
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message
from scipy.spatial.transform import Rotation
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from mixprim_ros import Demonstration, ProMP
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.nodes.common.conversions import read_pose
from mixprim_ros.nodes.teach.plan_messages import pack_trajectory, to_path, to_trajectory, to_tube
from mixprim_ros.teach.playback.cartesian_view import CartesianView
from support.playable import POSE


@pytest.mark.parametrize("names", [["a"], ["ab", "é"], ["abc", "abcd", "shoulder_pan"]])
@pytest.mark.parametrize("frame", ["", "map", "odom", "base_link"])
def test_a_packed_trajectory_is_the_message(names, frame):
    times = np.array([0.0, 0.5, 0.5, 80_000.25])
    states = np.random.default_rng(0).normal(size=(4, 3, len(names)))
    message = to_trajectory(names, times, states)
    message.header.frame_id = frame
    packed = pack_trajectory(names, times, states, frame)
    assert deserialize_message(packed, JointTrajectory) == message
    assert [each.time_from_start.nanosec for each in message.points[:3]] == [1, 5e8, 5e8 + 1]


@pytest.mark.parametrize("names", [POSE, ("x", "y"), ("y", "x", "yaw")])
def test_a_path_has_the_poses_of_the_reference(names):
    times = np.linspace(0.0, 1.0, 20)
    values = np.outer(times, np.arange(len(names)) + 1.0)
    if names == POSE:
        values[:, 3:] = Rotation.from_rotvec(values[:, :3] / 4.0).as_quat()
    model = ProMP.fit([Demonstration(values, names, times)])
    view = CartesianView(model, Pose(0.0, (1.0, 2.0, 3.0), (0.0, 0.6, 0.8, 0.0)))
    path = deserialize_message(to_path(times, *view.poses(values), "map", 5.0), Path)
    for each, row in zip(path.poses, values, strict=True):
        assert np.hstack(read_pose(each.pose, 0.0)) == pytest.approx(np.hstack(view.pose(row)))


@pytest.mark.parametrize("frame", ["map", "base_link"])
def test_an_ellipsoid_has_the_axes_of_its_covariance(frame):
    factors = np.random.default_rng(0).normal(size=(5, 3, 3))
    covariances = factors @ factors.transpose(0, 2, 1)
    markers = deserialize_message(to_tube(factors[:, 0], covariances, frame), MarkerArray).markers
    assert [(each.id, each.header.frame_id) for each in markers] == [(n, frame) for n in range(5)]
    assert read_pose(markers[-1].pose, 0.0).position == tuple(factors[-1, 0])
    for marker, covariance in zip(markers, covariances, strict=True):
        q, size = marker.pose.orientation, marker.scale
        axes = Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix() * [size.x, size.y, size.z] / 4.0
        assert axes @ axes.T == pytest.approx(covariance)
