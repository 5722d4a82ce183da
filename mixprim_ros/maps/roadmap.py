"""A graph of straight moves that keep the robot clear of the walls."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mixprim_ros.maps.distance_field import DistanceField
from mixprim_ros.util.types import Array

_HALF = [(0, 1), (1, 2), (1, 1), (2, 1), (1, 0), (2, -1), (1, -1), (1, -2)]
"""Steps (rows, columns) from a block to its neighbours. Move k + 8 undoes move k."""

_MAX_NODES = 400_000
_CHUNK = 16_384  # nodes whose lines are checked at a time, which bounds the memory


class Roadmap:
    """One node in each square block of the map, joined to its neighbours by straight lines.

    A node lies at its block's centre where that is `roomy` (m) from the walls, and else moves
    away from them. So nodes line up along the middle of a door, at any angle.

    Attributes:
        points: The nodes' (x, y), shape (N, 2).
        clearances: Their distances (m) to the walls, shape (N,).
        neighbours: Where each move leads, shape (N, 16). A barred move leads nowhere:
            to the node itself.
        lengths: The moves' lengths (m), shape (N, 16), infinite where barred.
        parts: The number of each node's connected part, shape (N,).
        spacing: A block's side (m).
    """

    def __init__(
        self, clearance: DistanceField, least: float, roomy: float, spacing: float
    ) -> None:
        """Build the graph whose every line stays `least` (m) from the walls."""
        lattice = clearance.lattice
        sparsest = math.sqrt(np.count_nonzero(lattice.values) / _MAX_NODES)
        block = max(round(spacing / lattice.resolution), math.ceil(sparsest), 1)
        self.spacing = block * lattice.resolution
        self._clearance = clearance
        blocks, samples = _choose_nodes(lattice.values, block, least, roomy)
        self.points = lattice.to_world(samples)
        self.clearances = lattice.values[samples[:, 0], samples[:, 1]]
        self.neighbours, self.lengths = self._join(blocks, least)
        self.parts = csgraph.connected_components(self.graph(self.lengths), directed=False)[1]

    def graph(self, costs: Array) -> sparse.csr_matrix:
        """Return the moves with finite `costs`, of shape (N, 16), as SciPy's searches take them."""
        possible = np.isfinite(costs)
        rows = np.append(0, np.cumsum(possible.sum(axis=1))).astype(np.int32)
        parts = (costs[possible].astype(float), self.neighbours[possible], rows)
        return sparse.csr_matrix(parts, shape=(len(costs), len(costs)))

    def entries(self, point: Array, least: float) -> Array:
        """Return the nearby nodes that a robot at `point` can drive straight to, nearest first.

        It keeps `least` (m) from the walls on the way, or comes no closer than it is.
        """
        nodes = np.flatnonzero(np.hypot(*(self.points - point).T) <= 3.0 * self.spacing + least)
        if not len(nodes):
            return nodes
        least = min(least, self._clearance.at(*point) - 1e-4)
        nodes = nodes[self._clearance.along(point[None], self.points[nodes]) >= max(least, 1e-3)]
        return nodes[np.argsort(np.hypot(*(self.points[nodes] - point).T), kind="stable")]

    def _join(self, blocks: Array, least: float) -> tuple[Array, Array]:
        nodes = np.arange(len(blocks), dtype=np.int32)
        numbers = np.full(blocks.max(axis=0, initial=0) + 5, -1, dtype=np.int32)
        numbers[blocks[:, 0] + 2, blocks[:, 1] + 2] = nodes
        neighbours = np.repeat(nodes[:, None], 2 * len(_HALF), axis=1)
        lengths = np.full(neighbours.shape, np.inf, dtype=np.float32)
        for first in range(0, len(nodes), _CHUNK):
            chunk = nodes[first : first + _CHUNK]
            for move, step in enumerate(_HALF):
                ends = numbers[tuple((blocks[chunk] + step + 2).T)]
                starts, ends, length = self._clear_lines(chunk[ends >= 0], ends[ends >= 0], least)
                neighbours[starts, move], neighbours[ends, move + len(_HALF)] = ends, starts
                lengths[starts, move] = lengths[ends, move + len(_HALF)] = length
        return neighbours, lengths

    def _clear_lines(self, starts: Array, ends: Array, least: float) -> tuple[Array, Array, Array]:
        length = np.hypot(*(self.points[ends] - self.points[starts]).T)
        lowest = (self.clearances[starts] + self.clearances[ends] - length) / 2.0
        doubtful = lowest < least
        if doubtful.any():
            lines = self.points[starts[doubtful]], self.points[ends[doubtful]]
            lowest[doubtful] = self._clearance.along(*lines)
        clear = lowest >= least
        return starts[clear], ends[clear], length[clear]


def _choose_nodes(values: Array, block: int, least: float, roomy: float) -> tuple[Array, Array]:
    """Return the (row, column) of each block that has room, and of its best sample."""
    inner = np.indices((block, block)).reshape(2, -1).T
    off_centre = 1e-4 * np.hypot(*(inner - block // 2).T) / block
    blocks, samples = [], []
    for row in range(0, values.shape[0], block):
        band = values[row : row + block]
        band = np.pad(band, ((0, block - len(band)), (0, -band.shape[1] % block)))
        squares = band.reshape(block, -1, block).transpose(1, 0, 2).reshape(-1, block * block)
        columns = np.flatnonzero(squares.max(axis=1) >= least)
        best = np.argmax(np.minimum(squares[columns], roomy) - off_centre, axis=1)
        blocks.append(np.column_stack([np.full(len(columns), row // block), columns]))
        samples.append(blocks[-1] * block + inner[best])
    return np.concatenate(blocks), np.concatenate(samples)
