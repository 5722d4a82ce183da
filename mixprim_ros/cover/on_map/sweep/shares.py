"""The part of a sweep that falls to one robot, and to its next course."""

import numpy as np
from scipy import ndimage
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from mixprim_ros.cover.on_map.floor import Floor
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.sweep.laps import wall_lines
from mixprim_ros.cover.on_map.sweep.planner import LONG_RANGE
from mixprim_ros.cover.on_map.sweep.strokes import Pace
from mixprim_ros.cover.on_map.work_split import own_share
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

_WALL_WORK = 1.5  # how much more time the floor by a wall takes
_BEND_WORK = 1.0  # of the time to follow every bend of the walls
_CHORD = 8  # points of a wall's line, over which its notches even out
_SLIVER = 0.25  # of the sensor's radius: half the width up to which floor is a crumb
_BESIDE = 1.5  # m from its share, within which a member also takes the crumbs
_MOST_SWATHS = 5000  # squares as wide as a pass, that one course serves: the nearest come first


def own_part(
    floor: Floor, router: Router, robot: RobotParameters, left: Array, team: Array
) -> Array:
    """Return the cells of `left` that are open, and fall to this robot and its next course.

    `team` has the (x, y) of the robot, as its teammates see it, and then theirs. All get a part
    that takes equally long, with the way to it.
    """
    cells, radius = np.argwhere(left), min(floor.sight.radius, LONG_RANGE)
    places = floor.cells.to_world(cells)
    owners, size = router.nearest_nodes(places), len(router.roadmap.points)
    by_a_wall = router.terrain.clearance.of(places) < radius
    metres = (
        (1.0 + _WALL_WORK * by_a_wall) * floor.cells.resolution**2 / (2.0 * radius)
    )  # of a lane
    work = np.bincount(owners, metres, size)
    own = router.teammates_nodes(team[:1]).tolist() or [router.start or 0]
    team = np.append(own, router.teammates_nodes(team[1:]))
    mine = work > 0.0
    if len(team) > 1 and mine.any():
        # Crumbs are mostly left out. Were they work to divide, some would get nothing else.
        width = 2 * max(round(_SLIVER * radius / floor.cells.resolution), 1) + 1
        bulk = ndimage.maximum_filter(ndimage.minimum_filter(left, width), 2 * width - 1)[left]
        bulk |= not bulk.any()
        bends = _bends(floor, router, Pace.of(robot), places[bulk])
        mine = _share(router, team, np.bincount(owners, metres * bulk, size) + bends)
    order = np.argsort(router.distances, kind="stable")
    mine[order[np.cumsum((work * mine)[order]) > _MOST_SWATHS * 2.0 * radius]] = False
    part = np.zeros_like(left)
    part[tuple(cells.T)] = mine[owners] & (router.spare_room(places) >= -router.terrain.radius)
    return part


def _bends(floor: Floor, router: Router, pace: Pace, places: Array) -> Array:
    """Return for each node how far (m) a robot drives in the time that laps by `places` turn."""
    work, tree = np.zeros(len(router.roadmap.points)), cKDTree(places, balanced_tree=False)
    far = floor.sight.radius > LONG_RANGE
    for line in () if far else wall_lines(router.terrain, floor.places.values):
        ring = line[:-1:_CHORD]
        steps = (ring - np.roll(ring, 1, axis=0)) @ [1.0, 1j]
        turns = np.abs(np.angle(np.roll(steps, -1) * steps.conj()))
        turns *= np.isfinite(tree.query(ring, distance_upper_bound=0.5 * floor.sight.radius)[0])
        np.add.at(work, router.nearest_nodes(ring), _BEND_WORK * pace.turn * pace.speed * turns)
    return work


def _share(router: Router, team: Array, work: Array) -> Array:
    """Return the nodes whose `work` (m) falls to the first of a team, and those beside them."""
    roadmap = router.roadmap
    graph = roadmap.graph(roadmap.lengths)
    mine = own_share(graph, roadmap.points, team, work, 1.0)
    sources = csgraph.dijkstra(
        graph, indices=np.flatnonzero(work), limit=_BESIDE, min_only=True, return_predecessors=True
    )[2]
    return mine | (sources >= 0) & mine[sources.clip(min=0)]
