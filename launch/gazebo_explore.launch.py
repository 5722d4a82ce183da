"""Explore four rooms with a lidar and no map, in Gazebo."""

from launch import LaunchDescription

from mixprim_ros import launching
from mixprim_ros._gazebo_scene import localization, scene


def generate_launch_description() -> LaunchDescription:
    """Start Gazebo, the bridge, the stand-ins for a SLAM, and `ergodic_controller`."""
    view = launching.data_file(__file__, "config/cover.rviz")
    return LaunchDescription(
        [
            *scene(__file__, "rooms"),
            *launching.recording(*launching.COVER_TOPICS),
            launching.node("simulated_mapping", {"use_sim_time": False}),
            localization(),
            launching.node("ergodic_controller", {"job": "explore"}),
            launching.rviz(view, arguments=["--fixed-frame", "map"]),
        ]
    )
