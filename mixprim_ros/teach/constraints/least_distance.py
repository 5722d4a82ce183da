"""The shortest vector that meets linear conditions, by Lawson and Hanson's use of NNLS."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from mixprim_ros.util.types import Array

_MOST_ROUNDS = 60
_MOST_ADDED = 40


def least_distance(
    shortfalls: Callable[[Array], Array], matrix: Callable[[Array], Array], size: int
) -> Array | None:
    """Return the z of least length with A z ≥ b, or None if there is none.

    Of thousands of conditions only a few bind, so rows are built only once they are broken.

    Args:
        shortfalls: Gives b - A z for all rows, less what may be missed. Neighbours are alike.
        matrix: Gives the rows of A with these indices, and b as a last column.
        size: The length of z.
    """
    solution, active = np.zeros(size), np.zeros((0, size + 1))
    for _ in range(_MOST_ROUNDS):
        short = np.r_[-np.inf, shortfalls(solution), -np.inf]
        peaks = np.flatnonzero(
            (short[1:-1] > np.maximum(short[:-2], 0.0)) & (short[1:-1] >= short[2:])
        )
        if not len(peaks):
            return solution
        added = matrix(peaks[np.argsort(-short[peaks + 1])[:_MOST_ADDED]])
        lengths = np.linalg.norm(added[:, :-1], axis=1, keepdims=True)
        if (lengths[:, 0] <= 1e-9 * added[:, -1]).any():
            return None
        active = np.vstack([active, added / lengths])
        scale = np.abs(active[:, -1]).max()
        system = (active / np.r_[np.ones(size), scale]).T
        try:
            weights, residual = nnls(system, np.r_[np.zeros(size), 1.0], maxiter=20 * len(active))
        except RuntimeError:
            return None
        if residual < 1e-5:
            return None
        solution = scale * (system[:-1] @ weights) / residual**2
        active = active[weights > 0.0]
    return None
