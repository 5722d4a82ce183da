"""Search a building for a lost thing, with a simulated robot and detector."""

from launch import LaunchDescription
from launch.substitutions import LaunchConfiguration
from launch_ros.parameter_descriptions import ParameterValue

from mixprim_ros import launching


def generate_launch_description() -> LaunchDescription:
    """Start `ergodic_controller`, and `kinematic_simulator` with a map and a thing."""
    flat = launching.data_file(__file__, "resource/maps/flat.yaml")
    view = launching.data_file(__file__, "config/cover.rviz")
    map_file = ParameterValue(LaunchConfiguration("map"), value_type=str)
    return LaunchDescription(
        [
            *launching.common_arguments(launching.data_file(__file__, "config/search_sim.yaml")),
            *launching.map_arguments(),
            launching.argument("map", flat, "A map's YAML file, as nav2_map_server reads it."),
            *launching.recording(*launching.COVER_TOPICS),
            launching.node("kinematic_simulator", {"map": map_file}),
            launching.node("ergodic_controller"),
            launching.rviz(view, arguments=["--fixed-frame", "map"]),
        ]
    )
