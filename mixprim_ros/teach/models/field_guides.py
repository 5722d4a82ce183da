"""The ways to a velocity field's goal, and a function of the place that falls along them."""

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.util.types import Array

STRETCH_POINTS = 400  # of a guide. An intricate one is several stretches long
LOOKAHEAD = 0.01  # as a share of a stretch's length, like the next three
_SPACING = 0.002
_NARROWEST, _WIDEST = 0.01, 0.3  # a corridor's radius
_BEHIND = np.arange(round(2.0 * LOOKAHEAD / _SPACING))
_BEND_POINTS = 100  # over which the curvature is averaged
_SHORT_CUT = 1.2  # a point is a rival if its way on is longer by this many times its distance
_APART = 0.18  # of their size: demonstrations that are further apart take different ways
_MOST_WAYS = 8


def guides_of(paths: Array) -> tuple[Array, Array]:
    """Sort paths, (M, G, L), into ways, the commonest first.

    Returns:
        Each way's mean, bent to end at the common goal, (W, G, L), and each path's way, (M,).
    """
    goal, labels = paths[:, -1].mean(axis=0), np.zeros(len(paths), dtype=int)
    if len(paths) > 1:
        from scipy.cluster.hierarchy import fcluster, linkage

        shapes = np.array([_evenly(path, 32)[0] - path[-1] for path in paths])
        size = np.linalg.norm(np.ptp(shapes, axis=1), axis=1).mean()
        tree = linkage(shapes.reshape(len(paths), -1) / np.sqrt(32), "average")
        apart = max(_APART * size, tree[-_MOST_WAYS, 2] if len(tree) >= _MOST_WAYS else 0.0)
        labels = fcluster(tree, apart, "distance") - 1
    order = np.argsort(-np.bincount(labels), kind="stable")
    means = np.array([paths[labels == label].mean(axis=0) for label in order])
    bend = np.linspace(0.0, 1.0, paths.shape[1])[:, None] ** 3
    return means + bend * (goal - means[:, -1:]), np.argsort(order)[labels]


class Corridors:
    """The Lyapunov function V(x) = min_i [d² / 2w - s_i exp(-(d / r_i)⁶)], with d = |x - p_i|.

    The p_i lie along the guides, s_i is their progress to the goal, and w a short lookahead. Each
    term grows with d, and from a p_i the next one is better still. So V has no minimum but the
    goal, and -∇V points at the best p_i.

    A point's progress counts only within its corridor. The radius r_i reaches halfway to any part
    of a guide with much further to go, so that a path which bends back is not cut short.

    Args:
        guides: Paths that end at one goal, shape (W, G, L).

    Attributes:
        points: The p_i, measured from the goal, guide after guide: shape (P, L).
        headings: The guide's direction at each, shape (P, L).
        bends: The guide's curvature around each, shape (P,).
        speeds: The guide's speed at each, per phase: shape (P,).
        remaining: The length from each to the goal, shape (P,).
        stretches: How many times finer than usual the guides are.
        stretch: The longest guide's length over that.
    """

    def __init__(self, guides: Array) -> None:
        from scipy.ndimage import uniform_filter1d

        lengths = np.linalg.norm(np.diff(guides, axis=1), axis=2).sum(axis=1)
        if not lengths.max() > 0.0:
            raise InputError("a velocity field needs a path that moves")
        self.stretches = max(guides.shape[1] // STRETCH_POINTS, 1)
        self.stretch = float(lengths.max()) / self.stretches
        parts = []
        for guide, length in zip(guides - guides[0, -1], lengths, strict=True):
            points, phases = _evenly(guide, max(round(length / self.stretch / _SPACING), 1) + 1)
            along = np.linspace(0.0, length, len(points))
            speeds = np.gradient(along) / np.maximum(np.gradient(phases), 1e-9)
            headings = unit(np.gradient(points, axis=0))
            turns = lengths_of(np.gradient(headings, axis=0))[:, 0] / (_SPACING * self.stretch)
            bends = uniform_filter1d(turns, _BEND_POINTS)
            parts.append((points, headings, bends, speeds, length - along))
        self.points, self.headings, self.bends, self.speeds, self.remaining = map(
            np.concatenate, zip(*parts, strict=True)
        )
        counts = [len(part[0]) for part in parts]
        self._firsts = np.repeat(np.cumsum(counts) - counts, counts)
        self._squares = (self.points**2).sum(axis=1)
        self._progress = 2.0 * LOOKAHEAD * self.stretch * (lengths.max() - self.remaining)
        self._radii = np.concatenate(
            [self._radii_of(slice(at, at + 256)) for at in range(0, len(self.points), 256)]
        )

    def squared_distances(self, offsets: Array) -> Array:
        """Return those from points, (N, L), measured from the goal, to each p_i: shape (N, P)."""
        squares = self._squares - 2.0 * offsets @ self.points.T
        return np.asarray(np.maximum(squares + (offsets**2).sum(axis=1)[:, None], 0.0))

    def values(self, squares: Array) -> Array:
        """Return the terms of V, up to a factor, from the `squared_distances`."""
        outside = np.minimum(squares / self._radii**2, 4.0)
        return np.asarray(squares - self._progress * np.exp(-outside * outside * outside))

    def feet(self, targets: Array, squares: Array) -> Array:
        """Return the nearest of the points that lead up to each of `targets`, shape (N,)."""
        before = np.maximum(targets[:, None] - _BEHIND, self._firsts[targets, None])
        rows = np.arange(len(targets))
        return np.asarray(before[rows, squares[rows[:, None], before].argmin(axis=1)])

    def _radii_of(self, some: slice) -> Array:
        distances = np.sqrt(self.squared_distances(self.points[some]))
        longer = self.remaining - self.remaining[some, None] - 2.0 * LOOKAHEAD * self.stretch
        nearest = np.where(longer > _SHORT_CUT * distances, distances, np.inf).min(axis=1)
        return np.asarray(np.clip(0.5 * nearest, _NARROWEST * self.stretch, _WIDEST * self.stretch))


def unit(vectors: Array) -> Array:
    """Return the direction of each row, or zeros."""
    return np.asarray(vectors / np.maximum(lengths_of(vectors), 1e-300))


def lengths_of(vectors: Array) -> Array:
    """Return the length of each row, shape (N, 1)."""
    return np.asarray(np.sqrt((vectors * vectors).sum(axis=1, keepdims=True)))


def _evenly(path: Array, count: int) -> tuple[Array, Array]:
    """Return points at equal distances along a path, (count, L), and their phases."""
    travelled = np.cumsum(lengths_of(np.diff(path, axis=0, prepend=path[:1])))
    even = np.linspace(0.0, travelled[-1], count)
    columns = [np.interp(even, travelled, each) for each in (*path.T, np.linspace(0, 1, len(path)))]
    return np.column_stack(columns[:-1]), columns[-1]
