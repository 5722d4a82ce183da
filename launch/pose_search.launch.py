"""Search for a hole with a tool, under MoveIt Servo or a Cartesian controller."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from mixprim_ros import launching

POSE_TOPIC, WRENCH_TOPIC = LaunchConfiguration("pose_topic"), LaunchConfiguration("wrench_topic")


def search(context: LaunchContext) -> list[Node]:
    """Start `pose_search`. The argument `model` overrides the file only if it is given."""
    model = LaunchConfiguration("model")
    overrides = {"model": ParameterValue(model, value_type=str)} if model.perform(context) else {}
    topics = [("pose", POSE_TOPIC), ("wrench", WRENCH_TOPIC)]
    return [launching.node("pose_search", overrides, remappings=topics)]


def generate_launch_description() -> LaunchDescription:
    """Start `pose_search`."""
    return LaunchDescription(
        [
            *launching.common_arguments(launching.data_file(__file__, "config/pose_search.yaml")),
            launching.argument("model", "", "The model file, in place of the one in params_file."),
            launching.argument("pose_topic", "pose", "The topic of the tool's pose."),
            launching.argument("wrench_topic", "wrench", "The topic of the force sensor."),
            launching.argument("rviz_frame", "base_link", "RViz's fixed frame."),
            *launching.recording(
                launching.ODOM_TOPIC,
                launching.CMD_VEL_TOPIC,
                POSE_TOPIC,
                WRENCH_TOPIC,
                "pose_search/status",
            ),
            OpaqueFunction(function=search),
            launching.rviz(
                launching.data_file(__file__, "config/teach.rviz"),
                arguments=["-f", LaunchConfiguration("rviz_frame")],
            ),
        ]
    )
