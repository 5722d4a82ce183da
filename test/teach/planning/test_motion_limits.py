"""Pressing a fit's overshoot back inside the position limits."""

import numpy as np
import pytest

from mixprim_ros.teach.planning.motion_limits import MotionLimits
from mixprim_ros.teach.planning.spline import Spline


def test_a_tucked_curve_keeps_the_limits_and_its_derivatives_are_its_own():
    times, endless = np.linspace(0.0, 6.0, 60_001), np.array([np.inf])
    states = np.stack([np.sin(times), np.cos(times), -np.sin(times)], axis=1)[:, :, None]
    limits = MotionLimits(np.array([-0.99]), np.array([0.995]), endless, endless, np.zeros(1))
    position, velocity, acceleration = limits.tucked(Spline(times, states), []).states[:, :, 0].T
    assert -0.99 <= position.min() < -0.989
    assert 0.994 < position.max() <= 0.995
    far = np.abs(states[:, 0, 0]) < 0.9
    assert (position[far] == states[far, 0, 0]).all()
    assert np.gradient(position, times) == pytest.approx(velocity, abs=1e-4)
    assert np.gradient(velocity, times) == pytest.approx(acceleration, abs=5e-3)
