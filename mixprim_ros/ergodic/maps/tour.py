"""A short path on the roadmap that passes nearly all the wanted cells."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.ergodic.grid import Grid
from mixprim_ros.ergodic.maps.footprint import Footprints
from mixprim_ros.ergodic.maps.ordering import short_order
from mixprim_ros.ergodic.maps.paths import Network
from mixprim_ros.ergodic.maps.roadmap import Roadmap

_SHARE = 0.97  # of what is wanted, that a tour passes: the rest costs more than it is worth
_KICKS = 20
_SWEEPS = 30
_DOUBLED = 0.3  # the share of a path's nodes that a sweep doubles, so that the path can grow
_PRICES = (0.02, 0.15, 0.6)  # the least, first and most that a metre must yield, in full swaths
_MOST_TRIALS = 8
_TRIAL_STOPS = 160  # stops that all trials have together, if there are several


class Costs(NamedTuple):
    """What driving costs, as the distance (m) that the same time covers at full speed.

    Attributes:
        moves: For each of a roadmap's moves, shape (N, 16). It is infinite where barred.
        turn: For a turn, over the square of its angle (rad).
    """

    moves: Array
    turn: float


class TourPlanner:
    """Plans in three steps: choose stops, order them, and pull the path through them tight.

    Args:
        roadmap: Where the robot can drive.
        costs: What that costs.
        wanted: How much each cell is worth passing. Its border must be empty.
        reach: The distance (m) within which a cell counts as passed.
    """

    def __init__(self, roadmap: Roadmap, costs: Costs, wanted: Grid, reach: float) -> None:
        self._costs, self._reach, self._graph = costs, reach, roadmap.graph(costs.moves)
        self._places = roadmap.points @ [1.0, 1.0j]
        self._options = np.column_stack([roadmap.neighbours, np.arange(len(roadmap.points))])
        self._option_costs = np.pad(costs.moves, ((0, 0), (0, 1)))
        self._discs = Footprints(wanted, roadmap.points, reach)
        sampled, every = np.zeros(wanted.values.shape, np.float32), self._discs.stride
        sampled[::every, ::every] = wanted.values[::every, ::every]
        self._wanted = sampled.reshape(-1)
        self._cells = np.flatnonzero(self._wanted)
        self._counts = np.zeros(len(self._wanted), dtype=np.int32)
        self._random = np.random.default_rng(0)

    def plan(self, start: int, nodes: Array, musts: Array, *, thorough: bool, seed: int) -> Array:
        """Return a path's nodes from `start` on, through stops among `nodes`, and all `musts`.

        On a small map one wrong turn is a large part of the tour. So if it is to be `thorough`,
        this returns the best of several trials there. The same `seed` gives the same path.
        """
        self._random = np.random.default_rng(seed)
        fixed = np.append(start, np.setdiff1d(musts, [start])).astype(int)
        stops = self._choose_stops(fixed, nodes)
        trials = min(_TRIAL_STOPS // len(stops), _MOST_TRIALS) if thorough else 1
        choices = [stops, *(self._choose_stops(fixed, nodes) for _ in range(trials - 1))]
        return min((self._tour(each, musts) for each in choices), key=lambda trial: trial[0])[1]

    def _tour(self, stops: Array, musts: Array) -> tuple[float, Array]:
        """Return a tour through `stops` and its cost, which rises for a share left out."""
        network = Network(self._graph, stops)
        path = network.path(short_order(network.distances, _KICKS, self._random))
        if not len(self._cells):
            return 0.0, path
        self._counts[:] = 0
        self._count(path, 1)
        path = self._tighten(path, musts)
        moves = self._cost_between(path[:-1], path[1:, None]).sum()
        cost = moves + self._turning(self._places[path][None])[0]
        missing = _SHARE - self._share()
        return cost * (1.0 + (10.0 if missing > 0.0 else 2.0) * missing), path

    def _choose_stops(self, fixed: Array, nodes: Array) -> Array:
        """Return the `fixed` stops, then the nodes with the fullest discs until little is left."""
        left, discs = self._wanted.copy(), self._discs
        enough = (1.0 - _SHARE) * float(left.sum())
        left[discs.cells(fixed)] = 0.0
        remaining, stops = float(left.sum()), fixed.tolist()
        chunks = np.array_split(nodes, len(nodes) // 4096 + 1)
        gains = np.concatenate([left[discs.cells(chunk)].sum(axis=1) for chunk in chunks])
        nodes, gains = nodes[gains > 0.0], gains[gains > 0.0]
        variety = 0.2 if len(nodes) < 2000 else 0.0  # on a large map, even rows of stops pay more
        biases = self._random.uniform(-1.0, variety - 1.0, len(nodes))
        heap = list(zip((biases * gains).tolist(), nodes.tolist(), biases.tolist(), strict=True))
        heapq.heapify(heap)
        while heap and remaining > enough:
            promised, node, bias = heapq.heappop(heap)
            cells = discs.cells(node)
            gain = float(left[cells].sum())
            if bias * gain <= 0.99 * promised:
                stops.append(node)
                left[cells], remaining = 0.0, remaining - gain
            elif gain > 0.0:
                heapq.heappush(heap, (bias * gain, node, bias))
        return np.array(stops)

    def _tighten(self, path: Array, musts: Array) -> Array:
        """Move, add and drop nodes to raise what is passed less a price times the cost.

        The price follows the share that is passed, until that is `_SHARE`.
        """
        worth = float(np.median(self._wanted[self._cells]))
        swath = worth * self._discs.size / (0.5 * math.pi * self._reach)  # yield of a fresh metre
        least, price, most = _PRICES
        for sweep in range(_SWEEPS):
            price *= math.exp(min(max(40.0 * (self._share() - _SHARE), -0.3), 0.2))
            price = min(max(price, least), most)
            noise = 0.05 * self._reach * max(1.0 - 1.2 * sweep / _SWEEPS, 0.0) ** 2
            doubled = self._random.random(len(path)) < _DOUBLED
            doubled[-1] = True
            self._count(path[doubled], 1)
            path = np.repeat(path, 1 + doubled)
            for first in self._random.permutation([1, 2, 3]):
                places = np.arange(first, len(path), 3)
                if len(places := self._apart(path, places[~np.isin(path[places], musts)])):
                    self._move(path, places, price * swath, noise)
            twice = np.append(False, path[1:] == path[:-1])
            self._count(path[twice], -1)
            path = path[~twice]
        return path

    def _apart(self, path: Array, places: Array) -> Array:
        """Return some of a path's places, no two so near that both would give up the same cells."""
        places = self._random.permutation(places)
        scaled = self._places[path[places]] / (0.7 * self._reach) + complex(*self._random.random(2))
        return places[np.unique(np.floor(scaled.real) + 1j * np.floor(scaled.imag), True)[1]]

    def _move(self, path: Array, places: Array, price: float, noise: float) -> None:
        """Replace the nodes at `places` by the best that join the node before to the one after."""
        around = path[np.clip(places[:, None] + np.arange(-2, 3), 0, len(path) - 1)]
        _, before, now, after, _ = around.T
        options, at_end = self._options[before], places == len(path) - 1
        onward = np.where(at_end[:, None], 0.0, self._cost_between(after, options))
        costs = self._option_costs[before] + onward
        rows, columns = np.nonzero(np.isfinite(costs))
        nodes = options[rows, columns]
        cells = self._discs.cells(nodes)
        alone = self._counts[cells] == self._discs.shared(nodes, now[rows])
        bends = self._places[around[rows]]
        bends[:, 2] = self._places[nodes]
        bends[at_end[rows], 3:] = bends[at_end[rows], 2:3]
        costs[rows, columns] += self._turning(bends) - noise * self._random.gumbel(size=len(rows))
        costs[rows, columns] -= (self._wanted[cells] * alone).sum(axis=1) / price
        chosen = options[np.arange(len(places)), costs.argmin(axis=1)]
        self._count(now[chosen != now], -1)
        self._count(chosen[chosen != now], 1)
        path[places] = chosen

    def _cost_between(self, nodes: Array, others: Array) -> Array:
        """Return the cost of one move from each of N nodes to each of its others, shape (N, M)."""
        leads_there = others[:, :, None] == self._options[nodes][:, None, :]
        return np.where(leads_there, self._option_costs[nodes][:, None, :], np.inf).min(axis=2)

    def _turning(self, places: Array) -> Array:
        """Return the cost of the turns along each row of complex places, which may repeat."""
        steps = np.diff(places, axis=1)
        latest = np.maximum.accumulate((steps != 0) * np.arange(steps.shape[1]), axis=1)
        steps = np.take_along_axis(steps, latest, axis=1)
        angles = np.angle(steps[:, 1:] * steps[:, :-1].conj() + 1e-12)
        return self._costs.turn * np.square(angles).sum(axis=1)

    def _share(self) -> float:
        wanted = self._wanted[self._cells]
        return float(wanted[self._counts[self._cells] > 0].sum() / wanted.sum())

    def _count(self, nodes: Array, by: int) -> None:
        np.add.at(self._counts, self._discs.cells(nodes).ravel(), np.int32(by))
