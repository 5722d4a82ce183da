"""The first segment of a trajectory that replaces another while the arm moves.

A controller draws one quintic from the state that it measures to the trajectory's first point.
That state is known only roughly here, since readings and messages take time. So the first point
is put far enough ahead that the quintic keeps the limits from every state that is plausible.
"""

import math
from typing import NamedTuple

import numpy as np

from mixprim_ros.teach.planning.motion_limits import MotionLimits
from mixprim_ros.teach.planning.spline import Spline
from mixprim_ros.util.types import Array

_DURATIONS = 0.15 * 1.2 ** np.arange(22)  # s, tried from the shortest on
_PACES = np.linspace(0.0, 1.2, 61)  # seconds of the target that pass in a second of the bridge
_LEEWAY = np.array([[1.04], [1.35]])  # of velocity and acceleration, from a less likely state
# A quintic's velocity and acceleration along its way, as weights of the states at its two ends.
_WEIGHTS = Spline(np.array([0.0, 1.0]), np.eye(6).reshape(2, 3, 6))(np.linspace(0, 1, 21))[:, 1:]


class Bridge(NamedTuple):
    """A way onto a target curve.

    Attributes:
        curve: From time 0: one segment from the arm's likely state, and the rest of the target.
        join: The target's time at the end of that segment.
        load: The largest share of a limit that the segment may use.
    """

    curve: Spline
    join: float
    load: float


def bridge(
    starts: Array, target: Spline, place: float, limits: MotionLimits, latest: float = math.inf
) -> Bridge:
    """Return the shortest way onto `target` that keeps `limits`, or else the gentlest.

    Args:
        starts: The arm's plausible states, the likeliest first, shape (S, 3, D).
        target: The curve to get onto.
        place: The time on `target` at which the arm is.
        limits: The velocity and acceleration limits.
        latest: The time on `target` by which the arm must be on it.
    """
    fastest = np.maximum(limits.velocity, np.abs(starts[:, 1]).max(axis=0))
    allowed = np.array([fastest, limits.acceleration]) * _LEEWAY * np.ones((len(starts), 1, 1))
    allowed[0] /= _LEEWAY
    best = (math.inf, 0.0, place)
    for duration in _DURATIONS.tolist():
        joins = np.minimum(place + duration * _PACES, min(latest, target.end))
        scale = duration ** np.arange(3.0)[:, None]
        weights = _WEIGHTS * np.tile(scale.T, 2) / scale[1:]
        from_start = np.tensordot(weights[..., :3], starts, (2, 1)).transpose(2, 0, 1, 3)
        from_end = np.tensordot(weights[..., 3:], target(joins).transpose(1, 2, 0), 1)
        rates = from_start[..., None] + from_end  # start, time, order, joint, join
        efforts = (rates[0, :, 1] ** 2).sum(axis=(0, 1))
        peaks = np.abs(rates, out=rates).max(axis=1)
        loads = (peaks / allowed[..., None]).max(axis=(0, 1, 2))
        choice = np.lexsort((efforts, np.maximum(loads, 1.0 + 1e-9)))[0]
        if loads[choice] < best[0] - 0.01 or loads[choice] <= 1.0 + 1e-9:  # longer cuts corners
            best = (float(loads[choice]), duration, float(joins[choice]))
        if best[0] <= 1.0 + 1e-9:
            break
    load, duration, join = best
    later = target.times > join + 2e-3  # a sliver would amplify rounding
    join = join if later.any() else target.end
    times = np.r_[0.0, duration, target.times[later] - join + duration]
    first = target([join]) if later.any() else target.states[-1:]
    return Bridge(Spline(times, np.r_[starts[:1], first, target.states[later]]), join, load)
