"""What the launch files share. Only they import this module, which needs `launch_ros`."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

NAMESPACE = LaunchConfiguration("namespace")
PARAMS_FILE = LaunchConfiguration("params_file")
CMD_VEL_TOPIC = LaunchConfiguration("cmd_vel_topic")
ODOM_TOPIC = LaunchConfiguration("odom_topic")
COVER_TOPICS = (CMD_VEL_TOPIC, ODOM_TOPIC, "map", "scan", "ergodic_controller/metric")


def data_file(launch_file: str, name: str) -> str:
    """Return the path of `name`, such as "config/a.yaml", for the launch file `__file__`.

    The folders lie side by side in a checkout, and after every kind of installation.
    """
    return str(Path(launch_file).absolute().parents[1] / name)


def argument(name: str, default: object, description: str) -> DeclareLaunchArgument:
    """Declare a launch argument."""
    text = str(default).lower() if isinstance(default, bool) else str(default)
    return DeclareLaunchArgument(name, default_value=text, description=description)


def common_arguments(
    params_file: str, *, use_sim_time: bool = False, cmd_vel_topic: str = "cmd_vel"
) -> list[DeclareLaunchArgument]:
    """Declare the arguments that every launch file takes, with these defaults."""
    return [
        argument("namespace", "", "The namespace of the nodes and their topics."),
        argument("params_file", params_file, "The nodes' parameters."),
        argument("use_sim_time", use_sim_time, "Follow /clock."),
        argument("cmd_vel_topic", cmd_vel_topic, "The topic of velocity commands."),
        argument("odom_topic", "odom", "The topic of odometry."),
        argument("rviz", False, "Open RViz."),
    ]


def node(
    executable: str,
    parameters: dict[str, Any] | None = None,
    *,
    namespace: Any = NAMESPACE,
    remappings: Sequence[tuple[str, Any]] = (),
    **options: Any,
) -> Node:
    """Start one of the package's nodes on `params_file`, then `parameters`.

    The launch ends with the node, so that a refused parameter is the last thing on the screen.
    """
    return Node(
        # pip puts executables elsewhere than colcon does; the module is found after either.
        executable=sys.executable,
        exec_name=executable,
        arguments=["-m", f"mixprim_ros.nodes.{executable}"],
        namespace=namespace,
        ros_arguments=["--params-file", PARAMS_FILE],  # unlike `parameters`, never skipped
        parameters=[{**_sim_time(), **(parameters or {})}],
        remappings=[*remappings, ("cmd_vel", CMD_VEL_TOPIC), ("odom", ODOM_TOPIC)],
        output="screen",
        **{"on_exit": Shutdown(reason=f"{executable} ended"), **options},
    )


def rviz(view: str, *, namespace: Any = NAMESPACE, arguments: Sequence[Any] = ()) -> Node:
    """Open RViz on the file `view` if `rviz` is true. Its relative topics lie in `namespace`."""
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        arguments=["-d", view, *arguments],
        parameters=[_sim_time()],
        condition=IfCondition(LaunchConfiguration("rviz")),
    )


def recording(*topics: Any) -> list[Any]:
    """Declare `record`, which records `topics`, TF and diagnostics into a new bag.

    A relative topic matches in `namespace` and below it, and so for every robot of a team.
    """

    def start(context: Any) -> list[ExecuteProcess]:
        names = [
            perform_substitutions(context, normalize_to_list_of_substitutions(topic))
            for topic in (*topics, "/tf", "/tf_static", "/diagnostics")
        ]
        below = re.escape(f"/{NAMESPACE.perform(context).strip('/')}".rstrip("/")) + "(/.*)?/"
        pattern = "|".join(("" if name[0] == "/" else below) + re.escape(name) for name in names)
        command = ["ros2", "bag", "record", "--regex", f"^({pattern})$"]
        if IfCondition(LaunchConfiguration("use_sim_time")).evaluate(context):
            command.append("--use-sim-time")
        return [ExecuteProcess(cmd=command, output="screen")]

    return [
        argument("record", False, "Record a bag, in the current folder."),
        OpaqueFunction(function=start, condition=IfCondition(LaunchConfiguration("record"))),
    ]


def _sim_time() -> dict[str, Any]:
    return {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)}
