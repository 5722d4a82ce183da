"""One closed line from which a robot sees every place of the reachable space."""

import copy
import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from mixprim_ros.cover.on_map.elastic_band import ElasticBand, as_complex, as_pairs
from mixprim_ros.cover.on_map.floor import Floor
from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.smooth_course import smooth_course
from mixprim_ros.cover.on_map.speed_profile import Course
from mixprim_ros.cover.on_map.sweep.planner import plan_sweep, strokes_over, way_along
from mixprim_ros.cover.on_map.sweep.strokes import Pace, Stroke
from mixprim_ros.cover.on_map.tour import TourPlanner
from mixprim_ros.geometry.polyline import divided, lengths, simplified
from mixprim_ros.maps import raster
from mixprim_ros.maps.visibility import Sight
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

CUT = 0.03  # m inside a loop's corners, that the robot may pass
SAMPLE = 0.1  # m between the points at which a loop is tested
_SHARE = 0.998  # of the reachable space, that the loop is drawn to pass
_ENOUGH = 0.985  # of it, that such a loop must have in sight to be worth mending
_STRAIGHT = 0.03  # m by which a loop may leave the line that was drawn
_MARGIN = 0.02  # m within the reach, at which it is drawn past a place
_TRACKING = 0.01  # m by which a robot may miss its course
_STRIP = (
    0.25  # what a cell of the strip along the walls is worth, beside one of the reachable space
)
_PRICES = (0.26, 0.2, 0.14, 0.07, 0.03, 0.015)  # of a metre, as a loop is widened step by step
_PULLS = 12  # at each price
_CELLS = 6.0  # from the loop to the edge of its reach, or up to twice as many
_CHOICES = 3
_MENDS = 4
_VISITS = 3  # times that a loop is led to what it still misses
_BULGE = 4  # points, to either side of its tip


def draw_loops(
    survey: Survey, router: Router, robot: RobotParameters, wanted: Array, last: Array | None
) -> list[Array]:
    """Return closed lines from which the `wanted` cells are seen, unless one place sees all.

    A small map gets several to choose from. One of them is made of the robot's `last` course.
    """
    region, roadmap, floor = survey.region, router.roadmap, survey.floor
    nodes = router.nodes[router.in_zone(roadmap.points[router.nodes])]
    if not len(nodes):
        return []
    sides = router.roomy().sides
    nodes = nodes[sides[nodes] == np.bincount(sides[nodes]).argmax()]
    start = int(nodes[router.distances[nodes].argmin()])
    roomy = router.roomy(roadmap.points[start])
    places = region.density.to_world(np.argwhere(region.density.values))
    worth = region.density.values / region.density.values.max()
    worth[worth > 0.0] *= sides[router.nearest_nodes(places)] == sides[start]
    worth = replace(region.density, values=worth)
    planner = TourPlanner(roadmap, roomy.graph, roomy.room, worth, region.reach - _MARGIN)
    loops = planner.plan_loops(start, nodes, _SHARE)
    loops = [simplified(loop, _STRAIGHT, roomy.clear) for loop in loops]
    loops = sorted(loops, key=lambda loop: loop_time(loop, router, robot))[:_CHOICES]
    if len(loops) > 1 and last is not None:
        closed = np.vstack([last, _way_between(last[-1], last[0], router)])
        if router.terrain.passable(divided(closed, SAMPLE)[0]).all():
            loops.append(simplified(planner.pulled(closed, _SHARE), _STRAIGHT, roomy.clear))
    near = wanted & raster.resampled(replace(worth, values=worth.values > 0.0), floor.cells)
    good = [at for at in loops if _seen_along(floor, at, near).sum() >= _ENOUGH * near.sum()]
    if not good:  # they count on seeing past walls
        good, first = loops[:1], loops[0][0]
        there, short = router.at(first), _with_range(floor, router, region.reach)
        if (sweep := plan_sweep(short, there, robot, wanted, 0.0, 0.0, first)) is not None:
            good = [np.vstack([sweep.corners, _way_between(sweep.corners[-1], first, there)])]
    good = [
        completed(at, floor, router, robot, wanted) for at in good if lengths(at).sum() > SAMPLE
    ]
    return [loop for loop in good if lengths(loop).sum() > region.reach]


def widened(
    loop: Array, floor: Floor, router: Router, robot: RobotParameters, wanted: Array, most: float
) -> Array:
    """Return a loop in the same order that sees more of the floor, and takes up to `most` s."""
    cells, reach = floor.cells, floor.sight.radius - _MARGIN
    worth = replace(cells, values=np.where(wanted, 1.0, _STRIP * cells.values))
    block = max(int(reach / cells.resolution / _CELLS), 1)
    worth = raster.coarsened(worth, math.ceil(max(worth.values.shape) / block))
    spacing = 0.5 * router.roadmap.spacing
    band = ElasticBand(worth, reach, lambda at: router.room(as_pairs(at)), spacing, 1.0)
    path, trials = as_complex(loop), []
    for price in _PRICES:
        path = band.widened(path, price, _PULLS)
        trial = simplified(as_pairs(path), _STRAIGHT, router.clear)
        if loop_time(trial, router, robot) > most:
            break
        trials.append(trial)
    known = _seen_along(floor, loop, cells.values).sum()
    for trial in reversed(trials):
        seen = _seen_along(floor, trial, cells.values)
        if seen.sum() > known and seen[wanted].mean() >= _ENOUGH:
            whole = completed(trial, floor, router, robot, wanted)
            if loop_time(whole, router, robot) <= most:
                return whole
    return loop


def completed(
    loop: Array, floor: Floor, router: Router, robot: RobotParameters, wanted: Array
) -> Array:
    """Return a loop in the same order that also leads to the `wanted` cells which it misses."""
    radius = floor.sight.radius
    floor = _with_range(floor, router, radius - _TRACKING)
    short = _with_range(floor, router, max(radius - CUT - _MARGIN, 0.7 * radius))

    def missed() -> Array:
        driven = smooth_course(loop, CUT, router, robot).points
        return wanted & ~floor.sight.seen_from(driven, wanted)

    for _ in range(_MENDS):
        loop = _bulged(loop, floor.cells.to_world(np.argwhere(missed())), short, router)
    for _ in range(_VISITS):
        if not ((left := missed()).any() and (strokes := strokes_over(short, router, robot, left))):
            break
        loop = with_visits(loop, strokes, router, robot)[0]
    return loop


def loop_time(loop: Array, router: Router, robot: RobotParameters) -> float:
    """Return about how long (s) a loop takes."""
    return course_time(smooth_course(loop, CUT, router, robot), robot)


def course_time(course: Course, robot: RobotParameters) -> float:
    """Return about how long (s) a course takes."""
    stops = np.unique(course.corners)[:-1]
    turns = np.abs(np.angle(np.exp(1j * (course.headings[stops] - course.headings[stops - 1]))))
    driving = float((np.diff(course.distances) / course.speeds[1:]).sum())
    braking = len(stops) * robot.max_speed / robot.max_acceleration
    return driving + braking + Pace.of(robot).turn * float(turns.sum())


def _seen_along(floor: Floor, line: Array, wanted: Array) -> Array:
    """Return which `wanted` cells are seen from a line."""
    return floor.sight.seen_from(divided(line, 0.1 * floor.sight.radius)[0], wanted)


def _way_between(point: Array, goal: Array, router: Router) -> Array:
    """Return the corners after `point` on a way to `goal`."""
    ends = np.array([point, goal])
    nodes = router.nodes_at(ends)
    nodes = np.where(nodes >= 0, nodes, router.nearest_nodes(ends))
    return router.way(point, goal, nodes.tolist())[1:]


def _nearest_on_the_way(points: Array, places: Array, router: Router) -> Array:
    """Return for each place the index of the point from which the way to it is shortest."""
    nodes, indices = np.unique(router.nearest_nodes(points), return_index=True)
    sources = csgraph.dijkstra(
        router.graph, indices=nodes, min_only=True, return_predecessors=True
    )[2]
    sources[nodes] = nodes
    return indices[np.searchsorted(nodes, sources[router.nearest_nodes(places)])]


def _with_range(floor: Floor, router: Router, radius: float) -> Floor:
    """Return the same floor for a sensor that sees only so far (m)."""
    floor = copy.copy(floor)
    floor.sight = Sight(floor.sight.free, router.terrain.clearance, radius)
    return floor


def with_visits(
    loop: Array, strokes: list[Stroke], router: Router, robot: RobotParameters
) -> tuple[Array, Array]:
    """Return the corners and the cuts of a loop that is left for each stroke where that is near."""
    points, own = divided(loop, SAMPLE)
    joints = np.flatnonzero(router.nodes_at(points[:-1]) >= 0)
    places = np.array([stroke.points[0] for stroke in strokes])
    exits = joints[_nearest_on_the_way(points[joints], places, router)]
    groups, done = exits // (2 * _BULGE), 0
    rows = np.column_stack([points, np.full(len(points), CUT)])
    parts: list[Array] = []
    for group in np.unique(groups):
        chosen = [strokes[each] for each in np.flatnonzero(groups == group)]
        turn = exits[groups == group].min()
        heading = float(np.angle(as_complex(points[turn + 1] - points[turn])))
        visit = way_along(chosen, router.at(points[turn]), robot, heading, points[turn])
        parts += [rows[own[(own >= done) & (own < turn)]], np.column_stack(visit)]
        done = turn + 1
    rows = np.vstack([*parts, rows[own[own >= done]]])
    rows = rows[np.append(True, lengths(rows[:, :2]) > 1e-6)]
    return rows[:, :2], rows[:, 2]


def _bulged(loop: Array, missed: Array, floor: Floor, router: Router) -> Array:
    """Return a loop with a bulge towards each group of places that it just misses."""
    points, own = divided(loop, SAMPLE)
    reach = floor.sight.radius
    gaps, nearest = cKDTree(points).query(missed)
    order = np.argsort(-gaps)
    order = order[gaps[order] < 2.0 * reach]
    order = order[np.unique(nearest[order] // (2 * _BULGE), return_index=True)[1]]
    order = order[np.diff(nearest[order], prepend=-2 * _BULGE) >= 2 * _BULGE]
    missed, gaps, at = missed[order], gaps[order], nearest[order].clip(1, len(points) - 2)
    tips = missed + (points[at] - missed) * np.minimum(reach / gaps, 0.95)[:, None]
    before, after = np.maximum(at - _BULGE, 0), np.minimum(at + _BULGE, len(points) - 1)
    kept = np.isin(np.arange(len(points)), own)
    for first, tip, last, to in zip(before, at, after, tips, strict=True):
        shares = np.interp(np.arange(first, last + 1), [first, tip, last], [0.0, 1.0, 0.0])
        bulge = points[first : last + 1] + shares[:, None] * (to - points[tip])
        if router.clear(bulge[:-1], bulge[1:]).all():
            points[first : last + 1], kept[[first, tip, last]] = bulge, True
    return points[kept]
