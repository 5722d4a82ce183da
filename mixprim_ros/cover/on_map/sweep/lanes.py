"""Straight lanes over the open floor, each patch in the direction that takes the least time."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from mixprim_ros.cover.on_map.sweep.strokes import Work
from mixprim_ros.util.types import Array

_SHORTEST = (6.0, 3.0, 0.0)  # swaths: the lanes that each pass takes, if a patch has longer ones
_SIDES = 4  # of a patch, along and across which lanes are tried
_CUT = 0.4  # of the sensor's radius, by which a turn rounds a lane's end
_OVERRUN = 0.2  # of the sensor's radius
_LEAST = 0.1  # of a swath's square, that a lane must cover
_OVERLAP = 2.0  # of the room that courses keep for errors


def take_lanes(work: Work, where: Array) -> None:
    """Add lanes over what is left of the true cells of `where`.

    Long lanes come first. What they leave, such as a wing of a room, may get another direction.
    """
    grid, terrain, radius = work.floor.cells, work.router.terrain, work.sight.radius
    spacing = max(2.0 * radius - _OVERLAP * (terrain.least - terrain.keep), radius)
    for shortest in _SHORTEST:
        labels, _ = ndimage.label(work.left & where, np.ones((3, 3)))
        for number, window in enumerate(ndimage.find_objects(labels), 1):
            cells = np.argwhere(labels[window] == number) + [part.start for part in window]
            if len(cells) * work.cell_area < _LEAST * work.swath:
                continue
            places = grid.to_world(cells) @ [1.0, 1j]
            options = [_lanes(places, way, spacing, work) for way in _directions(places, work)]
            lanes = min(options, key=lambda each: _time(each, work))
            sizes = np.abs(lanes[:, 1] - lanes[:, 0])
            for lane in lanes[sizes >= min(shortest * spacing, 0.6 * sizes.max())]:
                line = np.column_stack([lane.real, lane.imag])
                work.take(line, _CUT * radius, _LEAST * work.swath)


def _directions(places: Array, work: Work) -> Array:
    """Return the directions, as complex numbers, of the map and of a patch's longest sides."""
    ways = np.exp([1j * work.floor.cells.origin[2]])
    if len(places) > 3:
        hull = places[ConvexHull(np.c_[places.real, places.imag], qhull_options="QJ").vertices]
        sides = hull - np.roll(hull, 1)
        sides = sides[np.argsort(-np.abs(sides))[:_SIDES]]
        ways = np.append(ways, sides / np.abs(sides))
    ways = ways[np.sort(np.unique(np.round(ways**4, 2), return_index=True)[1])]
    return np.append(ways, 1j * ways)


def _lanes(places: Array, way: complex, spacing: float, work: Work) -> Array:
    """Return the two complex ends of evenly spaced lanes that cover `places` in a direction."""
    turned, side = places / way, work.floor.cells.resolution
    low, width = turned.imag.min() - 0.25 * side, np.ptp(turned.imag) + 0.5 * side
    pitch = width / math.ceil(width / spacing)
    rows = ((turned.imag - low) / pitch).astype(int)
    order = np.lexsort((turned.real, rows))
    rows, along = rows[order], turned.real[order]
    breaks = np.flatnonzero((np.diff(rows) > 0) | (np.diff(along) > spacing + 2.0 * side))
    first, last = np.append(0, breaks + 1), np.append(breaks, len(rows) - 1)
    overrun = _OVERRUN * work.sight.radius
    ends = np.column_stack([along[first] - overrun, along[last] + overrun])
    return (ends + 1j * (low + (rows[first, None] + 0.5) * pitch)) * way


def _time(lanes: Array, work: Work) -> float:
    length = np.abs(lanes[:, 1] - lanes[:, 0]).sum() + len(lanes) * 2.0 * work.sight.radius
    return float(length / work.pace.speed + len(lanes) * math.pi * work.pace.turn)
