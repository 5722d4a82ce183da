"""Pick a block, and put it in a tray beyond a wall, in Gazebo."""

from pathlib import Path

from launch import LaunchDescription

from mixprim_ros import launching
from mixprim_ros._gazebo_scene import arm, scene, send_and_play


def generate_launch_description() -> LaunchDescription:
    """Start Gazebo, the bridge and the arm's nodes, then name the obstacles and play once."""
    model = launching.data_file(__file__, "resource/gazebo/pick.json")
    obstacles = Path(launching.data_file(__file__, "config/gazebo/pick_obstacles.yaml")).read_text()
    return LaunchDescription(
        [
            *scene(__file__, "pick"),
            launching.argument("model", model, "A model of the tool's pose and the gripper."),
            launching.node("gazebo_arm_controller", {"use_sim_time": False}),
            *arm(__file__, "mixprim_picker/picker.urdf", "obstacles", "reference/gripper"),
            send_and_play("obstacles", "visualization_msgs/msg/MarkerArray", obstacles),
        ]
    )
