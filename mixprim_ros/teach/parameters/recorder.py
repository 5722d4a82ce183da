"""The parameters of `demonstration_recorder`."""

from dataclasses import dataclass

from mixprim_ros.errors import ParameterError
from mixprim_ros.util.parameters.declaration import parameter


@dataclass(frozen=True, kw_only=True)
class RecorderParameters:
    """All parameters of `demonstration_recorder`."""

    source: str = parameter(
        "joint_states",
        "What to record. `odometry` hears `odom`; `pose` and `pose_with_covariance` hear `pose`.",
        choices=("joint_states", "odometry", "pose", "pose_with_covariance"),
    )
    joints: tuple[str, ...] = parameter(
        (), "The joints to record, in this order. Empty: all, by name.", single=True, live=True
    )
    frames: tuple[str, ...] = parameter(
        (), "Objects to note, each on TF or on `frames/NAME`.", single=True, live=True
    )
    frame_id: str = parameter(
        "",
        "With `joint_states`, the frame to note them in. Empty: the root of `robot_description`.",
        live=True,
    )
    directory: str = parameter(
        "demonstrations", "Where the tables go. None is ever overwritten.", live=True
    )
    max_jump: float = parameter(
        0.25,
        "`~/stop` fails if a joint or a position stepped this much further than a robot could.",
        unit="m or rad",
        above=0.0,
        infinite=True,
        live=True,
    )

    def __post_init__(self) -> None:
        if len(set(self.joints)) < len(self.joints):
            raise ParameterError("joints", "must name each joint once")
        if len(set(self.frames) - {""}) < len(self.frames):
            raise ParameterError("frames", "must name each frame once")
