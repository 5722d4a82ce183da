"""Run the package's launch files, in a launch_pytest test or as a user does."""

import re
import signal
from pathlib import Path

import pytest

from support.ros import ROOT

launch_pytest = pytest.importorskip("launch_pytest", reason="launch_pytest needs a ROS 2 install")


def describe(name, exits, **arguments):
    """Return a description that runs launch/`name`, and appends each exit status to `exits`."""
    from launch import LaunchDescription
    from launch.actions import IncludeLaunchDescription, RegisterEventHandler
    from launch.event_handlers import OnProcessExit
    from launch.launch_description_sources import PythonLaunchDescriptionSource

    source = PythonLaunchDescriptionSource(str(ROOT / "launch" / name))
    note_exit = OnProcessExit(on_exit=lambda event, _: exits.append(event.returncode))
    return LaunchDescription(
        [
            RegisterEventHandler(note_exit),
            IncludeLaunchDescription(source, launch_arguments=arguments.items()),
            launch_pytest.actions.ReadyToTest(),
        ]
    )


def ros2_launch(ros, name, folder=None, **arguments):
    """Run `ros2 launch` on launch/`name`, in the probe's namespace and in `folder`."""
    given = [f"{key}:={value}" for key, value in {"namespace": ros.namespace, **arguments}.items()]
    command = ["ros2", "launch", "--noninteractive", ROOT / "launch" / name, *given]
    process = ros.run(command, cwd=folder)
    # On SIGTERM, launch ends at once and leaves its nodes running.
    process.popen.terminate = lambda: process.popen.send_signal(signal.SIGINT)
    return process


def children(launch):
    """Return the processes that a launch has started, as names and ids."""
    started = re.findall(r"\[(\w+)-\d+\]: process started with pid \[(\d+)\]", launch.output)
    return [(name, int(pid)) for name, pid in started]


def left_running(launch):
    assert children(launch), launch.output
    return [name for name, pid in children(launch) if Path(f"/proc/{pid}").exists()]
