"""What the Gazebo launch files share. Only they import this module, which needs `launch_ros`."""

import shutil
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import AppendEnvironmentVariable, ExecuteProcess, OpaqueFunction
from launch.conditions import IfCondition, UnlessCondition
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


def arm(launch_file: str, urdf: str, *recorded: str) -> list[Any]:
    """Start `trajectory_publisher` on the argument `model`, and what records and shows the arm.

    Args:
        launch_file: The launch file's `__file__`.
        urdf: The arm's file, below resource/gazebo/models.
        recorded: The publisher's topics to record, beside the usual ones.
    """
    path = Path(launching.data_file(launch_file, f"resource/gazebo/models/{urdf}"))
    description = {"robot_description": text(path.read_text())}
    topics = ("trajectory", "status", "reference/joints", *recorded)
    return [
        *launching.recording("joint_states", *(f"trajectory_publisher/{name}" for name in topics)),
        launching.node(
            "trajectory_publisher", {"model": text(LaunchConfiguration("model")), **description}
        ),
        Node(
            package="robot_state_publisher",
            executable="robot_state_publisher",
            namespace=launching.NAMESPACE,
            parameters=[{"use_sim_time": True, **description}],
            condition=IfCondition(LaunchConfiguration("rviz")),
        ),
        launching.rviz(launching.data_file(launch_file, "config/gazebo/arm.rviz")),
    ]


def send_and_play(topic: str, kind: str, message: Any) -> OpaqueFunction:
    """Wait for the arm, send a message to `trajectory_publisher`, and start it, as a user would."""

    def commands(context: Any) -> list[ExecuteProcess]:
        prefix = f"/{launching.NAMESPACE.perform(context).strip('/')}".rstrip("/")
        node = f"{prefix}/trajectory_publisher"
        wait = f"topic echo --once --no-daemon {prefix}/joint_states sensor_msgs/msg/JointState"
        send = f"topic pub --once --qos-durability transient_local {node}/{topic} {kind}"
        play = f"service call {node}/start std_srvs/srv/Trigger"
        return [_ros2(wait.split(), _ros2([*send.split(), message], _ros2(play.split())))]

    return OpaqueFunction(function=commands)


def text(value: Any) -> ParameterValue:
    """Return a parameter that stays text, whatever YAML would make of it."""
    return ParameterValue(value, value_type=str)


def _gazebo(*words: str, **options: Any) -> ExecuteProcess:
    """Start the server or the window with no shell in between, which would outlive a signal."""
    command = ["gz", "sim", "--force-version", "8", *words]
    return ExecuteProcess(cmd=command, output="screen", on_exit=launching.end_launch, **options)


def _ros2(words: list[Any], *then: ExecuteProcess) -> ExecuteProcess:
    return ExecuteProcess(
        cmd=["ros2", *words],
        on_exit=lambda event, context: None if event.returncode or context.is_shutdown else then,
    )
