"""Cover a space with a real robot."""

from launch import LaunchDescription
from launch.substitutions import LaunchConfiguration

from mixprim_ros import launching


def generate_launch_description() -> LaunchDescription:
    """Start `ergodic_controller` on the robot's own topics."""
    return LaunchDescription(
        [
            *launching.common_arguments(launching.data_file(__file__, "config/cover.yaml")),
            *launching.map_arguments(),
            launching.argument("pose_topic", "pose", "The topic of poses, such as amcl_pose."),
            *launching.recording(*launching.COVER_TOPICS, LaunchConfiguration("pose_topic")),
            launching.node(
                "ergodic_controller", remappings=[("pose", LaunchConfiguration("pose_topic"))]
            ),
            launching.rviz(launching.data_file(__file__, "config/cover.rviz")),
        ]
    )
