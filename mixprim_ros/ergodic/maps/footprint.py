"""The cells that a robot serves from each node of a roadmap."""

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.ergodic.grid import Grid

_RADIUS = 4.5  # samples from a disc's centre to its rim, or up to twice as many
_PHASES = 4  # places along a cell's side at which a disc may be centred


class Footprints:
    """Discs of radius `reach` (m) around `points`, as indices into a raster's flat values.

    The raster must hold the discs that are asked for, and its first cell must be zero: that index
    pads the discs to one size. Wide discs are sampled on every few rows and columns.

    Attributes:
        stride: The step between those rows and columns.
        size: The number of indices in a disc.
    """

    def __init__(self, raster: Grid, points: Array, reach: float) -> None:
        self.stride = max(int(reach / raster.resolution / _RADIUS), 1)
        self._radius = reach / raster.resolution / self.stride
        strides = self.stride * np.array([raster.values.shape[1], 1])
        places = np.rint(_PHASES * raster.to_cells(points) / self.stride).astype(np.intp)
        corners, phases = np.divmod(places, _PHASES)
        self._places = (places @ [1.0, 1.0j]) / _PHASES
        self._corners, self._phases = corners @ strides, phases @ [_PHASES, 1]
        steps = np.arange(-int(self._radius) - 1, int(self._radius) + 2)
        square = np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=-1).reshape(-1, 2)
        centres = np.indices((_PHASES, _PHASES)).reshape(2, -1).T / _PHASES
        spokes = (square - centres[:, None]) @ [1.0, 1.0j]
        inside = np.abs(spokes) <= self._radius + 1e-4
        self.size = int(inside.sum(axis=1).max())
        chosen = np.argsort(~inside, axis=1, kind="stable")[:, : self.size]
        padding = ~np.take_along_axis(inside, chosen, axis=1)
        self._offsets = np.where(padding, -raster.values.size, (square @ strides)[chosen])
        self._spokes = np.take_along_axis(spokes, chosen, axis=1).astype(np.complex64)

    def cells(self, nodes: Array | int) -> Array:
        """Return the cells of each node's disc, shape (..., size)."""
        return np.maximum(self._corners[nodes, None] + self._offsets[self._phases[nodes]], 0)

    def shared(self, nodes: Array, others: Array) -> Array:
        """Return which cells of each node's disc lie in another node's, shape (N, size)."""
        apart = (self._places[nodes] - self._places[others]).astype(np.complex64)
        spokes = self._spokes[self._phases[nodes]] + apart[:, None]
        return spokes.real**2 + spokes.imag**2 <= (self._radius + 1e-4) ** 2
