"""How motions vary about their mean: Gaussian processes over the phase, which add up.

Each keeps its factors, so no matrix of all times is ever built.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixprim_ros.gaussian.conditioning import diagonals, outer_square, whitener
from mixprim_ros.teach.basis.cache import Phases
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.basis.radial import RadialBasis
from mixprim_ros.teach.distribution.via_points import Observations
from mixprim_ros.util.types import Array

_MOST_KNOTS = 512
_MOST_WEIGHTS = 512  # whose full covariance is built


class KernelSum(NamedTuple):
    """g(t) = Σ_j weights_j k(t - knots_j) + slopes_j k'(t - knots_j), for each coordinate."""

    knots: Array
    weights: Array
    slopes: Array | None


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

    def scales(self, phases: Phases, order: int = 0) -> Array:
        """Return a derivative of the amplitudes, (T, L)."""
        return phases.curve(self.basis, self.amplitudes, order)

    def add_cross(self, cross: Array, phases: Phases, order: int, seen: Observations) -> None:
        """Add the covariances of a derivative with the observations to `cross`, (T, L, n)."""
        lags = phases.values - seen.knots.values[:, None]
        direct, levels = self._parts(seen)
        total = cross.transpose(1, 2, 0)
        for step in range(order + 1):  # Leibniz's rule, with `step` derivatives on the kernel
            links = direct[:, None] * self._kernel(lags, step)[seen.slots]
            if levels is not None:
                links -= levels[:, None] * self._kernel(lags, step + 1)[seen.slots]
            scales = math.comb(order, step) * self.scales(phases, order - step).T
            if self.shared:
                for row, scale in zip(total, scales, strict=True):  # spares a large temporary
                    row += scale * links
            else:
                total[seen.coordinates, np.arange(len(seen))] += scales[seen.coordinates] * links

    def observed(self, seen: Observations) -> Array:
        """Return the covariance of the observations, (n, n)."""
        direct, levels = self._parts(seen)
        covariance: Array = direct[:, None] * direct
        if len(seen.knots.values) > 1 or levels is not None:  # the kernel is 1 at lag 0
            lags = seen.phases[:, None] - seen.phases
            covariance *= self._kernel(lags, 0)
            if levels is not None:
                mixed = levels[:, None] * direct * self._kernel(lags, 1)
                covariance += mixed + mixed.T - levels[:, None] * levels * self._kernel(lags, 2)
        return covariance if self.shared else covariance * seen.alike

    def pulled(self, seen: Observations, pulls: Array) -> KernelSum:
        """Return the g whose motion is the covariances with the observations times `pulls`."""
        size = 1 if self.shared else self.amplitudes.shape[1]
        cells = seen.slots if self.shared else seen.slots * size + seen.coordinates
        knots, (direct, levels) = seen.knots.values, self._parts(seen)

        def gathered(parts: Array) -> Array:
            return np.bincount(cells, parts * pulls, len(knots) * size).reshape(-1, size)

        return KernelSum(knots, gathered(direct), None if levels is None else gathered(-levels))

    def add_motion(self, totals: list[Array], g: KernelSum, phases: Phases) -> None:
        """Add a(t) g(t) and its first derivatives to `totals`, each of shape (T, L)."""
        lags, count = phases.values - g.knots[:, None], len(totals)
        kernels = [self._kernel(lags, step) for step in range(count + (g.slopes is not None))]
        scales = [self.scales(phases, order) for order in range(count)]
        for step in range(count):  # Leibniz's rule, with `step` derivatives on g
            values = g.weights.T.dot(kernels[step])
            if g.slopes is not None:
                values += g.slopes.T.dot(kernels[step + 1])
            for order in range(step, count):
                term = scales[order - step] * values.T
                totals[order] += math.comb(order, step) * term if 0 < step < order else term

    def add_drawn(self, totals: list[Array], phases: Phases) -> None:
        """Add the motion that a sample has `drawn`, as `add_motion` does."""
        if self.drawn is not None:
            g = KernelSum(self._knots(len(self.drawn)), self.drawn, None)
            self.add_motion(totals, g, phases)

    def sample(self, random: np.random.Generator) -> SmoothVariation:
        """Return the same variation about a motion drawn from it."""
        count = min(math.ceil(4.0 / self.length) + 1, _MOST_KNOTS)
        before = np.zeros((count, self.amplitudes.shape[1])) if self.drawn is None else self.drawn
        knots = self._knots(len(before))
        noise = random.standard_normal((len(knots), 1 if self.shared else before.shape[1]))
        drawn = whitener(self._kernel(knots[:, None] - knots, 0)).T @ noise
        return dataclasses.replace(self, drawn=before + drawn)

    def _parts(self, seen: Observations) -> tuple[Array, Array | None]:
        """Return each observation's factor on g, and on g' if one is a velocity, a'g + ag'."""
        direct = seen.entries(self.basis, self.amplitudes)
        if not seen.has_rates:
            return direct, None
        return direct, seen.orders * self.scales(seen.knots)[seen.slots, seen.coordinates]

    def _knots(self, count: int) -> Array:
        return np.linspace(0.0, 1.0, count, endpoint=not self.periodic)

    def _kernel(self, lags: Array, order: int) -> Array:
        return kernel(lags, self.length, order, self.periodic)


def kernel(lags: Array, length: float, order: int, periodic: bool) -> Array:
    """Return the kernel, which is 1 at lag 0, or one of its first three derivatives."""
    if not periodic:
        return _matern(lags, length, order)
    images = np.arange(-3.0, 4.0)
    total = _matern(((lags + 0.5) % 1.0 - 0.5)[..., None] + images, length, order).sum(axis=-1)
    return np.asarray(total / _matern(images, length, 0).sum())


def _matern(lags: Array, length: float, order: int) -> Array:
    """Return a derivative of k = (1 + r + r²/3) exp(-r), with r = √5 |lag| / length."""
    rate = math.sqrt(5.0) / length
    minus = np.abs(lags)  # -r
    minus *= -rate
    if rate > 100.0:  # keeps subnormal numbers, which are slow, out of later products
        np.maximum(minus, -100.0, out=minus)
    if order == 0:
        polynomial = (minus / 3.0 - 1.0) * minus + 1.0
    elif order == 1:
        polynomial = rate**2 / 3.0 * lags * (minus - 1.0)
    elif order == 2:
        polynomial = rate**2 / 3.0 * (minus * (minus + 1.0) - 1.0)
    else:
        polynomial = rate**4 / 3.0 * lags * (3.0 + minus)
    values: Array = polynomial * np.exp(minus)
    return values


@dataclass(frozen=True, eq=False)
class Variation:
    """The textbook's variation ΨΣʷΨᵀ, with Σʷ = Σ_r f_r f_rᵀ, plus smooth ones.

    Attributes:
        basis: The φ_k.
        factors: The f_r, shape (K, L, R).
        smooth: The parts of the smooth prior.
    """

    basis: Basis
    factors: Array
    smooth: tuple[SmoothVariation, ...]

    def marginal(self, phases: Phases) -> Array:
        """Return the covariances at each phase, (T, L, L)."""
        covariances = self._textbook_marginal(phases)
        for each in self.smooth:
            scales = each.scales(phases)
            if each.shared:
                for row, scale in zip(covariances.swapaxes(0, 1), scales.T, strict=True):
                    row += scale[:, None] * scales
            else:
                diagonals(covariances)[...] += scales**2
        return covariances

    def cross(self, phases: Phases, order: int, seen: Observations) -> Array:
        """Return the covariances of a derivative with the observations, (T, L, n)."""
        observed = seen.entries(self.basis, self.factors)
        cross = phases.curve(self.basis, self.factors @ observed.T, order)
        for each in self.smooth:
            each.add_cross(cross, phases, order, seen)
        return cross

    def observed(self, seen: Observations) -> Array:
        """Return the observations' own covariance, their noise included: (n, n)."""
        factors = seen.entries(self.basis, self.factors)
        covariance: Array = factors.dot(factors.T)
        for each in self.smooth:
            covariance += each.observed(seen)
        covariance.ravel()[:: len(seen) + 1] += seen.variances
        return covariance

    @property
    def terms(self) -> int:
        """How many values the textbook's marginal is summed from, at each phase."""
        count, size, rank = self.factors.shape
        return size * rank if self._blocks is None else 2 * count

    def _textbook_marginal(self, phases: Phases) -> Array:
        if self._blocks is None:
            return outer_square(phases.curve(self.basis, self.factors))
        bells, size = phases.functions(self.basis), self.factors.shape[1]
        products = np.concatenate([bells * bells, bells[:-1] * bells[1:]])
        return np.asarray((self._blocks @ products).reshape(size, size, -1).transpose(2, 0, 1))

    @cached_property
    def _blocks(self) -> Array | None:
        """The marginal's weights for each φ_k² and then each φ_k φ_k+1: shape (L², 2K - 1).

        The product of two evenly spaced bells is a multiple of the one of these that lies halfway.
        That is quicker than the factors, however many demonstrations there are. None where it does
        not hold, or the bells are so wide that their weights cancel.
        """
        basis, (count, size, _) = self.basis, self.factors.shape
        if not isinstance(basis, RadialBasis) or count < 2 or count * size > _MOST_WEIGHTS:
            return None
        steps = np.diff(basis.centers) / basis.widths[0]
        if np.ptp(steps) > 1e-12 or np.ptp(basis.widths) or np.ptp(basis.heights) or steps[0] < 0.9:
            return None
        blocks = np.zeros((2 * count - 1, size, size))
        for at, row in enumerate(np.tensordot(self.factors, self.factors, (2, 2))):
            apart = np.arange(count) - at
            multiples = np.exp(-0.25 * steps[0] ** 2 * (apart**2 - apart % 2))
            blocks[at : at + count] += multiples[:, None, None] * row.swapaxes(0, 1)
        blocks = 0.5 * (blocks + blocks.swapaxes(1, 2))
        return np.concatenate([blocks[::2], blocks[1::2]]).reshape(len(blocks), -1).T
