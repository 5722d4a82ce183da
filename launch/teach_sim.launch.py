"""Play a model on a simulated robot. With no arguments, it draws a synthetic figure of eight."""

from launch import LaunchContext, LaunchDescription
from launch.actions import IncludeLaunchDescription, OpaqueFunction
from launch.launch_description_sources import PythonLaunchDescriptionSource

from mixprim_ros import launching

PARAMETERS = launching.data_file(__file__, "config/teach_sim.yaml")
EXAMPLE = launching.data_file(__file__, "resource/models/eight.json")


def choose_example(context: LaunchContext) -> None:
    """Play the example, unless `model` or another `params_file` may name a model."""
    if launching.PARAMS_FILE.perform(context) == PARAMETERS:
        context.launch_configurations.setdefault("model", EXAMPLE)


def generate_launch_description() -> LaunchDescription:
    """Start `kinematic_simulator` beside the nodes of teach.launch.py."""
    teach = PythonLaunchDescriptionSource(launching.data_file(__file__, "launch/teach.launch.py"))
    return LaunchDescription(
        [
            *launching.common_arguments(PARAMETERS),
            OpaqueFunction(function=choose_example),
            launching.node("kinematic_simulator"),
            IncludeLaunchDescription(teach),
        ]
    )
