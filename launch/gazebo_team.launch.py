"""Share the coverage of a walled room between three robots, in Gazebo."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from mixprim_ros import launching
from mixprim_ros._gazebo_scene import scene

ROBOTS = ("robot_1", "robot_2", "robot_3")


def generate_launch_description() -> LaunchDescription:
    """Start Gazebo, the bridge, and an `ergodic_controller` in each robot's namespace."""
    view = launching.data_file(__file__, "config/cover_team.rviz")
    return LaunchDescription(
        [
            *scene(__file__, "team"),
            *launching.recording(*launching.COVER_TOPICS),
            OpaqueFunction(function=_controllers),
            launching.rviz(view, arguments=["--fixed-frame", "map"]),
        ]
    )


def _controllers(context: LaunchContext) -> list:
    outer = launching.NAMESPACE.perform(context).rstrip("/")
    return [
        launching.node(
            "ergodic_controller",
            {"robot_base_frame": f"{robot}/base_footprint"},
            namespace=f"{outer}/{robot}",
            on_exit=None,  # the others carry on when one member ends
        )
        for robot in ROBOTS
    ]
