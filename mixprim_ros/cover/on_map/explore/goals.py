"""Choose the place from which to look next."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from mixprim_ros.cover.on_map.explore.growing_map import Growth
from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.geometry.polyline import divided
from mixprim_ros.maps.frontiers import Frontiers
from mixprim_ros.util.types import Array

NEAR = 0.9  # m beyond its clearance: a robot can look at a frontier that it comes so near to
LEAST_GAIN = 0.15  # m² of unknown space that are worth a way
_SMALL = 3.5  # m²: smaller views count as so large, so that leftovers are visited nearest first
_SMALL_SHARE = 0.1  # of the widest view, if that is less
_APART = 0.7  # m between the places that are compared
_SETTING_OUT = 3.0  # m that are added to every way
_LEAST_WAY = 0.6  # m: a SLAM takes no new scan for a shorter move
_NEW_PLACE = 0.2  # m
_TURN = 0.5  # m that a turn of one radian counts as
_PULL = 2.0  # m further from a preferred place, at which a goal is worth 1/e
_LEAST_PULL = 1e-3
_CLAIMED = 0.05  # of its worth is left to what a teammate is about to see
_THEIRS = 0.4  # of its worth is left to a goal to which a teammate is nearer


class Request(NamedTuple):
    """What a choice depends on beside the map.

    Attributes:
        heading: The robot's (rad).
        given_up: The (x, y) of frontier cells that it has tried in vain, shape (N, 2).
        teammates: For each, its (x, y) and those of its goal: shape (N, 2, 2).
        strolled: The (x, y) where it has been, if it may still go elsewhere only to scan there.
        goal: The (x, y) that it is driving to, if any.
    """

    heading: float
    given_up: Array
    teammates: Array
    strolled: Array | None = None
    goal: Array | None = None


class Choice(NamedTuple):
    """The roadmap's node to drive to, or None, and about how much unknown area (m²) is in view."""

    node: int | None
    area: float


class Outlook:
    """The frontiers that are worth a way, and the places from which to look at them.

    Attributes:
        wanted: Which frontier cells lie in the zone. All do while there is no way to the zone.
        tried: Which of those were given up.
        open: Which of the others the robot can come near to.
        nodes: The roadmap's nodes beside those.
        preferred: The (x, y) towards which the robot is drawn.
    """

    def __init__(self, survey: Survey, router: Router, given_up: Array) -> None:
        growth: Growth = survey.extra
        frontiers, points = growth.frontiers, router.roadmap.points
        self.frontiers, self.preferred = frontiers, growth.preferred
        nodes = router.nodes[router.in_zone(points[router.nodes])]
        self.zoned = len(nodes) > 0
        self.wanted = router.in_zone(frontiers.points)
        if not self.zoned:
            nodes, self.wanted = router.nodes, np.ones_like(self.wanted)
        self.preferred = self.preferred[frontiers.unknown(self.preferred)]
        if len(survey.zone) and not self.zoned:
            self.preferred = divided(np.vstack([survey.zone, survey.zone[0]]), _PULL)[0]
        self.tried = self.wanted & _near(
            frontiers.points, given_up, 1.5 * frontiers.grid.resolution
        )
        self.open = self.wanted & ~self.tried
        tree = cKDTree(points[nodes], balanced_tree=False, compact_nodes=False)
        reach = router.terrain.keep + NEAR
        gaps, nearest = tree.query(frontiers.points[self.open], distance_upper_bound=reach)
        self.open[self.open] = np.isfinite(gaps)
        self.nodes = nodes[np.unique(nearest[np.isfinite(gaps)])]


def choose_goal(outlook: Outlook, router: Router, request: Request) -> Choice:
    """Return the place with the most unknown area in view, for the length of the way there."""
    frontiers, nodes = outlook.frontiers, _spread(outlook.nodes, router)
    places = router.roadmap.points[nodes]
    viewer, cells, areas = frontiers.views(
        np.vstack([places, request.teammates[:, 1]]), outlook.open
    )
    if outlook.zoned and len(router.zone):
        areas = areas * router.in_zone(frontiers.points_of(cells))
    gains = np.bincount(viewer, areas, len(nodes))[: len(nodes)]
    worthy = gains >= LEAST_GAIN
    if not worthy.any():
        return Choice(None, 0.0)
    small = min(_SMALL, _SMALL_SHARE * frontiers.widest_view)
    worth = gains.clip(min=small) * worthy * _pull(places, worthy, outlook.preferred)
    if len(request.teammates):
        worth *= _left_by_teammates(frontiers, router, nodes, request, (viewer, cells, areas))
    ways = router.distances[nodes]
    turns = np.angle(((places - router.position) @ [1.0, 1j]) * np.exp(-1j * request.heading))
    costs = np.maximum(ways, _LEAST_WAY) + _SETTING_OUT + _TURN * np.abs(turns)
    short = ways < _LEAST_WAY
    if request.goal is not None:  # were it left for being near, it would soon be the best again
        short &= np.hypot(*(places - request.goal).T) > 0.5 * _APART
    best = np.argmax(worth / costs * np.where(short, 0.1, 1.0))
    in_view = np.zeros(frontiers.grid.values.size, dtype=bool)
    in_view[cells] = True
    return Choice(int(nodes[best]), np.count_nonzero(in_view) * frontiers.grid.resolution**2)


def stroll(router: Router, trail: Array) -> int | None:
    """Return the node that is furthest from all the (x, y) of a trail, if it is a new place."""
    nodes = router.nodes[router.in_zone(router.roadmap.points[router.nodes])]
    gaps = cKDTree(trail).query(router.roadmap.points[nodes])[0]
    return int(nodes[gaps.argmax()]) if gaps.max(initial=0.0) > _NEW_PLACE else None


def _near(points: Array, others: Array, distance: float) -> Array:
    if not len(others):
        return np.zeros(len(points), dtype=bool)
    return np.isfinite(cKDTree(others).query(points, distance_upper_bound=distance)[0])


def _spread(nodes: Array, router: Router) -> Array:
    """Return one of the nodes in each square, and in larger squares where they are far away."""
    points, ways = router.roadmap.points[nodes], router.distances[nodes]
    sides = _APART * (1 + (ways > 10.0))
    squares = np.floor(points / sides[:, None])
    order = np.argsort(np.hypot(*(points / sides[:, None] - squares - 0.5).T), kind="stable")
    keys = squares @ [1.0, 1j] + 0.1 * sides
    return nodes[order[np.unique(keys[order], return_index=True)[1]]]


def _pull(places: Array, worthy: Array, preferred: Array) -> Array:
    """Return a factor for each place, which is one for the nearest to what is preferred."""
    if not len(preferred):
        return np.ones(len(places))
    gaps = cKDTree(preferred).query(places)[0]
    return np.exp(-(gaps - gaps[worthy].min()).clip(min=0.0) / _PULL) + _LEAST_PULL


def _left_by_teammates(
    frontiers: Frontiers,
    router: Router,
    nodes: Array,
    request: Request,
    views: tuple[Array, Array, Array],
) -> Array:
    """Return the share of each node's worth that is not better left to a teammate.

    Of two robots with the same goal, the one that is nearer to it keeps it.
    """
    (viewer, cells, areas), (places, goals) = views, request.teammates.transpose(1, 0, 2)
    theirs = csgraph.dijkstra(router.graph, indices=router.nearest_nodes(places))
    ends = router.nearest_nodes(goals)
    nearer = theirs[np.arange(len(ends)), ends] < router.distances[ends]
    claiming = len(nodes) + np.flatnonzero(nearer & (places != goals).any(axis=1))
    width, block = frontiers.grid.values.shape[1], 5  # rays leave gaps between single cells
    blocks = cells // width // block * width + cells % width // block
    claimed = np.isin(blocks, blocks[np.isin(viewer, claiming)])
    left, whole = (
        np.bincount(viewer, each, len(nodes))[: len(nodes)]
        for each in (areas * np.where(claimed, _CLAIMED, 1.0), areas)
    )
    further = theirs[:, nodes].min(axis=0) < router.distances[nodes]
    return left / np.maximum(whole, 1e-9) * np.where(further, _THEIRS, 1.0)
