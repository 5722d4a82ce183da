"""Which cells have been covered: within the sensor's radius, and in line of sight."""

import math
import zlib
from dataclasses import replace

import numpy as np

from mixprim_ros.cover.on_map.floor import Floor
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.raster import resampled
from mixprim_ros.util.size_limits import MAX_MAP_CELLS
from mixprim_ros.util.types import Array

_HEADER = 7  # numbers: the pass, the rows and columns, the resolution and the origin
_BYTES = 6  # make a whole number that a float holds exactly
_LARGEST = 1e9


class Covered:
    """The record of a team. It outlives the map, and any two records can be merged.

    Attributes:
        number: Counts the passes over the floor. A later pass replaces an earlier one.
        area: That of the floor (m²) which is covered.
    """

    def __init__(self) -> None:
        self.number, self.area = 0, 0.0
        self._floor: Floor | None = None
        self._unseen = Grid(np.ones((1, 1), dtype=bool), 1.0)
        self._last = (math.inf, math.inf)

    @property
    def share(self) -> float:
        """The share of the floor that is covered."""
        return min(self.area / self._floor.area, 1.0) if self._floor else 0.0

    def left(self) -> Array:
        """Return a new mask of the floor that is not covered."""
        assert self._floor is not None
        return self._unseen.values & self._floor.cells.values

    def place(self, floor: Floor) -> None:
        """Go on with this floor."""
        seen = replace(self._unseen, values=~self._unseen.values)
        self._floor = floor
        self._set(floor.cells, resampled(seen, floor.cells))

    def look(self, x: float, y: float, obstacles: Array | None = None) -> None:
        """Add what is seen from a place. The points of `obstacles`, shape (N, 2), hide some."""
        assert self._floor is not None
        sight, cells = self._floor.sight, self._floor.cells
        if math.dist((x, y), self._last) >= max(0.4 * cells.resolution, 0.025 * sight.radius):
            self._last = (x, y)
            window, seen = sight.view(x, y, self._unseen.values, obstacles)
            self._unseen.values[window] ^= seen
            self.area += np.count_nonzero(seen & cells.values[window]) * cells.resolution**2

    def clear(self, number: int) -> None:
        """Begin the pass with this number."""
        self.number, self._last = number, (math.inf, math.inf)
        self._set(self._unseen, np.zeros_like(self._unseen.values))

    def export(self) -> Array:
        """Return the record as a flat array of floats."""
        grid = self._unseen
        data = zlib.compress(np.packbits(self._seen()).tobytes(), 1)
        words = np.zeros((-(-len(data) // _BYTES), 8), np.uint8)
        padded = data.ljust(len(words) * _BYTES, b"\0")
        words[:, :_BYTES] = np.frombuffer(padded, np.uint8).reshape(-1, _BYTES)
        header = [self.number, *grid.values.shape, grid.resolution, *grid.origin]
        return np.concatenate([header, words.view("<u8").ravel().astype(float)])

    def merge(self, values: Array) -> None:
        """Add what `export` gave, unless it is of an earlier pass.

        Raises:
            InputError: If `values`, which is flat and finite, is no record.
        """
        number, other = _parse(values)
        if number > self.number:
            self.clear(number)
        if number == self.number and other.values.any():
            like = self._unseen if self._floor or self._seen().any() else other
            own = resampled(replace(self._unseen, values=self._seen()), like)
            self._set(like, own | resampled(other, like))

    def _seen(self) -> Array:
        unseen = self._unseen.values
        return ~unseen & self._floor.sight.free.values if self._floor else ~unseen

    def _set(self, like: Grid, seen: Array) -> None:
        self._unseen = replace(like, values=~seen)
        if self._floor is not None:
            self._unseen.values[:] &= self._floor.sight.free.values
            self.area = np.count_nonzero(seen & self._floor.cells.values) * like.resolution**2


def _parse(values: Array) -> tuple[int, Grid]:
    malformed = InputError("a record of the covered floor holds values that no path can give")
    head, words = values[:_HEADER], values[_HEADER:]
    if not len(words) or np.abs(head).max() > _LARGEST or head[0] < 0.0 or head[3] < 1e-4:
        raise malformed
    number, rows, columns = (int(each) for each in head[:3])
    if min(rows, columns) < 1 or rows * columns > MAX_MAP_CELLS:
        raise malformed
    size = -(-rows * columns // 8)
    data = words.clip(0.0, 256.0**_BYTES).astype("<u8").view(np.uint8).reshape(-1, 8)[:, :_BYTES]
    try:
        bits = zlib.decompressobj().decompress(data.tobytes(), size + 1)
    except zlib.error:
        raise malformed from None
    if len(bits) != size:
        raise malformed
    seen = np.unpackbits(np.frombuffer(bits, np.uint8), count=rows * columns).astype(bool)
    resolution, x, y, yaw = head[3:].tolist()
    return number, Grid(seen.reshape(rows, columns), resolution, (x, y, yaw))
