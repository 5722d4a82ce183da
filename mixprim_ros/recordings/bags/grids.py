"""Occupancy grids in a bag."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

from mixprim_ros.errors import FileError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.recordings.bags.bag import open_bag
from mixprim_ros.util.notices import Notify, ignore
from mixprim_ros.util.size_limits import MAX_MAP_CELLS

_MASK = "keepout_filter_mask"
_KNOWN = ("map", "target", "target_density", "coverage", "costmap")  # grids that are no mask


def read_grids(path: Path, names: Collection[str], notify: Notify) -> dict[str, Grid]:
    """Return the last `OccupancyGrid` on each topic with one of these names, in any namespace.

    Raises:
        FileError: If one is malformed.
    """
    with open_bag(path, ignore) as bag:
        grids = [t.name for t in bag.topics.values() if t.type == "nav_msgs/msg/OccupancyGrid"]
        shortest = {topic.split("/")[-1]: topic for topic in sorted(grids, key=len, reverse=True)}
        topics = [topic for name, topic in shortest.items() if name in names]
        last = {topic: message for topic, _, message in bag.messages(topics)}
    for topic in last:
        notify(f"the last grid on {topic} is used")
    strangers = sorted(topic for name, topic in shortest.items() if name not in _KNOWN)
    if strangers and _MASK in names and _MASK not in shortest:
        notify(f"no keep-out mask is used: if {' or '.join(strangers)} is one, give --keepout")
    return {topic.split("/")[-1]: _grid(path, topic, message) for topic, message in last.items()}


def _grid(path: Path, topic: str, message: Any) -> Grid:
    info, turn = message.info, message.info.origin.orientation
    yaw = Pose(0.0, (0.0, 0.0, 0.0), (turn.w, turn.x, turn.y, turn.z)).yaw
    origin = (info.origin.position.x, info.origin.position.y, yaw)
    sized = 0 < len(message.data) == info.width * info.height <= MAX_MAP_CELLS
    if not (sized and 1e-6 < info.resolution < 1e6 and math.isfinite(sum(origin))):
        raise FileError(path, "its size, resolution or origin is wrong", topic)
    values = message.data.reshape(info.height, info.width)
    resolution = float(f"{info.resolution:.7g}")  # the message's float32 makes 0.05 a little more
    return Grid(values, resolution, origin, message.header.frame_id.lstrip("/"))
