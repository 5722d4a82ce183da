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
SWEEP = {"job": "sweep"}
CLEANER = {
    "robot.radius": 0.3,
    "robot.sensor_radius": 0.3,
    "robot.clearance": 0.01,
    "robot.max_speed": 0.3,
    "robot.max_angular_speed": 0.52,
}
DIFFERENTIAL = {"default": {}, "cleaner": CLEANER}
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


def sizes(values):
    """Return the distance (m) that a robot keeps from the walls, and its sensor's radius."""
    keep = values.get("robot.radius", 0.2) + values.get("robot.clearance", 0.05)
    return keep, values.get("robot.sensor_radius", 0.5)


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


def in_sight(grid, cells, positions, radius):
    """Say which cells' centres a position sees: within `radius` (m), past free cells alone."""
    positions, seen = positions.reshape(-1, 2), np.zeros(len(cells), dtype=bool)
    gaps, nearest = cKDTree(positions).query(cells, distance_upper_bound=radius + 1e-6)
    near = np.flatnonzero(np.isfinite(gaps))
    seen[near] = unblocked(grid, positions[nearest[near]], cells[near])
    hidden = near[~seen[near]]
    squares = np.floor(positions / max(0.5 * grid.resolution, radius / 40.0)) @ [1.0, 1j]
    positions = positions[np.unique(squares, return_index=True)[1]]
    turns = max(len(positions) // 300, 1)
    for turn in range(turns):
        hidden, some = hidden[~seen[hidden]], positions[turn::turns]
        trees = cKDTree(some), cKDTree(cells[hidden])
        pairs = trees[0].sparse_distance_matrix(trees[1], radius, output_type="ndarray")
        targets = hidden[pairs["j"]]
        seen[targets[unblocked(grid, some[pairs["i"]], cells[targets])]] = True
    return seen


def unblocked(grid, starts, ends):
    """Say which lines meet only free cells, by steps of a fifth of a cell from their ends."""
    at, free = grid.to_cells(ends) + 1.5, np.pad(grid.values == 0, 1)
    spans = grid.to_cells(starts) + 1.5 - at
    counts = np.hypot(*spans.T) / 0.2 + 1e-9
    steps, clear, lines = spans / counts[:, None], np.ones(len(at), dtype=bool), np.arange(len(at))
    for step in range(1, int(counts.max(initial=0.0)) + 1):
        lines = lines[clear[lines] & (counts[lines] >= step)]
        clear[lines] = free[tuple((at[lines] + step * steps[lines]).astype(int).T)]
    return clear


def floor_cells(grid, start, keep=0.25, radius=0.5):
    """Return the centres of the cells that a robot covers from `keep` (m) off the walls."""
    split, free = (
        round(grid.resolution / 0.0125) // (1 + (grid.resolution > 0.07)),
        grid.values == 0,
    )
    rows, columns = ndimage.find_objects(free.astype(int))[0]
    fine = np.pad(free[rows, columns].repeat(split, axis=0).repeat(split, axis=1), 1)
    corners = fine[1:, 1:] & fine[1:, :-1] & fine[:-1, 1:] & fine[:-1, :-1]
    roomy = ndimage.distance_transform_edt(corners) * grid.resolution / split >= keep - 1e-9
    labels, first = ndimage.label(roomy, np.ones((3, 3)))[0], np.array([rows.start, columns.start])
    own = (
        labels
        == labels[tuple(np.rint((grid.to_cells(start[:2]) + 0.5 - first) * split).astype(int))]
    )
    rim = grid.to_world(np.argwhere(own & ~ndimage.binary_erosion(own)) / split - 0.5 + first)
    cells = np.argwhere(free)
    floor = own[tuple(((cells - first) * split + split // 2).T)]
    floor[~floor] = in_sight(grid, grid.to_world(cells[~floor]), rim, radius)
    return grid.to_world(cells[floor])


def turning(paths):
    """Return the angle (rad) through which all robots have turned."""
    return float(np.abs(np.diff(np.unwrap(paths.yaws, axis=0), axis=0)).sum())


def wall_gaps(grid, positions):
    """Return the exact distance (m) from each position to the nearest square that is not free."""
    blocked = np.pad(grid.values != 0, 1, constant_values=True)
    squares = np.argwhere(blocked & ~ndimage.binary_erosion(blocked)) - 1
    places = grid.to_cells(positions.reshape(-1, 2))
    nearest = squares[cKDTree(squares).query(places, k=8)[1]]
    gaps = np.linalg.norm(np.maximum(np.abs(nearest - places[:, None]) - 0.5, 0.0), axis=2)
    own = np.clip(np.rint(places).astype(int) + 1, 0, np.array(blocked.shape) - 1)
    return gaps.min(axis=1) * grid.resolution * ~blocked[own[:, 0], own[:, 1]]
