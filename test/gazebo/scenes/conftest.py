import contextlib
import importlib.util

import numpy as np
import pytest
from rig import install
from rig.scene import Scene

# With a sourced ROS 2, these run too.
NEEDS = {"test_scene_launch_files.py": "launch_ros", "test_slam_scene.py": "slam_toolbox"}
collect_ignore = [file for file, module in NEEDS.items() if not importlib.util.find_spec(module)]


@pytest.fixture
def start_scene():
    """Return a function that starts the world of this name. It ends with the test."""
    assert install.RELAY.exists(), "Gazebo is not installed: run `make test-gazebo`"
    with contextlib.ExitStack() as exits:

        def start(name):
            scene = exits.enter_context(Scene(name))
            exits.callback(check_output, scene)
            return scene

        yield start


def check_output(scene):
    print(scene.output)  # shown if the test has failed
    assert "Traceback" not in scene.output


@pytest.fixture
def keep(tmp_path):
    """Keeps a run's arrays for draw_runs.py."""
    return lambda name, **arrays: np.savez(tmp_path / name, **arrays)
