"""Kernelised movement primitives (Huang et al. 2019), for inputs of several dimensions."""

from __future__ import annotations

import dataclasses
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.bayesian import BayesianMixture
from mixprim_ros.gaussian.conditioning import condition, diagonals, transposed, whitener
from mixprim_ros.gaussian.mixture import Seed
from mixprim_ros.teach.distribution.covariance import kernel
from mixprim_ros.util.checks import finite_array, finite_number, finite_rows, whole_number
from mixprim_ros.util.size_limits import MAX_VIA_VALUES
from mixprim_ros.util.types import Array, ArrayLike

_REFERENCES = 200
_TRUST = 0.1  # λ: a reference's variance, over that of the demonstrations there
_SURPRISE = 3.0  # standard deviations, past which a via-point is reached by a detour
_BLOCK = 256  # queries at a time


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class KernelPrimitive:
    """A motion that depends on any inputs, such as a position, in place of the time.

    y(s) = f(s) + σ(s) g(s), where f and g are Gaussian processes over the inputs s.

    f is the mean motion, which a Bayesian GMR's answers at some reference inputs pin down. g is how
    one motion differs from it, as widely as the demonstrations do. Via-points condition the sum.

    Inside, inputs are in lengths and outputs in standard deviations, both from their means. The
    points are the references, and then the via-points. Each output is a process of its own.
    """

    _mixture: BayesianMixture
    _centers: Array  # (I + O,)
    _scales: Array  # (I + O,)
    _references: int
    _points: Array  # (n, I)
    _values: Array  # (O, n)
    _noise: Array  # (O, n)
    _spreads: Array  # (O, n): σ at the via-points, and 0 at the references
    _detours: Array  # (O, 1, 1): the variance of one more process, which only the mean takes

    @classmethod
    def fit(
        cls,
        inputs: ArrayLike,
        outputs: ArrayLike,
        lengths: ArrayLike | None = None,
        *,
        seed: Seed = 0,
    ) -> KernelPrimitive:
        """Learn from the samples of all demonstrations, one below the other.

        Args:
            inputs: Shape (N, I).
            outputs: Shape (N, O).
            lengths: How far along each input a via-point reaches: one number, or shape (I,). By
                default, each input's standard deviation.
            seed: The same seed gives the same model.

        Raises:
            InputError: If the shapes disagree, or a length is not positive.
        """
        points = finite_rows("inputs", inputs)
        targets = finite_array("outputs", finite_rows("outputs", outputs), (len(points), None))
        samples, size = np.hstack([points, targets]), points.shape[1]
        if len(samples) < 2:
            raise InputError("a kernel primitive needs at least two samples")
        centers = samples.mean(axis=0)
        scales = np.where(np.ptp(samples, axis=0) > 0.0, samples.std(axis=0), 1.0)
        if lengths is not None:
            given = finite_array("lengths", lengths).ravel()
            if len(given) not in (1, size) or given.min() <= 0.0:
                raise InputError(f"lengths must be one positive number, or {size} of them")
            scales[:size] = given
        samples = (samples - centers) / scales
        mixture, references = BayesianMixture.fit(samples, seed=seed), _spaced(samples[:, :size])
        means, spreads = _answers(mixture, references)
        parts = references, means, _TRUST * spreads**2, 0.0 * spreads, np.zeros((len(means), 1, 1))
        return cls(mixture, centers, scales, len(references), *parts)

    def predict(self, inputs: ArrayLike) -> tuple[Array, Array]:
        """Return the outputs' means and standard deviations, both (N, O), at inputs, (N, I)."""
        size = self._points.shape[1]
        queries = (finite_rows("inputs", inputs, size) - self._centers[:size]) / self._scales[:size]
        blocks = np.array_split(queries, 1 + len(queries) // _BLOCK)
        means, variances = np.concatenate([self._moments(each) for each in blocks], axis=2)
        scales = self._scales[size:]
        return self._centers[size:] + scales * means.T, scales * np.sqrt(variances.T)

    def condition(self, at: ArrayLike, output: ArrayLike, *, std: float = 0.0) -> KernelPrimitive:
        """Return the model that gives `output`, (O,), at the input `at`, (I,), to within `std`.

        Raises:
            InputError: If a shape is wrong, or an exact via-point contradicts an earlier one.
        """
        size, count = self._points.shape[1], len(self._values)
        parts = [finite_array("at", at).ravel(), finite_array("output", output).ravel()]
        if [len(each) for each in parts] != [size, count] or finite_number("std", std) < 0.0:
            raise InputError(f"a via-point needs {size} inputs, {count} outputs, and std ≥ 0")
        values = (len(self._points) - self._references + 1) * count
        whole_number("the via-points times the outputs", values, 1, MAX_VIA_VALUES)
        point, value = np.split((np.concatenate(parts) - self._centers) / self._scales, [size])
        noise = (min(std, 1e100) / self._scales[size:]) ** 2
        mean, variance = self._moments(point[None])[..., 0]
        # Far outside the band, g alone would magnify the shift wherever σ is larger than here.
        detours = ((value - mean) / _SURPRISE) ** 2 - variance - noise
        bent = dataclasses.replace(
            self,
            _points=np.vstack([self._points, point]),
            _values=np.column_stack([self._values, value]),
            _noise=np.column_stack([self._noise, noise]),
            _spreads=np.hstack([self._spreads, _answers(self._mixture, point[None])[1]]),
            _detours=np.maximum(self._detours, _SURPRISE**2 * detours[:, None, None]),
        )
        if not std and np.abs(bent._moments(point[None])[0, :, 0] - value).max() > 1e-4:
            raise InputError("the via-point cannot be met: it contradicts another one nearby")
        return bent

    @cached_property
    def _solved(self) -> tuple[Array, Array]:
        """The points' whitener, (O, n, n), and the weights of their kernels, (O, n, 1)."""
        covariances, detours = self._covariances(self._points, self._spreads)
        diagonals(covariances)[...] += self._noise
        detours[:, : self._references] = 0.0
        white = whitener(covariances + detours)
        return whitener(covariances), transposed(white) @ (white @ self._values[..., None])

    def _covariances(self, queries: Array, spreads: Array) -> tuple[Array, Array]:
        """Return the covariances with the points, (O, N, n), and what the detours add to them."""
        links = kernel(cdist(queries, self._points), 1.0, 0, False)
        vias = np.arange(len(self._points)) >= self._references
        shared = 1.0 + spreads[:, :, None] * self._spreads[:, None]
        return links * shared, links * vias * self._detours

    def _moments(self, queries: Array) -> Array:
        """Return the means and the variances, (2, O, N)."""
        spreads, (white, weights) = _answers(self._mixture, queries)[1], self._solved
        cross, detours = self._covariances(queries, spreads)
        before = 1.0 + spreads[:, :, None, None] ** 2
        after = condition(before, cross[:, :, None], white[:, None])[1][..., 0, 0]
        return np.array([((cross + detours) @ weights)[..., 0], np.maximum(after, 0.0)])


def _answers(mixture: BayesianMixture, queries: Array) -> tuple[Array, Array]:
    """Return GMR's means and standard deviations, both (O, N)."""
    means, covariances = mixture.regress(queries, range(queries.shape[1]))
    return means.T, np.sqrt(diagonals(covariances)).T


def _spaced(points: Array) -> Array:
    """Pick references among the points, each as far as can be from those before it."""
    chosen, gaps = [0], np.full(len(points), np.inf)
    while len(chosen) < _REFERENCES:
        np.minimum(gaps, cdist(points, points[chosen[-1:]])[:, 0], out=gaps)
        if gaps.max() < 0.02:
            break
        chosen.append(int(gaps.argmax()))
    return points[chosen]
