"""The way from where the robot is to the start of a motion."""

import math
from collections.abc import Sequence

import numpy as np

from mixprim_ros.teach.planning.motion_limits import MARGIN, MotionLimits
from mixprim_ros.teach.planning.spline import Spline, approximate, at_rest, spaced
from mixprim_ros.util.types import Array

_SPEED = 0.25  # m/s or rad/s, for a dimension with no velocity limit
_ACCELERATION = 2.5  # m/s² or rad/s², unless the limit is lower
_SHORTEST = 0.25  # s
STILL = 0.02  # m/s or rad/s: less is a sensor's noise

# The peak velocity and acceleration of a minimum-jerk move over unit distance in unit time.
_PEAK_VELOCITY, _PEAK_ACCELERATION = 1.875, 10.0 / math.sqrt(3.0)


def approach(
    state: Array,
    goal: Array,
    limits: MotionLimits,
    quaternions: Sequence[Sequence[int]],
    pace: float,
) -> Spline:
    """Return the minimum-jerk line from `state`, shape (3, D), to rest at `goal`, from time 0.

    A robot that moves is brought to rest first. A quaternion turns the short way. A dimension
    with no velocity limit moves slowly, or at `pace`, a speed that the robot has already had.
    """
    state = state.copy()
    for columns in map(list, quaternions):
        state[:, columns] *= math.copysign(1.0, state[0, columns] @ goal[columns])
    stop = halt(state, limits) if np.abs(state[1]).max() > STILL else None
    start, begin = (state[0], 0.0) if stop is None else (stop.states[-1, 0], stop.end)
    distances = np.abs(goal - start)
    for columns in map(list, quaternions):
        distances[columns] = 1.5 * np.linalg.norm(distances[columns])  # the arc outruns its chord
    speeds = np.where(np.isfinite(limits.velocity), MARGIN * limits.velocity, max(_SPEED, pace))
    accelerations = np.minimum(MARGIN * limits.acceleration, _ACCELERATION)
    duration = max(
        _PEAK_VELOCITY * (distances / speeds).max(),
        math.sqrt(_PEAK_ACCELERATION * (distances / accelerations).max()),
        _SHORTEST,
    )
    line = Spline(np.array([begin, begin + duration]), np.array([at_rest(start), at_rest(goal)]))
    curve = line if stop is None else stop.then(line)
    times = spaced(0.0, curve.end, round(min(max(curve.end / 0.04, 40), 1000)), [begin])
    return approximate(lambda at: normalised(curve(at), quaternions), times, 1e-3)


def normalised(states: Array, quaternions: Sequence[Sequence[int]]) -> Array:
    """Return `states`, shape (N, 3, D), with unit quaternions and the derivatives of those."""
    states = states.copy()
    for columns in map(list, quaternions):
        raw = states[:, :, columns].transpose(1, 0, 2)
        length = np.linalg.norm(raw[0], axis=1, keepdims=True)
        unit = raw[0] / length
        growth = (unit * raw[1]).sum(axis=1, keepdims=True)
        rate = (raw[1] - growth * unit) / length
        surge = (rate * raw[1] + unit * raw[2]).sum(axis=1, keepdims=True)
        bend = (raw[2] - surge * unit - 2.0 * growth * rate) / length
        states[:, :, columns] = np.stack([unit, rate, bend], axis=1)
    return states


def halt(state: Array, limits: MotionLimits) -> Spline:
    """Return a smooth, straight stop from `state`, shape (3, D), from time 0."""
    moving = at_rest(state[0])
    moving[1] = np.clip(state[1], -MARGIN * limits.velocity, MARGIN * limits.velocity)
    duration = max(1.5 * (np.abs(moving[1]) / limits.acceleration).max() / MARGIN, _SHORTEST)
    standing = at_rest(moving[0] + moving[1] * duration / 2.0)
    stop = Spline(np.array([0.0, duration]), np.array([moving, standing]))
    times = spaced(0.0, duration, 20)
    return Spline(times, stop(times))
