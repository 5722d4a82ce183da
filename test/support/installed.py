"""Find the programs of other ROS packages, or skip the tests that need them."""

import os
from pathlib import Path

import pytest


def executable(package, name):
    """Return a program's path. Unlike `ros2 run`, it then gets the signals that a test sends."""
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if (path := Path(prefix, "lib", package, name)).exists():
            return path
    pytest.skip(f"{package} is not installed", allow_module_level=True)
