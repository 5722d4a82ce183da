"""The player's state machine, on a clock that the test turns."""

import math

import numpy as np
import pytest
from transforms3d.quaternions import qconjugate, qmult

from mixprim_ros import Demonstration, InputError, ProMP
from mixprim_ros.geometry.pose import Pose, yaw_quaternion
from mixprim_ros.robot.joint_monitor import JointMonitor
from mixprim_ros.robot.urdf import JointLimits, joint_limits
from mixprim_ros.teach.playback.cartesian_view import CartesianView
from support.playable import JOINTS, POSE, arc, model_of, reach, request_of, tilt, wave
from support.stage import ASKED, LIMITS, STEP, ArmStage, Stage


@pytest.mark.parametrize(("shape", "kind"), [(reach, "ProMP"), (wave, "FourierSeries")])
def test_a_loop_goes_on_smoothly_until_it_is_switched_off(shape, kind):
    stage = Stage(model_of(shape, kind), LIMITS | {"loop": True})
    stage.player.start()
    stage.run(15.0)
    assert stage.status.state == "playing"
    slowest = np.linalg.norm(np.array(stage.states)[50:, 1], axis=1).min()
    assert (slowest > 0.3) == (shape is wave)
    stage.player.request = request_of(model_of(shape, kind), LIMITS)
    stage.run(12.0)
    assert stage.status.state == "succeeded"
    stage.assert_smooth()


def test_a_loop_with_no_limits_returns_at_the_pace_of_its_motion():
    stage = Stage(model_of(), {"duration": 2.0, "loop": True})
    stage.player.start()
    stage.run(2.1)
    first, again = stage.plans[-2:]
    assert 0.0 < again.begin < 2.5
    assert np.abs(again.lead_in.dense()[:, 1]).max() <= np.abs(first.trajectory.dense()[:, 1]).max()


def test_a_stream_of_via_points_samples_stops_and_starts_keeps_to_the_limits():
    stage, random = Stage(model_of(), LIMITS), np.random.default_rng(0)
    stage.player.start()
    for _ in range(15):
        stage.run(0.1)
        point = (stage.plans[-1].trajectory.end - 0.5, [random.uniform(-0.3, 0.3)], [])
        stage.player.set_via_points(["elbow"], [point])
    stage.player.sample()
    stage.run(0.3)
    stage.player.stop(ASKED)
    stage.run(0.06)
    stage.player.start()
    stage.player.set_via_points([], [])
    stage.run(12.0)
    assert stage.status.state == "succeeded"
    assert not stage.player.request.via_points
    stage.assert_smooth()


def test_a_via_point_keeps_its_phase_when_the_limits_retime_the_plan():
    stage = Stage(model_of(), LIMITS)
    phase = stage.plans[0].phase(2.0)
    stage.player.set_via_points(["wrist"], [(2.0, [1.5], [])])
    stage.run(STEP)
    assert "slowed it by a factor" in stage.status.reason
    assert stage.plans[-1].model.mean([phase])[0, 2] == pytest.approx(1.5)


def test_a_reference_resumes_where_it_was_after_the_process_was_held_up(real_time):
    stage = Stage(model_of(), LIMITS | {"pose.timeout": 0.1})
    stage.player.start()
    stage.run(1.0)
    real_time.now += 0.3
    stage.now += 0.3
    stage.run(0.5)
    assert stage.status.state == "playing"
    assert np.abs(np.diff(stage.states, axis=0)[:, 0]).max() < STEP * LIMITS["limits.velocity"]


def test_a_plan_leaves_once_a_simulated_clock_has_caught_up_with_the_planning():
    stage = ArmStage(model_of())
    stage.player.start()
    stage.player.tick()
    stage.step()
    assert not stage.arm.running
    stage.now += 0.2
    stage.run(3 * STEP)
    assert stage.arm.running
    assert stage.player.feedback().elapsed == pytest.approx(2 * STEP)


def test_an_untimed_model_plays_only_with_a_duration():
    stage = Stage(model_of(duration=None))
    assert not stage.plans
    with pytest.raises(InputError, match="'duration'"):
        stage.player.start()
    assert Stage(model_of(duration=None), {"duration": 2.0}).plans[
        0
    ].trajectory.end == pytest.approx(2.0)


def test_a_velocity_field_rolls_out_from_the_robot():
    model, start = model_of(reach, "VelocityField"), [0.2, 0.9, 0.1]
    stage = Stage(model, LIMITS)
    stage.robot.joints.add(stage.now, JOINTS, start, [], stage.now)
    stage.player.start()
    stage.run(15.0)
    assert stage.states[0][0] == pytest.approx(start, abs=0.01)
    assert stage.states[-1][0] == pytest.approx(model.goal, abs=0.01)
    assert np.array(stage.states)[:, 0, 0].min() > 0.0  # it never returns to the taught start


def test_a_planar_model_starts_from_the_pose_and_keeps_its_height_and_orientation():
    stage = Stage(model_of(arc), {"pose.source": "pose"})
    with pytest.raises(InputError, match="no pose"):
        stage.player.start()
    pose = Pose(stage.now, (1.0, -1.0, 0.4), (0.0, 1.0, 0.0, 0.0))
    stage.robot.poses.add(pose, stage.now)
    stage.player.start()
    assert stage.view.pose(stage.plans[-1].trajectory.at(0.0)[0], stage.now) == pose


def test_the_twist_is_the_derivative_of_the_pose():
    curve, view = request_of(model_of(tilt)).plan().trajectory, CartesianView(model_of(tilt))
    before, after = (view.pose(curve.at(time)[0]) for time in (2.0 - 1e-5, 2.0 + 1e-5))
    linear, angular = view.twist(curve.at(2.0))
    turn = qmult(after.orientation, qconjugate(before.orientation))
    assert linear == pytest.approx(np.subtract(after.position, before.position) / 2e-5)
    assert angular == pytest.approx(2.0 * turn[1:] / 2e-5)


def test_the_angular_velocity_is_about_the_frames_axes_and_not_the_bodys():
    phases = np.linspace(0.0, 1.0, 100)
    tipped = [qmult(yaw_quaternion(each), (0.6, 0.8, 0.0, 0.0)) for each in phases]
    model = ProMP.fit([Demonstration(np.c_[np.outer(phases, [1, 0, 0]), tipped], POSE, phases)])
    state = np.stack(model.trajectory([0.5]), axis=1)[0]
    assert CartesianView(model).twist(state).angular == pytest.approx((0.0, 0.0, 1.0), abs=0.01)


def test_joint_states_need_neither_stamps_nor_velocities():
    monitor = JointMonitor(0.5, 0.25)
    monitor.add(0.0, ["b"], [2.0], [math.nan], 10.0)
    monitor.add(0.0, ["c", "a"], [math.nan, 1.0], [], 10.1)
    monitor.add(0.0, ["a"], [], [3.0], 10.2)
    assert monitor.state(["a", "b"], 10.3).tolist() == [[1.0, 2.0], [0.0, 0.0], [0.0, 0.0]]
    with pytest.raises(InputError, match="b is stale"):
        monitor.state(["a", "b"], 10.55)


URDF = """<?xml version="1.0" encoding="utf-8"?>
<robot name="r">
  <joint name="a" type="revolute"><limit lower="-1.5" upper="2e0" velocity="1"/></joint>
  <joint name="b" type="continuous"><limit velocity="1"/></joint>
  <joint name="c" type="prismatic"><limit upper="0.04"/></joint>
  <ros2_control><joint name="a" type="revolute"><limit lower="0" upper="0"/></joint></ros2_control>
</robot>"""


def test_a_description_limits_its_joints():
    assert joint_limits(URDF) == {
        "a": JointLimits(-1.5, 2.0, 1.0),
        "b": JointLimits(velocity=1.0, continuous=True),
        "c": JointLimits(0.0, 0.04),
    }


@pytest.mark.parametrize(
    ("soft", "expected"),
    [
        ('soft_lower_limit="-1" soft_upper_limit="1.5"', (-1.0, 1.5)),
        ('soft_lower_limit="-9" soft_upper_limit="9"', (-1.5, 2.0)),
        ('soft_upper_limit="1"', (-1.5, 1.0)),
        ('soft_lower_limit="0" soft_upper_limit="0"', (-1.5, 2.0)),
        ('k_velocity="10"', (-1.5, 2.0)),
    ],
)
def test_soft_limits_hold_where_they_are_tighter(soft, expected):
    described = URDF.replace("</joint>", f"<safety_controller {soft}/></joint>", 2)
    assert joint_limits(described)["a"][:2] == expected
    assert joint_limits(described)["b"] == joint_limits(URDF)["b"]


@pytest.mark.parametrize("limits", ['lower="-0.2" upper="2"', 'lower="-2" upper="0.8"'])
def test_each_end_of_a_descriptions_range_refuses_a_plan(limits):
    stage = Stage(model_of())
    joint = f'<joint name="shoulder" type="revolute"><limit {limits}/></joint>'
    stage.player.limit(joint_limits(f"<robot>{joint}</robot>"), show=True)
    assert stage.status.reason.code == "plan_refused"
    with pytest.raises(InputError, match="'shoulder' would reach"):
        stage.player.start()


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_an_approach_may_come_back_from_beyond_a_limit_but_not_go_past_one(sign):
    request = request_of(model_of(), LIMITS | {"limits.lower": -1.0, "limits.upper": 1.0})
    request.plan(np.array([[1.1 * sign, 0.0, 0.5], [0.0] * 3, [0.0] * 3]))
    with pytest.raises(InputError, match="'shoulder' would reach"):
        request.plan(np.array([[0.95 * sign, 0.0, 0.5], [0.9 * sign, 0.0, 0.0], [0.0] * 3]))


def test_a_damaged_description_gives_ranges_or_a_refusal():
    random = np.random.default_rng(0)
    pieces = ["", "nan", "<", '"', "\0", "9", "&x;", "\ud800", "<!ENTITY"]
    for _ in range(500):
        at = random.integers(len(URDF))
        text = URDF[:at] + pieces[random.integers(len(pieces))] + URDF[at + random.integers(5) :]
        try:
            limits = joint_limits(text)
        except InputError:
            continue
        assert all(each.lower <= each.upper and each.velocity > 0.0 for each in limits.values())
