"""A grasp is judged where the fingers come to rest, however early their controller answers."""

import numpy as np
import pytest

from mixprim_ros.teach.handling.switches import Switch
from mixprim_ros.teach.parameters.publisher import GripperParameters
from mixprim_ros.teach.playback.grasping import Grasping, Grip

STEP = 0.02


class TolerantGripper:
    """Answers within 1 cm of its goal and moves on, as ros2_control's does by default."""

    def __init__(self, position, width, speed):
        self.position, self._width, self._speed = position, width, speed

    def command(self, position):
        self._goal, self._answer = position, None

    def answer(self):
        return self._answer

    def cancel(self):
        pass

    def advance(self):
        before, most = self.position, self._speed * STEP
        self.position = max(np.clip(self._goal, before - most, before + most), self._width)
        reached = abs(self._goal - self.position) < 0.01
        if self._answer is None and (reached or self.position == before):
            self._answer = Grip(self.position, stalled=not reached)


def code_of(gripper, taught, number, **settings):
    switches = [Switch(0.0, 0.08, False), Switch(0.3, taught, True), Switch(0.8, 0.08, False)]
    grasping = Grasping(gripper, GripperParameters(**settings))
    grasping.begin(switches, number, 0.0)
    for now in np.arange(0.0, 8.0, STEP):
        gripper.advance()
        if ending := grasping.ending(now):
            return ending.reason.code
    return "still waits"


@pytest.mark.parametrize("speed", [0.02, 0.2])
@pytest.mark.parametrize(
    ("taught", "squeeze", "width", "code"),
    [
        (0.0, 0.0, 0.0, "grasp_failed"),
        (0.0, 0.0, 0.005, ""),
        (0.0, 0.0, 0.04, ""),
        (0.04, 0.005, 0.0, "grasp_failed"),
        (0.04, 0.005, 0.04, ""),
    ],
)
def test_an_early_answer_does_not_hide_an_empty_hand(taught, squeeze, width, code, speed):
    gripper = TolerantGripper(0.08, width, speed)
    assert code_of(gripper, taught, 1, squeeze=squeeze) == code
    assert gripper.position == pytest.approx(max(width, taught - squeeze), abs=5e-4)


def test_the_arm_waits_until_a_wide_object_is_let_go():
    gripper = TolerantGripper(0.072, 0.072, 0.02)
    assert code_of(gripper, 0.072, 2) == ""
    assert gripper.position == pytest.approx(0.08)
