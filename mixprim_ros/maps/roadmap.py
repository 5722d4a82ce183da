"""A graph of straight moves that keep the robot clear of the walls."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from mixprim_ros.maps.distance_field import DistanceField
from mixprim_ros.maps.narrow_ways import NO_WAYS, STEP, narrow_ways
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
        narrow: What `add_narrow_ways` has added. Its points are the last of `points`.
    """

    points: Array
    clearances: Array
    neighbours: Array
    lengths: Array
    parts: Array

    def __init__(
        self, clearance: DistanceField, least: float, roomy: float, spacing: float
    ) -> None:
        """Build the graph whose every line stays `least` (m) from the walls."""
        lattice = clearance.lattice
        sparsest = math.sqrt(np.count_nonzero(lattice.values) / _MAX_NODES)
        block = max(round(spacing / lattice.resolution), math.ceil(sparsest), 1)
        self.spacing = block * lattice.resolution
        self._clearance, self._block, self._least, self._roomy = clearance, block, least, roomy
        self._build(_choose_nodes(lattice.values, block, least, roomy), np.empty((0, len(_HALF))))

    def update(self, clearance: DistanceField, changed: Array) -> None:
        """Take distances that differ in a box of samples, from a first to a last (row, column).

        The earlier arrays are left as they are.
        """
        self._clearance, block, blocks = clearance, self._block, self._samples // self._block
        first, end = changed[0] // block, changed[1] // block + 1
        beyond = np.maximum(first - blocks, blocks + 1 - end).max(axis=1, initial=0)
        (top, left), (bottom, right) = first * block, end * block
        window = clearance.lattice.values[top:bottom, left:right]
        fresh = _choose_nodes(window, block, self._least, self._roomy) + first * block
        far, near = beyond > 2, (beyond > 0) & (beyond <= 2)
        samples = np.vstack([self._samples[far], self._samples[near], fresh])
        self._build(samples, self.lengths[far, : len(_HALF)])

    def add_narrow_ways(self, keep: float) -> None:
        """Join the parts between which a robot only just keeps `keep` (m) from the walls."""
        self.narrow = narrow = narrow_ways(self._clearance, keep, self.points, self.parts)
        new = len(self.points) + np.arange(len(narrow.points), dtype=np.int32)
        self.points = np.vstack([self.points, narrow.points])
        self.clearances = np.append(self.clearances, self._clearance.of(narrow.points))
        self.neighbours = np.vstack([self.neighbours, new[:, None].repeat(2 * len(_HALF), axis=1)])
        self.lengths = np.pad(self.lengths, [(0, len(new)), (0, 0)], constant_values=np.inf)
        if len(new):
            self.parts = csgraph.connected_components(self.graph(self.lengths), directed=False)[1]

    def moves_that_keep(self, least: float) -> Array:
        """Say which moves stay `least` (m) from the walls, shape (N, 16)."""
        keeps = np.zeros(self.lengths.shape, dtype=bool)
        for move in range(len(_HALF)):
            nodes = np.flatnonzero(np.isfinite(self.lengths[:, move]))
            for first in range(0, len(nodes), _CHUNK):
                chunk = nodes[first : first + _CHUNK]
                starts, ends, _ = self._clear_lines(chunk, self.neighbours[chunk, move], least)
                keeps[starts, move] = keeps[ends, move + len(_HALF)] = True
        return keeps

    def on_a_narrow_way(self, points: Array) -> Array:
        """Say which points, of shape (N, 2), lie between the nodes of a narrow way."""
        return np.isfinite(cKDTree(self.narrow.points).query(points, distance_upper_bound=STEP)[0])

    def graph(self, costs: Array, narrow: Array | None = None) -> sparse.csr_matrix:
        """Return the moves with finite `costs`, of shape (N, 16), as SciPy's searches take them.

        `narrow` says which of the narrow ways' moves are open. By default all are.
        """
        possible = np.isfinite(costs)
        rows = np.append(0, np.cumsum(possible.sum(axis=1))).astype(np.int32)
        parts = (costs[possible].astype(float), self.neighbours[possible], rows)
        graph = sparse.csr_matrix(parts, shape=(len(costs), len(costs)))
        moves = slice(None) if narrow is None else narrow
        if not len(ends := self.narrow.ends[moves]):
            return graph
        more = sparse.csr_matrix((self.narrow.costs[moves], tuple(ends.T)), shape=graph.shape)
        return graph + more + more.T

    def entries(self, point: Array, least: float) -> Array:
        """Return the nearby nodes that a robot at `point` can drive straight to, nearest first.

        It keeps `least` (m) from the walls on the way, or comes no closer than it is.
        """
        nodes = np.flatnonzero(np.hypot(*(self.points - point).T) <= 3.0 * self.spacing + least)
        if not len(nodes):
            return nodes
        least = min(least, self._clearance.at(*point) - 1e-4)
        clear = self._clearance.along(point[None], self.points[nodes]) >= max(least, 1e-3)
        narrow = nodes >= len(self._samples)
        nodes = nodes[clear | (narrow & (np.hypot(*(self.points[nodes] - point).T) <= STEP))]
        return nodes[np.argsort(np.hypot(*(self.points[nodes] - point).T), kind="stable")]

    def _build(self, samples: Array, known: Array) -> None:
        """Make nodes of samples. The lengths of the first ones' `_HALF` moves are `known`."""
        lattice, self._samples = self._clearance.lattice, samples
        self.points, self.narrow = lattice.to_world(samples), NO_WAYS
        self.clearances = lattice.values[samples[:, 0], samples[:, 1]]
        self.neighbours, self.lengths = self._join(samples // self._block, known)
        half = self.lengths.copy()
        half[:, len(_HALF) :] = np.inf
        self.parts = csgraph.connected_components(self.graph(half), directed=False)[1]

    def _join(self, blocks: Array, known: Array) -> tuple[Array, Array]:
        nodes = np.arange(len(blocks), dtype=np.int32)
        numbers = np.full(blocks.max(axis=0, initial=0) + 5, -1, dtype=np.int32)
        numbers[blocks[:, 0] + 2, blocks[:, 1] + 2] = nodes
        neighbours = np.repeat(nodes[:, None], 2 * len(_HALF), axis=1)
        lengths = np.full(neighbours.shape, np.inf, dtype=np.float32)
        places = (blocks + 2) @ [numbers.shape[1], 1]
        for move, (down, across) in enumerate(_HALF):
            reached = numbers.take(places + (down * numbers.shape[1] + across))
            kept = np.flatnonzero(np.isfinite(known[:, move]))
            lines = [(kept, reached[kept], known[kept, move])]
            for first in range(len(known), len(nodes), _CHUNK):
                chunk = first + np.flatnonzero(reached[first : first + _CHUNK] >= 0)
                lines.append(self._clear_lines(chunk, reached[chunk], self._least))
            for starts, ends, length in lines:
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


def _choose_nodes(values: Array, block: int, least: float, roomy: float) -> Array:
    """Return the (row, column) of the best sample in each block that has room."""
    inner = np.indices((block, block)).reshape(2, -1).T
    off_centre = 1e-4 * np.hypot(*(inner - block // 2).T) / block
    samples, height = [], block * max(16 * _CHUNK // (block * values.shape[1]), 1)
    for row in range(0, values.shape[0], height):
        band = values[row : row + height]
        band = np.pad(band, [(0, -size % block) for size in band.shape])
        across = band.shape[1] // block
        squares = band.reshape(-1, block, across, block).swapaxes(1, 2).reshape(-1, block * block)
        some = np.flatnonzero((squares >= least).any(axis=1))
        best = np.argmax(np.minimum(squares[some], roomy) - off_centre, axis=1)
        samples.append(np.column_stack(np.divmod(some, across)) * block + inner[best] + (row, 0))
    return np.concatenate(samples)
