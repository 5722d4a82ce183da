"""The figures that are reported for a path on a map."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.cover.ergodic.targets import GaussianTarget, Target
from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.polyline import encloses
from mixprim_ros.maps.free_space import bounds, cropped, true_cells
from mixprim_ros.util.types import Array

UNREACHABLE = (
    "the target cannot be reached: it lies in walls, off the map, or where the robot has no way "
    "to. Check its frame, the doors on the way, and robot.radius"
)
EMPTY_ZONE = (
    "the zone holds no place that the robot can reach. Check its corners, its frame and the doors "
    "on the way"
)
_LEAST_MASS = 1e-4  # of a mixture, in the reachable space
_NARROWEST = 0.6  # cells: the least standard deviation that sampling at cell centres can see


def sampled_on(target: Target, resolution: float) -> Target:
    """Return the target, with Gaussians widened that would fall between cells of this size (m)."""
    if not isinstance(target, GaussianTarget):
        return target
    mixture = target.mixture.marginal(range(2))
    variances, axes = np.linalg.eigh(mixture.covariances)
    variances = np.maximum(variances, (_NARROWEST * resolution) ** 2)
    covariances = (axes * variances[:, None, :]) @ axes.transpose(0, 2, 1)
    return GaussianTarget(GaussianMixture(mixture.weights, mixture.means, covariances))


def in_zone(space: Grid, zone: Array) -> Grid:
    """Return the true cells inside a polygon of shape (N, 2), if it has corners, and crop them.

    Raises:
        InputError: If there are none.
    """
    values = space.values.copy()
    for cells in true_cells(space) if len(zone) else ():
        values[tuple(cells.T)] = encloses(zone, space.to_world(cells))
    if not values.any():
        raise InputError(EMPTY_ZONE)
    return cropped(replace(space, values=values))


def cut_target(space: Grid, target: Target, num_basis: int) -> tuple[CosineBasis, Array]:
    """Return the cosines on the space's bounding box, and the ŵ_k of the target cut to the space.

    Raises:
        InputError: If none of the target lies in the space.
    """
    basis, target = CosineBasis(*bounds(space), num_basis), sampled_on(target, space.resolution)
    sums = np.zeros(basis.shape)
    for cells in true_cells(space):
        points = space.to_world(cells)
        sums += basis.project(points, target.density(points) * space.resolution**2)
    mass = sums[0, 0] / basis.scale
    if not mass > (_LEAST_MASS if isinstance(target, GaussianTarget) else 0.0):
        raise InputError(UNREACHABLE)
    return basis, sums / mass


def covered_times(space: Grid, times: Array, positions: Array, sensor_radius: float) -> Grid:
    """Return when each cell's centre first lay within `sensor_radius` (m) of a position.

    Args:
        space: True in the reachable cells.
        times: In any order (s), shape (N,).
        positions: Shape (N, 2), in metres.
        sensor_radius: How far the robot covers.

    Returns:
        A time (s) in each cell: infinite if it was missed, and NaN if it is not reachable.
    """
    order = np.argsort(times, kind="stable")
    times, positions = times[order], positions[order, :2]
    points = space.to_world(np.argwhere(space.values))
    first = np.full(len(points), np.inf)

    def settle(cells: Array, start: int, end: int) -> None:
        """Find the first position in a range that covers each cell, by halving the range."""
        tree = cKDTree(positions[start:end], balanced_tree=False, compact_nodes=False)
        gaps = tree.query(points[cells], distance_upper_bound=sensor_radius + 1e-9)[0]
        cells = cells[np.isfinite(gaps)]
        if end - start <= 32:
            near = np.linalg.norm(points[cells, None] - positions[start:end], axis=2)
            first[cells] = times[start + np.argmax(near <= sensor_radius + 1e-9, axis=1)]
        elif len(cells):
            settle(cells, start, (start + end) // 2)
            settle(cells[np.isinf(first[cells])], (start + end) // 2, end)

    if len(times):
        settle(np.arange(len(points)), 0, len(times))
    values = np.full(space.values.shape, np.nan)
    values[space.values] = first
    return replace(space, values=values)
