"""Straight lanes over the open floor, each patch in the direction that takes the least time."""

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from mixprim_ros.cover.on_map.sweep.strokes import Work
from mixprim_ros.util.types import Array

_SHORTEST = (6.0, 3.0, 0.0)  # swaths: the lanes that each pass takes, if a patch has longer ones
_SIDES = 4  # of a patch, along and across which lanes are tried
_ALIGNED = 0.05  # rad from a patch's grain
_ASKEW = 0.15  # of the time, that lanes at another angle must save
_CUT = 0.4  # of the sensor's radius, by which a turn rounds a lane's end
_OVERRUN = 0.35  # of the sensor's radius
_LEAST = 0.1  # of a swath's square, that a lane must cover
_OVERLAP = 0.5  # of the clearance, which grows with the error of the localisation
_LEAST_OVERLAP = 0.016  # m


def take_lanes(work: Work, where: Array) -> None:
    """Add lanes over what is left of the true cells of `where`.

    Long lanes come first. What they leave, such as a wing of a room, may get another direction.
    """
    grid, terrain, radius = work.floor.cells, work.router.terrain, work.sight.radius
    overlap = max(_OVERLAP * (terrain.keep - terrain.radius), _LEAST_OVERLAP)
    spacing = 2.0 * radius - min(overlap, 0.3 * radius)
    for shortest in _SHORTEST:
        labels, _ = ndimage.label(work.left & where, np.ones((3, 3)))
        for number, window in enumerate(ndimage.find_objects(labels), 1):
            cells = np.argwhere(labels[window] == number) + [part.start for part in window]
            if len(cells) * work.cell_area < _LEAST * work.swath:
                continue
            places = grid.to_world(cells) @ [1.0, 1j]
            grain = _grain(labels[window] == number) * np.exp(1j * grid.origin[2])
            ways = _directions(places, grain, work)
            options = [_lanes(places, way, spacing, work) for way in ways]
            askew = np.abs(np.angle((ways / grain) ** 4)) > 4.0 * _ALIGNED
            times = np.array([_time(each, work) for each in options])
            lanes = options[np.argmin(times * (1.0 + _ASKEW * askew))]
            sizes = np.abs(lanes[:, 1] - lanes[:, 0])
            for lane in lanes[sizes >= min(shortest * spacing, 0.6 * sizes.max())]:
                line = np.column_stack([lane.real, lane.imag])
                work.take(line, _CUT * radius, _LEAST * work.swath)


def _grain(patch: Array) -> complex:
    """Return the direction along or across which most of a mask's outline runs."""
    down, across = np.gradient(ndimage.gaussian_filter(np.pad(patch, 4).astype(np.float32), 1.5))
    slopes = across + 1j * down
    return complex(np.exp(0.25j * np.angle(np.sum(slopes**4))))


def _directions(places: Array, grain: complex, work: Work) -> Array:
    """Return the directions, as complex numbers, of the map, a patch's grain and its sides."""
    ways = np.exp([1j * work.floor.cells.origin[2], 1j * np.angle(grain)])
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
