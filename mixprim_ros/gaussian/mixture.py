"""Gaussian mixtures."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.conditioning import multiply, square_root, transposed, whitener
from mixprim_ros.gaussian.em import fit_factor_mixture, fit_mixture
from mixprim_ros.gaussian.regression import Regression
from mixprim_ros.util.checks import finite_array, finite_rows, frozen_copy, whole_number
from mixprim_ros.util.size_limits import MAX_COMPONENTS, MAX_DIMENSIONS, MAX_POINTS
from mixprim_ros.util.types import Array, ArrayLike

Seed = int | np.random.Generator | None
_KEPT_REGRESSIONS = 32
_PATIENCE = 3  # `auto` stops after this many larger mixtures that are no better


class GaussianMixture:
    """A weighted sum of Gaussians, as a target to cover or as a model for regression.

    The density Σ_k π_k N(x | μ_k, Σ_k). It never changes: methods return new mixtures.

    Args:
        weights: The π_k, shape (J,). They are scaled to sum to one.
        means: The μ_k, shape (J, D).
        covariances: The Σ_k, shape (J, D, D), symmetric and positive definite.

    Raises:
        InputError: If a shape or a value is wrong.
    """

    def __init__(self, weights: ArrayLike, means: ArrayLike, covariances: ArrayLike) -> None:
        weights = finite_array("weights", weights, (None,))
        means = finite_array("means", means, (len(weights), None))
        covariances = finite_array("covariances", covariances, (*means.shape, means.shape[1]))
        if means.size == 0 or weights.min() < 0.0 or not 0.0 < weights.sum() < np.inf:
            raise InputError("a mixture needs a dimension, a positive weight, and no negative one")
        _check_positive_definite(covariances)
        total = weights.sum()
        self._weights = frozen_copy(weights if abs(total - 1.0) < 1e-14 else weights / total)
        self._means = frozen_copy(means)
        self._covariances = frozen_copy(0.5 * covariances + 0.5 * transposed(covariances))
        self._regressions: dict[object, Regression] = {}

    @classmethod
    def fit(
        cls,
        samples: ArrayLike,
        num_components: int | Literal["auto"] = "auto",
        *,
        rank: int | None = None,
        max_iterations: int = 200,
        tolerance: float = 2e-4,
        seed: Seed = 0,
    ) -> GaussianMixture:
        """Fit a mixture by expectation-maximisation, from the best of a few k-means starts.

        Args:
            samples: Shape (N, D), in any units. Constant columns and repeated rows are fine.
            num_components: J, or "auto" for the J with the best Bayesian information criterion.
            rank: Gives each covariance so many factors plus a diagonal: a mixture of factor
                analysers, for many dimensions and few samples. 1 to D - 1, or None for full ones.
            max_iterations: The most iterations after that search.
            tolerance: Stop once the mean log-likelihood changes by less. Zero never stops early.
            seed: The same seed gives the same mixture.

        Raises:
            InputError: If there are no samples, or one is not finite.
        """
        data = finite_rows("samples", samples)
        whole_number("the samples' dimension", data.shape[1], 1, MAX_DIMENSIONS)
        whole_number("max_iterations", max_iterations, 1, MAX_POINTS)
        if finite_array("tolerance", tolerance, ()) < 0.0:
            raise InputError(f"tolerance must not be negative, not {tolerance}")
        if len(data) == 0 or np.abs(data).max() > 1e100:
            raise InputError("a mixture needs at least one sample, and none beyond 1e100")

        dimension = data.shape[1]
        size = (dimension + 1) * (dimension + 2) // 2  # parameters of one component
        fewest = 2 * size  # samples for each component that `auto` tries
        if rank is not None:
            rank = whole_number("rank", rank, 1, dimension - 1)
            size = min(size, 1 + dimension * (rank + 2) - rank * (rank - 1) // 2)
            fewest = 3 * (rank + 2)

        def fitted(count: int) -> GaussianMixture:
            limits = max_iterations, tolerance, generator(seed)
            if rank is None:
                return cls(*fit_mixture(data[None], count, *limits))
            return cls(*fit_factor_mixture(data, count, rank, *limits))

        if num_components != "auto":
            return fitted(whole_number("num_components", num_components, 1, MAX_COMPONENTS))
        tried: list[GaussianMixture] = []
        scores: list[float] = []
        count = 1
        while count <= max(min(len(data) // fewest, MAX_COMPONENTS), 1):
            tried.append(fitted(count))
            scores.append(count * size * np.log(len(data)) - 2 * tried[-1].log_density(data).sum())
            if len(scores) - np.argmin(scores) > _PATIENCE:
                break
            count += 1 + count // 12
        return tried[int(np.argmin(scores))]

    @property
    def weights(self) -> Array:
        """The π_k, shape (J,)."""
        return self._weights

    @property
    def means(self) -> Array:
        """The μ_k, shape (J, D)."""
        return self._means

    @property
    def covariances(self) -> Array:
        """The Σ_k, shape (J, D, D)."""
        return self._covariances

    @property
    def dimension(self) -> int:
        """D."""
        return int(self._means.shape[1])

    def __repr__(self) -> str:
        return f"<GaussianMixture of {len(self._weights)} in {self.dimension} dimensions>"

    def log_density(self, points: ArrayLike) -> Array:
        """Return the log-density at points of shape (N, D): shape (N,). It never underflows."""
        regression = self._regression(range(self.dimension), [0])
        return regression.log_evidence(finite_rows("points", points, self.dimension))

    def density(self, points: ArrayLike) -> Array:
        """Return the density at points of shape (N, D): shape (N,)."""
        density: Array = np.exp(self.log_density(points))
        return density

    def responsibilities(self, points: ArrayLike) -> Array:
        """Return each component's probability at points of shape (N, D): shape (N, J)."""
        regression = self._regression(range(self.dimension), [0])
        return regression.components(finite_rows("points", points, self.dimension))[0].T

    def sample(self, count: int, seed: Seed = None) -> Array:
        """Draw points, shape (count, D)."""
        random, count = generator(seed), whole_number("count", count, 0, MAX_POINTS)
        labels = random.choice(len(self._weights), count, p=self._weights)
        points = random.standard_normal((count, self.dimension))
        for index, root in enumerate(square_root(self._covariances)):
            points[labels == index] = self._means[index] + points[labels == index] @ root.T
        return points

    def moments(self) -> tuple[Array, Array]:
        """Return the mean, (D,), and covariance, (D, D): the Gaussian that matches best."""
        mean = self._weights @ self._means
        offsets = self._means - mean
        within = np.tensordot(self._weights, self._covariances, 1)
        return mean, within + (self._weights * offsets.T) @ offsets

    def marginal(self, dimensions: Sequence[int]) -> GaussianMixture:
        """Return the mixture of some dimensions, in the order given."""
        kept = self._indices("dimensions", dimensions)
        covariances = self._covariances[:, kept[:, None], kept]
        return GaussianMixture(self._weights, self._means[:, kept], covariances)

    def transform(self, matrix: ArrayLike, offset: ArrayLike | None = None) -> GaussianMixture:
        """Return the mixture of Ax + b, for A of shape (E, D) and rank E, and b of shape (E,)."""
        matrix = finite_array("matrix", matrix, (None, self.dimension))
        shift = 0.0 if offset is None else finite_array("offset", offset, (len(matrix),))
        covariances = matrix @ self._covariances @ matrix.T
        return GaussianMixture(self._weights, self._means @ matrix.T + shift, covariances)

    def product(self, other: GaussianMixture) -> GaussianMixture:
        """Return the normalised product of two densities: one component for each pair."""
        if other.dimension != self.dimension:
            raise InputError(f"cannot multiply {self.dimension}-D by {other.dimension}-D mixtures")
        mine, theirs = np.indices((len(self._weights), len(other.weights))).reshape(2, -1)
        means = np.stack([self._means[mine], other.means[theirs]])
        covariances = np.stack([self._covariances[mine], other.covariances[theirs]])
        joint = covariances.sum(axis=0)
        gaps = whitener(joint) @ (means[0] - means[1])[..., None]
        with np.errstate(divide="ignore"):
            logs = np.log(self._weights[mine]) + np.log(other.weights[theirs])
        logs -= 0.5 * ((gaps**2).sum(axis=(1, 2)) + np.linalg.slogdet(joint)[1])
        moments = multiply(means, covariances, np.ones(means.shape[:2]))
        return GaussianMixture(np.exp(logs - logs.max()), *moments)

    def condition(
        self, query: ArrayLike, inputs: Sequence[int], outputs: Sequence[int] | None = None
    ) -> GaussianMixture:
        """Return the multimodal P(outputs | inputs = query), for one query of shape (I,).

        `inputs` and `outputs` number dimensions from 0. By default, all others are outputs.
        """
        regression = self._regression(inputs, outputs)
        query = finite_array("query", np.ravel(query), (len(inputs),))
        shares, means = regression.components(query[None])
        return GaussianMixture(shares[:, 0], means[:, :, 0], regression.covariances)

    def regress(
        self, queries: ArrayLike, inputs: Sequence[int], outputs: Sequence[int] | None = None
    ) -> tuple[Array, Array]:
        """Return the Gaussians that match P(outputs | inputs) best: Gaussian mixture regression.

        Args:
            queries: The inputs' values, shape (N, I).
            inputs: The input dimensions, numbered from 0.
            outputs: The output dimensions. By default all others, in rising order.

        Returns:
            Means, shape (N, O), and covariances, shape (N, O, O).
        """
        regression = self._regression(inputs, outputs)
        return regression.moments(finite_rows("queries", queries, len(inputs)))

    def _regression(self, inputs: Sequence[int], outputs: Sequence[int] | None) -> Regression:
        try:
            key = (tuple(inputs), None if outputs is None else tuple(outputs))
            regression = self._regressions.get(key)
        except TypeError:
            raise InputError("inputs and outputs must be lists of dimensions, like [0]") from None
        if regression is None:
            given = self._indices("inputs", inputs)
            others = [index for index in range(self.dimension) if index not in given]
            wanted = self._indices("outputs", others if outputs is None else outputs)
            regression = Regression(self._weights, self._means, self._covariances, given, wanted)
            if len(self._regressions) >= _KEPT_REGRESSIONS:
                self._regressions.clear()
            self._regressions[key] = regression
        return regression

    def _indices(self, name: str, indices: Sequence[int]) -> Array:
        checked = [whole_number(f"each of {name}", at, 0, self.dimension - 1) for at in indices]
        if not checked or len(set(checked)) < len(checked):
            raise InputError(f"{name} must hold at least one dimension and none twice: {checked}")
        return np.array(checked)


def generator(seed: Seed) -> np.random.Generator:
    """Return the random generator of a seed: a whole number from 0, a generator, or None."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"a seed must be a whole number from 0, not {seed!r}") from None


def _check_positive_definite(covariances: Array) -> None:
    variances = np.diagonal(covariances, axis1=1, axis2=2)
    scale = np.sqrt(np.where(variances > 0.0, variances, 1.0))
    with np.errstate(over="ignore"):
        correlations = np.clip(covariances / scale[:, :, None] / scale[:, None, :], -2.0, 2.0)
    lopsided = np.abs(correlations - transposed(correlations)).max(axis=(1, 2)) > 1e-6
    wrong = lopsided | (np.linalg.eigvalsh(correlations)[:, 0] <= 1e-15)
    if wrong.any():
        raise InputError(f"covariance {np.argmax(wrong)} must be symmetric and positive definite")
