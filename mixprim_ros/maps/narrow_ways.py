"""Ways through gaps that only just fit a robot.

There a roadmap's nodes miss the middle, and distances between a lattice's samples are too low. So
these ways lead through the exact middle of each gap, and are measured against the walls themselves.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from mixprim_ros.geometry.polyline import segment_distances
from mixprim_ros.maps.distance_field import DistanceField
from mixprim_ros.util.types import Array

ROUNDING = 1e-5  # m
STEP = 0.06  # m between the points on the way through a gap
_STEPS = np.arange(-3, 4)
_WIDEST = 0.025  # m beyond the distance to keep, from which on a roadmap finds the way itself
_NEIGHBOURS = 6  # points and nodes, to each of which a line is tried
_CENTRING = 300.0  # the extra cost of a line, for each metre that it lacks of that room


class NarrowWays(NamedTuple):
    """New nodes at `points` (N, 2), and moves with nodes at their `ends` (M, 2) and `costs` (m)."""

    points: Array
    ends: Array
    costs: Array


NO_WAYS = NarrowWays(np.empty((0, 2)), np.empty((0, 2), dtype=int), np.empty(0))


def narrow_ways(clearance: DistanceField, keep: float, nodes: Array, parts: Array) -> NarrowWays:
    """Return the ways that join a roadmap's parts, and stay `keep` (m) from the walls.

    Args:
        clearance: The distance to the walls.
        keep: What a robot's centre keeps from them (m).
        nodes: The roadmap's (x, y), shape (N, 2). The new nodes are numbered after them.
        parts: The number of each node's connected part.
    """
    if not parts.any():
        return NO_WAYS
    walls = wall_points(clearance)
    points, ends = _across_gaps(clearance, walls, keep)
    if not len(points):
        return NO_WAYS
    own, places = len(nodes) + np.arange(len(points)), np.vstack([nodes, points])
    ends = np.vstack(
        [len(nodes) + ends, *(_to_nearest(places, own, to) for to in (own, np.arange(len(nodes))))]
    )
    ends = np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]], axis=1), axis=0)
    ends = _joining(ends, parts, len(places))
    gaps = least_gaps(places[ends[:, 0]], places[ends[:, 1]], walls, keep + _WIDEST)
    ends = _joining(ends[gaps >= keep - ROUNDING], parts, len(places))
    starts, goals = places[ends[:, 0]], places[ends[:, 1]]
    lack = keep + _WIDEST - least_gaps(starts, goals, walls, keep + _WIDEST)
    costs = np.hypot(*(goals - starts).T).clip(min=ROUNDING) * (2.0 + _CENTRING * lack)
    used = np.unique(ends[ends >= len(nodes)])
    ends = np.where(ends < len(nodes), ends, len(nodes) + np.searchsorted(used, ends))
    return NarrowWays(places[used], ends, costs)


def wall_points(clearance: DistanceField) -> cKDTree:
    """Return the lattice's samples on the outline of all that is not free."""
    blocked = clearance.lattice.values == 0.0
    faces = blocked & ndimage.maximum_filter(~blocked, 3)
    return cKDTree(clearance.lattice.to_world(np.argwhere(faces)))


def _across_gaps(clearance: DistanceField, walls: cKDTree, keep: float) -> tuple[Array, Array]:
    """Return points on the straight line through each narrow gap, and pairs of neighbours."""
    lattice, side = clearance.lattice, clearance.lattice.resolution
    low, high = max(keep - 0.75 * side, ROUNDING), keep + _WIDEST
    samples = lattice.to_world(np.argwhere((lattice.values >= low) & (lattice.values <= high)))
    if not len(samples):
        return NO_WAYS.points, NO_WAYS.ends
    one = walls.query(samples)[1]
    misses, other = walls.query(2.0 * samples - walls.data[one], distance_upper_bound=1.5 * side)
    pairs = np.column_stack([one, other])[np.isfinite(misses)]  # walls on opposite sides
    first, second = walls.data[np.unique(np.sort(pairs, axis=1), axis=0).T]
    middles, halves = 0.5 * (first + second), 0.5 * np.hypot(*(second - first).T)
    gaps = (halves >= keep - ROUNDING) & (walls.query(middles)[0] >= halves - ROUNDING)
    ways = ((second - first) / (2.0 * halves[:, None]))[gaps] @ [[0.0, 1.0], [-1.0, 0.0]]
    points = (middles[gaps, None] + STEP * _STEPS[:, None] * ways[:, None]).reshape(-1, 2)
    distinct = np.round(points / (10.0 * ROUNDING)) @ [1.0, 1j]
    _, firsts, numbers = np.unique(distinct, return_index=True, return_inverse=True)
    lines = numbers.reshape(-1, len(_STEPS))
    return points[firsts], np.column_stack([lines[:, :-1].ravel(), lines[:, 1:].ravel()])


def _to_nearest(places: Array, starts: Array, goals: Array) -> Array:
    """Return pairs that join each of the `places` at `starts` to the nearest ones at `goals`."""
    tree = cKDTree(places[goals], balanced_tree=False)
    gaps, near = tree.query(places[starts], _NEIGHBOURS, distance_upper_bound=0.6)
    rows, ranks = np.nonzero(np.isfinite(gaps))
    return np.column_stack([starts[rows], goals[near[rows, ranks]]])


def _joining(ends: Array, parts: Array, count: int) -> Array:
    """Return the moves of those groups of new nodes that lead to several of the `parts`."""
    inner = ends[ends[:, 0] >= len(parts)]
    graph = sparse.coo_matrix((np.ones(len(inner)), tuple(inner.T)), shape=(count, count))
    groups = csgraph.connected_components(graph, directed=False)[1]
    old, new = ends[ends[:, 0] < len(parts)].T
    touching = np.unique(np.column_stack([groups[new], parts[old]]), axis=0)[:, 0]
    return ends[np.bincount(touching, minlength=count)[groups[ends[:, 1]]] > 1]


def least_gaps(starts: Array, ends: Array, walls: cKDTree, most: float) -> Array:
    """Return the distance from each straight line to the walls, up to `most` (m)."""
    gaps = np.full(len(starts), most)
    for first in range(0, len(starts), 4096):
        a, b = starts[first : first + 4096], ends[first : first + 4096]
        near = walls.query_ball_point(0.5 * (a + b), most + 0.5 * np.hypot(*(b - a).T))
        lines = np.repeat(np.arange(len(a)), [len(each) for each in near])
        points = walls.data[np.concatenate(near).astype(np.intp)]
        np.minimum.at(gaps, first + lines, segment_distances(points, a[lines], b[lines]))
    return gaps
