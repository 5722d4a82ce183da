"""Angles that a recording wraps, at ±π or 2π, or in degrees."""

import math
from collections.abc import Sequence

import numpy as np

from mixprim_ros.util.types import Array

_TURNS = (math.tau, 360.0)
_LONGEST_STEP = 1.0 / 8.0  # of a turn: on coarser samples a wrap looks like any other step


def wraps_in(column: Array) -> Array:
    """Return what the wraps so far have added to each of an angle's values, shape (T,).

    It is zero throughout unless every jump is one whole turn, give or take an ordinary step.
    """
    steps = np.diff(column, prepend=column[:1])
    for turn in _TURNS:
        jumps = turn * np.round(steps / turn)
        rests = np.abs(steps - jumps)
        ordinary = max(rests[jumps == 0.0].max(), 1e-3 * turn)
        within = np.abs(column).max() <= turn + ordinary
        if within and jumps.any() and rests.max() <= min(2.0 * ordinary, _LONGEST_STEP * turn):
            return np.cumsum(jumps)
    return np.zeros(len(column))


def unwrapped(paths: Sequence[Array], names: Sequence[str]) -> tuple[list[Array], list[str]]:
    """Return paths, each (T, D), without wraps, and the names of the columns that had any.

    In those columns, every path starts within half a turn of the first.
    """
    paths, found = [path.copy() for path in paths], []
    for index, name in enumerate(names):
        columns = [path[:, index] for path in paths]
        wraps = [wraps_in(column) for column in columns]
        added = np.concatenate(wraps)
        if added.any() and name not in ("x", "y", "z"):
            turn = abs(added[np.flatnonzero(added)[0]])
            for column, each in zip(columns, wraps, strict=True):
                column -= each + turn * np.round((column[0] - columns[0][0]) / turn)
            found.append(name)
    return paths, found


def turns_apart(columns: Sequence[Array], turn: float) -> Array:
    """Return the whole turns by which each take of an angle lies from the first take.

    They are all zero unless every take then lies close to the first.
    """
    levels = np.array([[each[0], each.mean(), each[-1]] for each in columns]) / turn
    offsets = levels - levels[0]
    turns = np.round(offsets.mean(axis=1))
    close = np.abs(offsets - turns[:, None]).mean(axis=1).max() < _LONGEST_STEP
    return np.asarray(turns * close)
