"""A short path that passes nearly all the wanted cells."""

import heapq
import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from mixprim_ros.cover.on_map.elastic_band import ElasticBand, as_complex, as_pairs
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps import raster
from mixprim_ros.maps.roadmap import Roadmap
from mixprim_ros.maps.shortest_paths import Network
from mixprim_ros.maps.tsp import short_order
from mixprim_ros.util.types import Array

_CELLS = 4.5  # from a stop to the edge of its reach, or up to twice as many
_SHARE = 0.97  # of the worth, that a path passes: the rest costs more than it brings
_LEFT_OUT = 0.07  # of it, that gets no stop: the ways between stops pass most of that
_LEFT_OUT_OF_A_LOOP = 0.01
_PULLS = 30
_TRIAL_PULLS = 8  # that tell a good trial from a bad one
_MOST_TRIALS = 10
_TRIAL_STOPS = 200  # that all trials have together, if there are several


class TourPlanner:
    """Plans in three steps: choose stops, order them, and pull the path through them tight.

    Args:
        roadmap: Where the robot can drive.
        graph: The costs of its moves.
        room: Gives how much further (m) from all in the way each (x, y) is than it must be.
        wanted: How much each cell is worth passing. It must reach well beyond every node.
        reach: The distance (m) within which a cell counts as passed.
    """

    def __init__(
        self,
        roadmap: Roadmap,
        graph: sparse.csr_matrix,
        room: Callable[[Array], Array],
        wanted: Grid,
        reach: float,
    ) -> None:
        self._roadmap, self._graph, self._room, self._reach = roadmap, graph, room, reach
        block = max(int(reach / wanted.resolution / _CELLS), 1)
        wanted = raster.coarsened(wanted, math.ceil(max(wanted.values.shape) / block))
        self._wanted, radius = wanted, reach / wanted.resolution
        strides = (wanted.values.shape[1], 1)  # discs are indices into the flat values
        square = np.argwhere(np.ones((2 * int(radius) + 1,) * 2)) - int(radius)
        self._disc = square[np.hypot(*square.T) <= radius] @ strides
        self._centres = np.rint(wanted.to_cells(roadmap.points)).astype(np.intp) @ strides

    def plan(self, start: int, nodes: Array, musts: Array, *, thorough: bool, seed: int) -> Array:
        """Return a path's (x, y) from the node `start`, by stops among `nodes`, and all `musts`.

        On a small map one wrong turn is a large part of the tour. So if it is to be `thorough`,
        this returns the best of several trials there. The same `seed` gives the same path.
        """
        random = np.random.default_rng(seed)
        fixed = np.append(start, np.setdiff1d(musts, [start])).astype(int)
        stops = self._choose_stops(fixed, nodes, random, _LEFT_OUT)
        path, pins = self._through(stops), as_complex(self._roadmap.points[musts])
        band = self._band(_SHARE)
        trials = min(_TRIAL_STOPS // len(stops), _MOST_TRIALS)
        if thorough and trials > 1:
            others = [
                self._choose_stops(fixed, nodes, random, _LEFT_OUT) for _ in range(trials - 1)
            ]
            paths = path, *map(self._through, others)
            path = min(
                (band.tightened(each, pins, _TRIAL_PULLS) for each in paths), key=band.rating
            )
        return as_pairs(band.tightened(path, pins, _PULLS))

    def plan_loops(self, start: int, nodes: Array, share: float) -> list[Array]:
        """Return paths from the node `start` and back to it, that pass `share` of the worth.

        On a small map they are several trials.
        """
        random, band = np.random.default_rng(0), self._band(share)
        pins, trials = as_complex(self._roadmap.points[[start]]), 1
        paths: list[Array] = []
        while len(paths) < trials:
            stops = self._choose_stops(np.array([start]), nodes, random, _LEFT_OUT_OF_A_LOOP)
            path = band.tightened(self._through(stops, closed=True), pins, _TRIAL_PULLS + _PULLS)
            paths.append(as_pairs(path))
            trials = min(_TRIAL_STOPS // len(stops), _MOST_TRIALS)
        return paths

    def pulled(self, path: Array, share: float) -> Array:
        """Return a closed path of (x, y), pulled tight so that it passes `share` of the worth."""
        line = as_complex(path)
        return as_pairs(self._band(share).tightened(line, line[:1], _TRIAL_PULLS + _PULLS))

    def _band(self, share: float) -> ElasticBand:
        spacing, room = 0.5 * self._roadmap.spacing, self._room
        return ElasticBand(self._wanted, self._reach, lambda at: room(as_pairs(at)), spacing, share)

    def _through(self, stops: Array, closed: bool = False) -> Array:
        """Return a short path from the first of `stops` through all, as complex points."""
        network = Network(self._graph, stops)
        order = short_order(network.distances, closed)
        return as_complex(self._roadmap.points[network.path(order)])

    def _choose_stops(
        self, fixed: Array, nodes: Array, random: np.random.Generator, left_out: float
    ) -> Array:
        """Return the `fixed` stops, then the nodes with the fullest discs until little is left."""
        left = self._wanted.values.flatten()
        enough = left_out * float(left.sum())
        left[self._centres[fixed, None] + self._disc] = 0.0
        remaining, stops, centres = float(left.sum()), fixed.tolist(), self._centres[nodes]
        gains = sum((left[centres + offset] for offset in self._disc), np.zeros(len(nodes)))
        nodes, gains = nodes[gains > 0.0], gains[gains > 0.0]
        variety = 0.2 if len(nodes) < 2000 else 0.0  # on a large map, even rows of stops pay more
        biases = random.uniform(-1.0, variety - 1.0, len(nodes))
        heap = list(zip((biases * gains).tolist(), nodes.tolist(), biases.tolist(), strict=True))
        heapq.heapify(heap)
        while heap and remaining > enough:
            promised, node, bias = heapq.heappop(heap)
            cells = self._centres[node] + self._disc
            gain = float(left[cells].sum())
            if bias * gain <= 0.99 * promised:
                stops.append(node)
                left[cells], remaining = 0.0, remaining - gain
            elif gain > 0.0:
                heapq.heappush(heap, (bias * gain, node, bias))
        return np.array(stops)
