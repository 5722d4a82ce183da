"""Cover a Gaussian mixture in a walled room, in Gazebo."""

from launch import LaunchDescription

from mixprim_ros import launching
from mixprim_ros._gazebo_scene import localization, scene


def generate_launch_description() -> LaunchDescription:
    """Start Gazebo, the bridge, the localisation and `ergodic_controller`."""
    view = launching.data_file(__file__, "config/cover.rviz")
    return LaunchDescription(
        [
            *scene(__file__, "room"),
            *launching.recording(*launching.COVER_TOPICS),
            localization(),
            launching.node("ergodic_controller"),
            launching.rviz(view, arguments=["--fixed-frame", "map"]),
        ]
    )
