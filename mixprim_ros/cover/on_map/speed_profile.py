"""A tour as a robot drives it: a smooth line, with a speed for each point."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixprim_ros.cover.on_map.elastic_band import as_complex
from mixprim_ros.maps.distance_field import DistanceField
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

STEP = 0.05  # m between points, at most
BRAKING = 0.85  # of the top acceleration
_CUSP = 2.0  # rad: for a sharper turn, the robot drives to the corner and stops
_REACTION = 0.2  # s in which the robot may cross the gap to a wall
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
    """

    points: Array
    distances: Array
    speeds: Array
    room: Array
    corners: Array
    rests: Array


def speed_near_walls(clearances: Array, robot: RobotParameters) -> Array:
    """Return the speed (m/s) for a robot whose centre is so far (m) from the walls."""
    return np.clip((clearances - robot.radius) / _REACTION, 0.1, None).clip(max=robot.max_speed)


def divide_line(corners: Array, rests: Array) -> tuple[Array, Array]:
    """Return closely spaced points along a polyline, and the rests there.

    A rest is NaN where the robot drives on, and else its time (s).
    """
    steps = np.diff(as_complex(corners))
    cusps = np.abs(np.angle(steps[1:] * steps[:-1].conj())) > _CUSP
    stops = np.concatenate([[False], cusps, [True]]) | (rests > 0.0)
    at = np.append(0, np.cumsum(np.ceil(np.abs(steps) / STEP).clip(min=1))).astype(int)
    points = np.column_stack([np.interp(np.arange(at[-1] + 1), at, axis) for axis in corners.T])
    halts = np.full(len(points), np.nan)
    halts[at[stops]] = rests[stops]
    return points, halts


def make_course(
    points: Array, halts: Array, seconds: Array, clearance: DistanceField, robot: RobotParameters
) -> Course:
    """Return the course along `divide_line`'s result that spends `seconds` near each point."""
    lengths = np.append(0.0, np.hypot(*np.diff(points, axis=0).T))
    distances, clearances = np.cumsum(lengths), clearance.of(points)
    asked, driven = (ndimage.uniform_filter1d(each, 31) for each in (seconds, lengths))
    paces = np.maximum(asked * robot.max_speed / np.maximum(driven, 1e-9), 1e-9)
    shares = np.where(paces > _PACE_TOLERANCE, np.maximum(1.0 / paces, _SLOWEST), 1.0)
    speeds = np.minimum(speed_near_walls(clearances, robot), shares * robot.max_speed)
    stops = np.flatnonzero(~np.isnan(halts))
    speeds = np.minimum(
        speeds, _speeds_in_bends(points, stops, robot).clip(min=_SLOWEST * robot.max_speed)
    )
    if math.isfinite(robot.max_acceleration):
        energy = 2.0 * BRAKING * robot.max_acceleration * distances
        speeds = np.sqrt(np.abs(np.minimum.accumulate((speeds**2 + energy)[::-1])[::-1] - energy))
    corners = stops[np.searchsorted(stops, np.arange(len(points)))]
    return Course(points, distances, speeds, clearances - robot.radius, corners, halts[corners])


def _speeds_in_bends(points: Array, stops: Array, robot: RobotParameters) -> Array:
    steps = np.diff(as_complex(points))
    turns = np.concatenate([[0.0], np.angle(steps[1:] * steps[:-1].conj()), [0.0]])
    turns[stops] = 0.0
    lengths = np.append(np.abs(steps), 0.0)
    turned, driven = (ndimage.uniform_filter1d(each, 7) for each in (turns, lengths))
    radii = np.maximum(driven, 0.01) / np.maximum(np.abs(turned), 1e-6)
    if robot.model == "holonomic":
        return np.sqrt(robot.max_acceleration * radii)
    turn_rate = min(0.9 * robot.max_angular_speed, math.sqrt(0.7 * robot.max_angular_acceleration))
    return turn_rate * radii
