"""Where a team has spent its time, on cells that stay in place when the map changes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.cover.on_map.reachable_target import MAX_CELLS
from mixprim_ros.cover.on_map.speed_profile import Course
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps import raster
from mixprim_ros.util.types import Array

OVERVIEW_SIDE = 256  # cells, at most
_SIDE = 128  # cells of a share's grid
_HEADER = 8  # numbers: the time, the grid's x, y and resolution, and the box
_STEP = 0.05  # a cell's time is one byte: the largest cell's, times exp(−_STEP (255 − byte))
_SECONDS = np.append(0.0, np.exp(_STEP * np.arange(-254, 1)))
_PLACES = 256.0 ** np.arange(6)  # six bytes make a whole number that a float holds exactly
_PACKED = -(-(_SIDE**2) // len(_PLACES))
_BUFFERED = 256  # positions
_LARGEST = 1e10  # s or m


class Share(NamedTuple):
    """One robot's time: in seconds on a coarse grid, and as ∫ φ_k dt on the box `box`."""

    grid: Grid
    box: tuple[float, ...]
    sums: Array


class TimeSpent:
    """A robot's own time on fine cells, and the others' on coarse ones.

    A share travels as a flat array of fixed size, whatever the map and the time.
    """

    def __init__(self, num_basis: int) -> None:
        self._basis = CosineBasis([0.0, 0.0], [1.0, 1.0], num_basis)
        self._placed, self._box = False, _box(self._basis)
        self._overviews: dict[int, Array] = {}  # the others' time on the cells of `_coarse`
        self._set_own(Grid(np.zeros((1, 1)), 1.0))
        self._sums = np.zeros(self._basis.shape)
        self._buffer: list[tuple[float, float, float]] = []
        self._others: dict[int, Share] = {}

    @property
    def size(self) -> int:
        """The length of a share."""
        return _HEADER + self._sums.size + _PACKED

    def place(self, cells: Grid, basis: CosineBasis) -> None:
        """Go on with these cells and cosines. Time outside them is kept while it fits."""
        self._flush()
        self._basis, self._placed = basis, True
        if self._box != _box(basis):
            self._sums, self._box = self._on_basis(self._share()).sums, _box(basis)
        self._others = {source: self._on_basis(share) for source, share in self._others.items()}
        corners = np.array([*raster.extent(cells), *raster.extent(self._own)])
        lower, upper = corners.min(axis=0), corners.max(axis=0)
        empty = not self._sums[0, 0]
        if empty or np.prod(upper - lower) > 1.5 * MAX_CELLS * cells.resolution**2:
            lower, upper = corners[:2]
        wanted = raster.spanning(lower, upper, cells.resolution)
        if (wanted.origin, wanted.values.shape) != (self._own.origin, self._own.values.shape):
            self._set_own(wanted if empty else raster.rebinned(self._own, wanted))

    def record(self, x: float, y: float, dt: float) -> None:
        """Add `dt` seconds of the robot's own time at a position."""
        if (cell := raster.cell_of(self._own, x, y)) is not None:
            self._own.values[cell] += dt
            self._coarse.values[cell[0] // self._block, cell[1] // self._block] += dt
        self._buffer.append((x, y, dt))
        if len(self._buffer) >= _BUFFERED:
            self._flush()

    def coefficients(self) -> Array | None:
        """Return the w_k of all time together, or None if there is none."""
        self._flush()
        sums = sum((share.sums for share in self._others.values()), self._sums)
        return sums * (self._basis.scale / sums[0, 0]) if sums[0, 0] > 0.0 else None

    def grids(self, ahead: Course | None = None) -> list[Grid]:
        """Return each share's time (s), in grids that nothing changes afterwards.

        The robot's own includes the time that it is about to spend on the course `ahead`.
        """
        own = replace(self._own, values=self._own.values.astype(np.float32))
        if ahead is not None:
            cells = np.rint(own.to_cells(ahead.points[1:])).astype(np.intp)
            cells = cells.clip(0, np.subtract(own.values.shape, 1))
            np.add.at(own.values, tuple(cells.T), np.diff(ahead.distances) / ahead.speeds[1:])
        return [own, *(share.grid for share in self._others.values())]

    def overview(self) -> Grid:
        """Return the time (s) of all together, on at most `OVERVIEW_SIDE` cells a side."""
        for source in self._others.keys() - self._overviews.keys():
            self._overviews[source] = raster.rebinned(
                self._others[source].grid, self._coarse
            ).values
        return replace(self._coarse, values=sum(self._overviews.values(), self._coarse.values))

    def export(self, source: int | None) -> Array:
        """Return a source's share as a flat array. None stands for the robot itself."""
        grid, box, sums = self._share() if source is None else self._others[source]
        top = float(grid.values.max())
        codes = np.zeros(_PACKED * len(_PLACES))
        square = codes[: _SIDE**2].reshape(_SIDE, _SIDE)
        rows, columns = np.nonzero(grid.values)
        steps = np.log(np.maximum(grid.values[rows, columns] / (top or 1.0), 1e-30)) / _STEP
        square[rows, columns] = np.maximum(np.rint(255.0 + steps), 1.0)
        header = [grid.values.sum(), *grid.origin[:2], grid.resolution, *box]
        return np.concatenate([header, sums.ravel(), codes.reshape(_PACKED, -1) @ _PLACES])

    def merge(self, source: int | None, values: Array) -> None:
        """Replace a source's share by what `export` gave.

        Raises:
            InputError: If `values` is no share.
        """
        share = self._on_basis(self._parse(values))
        if source is not None:
            self.drop(source)
            self._others[source] = share
            return
        self._set_own(raster.rebinned(share.grid, self._own) if self._placed else share.grid)
        self._sums, self._box, self._buffer = share.sums, share.box, []

    def drop(self, source: int | None) -> None:
        """Forget a source's share."""
        if source is None:
            self._own.values[:] = self._coarse.values[:] = 0.0
            self._sums, self._buffer = np.zeros(self._basis.shape), []
        else:
            self._others.pop(source, None)
            self._overviews.pop(source, None)

    def fade(self, factor: float) -> None:
        """Multiply all time by `factor`."""
        self._flush()
        for values in (self._own.values, self._coarse.values, *self._overviews.values()):
            values *= factor
        self._sums = self._sums * factor
        for source, (grid, box, sums) in self._others.items():
            self._others[source] = Share(
                replace(grid, values=factor * grid.values), box, factor * sums
            )

    def _set_own(self, grid: Grid) -> None:
        """Keep a coarse copy beside the fine cells, so that no report has to sum those."""
        self._own, self._coarse = grid, raster.coarsened(grid, OVERVIEW_SIDE)
        self._block = round(self._coarse.resolution / grid.resolution)
        self._overviews.clear()

    def _share(self) -> Share:
        self._flush()
        return Share(raster.coarsened(self._coarse, _SIDE), self._box, self._sums)

    def _flush(self) -> None:
        if self._buffer:
            rows, self._buffer = np.array(self._buffer), []
            self._sums = self._sums + self._basis.project(rows[:, :2], rows[:, 2])

    def _on_basis(self, share: Share) -> Share:
        """Return a share with sums on the present box. On a new one, they come from its grid."""
        basis = self._basis
        if not self._placed or np.allclose(share.box, _box(basis), rtol=0.0, atol=1e-4):
            return share
        across, along = (
            np.cos(np.outer(centres - basis.lower[axis], basis.frequencies[axis]))
            for axis, centres in enumerate(raster.axes(share.grid))
        )
        return Share(share.grid, _box(basis), basis.scale * across.T @ share.grid.values.T @ along)

    def _parse(self, values: Array) -> Share:
        count = self._sums.size
        malformed = InputError("a share of the coverage holds values that no path can give")
        if values.shape != (self.size,):
            raise malformed
        head, sums, packed = np.split(values, [_HEADER, _HEADER + count])
        time, x, y, resolution, *box = head.tolist()
        sound = np.abs(head).max() < _LARGEST and time >= 0.0 and resolution > 1e-3
        sound = sound and np.abs(sums).max() <= 1.001 * sums[0] < _LARGEST
        if not (sound and packed.min() >= 0.0 and packed.max() < 256.0 * _PLACES[-1]):
            raise malformed
        codes = packed.astype("<u8").view(np.uint8).reshape(-1, 8)[:, : len(_PLACES)]
        codes = codes.ravel()[: _SIDE**2].reshape(_SIDE, _SIDE)
        seconds = _SECONDS[codes]
        seconds *= time / max(seconds.sum(), 1e-300)
        grid = Grid(seconds, resolution, (x, y, 0.0))
        return Share(grid, tuple(box), sums.reshape(self._basis.shape).copy())


def _box(basis: CosineBasis) -> tuple[float, ...]:
    return (*basis.lower.tolist(), *basis.upper.tolist())
