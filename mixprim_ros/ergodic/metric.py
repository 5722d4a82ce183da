"""The ergodic metric of a recorded path."""

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.ergodic.cosines import CosineBasis


def path_metric(
    basis: CosineBasis, target: Array, times: Array, positions: Array, count: int = 200
) -> tuple[Array, Array]:
    """Return the chapter's ε along a path, by the rule with which the controller reports it.

    Each position counts for the time since the one before it.

    Args:
        basis: The box and its cosines.
        target: The ŵ_k on that basis.
        times: Rising times (s), shape (N,).
        positions: Shape (N, D), or (N, robots, D) for a team.
        count: The most values to return. They are spread evenly, and the last is the path's end.

    Returns:
        Times, and ε at each. Both are empty if no time passes.
    """
    points = positions.reshape(len(times), -1, basis.dimension) if len(times) else positions
    spans = np.diff(times, prepend=times[:1])
    ends = np.unique(np.linspace(0, len(times), count + 1).round().astype(int))
    visits = np.zeros(basis.shape)
    stamps, values = [], []
    for start, end in zip(ends[:-1], ends[1:], strict=True):
        masses = np.repeat(spans[start:end], points.shape[1])
        visits += basis.project(points[start:end].reshape(-1, basis.dimension), masses)
        if visits.flat[0] > 0.0:
            stamps.append(times[end - 1])
            values.append(basis.metric(visits * (basis.scale / visits.flat[0]), target))
    return np.array(stamps), np.array(values)
