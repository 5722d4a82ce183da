"""How well a path covered its target."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixprim_ros.analysis.expectations import Expectations
from mixprim_ros.analysis.floor_coverage import COVERED, FloorCoverage, measure_floor, patches
from mixprim_ros.analysis.message_timing import dwell_times
from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.cover.ergodic.metric import path_metric
from mixprim_ros.cover.ergodic.targets import Target, UniformTarget
from mixprim_ros.cover.on_map.floor import Floor
from mixprim_ros.cover.on_map.jobs.table import JOBS
from mixprim_ros.cover.on_map.map_processing import make_terrain
from mixprim_ros.cover.on_map.metrics import covered_times, cut_target, in_zone, sampled_on
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.target_loading import load_target
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.free_space import bounds, true_cells
from mixprim_ros.maps.raster import resampled
from mixprim_ros.recordings.bags.track import Robot
from mixprim_ros.util.parameters.parsing import parse
from mixprim_ros.util.types import Array

_CELLS_PER_SIDE = 240  # of a box
_NEGLIGIBLE = 0.02  # the share of the target, in its thinnest cells, that is never marked as missed


class Place(NamedTuple):
    """A region that was missed: a point in it (m), its area (m²) and its part of the target."""

    x: float
    y: float
    area: float
    target_share: float


@dataclass(frozen=True, eq=False)
class Coverage:
    """A run against its target. Grids are seen from above, and are NaN outside the space.

    Attributes:
        times: When each of `metrics` was reached (s).
        metrics: The ergodic metric ε so far.
        corners: The domain's lower and upper (x, y).
        reach: The distance (m) from the path within which a place counts as seen.
        target: The target's density (1/m²).
        spent: The share of time per m², smoothed over `reach`.
        unseen: 1 where the target was missed, else 0.
        share_covered: The share of a map's reachable space that was seen, or None in a box.
        target_reached: The share of the target that was seen.
        time_on_target: The overlap of `spent` with the target, smoothed alike: 1 if they are equal.
        missed: The largest regions of `unseen` first.
        floor: On a map, what was covered in line of sight. The figures above ignore walls.
        target_covered: On a map, the share of the target that was covered in line of sight.
    """

    times: Array
    metrics: Array
    running_time: float
    corners: tuple[Array, Array]
    reach: float
    target: Grid
    spent: Grid
    unseen: Grid
    share_covered: float | None
    target_reached: float
    time_on_target: float
    missed: list[Place]
    floor: FloorCoverage | None
    target_covered: float | None


def measure_coverage(robots: Sequence[Robot], expected: Expectations) -> Coverage:
    """Hold one robot's or a team's poses against the job's target, in its box or on its map.

    Raises:
        InputError: If there are no poses, no time passes, or they are not on the map.
    """
    if not all(robot.motion.is_cartesian for robot in robots):
        raise InputError("coverage needs poses, not joint states")
    parameters = expected.parameters or _defaults()
    target = expected.target or load_target(parameters) or UniformTarget()
    times, points, dwells = pooled(robots)
    on_floor = in_sight = None
    if expected.map is None:
        basis = CosineBasis(parameters.domain.lower, parameters.domain.upper, parameters.num_basis)
        coefficients, (space, reach) = target.coefficients(basis), _box(basis, points)
    else:
        space, floor = _spaces(expected.map, expected.keepout, robots[0].motion.values, parameters)
        on_floor = measure_floor(floor, points[:, :2])
        reach = parameters.robot.sensor_radius
        basis, coefficients = cut_target(space, target, parameters.num_basis)
    rows, metrics = path_metric(basis, coefficients, points[:, : basis.dimension], dwells)
    if not len(rows):
        raise InputError("no time passes while the controller runs, so there is no metric")
    seen = np.zeros(space.values.shape, dtype=bool)
    for motion in (robot.motion for robot in robots):
        seen |= np.isfinite(covered_times(space, motion.times, motion.values[:, :2], reach).values)
    wanted = _target_shares(space, target, basis.dimension)
    spent = _smoothed(space, _time_shares(space, points, dwells), reach)
    unseen = _significant(wanted) & ~seen

    if on_floor is not None:
        covered = replace(on_floor.cells, values=on_floor.cells.values == COVERED)
        in_sight = float(wanted[resampled(covered, space)].sum())

    def picture(values: Array) -> Grid:
        return replace(space, values=np.where(space.values, values, np.nan).astype(np.float32))

    return Coverage(
        times=times[rows],
        metrics=metrics,
        running_time=float(dwells.sum() / len(robots)),
        corners=bounds(space),
        reach=reach,
        target=picture(wanted / space.resolution**2),
        spent=picture(spent / space.resolution**2),
        unseen=picture(unseen),
        share_covered=None if expected.map is None else float(seen.sum() / space.values.sum()),
        target_reached=float(wanted[seen].sum()),
        time_on_target=float(np.minimum(spent, _smoothed(space, wanted, reach)).sum()),
        missed=_places(space, unseen, wanted),
        floor=on_floor,
        target_covered=in_sight,
    )


def floor_of(expected: Expectations, path: Array, parameters: ControllerParameters) -> Floor:
    """Return the floor of the map that a path lies on, or raise `InputError`."""
    assert expected.map is not None
    return _spaces(expected.map, expected.keepout, path, parameters)[1]


def _defaults() -> ControllerParameters:
    """Return the parameters for a map alone: a uniform target, and a robot of the default size."""
    given = {"use_map": True, "robot.model": "holonomic", "robot.max_speed": 1.0}
    return parse(ControllerParameters, given)


def pooled(robots: Sequence[Robot]) -> tuple[Array, Array, Array]:
    """Return all robots' times, positions and dwell times, in order of time."""
    times = np.concatenate([robot.motion.times for robot in robots])
    points = np.vstack([robot.motion.values[:, :3] for robot in robots])
    order = np.argsort(times, kind="stable")
    return times[order], points[order], np.concatenate([*map(dwell_times, robots)])[order]


def _box(basis: CosineBasis, points: Array) -> tuple[Grid, float]:
    """Return a box's cells, and as the reach a quarter of its shortest wavelength."""
    lower, sides = basis.lower[:2], basis.sides[:2]
    reach = float(sides.max() / (2.0 * max(basis.num_basis, 10)))
    if basis.dimension == 1:  # a strip along the path
        lower = np.append(lower, np.median(points[:, 1]) - reach / 4.0)
        sides = np.append(sides, reach / 2.0)
    resolution = float(sides.max() / _CELLS_PER_SIDE)
    columns, rows = np.maximum(np.rint(sides / resolution), 1).astype(int)
    origin = (float(lower[0]), float(lower[1]), 0.0)
    return Grid(np.ones((rows, columns), dtype=bool), resolution, origin), reach


def _spaces(
    grid: Grid, keepout: Grid | None, path: Array, parameters: ControllerParameters
) -> tuple[Grid, Floor]:
    """Return the reachable space and the floor: from the start or, after a dock, from later on."""
    tight, zone = JOBS[parameters.job].tight, np.reshape(parameters.zone, (-1, 2))
    terrain = make_terrain(parameters, grid, keepout, tight)
    errors = []
    for start in path[np.unique(np.linspace(0, len(path) - 1, 6).astype(int)), :2]:
        try:
            part = terrain.part_at(start)
        except InputError as error:
            errors.append(error)
        else:
            floor = Floor(terrain, part, parameters.robot.sensor_radius, zone)
            return in_zone(terrain.reachable(part), zone), floor
    raise InputError(f"the path does not fit the map (--frame chooses its frame): {errors[0]}")


def _target_shares(space: Grid, target: Target, dimension: int) -> Array:
    shares = np.zeros(space.values.shape)
    target = sampled_on(target, space.resolution) if dimension > 1 else target
    for cells in filter(len, true_cells(space)):
        shares[tuple(cells.T)] = target.density(space.to_world(cells)[:, :dimension]) + 1e-300
    return shares / shares.sum()


def _time_shares(space: Grid, points: Array, dwells: Array) -> Array:
    rows, columns = space.values.shape
    down, across = (space.to_cells(points[:, :2]) + 0.5).T
    edges = [np.arange(rows + 1), np.arange(columns + 1)]
    counts = np.histogram2d(down, across, edges, weights=dwells)[0]
    return counts / dwells.sum()


def _smoothed(space: Grid, shares: Array, reach: float) -> Array:
    """Spread shares over about `reach`, keeping their sum, and within the space."""
    width = min(0.6 * reach / space.resolution, 30.0)
    room = ndimage.gaussian_filter(space.values.astype(float), width, mode="constant")
    spread = ndimage.gaussian_filter(shares / np.maximum(room, 1e-3), width, mode="constant")
    return spread * space.values


def _significant(shares: Array) -> Array:
    ordered = np.sort(shares[shares > 0.0])
    return shares >= ordered[np.searchsorted(np.cumsum(ordered), _NEGLIGIBLE)]


def _places(space: Grid, unseen: Array, shares: Array) -> list[Place]:
    found, totals = patches(space, unseen, shares)
    return [Place(*patch, total) for patch, total in zip(found, totals.tolist(), strict=True)]
