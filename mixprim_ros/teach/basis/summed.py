"""Sums of bases."""

import math

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.basis.fourier import FourierBasis
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.util.checks import whole_number
from mixprim_ros.util.size_limits import MAX_BASIS
from mixprim_ros.util.types import Array, ArrayLike

MAX_PARTS = 16


class SumBasis:
    """The functions of several bases side by side, so that a curve is the sum of one in each."""

    def __init__(self, *parts: Basis) -> None:
        if not all(callable(each) and hasattr(each, "size") for each in parts):
            raise InputError("a sum takes bases, such as SumBasis(BernsteinBasis(4), other)")
        self.parts: tuple[Basis, ...] = tuple(
            part for e in parts for part in (e.parts if isinstance(e, SumBasis) else [e])
        )
        whole_number("the number of bases in a sum", len(self.parts), 1, MAX_PARTS)
        self.size = whole_number("num_basis", sum(e.size for e in self.parts), 1, MAX_BASIS)

    def __call__(self, phases: ArrayLike, order: int = 0) -> Array:
        """Return the functions (order 0), or their exact first or second derivatives: (T, K)."""
        return np.hstack([each(phases, order) for each in self.parts])


def detail(basis: Basis) -> int:
    """Return how many evenly spread functions are as fine as a basis: what its samples must follow.

    That is its size, unless a few functions repeat many times, as those of a rhythm do.
    """
    if isinstance(basis, SumBasis):
        return max(basis.size, *map(detail, basis.parts))
    if isinstance(basis, FourierBasis):
        return min(math.ceil(basis.size / min(basis.period, 1.0)), MAX_BASIS)
    return basis.size
