"""Robots on maps, and measurements of their paths that share no code with the map strategy."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.simulate import Simulation
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.map_file import read_map
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from mixprim_ros.util.parameters.parsing import parse

REAL_MAPS = {
    "small_house": ("small_house/map.yaml", (0.83, -0.52)),
    "depot": ("depot.yaml", (14.02, 8.02)),
    "tb3_sandbox": ("tb3_sandbox.yaml", (-1.97, 0.03)),
    "willow": ("willow-2010-02-18-0.10.yaml", (28.05, 16.95)),
}
IMPERFECT = ImperfectionParameters(
    pose_rate=10.0, pose_latency=0.1, pose_noise=0.02, velocity_lag=0.2
)
ON_A_MAP = {"use_map": True, "rate": 10.0, "robot.model": "differential", "robot.max_speed": 0.5}
HOLONOMIC = {"robot.model": "holonomic"}
AGILE = HOLONOMIC | {"robot.max_acceleration": math.inf}


def real_map(data, name):
    """Return one of `REAL_MAPS` from the folder of real data, and its start."""
    file, start = REAL_MAPS[name]
    return read_map(data / "maps" / file, notify=lambda _: None), start


def simulation(grid, starts, *groups, flaws=None):
    """Return robots on a map, with groups of parameters beyond `ON_A_MAP`."""
    values = ON_A_MAP.copy()
    for group in groups:
        values |= group
    return Simulation(parse(ControllerParameters, values), starts, flaws, grid)


def inside(points, box):
    """Say which points lie in the box (x0, y0, x1, y1)."""
    return ((points >= box[:2]) & (points <= box[2:])).all(axis=-1)


def painted(grid, *boxes, value=100):
    """Return a copy of a grid with `value` in each box."""
    values = grid.values.copy()
    centres = grid.to_world(np.moveaxis(np.indices(values.shape), 0, -1))
    for box in boxes:
        values[inside(centres, box)] = value
    return Grid(values, grid.resolution, grid.origin)


def shares_in_boxes(grid, cells, shares):
    """Return a target grid that gives each box its share, spread evenly over `cells`."""
    target = Grid(np.zeros(grid.values.shape), grid.resolution, grid.origin)
    for box, share in shares.items():
        target = painted(target, box, value=share / inside(cells, box).sum())
    return target


def roomy_cells(grid, start):
    """Return the centres of the free cells 0.35 m or more from any other, joined to the start."""
    gaps = ndimage.distance_transform_edt(np.pad(grid.values == 0, 1))[1:-1, 1:-1]
    labels, _ = ndimage.label(gaps * grid.resolution >= 0.35 - 1e-9)
    own = labels[tuple(np.rint(grid.to_cells(start[:2])).astype(int))]
    return grid.to_world(np.argwhere(labels == own))


def sweep_time(grid, cells):
    """Return the time (s) in which 1 m wide passes at 0.5 m/s cover the cells with no overlap."""
    return len(cells) * grid.resolution**2 / 0.5


def share_covered(cells, positions, radius=0.5):
    """Return the share of the cells that lie within `radius` (m) of a position."""
    gaps = cKDTree(positions.reshape(-1, 2)).query(cells, distance_upper_bound=radius)[0]
    return np.isfinite(gaps).mean()


def wall_gaps(grid, positions):
    """Return the exact distance (m) from each position to the nearest square that is not free."""
    blocked = np.pad(grid.values != 0, 1, constant_values=True)
    squares = np.argwhere(blocked & ~ndimage.binary_erosion(blocked)) - 1
    places = grid.to_cells(positions.reshape(-1, 2))
    nearest = squares[cKDTree(squares).query(places, k=8)[1]]
    gaps = np.linalg.norm(np.maximum(np.abs(nearest - places[:, None]) - 0.5, 0.0), axis=2)
    own = np.clip(np.rint(places).astype(int) + 1, 0, np.array(blocked.shape) - 1)
    return gaps.min(axis=1) * grid.resolution * ~blocked[own[:, 0], own[:, 1]]
