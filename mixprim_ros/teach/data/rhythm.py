"""A basis for a rhythm on a drift, such as wiping along a table."""

from collections.abc import Callable

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.basis.bernstein import BernsteinBasis
from mixprim_ros.teach.basis.fourier import FourierBasis
from mixprim_ros.teach.basis.least_squares import weighted_least_squares
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.basis.radial import RadialBasis
from mixprim_ros.teach.basis.summed import SumBasis
from mixprim_ros.teach.data.training_set import TrainingSet
from mixprim_ros.util.checks import whole_number
from mixprim_ros.util.size_limits import MAX_BASIS
from mixprim_ros.util.types import Array

_DRIFT = BernsteinBasis(5)  # what is taken away to see the rhythm
_FEWEST_CYCLES, _MOST_CYCLES = 2.5, 500.0
_PADDING = 8  # frequencies tried for each whole number of cycles
_MOST_CONTROL_POINTS = 8  # a drift with more detail takes bells, which stay well apart


def rhythm_on_drift(data: TrainingSet) -> Callable[[int], Basis]:
    """Find the demonstrations' rhythm, and return what makes its basis of a given size.

    Raises:
        InputError: If they share no steady rhythm.
    """
    cycles = _cycles(data)

    def make_basis(size: int) -> Basis:
        size = whole_number("num_basis of a rhythm", size, 4, MAX_BASIS)
        rhythm = _harmonics(data, cycles, size // 4)
        rest = size - rhythm.size
        drift = BernsteinBasis(rest) if rest <= _MOST_CONTROL_POINTS else RadialBasis.even(rest)
        return SumBasis(drift, rhythm)

    return make_basis


def _harmonics(data: TrainingSet, cycles: float, count: int) -> FourierBasis:
    """Return up to `count` harmonics, but none so quick that it could hide between the samples."""
    return FourierBasis(1 + 2 * max(min(count, int(len(data.phases) / cycles / 3)), 1), 1 / cycles)


def _cycles(data: TrainingSet) -> float:
    """Return how many cycles a demonstration holds."""
    from scipy.optimize import minimize_scalar  # slow to load, and no other fit needs it

    mean = (data.paths.mean(axis=0) - data.origin) / data.scale

    def residuals(basis: Basis, columns: Array = mean) -> Array:
        functions = basis(data.phases)
        return columns - functions @ weighted_least_squares(functions, columns)

    def misfit(cycles: float, count: int) -> float:
        return float((residuals(SumBasis(_DRIFT, _harmonics(data, cycles, count))) ** 2).sum())

    swings, steps = residuals(_DRIFT), len(mean) - 1
    power = sum(np.abs(np.fft.rfft(each, _PADDING * steps)) ** 2 for each in swings.T)
    tried = np.arange(_PADDING * steps // 2 + 1) / _PADDING
    possible = (tried >= _FEWEST_CYCLES) & (tried <= min(steps / 3, _MOST_CYCLES))
    peak = tried[np.argmax(power * possible)]
    cycles, least = 0.0, float((swings**2).sum())
    for harmonic in (1, 2, 3):  # the loudest need not be the first, as in a figure of eight
        if peak >= harmonic * _FEWEST_CYCLES:
            bounds = (peak - 0.25) / harmonic, (peak + 0.25) / harmonic
            best = minimize_scalar(misfit, bounds=bounds, args=(3 * harmonic,), method="bounded")
            if best.fun < 0.5 * least and least > 1e-6 * mean.size:
                cycles, least = float(best.x), best.fun
    each = residuals(_DRIFT, data.columns / np.tile(data.scale, len(data.paths)))
    if (swings**2).sum() - least <= 0.5 * (each**2).sum() / len(data.paths):  # as when they cancel
        raise InputError(
            "the demonstrations share no steady rhythm: they need at least three cycles, in step "
            "with each other. Otherwise learn from one of them, or use the radial basis"
        )
    return cycles
