import numpy as np
import pytest

import mixprim_ros as mp
from mixprim_ros.teach.planning.motion_limits import MotionLimits
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.time_scaling import time_from_rest, time_on_schedule
from support.motions import PHASES


def hurried(model, velocity, acceleration):
    """Return how long the plan takes, having checked it by finite differences."""
    ones = np.ones(len(model.names))
    limits = MotionLimits(
        -np.inf * ones, np.inf * ones, velocity * ones, acceleration * ones, 0 * ones
    )
    curve = Plan.make(model.with_duration(0.1), limits).trajectory
    times, step = np.linspace(0.0, curve.end, 4001, retstep=True)
    positions = curve(times)[:, 0]
    assert np.abs(np.diff(positions, axis=0)).max() <= velocity * step
    assert np.abs(np.diff(positions, 2, axis=0)).max() <= acceleration * step**2
    return curve.end


@pytest.mark.parametrize(("velocity", "fastest"), [(0.5, 2.25), (10.0, 2.0**0.5)])
def test_a_line_takes_little_longer_than_full_acceleration_and_full_speed(velocity, fastest):
    line = mp.ProMP.fit([np.outer(3.0 * PHASES**2 - 2.0 * PHASES**3, [1.0, 0.4])])
    assert fastest * 0.99 < hurried(line, velocity, 2.0) < fastest * 1.1


@pytest.mark.parametrize(("velocity", "acceleration"), [(0.5, 15.0), (1.0, 4.0), (2.0, 1.0)])
def test_a_winding_path_takes_little_longer_than_with_toppra(velocity, acceleration):
    toppra = pytest.importorskip("toppra")
    model = mp.ProMP.fit([np.sin(np.outer(PHASES, [3.0, 7.0, 11.0, 5.0]) + np.arange(4))])
    grid = np.linspace(0.0, 1.0, 1001)
    limits = [toppra.constraint.JointVelocityConstraint(np.full(4, velocity))]
    limits += [toppra.constraint.JointAccelerationConstraint(np.full(4, acceleration))]
    peer = toppra.algorithm.TOPPRA(limits, toppra.SplineInterpolator(grid, model.mean(grid)), grid)
    speeds = peer.compute_parameterization(0, 0)[1]
    fastest = (2.0 * np.diff(grid) / (speeds[:-1] + speeds[1:])).sum()
    assert hurried(model, velocity, acceleration) < 1.1 * fastest


@pytest.mark.parametrize("duration", [0.5, 2.0, 5.0, 8.0, 12.0, 20.0, 300.0])
def test_the_schedule_is_taken_unsolved_only_where_the_solver_keeps_it_too(duration):
    model = mp.ProMP.fit([np.sin(np.outer(PHASES, [3.0, 7.0]) + np.arange(2))])
    ones = np.ones(2)
    limits = MotionLimits(-np.inf * ones, np.inf * ones, ones, 4.0 * ones, 0 * ones)
    plan = Plan.make(model.with_duration(duration), limits)
    quick, solved = (
        each(plan.path, limits, plan.schedule, 1.0) for each in (time_on_schedule, time_from_rest)
    )
    assert (quick is None) == (duration < 12.0)
    if quick is not None:
        times = np.linspace(0.0, 2.0 + duration, 2001)
        assert quick.end == pytest.approx(1.0 + duration, rel=1e-3)
        np.testing.assert_allclose(quick(times), solved(times), atol=1e-6 * duration)
