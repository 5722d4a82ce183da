"""The parameters of `pose_search`."""

import math
from dataclasses import dataclass

from mixprim_ros.errors import ParameterError
from mixprim_ros.robot.parameters import CommandParameters, PoseParameters
from mixprim_ros.util.parameters.declaration import REQUIRED, parameter

_PER_AXIS = {"single": True, "at_least": 0.0, "live": True}
_LIMIT = {"above": 0.0, "infinite": True}


def _check_axes(group: object, *names: str) -> None:
    for name in names:
        if (count := len(getattr(group, name))) not in (1, 3):
            raise ParameterError(name, f"needs 1 number, or 3 for the tool's axes, not {count}")


@dataclass(frozen=True, kw_only=True)
class UncertaintyParameters:
    """Standard deviations of the hole's error, in the tool's axes at the target."""

    position: tuple[float, ...] = parameter(
        REQUIRED, "How far off the hole may be, along each axis.", unit="m", **_PER_AXIS
    )
    angle: tuple[float, ...] = parameter(
        (0.0,), "How far turned it may be, about each axis.", unit="rad", **_PER_AXIS
    )

    def __post_init__(self) -> None:
        _check_axes(self, "position", "angle")


@dataclass(frozen=True, kw_only=True)
class ToleranceParameters:
    """How near the tool must come for the hole to take it."""

    position: float = parameter(
        REQUIRED, "How near the tool must come.", unit="m", at_least=1e-6, live=True
    )
    angle: float = parameter(
        0.05, "How well it must be turned.", unit="rad", at_least=1e-4, live=True
    )


@dataclass(frozen=True, kw_only=True)
class BoxParameters:
    """Where the tool may be, around the target."""

    reach: tuple[float, ...] = parameter(
        (0.025,), "How far from the target the tool may go, along each axis.", unit="m", **_PER_AXIS
    )
    angle: float = parameter(
        0.25, "How far it may turn.", unit="rad", above=0.0, at_most=1.0, live=True
    )

    def __post_init__(self) -> None:
        _check_axes(self, "reach")


@dataclass(frozen=True, kw_only=True)
class ToolParameters:
    """The tool's limits. They apply to a vector's norm."""

    max_speed: float = parameter(0.01, "Its top speed.", unit="m/s", above=0.0)
    max_acceleration: float = parameter(0.05, "Its top acceleration.", unit="m/s²", above=0.0)
    max_angular_speed: float = parameter(0.17, "Its top turn rate.", unit="rad/s", above=0.0)
    max_angular_acceleration: float = parameter(
        0.85, "Its top angular acceleration.", unit="rad/s²", above=0.0
    )


@dataclass(frozen=True, kw_only=True)
class ForceParameters:
    """What the tool may feel on `wrench`. With any of these set, it needs that topic."""

    limit: float = parameter(math.inf, "It backs off at this force.", unit="N", **_LIMIT)
    torque_limit: float = parameter(math.inf, "It backs off at this torque.", unit="N·m", **_LIMIT)
    press: float = parameter(
        0.0,
        "It presses along `insertion.axis` with this force, and slides. Zero: it moves freely.",
        unit="N",
        at_least=0.0,
    )
    timeout: float = parameter(0.1, "It stops on a wrench this old.", unit="s", above=0.0)

    def __post_init__(self) -> None:
        if self.press and not 2.0 * self.press <= self.limit < math.inf:
            raise ParameterError("limit", "must be finite, and at least twice force.press")

    @property
    def sensed(self) -> bool:
        """Whether a wrench is needed."""
        return min(self.limit, self.torque_limit) < math.inf


@dataclass(frozen=True, kw_only=True)
class InsertionParameters:
    """How the tool goes in."""

    axis: tuple[float, ...] = parameter((0.0, 0.0, 1.0), "The way in, in the tool's axes.")
    depth: float = parameter(
        0.0,
        "The search succeeds this far beyond the target. Zero: only on `~/found`.",
        unit="m",
        at_least=0.0,
        live=True,
    )
    speed: float = parameter(
        0.005, "How fast it presses on. Lower it on a stiff tool.", unit="m/s", above=0.0
    )

    def __post_init__(self) -> None:
        if len(self.axis) != 3 or not math.hypot(*self.axis) > 1e-9:
            raise ParameterError("axis", "needs 3 numbers that are not all zero")


@dataclass(frozen=True, kw_only=True)
class ToolPoseParameters(PoseParameters):
    """Where the tool's pose comes from."""

    source: str = parameter(
        "pose",
        "`pose` hears `pose`, `odometry` hears `odom`, and `tf` asks TF.",
        choices=("odometry", "pose", "tf"),
    )
    timeout: float = parameter(0.2, "The tool stops on a pose this old.", unit="s", above=0.0)


@dataclass(frozen=True, kw_only=True)
class ToolCommandParameters(CommandParameters):
    """How commands leave on `cmd_vel`."""

    type: str = parameter("twist_stamped", "The message type.", choices=("twist", "twist_stamped"))
    frame: str = parameter("world", "The axes of the command.", choices=("body", "world"))


@dataclass(frozen=True, kw_only=True)
class PoseSearchParameters:
    """All parameters of `pose_search`. Live ones hold from the next start."""

    autostart: bool = parameter(True, "Configure and activate without a lifecycle manager.")
    start_on_activate: bool = parameter(False, "Search once active, without waiting for `~/start`.")
    rate: float = parameter(
        100.0, "How often a command leaves.", unit="Hz", at_least=10.0, at_most=1e4
    )
    global_frame: str = parameter("", "The frame to work in. Empty: the first pose's.")
    robot_base_frame: str = parameter("tool0", "The frame of the tool's tip.")
    model: str = parameter(
        "", "A model whose end is the target. Empty: the tool's pose at the start.", live=True
    )
    timeout: float = parameter(
        600.0, "The search aborts so long after its start.", unit="s", live=True, **_LIMIT
    )
    seed: int = parameter(0, "Chooses the search's path.", at_least=0, live=True)
    uncertainty: UncertaintyParameters
    tolerance: ToleranceParameters
    box: BoxParameters
    insertion: InsertionParameters
    force: ForceParameters
    robot: ToolParameters
    pose: ToolPoseParameters
    command: ToolCommandParameters
