"""A distribution of curves: weighted basis functions, with a Gaussian over the weights."""

import dataclasses
from functools import cached_property

from mixprim_ros.teach.basis.cache import Phases
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.distribution.covariance import SmoothVariation, Variation
from mixprim_ros.util.types import Array


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Curves:
    """The distribution x(t) = origin + Σ_k φ_k(t) w_k + smooth variations + noise.

    Attributes:
        basis: The φ_k.
        origin: Shape (L,).
        weights: The mean of the weights, shape (K, L).
        factors: A square root of their covariance, shape (K, L, R).
        smooth: The smooth prior's parts.
        noise: The noise's variances, shape (L,).
    """

    basis: Basis
    origin: Array
    weights: Array
    factors: Array
    smooth: tuple[SmoothVariation, ...]
    noise: Array

    @cached_property
    def variation(self) -> Variation:
        """Everything that varies smoothly."""
        return Variation(self.basis, self.factors, self.smooth)

    def mean(self, phases: Phases, order: int = 0) -> Array:
        """Return a derivative of the mean by the phase, (T, L)."""
        return self.derivatives(phases, order + 1)[order]

    def derivatives(self, phases: Phases, count: int) -> list[Array]:
        """Return the mean and its derivatives by the phase, `count` in all, each (T, L)."""
        totals = [phases.curve(self.basis, self.weights, order) for order in range(count)]
        for each in self.smooth:
            each.add_drawn(totals, phases)
        totals[0] += self.origin
        return totals
