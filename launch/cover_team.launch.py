"""Cover a room with a team of simulated robots."""

import itertools
import math

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction
from launch.substitutions import LaunchConfiguration

from mixprim_ros import launching
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.errors import InputError
from mixprim_ros.util.parameters.yaml_file import load_parameters


def generate_launch_description() -> LaunchDescription:
    """Start a controller and a simulator in each of the namespaces robot_1, robot_2 and so on."""
    view = launching.data_file(__file__, "config/cover_team.rviz")
    return LaunchDescription(
        [
            *launching.common_arguments(launching.data_file(__file__, "config/cover_team.yaml")),
            launching.argument("robots", 3, "How many robots start."),
            *launching.recording(*launching.COVER_TOPICS),
            OpaqueFunction(function=_robots),
            launching.rviz(view),
        ]
    )


def _robots(context: LaunchContext) -> list:
    file = launching.PARAMS_FILE.perform(context)
    parameters = load_parameters(file, ControllerParameters, "ergodic_controller")
    count = LaunchConfiguration("robots").perform(context)
    if not count.isdecimal() or int(count) < 1:
        raise InputError(f"robots must be a whole number from 1, not {count!r}")
    actions = []
    for number, start in enumerate(_starts(parameters, int(count)), 1):
        namespace = f"{launching.NAMESPACE.perform(context).rstrip('/')}/robot_{number}"
        frame = {"robot_base_frame": f"robot_{number}/base_link"}
        options = {"namespace": namespace.lstrip("/"), "on_exit": launching.member_exit}
        actions += [
            launching.node("kinematic_simulator", {"start": start, **frame}, **options),
            launching.node("ergodic_controller", frame, **options),
        ]
    return actions


def _starts(parameters: ControllerParameters, count: int) -> list[list[float]]:
    """Return the centres of the cells of a lattice over the domain, as square as can be."""
    lower, upper = parameters.domain.lower, parameters.domain.upper
    if not lower:
        raise InputError("the robots start spread over the domain: set domain in params_file")
    sides = [high - low for low, high in zip(lower, upper, strict=True)]
    cells = [1] * len(sides)
    while math.prod(cells) < count:
        axis = max(range(len(sides)), key=lambda each: sides[each] / (cells[each] + 1))
        cells[axis] += 1
        if sides[axis] / cells[axis] <= parameters.team.separation:
            raise InputError(f"{count} robots do not fit the domain, team.separation apart")
    centres = [
        [low + side * (index + 0.5) / number for index in range(number)]
        for low, side, number in zip(lower, sides, cells, strict=True)
    ]
    return [list(start) for start in itertools.islice(itertools.product(*centres), count)]
