"""Judging a series of time stamps."""

import numpy as np

from mixprim_ros.util.types import Array


def usual_step(times: Array) -> float:
    """Return the median step between distinct stamps, or 0 if there is none."""
    steps = np.diff(np.unique(times))
    return float(np.median(steps)) if steps.size else 0.0


def first_restart(times: Array) -> int | None:
    """Return the first index at which time runs back by more than late delivery explains."""
    if len(times) < 2:
        return None
    lag = np.maximum.accumulate(times) - times
    restarts = np.flatnonzero(lag > min(10.0 * usual_step(times), 0.5 * float(np.ptp(times))))
    return int(restarts[0]) if restarts.size else None


def stamp_fault(stamps: Array, received: Array) -> str:
    """Return why header stamps (s) cannot serve as time, or an empty string if they can.

    Stamps on another clock than `received` (s), such as simulated time, are sound.
    """
    if not stamps.any():
        return "are all zero"
    if len(stamps) < 2:
        return ""
    if len(np.unique(stamps)) < max(2.0, 0.1 * len(stamps)) or _stand_still(stamps):
        return "stand still"
    if first_restart(stamps) is not None:
        return "jump backwards"
    steps, waits = np.diff(stamps), np.diff(received)
    pace = usual_step(stamps) / (usual_step(received) or np.inf)
    if (steps > np.maximum(max(5.0, 100.0 * usual_step(stamps)), 20.0 * pace * waits)).any():
        return "jump forwards"
    return ""


def _stand_still(stamps: Array) -> bool:
    """Return whether half the messages share one stamp."""
    return bool(np.unique(stamps, return_counts=True)[1].max() > max(2, len(stamps) / 2))
