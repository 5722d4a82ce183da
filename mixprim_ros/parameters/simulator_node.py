"""What `kinematic_simulator` adds to a simulated robot: its commands, a map and a lidar."""

from dataclasses import dataclass

from mixprim_ros.errors import ParameterError
from mixprim_ros.parameters.declaration import parameter
from mixprim_ros.parameters.simulator import SimulatorParameters


@dataclass(frozen=True, kw_only=True)
class HeardCommandParameters:
    """How commands arrive on `cmd_vel`."""

    type: str = parameter("twist", "The message type.", choices=("twist", "twist_stamped"))
    frame: str = parameter("body", "The axes of the command.", choices=("body", "world"))
    timeout: float = parameter(
        0.5, "The robot stops on a command this old.", unit="s", above=0.0, infinite=True
    )


@dataclass(frozen=True, kw_only=True)
class LidarParameters:
    """The scan of the map, from the robot's centre."""

    rate: float = parameter(
        10.0, "How often `scan` is published. Zero: never.", unit="Hz", at_least=0.0, at_most=100.0
    )
    range: float = parameter(4.0, "How far it sees.", unit="m", above=0.0, at_most=100.0)


@dataclass(frozen=True, kw_only=True)
class SimulatorNodeParameters(SimulatorParameters):
    """All parameters of `kinematic_simulator`."""

    command: HeardCommandParameters
    map: str = parameter("", "A map's YAML file, to publish on `map` and to scan. Empty: none.")
    scan: LidarParameters

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model == "differential" and self.command.frame == "world":
            raise ParameterError("command.frame", "must be body for a differential robot")
