"""Record, fit, load and play, on the executables and the shipped parameter files."""

import math
import re

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState

from mixprim_ros import InputError
from mixprim_ros.cli.main import main
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.recordings.reading import read_demonstrations
from mixprim_ros.teach.parameters.follower import FollowerParameters
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.teach.parameters.recorder import RecorderParameters
from mixprim_ros.teach.recorder import POSE_NAMES, Recording
from mixprim_ros.util.parameters.yaml_file import load_parameters
from support.playable import JOINTS, hook, model_of, reach, tilt
from support.played_arm import PUBLISHER, PlayedArm, Publisher
from support.ros import PATIENT, ROOT

RECORDER = "demonstration_recorder"
REMAPS = [
    word
    for name in ("reference/pose", "reference/twist")
    for word in ("-r", f"{name}:={PUBLISHER}/{name}")
]


def test_an_arm_repeats_what_it_was_shown(ros, tmp_path):
    files, folder = [ROOT / "config" / "teach_arm.yaml"], tmp_path / "shown"
    recorder = ros.start(RECORDER, {"directory": str(folder), "joints": list(JOINTS)}, files=files)
    settings = {"controller.name": "arm", "controller.interface": "topic", **PATIENT}
    publisher = Publisher(ros, settings, files=files)
    assert not ros.trigger(f"{RECORDER}/stop").success
    arm = PlayedArm(ros)
    ros.wait_for(lambda: ros.node.count_subscribers("joint_states") == 2)
    for offset in (-0.01, 0.01):
        arm.put(0.3 * reach(np.zeros(1))[0] + offset)
        ros.spin(0.3)
        assert ros.trigger(f"{RECORDER}/start").success
        assert not ros.trigger(f"{RECORDER}/start").success
        for phase in np.linspace(0.0, 1.0, 40):
            arm.put(0.3 * reach(np.array([phase]))[0] + offset)
            shown = arm.time
            ros.wait_for(lambda shown=shown: arm.time > shown)
        ros.spin(0.2)
        assert "wrote" in ros.trigger(f"{RECORDER}/stop").message
    assert sorted(path.name for path in folder.iterdir()) == ["demo_001.csv", "demo_002.csv"]

    model = str(tmp_path / "model.json")
    assert main(["fit", "promp", str(folder), "--num-basis", "8", "-o", model]) == 0
    assert ros.set_parameters(PUBLISHER, {"model": model}).successful
    arm.put([0.0, 0.1, 0.2])
    ros.spin(0.1)
    publisher.start()
    publisher.wait_until("succeeded")
    ros.wait_for(lambda: not arm.running)
    assert arm.position == pytest.approx(0.3 * reach(np.ones(1))[0], abs=0.02)

    assert ros.trigger(f"{RECORDER}/start").success
    ros.spin(0.3)
    assert recorder.stop() == 0
    assert (folder / "demo_003.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "shape", "duration"), [("teach_sim.yaml", tilt, 2.0), ("teach.yaml", hook, 1.0)]
)
def test_the_simulated_robot_drives_the_model(ros, model_file, name, shape, duration):
    files = [ROOT / "config" / name]
    poses = ros.record(Odometry, "odom", 5)
    ros.start("kinematic_simulator", files=files)
    ros.start("trajectory_follower", PATIENT, files=files, arguments=REMAPS)
    settings = {"model": model_file(shape), "duration": duration, "start_on_activate": False}
    publisher = Publisher(ros, settings | PATIENT, files=files)
    ros.wait_until_it_says("trajectory_follower", "reference/pose")
    ros.wait_for(lambda: poses)
    goal = (*model_of(shape).mean([1.0])[0], 0.0)[:3]

    def play():
        publisher.start()
        publisher.wait_until("succeeded")
        reached = poses[-1].pose.pose.position
        return math.dist((reached.x, reached.y, reached.z), goal)

    # These nodes run in real time: a robot whose process is held up falls behind for that run.
    assert any(play() < 0.03 for _ in range(3))


@pytest.mark.parametrize(
    "path", sorted((ROOT / "config").glob("teach*.yaml")), ids=lambda p: p.name
)
def test_the_shipped_parameters_load(path):
    load_parameters(path, PublisherParameters, PUBLISHER)
    load_parameters(path, RecorderParameters, RECORDER)
    if "arm" not in path.name:
        load_parameters(path, FollowerParameters, "trajectory_follower")


def test_a_recording_of_poses_that_cannot_be_written_is_kept(ros, tmp_path):
    (tmp_path / "file").touch()
    ros.start(RECORDER, {"source": "odometry", "directory": str(tmp_path / "file")})
    poses, message = ros.publisher(Odometry, "odom"), Odometry()
    message.pose.pose.position.y = 2.0
    ros.node.create_timer(0.02, lambda: poses.publish(message))
    assert ros.trigger(f"{RECORDER}/start").success
    ros.spin(0.5)
    assert "cannot be written" in ros.trigger(f"{RECORDER}/stop").message
    assert ros.set_parameters(RECORDER, {"directory": str(tmp_path)}).successful
    assert ros.trigger(f"{RECORDER}/stop").success
    (table,) = read_demonstrations([tmp_path / "demo_001.csv"])
    assert table.names == POSE_NAMES
    assert table.values[-1].tolist() == [0.0, 2.0, 0.0, 1.0, 0.0, 0.0, 0.0]


def test_joints_that_come_in_parts_share_the_fastest_ones_times(tmp_path):
    recording = Recording([])
    for step in range(21):
        recording.add(5.0 + step / 10, {"b": math.nan if step == 3 else step})
        if step % 5 == 0:
            recording.add(5.0 + step / 10, {"=a": -step})
    assert "skipped 1 " in recording.save(tmp_path)
    (table,) = read_demonstrations([tmp_path])
    assert table.names == ("=a", "b")
    assert table.values == pytest.approx(np.outer(table.times, [-10.0, 10.0]))


def test_a_recording_of_nothing_sound_is_refused(tmp_path):
    recording = Recording(POSE_NAMES)
    for stamp in (1.0, 2.0):
        recording.add_pose(Pose(stamp, (1.0, 2.0, 3.0), (0.0, 0.0, 0.0, 0.0)))
    with pytest.raises(InputError, match="nothing was heard"):
        recording.save(tmp_path)
    assert not list(tmp_path.iterdir())


def test_zeros_from_a_second_publisher_fail_the_stop_but_the_table_is_kept(ros, tmp_path):
    ros.start(RECORDER, {"directory": str(tmp_path), "joints": list(JOINTS)})
    arm, zeros = PlayedArm(ros, (2.0, 0.0, 0.5)), ros.publisher(JointState, "joint_states")
    assert ros.trigger(f"{RECORDER}/start").success
    for _ in range(10):
        ros.wait_for(lambda shown=arm.time: arm.time > shown + 0.04)
        zeros.publish(JointState(name=list(JOINTS), position=[0.0] * 3))
    ros.spin(0.2)
    answer = ros.trigger(f"{RECORDER}/stop")
    assert not answer.success
    assert re.search(r"shoulder jumps \d+ times, by up to 2\b", answer.message)
    assert "elbow" not in answer.message
    assert (tmp_path / "demo_001.csv").exists()
