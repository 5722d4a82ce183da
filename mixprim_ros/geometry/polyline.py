"""Lines through points in the plane, of shape (N, 2), and the polygons that they enclose."""

from collections.abc import Callable

import numpy as np

from mixprim_ros.util.types import Array


def lengths(line: Array) -> Array:
    """Return the length of each of a line's segments."""
    return np.hypot(*np.diff(line, axis=0).T)


def divided(line: Array, step: float) -> tuple[Array, Array]:
    """Return points at most `step` apart along a line, and which of them are its own."""
    own = np.append(0, np.cumsum(np.ceil(lengths(line) / step).clip(min=1))).astype(int)
    return np.column_stack([np.interp(np.arange(own[-1] + 1), own, axis) for axis in line.T]), own


def segment_distances(points: Array, starts: Array, ends: Array) -> Array:
    """Return the distance from each point to the segment in the same row."""
    spans, offsets = ends - starts, points - starts
    shares = (offsets * spans).sum(axis=1) / np.maximum((spans * spans).sum(axis=1), 1e-18)
    return np.hypot(*(offsets - shares.clip(0.0, 1.0)[:, None] * spans).T)


def simplified(line: Array, tolerance: float, clear: Callable[[Array, Array], Array]) -> Array:
    """Return a line with the few points that Douglas and Peucker's method leaves.

    `clear` says which segments, from starts to ends of shape (N, 2), may replace a part of it.
    """
    kept = np.zeros(len(line), dtype=bool)
    kept[[0, -1]] = True
    while True:
        corners, segment = np.flatnonzero(kept), np.cumsum(kept[:-1]) - 1
        starts, ends = line[corners[:-1]], line[corners[1:]]
        gaps = segment_distances(line[:-1], starts[segment], ends[segment])
        gaps[corners[:-1]] = -1.0
        worst = np.lexsort((-gaps, segment))[corners[:-1]]
        split = (gaps[worst] > tolerance) | ((gaps[worst] >= 0.0) & ~clear(starts, ends))
        if not split.any():
            return line[kept]
        kept[worst[split]] = True


def encloses(polygon: Array, points: Array) -> Array:
    """Say which points, of shape (..., 2), lie in a polygon, by the even-odd rule."""
    x, y = points[..., 0], points[..., 1]
    inside = np.zeros(x.shape, dtype=bool)
    for (a, b), (c, d) in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        if b != d:
            inside ^= ((b > y) != (d > y)) & (x < a + (y - b) * (c - a) / (d - b))
    return inside
