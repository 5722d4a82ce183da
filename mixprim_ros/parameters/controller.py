"""The parameters of `ergodic_controller`."""

from dataclasses import dataclass

from mixprim_ros.parameters.declaration import REQUIRED, named_groups, parameter
from mixprim_ros.parameters.maps import ScanParameters
from mixprim_ros.parameters.robot import CommandParameters, PoseParameters, RobotParameters


@dataclass(frozen=True, kw_only=True)
class DomainParameters:
    """The box that holds the robot's centre."""

    lower: tuple[float, ...] = parameter((), "Its lower corner. Required without a map.", unit="m")
    upper: tuple[float, ...] = parameter((), "Its upper corner. Required without a map.", unit="m")


@dataclass(frozen=True, kw_only=True)
class GaussianParameters:
    """One Gaussian of the target."""

    weight: float = parameter(1.0, "Its share, relative to the others.", above=0.0, live=True)
    mean: tuple[float, ...] = parameter(REQUIRED, "Its centre.", unit="m", live=True)
    covariance: tuple[float, ...] = parameter(
        REQUIRED, "Its covariance, row by row.", unit="m²", live=True
    )


@dataclass(frozen=True, kw_only=True)
class TargetParameters:
    """The density that the robot's time should follow."""

    source: str = parameter(
        "uniform",
        "Where it comes from.",
        choices=("gaussians", "uniform", "model", "grid"),
        live=True,
    )
    gaussians: dict[str, GaussianParameters] = named_groups(
        GaussianParameters, "The names of the Gaussians.", live=True
    )
    model: str = parameter("", "A model file, for the source `model`.", live=True)


@dataclass(frozen=True, kw_only=True)
class TeamParameters:
    """Shared coverage."""

    name: str = parameter("", "Robots with the same name share their coverage. Empty: alone.")
    separation: float = parameter(0.4, "The least distance between centres.", unit="m", at_least=0)


@dataclass(frozen=True, kw_only=True)
class ControllerParameters:
    """All parameters of `ergodic_controller`."""

    autostart: bool = parameter(True, "Configure and activate without a lifecycle manager.")
    start_on_activate: bool = parameter(True, "Move once active, without waiting for `~/start`.")
    rate: float = parameter(50.0, "How often a command leaves.", unit="Hz", above=0.0)
    num_basis: int = parameter(10, "Cosines per axis.", at_least=2)
    global_frame: str = parameter(
        "", "The domain's frame. Empty: the map's frame, else the first pose's."
    )
    robot_base_frame: str = parameter("base_link", "The robot's frame.")
    use_map: bool = parameter(False, "Keep to the free space of `map`.")
    use_scan: bool = parameter(False, "Brake for what `scan` sees.")
    domain: DomainParameters
    target: TargetParameters
    robot: RobotParameters
    pose: PoseParameters
    command: CommandParameters
    scan: ScanParameters
    team: TeamParameters
