"""Conversions between ROS messages and the package's own types."""

import array
import math
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import OccupancyGrid

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import Command, Pose, yaw_quaternion
from mixprim_ros.util.size_limits import MAX_MAP_CELLS


def seconds(stamp: Any) -> float:
    """Return a `Time` or `Duration` message in seconds."""
    return stamp.sec + stamp.nanosec / 1e9


def to_stamp(time: float) -> Time:
    """Return a time in seconds as a message."""
    stamp = Time()
    fill_stamp(stamp, time)
    return stamp


def fill_stamp(message: Any, time: float) -> None:
    """Write a time in seconds into a `Time` or `Duration` message."""
    whole = math.floor(time)
    carry, message.nanosec = divmod(round((time - whole) * 1e9), 10**9)
    message.sec = whole + carry


def read_pose(message: Any, stamp: float) -> Pose:
    """Return a `geometry_msgs/Pose` as a pose at `stamp`."""
    at, q = message.position, message.orientation
    return Pose(stamp, (at.x, at.y, at.z), (q.w, q.x, q.y, q.z))


def fill_pose(message: Any, pose: Pose) -> None:
    """Write a pose into a `geometry_msgs/Pose`."""
    at, q = message.position, message.orientation
    at.x, at.y, at.z = map(float, pose.position)
    q.w, q.x, q.y, q.z = map(float, pose.orientation)


def read_twist(message: Any) -> Command:
    """Return a `Twist` as a command."""
    v, w = message.linear, message.angular
    return Command((v.x, v.y, v.z), (w.x, w.y, w.z))


def fill_twist(message: Any, command: Command) -> None:
    """Write a command into a `Twist`."""
    v, w = message.linear, message.angular
    v.x, v.y, v.z = map(float, command.linear)
    w.x, w.y, w.z = map(float, command.angular)


def read_grid(message: OccupancyGrid) -> Grid:
    """Return an `OccupancyGrid` as a grid that shares its memory.

    Raises:
        InputError: If it is malformed or too large.
    """
    info, origin = message.info, read_pose(message.info.origin, 0.0)
    cells = info.width * info.height
    if cells == 0:
        raise InputError(
            f"the grid is empty, with {info.width} by {info.height} cells. A SLAM sends that while "
            "nothing is in its lidar's range"
        )
    if cells != len(message.data):
        raise InputError(
            f"the grid is {info.width} by {info.height} cells, but has {len(message.data)} values"
        )
    if cells > MAX_MAP_CELLS:
        raise InputError(f"the grid has {cells:,} cells, above the limit of {MAX_MAP_CELLS:,}")
    if not 0.0 < info.resolution < math.inf:
        raise InputError(f"the grid's resolution must be positive, not {info.resolution}")
    w, x, y, z = origin.orientation
    if not math.isfinite(sum(origin.position) + w + x + y + z):
        raise InputError("the grid's origin is not finite")
    if math.hypot(x, y) > 0.05 * math.hypot(w, z):  # a zero quaternion counts as no rotation
        raise InputError("the grid's origin is tilted out of the plane")
    values = np.frombuffer(message.data, dtype=np.int8).reshape(info.height, info.width)
    # The message holds a float32, which would make 0.05 m a little more.
    resolution = float(str(np.float32(info.resolution)))
    frame = message.header.frame_id.lstrip("/")
    return Grid(values, resolution, (*origin.position[:2], origin.yaw), frame)


def to_grid_message(grid: Grid, frame: str, now: float) -> OccupancyGrid:
    """Return a grid of values from -1 to 100 as an `OccupancyGrid`."""
    message = OccupancyGrid()
    message.header.stamp, message.header.frame_id = to_stamp(now), frame
    message.info.resolution = float(grid.resolution)
    message.info.height, message.info.width = grid.values.shape
    x, y, yaw = grid.origin
    fill_pose(message.info.origin, Pose(now, (x, y, 0.0), yaw_quaternion(yaw)))
    message.data = array.array("b", grid.values.astype(np.int8).tobytes())
    return message
