"""What the Gazebo launch files share. Only they import this module, which needs `launch_ros`."""

import shutil
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import AppendEnvironmentVariable, ExecuteProcess
from launch.conditions import UnlessCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from mixprim_ros import launching
from mixprim_ros.errors import InputError


def scene(launch_file: str, name: str) -> list[Any]:
    """Declare a scene's arguments, and start Gazebo and the bridge on the files called `name`.

    Raises:
        InputError: If ros_gz is not installed.
    """
    if not (shutil.which("gz") and "ros_gz_bridge" in get_packages_with_prefixes()):
        raise InputError(
            "this scene needs Gazebo Harmonic: sudo apt install ros-$ROS_DISTRO-ros-gz "
            "(on Humble, ros-humble-ros-gzharmonic). cover_sim.launch.py runs without it"
        )

    def data(path: str) -> str:
        return launching.data_file(launch_file, path)

    return [
        *launching.common_arguments(data(f"config/gazebo/{name}.yaml"), use_sim_time=True),
        launching.argument("headless", False, "Run Gazebo without its window."),
        AppendEnvironmentVariable("GZ_SIM_RESOURCE_PATH", data("resource/gazebo/models")),
        _gazebo("-s", "-r", data(f"resource/gazebo/worlds/{name}.sdf")),
        _gazebo("-g", condition=UnlessCondition(LaunchConfiguration("headless"))),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=launching.NAMESPACE,
            parameters=[{"config_file": text(data(f"config/gazebo/{name}_bridge.yaml"))}],
            remappings=list(launching.TOPICS.items()),
            output="screen",
            on_exit=launching.end_launch,
        ),
    ]


def localization(**options: Any) -> Node:
    """Start the stand-in for AMCL. It takes its time from the odometry, and needs no clock."""
    return launching.node("simulated_localization", {"use_sim_time": False}, **options)


def text(value: Any) -> ParameterValue:
    """Return a parameter that stays text, whatever YAML would make of it."""
    return ParameterValue(value, value_type=str)


def _gazebo(*words: str, **options: Any) -> ExecuteProcess:
    """Start the server or the window with no shell in between, which would outlive a signal."""
    command = ["gz", "sim", "--force-version", "8", *words]
    return ExecuteProcess(cmd=command, output="screen", on_exit=launching.end_launch, **options)
