"""What every node that commands a velocity needs to know of its robot."""

from dataclasses import dataclass
from typing import Protocol

from mixprim_ros.util.parameters.declaration import REQUIRED, parameter

_LIMIT = {"above": 0.0, "infinite": True}


class SpeedLimits(Protocol):
    """How fast a base or a tool can move."""

    @property
    def max_speed(self) -> float: ...
    @property
    def max_angular_speed(self) -> float: ...


@dataclass(frozen=True, kw_only=True)
class RobotParameters:
    """The robot's kind, size and limits. Limits apply to a vector's norm."""

    model: str = parameter(REQUIRED, "How it moves.", choices=("holonomic", "differential"))
    radius: float = parameter(0.2, "The radius of a disc that holds it.", unit="m", at_least=0.0)
    clearance: float = parameter(0.05, "The gap kept to obstacles.", unit="m", at_least=0.0)
    sensor_radius: float = parameter(
        0.5, "How far its sensor or tool covers, on a map.", unit="m", above=0.0
    )
    max_speed: float = parameter(REQUIRED, "Its top speed.", unit="m/s", above=0.0)
    max_acceleration: float = parameter(0.5, "Its top acceleration.", unit="m/s²", **_LIMIT)
    max_angular_speed: float = parameter(1.5, "Its top turn rate.", unit="rad/s", **_LIMIT)
    max_angular_acceleration: float = parameter(
        3.0, "Its top angular acceleration.", unit="rad/s²", **_LIMIT
    )


@dataclass(frozen=True, kw_only=True)
class PoseParameters:
    """Where the robot's pose comes from."""

    source: str = parameter(
        "odometry",
        "`odometry` hears `odom`, `pose` and `pose_with_covariance` hear `pose`, `tf` asks TF.",
        choices=("odometry", "pose", "pose_with_covariance", "tf"),
    )
    timeout: float = parameter(0.5, "The robot stops on a pose this old.", unit="s", above=0.0)
    max_jump: float = parameter(
        0.25,
        "The robot stops on a step of the pose this much longer than it can have driven.",
        unit="m",
        **_LIMIT,
    )


@dataclass(frozen=True, kw_only=True)
class CommandParameters:
    """How commands leave on `cmd_vel`."""

    type: str = parameter(
        "auto",
        "The message type. `auto` waits for subscribers of exactly one type, and keeps it.",
        choices=("auto", "twist", "twist_stamped"),
    )
    frame: str = parameter("body", "The axes of the command.", choices=("body", "world"))
    stop_timeout: float = parameter(
        1.0, "How long zeros follow a stop. Then nothing is sent.", unit="s", at_least=0.0
    )
