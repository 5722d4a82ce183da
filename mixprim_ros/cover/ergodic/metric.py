"""The ergodic metric of a recorded path."""

import itertools

import numpy as np

from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.util.types import Array


def path_metric(
    basis: CosineBasis, target: Array, positions: Array, dwells: Array, count: int = 200
) -> tuple[Array, Array]:
    """Return the ergodic metric ε along a path.

    Args:
        basis: The box and its cosines.
        target: The ŵ_k on that basis.
        positions: In the order of time, with a team's pooled: shape (N, D).
        dwells: The time (s) that each counts for, shape (N,). The controller counts the time
            since the same robot's pose before.
        count: The most values to return. They are spread evenly, and the last is the path's end.

    Returns:
        Indices of positions, and ε up to and including each. Both are empty if no time passes.
    """
    ends = np.unique(np.linspace(0, len(positions), count + 1).round().astype(int))
    visits = np.zeros(basis.shape)
    indices, values = [], []
    for start, end in itertools.pairwise(ends):
        visits += basis.project(positions[start:end], dwells[start:end])
        if visits.flat[0] > 0.0:
            indices.append(end - 1)
            values.append(basis.metric(visits * (basis.scale / visits.flat[0]), target))
    return np.array(indices, dtype=int), np.array(values)
