"""How much of a map's floor a run has covered, in line of sight."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixprim_ros.cover.on_map.floor import Floor
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.util.types import Array

COVERED, MISSED, CUT_OFF = 0, 1, 2
_MOST_PLACES = 100


class Patch(NamedTuple):
    """Cells that touch each other: a point among them (m), and their area (m²)."""

    x: float
    y: float
    area: float


@dataclass(frozen=True, eq=False)
class FloorCoverage:
    """A run against the floor.

    Attributes:
        cells: `COVERED`, `MISSED` or `CUT_OFF`, and NaN in all other cells.
        area: That of the floor (m²).
        share: The part of it that was covered.
        unreachable_area: The free area (m²) that is cut off.
        missed: The largest patches first.
        cut_off: Likewise.
    """

    cells: Grid
    area: float
    share: float
    unreachable_area: float
    missed: list[Patch]
    cut_off: list[Patch]


def measure_floor(floor: Floor, positions: Array) -> FloorCoverage:
    """Hold the (x, y) of all robots, shape (N, 2), against a floor."""
    cells, cut_off = floor.cells.values, floor.cut_off.values
    seen = floor.sight.seen_from(positions, cells)
    kinds = np.select([seen, cells, cut_off], [COVERED, MISSED, CUT_OFF], np.nan)
    return FloorCoverage(
        cells=replace(floor.cells, values=kinds.astype(np.float32)),
        area=float(floor.area),
        share=float(seen.sum() / cells.sum()),
        unreachable_area=float(floor.unreachable_area),
        missed=patches(floor.cells, cells & ~seen)[0],
        cut_off=patches(floor.cells, cut_off)[0],
    )


def patches(grid: Grid, mask: Array, weights: Array | None = None) -> tuple[list[Patch], Array]:
    """Return the patches of a mask on a grid's cells, heaviest first, and the weight of each."""
    weights = mask if weights is None else weights
    labels, count = ndimage.label(mask, np.ones((3, 3)))
    totals = np.bincount(labels.ravel(), weights.ravel(), count + 1)[1:]
    windows, order, found = ndimage.find_objects(labels), np.argsort(-totals)[:_MOST_PLACES], []
    for index in order:
        window = windows[index]
        cells = np.argwhere(labels[window] == index + 1) + [part.start for part in window]
        centre = np.average(cells, axis=0, weights=weights[tuple(cells.T)])
        x, y = grid.to_world(cells[np.square(cells - centre).sum(axis=1).argmin()]).tolist()
        found.append(Patch(x, y, len(cells) * grid.resolution**2))
    return found, totals[order]
