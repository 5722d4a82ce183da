"""The scenes' launch files start `gz sim` in real time, move their robots, and leave nothing."""

import contextlib
import os
import re
import shlex
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import scene_files as files
from ament_index_python import get_packages_with_prefixes
from nav_msgs.msg import Odometry
from rig import install, network
from sensor_msgs.msg import JointState

from support.ros import PATIENCE, Ros


def write_script(path, words):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f'#!/bin/sh\nexec {words} "$@"\n')
    path.chmod(0o755)


@pytest.fixture
def environment(tmp_path, monkeypatch):
    """Put the tests' Gazebo on the PATH, and their bridge in place of a missing ros_gz_bridge."""
    monkeypatch.setenv("AMENT_PREFIX_PATH", os.environ.get("AMENT_PREFIX_PATH") or sys.prefix)
    variables = shlex.join(f"{key}={value}" for key, value in install.environment().items())
    models = 'GZ_SIM_RESOURCE_PATH="$GZ_SIM_RESOURCE_PATH"'
    write_script(tmp_path / "bin" / "gz", f"env -i {variables} {models} gz")
    changes = {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"}
    if "ros_gz_bridge" not in get_packages_with_prefixes():
        index = tmp_path / "share" / "ament_index" / "resource_index" / "packages"
        index.mkdir(parents=True)
        (index / "ros_gz_bridge").touch()
        path = f"PYTHONPATH={Path(__file__).parents[1]}:{os.environ.get('PYTHONPATH', '')}"
        command = shlex.join(["env", path, sys.executable, "-m", "rig.parameter_bridge"])
        write_script(tmp_path / "lib" / "ros_gz_bridge" / "parameter_bridge", command)
        changes["AMENT_PREFIX_PATH"] = f"{tmp_path}:{os.environ['AMENT_PREFIX_PATH']}"
    return {**os.environ, **changes}


@pytest.fixture
def probe():
    network.isolate()
    with Ros() as ros:
        yield ros


@pytest.fixture
def launch(probe, environment):
    """Return a function that launches a scene, in a process group of its own."""
    launched = []

    def start(scene, *arguments):
        file = files.ROOT / "launch" / f"gazebo_{scene}.launch.py"
        words = [str(file), "headless:=true", f"namespace:={probe.namespace}", *arguments]
        command = ["ros2", "launch", *words]
        launched.append(probe.run(command, env=environment, start_new_session=True))
        return launched[-1]

    yield start
    for process in launched:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.popen.pid, signal.SIGKILL)


def assert_nothing_is_left(probe, launched):
    def members():
        for status in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                state, _, group = status.read_text().rpartition(")")[2].split()[:3]
                if state != "Z" and int(group) == launched.popen.pid:
                    yield status.parent.name

    probe.wait_for(lambda: not any(members()))


@pytest.mark.parametrize("scene", [*files.MOBILE_SCENES, "explore", "arm"])
def test_a_scene_moves_its_robots_and_ends_on_a_signal(scene, probe, launch):
    def spread(rows):
        return np.ptp(rows, axis=0).max() if rows else 0.0

    if scene != "arm":
        robots = [f"{name}/" for name in files.starts(scene)] if scene == "team" else [""]
        heard = [probe.record(Odometry, f"{robot}ground_truth") for robot in robots]

        def read(message):
            return message.pose.pose.position.x, message.pose.pose.position.y
    else:
        heard = [probe.record(JointState, "joint_states")]

        def read(message):
            return message.position

    def all_have_moved():
        assert launched.popen.poll() is None, launched.output
        return all(spread([read(message) for message in each[::25]]) > 0.8 for each in heard)

    launched = launch(scene)
    probe.wait_for(all_have_moved, timeout=6 * PATIENCE)
    assert "Traceback" not in launched.output
    launched.stop()
    assert_nothing_is_left(probe, launched)


def test_the_pick_scene_plays_to_its_end(probe, launch):
    launched = launch("pick")
    probe.wait_for(lambda: re.search("succeeded|aborted", launched.output), timeout=8 * PATIENCE)
    assert "succeeded" in launched.output, launched.output
    launched.stop()
    assert_nothing_is_left(probe, launched)


@pytest.mark.parametrize("scene", ["room", "team", "arm"])
def test_a_refused_parameter_fails_the_launch_and_ends_gazebo(scene, probe, launch, tmp_path):
    wrong = tmp_path / "wrong.yaml"
    wrong.write_text((files.CONFIG / f"{scene}.yaml").read_text().replace("rate: ", "rate: -"))
    launched = launch(scene, f"params_file:={wrong}")
    probe.wait_for(lambda: launched.popen.poll() is not None, timeout=4 * PATIENCE)
    assert launched.popen.returncode != 0
    assert re.search(r"error: .*rate", launched.output)
    assert_nothing_is_left(probe, launched)
