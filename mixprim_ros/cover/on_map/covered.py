"""Which cells have been covered: within the sensor's radius, and in line of sight."""

import itertools
import math
from dataclasses import replace

import numpy as np

from mixprim_ros.cover.on_map import covered_tiles as tiles
from mixprim_ros.cover.on_map.floor import Floor
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.raster import resampled
from mixprim_ros.util.types import Array

_REPEATS = 4  # times that a tile is told first, after the robot has added to it
_DOUBT, _MOST_DOUBT = 0.1, 0.02  # of the margin, and at most of the sensor's radius
_MOST_KNOWN = 50_000  # tiles that are remembered as merged
_CORNERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * tiles.SIDE - 0.5


class Covered:
    """The record of a team. It outlives the map, and any two records can be merged.

    Attributes:
        number: Counts the passes over the floor. A later pass replaces an earlier one.
        area: That of the floor (m²) which is covered.
        own_area: The area (m²) that this robot has ever added itself.
    """

    def __init__(self) -> None:
        self.number, self.area, self.own_area = 0, 0.0, 0.0
        self._floor: Floor | None = None
        self._unseen = Grid(np.ones((1, 1), dtype=bool), 1.0)
        self._last = (math.inf, math.inf)
        self._early = b""  # the longest record that came before the first floor
        self._packed: dict[tiles.Key, bytes] = {}  # next to be told first; empty if it has changed
        self._fresh: dict[tiles.Key, int] = {}  # how often each is still to be told out of turn
        self._known: set[int] = set()

    @property
    def share(self) -> float:
        """The share of the floor that is covered."""
        return min(self.area / self._floor.area, 1.0) if self._floor else 0.0

    def left(self) -> Array:
        """Return a new mask of the floor that is not covered."""
        assert self._floor is not None
        return self._unseen.values & self._floor.cells.values

    def share_of(self, cells: Array) -> float:
        """Return the share of some cells, given as flat indices, that is covered."""
        return 1.0 - float(self._unseen.values.take(cells, mode="clip").mean())

    def place(self, floor: Floor) -> None:
        """Go on with this floor."""
        seen = resampled(replace(self._unseen, values=self._seen(np.s_[:, :])), floor.cells)
        self._floor, early, self._early = floor, self._early, b""
        self._set(seen)
        if early:
            self.merge(early)

    def look(self, x: float, y: float, obstacles: Array | None = None, margin: float = 0.0) -> None:
        """Add what is seen from a place. The points of `obstacles`, shape (N, 2), hide some.

        Noisy places reach further together than the true ones, so some of their `margin` (m) is
        taken off the sensor's radius.
        """
        assert self._floor is not None
        sight, cells = self._floor.sight, self._floor.cells
        if math.dist((x, y), self._last) >= max(0.4 * cells.resolution, 0.025 * sight.radius):
            short = min(_DOUBT * margin, _MOST_DOUBT * sight.radius)
            self._last, before = (x, y), self.area
            for key in self._add(*sight.view(x, y, self._unseen.values, obstacles, short)):
                self._fresh[key] = _REPEATS
            self.own_area += self.area - before

    def clear(self, number: int) -> None:
        """Begin the pass with this number."""
        self.number, self._last, self._early = number, (math.inf, math.inf), b""
        if self._floor is not None:
            self._set(np.zeros_like(self._unseen.values))

    def export(self) -> bytes:
        """Return the whole record."""
        return self._early or tiles.pack(self.number, self._unseen, map(self._tile, self._packed))

    def news(self, size: int) -> bytes:
        """Return `size` bytes of the record at most: what has changed lately, and the rest in turn.

        So teammates learn all of it, however many of these are lost.
        """
        told: dict[tiles.Key, bytes] = {}
        room = size - tiles.HEAD_SIZE
        for key in [*itertools.islice(self._fresh, 4), *itertools.islice(self._packed, 8)]:
            if key not in told and len(tile := self._tile(key)) <= room:
                told[key], room = self._packed.pop(key), room - len(tile)
                self._packed[key] = tile
                if (repeats := self._fresh.pop(key, 0)) > 1:
                    self._fresh[key] = repeats - 1
        return tiles.pack(self.number, self._unseen, told.values())

    def merge(self, data: bytes) -> None:
        """Add what `export` or `news` gave, unless it is of an earlier pass.

        Raises:
            InputError: If `data` is no record.
        """
        record = tiles.unpack(data)
        if record.number > self.number:
            self.clear(record.number)
        if record.number < self.number:
            return
        if len(self._known) > _MOST_KNOWN:
            self._known.clear()
        for tile in record.tiles:
            if (mark := hash((record[1:3], tile))) not in self._known:
                self._add_tile(record, *tiles.unpack_tile(tile))
                self._known.add(mark)
        if self._floor is None:
            self._early = max(self._early, data, key=len)

    def _add_tile(self, record: tiles.Record, key: tiles.Key, cells: Array) -> None:
        if self._floor is None:
            return
        grid, window = self._unseen, tiles.window_of(key)
        if (record.resolution, record.origin) == (grid.resolution, grid.origin):
            unseen = grid.values[window]
            self._add(window, unseen & cells[: unseen.shape[0], : unseen.shape[1]])
            return
        theirs = Grid(cells, record.resolution, record.origin)
        tile = tiles.placed(cells, theirs, window[0].start, window[1].start)
        corners = np.rint(grid.to_cells(tile.to_world(_CORNERS)) + 0.5).clip(0, grid.values.shape)
        (top, left), (bottom, right) = (f(corners, axis=0).astype(int) for f in (np.min, np.max))
        window = np.s_[top:bottom, left:right]
        if (unseen := grid.values[window]).any():
            self._add(window, unseen & resampled(tile, tiles.placed(unseen, grid, top, left)))

    def _add(self, window: tuple[slice, slice], new: Array) -> list[tiles.Key]:
        """Count the `new` cells of a window as covered, and return their tiles."""
        assert self._floor is not None
        if not new.any():
            return []
        cells, keys = self._floor.cells, tiles.keys_in(window, new)
        self._unseen.values[window] ^= new
        self.area += np.count_nonzero(new & cells.values[window]) * cells.resolution**2
        self._packed.update(dict.fromkeys(keys, b""))
        return keys

    def _tile(self, key: tiles.Key) -> bytes:
        if not self._packed[key]:
            self._packed[key] = tiles.pack_tile(key, self._seen(tiles.window_of(key)))
        return self._packed[key]

    def _seen(self, window: tuple[slice, slice]) -> Array:
        seen = ~self._unseen.values[window]
        return seen & self._floor.sight.free.values[window] if self._floor else seen

    def _set(self, seen: Array) -> None:
        assert self._floor is not None
        free = self._floor.sight.free
        self._unseen, self.area = replace(free, values=free.values.copy()), 0.0
        self._packed, self._fresh, self._known = {}, {}, set()
        self._add(np.s_[0:, 0:], seen & free.values)
