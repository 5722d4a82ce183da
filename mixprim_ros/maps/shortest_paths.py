"""Shortest paths between the stops of a tour."""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mixprim_ros.util.types import Array


class Network:
    """The ways between stops, where each stop is joined to those whose surroundings touch its own.

    One search from all stops at once finds these links, however many stops there are. A way
    between stops that are not linked leads through others, so it is a little too long.

    Attributes:
        distances: The cost from each stop to each, shape (S, S).
    """

    def __init__(self, graph: sparse.csr_matrix, stops: Array) -> None:
        """Join distinct nodes of a symmetric `graph`, which can all reach each other."""
        self._stops, count = stops, len(stops)
        reached, self._parents, nearest = csgraph.dijkstra(
            graph, indices=stops, min_only=True, return_predecessors=True
        )
        numbers = np.full(len(reached), -1)
        numbers[stops] = np.arange(count)
        owners = np.where(nearest >= 0, numbers[np.maximum(nearest, 0)], -1)
        moves = graph.tocoo()
        crossing = owners[moves.row] != owners[moves.col]
        near, far = moves.row[crossing], moves.col[crossing]
        totals = reached[near] + moves.data[crossing] + reached[far]
        order = np.argsort(totals, kind="stable")
        pairs = owners[near] * count + owners[far]
        self._links, first = np.unique(pairs[order], return_index=True)
        best = order[first]
        self._near, self._far = near[best], far[best]
        ends = (owners[self._near], owners[self._far])
        links = sparse.csr_matrix((totals[best], ends), shape=(count, count))
        self.distances, self._previous = csgraph.dijkstra(links, return_predecessors=True)

    def path(self, order: Array) -> Array:
        """Return the graph's nodes on the way through the stops with these indices."""
        nodes = [int(self._stops[order[0]])]
        for stop, end in itertools.pairwise(order.tolist()):
            while stop != end:
                via = int(self._previous[end, stop])
                link = np.searchsorted(self._links, stop * len(self._stops) + via)
                nodes += self._to_stop(self._near[link])[-2::-1] + self._to_stop(self._far[link])
                stop = via
        return np.array(nodes)

    def _to_stop(self, node: int) -> list[int]:
        nodes = [int(node)]
        while (parent := int(self._parents[nodes[-1]])) >= 0:
            nodes.append(parent)
        return nodes
