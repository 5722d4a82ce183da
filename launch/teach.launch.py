"""Record demonstrations on a robot, and play a model on it through `cmd_vel`."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from mixprim_ros import launching

REFERENCES = [
    (name, f"trajectory_publisher/{name}")
    for name in ("reference/pose", "reference/twist", "reference/pose_with_covariance")
]
RECORDED = ("trajectory", "status", "reference/joints", "reference/pose", "reference/twist")


def publisher(context: LaunchContext) -> list[Node]:
    """Start `trajectory_publisher`. The argument `model` overrides the file only if it is given."""
    model = LaunchConfiguration("model")
    overrides = {"model": ParameterValue(model, value_type=str)} if model.perform(context) else {}
    return [launching.node("trajectory_publisher", overrides)]


def generate_launch_description() -> LaunchDescription:
    """Start `demonstration_recorder`, `trajectory_publisher` and `trajectory_follower`."""
    return LaunchDescription(
        [
            *launching.common_arguments(launching.data_file(__file__, "config/teach.yaml")),
            launching.argument("model", "", "The model file, in place of the one in params_file."),
            launching.argument("follower", True, "Turn the reference into velocity commands."),
            launching.argument("rviz_frame", "odom", "RViz's fixed frame."),
            *launching.recording(
                launching.ODOM_TOPIC,
                launching.CMD_VEL_TOPIC,
                "pose",
                "joint_states",
                *(f"trajectory_publisher/{name}" for name in RECORDED),
            ),
            launching.node("demonstration_recorder"),
            OpaqueFunction(function=publisher),
            launching.node(
                "trajectory_follower",
                remappings=REFERENCES,
                condition=IfCondition(LaunchConfiguration("follower")),
            ),
            launching.rviz(
                launching.data_file(__file__, "config/teach.rviz"),
                arguments=["-f", LaunchConfiguration("rviz_frame")],
            ),
        ]
    )
