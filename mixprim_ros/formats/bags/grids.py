"""Occupancy grids in a bag."""

import collections
import math
from pathlib import Path

from mixprim_ros.control.motion import Pose
from mixprim_ros.ergodic.grid import Grid
from mixprim_ros.errors import FileError
from mixprim_ros.formats.bags.bag import open_bag
from mixprim_ros.formats.notices import Notify, ignore
from mixprim_ros.limits import MAX_MAP_CELLS


def read_grid(path: Path, name: str, missing: str, notify: Notify) -> Grid:
    """Return the last `OccupancyGrid` on the topic called `name`, in any namespace.

    Raises:
        FileError: With the cause `missing` if there is none, or if it is malformed.
    """
    with open_bag(path, ignore) as bag:
        topics = [
            topic.name
            for topic in bag.topics.values()
            if topic.type == "nav_msgs/msg/OccupancyGrid" and topic.name.split("/")[-1] == name
        ]
        last = collections.deque(bag.messages(sorted(topics, key=len)[:1]), maxlen=1)
        if not last:
            raise bag.error(missing)
    topic, _, message = last[0]
    info, turn = message.info, message.info.origin.orientation
    yaw = Pose(0.0, (0.0, 0.0, 0.0), (turn.w, turn.x, turn.y, turn.z)).yaw
    origin = (info.origin.position.x, info.origin.position.y, yaw)
    sized = 0 < len(message.data) == info.width * info.height <= MAX_MAP_CELLS
    if not (sized and 1e-6 < info.resolution < 1e6 and math.isfinite(sum(origin))):
        raise FileError(path, "its size, resolution or origin is wrong", topic)
    notify(f"the {name} is the last one on {topic}")
    values = message.data.reshape(info.height, info.width)
    return Grid(
        values, float(f"{info.resolution:.7g}"), origin, message.header.frame_id.lstrip("/")
    )
