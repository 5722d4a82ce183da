"""Bayesian Gaussian mixtures, whose predictions are mixtures of Student's t distributions."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.conditioning import square_root
from mixprim_ros.gaussian.mixture import GaussianMixture, Seed, generator
from mixprim_ros.gaussian.regression import Regression
from mixprim_ros.gaussian.variational import fit_predictive
from mixprim_ros.util.checks import finite_array, finite_rows, frozen_copy, whole_number
from mixprim_ros.util.size_limits import MAX_COMPONENTS, MAX_DIMENSIONS, MAX_POINTS
from mixprim_ros.util.types import Array, ArrayLike

_FARTHEST = 1e50  # in standard deviations: the variance grows with the square


class BayesianMixture:
    """What a Gaussian mixture predicts when its own means and covariances are uncertain.

    Each component is then a Student's t distribution, with heavier tails the fewer samples it
    has seen. The last one has seen none. It is the prior, and takes over away from the data.
    A mixture never changes.

    Args:
        weights: Shape (J,). They are scaled to sum to one.
        means: Shape (J, D).
        covariances: Shape (J, D, D), symmetric and positive definite.
        degrees_of_freedom: Shape (J,), each above 2.

    Raises:
        InputError: If a shape or a value is wrong.
    """

    def __init__(
        self,
        weights: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike,
        degrees_of_freedom: ArrayLike,
    ) -> None:
        self._gaussians = GaussianMixture(weights, means, covariances)
        freedoms = finite_array("degrees_of_freedom", degrees_of_freedom, self.weights.shape)
        if not 2.0 < freedoms.min() <= freedoms.max() <= 1e9:
            raise InputError("the degrees of freedom must be above 2, and at most 1e9")
        self._freedoms = frozen_copy(freedoms)
        self._last: tuple[object, StudentRegression] | None = None

    @classmethod
    def fit(
        cls, samples: ArrayLike, max_components: int | None = None, *, seed: Seed = 0
    ) -> BayesianMixture:
        """Fit by variational Bayes, which chooses the number of components.

        Args:
            samples: Shape (N, D), in any units. Keep a recording's rows in their order: a row
                that is close to the one before it counts as less than a whole sample.
            max_components: The most components to use, the prior aside. By default 32.
            seed: The same seed gives the same mixture.

        Raises:
            InputError: If there are no samples, or one is not finite.
        """
        data = finite_rows("samples", samples)
        whole_number("the samples' dimension", data.shape[1], 1, MAX_DIMENSIONS)
        if max_components is not None:
            whole_number("max_components", max_components, 1, MAX_COMPONENTS)
        if len(data) == 0 or np.abs(data).max() > 1e100:
            raise InputError("a mixture needs at least one sample, and none beyond 1e100")
        return cls(*fit_predictive(data[None], max_components, generator(seed)))

    @property
    def weights(self) -> Array:
        """Each component's probability, shape (J,). The last is the prior's."""
        return self._gaussians.weights

    @property
    def means(self) -> Array:
        """Shape (J, D)."""
        return self._gaussians.means

    @property
    def covariances(self) -> Array:
        """Shape (J, D, D)."""
        return self._gaussians.covariances

    @property
    def degrees_of_freedom(self) -> Array:
        """Shape (J,). The fewer, the heavier a component's tails."""
        return self._freedoms

    @property
    def dimension(self) -> int:
        """D."""
        return self._gaussians.dimension

    def __repr__(self) -> str:
        return f"<BayesianMixture of {len(self.weights) - 1} in {self.dimension} dimensions>"

    def log_density(self, points: ArrayLike) -> Array:
        """Return the log-density at points of shape (N, D): shape (N,)."""
        regression = self._regression(range(self.dimension), [0])
        return regression.log_evidence(finite_rows("points", points, self.dimension))

    def sample(self, count: int, seed: Seed = None) -> Array:
        """Draw points, shape (count, D)."""
        random, count = generator(seed), whole_number("count", count, 0, MAX_POINTS)
        labels = random.choice(len(self.weights), count, p=self.weights)
        freedoms = self._freedoms[labels]
        points = random.standard_normal((count, self.dimension))
        points *= np.sqrt((freedoms - 2.0) / random.chisquare(freedoms))[:, None]
        for index, root in enumerate(square_root(self.covariances)):
            points[labels == index] = self.means[index] + points[labels == index] @ root.T
        return points

    def condition(
        self, query: ArrayLike, inputs: Sequence[int], outputs: Sequence[int] | None = None
    ) -> BayesianMixture:
        """Return the multimodal P(outputs | inputs = query), for one query of shape (I,)."""
        regression = self._regression(inputs, outputs)
        queries = finite_array("query", np.ravel(query), (len(inputs),))[None]
        shares, means = regression.components(queries)
        covariances = regression.covariances * regression.widening(queries)[:, :, None]
        freedoms = np.minimum(self._freedoms + len(inputs), 1e9)
        return BayesianMixture(shares[:, 0], means[:, :, 0], covariances, freedoms)

    def regress(
        self, queries: ArrayLike, inputs: Sequence[int], outputs: Sequence[int] | None = None
    ) -> tuple[Array, Array]:
        """Return the means, (N, O), and covariances, (N, O, O), of P(outputs | inputs).

        `GaussianMixture.regress` explains the arguments.
        """
        regression = self._regression(inputs, outputs)
        return regression.moments(finite_rows("queries", queries, len(inputs)))

    def familiarity(self, queries: ArrayLike, inputs: Sequence[int]) -> Array:
        """Return how far the data rather than the prior answer each query, from 0 to 1: (N,)."""
        regression = self._regression(inputs, [0])
        shares = regression.components(finite_rows("queries", queries, len(inputs)))[0]
        return np.asarray(1.0 - shares[-1])

    def _regression(
        self, inputs: Sequence[int], outputs: Sequence[int] | None
    ) -> StudentRegression:
        try:
            key = (tuple(inputs), None if outputs is None else tuple(outputs))
        except TypeError:
            raise InputError("inputs and outputs must be lists of dimensions, like [0]") from None
        last = self._last
        if last is None or last[0] != key:
            given = self._gaussians._indices("inputs", inputs)
            others = [index for index in range(self.dimension) if index not in given]
            wanted = self._gaussians._indices("outputs", others if outputs is None else outputs)
            last = self._last = key, StudentRegression(self, given, wanted)
        return last[1]


class StudentRegression(Regression):
    """Regression in a mixture of Student's t distributions.

    A component's mean follows the same line as a Gaussian's. Its covariance grows with the
    query's distance, and its responsibility falls only as a power of that distance.
    """

    def __init__(self, mixture: BayesianMixture, inputs: Array, outputs: Array) -> None:
        super().__init__(mixture.weights, mixture.means, mixture.covariances, inputs, outputs)
        freedoms, half = mixture.degrees_of_freedom, 0.5 * len(inputs)
        gammas = np.array([math.lgamma(each + half) - math.lgamma(each) for each in freedoms / 2])
        self._log_peaks += (gammas - half * np.log(0.5 * freedoms - 1.0))[:, None]
        self._spare, self._inputs = freedoms[:, None] - 2.0, len(inputs)

    def widening(self, queries: Array) -> Array:
        """Return the factor on each component's conditional covariance, (J, N)."""
        squares = (self._locate(queries)[0] ** 2).sum(axis=1)
        return np.asarray((self._spare + squares) / (self._spare + self._inputs))

    def moments(self, queries: Array) -> tuple[Array, Array]:
        """Return the conditional's total mean, (N, O), and covariance, (N, O, O)."""
        if len(queries) > self._block:
            return super().moments(queries)
        means, covariances = super().moments(queries)
        extra = self.components(queries)[0] * (self.widening(queries) - 1.0)
        return means, covariances + np.tensordot(extra.T, self.covariances, 1)

    def _locate(self, queries: Array) -> tuple[Array, Array]:
        whitened = np.clip(self._white @ (queries.T - self._input_means), -_FARTHEST, _FARTHEST)
        falls = np.log1p((whitened**2).sum(axis=1) / self._spare)
        return whitened, self._log_peaks - 0.5 * (self._spare + 2.0 + self._inputs) * falls
