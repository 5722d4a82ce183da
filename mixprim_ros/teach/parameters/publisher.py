"""The parameters of `trajectory_publisher`."""

from dataclasses import dataclass

from mixprim_ros.errors import ParameterError
from mixprim_ros.geometry.shapes import DEFAULT_CLEARANCE
from mixprim_ros.util.parameters.declaration import parameter

_PER_DIMENSION = {"infinite": True, "single": True, "live": True}


@dataclass(frozen=True, kw_only=True)
class LimitParameters:
    """Limits in the model's units: one number, or one per dimension in the model's order."""

    velocity: tuple[float, ...] = parameter(
        (),
        "The top velocity: one number, or one per dimension. Required with `controller.name`.",
        unit="m/s or rad/s",
        above=0.0,
        **_PER_DIMENSION,
    )
    acceleration: tuple[float, ...] = parameter(
        (),
        "The top acceleration: one number, or one per dimension. Required with `controller.name`.",
        unit="m/s² or rad/s²",
        above=0.0,
        **_PER_DIMENSION,
    )
    lower: tuple[float, ...] = parameter(
        (),
        "The lowest position: one number, or one per dimension. `robot_description` applies too.",
        unit="m or rad",
        **_PER_DIMENSION,
    )
    upper: tuple[float, ...] = parameter(
        (), "The highest position, likewise.", unit="m or rad", **_PER_DIMENSION
    )


@dataclass(frozen=True, kw_only=True)
class TrajectoryControllerParameters:
    """The `joint_trajectory_controller` that a joint model commands, or one with a tool."""

    name: str = parameter("", "Its name. The plan then starts from `joint_states`. Empty: none.")
    interface: str = parameter(
        "action",
        "`action` calls `NAME/follow_joint_trajectory`, `topic` sends `NAME/joint_trajectory`.",
        choices=("action", "topic"),
    )
    interpolates: bool = parameter(
        True, "Set it to false for a controller that steps from point to point, as Gazebo's does."
    )
    tolerance: float = parameter(
        0.1,
        "A joint further than this from the path gives a warning, and the motion is not bent.",
        unit="m or rad",
        above=0.0,
    )
    goal_tolerance: float = parameter(
        0.02,
        "A motion succeeds only if every joint ends this near to its goal.",
        unit="m or rad",
        above=0.0,
        infinite=True,
    )
    stall_timeout: float = parameter(
        5.0,
        "On the `topic` interface, an overdue motion is aborted once the arm has stood this long.",
        unit="s",
        above=0.0,
        infinite=True,
    )


@dataclass(frozen=True, kw_only=True)
class StartParameters:
    """Where the robot's state comes from."""

    source: str = parameter(
        "",
        "If set, a Cartesian plan starts from the robot's pose, heard as by `ergodic_controller`.",
        choices=("", "odometry", "pose", "pose_with_covariance", "tf"),
    )
    timeout: float = parameter(
        0.5, "A pose or joint state this old stops the motion.", unit="s", above=0.0
    )
    max_jump: float = parameter(
        0.25,
        "A pose or joint that steps this much further than a robot could, stops the motion.",
        unit="m or rad",
        above=0.0,
        infinite=True,
    )
    goal_tolerance: float = parameter(
        0.05,
        "With `pose.source`, a motion succeeds only if the robot ends this near to its goal.",
        unit="m",
        above=0.0,
        infinite=True,
    )


@dataclass(frozen=True, kw_only=True)
class FrameParameters:
    """The objects that a model with task frames follows, on TF or on `frames/NAME`."""

    timeout: float = parameter(
        1.0, "A frame's pose this old stops the motion.", unit="s", above=0.0, infinite=True
    )
    follow: bool = parameter(
        True,
        "Follow a frame that moves during the motion. False: only the start counts.",
        live=True,
    )
    tolerance: float = parameter(
        0.01,
        "A frame that has moved this far, and cannot be followed, stops the motion. A fifth of it "
        "counts as noise.",
        unit="m",
        above=0.0,
        live=True,
    )


@dataclass(frozen=True, kw_only=True)
class ObstacleParameters:
    """What a motion keeps clear of: the shapes on `~/obstacles`, and a base's `map`."""

    clearance: float = parameter(
        DEFAULT_CLEARANCE, "The distance to keep from a shape.", unit="m", at_least=0.0, live=True
    )
    map: str = parameter(
        "auto",
        "`auto`: a motion on the floor keeps clear of a `map` that is heard. `required`: any "
        "Cartesian motion does, and waits for one.",
        choices=("auto", "required", "ignored"),
    )
    map_clearance: float = parameter(
        0.2,
        "The distance that a base's centre keeps from what is not free: its radius and a margin.",
        unit="m",
        at_least=0.0,
        at_most=2.5,
    )


@dataclass(frozen=True, kw_only=True)
class KinematicsParameters:
    """The arm of `robot_description`. These need Pinocchio."""

    tool: str = parameter(
        "", "The link that follows a Cartesian model. Plans and `limits` are then of its joints."
    )
    srdf: str = parameter(
        "",
        "An SRDF's text, for the links that may touch. Empty: `robot_description_semantic`.",
    )


@dataclass(frozen=True, kw_only=True)
class GripperParameters:
    """The gripper that one of the model's dimensions drives."""

    name: str = parameter("", "Its `GripperCommand` action, for which the arm waits. Empty: none.")
    dimension: str = parameter(
        "", "The dimension, which the arm's controller does not get. Empty: the model's gripper."
    )
    closed_position: float = parameter(
        0.0, "Its position when it is shut and empty.", unit="m or rad"
    )
    squeeze: float = parameter(
        0.0,
        "How much further than taught it closes. Set it if the recordings hold the object's width.",
        unit="m or rad",
        at_least=0.0,
        live=True,
    )
    max_effort: float = parameter(
        0.0, "The effort in each command. 0: the controller's own.", unit="N", at_least=0.0
    )
    check_grasp: bool = parameter(True, "Abort if it closes on nothing.", live=True)
    timeout: float = parameter(10.0, "How long it may take to open or close.", unit="s", above=0.0)


@dataclass(frozen=True, kw_only=True)
class PublisherParameters:
    """What `trajectory_publisher` plays, and how."""

    model: str = parameter("", "The model file. Empty: wait until it is set.", live=True)
    duration: float = parameter(
        0.0,
        "How long the motion takes, unless the limits slow it. 0: the model's own duration.",
        unit="s",
        at_least=0.0,
        at_most=86_400.0,
        live=True,
    )
    rate: float = parameter(
        50.0, "How often the reference is sent.", unit="Hz", above=0.0, at_most=10_000.0
    )
    frame_id: str = parameter(
        "", "The frame of Cartesian outputs. Empty: the model's, else the robot's, else `odom`."
    )
    robot_base_frame: str = parameter("base_link", "The robot's frame, with `pose.source: tf`.")
    loop: bool = parameter(False, "Repeat the motion until it is stopped.", live=True)
    autostart: bool = parameter(True, "Configure and activate without a lifecycle manager.")
    start_on_activate: bool = parameter(
        False, "Play once active, as soon as the robot is ready, without `~/start`."
    )
    robot_description: str = parameter(
        "", "A URDF with joint limits and shapes. Empty: the topic `robot_description` is heard."
    )
    limits: LimitParameters
    controller: TrajectoryControllerParameters
    pose: StartParameters
    frames: FrameParameters
    obstacles: ObstacleParameters
    kinematics: KinematicsParameters
    gripper: GripperParameters

    def __post_init__(self) -> None:
        for key in ("velocity", "acceleration"):
            if self.controller.name and not getattr(self.limits, key):
                raise ParameterError(f"limits.{key}", "is required with controller.name")
