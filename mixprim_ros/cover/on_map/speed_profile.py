"""A tour as a robot drives it: a smooth line, with a speed for each point."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixprim_ros.cover.on_map.elastic_band import as_complex
from mixprim_ros.geometry.polyline import divided
from mixprim_ros.maps.distance_field import DistanceField
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

STEP = 0.05  # m between points, at most
BRAKING = 0.85  # of the top acceleration
KINK = 0.25  # rad that a robot on an exact course turns without an arc, and without a stop
_BEND = 0.8  # rad that it turns without a stop where two other courses meet
_CUSP = 2.0  # rad: for a sharper turn, the robot drives to the corner and stops
_REACTION = 0.2  # s in which the robot may cross the gap to a wall
_EXACT_REACTION = 0.04  # s, on a course that is followed exactly: it runs along the wall
NARROW = 0.005  # m beyond the clearance: with less room, an exact course is in a narrow gap
_CREEPING, _CREPT = 0.12, 3  # m/s in such a gap, and for how many points before and after it
_PURSUIT_ROOM = 0.025  # m beyond the clearance, without which a course must be followed exactly
_SLOWEST = 0.1  # of the top speed, where the target asks for more time than one pass gives
_PACE_TOLERANCE = 1.3  # more time than that is asked for, before the robot slows down


class Course(NamedTuple):
    """A line to follow. Each array has one row for each point.

    Attributes:
        points: The (x, y), in metres.
        distances: How far (m) along the line they lie.
        speeds: The highest speed (m/s) at each, from which the robot can brake for all later ones.
        room: The gap (m) between the robot's disc and the walls.
        corners: The index of the next point at which the robot stops or turns back.
        rests: How long (s) it then stays there.
        headings: The direction (rad) to the next point.
        exact: Whether it is smooth between its corners, and meant to be followed exactly.
    """

    points: Array
    distances: Array
    speeds: Array
    room: Array
    corners: Array
    rests: Array
    headings: Array
    exact: bool


def speed_near_walls(clearances: Array, robot: RobotParameters, exact: bool) -> Array:
    """Return the speed (m/s) for a robot whose centre is so far (m) from the walls."""
    speeds = (clearances - robot.radius) / (_EXACT_REACTION if exact else _REACTION)
    return speeds.clip(min=0.1).clip(max=robot.max_speed)


def divide_line(corners: Array, rests: Array, stops: Array | None = None) -> tuple[Array, Array]:
    """Return closely spaced points along a polyline, and the rests there.

    A rest is NaN where the robot drives on, and else its time (s). The robot halts for each
    rest, and at the corners where `stops` is true: by default, where the line turns back.
    """
    if stops is None:
        steps = np.diff(as_complex(corners))
        stops = np.r_[False, np.abs(np.angle(steps[1:] * steps[:-1].conj())) > _CUSP, True]
    stops = stops | (rests > 0.0)
    points, at = divided(corners, STEP)
    halts = np.full(len(points), np.nan)
    halts[at[stops]] = rests[stops]
    return points, halts


def make_course(
    points: Array,
    halts: Array,
    seconds: Array,
    clearance: DistanceField,
    robot: RobotParameters,
    exact: bool = False,
) -> Course:
    """Return the course along `divide_line`'s result that spends `seconds` near each point."""
    lengths = np.append(0.0, np.hypot(*np.diff(points, axis=0).T))
    distances, clearances = np.cumsum(lengths), clearance.of(points)
    asked, driven = (ndimage.uniform_filter1d(each, 31) for each in (seconds, lengths))
    paces = np.maximum(asked * robot.max_speed / np.maximum(driven, 1e-9), 1e-9)
    shares = np.where(paces > _PACE_TOLERANCE, np.maximum(1.0 / paces, _SLOWEST), 1.0)
    speeds = np.minimum(speed_near_walls(clearances, robot, exact), shares * robot.max_speed)
    if exact:
        least = ndimage.minimum_filter1d(clearances, 2 * _CREPT + 1)
        speeds[(least < robot.radius + robot.clearance + NARROW) & (speeds > _CREEPING)] = _CREEPING
    stops = np.flatnonzero(~np.isnan(halts))
    speeds = np.minimum(
        speeds, _speeds_in_bends(points, stops, robot, exact).clip(min=_SLOWEST * robot.max_speed)
    )
    speeds = _with_braking(speeds, distances, robot)
    corners = stops[np.searchsorted(stops, np.arange(len(points)))]
    headings = np.angle(np.append(np.diff(as_complex(points)), 0.0))
    room = clearances - robot.radius
    return Course(points, distances, speeds, room, corners, halts[corners], headings, exact)


def slowed(course: Course, seconds: Array, most: float, robot: RobotParameters) -> Course:
    """Return a course that comes nearer to spending `seconds` at each point.

    It takes up to `most` seconds longer, and keeps half its speed at least.
    """
    own = np.append(0.0, np.diff(course.distances)) / course.speeds
    asked, given = (ndimage.uniform_filter1d(each, 31) for each in (seconds, own))
    ratios = asked / np.maximum(given, 1e-9)
    low, high = 1.0, max(float(ratios.max()), 1.0)
    for _ in range(30):  # the time goes to the places that lack most
        level = 0.5 * (low + high)
        within = np.clip(ratios - level, 0.0, 1.0) @ own <= most
        low, high = (low, level) if within else (level, high)
    extra = np.clip(ratios - high, 0.0, 1.0)
    speeds = _with_braking(course.speeds / (1.0 + extra), course.distances, robot)
    return course._replace(speeds=speeds)


def part_of(course: Course, first: int, end: int | None = None) -> Course:
    """Return the course from the point `first` to before `end`. It has two points at least."""
    first = min(first, len(course.points) - 2)
    part = np.s_[first : None if end is None else max(end, first + 2)]
    points, distances, speeds, room, corners, rests, headings = (each[part] for each in course[:-1])
    corners = np.minimum(corners - first, len(points) - 1)
    distances = distances - distances[0]
    return Course(points, distances, speeds, room, corners, rests, headings, course.exact)


def joined(first: Course, second: Course, robot: RobotParameters) -> Course:
    """Return one course and then another, which begins at its end. It stops there for a bend."""
    count, turn = len(first.points) - 1, second.headings[0] - first.headings[-2]
    second = second._replace(
        distances=second.distances + first.distances[-1], corners=second.corners + count
    )
    points, distances, speeds, room, corners, rests, headings = (
        np.concatenate([a[:-1], b]) for a, b in zip(first[:-1], second[:-1], strict=True)
    )
    if abs(math.remainder(turn, math.tau)) < (KINK if second.exact else _BEND):
        passing = corners == count
        corners[passing], rests[passing] = second.corners[0], second.rests[0]
    else:
        corners[count], rests[count] = count, 0.0
    speeds = _with_braking(speeds, distances, robot)
    cramped = first.exact and first.room.min() < robot.clearance + _PURSUIT_ROOM
    exact = second.exact or (bool(cramped) and not rests.any())
    return Course(points, distances, speeds, room, corners, rests, headings, exact)


def _with_braking(speeds: Array, distances: Array, robot: RobotParameters) -> Array:
    """Return the speeds, lowered so that the robot can brake for all later ones."""
    if not math.isfinite(robot.max_acceleration):
        return speeds
    energy = 2.0 * BRAKING * robot.max_acceleration * distances
    return np.sqrt(np.abs(np.minimum.accumulate((speeds**2 + energy)[::-1])[::-1] - energy))


def _speeds_in_bends(points: Array, stops: Array, robot: RobotParameters, exact: bool) -> Array:
    steps = np.diff(as_complex(points))
    turns = np.concatenate([[0.0], np.angle(steps[1:] * steps[:-1].conj()), [0.0]])
    turns[stops] = 0.0
    lengths = np.append(np.abs(steps), 0.0)
    turned, driven = (
        ndimage.uniform_filter1d(each, 3 if exact else 7) for each in (turns, lengths)
    )
    radii = np.maximum(driven, 0.01) / np.maximum(np.abs(turned), 1e-6)
    if robot.model == "holonomic":
        return np.sqrt((0.7 if exact else 1.0) * robot.max_acceleration * radii)
    turn_rate = min(0.9 * robot.max_angular_speed, math.sqrt(0.7 * robot.max_angular_acceleration))
    return turn_rate * radii
