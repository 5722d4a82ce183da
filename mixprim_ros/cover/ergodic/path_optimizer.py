"""The path of a given duration and top speed whose ergodic metric is lowest."""

import numpy as np

from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis, row_products
from mixprim_ros.util.types import Array

_ITERATIONS = 1_000
_FIRST_PACE = 2.0  # rad of the sine below: 91% of the top speed


def optimised_path(basis: CosineBasis, wanted: Array, guess: Array, stride: float) -> Array:
    """Return a path like `guess`, (T, D), whose mean of φ comes nearest to `wanted`.

    It keeps the start, stays in the box, and moves at most `stride` from one row to the next.
    """
    from scipy.optimize import minimize

    start, shape = guess[0], guess[1:].shape

    def unfolded(free: Array) -> tuple[Array, Array, Array]:
        """A move is stride · u / √(1 + |u|²), so any u keeps to the speed."""
        moves = free.reshape(shape)
        shrink = 1.0 / np.sqrt(1.0 + (moves**2).sum(axis=1, keepdims=True))
        moves = moves * shrink
        return np.vstack([start, start + stride * moves.cumsum(axis=0)]), moves, shrink

    def cost(free: Array) -> tuple[float, Array]:
        path, moves, shrink = unfolded(free)
        metric, slopes = _metric_and_gradient(basis, wanted, path)
        pulls = stride * slopes[:0:-1].cumsum(axis=0)[::-1]
        pulls = shrink * (pulls - moves * (moves * pulls).sum(axis=1, keepdims=True))
        return np.log(metric), pulls.ravel() / metric  # the logarithm makes the stop scale-free

    first = _FIRST_PACE * np.diff(guess, axis=0).ravel() / stride
    options = {"maxiter": _ITERATIONS, "ftol": 1e-6, "gtol": 0.0}
    path = unfolded(minimize(cost, first, jac=True, method="L-BFGS-B", options=options).x)[0]
    # The cosines are even about each wall, so a mirror image scores the same, and is no faster.
    folded = basis.upper - np.abs((path - basis.lower) % (2.0 * basis.sides) - basis.sides)
    return np.vstack([start, folded[1:]])


def _metric_and_gradient(basis: CosineBasis, wanted: Array, path: Array) -> tuple[float, Array]:
    """Return ε, and its gradient by the path, (T, D). No array holds K^D numbers for each row."""
    angles = (path - basis.lower).T[:, :, None] * basis.frequencies[:, None]
    cosines, slopes = list(np.cos(angles)), -np.sin(angles) * basis.frequencies[:, None]
    half, ones = (basis.dimension + 1) // 2, np.ones((len(path), 1))
    left, right = row_products(cosines[:half]), row_products([ones, *cosines[half:]])
    scale = basis.scale / len(path)
    error = scale * left.T @ right - wanted.reshape(left.shape[1], -1)
    weighted = basis.weights.reshape(error.shape) * error
    others = right @ weighted.T, left @ weighted
    gradient = np.empty(path.shape)
    for axis in range(basis.dimension):
        factors = [*cosines[:axis], slopes[axis], *cosines[axis + 1 :]]
        own = row_products(factors[:half] if axis < half else factors[half:])
        gradient[:, axis] = scale * np.einsum("tk,tk->t", own, others[axis >= half])
    return max(0.5 * float(np.vdot(weighted, error)), 1e-300), gradient
