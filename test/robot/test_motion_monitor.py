"""A base that is late is not stuck, and one that never answers is."""

import math

import pytest

from mixprim_ros.geometry.pose import STOP, Command, Pose
from mixprim_ros.robot.drive_models import ZERO
from mixprim_ros.robot.motion_monitor import MotionMonitor
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState


@pytest.mark.parametrize(("delay", "stuck"), [(0.8, False), (math.inf, True)])
def test_small_corrections_do_not_use_up_the_patience_for_a_sudden_turn(delay, stuck):
    monitor = MotionMonitor(RobotParameters(model="differential", max_speed=0.5))
    for tick in range(80):
        time = 0.1 * tick
        yaw, turn = max(time - 5.0 - delay, 0.0), 1.0 if time >= 5.0 else 0.05 * (-1) ** tick
        monitor.observe(Pose(time, ZERO, (math.cos(yaw / 2), 0.0, 0.0, math.sin(yaw / 2))))
        state = BaseState(time, 0.1, ZERO, yaw, STOP, 0.0, ZERO, 0.0, 0.0, [])
        monitor.count(state, Command(ZERO, (0.0, 0.0, turn)))
    assert (monitor.stuck, monitor.turning.least) == (stuck, 0.0)
