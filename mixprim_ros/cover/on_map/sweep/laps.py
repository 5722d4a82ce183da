"""Laps along the walls and round everything that stands on the floor."""

import itertools

import numpy as np
from scipy.spatial import cKDTree

from mixprim_ros.cover.on_map.sweep.strokes import Work
from mixprim_ros.geometry.polyline import divided, lengths, segment_distances
from mixprim_ros.maps.contours import contours
from mixprim_ros.maps.free_space import Terrain
from mixprim_ros.util.types import Array

_OFFSET = 0.8  # of the sensor's radius: a lap this far from two walls still covers their corner
_SPACING = 0.04  # m between the points of a lap, before it is straightened
_PUSH = 0.02  # m that a point moves away from the wall at a time
_SLACK = 0.002  # m beyond the least distance, by which straightening may cut a bend
_ROUNDS = 40  # of straightening
_PRICE = 0.06  # of the area that a lane covers in a second: what a second of a lap must bring
_PIECE = 2.0  # m after which a lap may be left for other work
_CUT = 0.012  # m
_LEAST = 0.02  # of a swath's square, that a piece must cover


def wall_lines(terrain: Terrain, places: Array) -> list[Array]:
    """Return the closed lines that run as near to the walls as a course may.

    `places` is true where the robot can be, on the terrain's lattice.
    """
    lattice, level = terrain.clearance.lattice, terrain.least + _SLACK
    lines = contours(lattice, level, places & (lattice.values >= level))
    stride = max(round(_SPACING / lattice.resolution), 1)
    return [np.vstack([line[::stride], line[0]]) for line in lines if len(line) > 2 * stride]


def take_laps(work: Work) -> None:
    """Add the parts of the laps that cover what is left."""
    terrain, radius, grid = work.router.terrain, work.sight.radius, work.floor.cells
    lines = [*map(_from_a_straight, wall_lines(terrain, work.floor.places.values))]
    places = grid.to_world(np.argwhere(work.left))
    places = places[terrain.clearance.of(places) < max(_OFFSET * radius, terrain.least)]
    tree, reach = cKDTree(places, balanced_tree=False), radius + _SPACING
    lines = [at for at in lines if np.isfinite(tree.query(at, distance_upper_bound=reach)[0]).any()]
    if not lines:
        return
    near, ends = np.vstack(lines), np.cumsum([len(line) for line in lines]) - 1
    points = _pushed(near, terrain, _OFFSET * radius)
    gaps, owners = cKDTree(near).query(places, distance_upper_bound=reach)
    owned = np.isfinite(gaps)
    kept = _straightened(work, points, ends, places[owned], owners[owned])
    for lap in np.split(points[kept], np.searchsorted(kept, ends[:-1]) + 1):
        lap = divided(lap[np.append(True, lengths(lap) > 1e-6)], 2.0 * _PIECE)[0]
        marks = np.append(0.0, np.cumsum(lengths(lap)))
        piece = min(_PIECE, marks[-1] / 3.0 + 1e-9)
        cuts = np.union1d(np.unique(marks // piece, return_index=True)[1], len(lap) - 1)
        for first, last in itertools.pairwise(cuts):
            work.take(lap[first : last + 1], _CUT, _LEAST * work.swath, overrun=radius)


def _from_a_straight(line: Array) -> Array:
    """Return a closed line that begins where it is straightest, since its ends stay in place."""
    ring = line[:-1]
    chords = np.hypot(*(np.roll(ring, 8, axis=0) - np.roll(ring, -8, axis=0)).T)
    ring = np.roll(ring, -int(chords.argmax()), axis=0)
    return np.vstack([ring, ring[0]])


def _pushed(points: Array, terrain: Terrain, offset: float) -> Array:
    """Return points that are moved to `offset` (m) from the walls, or midway between two."""
    field, probe = terrain.clearance, 0.5 * terrain.clearance.lattice.resolution
    slopes = [field.of(points + step) - field.of(points - step) for step in probe * np.eye(2)]
    away = slopes[0] + 1j * slopes[1]
    away = np.column_stack([away.real, away.imag]) / np.maximum(np.abs(away), 1e-9)[:, None]
    points, gaps = points.copy(), field.of(points)
    moving = np.flatnonzero(offset - gaps > 1e-3)
    while len(moving):
        steps = np.minimum(offset - gaps[moving], _PUSH)
        moved = points[moving] + steps[:, None] * away[moving]
        gained = field.of(moved) - gaps[moving]
        better = gained > 0.6 * steps
        moving = moving[better]
        points[moving] = moved[better]
        gaps[moving] += gained[better]
        moving = moving[offset - gaps[moving] > 1e-3]
    return points


def _straightened(work: Work, points: Array, ends: Array, places: Array, owners: Array) -> Array:
    """Return which points of the laps stay, once those have gone that are not worth their time.

    Args:
        work: The sweep.
        points: Those of all laps, one lap after the other.
        ends: The index of each lap's last.
        places: The cells along the walls that are to be covered.
        owners: For each, the point that is there for it.
    """
    terrain, pace, reach = work.router.terrain, work.pace, work.sight.radius - 1e-3
    price = _PRICE * 2.0 * reach * pace.speed / work.cell_area  # cells a second
    fixed, kept = np.zeros(len(points), dtype=bool), np.arange(len(points))
    fixed[ends] = fixed[(ends + 1) % len(points)] = True
    random = np.random.default_rng(0)
    for _ in range(_ROUNDS):
        line, lots = points[kept], np.where(fixed[kept], -1.0, random.random(len(kept)))
        tried = np.flatnonzero((lots[1:-1] > lots[:-2]) & (lots[1:-1] > lots[2:])) + 1
        trial = np.full(len(kept), -1)
        trial[tried - 1] = trial[tried] = np.arange(len(tried))
        trials = trial[np.searchsorted(kept, owners, side="right") - 1]
        cells, trials = places[trials >= 0], trials[trials >= 0]
        before, at, after = (line[tried[trials] + shift] for shift in (-1, 0, 1))
        covered = (
            np.minimum(*(segment_distances(cells, at, end) for end in (before, after))) <= reach
        )
        losses = covered.astype(float) - (segment_distances(cells, before, after) <= reach)
        z = np.pad(line @ [1.0, 1j], 1, mode="edge")
        around = z[tried[:, None] + np.arange(-1, 4)]
        saved = _times(around, work) - _times(np.delete(around, 2, axis=1), work)
        tried = tried[np.bincount(trials, losses, len(tried)) <= price * np.maximum(saved, 0.0)]
        clear = terrain.clearance.keeps(line[tried - 1], line[tried + 1], terrain.least + 1e-4)
        kept = np.delete(kept, tried[clear])
    return kept


def _times(lines: Array, work: Work) -> Array:
    """Return the time (s) of each row of complex points."""
    steps = np.diff(lines, axis=1)
    turning = np.abs(np.angle(steps[:, 1:] * steps[:, :-1].conj())).sum(axis=1)
    return np.abs(steps).sum(axis=1) / work.pace.speed + turning * work.pace.turn
