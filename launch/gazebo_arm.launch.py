"""Play a ProMP on an arm in Gazebo, bent through a via-point."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import ExecuteProcess, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from mixprim_ros import launching
from mixprim_ros._gazebo_scene import scene, text

VIA_POINT = (
    "{joint_names: [waist, shoulder, elbow],"
    " points: [{positions: [0.0, 0.75, -0.7], time_from_start: {sec: 8}}]}"
)
RECORDED = ("trajectory", "status", "via_points", "reference/joints")


def generate_launch_description() -> LaunchDescription:
    """Start Gazebo, the bridge and `trajectory_publisher`, then bend the motion and play it."""
    urdf = launching.data_file(__file__, "resource/gazebo/models/mixprim_arm/arm.urdf")
    description = {"robot_description": text(Path(urdf).read_text())}
    model = launching.data_file(__file__, "resource/gazebo/sweep.json")
    return LaunchDescription(
        [
            *scene(__file__, "arm"),
            launching.argument("model", model, "A model of the joints waist, shoulder and elbow."),
            launching.argument("via_points", VIA_POINT, "A JointTrajectory as YAML. {} for none."),
            *launching.recording(
                "joint_states", *(f"trajectory_publisher/{name}" for name in RECORDED)
            ),
            launching.node(
                "trajectory_publisher", {"model": text(LaunchConfiguration("model")), **description}
            ),
            OpaqueFunction(function=_bend_and_play),
            Node(
                package="robot_state_publisher",
                executable="robot_state_publisher",
                namespace=launching.NAMESPACE,
                parameters=[{"use_sim_time": True, **description}],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
            launching.rviz(launching.data_file(__file__, "config/gazebo/arm.rviz")),
        ]
    )


def _bend_and_play(context: LaunchContext) -> list[ExecuteProcess]:
    """Run what a user would type, one command after the other."""
    prefix = f"/{launching.NAMESPACE.perform(context).strip('/')}".rstrip("/")
    node, points = f"{prefix}/trajectory_publisher", LaunchConfiguration("via_points")
    wait = f"topic echo --once --no-daemon {prefix}/joint_states sensor_msgs/msg/JointState"
    bend = f"topic pub --once {node}/via_points trajectory_msgs/msg/JointTrajectory"
    play = f"service call {node}/start std_srvs/srv/Trigger"
    return [_ros2(wait.split(), _ros2([*bend.split(), points], _ros2(play.split())))]


def _ros2(words: list, *then: ExecuteProcess) -> ExecuteProcess:
    return ExecuteProcess(
        cmd=["ros2", *words],
        on_exit=lambda event, context: None if event.returncode or context.is_shutdown else then,
    )
