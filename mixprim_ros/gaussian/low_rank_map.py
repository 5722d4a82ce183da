"""A linear function of an array, whose weights are a sum of a few outer products."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from mixprim_ros.gaussian.conditioning import condition, quick_whitener
from mixprim_ros.util.types import Array


class LowRankMap(NamedTuple):
    """y = ⟨W, X⟩ + b, with W = Σ_r u_r ∘ v_r ∘ ...

    Attributes:
        factors: For each axis of X, its vectors: shape (length, R).
        bias: b.
    """

    factors: tuple[Array, ...]
    bias: float = 0.0

    @classmethod
    def flat(cls, shape: tuple[int, ...], rank: int) -> LowRankMap:
        """Return the map that gives zero, with smooth vectors from which to start a fit."""
        waves = [np.cos(np.pi * np.outer((np.arange(n) + 0.5) / n, np.arange(rank))) for n in shape]
        return cls((0.0 * waves[0], *waves[1:]))

    @property
    def weights(self) -> Array:
        """W, flattened."""
        return np.asarray(_outer(self.factors).sum(axis=1))

    def __call__(self, arrays: Array) -> Array:
        """Return the outputs, (N,), of arrays, (N, ...)."""
        return arrays.reshape(len(arrays), -1) @ self.weights + self.bias

    def improved(self, arrays: Array, targets: Array, shares: Array, ridge: float) -> LowRankMap:
        """Return the map after one round of alternating least squares.

        With the other axes' vectors held, the output is linear in those of one axis. They are then
        the slope of a Gaussian's conditional, as in GMR.

        Args:
            arrays: The X, shape (N, ...).
            targets: The y, shape (N,).
            shares: How much each sample counts, shape (N,).
            ridge: The cost of each squared weight, in squared errors.
        """
        factors, total = list(self.factors), shares.sum() + 1e-12
        level = shares @ targets / total
        for axis in range(len(factors)):
            others = _outer(
                (np.ones((1, factors[0].shape[1])), *factors[:axis], *factors[axis + 1 :])
            )
            lengths = np.maximum(np.linalg.norm(others, axis=0), 1e-100)
            rows = np.moveaxis(arrays, axis + 1, 1).reshape(-1, len(others))
            features = (rows @ (others / lengths)).reshape(len(arrays), -1)
            center = shares @ features / total
            features -= center
            weighted = shares * features.T
            white = quick_whitener(weighted @ features + ridge * np.eye(len(center)))
            gain = condition(np.zeros((1, 1)), (weighted @ (targets - level))[None], white)[0]
            slopes = (gain @ white)[0]
            factors[axis] = slopes.reshape(factors[axis].shape) / lengths
        return LowRankMap(tuple(factors), float(level - center @ slopes))


def _outer(factors: tuple[Array, ...]) -> Array:
    """Return the flattened outer product of each column: shape (the lengths' product, R)."""
    return functools.reduce(lambda a, b: (a[:, None] * b).reshape(-1, b.shape[1]), factors)
