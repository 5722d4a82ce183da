import math
import random

import pytest

from mixprim_ros.geometry.pose import Pose, yaw_quaternion
from mixprim_ros.robot.parameters import PoseParameters, RobotParameters
from mixprim_ros.robot.pose_monitor import SETTLE_TIME, PoseMonitor

HERE = (1.0, 2.0, 0.0)


def new_monitor():
    return PoseMonitor(PoseParameters(), RobotParameters(model="holonomic", max_speed=0.5))


@pytest.fixture
def monitor():
    monitor = new_monitor()
    monitor.add(Pose(100.0, HERE), 100.0)
    return monitor


def test_there_is_no_pose_before_the_first():
    monitor = new_monitor()
    assert monitor.latest(0.0) is None
    assert "no pose" in monitor.reason


def test_a_pose_lasts_for_the_timeout_and_a_fresh_one_serves_at_once(monitor):
    assert monitor.latest(100.49).position == HERE
    assert monitor.latest(100.51) is None
    assert "stale" in monitor.reason
    monitor.add(Pose(101.0, HERE), 101.0)
    assert monitor.latest(101.0) is not None
    assert monitor.reason == ""


def test_a_repeated_stamp_grows_stale(monitor):
    for step in range(1, 8):
        monitor.add(Pose(100.0, HERE), 100.0 + step / 10)
    assert monitor.latest(100.7) is None
    assert "frozen" in monitor.reason


def test_a_stamp_slightly_ahead_buys_no_extra_time(monitor):
    assert monitor.add(Pose(100.5, HERE), 100.1).stamp == 100.1
    assert monitor.latest(100.61) is None


@pytest.mark.parametrize(
    ("pose", "word"),
    [
        (Pose(100.1, (math.nan, 2.0, 0.0)), "finite"),
        (Pose(100.1, (1.0, 2.0, math.inf)), "finite"),
        (Pose(math.nan, HERE), "finite"),
        (Pose(100.1, HERE, (math.nan, 0.0, 0.0, 0.0)), "finite"),
        (Pose(100.1, HERE, (0.0, 0.0, 0.0, 0.0)), "quaternion"),
        (Pose(100.1, HERE, (1e200, 0.0, 0.0, 0.0)), "quaternion"),
        (Pose(1e9, HERE), "future"),
        (Pose(99.9, HERE), "order"),
        (Pose(100.1, (1.5, 2.0, 0.0)), "jumped"),
        (Pose(100.1, HERE, yaw_quaternion(1.5)), "jumped"),
    ],
)
def test_a_fault_holds_at_once_and_ends_once_the_poses_settle(monitor, pose, word):
    assert monitor.add(pose, 100.1) is None
    assert monitor.latest(100.1) is None
    assert word in monitor.reason
    times = [100.2 + step / 10 for step in range(9)]
    usable = [now for now in times if monitor.add(Pose(now, HERE), now) and monitor.latest(now)]
    assert 100.09 + SETTLE_TIME < usable[0] < 100.31 + SETTLE_TIME
    assert usable[-1] == times[-1]


def test_a_clock_that_jumps_back_forgets_the_old_poses(monitor):
    assert monitor.latest(3.0) is None
    assert "clock" in monitor.reason
    for step in range(8):
        monitor.add(Pose(3.0 + step / 10, (3.0, 3.0, 0.0)), 3.0 + step / 10)
    assert monitor.latest(3.7).position == (3.0, 3.0, 0.0)


def test_late_noisy_poses_with_flipping_quaternions_are_no_fault():
    monitor, noise = new_monitor(), random.Random(0)
    for step in range(20_000):
        time = step / 10
        position = (0.5 * time + noise.gauss(0, 0.02), noise.gauss(0, 0.02), 0.0)
        orientation = tuple((-1) ** step * part for part in yaw_quaternion(1.5 * time))
        assert monitor.add(Pose(time, position, orientation), time + 0.1) is not None
