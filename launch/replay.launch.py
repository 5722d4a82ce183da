"""Run the ergodic controller against a bag, in simulated time.

    ros2 launch mixprim_ros replay.launch.py bag:=my_bag params_file:=my.yaml rviz:=true

Every topic but /diagnostics stays under `replay`, so no robot hears the commands or the clock.
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.parameter_descriptions import ParameterValue

from mixprim_ros.launching import TOPICS, argument, common_arguments, data_file, node, rviz

# Over the robot's own file: hear the player, and leave the team and the saved coverage alone.
REPLAYED = {
    "autostart": True,
    "start_on_activate": True,
    "use_sim_time": True,
    "use_scan": False,
    "global_frame": "replay",
    "robot_base_frame": "base_link",
    "pose.source": "odometry",
    "command.type": "twist",
    "coverage.file": "",
    "team.name": "",
}


def generate_launch_description():
    """Describe the player, the controller and RViz."""
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The bag's folder or file."),
            argument("topic", "", "The bag's poses, if several fit."),
            argument("map", "", "A map's YAML file. Empty: with use_map, the one in the bag."),
            argument("speed", 1.0, "How much faster than recorded."),
            *common_arguments(data_file(__file__, "config/replay.yaml"), use_sim_time=True),
            OpaqueFunction(function=_nodes),
        ]
    )


def _nodes(context):
    given = context.launch_configurations
    namespace = f"{given['namespace'].strip('/')}/replay".lstrip("/")
    inside = [(name, topic.perform(context).lstrip("/")) for name, topic in TOPICS.items()]
    inside += [("/clock", "clock"), ("/ergodic_team", "ergodic_team")]
    texts = {
        name: ParameterValue(LaunchConfiguration(name), value_type=str)
        for name in ("bag", "topic", "map", "params_file")
        if given[name]
    }
    speed = ParameterValue(LaunchConfiguration("speed"), value_type=float)
    player = {**texts, "speed": speed, "use_sim_time": False}
    controller = REPLAYED | ({"use_map": True} if given["map"] else {})
    return [
        node("bag_player", player, namespace=namespace, remappings=inside, params_file=None),
        node("ergodic_controller", controller, namespace=namespace, remappings=inside),
        rviz(
            data_file(__file__, "config/cover.rviz"),
            namespace=namespace,
            arguments=["-f", "replay"],
            remappings=inside,
        ),
    ]
