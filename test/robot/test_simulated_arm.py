"""The simulated arm, against SciPy's polynomials and a first-order lag."""

import math

import numpy as np
import pytest
from scipy.interpolate import BPoly

from mixprim_ros import InputError
from mixprim_ros.robot.simulated_arm import SimulatedArm

TIMES = np.array([0.5, 1.2])
STATES = np.array([[[0.3, -0.1], [0.4, 0.2], [1.0, 0.0]], [[0.5, 0.2], [0.0, 0.0], [0.0, 0.0]]])


@pytest.mark.parametrize("orders", [1, 2, 3])
def test_a_trajectory_begins_at_the_measured_state_and_runs_on_the_scaled_clock(orders):
    arm = SimulatedArm(["a", "b"], [0.1, 0.0], speed_scaling=0.5)
    arm.velocity = np.array([0.2, -0.3])
    knots = np.r_[[[arm.position, arm.velocity, [0.0, 0.0]]], STATES][:, :orders]
    truth = BPoly.from_derivatives(np.r_[0.0, TIMES], knots)
    arm.execute(["b", "a"], TIMES, STATES[:, :orders, ::-1])
    for step in range(1, 8):
        arm.advance(0.3)
        assert arm.position == pytest.approx(truth(0.15 * step))
        assert arm.velocity == pytest.approx(0.5 * truth(0.15 * step, 1))
    arm.advance(0.31)
    assert not arm.running


def test_a_lagging_joint_trails_a_ramp_as_a_first_order_system_does():
    arm = SimulatedArm(["a"], [0.0], lag=0.1)
    arm.execute(["a"], np.array([2.0]), np.array([[[2.0]]]))
    for _ in range(5):
        arm.advance(0.05)
    assert arm.position[0] == pytest.approx(0.25 - 0.1 * (1.0 - math.exp(-2.5)))


@pytest.mark.parametrize(
    ("names", "times", "states"),
    [
        (["a", "c"], TIMES, STATES),
        (["a", "b"], TIMES[::-1], STATES),
        (["a", "b"], TIMES[:1], STATES[:1]),
        (["a", "b"], TIMES[:0], STATES[:0]),
    ],
)
def test_a_rejected_trajectory_leaves_the_old_one_running(names, times, states):
    arm = SimulatedArm(["a", "b"], [0.0, 0.0])
    arm.execute(["a", "b"], TIMES, STATES)
    with pytest.raises(InputError):
        arm.execute(names, times, states)
    arm.advance(2.0)
    assert arm.position == pytest.approx(STATES[-1, 0])
