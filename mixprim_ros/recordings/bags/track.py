"""What a bag says about a robot, as arrays."""

from dataclasses import dataclass, replace

import numpy as np

from mixprim_ros.util.types import Array, ArrayLike

POSE_NAMES = ("x", "y", "z", "qw", "qx", "qy", "qz")
TWIST_NAMES = ("vx", "vy", "vz", "wx", "wy", "wz")


@dataclass(frozen=True, eq=False)
class Track:
    """The messages of one topic.

    Attributes:
        times: Seconds, never falling, shape (T,).
        values: Shape (T, D), in SI units.
        names: The D columns' names.
        received: When the recorder got each message (s), or None if that is `times`.
    """

    topic: str
    times: Array
    values: Array
    names: tuple[str, ...]
    frame: str = ""
    received: Array | None = None

    @property
    def is_cartesian(self) -> bool:
        """Whether it starts with x, y and z, rather than joints."""
        return self.names[:3] == POSE_NAMES[:3]

    @property
    def arrivals(self) -> Array:
        """When the recorder got each message (s), on its own clock."""
        return self.times if self.received is None else self.received

    def rows(self, selection: Array) -> "Track":
        """Return the rows that a mask or indices select."""
        received = None if self.received is None else self.received[selection]
        return replace(
            self, times=self.times[selection], values=self.values[selection], received=received
        )


@dataclass(frozen=True, eq=False)
class Robot:
    """One robot's part of a run, all on the clock of its motion.

    Attributes:
        motion: Its poses or joint positions.
        commands: Its velocity commands, in the body frame.
        metric: The ergodic metric that its controller published.
        reference: The reference that was played for it.
        odometry: Its poses in the odometry's frame, if `motion` is in another. They never jump.
    """

    motion: Track
    commands: Track | None = None
    metric: Track | None = None
    reference: Track | None = None
    odometry: Track | None = None

    @classmethod
    def from_arrays(
        cls,
        times: ArrayLike,
        positions: ArrayLike,
        yaws: ArrayLike | None = None,
        commands: ArrayLike | None = None,
        metrics: ArrayLike | None = None,
        frame: str = "odom",
        namespace: str = "",
    ) -> "Robot":
        """Describe a simulated robot.

        Args:
            times: Seconds, shape (T,).
            positions: Shape (T, D): x, y and z, as far as D goes.
            yaws: Shape (T,), in rad.
            commands: Body twists, shape (T, 6).
            metrics: The controller's metric, shape (T,).
            frame: The frame of the positions.
            namespace: The prefix of the robot's topics.
        """
        seconds = np.asarray(times, dtype=float)
        given = np.asarray(positions, dtype=float).reshape(len(seconds), -1)
        poses = np.zeros((len(seconds), len(POSE_NAMES)))
        halves = np.zeros(len(seconds)) if yaws is None else np.divide(yaws, 2.0)
        poses[:, : given.shape[1]], poses[:, 3], poses[:, 6] = given, np.cos(halves), np.sin(halves)
        prefix = f"/{namespace.strip('/')}".rstrip("/")

        def track(topic: str, values: ArrayLike | None, names: tuple[str, ...]) -> Track | None:
            if values is None:
                return None
            return Track(prefix + topic, seconds, np.reshape(values, (-1, len(names))), names)

        return cls(
            Track(f"{prefix}/odom", seconds, poses, POSE_NAMES, frame),
            track("/cmd_vel", commands, TWIST_NAMES),
            track("/ergodic_controller/metric", metrics, ("metric",)),
        )
