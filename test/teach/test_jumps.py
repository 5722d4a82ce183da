"""What the recorder takes for a jump, and what for a motion."""

import math

import numpy as np
import pytest

from mixprim_ros.geometry.pose import Pose
from mixprim_ros.teach.recorder import POSE_NAMES, Recording

TIMES = np.arange(200) / 100.0


def fault_of(values, name="elbow", times=TIMES, max_jump=0.25):
    recording = Recording([], max_jump)
    for time, value in zip(times, values, strict=True):
        recording.add(time, {name: value})
    return recording.fault


@pytest.mark.parametrize("size", [2.0, -0.04])
@pytest.mark.parametrize("delay", [0.0, 50.0, -50.0])
def test_zeros_from_a_second_publisher_are_named_whatever_its_clock(size, delay):
    second = np.arange(200) % 5 == 4
    values, times = size * ~second, TIMES + delay * second
    assert "elbow jumps" in fault_of(values, times=times)
    assert not fault_of(values, times=times, max_jump=math.inf)


def test_one_step_is_named_with_its_size():
    assert fault_of(1.0 + (TIMES > 1.0)) == "elbow jumps 1 time, by up to 1"


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("fast", 6.0 * TIMES),
        ("wrapped", (3.0 + TIMES + math.pi) % math.tau - math.pi),
        ("dithering", 0.002 * (np.arange(200) % 2)),
        ("swinging", np.round(np.sin(2.0 * np.pi * TIMES), 6)),
        ("gripper", 0.8 * (np.arange(200) // 20 % 2)),
    ],
)
def test_a_real_motion_is_no_jump(name, values):
    assert not fault_of(values, name)


def test_a_quaternion_may_flip_but_the_frame_may_not_change():
    recording = Recording(POSE_NAMES, 0.25)
    for time in TIMES[:10]:
        recording.add_pose(Pose(time, (1.0, 0.0, 0.0), ((-1.0) ** round(100 * time), 0, 0, 0)), "a")
    assert not recording.fault
    recording.add_pose(Pose(0.1, (1.0, 0.0, 0.0)), "/b")
    assert "'a', 'b'" in recording.fault
