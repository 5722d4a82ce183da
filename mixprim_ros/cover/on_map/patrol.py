"""A patrol of a uniform target: one loop that passes every place, driven again and again.

No place then waits much longer than one round. Rounds in a changing order would let some wait for
two or three. From its second round on, the loop runs as near to the walls as that time allows.
The robot leaves it in turn for the corners and edges that it misses. Where time is owed, it drives
more slowly.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from mixprim_ros.cover.on_map.floor import Floor
from mixprim_ros.cover.on_map.map_processing import Survey
from mixprim_ros.cover.on_map.patrol_loop import (
    CUT,
    SAMPLE,
    completed,
    course_time,
    draw_loops,
    loop_time,
    widened,
    with_visits,
)
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.smooth_course import detour, smooth_course
from mixprim_ros.cover.on_map.speed_profile import Course, slowed
from mixprim_ros.cover.on_map.sweep.planner import strokes_over
from mixprim_ros.cover.on_map.sweep.strokes import Pace
from mixprim_ros.cover.on_map.time_deficit import evened, imbalance, owed_time
from mixprim_ros.geometry.polyline import divided, lengths
from mixprim_ros.maps.raster import resampled
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

_LONGEST = 2.05  # times the first round, that a later one may take
_SPARE = (1.05, 1.7)  # times the inner loop, that it may take at least and at most
_WIDENING = 0.93  # of that time, that the outer loop may take
_SLOWING = (0.17, 0.3)  # of a round: what is kept for slower driving, and the most that this adds
_UNEVEN = 0.025  # of all time: once more is misplaced, the inner loop makes up for it
_LAP_VISITS = 1.5  # times the least time of a visit: with more to spare, visits follow the walls
_SAMPLES, _STARTS = 4000, 60  # places and starts, from which the best start of a loop is found


class Patrol(NamedTuple):
    """Two closed loops of shape (N, 2), which pass the same places in the same order.

    Attributes:
        inner: The shortest.
        outer: One that runs nearer to the walls, from the second round on.
        places: The number of cells that they were drawn for.
        longest: The time (s) that a round may take.
        visits: How many the patrol has made to the floor that both miss.
        outside: Whether the last round was on the outer loop.
    """

    inner: Array
    outer: Array | None
    places: int
    longest: float
    visits: int
    outside: bool = False


def plan_patrol(
    survey: Survey,
    router: Router,
    robot: RobotParameters,
    patrol: Patrol | None,
    spent: Array,
    last: Array | None,
) -> tuple[Course | None, Patrol | None]:
    """Return the next round, and the patrol after it, which is None if no loop is found.

    Args:
        survey: The map.
        router: The open ways. Obstacles are driven round, and do not change the loop.
        robot: The robot.
        patrol: What the last call returned.
        spent: The time (s) spent so far in each of the region's cells.
        last: Points along the robot's last course, if it had one.
    """
    mapped = Router(survey, robot, router.position, ()) if router.hindered else router
    floor, region = survey.floor, survey.region
    wanted = resampled(region.space, floor.cells) & floor.cells.values
    if patrol and _open(patrol.inner, mapped):
        patrol = _revised(patrol, floor, mapped, robot, wanted)
        uneven = imbalance(region, evened(region, spent)) > _UNEVEN * spent.sum()
        patrol, longest = patrol._replace(outside=not (patrol.outside and uneven)), patrol.longest
        corners, cuts, count = _with_the_next_visits(patrol, floor, mapped, robot, uneven)
        patrol = patrol._replace(visits=patrol.visits + count)
    else:  # on a new loop, some places wait for most of two rounds: so this one is quick
        if (loop := _new_loop(survey, mapped, robot, wanted, last)) is None:
            return None, None
        plain = loop_time(loop, mapped, robot)
        allowed = _LONGEST * spent.sum() - 0.5 * _visit_time(robot)  # visits shift what follows
        allowed = float(np.clip(allowed / plain, *_SPARE)) * plain
        patrol = Patrol(loop, None, int(wanted.sum()), allowed, patrol.visits if patrol else 0)
        corners, cuts, longest = loop, np.full(len(loop), CUT), 0.0
    way = mapped.way_to(corners[0])
    assert way is not None
    cuts = np.append(np.full(len(way), CUT), cuts)
    course: Course | None = smooth_course(np.vstack([way, corners]), cuts, mapped, robot)
    if course is not None and router.hindered:
        course = detour(course, router, robot)
    if course is None:
        return None, patrol
    duration = course_time(course, robot)
    extra = float(np.clip(longest - duration, 0.0, _SLOWING[1] * duration))
    return slowed(course, _owed(course, survey, spent, duration + extra), extra, robot), patrol


def _revised(
    patrol: Patrol, floor: Floor, router: Router, robot: RobotParameters, wanted: Array
) -> Patrol:
    """Return a patrol with two loops that pass all `wanted` cells of the present map."""
    inner, outer, places = patrol.inner, patrol.outer, int(wanted.sum())
    if places != patrol.places:
        inner = completed(inner, floor, router, robot, wanted)
    if outer is None or not _open(outer, router):
        outer = widened(inner, floor, router, robot, wanted, _WIDENING * patrol.longest)
    elif places != patrol.places:
        outer = completed(outer, floor, router, robot, wanted)
    return patrol._replace(inner=inner, outer=outer, places=places)


def _visit_time(robot: RobotParameters) -> float:
    """Return about how long (s) it takes to leave the loop for one near place."""
    pace = Pace.of(robot)
    return math.tau * pace.turn + robot.sensor_radius / pace.speed


def _new_loop(
    survey: Survey, router: Router, robot: RobotParameters, wanted: Array, last: Array | None
) -> Array | None:
    """Return the loop on which places wait least, both after the `last` course and later."""
    loops = draw_loops(survey, router, robot, wanted, last)
    if last is None or not loops:
        return loops[0] if loops else None
    options = []
    for each in loops:
        loop, metres = _oldest_first(each, last, survey.floor, router, wanted)
        seconds = loop_time(loop, router, robot)
        options.append((seconds * (metres / lengths(loop).sum() + 1.0), loop))
    return min(options, key=lambda option: option[0])[1]


def _oldest_first(
    loop: Array, last: Array, floor: Floor, router: Router, wanted: Array
) -> tuple[Array, float]:
    """Return a loop with the start and the direction in which the longest waits are shortest.

    The second result is how far (m) the robot drives in such a wait, from its `last` course on.
    """
    cells = np.argwhere(wanted)
    places = floor.cells.to_world(cells[:: 1 + len(cells) // _SAMPLES])
    (points, own), before = divided(loop, SAMPLE), divided(last, SAMPLE)[0]
    gaps, nearest = cKDTree(before).query(places)
    ages = np.append(0.0, np.cumsum(lengths(before)))
    ages = ages[-1] - ages[nearest] * (gaps <= floor.sight.radius)
    marks = np.append(0.0, np.cumsum(lengths(points)))
    along, nodes = marks[cKDTree(points).query(places)[1]], router.nodes_at(points[:-1])
    starts = np.flatnonzero(nodes >= 0)
    if not len(starts):
        return loop, float(ages.max() + marks[-1])

    def wait(start: int, way: int) -> float:
        waits = ages + (way * (along - marks[start])) % marks[-1]
        return float(np.percentile(waits, 99.0) + router.distances[nodes[start]])

    options = [(at, way) for at in starts[:: 1 + len(starts) // _STARTS] for way in (1, -1)]
    start, way = min(options, key=lambda option: wait(*option))
    order = np.r_[start, own[own > start], own[(own > 0) & (own < start)], start]
    return points[order[::way]], wait(start, way)


def _open(loop: Array, router: Router) -> bool:
    """Say whether the map still leaves room for a loop."""
    passable = router.terrain.passable(divided(loop, SAMPLE)[0])
    return bool(passable.all() and router.nodes_at(loop[:1])[0] >= 0)


def _with_the_next_visits(
    patrol: Patrol, floor: Floor, router: Router, robot: RobotParameters, uneven: bool
) -> tuple[Array, Array, int]:
    """Return the corners and cuts of a round that also visits floor which both loops miss.

    The last result is how many visits the round has time for. Unless the outer loop is to make
    way for the inner one, because the time is `uneven`, that is one at least.
    """
    assert patrol.outer is not None
    loop, cells = patrol.outer if patrol.outside else patrol.inner, floor.cells.values
    left = cells & ~floor.sight.seen_from(
        smooth_course(patrol.outer, CUT, router, robot).points, cells
    )
    own, pace = loop_time(loop, router, robot), Pace.of(robot)
    spare = (1.0 - _SLOWING[0] * uneven) * patrol.longest - own
    least = 0 if patrol.outside and uneven else 1
    laps = spare > _LAP_VISITS * _visit_time(robot)
    strokes = strokes_over(floor, router, robot, left, laps) if left.any() else []
    strokes.sort(key=lambda stroke: -len(stroke.cells))
    first = patrol.visits % max(len(strokes), 1)
    strokes = strokes[first:] + strokes[:first]
    times = np.cumsum([pace.time(stroke.points) + math.pi * pace.turn for stroke in strokes])
    count = min(max(int(times.searchsorted(spare)), least), len(strokes))
    while count:
        corners, cuts = with_visits(loop, strokes[:count], router, robot)
        extra = course_time(smooth_course(corners, cuts, router, robot), robot) - own
        if extra <= spare or count == least:
            return corners, cuts, count
        count = max(int(count * spare / extra), least)
    return loop, np.full(len(loop), CUT), 0


def _owed(course: Course, survey: Survey, spent: Array, duration: float) -> Array:
    """Return the time (s) that is owed near each point of a round of this `duration` (s)."""
    owed = owed_time(survey.region, spent, duration)
    places = survey.region.density.to_world(np.argwhere(owed > 0.0))
    nearest = cKDTree(course.points).query(places)[1]
    return np.bincount(nearest, owed[owed > 0.0], len(course.points))
