"""Writing a simulated run as a ROS 2 bag."""

import heapq
import secrets
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import StoragePlugin, Writer
from scipy.spatial.transform import Rotation

from mixprim_ros.errors import FileError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.recordings.bags.bag import typestore
from mixprim_ros.recordings.bags.track import Robot, Track
from mixprim_ros.util.types import Array, FilePath

_Entry = tuple[int, str, Any]  # time (ns), topic, message
_NEVER = QosTime(0, 0)
_LATCHED = Qos(
    QosHistory.KEEP_LAST,
    1,
    QosReliability.RELIABLE,
    QosDurability.TRANSIENT_LOCAL,
    _NEVER,
    _NEVER,
    QosLiveliness.AUTOMATIC,
    _NEVER,
    False,
)
_START = 1.0  # s; a stamp of zero means "no stamp" to ROS


def check_bag_folder(folder: FilePath) -> None:
    """Raise a FileError if `write_bag` would refuse this folder."""
    path = Path(folder)
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise FileError(folder, "exists already, and a bag is never overwritten: choose a new name")


def write_bag(folder: FilePath, robots: Sequence[Robot], grid: Grid | None = None) -> None:
    """Write each robot's odometry, TF, commands and metric, and the map, as a new sqlite3 bag.

    The folder appears only once it is whole. Every ROS 2 distribution has the sqlite3 plugin.

    Raises:
        FileError: If the folder is in use, or cannot be written.
    """
    check_bag_folder(folder)
    target = Path(folder).resolve()
    draft = target.with_name(f".{secrets.token_hex(4)}.tmp") / target.name
    shift = max(0.0, _START - min(robot.motion.times[0] for robot in robots))
    streams = [stream for robot in robots for stream in _streams(robot, shift)]
    if grid is not None:
        start = _nanoseconds(robots[0].motion, shift)[0]
        streams.append(iter([(start, "/map", _map(grid, start, robots[0].motion.frame))]))
    try:
        _write(draft, heapq.merge(*streams, key=lambda entry: entry[0]))
        draft.replace(target)
    except Exception as error:  # a full disk is an error of rosbags' SQLite binding
        raise FileError(folder, f"cannot be written: {error}") from error
    finally:
        shutil.rmtree(draft.parent, ignore_errors=True)


def _write(folder: Path, entries: Iterator[_Entry]) -> None:
    connections = {}
    with Writer(folder, version=8, storage_plugin=StoragePlugin.SQLITE3) as writer:
        for time, topic, message in entries:
            kind = message.__msgtype__
            if topic not in connections:
                profiles = [_LATCHED] if topic == "/map" else []
                connections[topic] = writer.add_connection(
                    topic, kind, typestore=typestore(), offered_qos_profiles=profiles
                )
            writer.write(connections[topic], time, typestore().serialize_cdr(message, kind))


def _streams(robot: Robot, shift: float) -> Iterator[Iterator[_Entry]]:
    yield _poses(robot.motion, shift)
    if commands := robot.commands:
        rows = zip(_nanoseconds(commands, shift), commands.values, strict=True)
        yield ((time, commands.topic, _twist(row.tolist())) for time, row in rows)
    if metric := robot.metric:
        values = zip(_nanoseconds(metric, shift), metric.values[:, 0].tolist(), strict=True)
        yield ((time, metric.topic, _new("std_msgs/Float64", value)) for time, value in values)


def _poses(track: Track, shift: float) -> Iterator[_Entry]:
    base = f"{track.topic.rpartition('/')[0]}/base_link".lstrip("/")
    unknown = np.zeros(36)
    twists = _body_twists(track)
    for time, row, twist in zip(_nanoseconds(track, shift), track.values, twists, strict=True):
        header, pose = _header(time, track.frame), _pose(row.tolist())
        place = _new("geometry_msgs/PoseWithCovariance", pose, unknown)
        speed = _new("geometry_msgs/TwistWithCovariance", _twist(twist.tolist()), unknown)
        yield time, track.topic, _new("nav_msgs/Odometry", header, base, place, speed)
        offset = _new("geometry_msgs/Vector3", *row[:3].tolist())
        transform = _new("geometry_msgs/Transform", offset, pose.orientation)
        stamped = _new("geometry_msgs/TransformStamped", header, base, transform)
        yield time, "/tf", _new("tf2_msgs/TFMessage", [stamped])


def _body_twists(track: Track) -> Array:
    """Return the velocity over the step that led to each pose, shape (T, 6)."""
    before = np.vstack([track.values[:1], track.values[:-1]])
    turn, last = (Rotation.from_quat(poses[:, [4, 5, 6, 3]]) for poses in (track.values, before))
    steps = [turn.inv().apply(track.values[:, :3] - before[:, :3]), (last.inv() * turn).as_rotvec()]
    periods = np.diff(track.times, prepend=track.times[0])
    return np.hstack(steps) / np.where(periods > 0.0, periods, np.inf)[:, None]


def _map(grid: Grid, time: int, frame: str) -> Any:
    x, y, yaw = grid.origin
    origin = _pose([x, y, 0.0, np.cos(yaw / 2), 0.0, 0.0, np.sin(yaw / 2)])
    header, (height, width) = _header(time, frame), grid.values.shape
    info = _new("nav_msgs/MapMetaData", header.stamp, grid.resolution, width, height, origin)
    return _new("nav_msgs/OccupancyGrid", header, info, grid.values.astype(np.int8).ravel())


def _nanoseconds(track: Track, shift: float) -> list[int]:
    return np.rint((track.times + shift) * 1e9).astype(np.int64).tolist()


def _new(name: str, *fields: Any) -> Any:
    return typestore().types[name.replace("/", "/msg/")](*fields)


def _header(time: int, frame: str) -> Any:
    return _new("std_msgs/Header", _new("builtin_interfaces/Time", *divmod(time, 10**9)), frame)


def _pose(row: Sequence[float]) -> Any:
    turn = _new("geometry_msgs/Quaternion", *row[4:7], row[3])
    return _new("geometry_msgs/Pose", _new("geometry_msgs/Point", *row[:3]), turn)


def _twist(row: Sequence[float]) -> Any:
    parts = (_new("geometry_msgs/Vector3", *part) for part in (row[:3], row[3:]))
    return _new("geometry_msgs/Twist", *parts)
