"""The parameters of `motion_predictor`."""

from dataclasses import dataclass

from mixprim_ros.util.parameters.declaration import REQUIRED, parameter


@dataclass(frozen=True, kw_only=True)
class MotionParameters:
    """What counts as a motion."""

    threshold: float = parameter(
        0.01,
        "A motion begins by moving this far within `motion.pause`. Keep it above the noise.",
        unit="m or rad",
        above=0.0,
    )
    pause: float = parameter(
        1.0, "A motion ends after resting, or being unheard, this long.", unit="s", above=0.01
    )


@dataclass(frozen=True, kw_only=True)
class PredictorParameters:
    """All parameters of `motion_predictor`."""

    models: tuple[str, ...] = parameter(
        REQUIRED, "The model files. Each motion is called by its file's name.", single=True
    )
    source: str = parameter(
        "auto",
        "What to watch. `odometry` hears `odom`; `pose` and `pose_with_covariance` hear `pose`. "
        "`auto` is `pose` for a Cartesian model, and otherwise `joint_states`.",
        choices=("auto", "joint_states", "odometry", "pose", "pose_with_covariance"),
    )
    watched: tuple[str, ...] = parameter(
        (),
        "The dimensions that are measured: joints, or what a pose's x, y, and perhaps z, qw, qx, "
        "qy and qz stand for. Empty: all joints, or the first model's position and quaternion.",
        single=True,
    )
    rate: float = parameter(20.0, "How often the prediction leaves.", unit="Hz", above=0.0)
    motion: MotionParameters
