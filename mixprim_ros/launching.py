"""What the launch files share. Only they import this module, which needs `launch_ros`."""

import atexit
import json
import re
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from launch import Event, EventHandler, Substitution
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.substitutions import FindExecutable, LaunchConfiguration
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.utilities import evaluate_parameters, normalize_parameters

from mixprim_ros.errors import MixprimError

NAMESPACE = LaunchConfiguration("namespace")
PARAMS_FILE = LaunchConfiguration("params_file")
CMD_VEL_TOPIC = LaunchConfiguration("cmd_vel_topic")
ODOM_TOPIC = LaunchConfiguration("odom_topic")
# Each topic as the nodes name it, and as the launch arguments do.
TF_TOPICS = {
    "/tf": LaunchConfiguration("tf_topic", default="/tf"),
    "/tf_static": LaunchConfiguration("tf_static_topic", default="/tf_static"),
}
MAP_TOPICS = {
    "map": LaunchConfiguration("map_topic", default="map"),
    "scan": LaunchConfiguration("scan_topic", default="scan"),
    "keepout_filter_mask": LaunchConfiguration("keepout_topic", default="keepout_filter_mask"),
}
TOPICS = {"cmd_vel": CMD_VEL_TOPIC, "odom": ODOM_TOPIC, **TF_TOPICS, **MAP_TOPICS}
COVER_TOPICS = (
    CMD_VEL_TOPIC,
    ODOM_TOPIC,
    *MAP_TOPICS.values(),
    "detection",
    *(f"ergodic_controller/{name}" for name in ("metric", "status", "target", "zone")),
)

_REFUSED = 2  # the exit status of a node that refuses its parameters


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
        argument("tf_topic", "/tf", "The topic of TF. Nav2 under a namespace uses tf."),
        DeclareLaunchArgument(
            "tf_static_topic",
            default_value=[TF_TOPICS["/tf"], "_static"],
            description="The topic of static transforms.",
        ),
        argument("rviz", False, "Open RViz."),
    ]


def map_arguments() -> list[DeclareLaunchArgument]:
    """Declare the topics of a robot that drives on a map."""
    return [
        argument("map_topic", "map", "The topic of the map."),
        argument("scan_topic", "scan", "The topic of laser scans."),
        argument("keepout_topic", "keepout_filter_mask", "The topic of the keep-out mask."),
    ]


def node(
    executable: str,
    parameters: dict[str, Any] | None = None,
    *,
    namespace: Any = NAMESPACE,
    remappings: Sequence[tuple[str, Any]] = (),
    params_file: Any = PARAMS_FILE,
    **options: Any,
) -> Node:
    """Start one of the package's nodes on `params_file`, if any. `parameters` win over the file.

    The launch ends with the node, so that a refused parameter is the last thing on the screen.
    """
    files = [params_file, _Overrides({**_sim_time(), **(parameters or {})})]
    return Node(
        # pip puts executables elsewhere than colcon does; the module is found after either.
        executable=sys.executable,
        exec_name=executable,
        arguments=["-m", f"mixprim_ros.nodes.{executable}"],
        namespace=namespace,
        # Launch would skip a missing file in `parameters`.
        ros_arguments=[word for file in files if file for word in ("--params-file", file)],
        remappings=list((TOPICS | dict(remappings)).items()),
        output="screen",
        **{"on_exit": end_launch, **options},
    )


def end_launch(event: Any, context: Any) -> list[Any]:
    """As a process's `on_exit`: end the launch, with the status 1 if the process failed."""
    if context.is_shutdown:
        return []
    if not event.returncode:
        return [Shutdown(reason=f"{event.process_name} ended")]

    def fail(_: Any) -> None:
        raise MixprimError(f"{event.process_name} failed, with the status {event.returncode}")

    # Only an exception fails a launch. Raised here, it would cut off the exit's other handlers.
    failure = Event()
    handler = EventHandler(
        matcher=lambda each: each is failure, entities=OpaqueFunction(function=fail)
    )
    return [RegisterEventHandler(handler), EmitEvent(event=failure)]


def member_exit(event: Any, context: Any) -> list[Any]:
    """As a team member's `on_exit`: the others carry on, unless it refused its parameters."""
    return end_launch(event, context) if event.returncode == _REFUSED else []


def rviz(
    view: str,
    *,
    namespace: Any = NAMESPACE,
    arguments: Sequence[Any] = (),
    remappings: Sequence[tuple[str, Any]] = (),
) -> Node:
    """Open RViz on the file `view` if `rviz` is true. Its relative topics lie in `namespace`."""
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        arguments=["-d", view, *arguments],
        parameters=[_sim_time()],
        remappings=list((TOPICS | dict(remappings)).items()),
        condition=IfCondition(LaunchConfiguration("rviz")),
    )


def recording(*topics: Any) -> list[Any]:
    """Declare `record`, which records `topics`, TF and diagnostics into a new bag.

    A relative topic matches in `namespace` and below it, and so for every robot of a team.
    The launch ends with the recorder.
    """

    def start(context: Any) -> list[ExecuteProcess]:
        names = [
            perform_substitutions(context, normalize_to_list_of_substitutions(topic))
            for topic in (*topics, *TF_TOPICS.values(), "/diagnostics")
        ]
        below = re.escape(f"/{NAMESPACE.perform(context).strip('/')}".rstrip("/")) + "(/.*)?/"
        pattern = "|".join(("" if name[0] == "/" else below) + re.escape(name) for name in names)
        command = [FindExecutable(name="ros2"), "bag", "record", "--regex", f"^({pattern})$"]
        if IfCondition(LaunchConfiguration("use_sim_time")).evaluate(context):
            command.append("--use-sim-time")
        return [ExecuteProcess(cmd=command, name="recorder", output="screen", on_exit=end_launch)]

    return [
        argument("record", False, "Record a bag, in the current folder."),
        OpaqueFunction(function=start, condition=IfCondition(LaunchConfiguration("record"))),
    ]


class _Overrides(Substitution):
    """The path of a parameter file that wins over every file before it.

    ROS merges blocks of the same name, and applies them in the order of their first appearance.
    Launch's own block, `/**`, would so lose to the node's block in a file that begins with `/**`.
    """

    def __init__(self, parameters: dict[str, Any]) -> None:
        super().__init__()
        self._parameters = normalize_parameters([parameters])

    def perform(self, context: Any) -> str:
        (values,) = evaluate_parameters(context, self._parameters)
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", suffix=".yaml", delete=False
        ) as file:
            # Every node matches this name, and no file has it. JSON is YAML with all text quoted.
            json.dump({"/**/**/**": {"ros__parameters": values}}, file, ensure_ascii=False)
        atexit.register(Path(file.name).unlink, missing_ok=True)
        return file.name


def _sim_time() -> dict[str, Any]:
    return {"use_sim_time": ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)}
