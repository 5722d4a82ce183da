"""Share the coverage of a walled room between three robots, in Gazebo."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from mixprim_ros import launching
from mixprim_ros._gazebo_scene import localization, scene

ROBOTS = ("robot_1", "robot_2", "robot_3")


def generate_launch_description() -> LaunchDescription:
    """Start Gazebo, the bridge, and a localisation and `ergodic_controller` for each robot."""
    view = launching.data_file(__file__, "config/cover_team.rviz")
    return LaunchDescription(
        [
            *scene(__file__, "team"),
            *launching.recording(*launching.COVER_TOPICS),
            OpaqueFunction(function=_robots),
            launching.rviz(view, arguments=["--fixed-frame", "map"]),
        ]
    )


def _robots(context: LaunchContext) -> list:
    outer = launching.NAMESPACE.perform(context).rstrip("/")
    nodes = []
    for robot in ROBOTS:
        # The others carry on when one member ends.
        options = {"namespace": f"{outer}/{robot}", "on_exit": launching.member_exit}
        frame = {"robot_base_frame": f"{robot}/base_footprint"}
        nodes += [localization(**options), launching.node("ergodic_controller", frame, **options)]
    return nodes
