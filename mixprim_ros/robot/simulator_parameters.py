"""The parameters of `kinematic_simulator`."""

import math
from dataclasses import dataclass

from mixprim_ros.errors import ParameterError
from mixprim_ros.util.parameters.declaration import parameter


@dataclass(frozen=True, kw_only=True)
class ImperfectionParameters:
    """How a simulated robot falls short of an ideal one."""

    pose_rate: float = parameter(
        0.0, "How often its pose is measured. Zero: on every step.", unit="Hz", at_least=0.0
    )
    pose_latency: float = parameter(
        0.0, "How late a pose arrives.", unit="s", at_least=0.0, at_most=60.0
    )
    pose_noise: float = parameter(
        0.0, "The position's standard deviation on each axis.", unit="m", at_least=0.0, at_most=1e3
    )
    yaw_noise: float = parameter(
        0.0, "The heading's standard deviation.", unit="rad", at_least=0.0, at_most=1e3
    )
    velocity_lag: float = parameter(
        0.0, "The time constant with which its velocity follows a command.", unit="s", at_least=0.0
    )
    seed: int = parameter(0, "The same seed gives the same noise.", at_least=0)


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
class ThingParameters:
    """A lost thing, and the detector that publishes its place on `detection`."""

    place: tuple[float, ...] = parameter(
        (), "Where it lies: x, y and perhaps z. Empty: there is none.", unit="m"
    )
    range: float = parameter(0.5, "How far the detector sees.", unit="m", above=0.0)
    rate: float = parameter(1.0, "How often it notices a thing in sight.", unit="1/s", above=0.0)

    def __post_init__(self) -> None:
        if len(self.place) > 3:
            raise ParameterError("place", f"needs 3 numbers at most, not {len(self.place)}")


@dataclass(frozen=True, kw_only=True)
class SimulatedArmParameters:
    """The arm, and its `joint_trajectory_controller`."""

    joints: tuple[str, ...] = parameter(
        ("shoulder", "elbow", "wrist"), "The joints of an `arm`.", single=True
    )
    start: tuple[float, ...] = parameter(
        (), "Their first positions. Empty: zeros.", unit="m or rad", single=True
    )
    controller: str = parameter("joint_trajectory_controller", "The name of its controller.")
    lag: float = parameter(
        0.0, "The time constant with which a joint follows its set-point.", unit="s", at_least=0.0
    )
    speed_scaling: float = parameter(
        1.0,
        "The speed slider. Zero holds the trajectory, as a protective stop does.",
        at_least=0.0,
        at_most=1.0,
        live=True,
    )
    blocked: bool = parameter(False, "The joints stick, while the controller goes on.", live=True)
    path_tolerance: float = parameter(
        math.inf,
        "The controller aborts when a joint is this far from its set-point.",
        unit="m or rad",
        above=0.0,
        infinite=True,
        live=True,
    )
    gripper: str = parameter(
        "", "A joint that opens to 0.08 m, on the action `gripper_controller/gripper_cmd`."
    )
    grasp_width: float = parameter(
        0.04, "What that gripper closes on. Zero: nothing.", unit="m", at_least=0.0, live=True
    )

    def __post_init__(self) -> None:
        if self.gripper in self.joints:
            raise ParameterError("gripper", "must not be one of the controller's joints")
        if not self.joints or len(set(self.joints)) < len(self.joints):
            raise ParameterError("joints", "must name each joint once")
        if len(self.start) not in (0, len(self.joints)):
            raise ParameterError("start", f"needs {len(self.joints)} numbers, one for each joint")
        if not self.controller.strip("/"):
            raise ParameterError("controller", "must not be empty")


@dataclass(frozen=True, kw_only=True)
class SimulatorParameters:
    """All parameters of `kinematic_simulator`."""

    rate: float = parameter(100.0, "How often it steps.", unit="Hz", at_least=0.1, at_most=1e4)
    model: str = parameter(
        "holonomic",
        "A `holonomic` robot follows all six parts of a twist, and a `differential` one only "
        "`linear.x` and `angular.z`. An `arm` follows joint trajectories.",
        choices=("holonomic", "differential", "arm"),
    )
    start: tuple[float, ...] = parameter((0.0, 0.0), "Its first x, y and perhaps z.", unit="m")
    start_yaw: float = parameter(0.0, "Its first heading.", unit="rad")
    global_frame: str = parameter("odom", "The frame of its poses.")
    robot_base_frame: str = parameter("base_link", "Its own frame.")
    map: str = parameter("", "A map's YAML file, to publish on `map` and to scan. Empty: none.")
    slam: bool = parameter(False, "Publish only the part of that map which the lidar has seen.")
    command: HeardCommandParameters
    scan: LidarParameters
    thing: ThingParameters
    imperfections: ImperfectionParameters
    arm: SimulatedArmParameters

    def __post_init__(self) -> None:
        if self.slam and not self.map:
            raise ParameterError("slam", "needs a map to uncover: set map")
        if not 1 <= len(self.start) <= 3:
            raise ParameterError("start", f"needs 1 to 3 numbers, not {len(self.start)}")
        if self.model == "differential" and self.command.frame == "world":
            raise ParameterError("command.frame", "must be body for a differential robot")
