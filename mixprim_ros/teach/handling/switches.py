"""Where a motion opens and closes its gripper."""

from typing import NamedTuple

import numpy as np

from mixprim_ros.teach.models.primitive import Primitive

_PHASES = np.linspace(0.0, 1.0, 2001)
_BAND = 0.15  # of the range, on either side of the middle, that a switch must cross
_LEAST_RANGE = 0.002


class Switch(NamedTuple):
    """From `phase` on, the gripper is at `position`, which `closes` it or else opens it."""

    phase: float
    position: float
    closes: bool


def switches(model: Primitive, column: int, *, closes_upward: bool = False) -> list[Switch]:
    """Return a gripper dimension's state at phase 0, and then each change of it."""
    values = model.mean(_PHASES)[:, column]
    middle, extent = (values.min() + values.max()) / 2.0, np.ptp(values)
    if extent < _LEAST_RANGE:
        return [Switch(0.0, float(np.median(values)), False)]
    clear = np.flatnonzero(np.abs(values - middle) > _BAND * extent)
    changes = np.flatnonzero(np.diff(values[clear] > middle))
    edges = [0, *((clear[changes] + clear[changes + 1]) // 2).tolist()]
    levels = [float(np.median(part)) for part in np.split(values, edges[1:])]
    return [
        Switch(float(_PHASES[edge]), level, bool(level > middle) == closes_upward)
        for edge, level in zip(edges, levels, strict=True)
    ]


def holds(found: list[Switch]) -> list[tuple[float, float]]:
    """Return the first and last phase of each stretch in which the gripper is closed."""
    ends = [each.phase for each in found[1:]] + [1.0]
    return [(each.phase, end) for each, end in zip(found, ends, strict=True) if each.closes]
