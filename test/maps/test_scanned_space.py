"""What a robot's own scans clear, against the geometry."""

import math

import numpy as np
import pytest

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.laser_scan import Scan
from mixprim_ros.maps.scanned_space import ScannedSpace, filled_in


def cleared(space):
    return space.cells.to_world(np.argwhere(space.cells.values)) @ [1.0, 1j]


@pytest.mark.parametrize("way", [1.0, -1.0])
@pytest.mark.parametrize(
    ("reading", "radius"), [(math.inf, 1.5), (0.0, 1.5), (1.1, 1.0), (math.nan, 0), (-math.inf, 0)]
)
def test_a_scan_clears_its_own_sector_up_to_its_returns(way, reading, radius):
    space, mount = ScannedSpace(1.5), (0.2, 0.0, 0.5)
    space.add(Scan(0.0, -way, 0.01 * way, np.full(201, reading), 0.1, 3.5, mount), 4.0, -2.0, 1.0)
    if not radius:
        assert space.cells is None
        return
    offsets = (cleared(space) - (4.0 - 2.0j) - 0.2 * np.exp(1j)) * np.exp(-1.5j)
    assert np.abs(offsets).max() <= radius
    assert np.abs(np.angle(offsets)).max() <= 1.0
    assert len(offsets) * 0.05**2 == pytest.approx(radius**2, rel=0.03)


def test_scans_add_up_until_the_robot_is_put_far_away():
    space, counts = ScannedSpace(1.0), []
    for time, x in enumerate((0.0, -3.0, 1e7)):
        space.add(Scan(time, 0.0, math.tau / 90, np.full(90, np.inf), 0.1, 3.5), x, x, 0.0)
        counts.append(len(cleared(space)) * 0.05**2 / math.pi)
    assert counts == pytest.approx([1.0, 2.0, 1.0], rel=0.02)


@pytest.mark.parametrize("yaw", [0.0, 0.7])
def test_only_unknown_cells_of_a_map_are_filled_in(yaw):
    grid = Grid(np.array([[100, -1], [50, 0]], np.int8), 0.1, (0.0, 0.0, yaw))
    filled = filled_in(grid, Grid(np.ones((40, 40), bool), 0.05, (-1.0, -1.0, 0.0)))
    cells = np.rint(filled.to_cells(grid.to_world([[0, 0], [0, 1], [1, 0], [1, 1]]))).astype(int)
    assert filled.values[tuple(cells.T)].tolist() == [100, 0, 50, 0]
    assert (filled.values >= 0).sum() * 0.1**2 == pytest.approx(4.0, rel=0.03)
    assert grid.values[0, 1] == -1
