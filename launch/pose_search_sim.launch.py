"""Search with a simulated tool, which touches nothing."""

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from mixprim_ros import launching

PARAMETERS = launching.data_file(__file__, "config/pose_search_sim.yaml")
SEARCH = launching.data_file(__file__, "launch/pose_search.launch.py")


def generate_launch_description() -> LaunchDescription:
    """Start `kinematic_simulator` beside `pose_search`."""
    return LaunchDescription(
        [
            *launching.common_arguments(PARAMETERS),
            launching.argument("rviz_frame", "odom", "RViz's fixed frame."),
            launching.node("kinematic_simulator"),
            IncludeLaunchDescription(PythonLaunchDescriptionSource(SEARCH)),
        ]
    )
