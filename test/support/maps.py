"""Small floor plans, and measurements on them that share no code with the map pilot."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from mixprim_ros.control.simulation import Simulation
from mixprim_ros.ergodic.grid import Grid
from mixprim_ros.parameters.controller import ControllerParameters
from mixprim_ros.parameters.parsing import parse
from mixprim_ros.parameters.simulator import ImperfectionParameters

IMPERFECT = ImperfectionParameters(
    pose_rate=10.0, pose_latency=0.1, pose_noise=0.02, velocity_lag=0.2
)
ON_A_MAP = {"use_map": True, "rate": 10.0, "robot.model": "differential", "robot.max_speed": 0.5}
AGILE = {"robot.model": "holonomic", "robot.max_acceleration": math.inf}


def simulation(grid, starts, *groups, flaws=None):
    """Robots on a map, with groups of parameters beyond `ON_A_MAP`."""
    values = ON_A_MAP.copy()
    for group in groups:
        values |= group
    return Simulation(parse(ControllerParameters, values), starts, flaws, grid)


def floor(width, height, *walls, resolution=0.05):
    """A room from (0, 0), with a wall around it and a block for each (x0, y0, x1, y1)."""
    free = np.zeros((round(height / resolution), round(width / resolution)), dtype=np.int8)
    room = Grid(np.pad(free, 1, constant_values=100), resolution, (-resolution, -resolution, 0.0))
    return painted(room, *walls)


def painted(grid, *boxes, value=100):
    """A copy of a grid with `value` in each (x0, y0, x1, y1)."""
    values = grid.values.copy()
    centres = grid.to_world(np.moveaxis(np.indices(values.shape), 0, -1))
    for box in boxes:
        values[inside(centres, box)] = value
    return Grid(values, grid.resolution, grid.origin)


def two_rooms(door=0.9):
    """Two rooms of 4 m by 3 m side by side, with a door in the middle of the wall at x = 4."""
    return floor(8.0, 3.0, (3.95, 0.0, 4.05, 1.5 - door / 2), (3.95, 1.5 + door / 2, 4.05, 3.0))


def inside(points, box):
    return ((points >= box[:2]) & (points <= box[2:])).all(axis=-1)


def roomy_cells(grid, start):
    """The centres of the free cells 0.35 m or more from any other, and connected to the start."""
    gaps = ndimage.distance_transform_edt(np.pad(grid.values == 0, 1))[1:-1, 1:-1]
    labels, _ = ndimage.label(gaps * grid.resolution >= 0.35 - 1e-9)
    own = labels[tuple(np.rint(grid.to_cells(start[:2])).astype(int))]
    return grid.to_world(np.argwhere(labels == own))


def sweep_time(grid, cells):
    """The time (s) in which 1 m wide passes at 0.5 m/s would cover the cells with no overlap."""
    return len(cells) * grid.resolution**2 / 0.5


def share_covered(cells, positions, radius=0.5):
    gaps = cKDTree(positions.reshape(-1, 2)).query(cells, distance_upper_bound=radius)[0]
    return np.isfinite(gaps).mean()


def wall_gaps(grid, positions):
    """The exact distance (m) from each position to the nearest square that is not free."""
    blocked = np.pad(grid.values != 0, 1, constant_values=True)
    squares = np.argwhere(blocked & ~ndimage.binary_erosion(blocked)) - 1
    places = grid.to_cells(positions.reshape(-1, 2))
    nearest = squares[cKDTree(squares).query(places, k=8)[1]]
    gaps = np.linalg.norm(np.maximum(np.abs(nearest - places[:, None]) - 0.5, 0.0), axis=2)
    own = np.clip(np.rint(places).astype(int) + 1, 0, np.array(blocked.shape) - 1)
    return gaps.min(axis=1) * grid.resolution * ~blocked[own[:, 0], own[:, 1]]


def longest_standstill(paths):
    """The longest time (s) for which a robot stayed within 10 cm."""
    longest = 0.0
    for track in paths.positions.transpose(1, 0, 2).tolist():
        since, anchor = paths.times[0], track[0]
        for time, position in zip(paths.times, track, strict=True):
            if math.dist(position, anchor) > 0.1:
                since, anchor = time, position
            longest = max(longest, time - since)
    return longest
