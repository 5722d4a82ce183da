"""The places between which a search is planned, and what is in sight from each."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mixprim_ros.cover.searching.belief import Prior
from mixprim_ros.util.types import Array

SPACING = 0.6  # of the sensor's radius, between stations
_TYPICAL = (
    0.3  # of a patch's belief, from its middle outwards: there lies the cell that stands for it
)


class Stations:
    """A graph of places, and a prior whose cells are grouped into small patches.

    Args:
        points: The places (m), shape (S, D).
        links: The lengths (m) of the ways between neighbours, shape (S, S).
        views: For each place, the flat indices of the prior's cells that it sees.
        prior: The belief at the start.
        patch: A patch's side, in cells.
        moves: The most neighbours that a roll-out tries from each place.

    Attributes:
        neighbours: Where each move leads, shape (S, moves + 1). The first one stays.
        lengths: The moves' lengths (m), infinite where there is none.
    """

    def __init__(
        self,
        points: Array,
        links: sparse.csr_matrix,
        views: list[Array],
        prior: Prior,
        patch: int,
        moves: int,
    ) -> None:
        self.points, self.links, self.prior = points, links, prior
        order = np.lexsort((links.data, np.repeat(np.arange(len(points)), np.diff(links.indptr))))
        ends = _padded(links.indptr, links.indices[order], 0)[:, :moves]
        self.neighbours = np.column_stack([np.arange(len(points)), ends])
        lengths = _padded(links.indptr, links.data[order], np.inf)[:, :moves]
        self.lengths = np.column_stack([np.zeros(len(points)), lengths])
        masses = prior.masses.values
        cells = np.argwhere(masses > 0.0)
        patches = np.asarray(np.ravel_multi_index(tuple((cells // patch).T), masses.shape))
        order = np.lexsort((np.square(cells % patch - 0.5 * (patch - 1)).sum(axis=1), patches))
        self._cells: Array = np.flatnonzero(masses > 0.0)[order].astype(np.int32)
        self._firsts: Array = np.flatnonzero(np.diff(patches[order], prepend=-1))
        rows = np.append(0, np.cumsum([len(view) for view in views]))
        parts = (np.ones(rows[-1], dtype=bool), np.concatenate(views), rows)
        sight = sparse.csr_matrix(parts, shape=(len(points), masses.size))
        self._viewers = sight.T.tocsr()[self._cells]

    def patches(self, masses: Array) -> "Patches":
        """Return a belief on the prior's cells in the coarse form that roll-outs work on."""
        cells = masses.ravel()[self._cells]
        sums: Array = np.add.reduceat(cells, self._firsts)
        running = np.cumsum(cells)
        before = running[self._firsts] - cells[self._firsts]
        typical: Array = running.searchsorted(np.asarray(before + _TYPICAL * sums))
        typical = typical.clip(self._firsts, np.append(self._firsts[1:], len(cells)) - 1)
        some = sums > 1e-6 * sums.sum() / len(sums)
        sight = self._viewers[typical[some]].T.tocsr()
        shares = np.append(sums[some] / max(sums.sum(), 1e-300), 0.0).astype(np.float32)
        return Patches(shares, _padded(sight.indptr, sight.indices, len(shares) - 1))


class Patches(NamedTuple):
    """Each patch's share of the belief, and the patches in `sight` of each station, shape (S, N).

    The last patch is empty, and fills up the rows.
    """

    masses: Array
    sight: Array


def _padded(starts: Array, values: Array, filler: float) -> Array:
    """Return the rows of a sparse matrix as a table, with the short ones filled up."""
    counts = np.diff(starts)
    table = np.full((len(counts), max(counts.max(), 1)), filler, dtype=values.dtype)
    table[np.arange(table.shape[1]) < counts[:, None]] = values
    return table
