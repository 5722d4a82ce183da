"""Weighted least squares."""

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.util.checks import finite_array, finite_rows
from mixprim_ros.util.types import Array, ArrayLike

_RIDGE = 1e-13


def weighted_least_squares(
    inputs: ArrayLike, outputs: ArrayLike, weights: ArrayLike | None = None
) -> Array:
    """Return A = (XᵀWX)⁻¹ XᵀWY, which minimises tr((Y - XA)ᵀ W (Y - XA)).

    Where the inputs leave A open, it stays small.

    Args:
        inputs: X, shape (N, I).
        outputs: Y, shape (N, O).
        weights: The diagonal of W, shape (N,). One by default.

    Returns:
        A, shape (I, O).

    Raises:
        InputError: If the shapes disagree, or a weight is negative.
    """
    design = finite_rows("inputs", inputs)
    targets = finite_array("outputs", finite_rows("outputs", outputs), (len(design), None))
    if weights is not None:
        weights = finite_array("weights", weights, (len(design),))
        if (weights < 0.0).any():
            raise InputError("weights must not be negative")
        root = np.sqrt(weights)[:, None]
        design, targets = root * design, root * targets
    gram = design.T @ design
    squares = gram.diagonal()
    gram = gram + np.diag(np.where(squares > 0.0, _RIDGE * squares, 1.0))
    solution: Array = np.linalg.solve(gram, design.T @ targets)
    # One refinement wins back what the ridge and forming XᵀX lose.
    solution += np.linalg.solve(gram, design.T @ (targets - design @ solution))
    return solution
