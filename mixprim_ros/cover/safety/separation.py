"""The wall that a robot puts between itself and a teammate.

Each robot claims the segment along which it would brake. The shortest line between two such
segments gives a plane that parts them, and each robot may use half of the gap beyond the
separation. So either can always stop on its own side, whatever the other does.
"""

import math
from collections.abc import Sequence

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.safety.geofence import Wall
from mixprim_ros.robot.state import BaseState, Teammate
from mixprim_ros.util.types import Vector

REPORT_PERIOD = 0.1  # s
_MARGIN = 0.03  # m, for a report's time on the way
_TRUSTED_AGE = 1.5 * REPORT_PERIOD  # after this, a teammate may have gone anywhere
_DOUBTED_AGE = 1.0  # s: the doubt grows no further, or one lost robot would stop all others


def least_distance(parameters: ControllerParameters, mates: Sequence[Teammate]) -> float:
    """Return the distance (m) between centres that is enough for each of `mates`.

    One that does not tell its radius is taken to be as wide as this robot.
    """
    own = parameters.robot.radius
    widest = max((own if mate.radius is None else mate.radius for mate in mates), default=own)
    return max(parameters.team.separation, own + widest)


def parting_wall(
    state: BaseState, rest: Vector, mate: Teammate, separation: float, speed: float
) -> Wall:
    """Return the wall towards `mate`, for a robot that would now come to rest at `rest`.

    `speed` (m/s) is the most that a teammate is taken to reach unseen.
    """
    age = max(state.time - mate.heard, 0.0)
    start, moved = state.position, min(age, _TRUSTED_AGE)
    mine, theirs = _nearest_points(
        start,
        rest,
        _along(mate.position, mate.velocity, moved),
        _along(mate.rest, mate.velocity, moved),
    )
    gap = math.dist(mine, theirs)
    if gap < 1e-9:
        mine, theirs = start, mate.position
    length = math.dist(mine, theirs)
    x, y, z = _minus(theirs, mine)
    normal = (x / length, y / length, z / length) if length > 1e-9 else (1.0, 0.0, 0.0)
    doubt = speed * (min(age, _DOUBTED_AGE) - moved)
    spare = gap - separation - _MARGIN - state.margin - mate.margin - doubt
    return normal, _dot(_minus(mine, start), normal) + (0.5 * spare if spare > 0.0 else spare)


def _nearest_points(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, Vector]:
    """Return the points of the segments ab and cd that lie nearest each other."""
    first, second, between = _minus(b, a), _minus(d, c), _minus(a, c)
    ff, ss, fs = _dot(first, first), _dot(second, second), _dot(first, second)
    fb, sb = _dot(first, between), _dot(second, between)
    along_first = _share(fs * sb - fb * ss, ff * ss - fs * fs)
    along_second = _share(fs * along_first + sb, ss)
    along_first = _share(fs * along_second - fb, ff)
    return _along(a, first, along_first), _along(c, second, along_second)


def _share(part: float, whole: float) -> float:
    return min(max(part / whole, 0.0), 1.0) if whole > 1e-18 else 0.0


def _along(start: Vector, step: Vector, share: float) -> Vector:
    return (start[0] + share * step[0], start[1] + share * step[1], start[2] + share * step[2])


def _minus(a: Vector, b: Vector) -> Vector:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
