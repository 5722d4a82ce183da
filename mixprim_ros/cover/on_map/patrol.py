"""A patrol of a uniform target: one loop that passes every place, driven again and again.

No place then waits much longer than one round. Rounds in a changing order would let some wait for
two or three. On every other round, a sweep takes the place of the next stretch of the loop, and
also covers the floor along the walls there. Where time is owed, the robot drives more slowly.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from mixprim_ros.cover.on_map.floor import Floor
from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.smooth_course import detour, smooth_course
from mixprim_ros.cover.on_map.speed_profile import Course, slowed
from mixprim_ros.cover.on_map.sweep.planner import plan_sweep
from mixprim_ros.cover.on_map.sweep.strokes import Pace
from mixprim_ros.cover.on_map.time_deficit import owed_time
from mixprim_ros.cover.on_map.tour import TourPlanner
from mixprim_ros.geometry.polyline import divided, lengths, simplified
from mixprim_ros.maps.raster import resampled
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

_SHARE = 0.998  # of the reachable space, that the loop is drawn to pass
_ENOUGH = 0.985  # of it, that a loop must have in sight
_STRAIGHT = 0.03  # m by which a loop may leave the line that was drawn
_CUT = 0.03  # m
_MARGIN = 0.02  # m within the reach, at which it is drawn past a place
_SAMPLE = 0.1  # m between the points at which a loop is tested
_MENDS = 4
_BULGE = 4  # of these points, to either side of its tip
_STRETCHES = (5, 7, 11, 17, 23)  # of a loop, swept in turn: a short loop has no time for long ones
_BRIEF = 1000.0  # s at top speed of a loop, times its stretches
_SLOWING = (0.0, 0.3)  # of a round's time, that slower driving may add at least and at most
_LONGEST = 1.75  # times what the loop takes at top speed, up to which it does


class Patrol(NamedTuple):
    """A closed `loop` of shape (N, 2), and the number of `rounds` that were planned on it."""

    loop: Array
    rounds: int = 0


def plan_patrol(
    survey: Survey, router: Router, robot: RobotParameters, patrol: Patrol | None, spent: Array
) -> tuple[Course | None, Patrol | None]:
    """Return the next round, and the patrol after it, which is None if no loop is found.

    Args:
        survey: The map.
        router: The open ways. Obstacles are driven round, and do not change the loop.
        robot: The robot.
        patrol: What the last call returned.
        spent: The time (s) spent so far in each of the region's cells.
    """
    mapped = Router(survey, robot, router.position, ()) if router.hindered else router
    floor = survey.floor
    wanted = resampled(survey.region.space, floor.cells) & floor.cells.values
    if not (patrol and _open(patrol.loop, mapped) and _enough(floor, patrol.loop, wanted)):
        if (loop := _draw_loop(survey, mapped, robot, wanted)) is None:
            return None, None
        patrol = Patrol(loop)
    corners, cuts = patrol.loop, np.full(len(patrol.loop), _CUT)
    if patrol.rounds % 2:  # so that no place waits for two sweeps
        corners, cuts = _with_a_swept_stretch(survey, mapped, robot, patrol)
    way = mapped.way_to(corners[0])
    assert way is not None
    cuts = np.append(np.full(len(way), _CUT), cuts)
    course: Course | None = smooth_course(np.vstack([way, corners]), cuts, mapped, robot)
    if course is not None and router.hindered:
        course = detour(course, router, robot)
    course = course and _paced(course, patrol.loop, survey, robot, spent)
    return course, patrol._replace(rounds=patrol.rounds + 1)


def _seen(floor: Floor, line: Array, wanted: Array) -> Array:
    return floor.sight.seen_from(divided(line, 0.1 * floor.sight.radius)[0], wanted)


def _enough(floor: Floor, loop: Array, wanted: Array) -> bool:
    return bool(_seen(floor, loop, wanted).sum() >= _ENOUGH * wanted.sum())


def _open(loop: Array, router: Router) -> bool:
    """Say whether the map still leaves room for a loop."""
    room = router.room(divided(loop, _SAMPLE)[0])
    return bool(room.min() > -0.01 and router.nodes_at(loop[:1])[0] >= 0)


def _draw_loop(
    survey: Survey, router: Router, robot: RobotParameters, wanted: Array
) -> Array | None:
    """Return a closed line from which the `wanted` cells are seen."""
    region, roadmap = survey.region, router.roadmap
    nodes = router.nodes[router.in_zone(roadmap.points[router.nodes])]
    if not len(nodes):
        return None
    start = int(nodes[router.distances[nodes].argmin()])
    worth = replace(region.density, values=region.density.values / region.density.values.max())
    planner = TourPlanner(roadmap, router.graph, router.room, worth, region.reach - _MARGIN)
    loop = simplified(planner.plan_loop(start, nodes, _SHARE), _STRAIGHT, router.clear)
    if not _enough(survey.floor, loop, wanted):  # that line counts on seeing past walls
        floor = Floor(survey.terrain, region.part, region.reach, survey.floor.zone)
        there = Router(survey, robot, loop[0], ())
        sweep = plan_sweep(floor, there, robot, wanted & floor.cells.values, 0.0, 0.0, loop[0])
        if sweep is not None:
            loop = np.vstack([sweep.corners, _way_to(loop[0], sweep.corners[-1], there)])
    long_enough = lengths(loop).sum() > region.reach
    return _mended(loop, survey.floor, wanted, router, robot) if long_enough else None


def _mended(
    loop: Array, floor: Floor, wanted: Array, router: Router, robot: RobotParameters
) -> Array:
    """Return a loop with a bulge towards each group of `wanted` cells that it just misses."""
    reach = floor.sight.radius - _CUT - _MARGIN
    for _ in range(_MENDS):
        driven = smooth_course(loop, _CUT, router, robot).points
        missed = floor.cells.to_world(np.argwhere(wanted & ~floor.sight.seen_from(driven, wanted)))
        points, own = divided(loop, _SAMPLE)
        gaps, nearest = cKDTree(points).query(missed)
        order = np.argsort(-gaps)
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
        loop = points[kept]
    return loop


def _way_to(goal: Array, point: Array, router: Router) -> Array:
    """Return the corners after `point` on a way to `goal`."""
    ends = np.array([point, goal])
    nodes = router.nodes_at(ends)
    nodes = np.where(nodes >= 0, nodes, router.nearest_nodes(ends))
    return router.way(point, goal, nodes.tolist())[1:]


def _with_a_swept_stretch(
    survey: Survey, router: Router, robot: RobotParameters, patrol: Patrol
) -> tuple[Array, Array]:
    """Return the corners and the cuts of a round in which a sweep replaces one stretch."""
    loop, floor = patrol.loop, survey.floor
    points, own = divided(loop, _SAMPLE)
    fitting = _BRIEF * robot.max_speed / lengths(loop).sum()
    count = min(_STRETCHES, key=lambda each: abs(each - fitting))
    stretch = (patrol.rounds + 1) // 2 * round(0.4 * count) % count  # each far from the last
    start, end = ((len(points) - 1) * each // count for each in (stretch, stretch + 1))
    head, tail = points[np.append(own[own < start], start)], points[np.append(end, own[own > end])]
    cells = np.argwhere(floor.cells.values)
    beside = _nearest_on_the_way(points, floor.cells.to_world(cells), router)
    left = _seen(floor, points[start : end + 1], floor.cells.values)
    left[tuple(cells[(beside >= start) & (beside <= end)].T)] = True
    for part in (head, tail):
        left &= ~_seen(floor, part, left)
    there = Router(survey, robot, points[start], ())
    heading = np.angle((points[start + 1] - points[start]) @ [1.0, 1j])
    if (sweep := plan_sweep(floor, there, robot, left, None, heading, tail[0])) is None:
        return loop, np.full(len(loop), _CUT)
    tail = np.vstack([_way_to(tail[0], sweep.corners[-1], there), tail])
    cuts = np.pad(sweep.cuts, (len(head), len(tail)), constant_values=_CUT)
    return np.vstack([head, sweep.corners, tail]), cuts


def _nearest_on_the_way(points: Array, places: Array, router: Router) -> Array:
    """Return for each place the index of the point from which the way to it is shortest."""
    nodes, indices = np.unique(router.nearest_nodes(points), return_index=True)
    sources = csgraph.dijkstra(
        router.graph, indices=nodes, min_only=True, return_predecessors=True
    )[2]
    return indices[np.searchsorted(nodes, sources[router.nearest_nodes(places)])]


def _paced(
    course: Course, loop: Array, survey: Survey, robot: RobotParameters, spent: Array
) -> Course:
    """Return a course that is slower where more time is owed than a pass gives."""
    region = survey.region
    duration = float((np.diff(course.distances) / course.speeds[1:]).sum())
    stops = np.unique(course.corners)[:-1]
    turns = np.abs(np.angle(np.exp(1j * (course.headings[stops] - course.headings[stops - 1]))))
    duration += len(stops) * robot.max_speed / robot.max_acceleration
    duration += Pace.of(robot).turn * float(turns.sum())
    spare = _LONGEST * lengths(loop).sum() / robot.max_speed / duration - 1.0
    extra = float(np.clip(spare, *_SLOWING)) * duration
    owed = owed_time(region, spent, duration + extra)
    places = region.density.to_world(np.argwhere(owed > 0.0))
    nearest = cKDTree(course.points).query(places)[1]
    seconds = np.bincount(nearest, owed[owed > 0.0], len(course.points))
    return slowed(course, seconds, extra, robot)
