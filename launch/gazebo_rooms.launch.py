"""Cover four rooms through their doors, on a map, in Gazebo."""

from launch import LaunchDescription

from mixprim_ros import launching
from mixprim_ros._gazebo_scene import localization, scene, text


def generate_launch_description() -> LaunchDescription:
    """Start Gazebo, the bridge, the map, the localisation and `ergodic_controller`."""
    map_file = launching.data_file(__file__, "resource/gazebo/maps/rooms.yaml")
    view = launching.data_file(__file__, "config/cover.rviz")
    return LaunchDescription(
        [
            *scene(__file__, "rooms"),
            *launching.recording(*launching.COVER_TOPICS),
            launching.node("map_publisher", {"map": text(map_file)}),
            localization(),
            launching.node("ergodic_controller"),
            launching.rviz(view, arguments=["--fixed-frame", "map"]),
        ]
    )
