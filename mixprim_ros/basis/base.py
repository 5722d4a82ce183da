"""What every basis offers."""

from typing import Protocol

from mixprim_ros._typing import Array, ArrayLike


class Basis(Protocol):
    """K functions φ_k of the phase. A curve is their weighted sum, x(t) = Σ_k φ_k(t) w_k."""

    @property
    def size(self) -> int:
        """The number of functions, K."""

    def __call__(self, phases: ArrayLike, order: int = 0) -> Array:
        """Return the functions (order 0), or their exact first or second derivatives: (T, K)."""
