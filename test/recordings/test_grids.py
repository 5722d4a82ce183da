import numpy as np
import pytest

from mixprim_ros.recordings.bags.grids import read_grids
from support import bags

M = bags.Messages()
NAMES = ["map", "keepout_filter_mask"]


def grid(value):
    header = M.header(1.0, "map")
    info = M.new("nav_msgs/MapMetaData", header.stamp, 0.5, 2, 1, M.pose(0.0, 0.0))
    return M.new("nav_msgs/OccupancyGrid", header, info, np.full(2, value, np.int8))


@pytest.mark.parametrize(
    ("topic", "found", "warned"),
    [
        ("/robot/keepout_filter_mask", True, False),
        ("/site/no_go", False, True),
        ("/global_costmap/costmap", False, False),
    ],
)
def test_a_mask_under_another_name_is_not_left_out_in_silence(tmp_path, topic, found, warned):
    bag = bags.write(tmp_path / "a", [(bags.WALL, "/map", grid(0)), (bags.WALL, topic, grid(100))])
    notes = []
    grids = read_grids(bag, NAMES, notes.append)
    assert [each.values.max() for each in map(grids.get, NAMES) if each] == [0, 100][: 1 + found]
    assert any(topic in note and "--keepout" in note for note in notes) == warned
