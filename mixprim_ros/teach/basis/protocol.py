"""What every basis offers."""

from typing import Protocol

from mixprim_ros.errors import InputError
from mixprim_ros.util.checks import finite_array
from mixprim_ros.util.types import Array, ArrayLike


class Basis(Protocol):
    """K functions φ_k of the phase. A curve is their weighted sum, x(t) = Σ_k φ_k(t) w_k."""

    @property
    def size(self) -> int:
        """The number of functions, K."""

    def __call__(self, phases: ArrayLike, order: int = 0) -> Array:
        """Return the functions (order 0), or their exact first or second derivatives: (T, K)."""


def checked_phases(phases: ArrayLike, order: int) -> Array:
    """Return a basis's phases, shape (T,), or raise an InputError if an argument is wrong."""
    if order not in (0, 1, 2):
        raise InputError(f"the order of the derivative must be 0, 1 or 2, not {order!r}")
    return finite_array("phases", phases).ravel()
