"""Finding a motion's period, and cutting it into cycles."""

import dataclasses

import numpy as np

from mixprim_ros.teach.data.training_set import TrainingSet, interpolate
from mixprim_ros.util.types import Array

_LONGEST_LAG = 0.75  # of a recording: a third of a cycle must be seen twice
_REPEATS = 0.2  # a period's squared difference, as a share of that at shorter lags
_CLOSED = 0.15  # the gap between a single cycle's ends, as a share of its range
_CLOSED_ON_AVERAGE = 0.08


def cycles_of(data: TrainingSet) -> TrainingSet | None:
    """Return the cycles of all demonstrations, in step with each other, or None if one has none."""
    steps = data.paths.shape[1] - 1
    periods = []
    for path in data.paths / data.scale:
        if (period := _repeat(path) or _single_cycle(path)) is None:
            return None
        periods.append(period)
    gap = (data.paths[:, -1] - data.paths[:, 0]).mean(axis=0) / data.scale
    if all(period == steps for period in periods) and np.abs(gap).max() > _CLOSED_ON_AVERAGE:
        return None
    grid = np.linspace(0.0, 1.0, max(round(float(np.median(periods))), 40) + 1)
    cycles = np.concatenate(
        [_cut(path, period, grid) for path, period in zip(data.paths, periods, strict=True)]
    )
    if max(periods) < steps:  # single cycles start where their demonstrator chose
        cycles = _in_step(cycles, data.scale)
    coordinates = data.coordinates
    if coordinates.duration is not None:
        share = float(np.mean(periods)) / steps
        coordinates = dataclasses.replace(coordinates, duration=coordinates.duration * share)
    return TrainingSet(coordinates, cycles, data.jitter)


def _repeat(path: Array) -> float | None:
    """Return the lag, in samples, after which a path repeats."""
    differences = _squared_differences(path - path.mean(axis=0))
    last = int(_LONGEST_LAG * len(path))
    lags = np.arange(4, last)
    relative = differences[lags] * lags / (np.cumsum(differences)[lags] + 1e-12)
    dips = (differences[lags] < differences[lags - 1]) & (
        differences[lags] <= differences[lags + 1]
    )
    if not dips.any() or relative[dips].min() > _REPEATS:
        return None
    depths = relative[dips] * np.array([_dip(differences, lag)[1] for lag in lags[dips]])
    period = _dip(differences, lags[dips][np.argmax(depths <= 1.5 * depths.min() + 0.01)])[0]
    multiple = 2
    while (multiple + 0.25) * period < last:  # the dips at its multiples fix it more sharply
        low, high = round((multiple - 0.25) * period), round((multiple + 0.25) * period)
        lag = low + int(np.argmin(differences[low : high + 1]))
        if lag in (low, high) or differences[lag] > _REPEATS * differences[:lag].mean():
            break
        period, multiple = _dip(differences, lag)[0] / multiple, 2 * multiple
    return period


def _squared_differences(path: Array) -> Array:
    """Return the mean of |x[i + lag] - x[i]|² for every lag."""
    count = len(path)
    power = (np.abs(np.fft.rfft(path, 2 * count, axis=0)) ** 2).sum(axis=1)
    squares = (path**2).sum(axis=1)
    energies = np.cumsum(squares)[::-1] + np.cumsum(squares[::-1])[::-1]
    differences = (energies - 2.0 * np.fft.irfft(power)[:count]) / np.arange(count, 0, -1)
    return np.asarray(np.maximum(differences, 1e-300))


def _dip(values: Array, index: int) -> tuple[float, float]:
    """Return where the parabola through a minimum is lowest, and that value over the minimum's."""
    before, middle, after = values[index - 1 : index + 2]
    shift = 0.5 * (before - after) / max(before - 2.0 * middle + after, 1e-300)
    return float(index + shift), float(max(1.0 - 0.25 * (before - after) * shift / middle, 0.0))


def _single_cycle(path: Array) -> float | None:
    """Return the length in samples of a path that closes, or would with one more sample."""
    gaps = np.linalg.norm([path[-1] - path[0], 2.0 * path[-1] - path[-2] - path[0]], axis=1)
    if gaps.min() > _CLOSED * np.linalg.norm(np.ptp(path, axis=0)):
        return None
    return len(path) - 1.0 + (gaps[1] < 0.7 * gaps[0])


def _cut(path: Array, period: float, grid: Array) -> Array:
    """Return a path's whole cycles, (C, G, L), each sheared so that it closes."""
    if period >= len(path):
        path = np.vstack([path, path[:1]])
    count = max(int((len(path) - 1) / period + 0.02), 1)
    samples = (np.arange(count)[:, None] + grid) * period
    samples -= period * (samples > len(path) - 1 + 1e-9)  # a last cycle may lack its very end
    cycles = interpolate(np.arange(len(path), dtype=float), path, samples.ravel())
    cycles = cycles.reshape(count, len(grid), -1)
    closed: Array = cycles - (grid[:, None] - 0.5) * (cycles[:, -1:] - cycles[:, :1])
    return closed


def _in_step(cycles: Array, scale: Array) -> Array:
    """Shift each cycle in phase to match the first, by the Fourier series' shift property."""
    points = cycles.shape[1] - 1
    spectra = np.fft.rfft(cycles[:, :-1], axis=1)
    links = (spectra * spectra[0].conj() / scale**2).sum(axis=2)
    links[:, 0] = 0.0
    lags = np.fft.irfft(links, 16 * points).argmax(axis=1) / (16 * points)
    turns = np.exp(2j * np.pi * np.outer(lags, np.arange(spectra.shape[1])))
    shifted = np.fft.irfft(spectra * turns[:, :, None], points, axis=1)
    return np.concatenate([shifted, shifted[:, :1]], axis=1)
