"""Turn a line with sharp corners into a course that a robot can follow exactly."""

import numpy as np

from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.cover.on_map.speed_profile import KINK, STEP, Course, divide_line, make_course
from mixprim_ros.geometry.polyline import lengths
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

_SAME = 0.004  # m between two corners that are one
_NO_HEADING = 1e-4  # m between two points, where an arc ends at a corner or at the next arc
_TIGHTEST = 0.06  # m: for a smaller radius the robot stops and turns on the spot
_DETOUR_CUT = 0.2  # m
_LEAD_IN = 0.6  # s at top speed, for each radian, before a new course bends away
_SHARPEST = 1.7  # rad of such a bend
_ARC_STEP = 0.2  # rad between the points of an arc, at most
_SHAVED = 0.002  # m of a route's room that an arc may take


def smooth_course(
    corners: Array, cuts: Array | float, router: Router, robot: RobotParameters
) -> Course:
    """Return the course along a line, with each corner rounded by an arc where there is room.

    Args:
        corners: The line's (x, y), shape (N, 2), from the robot on.
        cuts: How far (m) inside each corner the arc may pass.
        router: Knows what is in the way.
        robot: Its limits give the speeds.
    """
    firsts = np.flatnonzero(np.append(True, lengths(corners) > _SAME))
    cuts = np.minimum.reduceat(np.broadcast_to(cuts, len(corners)), firsts)[1:-1]
    line = corners[firsts if len(firsts) > 1 else [0, -1]] @ [1.0, 1j]
    steps = np.diff(line)
    sizes = np.maximum(np.abs(steps), 1e-12)
    ways, turns = (steps / sizes)[:-1], np.angle(steps[1:] * steps[:-1].conj())
    halves = np.abs(0.5 * turns).clip(1e-6, 1.57)
    legs = np.pad(cuts / np.tan(0.5 * halves), 1)  # from a corner to where its arc begins
    legs = np.minimum(legs, 4.0 * robot.max_speed * np.tan(np.pad(halves, 1)))
    fit = np.minimum(sizes / np.maximum(legs[:-1] + legs[1:], 1e-12), 1.0)
    radii = legs[1:-1] * np.minimum(fit[:-1], fit[1:]) / np.tan(halves)
    for shrink in (0.5, 0.5, 0.5, 0.5, 0.0):
        arcs = _arcs(line[1:-1], ways, turns, radii, np.linspace(0.0, 1.0, 9)[:, None])
        room = router.room(np.stack([arcs.real, arcs.imag], axis=-1))
        wanted = np.minimum(0.5 * np.minimum(room[0], room[-1]), 0.03) - _SHAVED
        radii[room.min(axis=0, initial=np.inf) < wanted] *= shrink
    radii[radii < _TIGHTEST] = 0.0
    counts = np.ceil(2.0 * halves * np.maximum(radii / STEP, 1.0 / _ARC_STEP)).astype(int) + 1
    counts[radii == 0.0] = 1
    at = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(at)) - (np.cumsum(counts) - counts)[at]) / np.maximum(counts - 1, 1)[at]
    arcs = _arcs(line[1:-1][at], ways[at], turns[at], radii[at], shares)
    line = np.r_[line[0], arcs, line[-1]]
    stops = np.r_[False, ((radii == 0.0) & (np.abs(turns) > KINK))[at], True]
    apart = np.flatnonzero(np.append(True, np.abs(np.diff(line)) > _NO_HEADING))
    apart = apart if len(apart) > 1 else np.array([0, len(line) - 1])
    line, stops = line[apart], np.logical_or.reduceat(stops, apart)
    stops[0] = False
    points, halts = divide_line(np.column_stack([line.real, line.imag]), np.zeros(len(line)), stops)
    return make_course(points, halts, np.zeros(len(points)), router.terrain.clearance, robot, True)


def onward_course(
    corners: Array,
    cuts: Array | float,
    router: Router,
    robot: RobotParameters,
    heading: float | None,
) -> Course:
    """Return a `smooth_course` into which a robot that drives along `heading` (rad) can bend.

    A robot that stands has no heading. One that is to turn back, or has no room, stops instead.
    """
    if heading is not None and (robot.model != "holonomic" or np.isfinite(robot.max_acceleration)):
        way = (corners[1] - corners[0]) @ [1.0, 1j]
        turn = abs(np.angle(way * np.exp(-1j * heading)))
        lead = min(_LEAD_IN * robot.max_speed * turn, 0.4 * abs(way))
        bent = np.insert(
            corners, 1, corners[0] + lead * np.array([np.cos(heading), np.sin(heading)]), 0
        )
        if 0.5 * KINK < turn < _SHARPEST and router.clear(bent[:2], bent[1:3]).all():
            cuts = np.insert(np.broadcast_to(cuts, len(corners)), 1, _DETOUR_CUT)
            return smooth_course(bent, cuts, router, robot)
    return smooth_course(corners, cuts, router, robot)


def detour(course: Course, router: Router, robot: RobotParameters) -> Course | None:
    """Return a course from the robot along all parts of another that are open, if there are any."""
    if router.start is None:
        return None
    open_ = np.flatnonzero(router.room(course.points) >= -2.0 * _SHAVED)
    runs = [run for run in np.split(open_, np.flatnonzero(np.diff(open_) > 1) + 1) if len(run) > 1]
    bent = np.append(True, np.abs(np.diff(course.headings)) > 1e-6)
    lines, cuts, node = [router.position[None]], [[0.0]], router.start
    for run in runs:
        ends = np.append(run[:40], run[-40:])  # beside a wall, not every point has a way to it
        nodes = router.nodes_at(course.points[ends])
        if (nodes >= 0).any():
            (first, last), (entry, exit_) = ends[nodes >= 0][[0, -1]], nodes[nodes >= 0][[0, -1]]
            way = router.way(lines[-1][-1], course.points[first], (node, entry))[1:-1]
            kept = np.union1d(first + np.flatnonzero(bent[first:last]), [first, last])
            lines += [way, course.points[kept]]
            cuts += [[_DETOUR_CUT] * len(way), [_SHAVED] * len(kept)]
            node = exit_
    if len(lines) == 1:
        return None
    return smooth_course(np.vstack(lines), np.concatenate(cuts), router, robot)


def _arcs(corners: Array, ways: Array, turns: Array, radii: Array, shares: Array) -> Array:
    """Return complex points at `shares` of the arcs that round corners, reached along `ways`."""
    starts = corners - ways * radii * np.tan(np.minimum(0.5 * np.abs(turns), 1.57))
    return starts + 1j * ways * np.sign(turns) * radii * (1.0 - np.exp(1j * turns * shares))
