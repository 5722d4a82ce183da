"""Single places from which to cover what laps and lanes leave."""

import heapq

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from mixprim_ros.cover.on_map.sweep.laps import wall_lines
from mixprim_ros.cover.on_map.sweep.strokes import Stroke, Work
from mixprim_ros.maps.narrow_ways import least_gaps, wall_points
from mixprim_ros.maps.visibility import thinned
from mixprim_ros.util.types import Array

_CUT = 0.02  # m
_TIP_ROOM = 0.0005  # m beyond the clearance, at the tip of a wedge
_WEDGE = (0.02, 0.3)  # m: how much deeper than a lap the way into one leads, at least and at most
_NEARLY = 0.9  # of the best gain that is still possible, which is good enough


def take_viewpoints(work: Work, least: float, enough: float = 0.0) -> None:
    """Add the places that see most, while they see `least` (m²) and over `enough` (m²) is left."""
    router, grid, radius = work.router, work.floor.cells, work.sight.radius
    open_places = router.roadmap.points[router.nodes]
    _take_best(work, thinned(open_places, 0.2 * radius), max(least, 0.02 * work.swath), enough)
    lines = wall_lines(router.terrain, work.floor.places.values)
    places = thinned(np.vstack([open_places, *lines]), max(grid.resolution, 0.05 * radius))
    _take_best(work, places, least, enough)


def take_wedges(work: Work, least: float) -> None:
    """Add the ways into wedges between two walls, from whose tips `least` (m²) is seen.

    A lap turns back where its room for errors runs out, which in a slim wedge is far from the tip.
    """
    terrain, places = work.router.terrain, work.floor.places.values
    lattice, level = terrain.clearance.lattice, terrain.keep + _TIP_ROOM
    if not (lines := wall_lines(terrain, places)):
        return
    tips = places & (lattice.values >= level) & (lattice.values < terrain.least)
    tips, laps = lattice.to_world(np.argwhere(tips)), np.vstack(lines)
    depths, nearest = cKDTree(laps).query(tips, distance_upper_bound=_WEDGE[1])
    deep = np.isfinite(depths) & (depths > _WEDGE[0]) & (work.router.spare_room(tips) >= 0.0)
    tips, bases = tips[deep], laps[nearest[deep]]
    clear = least_gaps(bases, tips, wall_points(terrain.clearance), terrain.least) >= terrain.keep
    _take_best(work, tips[clear], least, 0.0, bases[clear])


def _take_best(
    work: Work, places: Array, least: float, enough: float, bases: Array | None = None
) -> None:
    """Add the best of `places`. The robot drives to each from its base and back, if it has one."""
    grid, left, router = work.floor.cells, work.left, work.router
    remaining, fewest = np.count_nonzero(left), max(least / work.cell_area, 1.0)
    if remaining * work.cell_area <= enough:
        return
    width = 2 * min(round(work.sight.radius / grid.resolution), max(left.shape)) + 3
    most = ndimage.uniform_filter(left.astype(float), width, mode="constant") * width**2 + 0.01
    bounds = most[tuple(np.rint(grid.to_cells(places)).astype(np.intp).T)]
    lines = places[:, None] if bases is None else np.stack([bases, places, bases], axis=1)
    lines, bounds = lines[bounds >= fewest], bounds[bounds >= fewest]
    usable = router.in_zone(lines[:, 0]) & (router.nodes_at(lines[:, 0]) >= 0)
    heap = list(zip((-bounds[usable]).tolist(), lines[usable].tolist(), strict=True))
    heapq.heapify(heap)
    while heap and remaining * work.cell_area > enough:
        line = heapq.heappop(heap)[1]
        x, y = line[len(line) // 2]
        (down, across), seen = work.sight.view(x, y, left)
        gain = np.count_nonzero(seen)
        if gain < fewest:
            continue
        if heap and gain < -_NEARLY * heap[0][0]:
            heapq.heappush(heap, (-gain, line))
            continue
        cells = (np.argwhere(seen) + np.array([down.start, across.start])) @ [left.shape[1], 1]
        work.add(Stroke(np.array(line), _CUT, cells))
        remaining -= gain
