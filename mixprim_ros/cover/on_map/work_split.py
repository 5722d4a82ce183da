"""How a team divides a round, with no master."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mixprim_ros.util.types import Array

_TIE_BREAK = 0.05  # of the distance along x: robots that start together are equally near to most


def own_share(
    graph: sparse.csr_matrix, points: Array, robots: Array, work: Array, metre: float = 0.0
) -> Array:
    """Return which nodes fall to the first of `robots`, when all get the same amount of work.

    The team splits in two, each half takes the work that is nearer to it than to the other, and
    so on. The result does not depend on the robots' order, so each can work it out alone.

    Args:
        graph: The roadmap's moves.
        points: Its nodes' (x, y), shape (N, 2).
        robots: The node at which each robot is. All can reach each other.
        work: How much there is to do at each node, shape (N,). Only where they can reach.
        metre: The work that a robot does in the time of driving a metre. One that has a long way
            to its share gets that much less.
    """
    nodes, group = np.flatnonzero(work), np.arange(len(robots))
    while len(group) > 1 and len(nodes):
        places = points[robots[group]]
        axis = int(np.ptp(places, axis=0).argmax())
        group = group[np.lexsort((places[:, 1 - axis], places[:, axis]))]
        halves = group[: len(group) // 2], group[len(group) // 2 :]
        near, far = (csgraph.dijkstra(graph, indices=robots[h], min_only=True) for h in halves)
        keys = near[nodes] - far[nodes] + _TIE_BREAK * points[nodes, axis]
        nodes = nodes[np.argsort(keys, kind="stable")]
        sums = np.cumsum(work[nodes]) - 0.5 * work[nodes]
        first = sums / len(halves[0]) + metre * np.minimum.accumulate(near[nodes])
        second = (work[nodes].sum() - sums) / len(halves[1])
        second += metre * np.minimum.accumulate(far[nodes][::-1])[::-1]
        cut = np.count_nonzero(first < second)
        nodes, group = (nodes[:cut], halves[0]) if 0 in halves[0] else (nodes[cut:], halves[1])
    mine = np.zeros(len(work), dtype=bool)
    mine[nodes] = True
    return mine
