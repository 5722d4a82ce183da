"""Stop as soon as the limits allow, without leaving the planned path."""

import math

import numpy as np

from mixprim_ros.teach.planning.spline import Spline
from mixprim_ros.util.types import Array

_JERK = 100.0  # 1/s², of the playback speed: with no limit, a stop takes 0.2 s
_STEP = 0.01  # s
_SHARES = (0.99, 0.95, 0.8)  # of the acceleration limits; the rest is for between the knots


def brake(trajectory: Spline, time: float, limits: Array, speed: float = 1.0) -> Spline:
    """Return the stop that leaves `trajectory` at `time`, within the acceleration `limits` (D,).

    `speed` is the share of its own speed at which the trajectory is being played.
    """
    for share in _SHARES:
        stop = slow_down(trajectory, time, share * limits, max(speed, 1e-3))
        if (np.abs(stop.dense()[:, 2]) <= limits).all():
            break
    return stop


def slow_down(trajectory: Spline, time: float, limits: Array, speed: float) -> Spline:
    """Play `trajectory` from `time` on at a `speed` that falls to 0, as fast as `limits` allow."""
    place, rate = time, 0.0
    times, rows = [time], [(place, speed, rate)]
    while speed > 0.0 and (place < trajectory.end or len(rows) == 1):
        step = _step(trajectory, place, speed, time=times[-1] - time)
        if speed <= -rate * step + _JERK * step**2 and rate < 0.0:
            step, following = -2.0 * speed / rate, 0.0
        else:
            ahead = trajectory.at(place + step * (speed + rate * step / 2.0))
            hardest = _hardest(ahead, (speed, speed + 2.0 * rate * step), limits)
            following = -min(_JERK * step - rate, hardest, math.sqrt(_JERK * speed))
        place += step * (speed + step * (2.0 * rate + following) / 6.0)
        speed, rate = speed + step * (rate + following) / 2.0, following
        speed = speed if speed > 1e-9 else 0.0
        times.append(times[-1] + step)
        rows.append((place, speed, rate))
    states = trajectory.played(*np.transpose(rows))
    states[-1, 1:] = 0.0  # to the last bit
    return Spline(np.array(times), states)


def _step(trajectory: Spline, place: float, speed: float, time: float) -> float:
    """Return a step that skips no knot of `trajectory`. A long stop takes longer steps."""
    index = min(int(np.searchsorted(trajectory.times, place, "right")), len(trajectory.times) - 1)
    shortest = np.diff(trajectory.times[max(index - 1, 0) : index + 3]).min()
    return float(min(_STEP * max(1.0, min(time, 4.0)), max(shortest / speed, 1e-4)))


def _hardest(state: Array, speeds: tuple[float, float], limits: Array) -> float:
    """Return the most by which the playback speed may fall per second, at either of `speeds`."""
    _, velocity, acceleration = state
    forward = np.sign(velocity) * acceleration
    room = limits + np.minimum(forward * speeds[0] ** 2, forward * speeds[1] ** 2)
    return max(float((room / np.maximum(np.abs(velocity), 1e-12)).min()), 0.0)
