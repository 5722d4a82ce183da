import math

import pytest

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import yaw_quaternion
from mixprim_ros.geometry.transform_buffer import TransformBuffer


def planar(x, y, yaw):
    return (x, y, 0.0, *yaw_quaternion(yaw))


@pytest.fixture
def buffer():
    """A localiser that stamps ahead and turns through ±π, odometry, and a lidar's mount."""
    buffer = TransformBuffer()
    buffer.add("map", "odom", 12.0, planar(4.0, 0.0, -math.pi + 0.1))
    buffer.add("map", "odom", 10.0, planar(2.0, 0.0, math.pi - 0.1))
    buffer.add("odom", "base", 11.0, planar(1.0, 0.0, 0.0))
    buffer.add("base", "lidar", 0.0, planar(0.0, 0.5, 0.0))
    return buffer


def test_a_chain_is_taken_at_the_latest_time_that_all_edges_have_reached(buffer):
    pose = buffer.lookup("map", "lidar")
    assert (pose.stamp, *pose.position) == pytest.approx((11.0, 2.0, -0.5, 0.0))
    assert abs(pose.yaw) == pytest.approx(math.pi)
    assert buffer.lookup("lidar", "odom").position == pytest.approx((-1.0, -0.5, 0.0))
    assert buffer.lookup("base", "lidar").stamp == 0.0


@pytest.mark.parametrize("row", [planar(math.nan, 0, 0), planar(0, math.inf, 0), (9.0,) + (0,) * 6])
def test_what_is_no_transform_is_dropped(buffer, row):
    buffer.add("odom", "base", 11.5, row)
    assert buffer.lookup("odom", "base")[:2] == (11.0, (1.0, 0.0, 0.0))


def test_an_edge_that_fell_silent_is_not_joined_to_fresh_ones(buffer):
    for second in range(13, 30):
        buffer.add("odom", "base", second, planar(1.0, 0.0, 0.0))
    with pytest.raises(InputError, match="stale"):
        buffer.lookup("map", "base")


def test_forgetting_keeps_static_frames_and_lets_the_past_in_again(buffer):
    buffer.forget_after(0.0)
    with pytest.raises(InputError, match="no transform from 'base' to 'map'"):
        buffer.lookup("map", "base")
    buffer.add("odom", "base", 0.5, planar(7.0, 0.0, 0.0))
    assert buffer.lookup("odom", "lidar").position == pytest.approx((7.0, 0.5, 0.0))


def test_a_frame_follows_its_new_parent_and_a_loop_ends(buffer):
    buffer.add("map", "lidar", 0.0, planar(8.0, 0.0, 0.0))
    assert buffer.lookup("map", "lidar").position == (8.0, 0.0, 0.0)
    buffer.add("base", "map", 11.0, planar(0.0, 0.0, 0.0))
    with pytest.raises(InputError):
        buffer.lookup("map", "base")
