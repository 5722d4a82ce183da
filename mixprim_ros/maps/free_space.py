"""The part of a map that a robot can reach."""

import copy
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import FREE_THRESHOLD, Grid
from mixprim_ros.maps.distance_field import DistanceField, capped_distances
from mixprim_ros.maps.roadmap import Roadmap
from mixprim_ros.util.size_limits import MAX_MAP_CELLS
from mixprim_ros.util.types import Array, ArrayLike

Box = tuple[ArrayLike, ArrayLike]  # the lower and upper (x, y)

TRACKING_ROOM = 0.03  # m that routes keep beyond the clearance, for the errors of following them
_TIGHT_ROOM = 0.008  # m that tight routes keep, which are followed more exactly
_LEAST_MARGIN = 0.01  # m beside the disc, without which no gap is entered
ROOMY = 0.15  # m beyond the clearance at which routes no longer shun the walls
_BORDER = 0.1  # m beyond the clearance, between cell centres, at which the reachable space starts
_COARSEST = 1.0  # m, a map's resolution
_FORBIDDEN = 50  # the least value that a keep-out mask forbids
_CHUNK = 65_536  # cells that are worked on at a time, which bounds the memory


class Terrain:
    """A map as a disc of a given size sees it.

    Attributes:
        free: True where the robot's disc may be.
        clearance: The distance to what is not free.
        roadmap: The moves that the robot can make.
        radius: The robot's radius (m).
        keep: The distance (m) that its centre keeps from what is not free.
        tight: Whether routes come as near to that as a robot can follow them, and pass every gap
            in which it can be kept.
        least: The distance (m) that routes keep, but for those gaps.
    """

    def __init__(
        self,
        free: Grid,
        radius: float,
        margin: float,
        finest: float = np.inf,
        tight: bool = False,
        far: float = 1.0,
    ) -> None:
        """Survey `free`, with nodes about `finest` (m) apart if the robot's size asks for less.

        Distances to the walls are known up to `far` (m) beyond `keep`.
        """
        self.free, self.radius, self.keep = free, radius, radius + margin
        self._narrowest = radius + max(margin, _LEAST_MARGIN)
        self.clearance = DistanceField(free, self.keep + far, fine=tight)
        spacing = max(min(0.8 * self.keep, finest, 0.4), 0.1)
        self.tight, self.least = tight, self.keep + (_TIGHT_ROOM if tight else TRACKING_ROOM)
        self.roadmap = Roadmap(self.clearance, self.least, self.keep + ROOMY, spacing)
        if tight:
            self.roadmap.add_narrow_ways(self._narrowest)

    def passable(self, points: Array) -> Array:
        """Say at which points, of shape (N, 2), a course that was planned earlier is still open."""
        gaps = self.clearance.of(points)
        passable = gaps >= 0.5 * (self.keep + self.least)
        doubtful = ~passable & (gaps >= self.keep - 0.5 * self.clearance.lattice.resolution)
        passable[doubtful] = self.roadmap.on_a_narrow_way(points[doubtful])
        return passable

    def updated(self, values: Array) -> "Terrain":
        """Return this terrain with other free cells. The work is that of the part that differs."""
        changed = values != self.free.values
        if not changed.any():
            return self
        box = np.transpose([np.flatnonzero(changed.any(axis=axis))[[0, -1]] for axis in (1, 0)])
        new = copy.copy(self)
        new.free = replace(self.free, values=values)
        new.clearance, new.roadmap = copy.copy(self.clearance), copy.copy(self.roadmap)
        new.roadmap.update(new.clearance, new.clearance.update(new.free, box))
        if new.tight:
            new.roadmap.add_narrow_ways(new._narrowest)
        return new

    def overlaps(self, x: float, y: float) -> bool:
        """Say whether the robot's disc at (x, y) surely overlaps what is not free."""
        return self.clearance.at(x, y) <= max(
            self.radius - 0.5 * self.clearance.lattice.resolution, 0
        )

    def entries(self, position: Array) -> Array:
        """Return the roadmap's nodes that a robot at (x, y) can drive straight to, nearest first.

        Raises:
            InputError: If the robot's disc is not in free space, or has no way out.
        """
        place = f"the robot at ({position[0]:.2f}, {position[1]:.2f})"
        gap = self.clearance.at(*position)
        if gap <= 0.0:
            raise InputError(
                f"{place} is inside a wall, an unknown or keep-out area, or off the map. "
                "Check its start, the localisation and the map's origin"
            )
        if self.overlaps(*position):
            raise InputError(
                f"{place} overlaps a wall, an unknown or a keep-out area: its centre is "
                f"{gap:.2f} m from it, and robot.radius is {self.radius:g} m. Move it away"
            )
        nodes = self.roadmap.entries(position, self.keep)
        if not len(nodes):
            raise InputError(
                f"{place} has no room to move: it needs {self.least:.2f} m between "
                "its centre and the walls. Move it, or lower robot.clearance"
            )
        return nodes

    def part_at(self, position: Array) -> int:
        """Return the largest part of the roadmap that a robot at (x, y) can enter."""
        parts = np.unique(self.roadmap.parts[self.entries(position)])
        return int(max(parts, key=lambda part: np.count_nonzero(self.roadmap.parts == part)))

    def reachable(self, part: int) -> Grid:
        """Return the cells with room for the robot that a part of the roadmap leads to."""
        nodes = self.roadmap.points[self.roadmap.parts == part]
        rows, columns = np.rint(self.free.to_cells(nodes)).astype(np.intp).T
        least = (self.keep + _BORDER) / self.free.resolution - 1e-4
        distances = capped_distances(np.pad(self.free.values, 1), least + 1.0)[1:-1, 1:-1]
        least = min(least, distances[rows, columns].max())  # all of it may be one narrow aisle
        labels, count = ndimage.label(distances >= least, np.ones((3, 3)))
        reached = np.zeros(count + 1, dtype=bool)
        reached[labels[rows, columns]] = True
        reached[0] = False
        return replace(self.free, values=reached[labels])


def free_space(
    occupancy: Grid, keepout: Grid | None = None, threshold: int = FREE_THRESHOLD
) -> Grid:
    """Return which cells are free and not forbidden, cropped to the map's free cells.

    A cell is free from 0 up to `threshold`. The mask may have any resolution and origin.
    It forbids nothing where it is unknown or absent.

    Raises:
        InputError: If the map has no free cell, or is too large or too coarse.
    """
    if occupancy.values.size > MAX_MAP_CELLS or not 0.0 < occupancy.resolution <= _COARSEST:
        raise InputError(
            f"a map may have {MAX_MAP_CELLS:,} cells of {_COARSEST:g} m at most, not "
            f"{occupancy.values.size:,} of {occupancy.resolution:g} m. Check its resolution"
        )
    free = replace(occupancy, values=(occupancy.values >= 0) & (occupancy.values <= threshold))
    if not free.values.any():
        raise InputError(
            f"the map has no free cell: none from 0 to {threshold}. Check map.free_threshold, and "
            "a map file's `negate` and `free_thresh`"
        )
    free = cropped(free)
    if keepout is None:
        return free
    forbidden = replace(keepout, values=keepout.values >= _FORBIDDEN)
    return replace(free, values=free.values & ~_touched(free, forbidden))


def within(free: Grid, box: Box, radius: float) -> Grid:
    """Return the true cells that a disc of `radius` (m) may use while its centre is in a box."""
    lower, upper = np.asarray(box[0]) - radius, np.asarray(box[1]) + radius
    values = np.zeros_like(free.values)
    half = 0.499 * free.resolution * (abs(np.cos(free.origin[2])) + abs(np.sin(free.origin[2])))
    for cells in true_cells(free):
        points = free.to_world(cells)
        values[tuple(cells.T)] = ((points >= lower + half) & (points <= upper - half)).all(axis=1)
    return replace(free, values=values)


def reachable_space(
    occupancy: Grid,
    start: ArrayLike,
    radius: float,
    clearance: float,
    *,
    keepout: Grid | None = None,
    box: Box | None = None,
    threshold: int = FREE_THRESHOLD,
) -> Grid:
    """Return which cells a robot that starts at (x, y) covers, cropped to their bounding box.

    They are the free cells whose centres lie `radius` + `clearance` + 0.1 m or more from that of
    any cell that is not free, and to which the robot has a way. A `keepout` mask takes cells
    away, and a `box` bounds the robot's centre.

    Raises:
        InputError: If the robot's disc does not start in free space.
    """
    free = free_space(occupancy, keepout, threshold)
    free = free if box is None else within(free, box, radius)
    terrain = Terrain(free, radius, clearance, tight=True)
    return cropped(terrain.reachable(terrain.part_at(np.asarray(start, dtype=float)[:2])))


def cropped(mask: Grid) -> Grid:
    """Return the smallest window on a grid that holds all its true cells."""
    rows, columns = np.flatnonzero(mask.values.any(axis=1)), np.flatnonzero(mask.values.any(axis=0))
    x, y = mask.to_world([rows[0] - 0.5, columns[0] - 0.5])
    values = mask.values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    return replace(mask, values=values, origin=(float(x), float(y), mask.origin[2]))


def bounds(mask: Grid) -> tuple[Array, Array]:
    """Return the lower and upper (x, y) of the world-aligned box around a grid's true cells."""
    rows = np.flatnonzero(mask.values.any(axis=1))
    first = mask.values.argmax(axis=1)[rows]
    last = mask.values.shape[1] - 1 - mask.values[:, ::-1].argmax(axis=1)[rows]
    outline = np.column_stack([np.tile(rows, 2), np.concatenate([first, last])])
    corners = mask.to_world(outline[:, None] + [[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]])
    return corners.min(axis=(0, 1)), corners.max(axis=(0, 1))


def true_cells(mask: Grid) -> Iterator[Array]:
    """Yield the (row, column) of a grid's true cells, in chunks of shape (N, 2)."""
    band = max(_CHUNK // mask.values.shape[1], 1)
    for top in range(0, len(mask.values), band):
        if len(cells := np.argwhere(mask.values[top : top + band])):
            yield cells + np.array([top, 0])


def holds(mask: Grid, points: Array) -> Array:
    """Return whether each (x, y) of shape (N, 2) lies in a true cell."""
    inside, cells = _cells_at(mask, points)
    inside[inside] = mask.values[cells]
    return inside


def _cells_at(grid: Grid, points: Array) -> tuple[Array, tuple[Array, Array]]:
    cells = np.rint(grid.to_cells(points))
    inside = np.asarray(((cells >= 0) & (cells < grid.values.shape)).all(axis=1))
    rows, columns = cells[inside].astype(np.intp).T
    return inside, (rows, columns)


def _touched(free: Grid, forbidden: Grid) -> Array:
    """Return the cells of `free` that overlap a true cell of `forbidden`."""
    touched = np.zeros(free.values.shape, dtype=bool)
    corners = 0.499 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    for corner in corners:  # of two overlapping squares, one holds a corner of the other
        for cells in true_cells(forbidden):
            touched[_cells_at(free, forbidden.to_world(cells + corner))[1]] = True
        for cells in true_cells(free):
            touched[cells[:, 0], cells[:, 1]] |= holds(forbidden, free.to_world(cells + corner))
    return touched
