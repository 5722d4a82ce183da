"""Probabilistic movement primitives."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

from mixprim_ros.errors import InputError
from mixprim_ros.teach.basis.bernstein import BernsteinBasis
from mixprim_ros.teach.basis.fourier import OPEN_PERIOD, FourierBasis
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.basis.radial import RadialBasis
from mixprim_ros.teach.data.rhythm import rhythm_on_drift
from mixprim_ros.teach.data.training_set import Demonstrations, TrainingSet
from mixprim_ros.teach.distribution.curves import Curves
from mixprim_ros.teach.distribution.fitting import Prior, fit_curves
from mixprim_ros.teach.models.basis_model import BasisModel

BasisChoice = Literal["radial", "bernstein", "fourier", "rhythm"] | Basis
# For each name: from the demonstrations to what makes the basis of a size.
BASES: dict[str, Callable[[TrainingSet], Callable[[int], Basis]]] = {
    "radial": lambda _: RadialBasis.even,
    "bernstein": lambda _: BernsteinBasis,
    "fourier": lambda _: lambda size: FourierBasis(size, OPEN_PERIOD),
    "rhythm": rhythm_on_drift,
}


class ProMP(BasisModel):
    """A probabilistic movement primitive: a mean motion, and how takes vary about it.

    x(t) = Σ_k φ_k(t) w_k + ε, with a Gaussian over the weights of the demonstrations.
    """

    kind = "promp"

    @classmethod
    def fit(
        cls,
        demonstrations: Demonstrations,
        num_basis: int | None = None,
        *,
        basis: BasisChoice = "radial",
        prior: Prior = "smooth",
    ) -> ProMP:
        """Learn from one demonstration or many.

        Args:
            demonstrations: Arrays of shape (T, D) and of any lengths, or `Demonstration`s.
            num_basis: K. By default, the fewest that reproduce the demonstrations.
            basis: The name of a family, or a ready basis. "rhythm" is a rhythm on a drift.
            prior: "smooth" mixes a smooth prior into the covariance. "none" is the textbook's
                sample covariance, which few demonstrations leave too narrow for via-points.

        Raises:
            InputError: If the demonstrations or an option cannot be used.
        """
        data = TrainingSet.of(demonstrations)
        return cls(data.coordinates, promp_curves(data, num_basis, basis, prior))


def promp_curves(data: TrainingSet, size: int | None, basis: BasisChoice, prior: Prior) -> Curves:
    """Fit a ProMP's curves in a basis that is named or ready."""
    if isinstance(basis, str):
        if basis not in BASES:
            raise InputError(f"the basis must be one of {', '.join(BASES)}, not {basis!r}")
        return fit_curves(data, BASES[basis](data), size, prior)
    if size not in (None, basis.size):
        raise InputError(f"num_basis is {size}, but the basis has {basis.size} functions")
    return fit_curves(data, lambda _: basis, basis.size, prior)
