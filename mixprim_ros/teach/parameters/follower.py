"""The parameters of `trajectory_follower`."""

import math
from dataclasses import dataclass

from mixprim_ros.errors import ParameterError
from mixprim_ros.robot.parameters import CommandParameters, PoseParameters, RobotParameters
from mixprim_ros.util.parameters.declaration import parameter


@dataclass(frozen=True, kw_only=True)
class TrackingParameters:
    """The feedback that is added to the reference's own velocity."""

    position_gain: float = parameter(
        2.0, "Speed per distance. Lower it if the robot swings.", unit="1/s", above=0.0, live=True
    )
    orientation_gain: float = parameter(
        2.0, "Turn rate per angle. Lower it if the robot wags.", unit="1/s", above=0.0, live=True
    )
    orientation: bool = parameter(
        True, "Whether a holonomic robot takes the reference's orientation too.", live=True
    )
    firm_spread: float = parameter(
        0.0,
        "Along a direction in which the demonstrations' standard deviation is above this, "
        "`position_gain` falls in proportion, to a tenth at most. 0: it is the same everywhere.",
        unit="m",
        at_least=0.0,
    )
    max_error: float = parameter(
        math.inf,
        "The robot stands still while the reference is further away than this.",
        unit="m",
        above=0.0,
        infinite=True,
        live=True,
    )


@dataclass(frozen=True, kw_only=True)
class FollowerParameters:
    """All parameters of `trajectory_follower`. `pose.timeout` applies to the reference too."""

    autostart: bool = parameter(True, "Configure and activate without a lifecycle manager.")
    rate: float = parameter(50.0, "How often a command leaves.", unit="Hz", above=0.0)
    global_frame: str = parameter("", "The frame to track in. Empty: the first pose's.")
    robot_base_frame: str = parameter("base_link", "The frame of the robot, or of its tool.")
    tracking: TrackingParameters
    robot: RobotParameters
    pose: PoseParameters
    command: CommandParameters

    def __post_init__(self) -> None:
        if self.robot.model == "differential" and self.command.frame == "world":
            raise ParameterError("command.frame", "must be body for a differential robot")
