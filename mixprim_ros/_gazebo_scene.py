"""What the Gazebo launch files share. Only they import this module, which needs `launch_ros`."""

import shlex
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import AppendEnvironmentVariable, IncludeLaunchDescription, OpaqueFunction
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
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
    try:
        get_package_share_directory("ros_gz_bridge")
        starter = f"{get_package_share_directory('ros_gz_sim')}/launch/gz_sim.launch.py"
    except PackageNotFoundError:
        raise InputError(
            "this scene needs Gazebo Harmonic: sudo apt install ros-$ROS_DISTRO-ros-gz "
            "(on Humble, ros-humble-ros-gzharmonic). cover_sim.launch.py runs without it"
        ) from None

    def data(path: str) -> str:
        return launching.data_file(launch_file, path)

    def start_gazebo(context: Any) -> list[IncludeLaunchDescription]:
        words = ["-r", data(f"resource/gazebo/worlds/{name}.sdf")]
        if IfCondition(LaunchConfiguration("headless")).evaluate(context):
            words.insert(0, "-s")
        arguments = [("gz_args", shlex.join(words)), ("on_exit_shutdown", "true")]
        source = PythonLaunchDescriptionSource(starter)
        return [IncludeLaunchDescription(source, launch_arguments=arguments)]

    return [
        *launching.common_arguments(data(f"config/gazebo/{name}.yaml"), use_sim_time=True),
        launching.argument("headless", False, "Run Gazebo without its window."),
        AppendEnvironmentVariable("GZ_SIM_RESOURCE_PATH", data("resource/gazebo/models")),
        OpaqueFunction(function=start_gazebo),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            namespace=launching.NAMESPACE,
            parameters=[{"config_file": text(data(f"config/gazebo/{name}_bridge.yaml"))}],
            output="screen",
        ),
    ]


def text(value: Any) -> ParameterValue:
    """Return a parameter that stays text, whatever YAML would make of it."""
    return ParameterValue(value, value_type=str)
