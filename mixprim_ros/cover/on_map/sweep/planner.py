"""Plan one course over the floor that is left."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixprim_ros.cover.on_map.floor import Floor
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.sweep.lanes import take_lanes
from mixprim_ros.cover.on_map.sweep.laps import take_laps
from mixprim_ros.cover.on_map.sweep.linking import Links
from mixprim_ros.cover.on_map.sweep.strokes import Pace, Stroke, Work
from mixprim_ros.cover.on_map.sweep.viewpoints import take_viewpoints, take_wedges
from mixprim_ros.geometry.polyline import divided
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

LONG_RANGE = 1.0  # m: a sensor that sees further needs no lap along the walls
_CRUMB = 0.02  # of a swath's square: less is not worth a stop
_PATCH = 0.3  # of a swath's square: more is never left out
_LARGEST_CRUMB, _LARGEST_PATCH = 0.01, 0.25  # m²
_CHEAP, _DEAR = 0.05, 0.3  # of the area that a lane covers in a second
_MOST_SPARED = 5.0  # times the spare area, that stays uncovered however little it yields
_SHORTFALL = 4.5  # times the spare area: if more would stay, the tips of wedges are worth the way
_TRANSIT_CUT = 0.3  # m
_GLANCE = 0.1  # of the sensor's radius, between the views that are counted on along a way
_HEIRS = 3  # strokes ahead, on the way to which a stroke's cells may be seen instead


class Sweep(NamedTuple):
    """A course's `corners` (N, 2), how far (m) each may be `cut`, and the `cells` it is for."""

    corners: Array
    cuts: Array
    cells: Array


def plan_sweep(
    floor: Floor,
    router: Router,
    robot: RobotParameters,
    left: Array,
    spare: float,
    heading: float,
    finish: Array | None = None,
) -> Sweep | None:
    """Return a course over the true cells of `left`, or None if nothing is worth driving to.

    Args:
        floor: The floor.
        router: The open ways.
        robot: The robot.
        left: What is to be covered.
        spare: The area (m²) of crumbs that may stay uncovered, where they cost most time.
        heading: The robot's (rad).
        finish: A place near which the course had best end.
    """
    if router.start is None or not left.any():
        return None
    work, far = Work(floor, router, Pace.of(robot), left), floor.sight.radius > LONG_RANGE
    if far:
        take_lanes(work, _halls(floor))
    else:
        take_laps(work)
        take_lanes(work, left)
    crumb, patch = min(_CRUMB * work.swath, _LARGEST_CRUMB), _patch(work)
    take_viewpoints(work, patch)
    take_viewpoints(work, crumb, spare if far else 0.0)
    if spare and not far and work.area_left > _SHORTFALL * spare:
        take_wedges(work, crumb)
    if not work.strokes:
        return None
    links = Links(router, work.pace, work.strokes, heading, finish)
    ends = links.order()
    if not far:
        ends = _worthwhile(links, ends, work, spare)
    if len(ends) <= 2:
        return None
    corners, cuts = _looking(links, ends, work, left) if far else _joined(links, ends, router)
    return Sweep(corners, cuts, np.concatenate([links.stroke(end).cells for end in ends[1:-1:2]]))


def strokes_over(
    floor: Floor, router: Router, robot: RobotParameters, left: Array, laps: bool = False
) -> list[Stroke]:
    """Return lanes, single places and perhaps `laps`, from which all of `left` is covered."""
    work, far = Work(floor, router, Pace.of(robot), left), floor.sight.radius > LONG_RANGE
    if laps and not far:
        take_laps(work)
    take_lanes(work, _halls(floor) if far else left)
    take_viewpoints(work, _patch(work))
    take_viewpoints(work, 0.0)
    return work.strokes


def way_along(
    strokes: list[Stroke], router: Router, robot: RobotParameters, heading: float, finish: Array
) -> tuple[Array, Array]:
    """Return the corners and cuts of a short way from the robot along all strokes to `finish`."""
    links = Links(router, Pace.of(robot), strokes, heading, finish)
    ends = links.order()
    (corners, cuts), back = _joined(links, ends, router), links.way(ends[-2], ends[-1])[1:]
    return np.vstack([corners, back]), np.append(cuts, np.full(len(back), _TRANSIT_CUT))


def _patch(work: Work) -> float:
    return min(_PATCH * work.swath, _LARGEST_PATCH)


def _halls(floor: Floor) -> Array:
    """Return the cells of the rooms that are wider than two passes."""
    free = floor.sight.free
    width = min(round(3.0 * floor.sight.radius / free.resolution), max(free.values.shape)) | 1
    open_ = ndimage.uniform_filter(free.values.astype(np.float32), width, mode="constant") > 0.97
    return ndimage.maximum_filter(open_, width)


def _worthwhile(links: Links, ends: Array, work: Work, spare: float) -> Array:
    """Return the ends without the strokes that cover too little for their time."""
    rate = 2.0 * work.sight.radius * work.pace.speed
    areas = np.array([len(stroke.cells) for stroke in links.strokes]) * work.cell_area
    own = np.array([work.pace.time(stroke.points) for stroke in links.strokes])
    most, spare = _MOST_SPARED * spare - work.area_left, spare - work.area_left
    while len(ends) > 2:
        before, first, last, after = ends[:-2:2], ends[1:-1:2], ends[2::2], ends[3::2]
        strokes, times = (first - 1) // 2, links.times
        saved = times[before, first] + own[strokes] + times[last, after] - times[before, after]
        yields = areas[strokes] / np.maximum(saved * rate, 1e-9)
        yields[areas[strokes] >= min(_patch(work), most)] = np.inf
        yields[(yields > _CHEAP) & (areas[strokes] > spare)] = np.inf
        worst = int(yields.argmin())
        if yields[worst] > _DEAR:
            break
        most, spare = most - areas[strokes[worst]], spare - areas[strokes[worst]]
        ends = np.delete(ends, [2 * worst + 1, 2 * worst + 2])
    return ends


def _joined(links: Links, ends: Array, router: Router) -> tuple[Array, Array]:
    """Return the corners and the cuts of a course through all strokes."""
    parts = [Stroke(router.position[None], 0.0, ends[:0])]
    for start, end in zip(ends[:-2:2], ends[1:-1:2], strict=True):
        parts += [Stroke(links.way(start, end)[1:-1], _TRANSIT_CUT, ends[:0]), links.stroke(end)]
    return _corners(parts)


def _looking(links: Links, ends: Array, work: Work, left: Array) -> tuple[Array, Array]:
    """Return a course that goes only as far towards each stroke as it takes to see its cells."""
    router, sight, unseen = work.router, work.sight, left.copy()
    parts, node = [Stroke(router.position[None], 0.0, ends[:0])], router.start or 0
    strokes = [links.stroke(end) for end in ends[1:-1:2]]
    while strokes:
        stroke, here = strokes.pop(0), parts[-1].points[-1]
        cells = stroke.cells[unseen.flat[stroke.cells]]
        if not len(cells):
            continue
        if heirs := _handed_on(cells, strokes[:_HEIRS], here, node, work):
            strokes[: len(heirs)] = heirs
            continue
        nodes = (node, router.nodes_at(stroke.points[:1])[0])
        way = np.vstack([router.way(here, stroke.points[0], nodes), stroke.points[1:]])
        points, own = divided(way, _GLANCE * sight.radius)
        for last in range(1, len(points)):
            window, seen = sight.view(points[last, 0], points[last, 1], unseen)
            unseen[window] &= ~seen
            done = not unseen.flat[stroke.cells].any() or last == len(points) - 1
            if done and (node := router.nodes_at(points[last, None])[0]) >= 0:
                break
        parts.append(Stroke(points[own[(own > 0) & (own < last)]], 0.3 * _TRANSIT_CUT, ends[:0]))
        parts.append(stroke._replace(points=points[last, None], cut=0.02))
    return _corners(parts)


def _handed_on(
    cells: Array, strokes: list[Stroke], here: Array, node: int, work: Work
) -> list[Stroke]:
    """Return the first strokes with `cells` added, if the ways to them see all of those."""
    router, grid, heirs = work.router, work.floor.cells, []
    for stroke in strokes:
        entry, exit_ = router.nodes_at(stroke.points[[0, -1]])
        way = np.vstack([router.way(here, stroke.points[0], (node, entry)), stroke.points[1:]])
        places = grid.to_world(np.column_stack(np.unravel_index(cells, grid.values.shape)))
        points = divided(way, _GLANCE * work.sight.radius)[0]
        seen = work.sight.nearest_viewers(points, places) >= 0
        heirs.append(stroke._replace(cells=np.append(stroke.cells, cells[seen])))
        cells, here, node = cells[~seen], way[-1], exit_
        if not len(cells):
            return heirs
    return []


def _corners(parts: list[Stroke]) -> tuple[Array, Array]:
    cuts = np.concatenate([np.full(len(part.points), part.cut) for part in parts])
    return np.vstack([part.points for part in parts]), cuts
