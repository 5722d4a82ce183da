"""Record demonstrations on an arm, and play a model on its `joint_trajectory_controller`."""

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from mixprim_ros import launching


def generate_launch_description() -> LaunchDescription:
    """Start `demonstration_recorder` and `trajectory_publisher`."""
    teach = PythonLaunchDescriptionSource(launching.data_file(__file__, "launch/teach.launch.py"))
    return LaunchDescription(
        [
            *launching.common_arguments(launching.data_file(__file__, "config/teach_arm.yaml")),
            launching.argument("rviz_frame", "base_link", "RViz's fixed frame."),
            IncludeLaunchDescription(teach, launch_arguments=[("follower", "false")]),
        ]
    )
