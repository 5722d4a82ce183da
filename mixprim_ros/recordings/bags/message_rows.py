"""Turning a topic's messages into rows of numbers."""

import array
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mixprim_ros.recordings.bags.track import POSE_NAMES, TWIST_NAMES, Track
from mixprim_ros.recordings.stamps import stamp_fault
from mixprim_ros.util.notices import Notify
from mixprim_ros.util.types import Array

_Row = tuple[float, ...]


def transform_row(transform: Any) -> _Row:
    """Return x, y, z, qw, qx, qy, qz of a `Transform`."""
    return _row(transform.translation, transform.rotation)


def stamp_seconds(message: Any) -> float:
    """Return a message's header stamp (s), or 0 if it has none."""
    header = getattr(message, "header", None)
    return 0.0 if header is None else header.stamp.sec + 1e-9 * header.stamp.nanosec


def _row(p: Any, q: Any) -> _Row:
    return p.x, p.y, p.z, q.w, q.x, q.y, q.z


def _pose(pose: Any) -> _Row:
    return _row(pose.position, pose.orientation)


def _planar(pose: Any) -> _Row:
    half = pose.theta / 2.0 if math.isfinite(pose.theta) else math.nan
    return pose.x, pose.y, 0.0, math.cos(half), 0.0, 0.0, math.sin(half)


def _number(message: Any) -> _Row:
    return (message.data,)


def _twist(twist: Any) -> _Row:
    linear, angular = twist.linear, twist.angular
    return linear.x, linear.y, linear.z, angular.x, angular.y, angular.z


POSE_TYPES: dict[str, Callable[[Any], _Row]] = {
    "nav_msgs/msg/Odometry": lambda m: _pose(m.pose.pose),
    "geometry_msgs/msg/PoseStamped": lambda m: _pose(m.pose),
    "geometry_msgs/msg/PoseWithCovarianceStamped": lambda m: _pose(m.pose.pose),
    "geometry_msgs/msg/PoseWithCovariance": lambda m: _pose(m.pose),
    "geometry_msgs/msg/Pose": _pose,
    "geometry_msgs/msg/Pose2D": _planar,
    "geometry_msgs/msg/PointStamped": lambda m: (m.point.x, m.point.y, m.point.z, 0, 0, 0, 0),
    "geometry_msgs/msg/TransformStamped": lambda m: transform_row(m.transform),
    "turtlesim/msg/Pose": _planar,
    "turtlesim_msgs/msg/Pose": _planar,
}
TWIST_TYPES: dict[str, Callable[[Any], _Row]] = {
    "geometry_msgs/msg/Twist": _twist,
    "geometry_msgs/msg/TwistStamped": lambda m: _twist(m.twist),
}
JOINT_TYPE = "sensor_msgs/msg/JointState"
NUMBER_TYPE = "std_msgs/msg/Float64"


class Collector:
    """Gathers one topic in compact arrays, so that no message is kept.

    Attributes:
        child_frame: The frame whose pose the messages give, where they name it.
    """

    def __init__(self, topic: str, message_type: str) -> None:
        self._topic, self._type = topic, message_type
        self._stamps, self._received = array.array("d"), array.array("d")
        self._values = array.array("d")
        self._joints: dict[tuple[str, ...], tuple[array.array[int], array.array[float]]] = {}
        self._read = (POSE_TYPES | TWIST_TYPES).get(message_type, _number)
        self._frames: dict[str, None] = {}
        self._stamped = False
        self.child_frame = ""

    def add(self, time: int, message: Any) -> None:
        """Take a message that the recorder got at `time` (ns)."""
        if self._type != JOINT_TYPE:
            self._values.extend(self._read(message))
        elif message.name and len(message.position) == len(message.name):
            names = tuple(message.name)
            if names not in self._joints:
                self._joints[names] = (array.array("q"), array.array("d"))
            self._joints[names][0].append(len(self._stamps))
            self._joints[names][1].extend(message.position.tolist())
        else:
            return
        self._stamps.append(stamp_seconds(message))
        self._received.append(time / 10**9)
        if hasattr(message, "header"):
            self._stamped = True
            self._frames[message.header.frame_id.lstrip("/")] = None
            self.child_frame = getattr(message, "child_frame_id", "").lstrip("/")

    def track(self, notify: Notify) -> Track:
        """Return the rows in order of time, and say which time that is. Holes are NaN."""
        if self._type == JOINT_TYPE:
            names, values = self._joint_table()
        else:
            names = POSE_NAMES if self._type in POSE_TYPES else TWIST_NAMES
            names = ("value",) if self._type == NUMBER_TYPE else names
            values = np.asarray(self._values).reshape(-1, len(names))
        frames = [frame for frame in self._frames if frame and self._type != JOINT_TYPE]
        if len(frames) > 1:
            notify(f"{self._topic} changes its frame, from '{frames[0]}' to '{frames[1]}'")
        received = np.asarray(self._received)
        order = np.argsort(received, kind="stable")
        track = Track(
            self._topic, np.asarray(self._stamps), values, names, "".join(frames[:1]), received
        )
        return on_best_clock(track.rows(order), notify, self._stamped)

    def _joint_table(self) -> tuple[tuple[str, ...], Array]:
        """Merge by name: joint states come in any order, and in parts."""
        names = dict.fromkeys(name for group in self._joints for name in group)
        places = {name: index for index, name in enumerate(names)}
        table = np.full((len(self._stamps), len(names)), np.nan)
        for group, (rows, positions) in self._joints.items():
            block = np.asarray(positions).reshape(-1, len(group))
            table[np.asarray(rows)[:, None], [places[name] for name in group]] = block
        return tuple(names), table


def on_best_clock(track: Track, notify: Notify, stamped: bool = True) -> Track:
    """Return a track in order of its header stamps if they are sound, else of the bag's time."""
    assert track.received is not None
    fault = stamp_fault(track.times, track.received) if stamped else ""
    if stamped and not fault:
        notify(f"{track.topic} is timed by its header stamps")
        return track.rows(np.argsort(track.times, kind="stable"))
    reason = f"its header stamps {fault}" if stamped else "it has no header"
    notify(f"{track.topic} is timed by the bag's time, since {reason}")
    return Track(track.topic, track.received, track.values, track.names, track.frame)
