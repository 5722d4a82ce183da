"""The arm with three joints plays its motion, judged by the joint angles inside Gazebo."""

import numpy as np
import scene_files as files
from builtin_interfaces.msg import Duration
from rig.scene import PERIOD, seconds_of
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from mixprim_ros import load_model

MODEL = files.RESOURCES / "sweep.json"
NODE = "trajectory_publisher"


def time_and_positions(model):
    return seconds_of(model.header.stamp), *(joint.axis1.position for joint in model.joint)


def test_the_arm_tracks_its_motion_also_after_a_pause_and_a_reset(start_scene, keep):
    scene = start_scene("arm")
    description = (files.RESOURCES / "models" / "mixprim_arm" / "arm.urdf").read_text()
    scene.add(NODE, {"model": str(MODEL), "robot_description": description})
    truth = scene.watch("/model/arm/joint_state", "gz.msgs.Model", time_and_positions)
    heard = scene.record(JointState, f"{NODE}/reference/joints")
    scene.play(1.0)
    point = JointTrajectoryPoint(positions=files.VIA_POINT, time_from_start=Duration(sec=8))
    via_points = JointTrajectory(joint_names=files.JOINTS, points=[point])
    scene.publisher(JointTrajectory, f"{NODE}/via_points").publish(via_points)
    scene.play(1.0)
    scene.start_job(NODE)
    scene.play_until(lambda: heard, 60.0)
    scene.play(15.6)
    stamps = np.array([each.header.stamp.sec + each.header.stamp.nanosec / 1e9 for each in heard])
    reference = np.array([each.position for each in heard])
    scene.play(0.4)
    times, *joints = np.transpose(truth)

    def arm_at(times_of_interest):
        return np.transpose([np.interp(times_of_interest, times, joint) for joint in joints])

    # Gazebo starts a trajectory when it arrives, which is a period or more after it was sent.
    delays = np.arange(0.0, 4 * PERIOD, 0.004)
    actual = min((arm_at(stamps + d) for d in delays), key=lambda q: np.abs(q - reference).sum())
    unbent, _ = load_model(MODEL).marginals(np.linspace(0, 1, 200))
    keep("arm", times=stamps - stamps[0], reference=reference, actual=actual, unbent=unbent)
    error = np.sqrt(np.mean((actual - reference) ** 2, axis=0)).max()
    miss = np.abs(actual - files.VIA_POINT).max(axis=1).min()
    print(f"measured: RMS error {error:.4f} rad, {miss:.4f} rad from the via-point")
    assert error < 0.01
    assert miss < 0.03
    assert np.abs(unbent - files.VIA_POINT).max(axis=1).min() > 0.2

    def assert_it_plays_on_within_its_limits():
        scene.play_until(lambda: truth and np.ptp([row[1] for row in truth]) > 0.8, 60.0)
        speed = np.abs(np.diff(truth, axis=0))[:, 1:].max() / PERIOD
        print(f"measured: at most {speed:.2f} rad/s")
        assert speed < 1.1 * files.settings("arm")["limits"]["velocity"]

    scene.play(4.0)  # into the second round
    truth.clear()
    scene.pause(1.5)
    assert_it_plays_on_within_its_limits()

    scene.reset()
    truth.clear()
    scene.play(4.0)
    assert np.abs(truth)[:, 1:].max() < 0.1, "the arm waits at its start"
    scene.start_job(NODE)
    assert_it_plays_on_within_its_limits()
