"""One robot's record of where it has looked, as it is saved and sent to teammates."""

import math
import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.util.types import Array, Vector

MAX_CELLS = 4_000_000
_HEADER = 13  # numbers: the target, the round, a detection, the cells' place and their counts
_BYTES = 6  # make a whole number that a float holds exactly
_STEP = 1.0 / 16.0  # of the root of a dose, which is stored in one byte
_LARGEST = 1e10


class Looks(NamedTuple):
    """Where a robot has looked for the thing that a target describes.

    Attributes:
        target: That target's fingerprint.
        round: Counts the searches for it.
        doses: The detection rate times the time in sight, for each cell. A box of three
            dimensions has its layers on a third axis.
        found: Where the thing was detected, if it was.
    """

    target: int
    round: int
    doses: Grid
    found: Vector | None = None

    def on(self, cells: Grid) -> Array:
        """Return the doses on other cells, as a new array."""
        own = self.doses
        same_place = (own.resolution, own.origin) == (cells.resolution, cells.origin)
        if same_place and own.values.shape == cells.values.shape:
            return own.values.copy()
        if own.values.ndim != 2 or cells.values.ndim != 2:
            return np.zeros(cells.values.shape, np.float32)
        first, down, across = own.to_cells(cells.to_world([[0, 0], [1, 0], [0, 1]]))
        rows, columns = (np.arange(count, dtype=np.float32) for count in cells.values.shape)
        places = [
            np.add.outer(
                first[axis] + 1.5 + rows * (down - first)[axis], columns * (across - first)[axis]
            )
            .clip(0, own.values.shape[axis] + 1)
            .astype(np.intp)
            for axis in (0, 1)
        ]
        doses: Array = np.pad(own.values, 1)[places[0], places[1]]
        return doses

    def pack(self) -> Array:
        """Return the record as a flat array of floats."""
        grid = self.doses
        codes = np.minimum(np.sqrt(grid.values) / _STEP + 0.5, 255.0).astype(np.uint8)
        data = zlib.compress(codes.tobytes(), 1)
        words = np.zeros((-(-len(data) // _BYTES), 8), np.uint8)
        padded = data.ljust(len(words) * _BYTES, b"\0")
        words[:, :_BYTES] = np.frombuffer(padded, np.uint8).reshape(-1, _BYTES)
        found = (0.0, 0.0, 0.0, 0.0) if self.found is None else (1.0, *self.found)
        counts = (*grid.values.shape, 0)[:3]
        header = [self.target, self.round, *found, grid.resolution, *grid.origin, *counts]
        return np.concatenate([header, words.view("<u8").ravel().astype(float)])

    @classmethod
    def unpack(cls, values: Array) -> "Looks":
        """Return the record in finite `values` that `pack` gave, or raise `InputError`."""
        malformed = InputError("a record of a search holds values that no path can give")
        head, words = values[:_HEADER], values[_HEADER:]
        if not len(words) or np.abs(head).max() > _LARGEST:
            raise malformed
        target, round_, detected, x, y, z, resolution, *rest = head.tolist()
        shape = [int(count) for count in (rest[3:] if rest[5] else rest[3:5])]
        if resolution < 1e-6 or min(shape) < 1 or math.prod(shape) > MAX_CELLS:
            raise malformed
        data = words.clip(0.0, 256.0**_BYTES).astype("<u8").view(np.uint8).reshape(-1, 8)
        try:
            codes = zlib.decompressobj().decompress(data[:, :_BYTES].tobytes(), MAX_CELLS + 1)
            roots = np.frombuffer(codes, np.uint8).reshape(shape) * np.float32(_STEP)
        except (zlib.error, ValueError):
            raise malformed from None
        doses = Grid(roots * roots, resolution, (rest[0], rest[1], rest[2]))
        return cls(int(target), int(round_), doses, (x, y, z) if detected else None)

    def emptied(self, round_: int) -> "Looks":
        """Return the record with which another round begins."""
        return Looks(self.target, round_, replace(self.doses, values=0.0 * self.doses.values))
