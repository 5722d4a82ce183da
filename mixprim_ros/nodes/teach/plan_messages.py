"""A plan as messages."""

import array
import functools
import math
import re
import struct
from collections.abc import Sequence

import numpy as np
from rclpy.serialization import serialize_message
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from visualization_msgs.msg import Marker, MarkerArray

from mixprim_ros.geometry.pose import Pose
from mixprim_ros.nodes.common.path_cdr import LITTLE_ENDIAN, pack_path
from mixprim_ros.util.types import Array

_DEVIATIONS = 2.0  # the tube's radius
_THINNEST = 1e-3  # m: RViz rejects a marker of no size
_TUBE = ColorRGBA(r=0.2, g=0.5, b=0.9, a=0.2)


def to_trajectory(names: Sequence[str], times: Array, states: Array) -> JointTrajectory:
    """Return states, shape (N, 3, D), as a trajectory. Its zero stamp means "start now"."""
    message = JointTrajectory(joint_names=list(names))
    for nanoseconds, state in zip(_nanoseconds(times).tolist(), states.tolist(), strict=True):
        point = JointTrajectoryPoint()
        point.positions, point.velocities, point.accelerations = (
            array.array("d", values) for values in state
        )
        point.time_from_start.sec, point.time_from_start.nanosec = divmod(nanoseconds, 10**9)
        message.points.append(point)
    return message


def pack_trajectory(names: Sequence[str], times: Array, states: Array, frame: str = "") -> bytes:
    """Return `to_trajectory`'s message in ROS's wire format, which `path_cdr` explains."""
    head = bytes(8) + _packed(frame) + struct.pack("<I", len(names))
    head += b"".join(map(_packed, names)) + struct.pack("<II", len(times), len(names))
    head += bytes(-len(head) % 8)
    # A row is three lists of numbers, each followed by the next one's length. The last length is
    # that of the empty efforts. Then come the time, and the length of the next row's positions.
    size = 2 * len(names) + 2
    words = np.zeros((len(times), 3 * size + 2), "<u4")
    lists = words[:, :-2].reshape(len(times), 3, size)
    lists[:, :, :-2] = np.ascontiguousarray(states, "<f8").view("<u4")
    lists[:, :2, -2] = words[:, -1] = len(names)
    words[:, -3], words[:, -2] = np.divmod(_nanoseconds(times), 10**9)
    return LITTLE_ENDIAN + head + words.tobytes()[:-4]


def to_path(times: Array, positions: Array, quaternions: Array, frame: str, now: float) -> bytes:
    """Return a serialised `Path` through poses, (N, 3) and (N, 4). Its stamps count from `now`."""
    poses = map(Pose, (now + times).tolist(), positions.tolist(), quaternions.tolist())
    return pack_path(list(poses), frame, now)


def to_tube(positions: Array, covariances: Array, frame: str) -> bytes:
    """Return a serialised `MarkerArray` of ellipsoids of two standard deviations.

    Args:
        positions: Their centres, shape (N, 3).
        covariances: Shape (N, 3, 3).
        frame: The frame of both.
    """
    variances, axes = np.linalg.eigh(covariances)
    sizes = np.maximum(2.0 * _DEVIATIONS * np.sqrt(np.abs(variances)), _THINNEST)
    turns = Rotation.from_matrix(axes * np.sign(np.linalg.det(axes))[:, None, None]).as_quat()
    blank, places = _blank_tube(len(positions), frame)
    numbers, packed = np.hstack([positions, turns, sizes]), blank.copy()
    packed[places] = np.ascontiguousarray(numbers).view(np.uint8)
    return packed.tobytes()


@functools.lru_cache(maxsize=4)
def _blank_tube(count: int, frame: str) -> tuple[Array, Array]:
    """Return serialised markers, and the bytes that hold each one's pose and scale.

    Building and serialising markers takes as long as planning. Their layout depends on the
    distribution, so rclpy does it once, with a number that marks where each pose begins.
    """
    message, mark = MarkerArray(), math.pi
    for number in range(count):
        marker = Marker(ns="uncertainty", id=number, type=Marker.SPHERE, color=_TUBE)
        marker.header.frame_id, marker.pose.position.x = frame, mark
        message.markers.append(marker)
    packed = serialize_message(message)
    starts = [each.start() for each in re.finditer(re.escape(struct.pack("d", mark)), packed)]
    return np.frombuffer(packed, np.uint8), np.add.outer(starts, np.arange(10 * 8))


def _nanoseconds(times: Array) -> Array:
    """Return whole nanoseconds that rise strictly, from 1 on."""
    least = np.arange(1, len(times) + 1)
    spare = np.maximum(np.round(times * 1e9).astype(np.int64) - least, 0)
    return np.maximum.accumulate(spare) + least


def _packed(text: str) -> bytes:
    data = text.encode() + b"\0"
    return struct.pack("<I", len(data)) + data + bytes(-len(data) % 4)
