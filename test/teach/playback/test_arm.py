"""An arm that lags, wraps or is misreported never gets a trajectory that makes it jump."""

import math

import numpy as np
import pytest

from mixprim_ros import InputError
from mixprim_ros.robot.urdf import JointLimits
from support.playable import model_of, reach, wave
from support.stage import ASKED, STEP, ArmStage


def playing(seconds, model=None, **options):
    stage = ArmStage(model or model_of(), {"duration": 2.0}, **options)
    stage.player.start()
    stage.run(seconds)
    return stage


def test_one_jump_of_the_joint_states_brakes_the_arm_where_it_really_is():
    stage = playing(1.5)
    stage.report_joints = lambda positions: positions + 1.0
    stage.run(STEP)
    stage.report_joints = lambda positions: positions
    stage.run(0.1)
    with pytest.raises(InputError, match="jumped"):
        stage.player.start()
    stage.run(1.0)
    assert stage.status.state == "aborted"
    stage.assert_within_limits()
    stage.player.start()


def test_one_bad_reading_between_two_ticks_is_not_missed():
    stage = playing(1.5)
    stage.robot.joints.add(stage.now, ["elbow"], [math.nan], [], stage.now)
    stage.run(1.0)
    assert stage.status[:2] == ("aborted", "joint_states of elbow is not finite")


def test_old_readings_of_a_sound_arm_do_not_pull_it_back():
    stage = playing(1.6)
    stage.report_joints = lambda _: None
    stage.run(0.46)
    stage.player.stop(ASKED)
    stage.run(1.0)
    assert np.diff(stage.positions, axis=0)[80:, 0].min() >= 0.0
    path = stage.plans[-1].trajectory(np.linspace(1.0, 3.0, 2001))[:, 0]
    assert np.linalg.norm(path - stage.positions[-1], axis=1).min() < 2e-3


@pytest.mark.parametrize("fault", [None, lambda _: None, lambda positions: positions * math.nan])
def test_a_slowed_arm_is_stopped_where_it_is_and_the_reference_stays_smooth(fault):
    stage = playing(2.5, speed=0.5)
    if fault is None:
        stage.player.stop(ASKED)
    else:
        stage.report_joints = fault
    stage.run(2.0)
    assert stage.status.state == "aborted"
    stage.assert_within_limits()
    stage.assert_smooth()


@pytest.mark.parametrize("speed", [0.0, 0.5])
def test_a_slowed_arm_is_bent_from_where_it_is(speed):
    stage = playing(1.5, speed=speed, start=(-0.3, 0.0, 0.7))
    stage.player.set_via_points(["elbow"], [(stage.plans[-1].trajectory.end, [-0.2], [])])
    stage.run(STEP)
    stage.arm.speed_scaling = 1.0
    stage.run(6.0)
    assert stage.status.state == "succeeded"
    assert stage.positions[-1][1] == pytest.approx(-0.2)
    stage.assert_within_limits()
    stage.assert_smooth()


def test_a_slowed_arm_on_a_path_that_repeats_is_bent_in_the_lap_that_it_is_in():
    stage = ArmStage(model_of(wave, "ProMP", 12.0), speed=0.6)
    stage.player.start()
    stage.run(9.0)
    stage.player.sample()
    stage.finish()
    assert "drew a sample" in " ".join(each.reason for each in stage.statuses)
    assert stage.now - 100.0 == pytest.approx(stage.plans[-1].trajectory.end / 0.6, abs=1.0)
    stage.assert_within_limits()


def test_an_arm_that_has_left_the_path_is_not_bent():
    stage = playing(1.5)
    for drift in (0.2, 0.4, 0.6):
        stage.report_joints = lambda positions, drift=drift: positions + drift
        stage.run(STEP)
    stage.player.sample()
    stage.run(0.2)
    assert stage.status.reason.code == "off_path"
    assert "refused: a joint is off the plan" in stage.status.reason


@pytest.mark.parametrize("kind", ["ProMP", "VelocityField"])
@pytest.mark.parametrize("wraps", [False, True])
def test_a_continuous_joint_takes_the_short_way(kind, wraps):
    start = math.tau - 0.1  # it passes a whole turn, where a driver may wrap it
    stage = ArmStage(model_of(reach, kind), start=(start, 0.2, 0.5))
    stage.player.limit({"shoulder": JointLimits(continuous=True)}, show=True)
    if wraps:
        stage.report_joints = lambda positions: np.r_[positions[0] % math.tau, positions[1:]]
    stage.player.start()
    stage.run(2.5)
    stage.player.set_via_points(["shoulder"], [(stage.plans[-1].trajectory.end, [7.0], [])])
    stage.run(12.0)
    assert stage.status.state == "succeeded"
    assert stage.positions[-1][0] == pytest.approx(7.0)
    assert np.ptp(stage.positions, axis=0)[0] < 1.5
    stage.assert_within_limits()


def test_a_joint_with_position_limits_is_never_wrapped():
    stage = ArmStage(model_of(), {"limits.upper": 7.0}, start=(6.0, 0.2, 0.5))
    stage.player.limit({"shoulder": JointLimits(continuous=True)}, show=True)
    stage.player.start()
    assert stage.plans[-1].trajectory.states[-1, 0, 0] == pytest.approx(0.9, abs=0.05)


def test_the_descriptions_velocity_limit_stops_a_faster_motion_and_slows_the_next():
    stage = playing(1.0)
    stage.player.limit({"elbow": JointLimits(velocity=0.2)}, show=True)
    stage.run(1.0)
    assert stage.status[:2] == ("aborted", "the motion is faster than robot_description allows")
    stage.player.start()
    assert 0.18 < np.abs(stage.plans[-1].trajectory.dense()[:, 1, 1]).max() <= 0.2


def hear_the_elbow_only_if(stage, condition):
    add = stage.robot.joints.add

    def add_some(stamp, names, positions, velocities, now):
        kept = [0, 1, 2] if condition() else [0, 2]
        add(stamp, [names[at] for at in kept], positions[kept], velocities[kept], now)

    stage.robot.joints.add = add_some


@pytest.mark.parametrize("seconds", np.arange(1.0, 6.0, 0.7))
def test_one_silent_joint_stops_the_arm_as_the_silence_of_all_does(seconds):
    stages = [ArmStage(model_of(wave, "ProMP", 12.0)) for _ in range(2)]
    for stage in stages:
        stage.player.start()
        stage.run(seconds)
    hear_the_elbow_only_if(stages[0], lambda: False)
    stages[1].report_joints = lambda _: None
    for stage in stages:
        stage.run(3.0)
        assert stage.status.reason.code == "joints_stale"
        stage.assert_within_limits()
    assert stages[0].arm.position == pytest.approx(stages[1].arm.position, abs=1e-6)


@pytest.mark.parametrize("seconds", np.arange(1.0, 6.0, 0.7))
def test_a_joint_that_is_heard_at_5_hz_does_not_jolt_a_stop(seconds):
    stage = ArmStage(model_of(wave, "ProMP", 12.0))
    hear_the_elbow_only_if(stage, lambda: round(stage.now / STEP) % round(0.2 / STEP) == 0)
    stage.player.start()
    stage.run(seconds)
    stage.player.stop(ASKED)
    stage.run(2.0)
    stage.assert_within_limits()
    assert "off_path" not in {each.reason.code for each in stage.statuses}


def test_a_controller_that_does_not_interpolate_gets_no_large_step():
    stage, sent = ArmStage(model_of(), {"duration": 2.0, "controller.interpolates": False}), []
    execute = stage.execute

    def note(times, states):
        sent.append(np.r_[[stage.arm.position], states[:, 0]])
        execute(times, states)

    stage.execute = note
    stage.player.start()
    stage.run(1.5)
    stage.player.stop(ASKED)
    stage.finish()
    assert len(sent) == 2
    assert max(np.abs(np.diff(each, axis=0)).max() for each in sent) < 0.04  # 40 ms at the limit
