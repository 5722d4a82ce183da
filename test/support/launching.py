"""Include one of the package's launch files in a launch_pytest test."""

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
