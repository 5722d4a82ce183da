"""Plans, judged as a trajectory controller would judge and execute them."""

import numpy as np
import pytest
from scipy.interpolate import BPoly

from mixprim_ros import InputError, ViaPoint
from mixprim_ros.errors import ParameterError
from mixprim_ros.nodes.teach.plan_messages import to_trajectory
from mixprim_ros.teach.planning.braking import brake
from mixprim_ros.teach.planning.spline import Spline, at_rest
from support.playable import (
    JOINTS,
    KINDS,
    model_of,
    reach,
    rejection,
    request_of,
    tilt,
    unpack,
    wave,
)

LIMITS = {"limits.velocity": 0.8, "limits.acceleration": 2.0}


def executed(curve, limits):
    """Check a curve as a message, and return the motion that the controller makes of it."""
    later = curve.times > 0.0
    names = [f"joint_{number}" for number in range(curve.states.shape[2])]
    message = to_trajectory(names, curve.times[later], curve.states[later])
    assert rejection(message, names) == ""
    times, positions, velocities, accelerations = unpack(message)
    assert times[0] > 0.0
    assert np.isfinite([positions, velocities, accelerations]).all()
    for values, rates in ((positions, velocities), (velocities, accelerations)):
        slopes = np.diff(values, axis=0) / np.diff(times)[:, None]
        assert np.abs(slopes - (rates[1:] + rates[:-1]) / 2).max() <= 0.1 * np.abs(rates).max()
    peaks = np.abs(curve(np.linspace(curve.times[0], curve.end, 5000))).max(axis=0)
    assert (peaks[1] <= limits.velocity).all()
    assert (peaks[2] <= 1.005 * limits.acceleration).all()


def test_the_spline_is_the_quintic_through_its_knots():
    random = np.random.default_rng(0)
    times, states = np.cumsum(random.uniform(0.1, 1.0, 6)), random.normal(size=(6, 3, 2))
    at, truth = np.linspace(times[0], times[-1], 50), BPoly.from_derivatives(times, states)
    expected = np.stack([truth(at, order) for order in range(3)], axis=1)
    assert Spline(times, states)(at) == pytest.approx(expected)


@pytest.mark.parametrize("kind", KINDS)
def test_the_controller_accepts_every_plan_bend_and_stop(kind):
    random = np.random.default_rng(KINDS.index(kind))
    for _ in range(4):
        duration = 10 ** random.uniform(-0.5, 1.5)
        settings = {
            "duration": duration,
            "limits.velocity": (10 ** random.uniform(-0.7, 0.5, 3)).tolist(),
            "limits.acceleration": (10 ** random.uniform(-0.3, 1.0, 3)).tolist(),
        }
        vias = [
            ViaPoint(phase, {JOINTS[random.integers(3)]: random.uniform(-0.5, 0.5)})
            for phase in random.uniform(0.0, 1.0, random.integers(3))
        ]
        request = request_of(model_of(reach, kind), settings).with_via_points(vias)
        start = at_rest(random.uniform(-1.0, 1.0, 3))
        plan = request.plan(start)
        executed(plan.trajectory, plan.limits)
        assert plan.trajectory.at(0.0) == pytest.approx(start)

        now, phase = plan.timing.time_of(0.2 * duration), random.uniform(0.8, 1.0)
        wanted = plan.model.mean([phase])[0] + random.uniform(-0.2, 0.2, 3)
        bent = request.with_via_points([ViaPoint(phase, wanted)]).bend(plan, now)
        executed(bent.trajectory, plan.limits)
        assert bent.trajectory.at(now)[:2] == pytest.approx(plan.trajectory.at(now)[:2], abs=1e-4)
        passed = bent.trajectory.at(bent.timing.time_of(phase * duration))[0]
        assert passed == pytest.approx(wanted, abs=1e-5)

        now = random.uniform(0.0, bent.trajectory.end)
        stop = brake(bent.trajectory, now, plan.limits.acceleration)
        executed(stop, plan.limits)
        assert stop.at(now) == pytest.approx(bent.trajectory.at(now))
        soonest = (np.abs(stop.states[0, 1]) / plan.limits.acceleration).max()
        assert stop.end - now < 1.5 * soonest + 0.5


@pytest.mark.parametrize(
    ("spoil", "rule"),
    [
        (lambda message: message.points.clear(), "empty"),
        (lambda message: message.joint_names.pop(), "joint count"),
        (lambda message: message.joint_names.append("knee"), "unknown joint"),
        (lambda message: message.points.pop(), "moves at the end"),
        (lambda message: setattr(message.header.stamp, "sec", 1), "ends in the past"),
        (lambda message: message.points.insert(0, message.points[0]), "times do not rise"),
        (lambda message: message.points[3].positions.pop(), "positions"),
        (lambda message: message.points[3].velocities.pop(), "velocities"),
        (lambda message: message.points[3].accelerations.pop(), "accelerations"),
        (lambda message: message.points[3].effort.append(0.0), "effort"),
    ],
)
def test_each_rule_of_the_controller_can_fail(spoil, rule):
    curve = request_of(model_of()).plan().trajectory
    message = to_trajectory(JOINTS, curve.times[1:], curve.states[1:])
    spoil(message)
    assert rule in rejection(message, JOINTS, now=100.0)


@pytest.mark.parametrize("duration", [0.01, 4.0, 3600.0])
def test_a_plan_within_its_limits_keeps_its_duration_and_its_phases(duration):
    plan = request_of(model_of(), {"duration": duration, "limits.velocity": 1e4}).plan()
    executed(plan.trajectory, plan.limits)
    phases = np.linspace(0.1, 0.9, 9)
    assert plan.trajectory.end == pytest.approx(duration)
    assert plan.trajectory(phases * duration)[:, 0] == pytest.approx(
        model_of().mean(phases), abs=1e-5
    )


def test_a_controller_needs_limits():
    with pytest.raises(ParameterError, match=r"'limits\.velocity' is required"):
        request_of(model_of(), {"controller.name": "arm"})


def test_a_plan_is_slowed_only_where_it_must_be():
    plan = request_of(model_of(), {"limits.velocity": [9.0, 0.3, 9.0]}).plan()
    rates = np.abs(model_of().trajectory(np.linspace(0.0, 1.0, 2001)).velocities[:, 1])
    least = np.mean(np.maximum(rates / 0.3, 1.0))
    assert least < plan.slowdown < 1.06 * least < rates.max() / 0.3


def test_position_limits_refuse_a_plan_but_let_the_robot_come_back():
    request = request_of(model_of(), LIMITS | {"limits.lower": -0.6, "limits.upper": 1.0})
    plan = request.plan(at_rest(np.array([1.01, 0.0, 0.0])))
    outside = request.with_via_points([ViaPoint(0.5, {"elbow": 1.1})])
    with pytest.raises(InputError, match="'elbow' would reach"):
        outside.plan()
    with pytest.raises(InputError, match="'elbow' would reach"):
        outside.bend(plan, 0.1)


def test_a_via_point_that_is_too_near_to_brake_for_is_refused():
    request = request_of(model_of(), {"limits.acceleration": 0.5})
    plan = request.plan()
    with pytest.raises(InputError, match="too late"):
        request.with_via_points([ViaPoint(plan.phase(3.1), {"elbow": 1.0})]).bend(plan, 3.0)


def test_a_via_point_that_is_about_to_be_passed_does_not_block_a_new_one():
    near, far = ViaPoint(0.51, {"elbow": 0.5}), ViaPoint(0.9, {"elbow": 0.2})
    request = request_of(model_of(), LIMITS).with_via_points([near])
    plan = request.plan()
    bent = request.with_via_points([near, far]).bend(plan, plan.timing.time_of(2.0))
    times = [bent.timing.time_of(4.0 * via.phase) for via in (near, far)]
    assert bent.trajectory(times)[:, 0, 1] == pytest.approx([0.5, 0.2], abs=1e-4)


def test_a_moving_robot_is_approached_without_a_jump_in_velocity():
    state = np.array([[0.0, 0.0, 0.0], [0.5, -0.3, 0.0], [0.0, 0.0, 0.0]])
    plan = request_of(model_of(), LIMITS).plan(state)
    executed(plan.trajectory, plan.limits)
    assert plan.trajectory.at(0.0) == pytest.approx(state)


def test_quaternions_stay_unit_and_turn_the_short_way():
    request = request_of(model_of(tilt), LIMITS)
    plan = request.plan(at_rest(np.array([0.0, 0.0, 0.0, -0.6, 0.8, 0.0, 0.0])))
    goal = {"qw": -0.8, "qx": 0.0, "qy": -0.6, "qz": 0.0}
    bent = request.with_goal(goal).bend(plan, plan.begin + 1.0)
    executed(bent.trajectory, plan.limits)
    quaternions = bent.trajectory.dense()[:, 0, 3:]
    assert np.linalg.norm(quaternions, axis=1) == pytest.approx(1.0)
    assert quaternions[[0, -1], 0] == pytest.approx([0.6, 0.8])


def test_a_periodic_model_loops_without_a_seam_or_growth():
    request = request_of(model_of(wave, "FourierSeries", 8.0), LIMITS | {"loop": True})
    plan = request.with_via_points([ViaPoint(0.3, {"wrist": 0.05})]).plan()
    sizes = []
    for _ in range(5):
        assert not plan.half_over(0.1)
        now = plan.timing.time_of(plan.path.end / 2.0) + 0.02
        before, (plan, origin) = plan.trajectory.at(now + 0.1), plan.renewed(now + 0.1)
        assert plan.trajectory.at(now + 0.1 - origin)[:2] == pytest.approx(before[:2], abs=1e-4)
        assert np.linalg.norm(before[1]) > 0.3
        executed(plan.trajectory, plan.limits)
        sizes.append(len(plan.path.times) + len(plan.timing.times))
    assert sizes[-1] < 1.1 * sizes[1]


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"duration": 0.001}, "lasts only"), ({"limits.velocity": 1e-9}, "86,400")],
)
def test_a_plan_of_an_absurd_length_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        request_of(model_of(), settings).plan()
