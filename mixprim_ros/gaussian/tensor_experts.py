"""A mixture of tensor experts (Jaquier et al. 2019): regression on inputs that are arrays."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, logsumexp, softmax

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.k_means import k_means
from mixprim_ros.gaussian.low_rank_map import LowRankMap
from mixprim_ros.gaussian.mixture import Seed, generator
from mixprim_ros.util.checks import finite_array, finite_number, finite_rows, whole_number
from mixprim_ros.util.size_limits import MAX_BASIS, MAX_COMPONENTS
from mixprim_ros.util.types import Array, ArrayLike

_STARTS, _FIRST_ROUNDS, _MORE_ROUNDS = 6, 6, 30
_LEAST_VARIANCE = 1e-8  # as a share of the output's


class _Experts(NamedTuple):
    """J gates, J times O linear maps, and the variances of their errors, (J, O)."""

    gates: list[LowRankMap]
    maps: list[list[LowRankMap]]
    variances: Array

    def answers(self, arrays: Array) -> tuple[Array, Array]:
        """Return the log of each expert's share, (J, N), and its means, (J, O, N)."""
        logs = log_softmax(np.array([gate(arrays) for gate in self.gates]), axis=0)
        return logs, np.array([[each(arrays) for each in row] for row in self.maps])

    def log_joint(self, arrays: Array, targets: Array) -> Array:
        """Return the log-probability of each expert and the targets, (O, N): shape (J, N)."""
        (logs, means), variances = self.answers(arrays), self.variances[..., None]
        return logs - 0.5 * ((targets - means) ** 2 / variances + np.log(variances)).sum(axis=1)

    def improved(self, arrays: Array, targets: Array, shares: Array, ridge: float) -> _Experts:
        """Return the experts after one M-step, given each one's share of each sample, (J, N)."""
        scores = np.array([gate(arrays) for gate in self.gates])
        # Böhning's bound on the softmax's curvature makes least squares of the gates' step too.
        wanted = scores + 2.0 * (shares - softmax(scores, axis=0))
        gates, maps, variances = [], [], []
        for gate, row, goal, own in zip(self.gates, self.maps, wanted, shares, strict=True):
            gates.append(gate.improved(arrays, goal, np.ones(len(goal)), ridge))
            maps.append(
                [e.improved(arrays, y, own, ridge) for e, y in zip(row, targets, strict=True)]
            )
            squares = (targets - np.array([each(arrays) for each in maps[-1]])) ** 2
            variances.append((squares @ own + squares.mean(axis=1)) / (own.sum() + 1.0))
        return _Experts(gates, maps, np.maximum(variances, _LEAST_VARIANCE))


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class TensorExperts:
    """Regression from inputs that are arrays, such as a tactile pad's, with few samples.

    P(y | X) = Σ_j softmax_j(⟨V_j, X⟩ + a_j) N(⟨W_j, X⟩ + b_j, Σ_j), with V and W of low rank.

    A 16 by 16 input has 256 weights when flattened, but 32 for each rank here.
    """

    _experts: _Experts
    _input_center: Array
    _input_scale: float
    _output_centers: Array
    _output_scales: Array

    @classmethod
    def fit(
        cls,
        inputs: ArrayLike,
        outputs: ArrayLike,
        num_experts: int = 2,
        *,
        rank: int = 1,
        ridge: float = 1.0,
        seed: Seed = 0,
    ) -> TensorExperts:
        """Fit by expectation-maximisation, from the best of a few starts.

        Args:
            inputs: N arrays of one shape, with all entries in one unit: shape (N, rows, ...).
            outputs: Shape (N, O).
            num_experts: J.
            rank: How many outer products make up each array of weights.
            ridge: Draws the weights towards zero. Raise it for noisy inputs.
            seed: The same seed gives the same model.

        Raises:
            InputError: If the shapes disagree, or an option is out of range.
        """
        arrays = finite_array("inputs", inputs)
        if arrays.ndim < 2 or not arrays.size or np.abs(arrays).max() > 1e100:
            raise InputError("inputs must have shape (N, rows, ...), and no value beyond 1e100")
        targets = finite_array("outputs", finite_rows("outputs", outputs), (len(arrays), None))
        count = whole_number("num_experts", num_experts, 1, min(MAX_COMPONENTS, len(arrays)))
        shape = arrays.shape[1:]
        longest = whole_number("the inputs' longest axis", max(shape), 1, MAX_BASIS)
        rank = whole_number("rank", rank, 1, min(longest, MAX_BASIS // longest))
        if finite_number("ridge", ridge) <= 0.0:
            raise InputError(f"ridge must be positive, not {ridge}")
        center, centers = arrays.mean(axis=0), targets.mean(axis=0)
        scale, scales = float((arrays - center).std()) or 1.0, targets.std(axis=0)
        arrays = (arrays - center) / scale
        targets = ((targets - centers) / np.where(scales > 0.0, scales, 1.0)).T

        def trained(experts: _Experts, shares: Array, rounds: int) -> tuple[float, _Experts, Array]:
            for _ in range(rounds):
                experts = experts.improved(arrays, targets, shares, ridge)
                logs = experts.log_joint(arrays, targets)
                shares = softmax(logs, axis=0)
            return logsumexp(logs, axis=0).sum(), experts, shares

        flat = LowRankMap.flat(shape, rank)
        blank = _Experts([flat] * count, [[flat] * len(targets)] * count, np.empty(0))
        starts = _starts(arrays, targets, count, generator(seed))
        tried = [trained(blank, each, _FIRST_ROUNDS) for each in starts]
        _, best, shares = max(tried, key=lambda each: each[0])
        return cls(trained(best, shares, _MORE_ROUNDS)[1], center, scale, centers, scales)

    def predict(self, inputs: ArrayLike) -> Array:
        """Return the mean outputs, shape (N, O), of inputs of shape (N, rows, ...)."""
        logs, means = self._answers(inputs)
        mean = np.einsum("jn,jon->no", np.exp(logs), means)
        return np.asarray(self._output_centers + self._output_scales * mean)

    def responsibilities(self, inputs: ArrayLike) -> Array:
        """Return each expert's share of the answer, shape (N, J)."""
        return np.asarray(np.exp(self._answers(inputs)[0].T))

    def _answers(self, inputs: ArrayLike) -> tuple[Array, Array]:
        arrays = finite_array("inputs", inputs, (None, *self._input_center.shape))
        return self._experts.answers((arrays - self._input_center) / self._input_scale)


def _starts(arrays: Array, targets: Array, count: int, random: np.random.Generator) -> Array:
    """Return ways to share the samples out, (S, J, N): by k-means on random views of them."""
    if count == 1:
        return np.ones((1, 1, len(arrays)))
    main = np.linalg.svd(arrays.reshape(len(arrays), -1), full_matrices=False)[0][:, :_STARTS].T
    views = np.vstack([main * np.sqrt(len(arrays)), targets])
    return k_means(views * random.random((_STARTS, len(views), 1)) ** 3, count, random)
