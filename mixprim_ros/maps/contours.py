"""The lines along which a grid's values equal a level, by marching squares."""

import numpy as np

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.util.types import Array

_AROUND = np.array([(0, 0), (0, 1), (1, 1), (1, 0), (0, 0)])  # a square's corners, anticlockwise


def contours(grid: Grid, level: float, inside: Array) -> list[Array]:
    """Return the closed lines round the `inside` cells, each as (x, y) of shape (N, 2).

    `inside` holds whole patches of the cells at or above `level`, and none on the grid's border.
    """
    corners = [inside[:-1, :-1], inside[:-1, 1:], inside[1:, 1:], inside[1:, :-1]]
    squares = np.argwhere(np.logical_or.reduce(corners) & ~np.logical_and.reduce(corners))
    around = squares[:, None] + _AROUND
    within = inside[around[..., 0], around[..., 1]]
    square, side = np.nonzero(within[:, :-1] & ~within[:, 1:])  # where a line enters a square
    later = (side[:, None] + np.arange(1, 4)) % 4
    leaves = later[np.arange(len(side)), within[square[:, None], later + 1].argmax(axis=1)]
    high, low = around[square, side], around[square, side + 1]
    width = [2 * inside.shape[1], 1]  # an edge is known by the sum of its two ends
    entries = (high + low) @ width
    exits = (around[square, leaves] + around[square, leaves + 1]) @ width
    order = np.argsort(entries)
    following = order[np.searchsorted(entries[order], exits)].tolist()
    above, below = grid.values[tuple(high.T)], grid.values[tuple(low.T)]
    shares = np.clip((above - level) / np.maximum(above - below, 1e-9), 0.0, 1.0)
    points = grid.to_world(high + shares[:, None] * (low - high))
    lines = []
    for first in range(len(following)):
        line, at = [], first
        while following[at] >= 0:
            line.append(at)
            following[at], at = -1, following[at]
        if line:
            lines.append(points[line])
    return lines
