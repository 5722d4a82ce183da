"""Cover a room with a simulated robot."""

from launch import LaunchDescription

from mixprim_ros import launching


def generate_launch_description() -> LaunchDescription:
    """Start `ergodic_controller` and `kinematic_simulator`."""
    return LaunchDescription(
        [
            *launching.common_arguments(launching.data_file(__file__, "config/cover_sim.yaml")),
            *launching.recording(*launching.COVER_TOPICS),
            launching.node("kinematic_simulator"),
            launching.node("ergodic_controller"),
            launching.rviz(launching.data_file(__file__, "config/cover.rviz")),
        ]
    )
