"""The belief's cells on a map, and the stations from which a robot looks at them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from mixprim_ros.cover.ergodic.targets import Target
from mixprim_ros.cover.on_map.floor import Floor
from mixprim_ros.cover.on_map.metrics import UNREACHABLE, sampled_on
from mixprim_ros.cover.searching.belief import Prior, fingerprint
from mixprim_ros.cover.searching.stations import SPACING, Stations
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.polyline import encloses
from mixprim_ros.maps.free_space import true_cells
from mixprim_ros.maps.roadmap import Roadmap
from mixprim_ros.maps.visibility import thinned
from mixprim_ros.util.types import Array

_CELL, _COARSEST = 0.125, 0.2  # of the sensor's radius, and m: the side of the belief's cells
_MOST_CELLS = 500_000
_PATCH = 0.5  # of the stations' spacing
_WIDEST = 1.0  # m between stations
_MOST_STATIONS = 20_000
_MOVES = 9
_TRIES = (1, 1, 2, 4, 8, 16)  # for a cell that no station sees, the node that is so near is tried


class Detector:
    """Says which of the belief's cells are in sight. Each is a block of the map's cells.

    Attributes:
        cells: True in the blocks that hold floor.
    """

    def __init__(self, floor: Floor) -> None:
        free, self._floor = floor.cells, floor
        side = min(_CELL * floor.sight.radius, _COARSEST) / free.resolution
        self._block = block = max(
            int(side + 1e-6), math.ceil(math.sqrt(free.values.size / _MOST_CELLS))
        )
        inner = sorted(np.ndindex(block, block), key=lambda at: math.dist(at, (block // 2,) * 2))
        self._probes = np.zeros_like(
            free.values
        )  # one cell of floor in each block, near its middle
        taken = np.zeros([-(-size // block) for size in free.values.shape], dtype=bool)
        for row, column in inner:
            some = free.values[row::block, column::block]
            window = np.s_[: some.shape[0], : some.shape[1]]
            self._probes[row::block, column::block] = some & ~taken[window]
            taken[window] |= some
        self.cells = replace(free, values=taken, resolution=block * free.resolution)

    def view(self, position: Sequence[float], obstacles: Array | None = None) -> Array:
        """Return the flat indices of the cells in sight. The points of `obstacles` hide some."""
        x, y = position[:2]
        (down, across), seen = self._floor.sight.view(x, y, self._probes, obstacles)
        rows, columns = seen.nonzero()
        rows, columns = (rows + down.start) // self._block, (columns + across.start) // self._block
        cells: Array = rows * self.cells.values.shape[1] + columns
        return cells.astype(np.int32)

    def prior(self, target: Target, seen: Array | None = None) -> Prior:
        """Return a target on the floor, or on those of its cells that are `seen`.

        Raises:
            InputError: If none of it lies there.
        """
        floor, masses, total = self._floor, np.zeros(self.cells.values.shape), 0.0
        density = sampled_on(target, floor.cells.resolution).density
        for cells in true_cells(floor.cells):
            np.add.at(masses, tuple((cells // self._block).T), density(floor.cells.to_world(cells)))
        for cells in true_cells(floor.cut_off):
            total += float(density(floor.cells.to_world(cells)).sum())
        total += masses.sum()
        masses *= True if seen is None else seen
        if not masses.sum() > 0.0:
            raise InputError(UNREACHABLE)
        shares = replace(self.cells, values=masses / masses.sum())
        return Prior(shares, fingerprint(target), float(1.0 - masses.sum() / total))


class Lookouts:
    """Nodes of the roadmap, evenly spread, that together see all the floor that any node sees.

    Attributes:
        detector: What they see with.
        nodes: The nodes.
    """

    def __init__(self, floor: Floor, roadmap: Roadmap, part: int) -> None:
        self.detector = detector = Detector(floor)
        nodes = np.flatnonzero(roadmap.parts == part)
        if len(floor.zone) and (inside := encloses(floor.zone, roadmap.points[nodes])).any():
            nodes = nodes[inside]
        points = roadmap.points[nodes]
        spacing = max(
            min(SPACING * floor.sight.radius, _WIDEST), math.sqrt(floor.area / _MOST_STATIONS)
        )
        self._spacing = spacing = roadmap.spacing * max(round(spacing / roadmap.spacing), 1)
        squares = (points - points.min(axis=0)) / spacing
        order = np.argsort(np.hypot(*(squares % 1.0 - 0.47).T), kind="stable")
        chosen = order[np.unique(np.floor(squares[order]) @ [1.0, 1j], return_index=True)[1]]
        views = {int(at): detector.view(points[at]) for at in chosen}
        unseen, tree = detector.cells.values.copy(), cKDTree(points)
        unseen.put(np.concatenate(list(views.values())), False)
        for rank in _TRIES:
            places = thinned(detector.cells.to_world(np.argwhere(unseen)), roadmap.spacing)
            near = tree.query(places, [rank], distance_upper_bound=floor.sight.radius + spacing)[1]
            for at in np.unique(near[near < len(points)]).tolist():
                if at not in views and unseen.take(view := detector.view(points[at])).any():
                    views[at] = view
                    unseen.put(view, False)
        self.nodes, self._views, self._seen = nodes[list(views)], list(views.values()), ~unseen
        self._points, self._links = roadmap.points[self.nodes], _links(roadmap, self.nodes)

    def stations(self, target: Target) -> Stations:
        """Return the stations for a target, or raise `InputError` if none of it can be seen."""
        prior = self.detector.prior(target, self._seen)
        patch = max(round(_PATCH * self._spacing / prior.masses.resolution), 1)
        return Stations(self._points, self._links, self._views, prior, patch, _MOVES)


def _links(roadmap: Roadmap, nodes: Array) -> sparse.csr_matrix:
    """Return the length of the way between any two nodes whose surroundings touch."""
    graph, count = roadmap.graph(roadmap.lengths), len(nodes)
    reached, _, nearest = csgraph.dijkstra(
        graph, indices=nodes, min_only=True, return_predecessors=True
    )
    numbers = np.full(len(reached) + 1, -1)
    numbers[nodes] = np.arange(count)
    owners, moves = numbers[nearest.clip(min=-1)], graph.tocoo()
    crossing = owners[moves.row] != owners[moves.col]
    near, far = moves.row[crossing], moves.col[crossing]
    totals = reached[near] + moves.data[crossing] + reached[far]
    order = np.argsort(totals, kind="stable")
    best = order[np.unique((owners[near] * count + owners[far])[order], return_index=True)[1]]
    ends = (owners[near[best]], owners[far[best]])
    return sparse.csr_matrix((totals[best], ends), shape=(count, count))
