"""Weighted least squares."""

import numpy as np

from mixprim_ros._arrays import finite_array, finite_rows
from mixprim_ros._typing import Array, ArrayLike
from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.conditioning import whitener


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
    white = whitener(design.T @ design)
    solution: Array = white.T @ (white @ (design.T @ targets))
    # One refinement wins back the digits that forming XᵀX loses.
    solution += white.T @ (white @ (design.T @ (targets - design @ solution)))
    return solution
