"""Teach a simulated arm, which behaves as one under a `joint_trajectory_controller` does."""

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from mixprim_ros import launching


def generate_launch_description() -> LaunchDescription:
    """Start `kinematic_simulator` beside the nodes of teach_arm.launch.py."""
    arm = launching.data_file(__file__, "launch/teach_arm.launch.py")
    return LaunchDescription(
        [
            *launching.common_arguments(launching.data_file(__file__, "config/teach_arm_sim.yaml")),
            launching.node("kinematic_simulator"),
            IncludeLaunchDescription(PythonLaunchDescriptionSource(arm)),
        ]
    )
