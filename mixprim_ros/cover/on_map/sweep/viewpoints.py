"""Single places from which to cover what laps and lanes leave."""

import heapq

import numpy as np
from scipy import ndimage

from mixprim_ros.cover.on_map.sweep.laps import wall_lines
from mixprim_ros.cover.on_map.sweep.strokes import Stroke, Work
from mixprim_ros.maps.visibility import thinned
from mixprim_ros.util.types import Array

_CUT = 0.02  # m
_NEARLY = 0.9  # of the best gain that is still possible, which is good enough


def take_viewpoints(work: Work, least: float, enough: float = 0.0) -> None:
    """Add the places that see most, while they see `least` (m²) and over `enough` (m²) is left."""
    router, grid, radius = work.router, work.floor.cells, work.sight.radius
    open_places = router.roadmap.points[router.nodes]
    _take_best(work, thinned(open_places, 0.2 * radius), max(least, 0.02 * work.swath), enough)
    lines = wall_lines(router.terrain, work.floor.places.values)
    places = thinned(np.vstack([open_places, *lines]), max(grid.resolution, 0.05 * radius))
    _take_best(work, places, least, enough)


def _take_best(work: Work, places: Array, least: float, enough: float) -> None:
    grid, left, router = work.floor.cells, work.left, work.router
    remaining, fewest = np.count_nonzero(left), max(least / work.cell_area, 1.0)
    if remaining * work.cell_area <= enough:
        return
    width = 2 * min(round(work.sight.radius / grid.resolution), max(left.shape)) + 3
    most = ndimage.uniform_filter(left.astype(float), width, mode="constant") * width**2 + 0.01
    bounds = most[tuple(np.rint(grid.to_cells(places)).astype(np.intp).T)]
    places, bounds = places[bounds >= fewest], bounds[bounds >= fewest]
    usable = router.in_zone(places) & (router.nodes_at(places) >= 0)
    heap = list(zip((-bounds[usable]).tolist(), places[usable].tolist(), strict=True))
    heapq.heapify(heap)
    while heap and remaining * work.cell_area > enough:
        place = heapq.heappop(heap)[1]
        (down, across), seen = work.sight.view(place[0], place[1], left)
        gain = np.count_nonzero(seen)
        if gain < fewest:
            continue
        if heap and gain < -_NEARLY * heap[0][0]:
            heapq.heappush(heap, (-gain, place))
            continue
        cells = (np.argwhere(seen) + np.array([down.start, across.start])) @ [left.shape[1], 1]
        work.add(Stroke(np.array([place]), _CUT, cells))
        remaining -= gain
