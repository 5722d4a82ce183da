"""Preparing demonstrations: trimming idle ends, splitting at pauses, and aligning in time."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from mixprim_ros.errors import InputError
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.teach.data.training_set import (
    TrainingSet,
    checked_demonstrations,
    coordinates_of,
    interpolate,
    phases_of,
)
from mixprim_ros.util.types import Array, ArrayLike

_AT_REST = 0.002  # how far a resting coordinate may stray, as a share of its range
_UNTIMED_PAUSE = 0.04  # of the rows
_SMALLEST_PIECE = 0.1  # of the largest piece's range: less is a twitch between two pauses
_WARP_POINTS = 240
_STEEPEST_WARP = 8


def trim(demonstration: Demonstration | ArrayLike) -> Demonstration:
    """Return a demonstration without the rest before and after its motion."""
    (recording,) = checked_demonstrations([demonstration])
    path, noise = _denoised(recording)
    tolerance = _AT_REST + 6.0 * noise
    left, arriving = ((np.abs(path - end) > tolerance).any(axis=1) for end in path[[0, -1]])
    if not (left.any() and arriving.any()):
        return recording
    first, last = np.argmax(left) - 1, len(path) - np.argmax(arriving[::-1])
    return (
        _between(recording, first / (len(path) - 1), last / (len(path) - 1))
        if first < last
        else recording
    )


def split(demonstration: Demonstration | ArrayLike, pause: float = 0.5) -> list[Demonstration]:
    """Return the motions between the pauses of a recording, each trimmed.

    A pause lasts at least `pause` seconds, or 4% of the rows of an untimed recording.
    """
    (recording,) = checked_demonstrations([demonstration])
    if not pause > 0.0:
        raise InputError(f"a pause must last longer than 0 s, not {pause}")
    path, noise = _denoised(recording)
    share = _UNTIMED_PAUSE if recording.times is None else min(pause / recording.times[-1], 1.0)
    window = max(round(share * len(path)), 3)
    travel = ndimage.maximum_filter1d(path, window, 0) - ndimage.minimum_filter1d(path, window, 0)
    tolerance = min(2.0 * _AT_REST, 0.05 * np.percentile(travel.max(axis=1), 90)) + 7.0 * noise
    resting = np.concatenate([[False], (travel <= tolerance).all(axis=1), [False]])
    middles = np.flatnonzero(np.diff(resting)).reshape(-1, 2).mean(axis=1).astype(int)
    cuts = np.unique([0, *middles, len(path) - 1])
    spans = list(itertools.pairwise(cuts))
    sizes = [np.ptp(path[first : last + 1], axis=0).max() for first, last in spans]
    if max(sizes) == 0.0:
        return [recording]
    return [
        trim(_between(recording, first / (len(path) - 1), last / (len(path) - 1)))
        for (first, last), size in zip(spans, sizes, strict=True)
        if size >= _SMALLEST_PIECE * max(sizes)
    ]


def align(demonstrations: Sequence[Demonstration | ArrayLike]) -> list[Demonstration]:
    """Retime demonstrations by dynamic time warping, so that like parts fall on the same phase.

    Each keeps its path and its duration. Together they keep their average timing.
    """
    recordings = checked_demonstrations(demonstrations)
    data = TrainingSet.of(recordings, steps=True)
    paths = (data.resampled(_WARP_POINTS).paths - data.origin) / data.scale
    grid = np.linspace(0.0, 1.0, _WARP_POINTS)
    reference = paths[np.argmin(((paths - paths.mean(axis=0)) ** 2).sum(axis=(1, 2)))]
    for _ in range(3):
        warps = np.array([_warp(reference, path) for path in paths])
        warps = np.array([np.interp(grid, warps.mean(axis=0), warp) for warp in warps])
        reference = np.mean(
            [interpolate(grid, *pair) for pair in zip(paths, warps, strict=True)], 0
        )
    aligned, switching = [], [e.column for e in coordinates_of(recordings).grippers if e.ramp]
    for each, warp in zip(recordings, warps, strict=True):
        wanted = interpolate(grid, warp, data.phases)
        path = interpolate(phases_of(each), data.coordinates.encode(each.values), wanted)
        times = None if each.times is None else data.phases * each.times[-1]
        values = data.coordinates.decode(path)
        rows = np.interp(wanted, phases_of(each), np.arange(len(each.values))).round().astype(int)
        values[:, switching] = each.values[rows][:, switching]  # a switch gains no level between
        aligned.append(dataclasses.replace(each, values=values, times=times))
    return aligned


def _denoised(recording: Demonstration) -> tuple[Array, Array]:
    """Return an evenly timed, lightly averaged path in comparable units, and its noise."""
    data = TrainingSet.of([recording], steps=True)
    path, noise = (data.paths[0] - data.origin) / data.scale, np.sqrt(data.jitter) / data.scale
    window = int(np.clip((6.0 * noise.max() / _AT_REST) ** 2, 1, 1 + len(path) // 100)) | 1
    return ndimage.uniform_filter1d(path, window, axis=0), noise / np.sqrt(window)


def _between(recording: Demonstration, first: float, last: float) -> Demonstration:
    """Return the samples that span two phases."""
    phases = phases_of(recording)
    rows = slice(
        np.searchsorted(phases, first + 1e-12) - 1, np.searchsorted(phases, last - 1e-12) + 1
    )
    times = None if recording.times is None else recording.times[rows] - recording.times[rows][0]
    return dataclasses.replace(recording, values=recording.values[rows].copy(), times=times)


def _warp(reference: Array, path: Array) -> Array:
    """Return the path's phase that matches each point of the reference: smooth and rising."""
    count = len(path)
    costs = (reference**2).sum(axis=1)[:, None] - 2.0 * reference @ path.T + (path**2).sum(axis=1)
    advances = np.arange(_STEEPEST_WARP + 1)[:, None]
    sources = np.arange(count) - advances
    # A small toll on changes of pace settles the match where the motion rests.
    tolls = np.where(sources < 0, np.inf, (_AT_REST * (advances - 1.0)) ** 2)
    totals = np.where(np.arange(count) == 0, 0.0, np.inf)
    steps = np.zeros((count, count), dtype=int)
    for row in range(1, count):
        options = totals[sources] + tolls
        steps[row], totals = options.argmin(axis=0), options.min(axis=0) + costs[row]
    matches = np.full(count, count - 1)
    for row in range(count - 1, 0, -1):
        matches[row - 1] = matches[row] - steps[row, matches[row]]
    paces = ndimage.gaussian_filter1d(np.diff(matches) + 0.01, count / 60.0)
    return np.concatenate([[0.0], np.cumsum(paces) / paces.sum()])
