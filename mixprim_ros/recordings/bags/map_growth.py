"""How the map in a bag has grown."""

from pathlib import Path

import numpy as np

from mixprim_ros.recordings.bags.bag import open_bag
from mixprim_ros.util.notices import ignore
from mixprim_ros.util.types import Array


def read_known_areas(path: Path, threshold: int) -> Array:
    """Return the stamp (s) and the free area (m²) of each grid on `map`, shape (N, 2).

    A cell is free from 0 up to `threshold`. Without a stamp, the recorder's time counts.
    """
    rows = []
    with open_bag(path, ignore) as bag:
        grids = [t.name for t in bag.topics.values() if t.type == "nav_msgs/msg/OccupancyGrid"]
        topics = sorted((name for name in grids if name.split("/")[-1] == "map"), key=len)
        for _, recorded, message in bag.messages(topics[:1]):
            stamp, cells = message.header.stamp, message.data
            area = (
                np.count_nonzero((cells >= 0) & (cells <= threshold)) * message.info.resolution**2
            )
            rows.append((stamp.sec + stamp.nanosec / 1e9 or recorded / 1e9, area))
    areas = np.reshape(rows, (-1, 2))
    return areas[np.isfinite(areas[:, 1])]
