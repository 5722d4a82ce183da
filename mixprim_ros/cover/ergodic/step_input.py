"""The check of what a caller passes to a law's `step`."""

import math

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.util.types import ArrayLike


def checked_point(position: ArrayLike, dt: float, dimension: int) -> list[float]:
    """Return a position as plain floats.

    Raises:
        InputError: If it is not `dimension` finite numbers, or `dt` is negative or not finite.
    """
    try:
        point = np.asarray(position).tolist()
        sound = len(point) == dimension and math.isfinite(sum(point))
    except (TypeError, ValueError):
        sound = False
    if not sound:
        raise InputError(f"position must be {dimension} finite numbers")
    if not 0.0 <= dt < math.inf:
        raise InputError(f"dt must be finite and not negative, not {dt}")
    return point
