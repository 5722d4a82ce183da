"""A box's target and coverage, seen from above, for RViz."""

import numpy as np

from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.cover.ergodic.targets import Target
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.util.types import Array

_CELLS = 80  # along the longer side


class Canvas:
    """Square cells over a box's first two axes. A line is one row of them."""

    def __init__(self, basis: CosineBasis) -> None:
        self._planar = min(basis.dimension, 2)
        sides, lower = basis.sides[:2], basis.lower[:2].tolist()
        self._resolution = float(sides.max()) / _CELLS
        self._origin = (lower[0], lower[1] if lower[1:] else -0.5 * self._resolution, 0.0)
        counts = np.maximum(np.round(sides / self._resolution), 1)
        centres = [(np.arange(count) + 0.5) * self._resolution for count in counts]
        self._points = np.dstack(np.meshgrid(*centres)) + lower
        # Fejér's weights keep a truncated series from ringing below zero.
        taper = 2.0 - 2.0 * np.arange(basis.num_basis) / basis.num_basis
        taper[0] = 1.0
        self._waves = [
            taper * np.cos(np.outer(along, frequencies))
            for along, frequencies in zip(centres, basis.frequencies, strict=False)
        ]

    def target(self, target: Target, coefficients: Array) -> Grid:
        """Return the target's density, or its series if it is too narrow to hit a cell."""
        density = target.density(self._points.reshape(-1, self._planar))
        if not density.max() > 0.0:
            return self.series(coefficients)
        return self._grid(density.reshape(self._points.shape[:2]))

    def series(self, coefficients: Array) -> Grid:
        """Return the density that has these cosine coefficients."""
        floor = coefficients[..., 0] if coefficients.ndim == 3 else coefficients
        across = (self._waves[0] @ floor).T
        return self._grid(self._waves[1] @ across if self._planar == 2 else across[None])

    def _grid(self, density: Array) -> Grid:
        scaled = np.maximum(density, 0.0) / max(density.max(), 1e-300) * 100.0
        return Grid(scaled.round().astype(np.int8), self._resolution, self._origin)
