"""How motions vary about their mean: Gaussian processes over the phase, which add up.

Each keeps its factors, so no matrix of all weights or all times is ever built.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.basis.base import Basis
from mixprim_ros.gaussian.conditioning import outer_square, whitener
from mixprim_ros.primitives.via_points import Observations

_MOST_KNOTS = 512


@dataclass(frozen=True, eq=False)
class WeightVariation:
    """The textbook's variation ΨΣʷΨᵀ, with Σʷ = Σ_r f_r f_rᵀ.

    Attributes:
        basis: The φ_k.
        factors: The f_r, shape (K, L, R).
    """

    basis: Basis
    factors: Array

    def marginal(self, phases: Array) -> Array:
        """Return the covariances at each phase, (T, L, L)."""
        return outer_square(self._curves(phases, 0))

    def cross(self, phases: Array, order: int, seen: Observations) -> Array:
        """Return the covariances of a derivative with the observations, (T, L, n)."""
        return np.tensordot(self.basis(phases, order), self.factors @ seen.pick(self._curves).T, 1)

    def _curves(self, phases: Array, order: int) -> Array:
        return np.tensordot(self.basis(phases, order), self.factors, 1)


@dataclass(frozen=True, eq=False)
class SmoothVariation:
    """The variation a(t) g(t), where g is a Gaussian process with a Matérn 5/2 kernel.

    Attributes:
        basis: The basis of the amplitudes a(t).
        amplitudes: Their weights, shape (K, L).
        length: The kernel's length, in phase.
        shared: Whether one g drives all coordinates. Otherwise each has its own.
        periodic: Whether g repeats with the phase.
        drawn: In a sample, g's mean: the weights of evenly spaced kernels, shape (G, L).
    """

    basis: Basis
    amplitudes: Array
    length: float
    shared: bool = False
    periodic: bool = False
    drawn: Array | None = None

    def marginal(self, phases: Array) -> Array:
        """Return the covariances at each phase, (T, L, L)."""
        scales = self._scales(phases, 0) * np.sqrt(self._kernel(np.zeros(1), 0))
        if self.shared:
            return np.asarray(np.einsum("ti,tj->tij", scales, scales))
        size = scales.shape[1]
        covariances = np.zeros((len(phases), size, size))
        covariances[:, range(size), range(size)] = scales**2
        return covariances

    def cross(self, phases: Array, order: int, seen: Observations) -> Array:
        """Return the covariances of a derivative with the observations, (T, L, n)."""
        knots, columns = np.unique(seen.phases, return_inverse=True)
        lags = phases[:, None] - knots
        direct = seen.pick(self._scales)
        cross = np.zeros((len(phases), self.amplitudes.shape[1], len(columns)))
        for step in range(order + 1):  # Leibniz's rule, with `step` derivatives on the kernel
            links = direct * self._kernel(lags, step)[:, columns]
            if seen.orders.any():  # an observed velocity is a'g + ag'
                levels = seen.orders * self._scales(knots, 0)[columns, seen.coordinates]
                links -= levels * self._kernel(lags, step + 1)[:, columns]
            scales = math.comb(order, step) * self._scales(phases, order - step)
            if self.shared:
                cross += np.einsum("ti,tn->tin", scales, links)
            else:
                own = slice(None), seen.coordinates, range(len(columns))
                cross[own] += scales[:, seen.coordinates] * links
        return cross

    def mean(self, phases: Array, order: int) -> Array | float:
        """Return a derivative of the drawn motion, (T, L), or zero if none was drawn."""
        if self.drawn is None:
            return 0.0
        lags = phases[:, None] - self._knots(len(self.drawn))
        return sum(
            math.comb(order, step)
            * self._scales(phases, order - step)
            * (self._kernel(lags, step) @ self.drawn)
            for step in range(order + 1)
        )

    def sample(self, random: np.random.Generator) -> SmoothVariation:
        """Return the same variation about a motion drawn from it."""
        count = min(math.ceil(4.0 / self.length) + 1, _MOST_KNOTS)
        before = np.zeros((count, self.amplitudes.shape[1])) if self.drawn is None else self.drawn
        knots = self._knots(len(before))
        noise = random.standard_normal((len(knots), 1 if self.shared else before.shape[1]))
        drawn = whitener(self._kernel(knots[:, None] - knots, 0)).T @ noise
        return dataclasses.replace(self, drawn=before + drawn)

    def _scales(self, phases: Array, order: int) -> Array:
        scales: Array = self.basis(phases, order) @ self.amplitudes
        return scales

    def _knots(self, count: int) -> Array:
        return np.linspace(0.0, 1.0, count, endpoint=not self.periodic)

    def _kernel(self, lags: Array, order: int) -> Array:
        if not self.periodic:
            return _matern(lags, self.length, order)
        images = ((lags + 0.5) % 1.0 - 0.5)[..., None] + np.arange(-3, 4)
        total: Array = _matern(images, self.length, order).sum(axis=-1)
        return total


def _matern(lags: Array, length: float, order: int) -> Array:
    """Return k = (1 + r + r²/3) exp(-r), with r = √5 |lag| / length, or derivative 1, 2 or 3."""
    rate = math.sqrt(5.0) / length
    signed = np.clip(rate * lags, -100.0, 100.0)
    r = np.abs(signed)
    if order == 0:
        polynomial = 3.0 + r * (3.0 + r)
    elif order == 1:
        polynomial = -signed * (1.0 + r)
    elif order == 2:
        polynomial = r * (r - 1.0) - 1.0
    else:
        polynomial = signed * (3.0 - r)
    kernel: Array = rate**order / 3.0 * polynomial * np.exp(-r)
    return kernel
