"""Play a ProMP on an arm in Gazebo, bent through a via-point."""

from launch import LaunchDescription
from launch.substitutions import LaunchConfiguration

from mixprim_ros import launching
from mixprim_ros._gazebo_scene import arm, scene, send_and_play

VIA_POINT = (
    "{joint_names: [waist, shoulder, elbow],"
    " points: [{positions: [0.0, 0.75, -0.7], time_from_start: {sec: 8}}]}"
)


def generate_launch_description() -> LaunchDescription:
    """Start Gazebo, the bridge and `trajectory_publisher`, then bend the motion and play it."""
    model = launching.data_file(__file__, "resource/gazebo/sweep.json")
    return LaunchDescription(
        [
            *scene(__file__, "arm"),
            launching.argument("model", model, "A model of the joints waist, shoulder and elbow."),
            launching.argument("via_points", VIA_POINT, "A JointTrajectory as YAML. {} for none."),
            *arm(__file__, "mixprim_arm/arm.urdf", "via_points"),
            send_and_play(
                "via_points",
                "trajectory_msgs/msg/JointTrajectory",
                LaunchConfiguration("via_points"),
            ),
        ]
    )
