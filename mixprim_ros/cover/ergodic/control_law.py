"""The plain ergodic control law, evaluated one axis at a time."""

import math
from collections.abc import Sequence

import numpy as np

from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.util.types import Array

_FLAT = 1e-13  # a slope this small, per second of coverage, is rounding noise
_BLOCK = 2**15  # coefficients handled at a time, which then stay in the processor's cache


class Law:
    """ũ = −Σ_k Λ_k r_k ∇φ_k(x), where the surplus r = ∫ (φ(x(t)) − ŵ) dt is t (w − ŵ).

    The surplus is a matrix whose rows run over the first half of the axes and whose columns
    run over the rest. Then φ is an outer product of two short vectors and ũ comes from a few thin
    products: nothing of size D × K^D is built, and a step allocates nothing large.

    Attributes:
        shape: The shape of that matrix. Surpluses and targets are passed in units of 2^-D.
    """

    def __init__(self, basis: CosineBasis) -> None:
        count, dimension = basis.num_basis, basis.dimension
        half = (dimension + 1) // 2
        self.shape = (count**half, count ** (dimension - half))
        self._lower = basis.lower.tolist()
        self._centre = (0.5 * basis.sides).tolist()
        self._flat = _FLAT / basis.sides.max()
        # One product and one cosine give each axis's cos(ω x), then its ω sin(ω x).
        self._point = np.ones(dimension + 1)
        angles = np.zeros((dimension, 2, count, dimension + 1))
        for axis, frequencies in enumerate(basis.frequencies):
            angles[axis, :, :, axis] = frequencies
        angles[:, 1, :, -1] = -0.5 * np.pi
        self._angles = angles.reshape(-1, dimension + 1)
        self._amplitudes = np.hstack([np.ones((dimension, count)), basis.frequencies]).ravel()
        self._table = np.empty(2 * dimension * count)
        self._halves: list[tuple[Array, Array]] = []
        self._left, self._right = self._half(0, half, count), self._half(half, dimension, count)
        self._column, self._row = self._left[:1].T, self._right[:1]
        self._weights = basis.control_weights.reshape(self.shape)
        self._block = max(_BLOCK // self.shape[1], 1)
        self._scratch = np.empty((min(self._block, self.shape[0]), self.shape[1]))

    def move_to(self, position: Sequence[float]) -> None:
        """Evaluate the basis at D coordinates (m), for `visit` and `direction`."""
        point, table, lower = self._point, self._table, self._lower
        for axis, value in enumerate(position):
            point[axis] = value - lower[axis]
        self._angles.dot(point, table)
        np.cos(table, table)
        table *= self._amplitudes
        for index, products in self._halves:  # clipping spares a check of each index
            np.multiply.reduce(table.take(index, mode="clip"), axis=0, out=products)

    def visit(self, surplus: Array, target: Array, dt: float) -> None:
        """Add dt (φ − ŵ) to `surplus`, in place."""
        scratch = self._scratch
        if len(scratch) == len(surplus):
            self._column.dot(self._row, scratch)
            scratch -= target
            scratch *= dt
            surplus += scratch
            return
        from scipy.linalg.blas import daxpy, dger  # slow to import, and of use only here

        dger(dt, self._right[0], self._left[0], a=surplus.T, overwrite_a=True)
        daxpy(target.ravel(), surplus.ravel(), a=-dt)

    def direction(self, surplus: Array, duration: float) -> list[float]:
        """Return ũ / ‖ũ‖ after `duration` seconds of coverage.

        Where ũ vanishes, as in a corner or at the centre of a symmetric target, this is a
        direction that points into the box and lies on none of its axes of symmetry.
        """
        scratch = self._scratch
        if len(scratch) == len(surplus):
            np.multiply(surplus, self._weights, scratch)
            first, *others = self._left.dot(scratch).dot(self._right.T).tolist()
            slope = [row[0] for row in others] + first[1:]
        else:
            slope = self._slope_in_blocks(surplus)
        norm = math.hypot(*slope)
        if not norm > self._flat * duration:
            slope = [
                math.copysign(math.sqrt(axis + 2.0), centre - self._point[axis])
                for axis, centre in enumerate(self._centre)
            ]
            norm = math.hypot(*slope)
        return [each / norm for each in slope]

    def _slope_in_blocks(self, surplus: Array) -> list[float]:
        """Return ũ. On a large matrix, two products with vectors beat one with a thin matrix."""
        left, right = self._left[0], self._right[0]
        rows, columns = np.empty(len(left)), np.zeros(len(right))
        for at in range(0, len(surplus), self._block):
            block = slice(at, at + self._block)
            field = self._scratch[: len(surplus) - at]
            np.multiply(surplus[block], self._weights[block], field)
            field.dot(right, rows[block])
            columns += left[block].dot(field)
        return [*self._left[1:].dot(rows).tolist(), *self._right[1:].dot(columns).tolist()]

    def _half(self, first: int, end: int, count: int) -> Array:
        """Return a live array of some axes' cosine products, then minus their slope along each."""
        axes = end - first
        if axes == 0:
            return np.ones((1, 1))
        if axes == 1:
            return self._table[2 * count * first : 2 * count * end].reshape(2, count)
        waves = np.indices((count,) * axes).reshape(axes, 1, -1)
        rows = 2 * np.arange(first, end)[:, None] + np.eye(axes, axes + 1, 1, dtype=int)
        products = np.empty((axes + 1, count**axes))
        self._halves.append((count * rows[:, :, None] + waves, products))
        return products
