"""The ergodic metric's basis: products of cosines on a box, mapped to the unit cube (L = 2).

φ_k(x) = 2^-D Π_d cos(π k_d (x_d − lower_d) / side_d), for k in {0, ..., K − 1}^D.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.util.checks import finite_array, frozen_copy, whole_number
from mixprim_ros.util.size_limits import MAX_COEFFICIENTS
from mixprim_ros.util.types import Array, ArrayLike

_MOST_DIMENSIONS = 16
_MOST_TERMS = 2**34  # a Gaussian's coefficient is a sum of 2^(D−1) terms
_BLOCK = 2**18  # numbers held at a time while summing over many points


def check_size(num_basis: int, dimension: int, limit: int = MAX_COEFFICIENTS) -> None:
    """Raise `InputError`, naming a K that would fit, if K^D coefficients exceed `limit`."""
    limit = min(limit, _MOST_TERMS >> (dimension - 1))
    if num_basis**dimension > limit:
        fits = math.floor(limit ** (1.0 / dimension) + 1e-9)
        raise InputError(
            f"{num_basis} cosines per axis make {num_basis}^{dimension} coefficients, more than "
            f"the limit of {limit:,}. In {dimension}-D, num_basis can be {fits} at most"
        )


def row_products(factors: Sequence[Array]) -> Array:
    """Return the flattened outer products of arrays of shape (..., K): shape (..., K^count)."""
    return functools.reduce(
        lambda a, b: (a[..., :, None] * b[..., None, :]).reshape(*a.shape[:-1], -1), factors
    )


class CosineBasis:
    """K cosines per axis on a box. Coefficients have shape (K,) * D.

    Attributes:
        lower: The box's lower corner (m), shape (D,).
        upper: Its upper corner.
        sides: Its side lengths.
        frequencies: π k / side (rad/m), shape (D, K).
        scale: 2^-D, the first coefficient of every density.

    Raises:
        InputError: If the box is empty, or K^D coefficients cannot fit.
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike, num_basis: int) -> None:
        self.lower = frozen_copy(finite_array("lower", lower, (None,)))
        self.upper = frozen_copy(finite_array("upper", upper, self.lower.shape))
        self.dimension = whole_number("the box's dimension", len(self.lower), 1, _MOST_DIMENSIONS)
        self.num_basis = whole_number("num_basis", num_basis, 1, 2**63)
        check_size(self.num_basis, self.dimension)
        self.sides = self.upper - self.lower
        if not np.all((self.sides > 1e-100) & (self.sides < 1e100)):
            raise InputError("upper must lie above lower on every axis")
        self.shape = (self.num_basis,) * self.dimension
        self.scale = 0.5**self.dimension
        self.frequencies = np.pi * np.arange(self.num_basis) / self.sides[:, None]

    @functools.cached_property
    def weights(self) -> Array:
        """The weights Λ_k = (1 + ‖k‖²)^(−(D + 1) / 2), with which ε is reported."""
        return self._sobolev_weights(np.ones(self.dimension))

    @functools.cached_property
    def control_weights(self) -> Array:
        """Λ by physical wavelength: k_d counts as k_d · longest side / side_d. On a cube, Λ."""
        stretch = self.sides.max() / self.sides
        return self.weights if np.all(stretch == 1.0) else self._sobolev_weights(stretch)

    def metric(self, coefficients: Array, target: Array) -> float:
        """Return ε = ½ Σ_k Λ_k (w_k − ŵ_k)²."""
        error = (coefficients - target).ravel()
        return 0.5 * float((self.weights.ravel() * error) @ error)

    def cosines(self, points: Array) -> Array:
        """Return each axis's cosines at points of shape (..., D): shape (D, ..., K)."""
        cosines: Array = np.cos((points - self.lower)[..., None] * self.frequencies)
        return cosines.transpose(-2, *range(cosines.ndim - 2), -1)

    def project(self, points: Array, masses: Array) -> Array:
        """Return Σ_n mass_n φ(point_n), for points of shape (N, D) and masses of shape (N,)."""
        half = (self.dimension + 1) // 2
        block = max(_BLOCK // self.num_basis**half, 1)
        total = np.zeros((self.num_basis**half, self.num_basis ** (self.dimension - half)))
        for at in range(0, len(points), block):
            cosines = self.cosines(points[at : at + block])
            scaled = self.scale * masses[at : at + block, None]
            total += row_products(list(cosines[:half])).T @ row_products([scaled, *cosines[half:]])
        return total.reshape(self.shape)

    def _sobolev_weights(self, stretch: Array) -> Array:
        squares = (stretch[:, None] * np.arange(self.num_basis)) ** 2
        weights: Array = 1.0 + functools.reduce(np.add.outer, squares)
        return np.power(weights, -0.5 * (self.dimension + 1), out=weights)
