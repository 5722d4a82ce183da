"""Evaluating several curves at the same phases."""

from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.basis.radial import RadialBasis
from mixprim_ros.util.types import Array


class Phases:
    """T phases, at which each basis is evaluated only once."""

    def __init__(self, values: Array) -> None:
        self.values = values
        self._functions: dict[tuple[Basis, int], Array] = {}

    def functions(self, basis: Basis, order: int = 0) -> Array:
        """Return a derivative of the basis functions, (K, T)."""
        functions = self._functions.get((basis, order))
        if functions is None:
            if order and type(basis) is RadialBasis:
                functions = basis._derivative(self.values, self.functions(basis), order)
            else:
                functions = basis(self.values, order).T
            self._functions[basis, order] = functions
        return functions

    def curve(self, basis: Basis, weights: Array, order: int = 0) -> Array:
        """Return a derivative of Σ_k φ_k(t) w_k, for weights of shape (K, ...): shape (T, ...).

        Time runs fastest in memory, so NumPy's loops over the result are long, and quick.
        """
        functions = self.functions(basis, order)
        if weights.ndim == 2:
            return weights.T.dot(functions).T
        sums: Array = weights.reshape(len(weights), -1).T.dot(functions)
        return sums.T.reshape(len(self.values), *weights.shape[1:])
