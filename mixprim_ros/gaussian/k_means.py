"""k-means on several sets of points at once, for the starts of EM."""

import numpy as np

from mixprim_ros.gaussian.conditioning import transposed
from mixprim_ros.util.types import Array


def k_means(points: Array, count: int, random: np.random.Generator, iterations: int = 3) -> Array:
    """Cluster sets of points, (S, D, N), from k-means++ seeds. Return members, (S, J, N).

    It ends after `iterations` of Lloyd's method, or once no point changes its cluster.
    """
    sets, size = np.arange(len(points))[:, None], points.shape[-1]
    points = points.astype(np.float32)
    rows, norms = transposed(points).copy(), (points**2).sum(axis=1, keepdims=True)

    def squared_distances(centers: Array) -> Array:
        distances: Array = (centers**2).sum(axis=-1, keepdims=True) - 2.0 * centers @ points + norms
        return distances

    centers = np.empty((len(points), count, points.shape[1]), dtype=np.float32)
    centers[:, :1] = rows[sets, random.integers(size, size=(len(points), 1))]
    nearest = squared_distances(centers[:, :1])
    for index in range(1, count):
        mass = np.cumsum(np.maximum(nearest, 0.0), axis=-1)
        draws = random.random((len(points), 2 + int(np.log(count)), 1)) * mass[..., -1:]
        candidates = rows[sets, (mass < draws).sum(axis=-1)]
        outcomes = np.minimum(nearest, squared_distances(candidates))
        best = outcomes.sum(axis=-1).argmin(axis=-1)[:, None]
        centers[:, index : index + 1], nearest = candidates[sets, best], outcomes[sets, best]
    closest = np.zeros((len(points), count, size), dtype=bool)
    for _ in range(iterations):
        distances, before = squared_distances(centers), closest
        closest = distances == distances.min(axis=1, keepdims=True)
        if np.array_equal(closest, before):
            break
        members = closest.astype(np.float32)
        sizes = members.sum(axis=-1, keepdims=True)
        centers = np.where(sizes > 0.0, members @ rows / np.maximum(sizes, 1.0), centers)
    return np.asarray(members / members.sum(axis=1, keepdims=True), dtype=float)  # ties are shared
