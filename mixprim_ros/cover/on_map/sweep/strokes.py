"""The pieces that a sweep is made of, and the floor that they leave."""

import math
from typing import NamedTuple

import numpy as np

from mixprim_ros.cover.on_map.floor import Floor
from mixprim_ros.cover.on_map.router import Router
from mixprim_ros.geometry.polyline import divided, lengths
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

_SAMPLE = 0.05  # m between the points at which a line is tested
_IDLE = 1.5  # m of a line that cover nothing new, at which it is cut in two
_SETTLING = 0.3  # s/rad that a turn takes beyond the turn itself


class Stroke(NamedTuple):
    """A line to drive either way, or one point to visit.

    Attributes:
        points: Its corners (x, y), shape (N, 2).
        cut: How far (m) inside them the robot may pass.
        cells: The flat indices of the map's cells that it is there for.
    """

    points: Array
    cut: float
    cells: Array


class Pace(NamedTuple):
    """What motion costs: the top `speed` (m/s), and the time to `turn` (s/rad)."""

    speed: float
    turn: float

    @classmethod
    def of(cls, robot: RobotParameters) -> "Pace":
        """Return a robot's pace."""
        if robot.model == "holonomic":
            return cls(robot.max_speed, _SETTLING + 0.5 * robot.max_speed / robot.max_acceleration)
        return cls(robot.max_speed, _SETTLING + 1.0 / robot.max_angular_speed)

    def time(self, line: Array) -> float:
        """Return about how long (s) a line of shape (N, 2) takes."""
        steps = np.diff(line @ [1.0, 1j])
        turning = np.abs(np.angle(steps[1:] * steps[:-1].conj())).sum()
        return float(lengths(line).sum() / self.speed + turning * self.turn)


class Work:
    """The floor that no stroke has taken yet.

    Attributes:
        left: True in its cells.
        strokes: Those that were taken.
        cell_area: That of one cell (m²).
        swath: The area (m²) of a square as wide as one pass.
    """

    def __init__(self, floor: Floor, router: Router, pace: Pace, left: Array) -> None:
        self.floor, self.sight, self.router, self.pace = floor, floor.sight, router, pace
        self.left = left.copy()
        self.strokes: list[Stroke] = []
        self.cell_area = floor.cells.resolution**2
        self.swath = (2.0 * self.sight.radius) ** 2

    @property
    def area_left(self) -> float:
        """That of `left` (m²)."""
        return np.count_nonzero(self.left) * self.cell_area

    def take(self, line: Array, cut: float, least: float, overrun: float = 0.0) -> None:
        """Make strokes of the parts of a line that are open, and cover `least` (m²) or more.

        They go on for `overrun` (m) past the last point that is needed.
        """
        points, corners = divided(line, _SAMPLE)
        cells, places = self._near(points)
        usable = np.flatnonzero((self.router.room(points) >= -1e-3) & self.router.in_zone(points))
        if len(cells) * self.cell_area < least or not len(usable):
            return
        viewers = self.sight.nearest_viewers(points[usable], places)
        cells, viewers = cells[viewers >= 0], viewers[viewers >= 0]
        needed, stretch = np.unique(viewers), usable - np.arange(len(usable))
        breaks = (np.diff(needed) > _IDLE / _SAMPLE) | (np.diff(stretch[needed]) > 0)
        extra = round(overrun / _SAMPLE)
        for run in np.split(needed, np.flatnonzero(breaks) + 1) if len(needed) else ():
            own = cells[(viewers >= run[0]) & (viewers <= run[-1])]
            if len(own) * self.cell_area >= least:
                bounds = usable[stretch == stretch[run[0]]][[0, -1]]
                first, last = np.clip(usable[run[[0, -1]]] + [-extra, extra], *bounds)
                kept = np.unique(np.clip(corners, first, last))
                self.add(Stroke(points[kept], cut, own))

    def add(self, stroke: Stroke) -> None:
        """Take a stroke as it is."""
        self.strokes.append(stroke)
        self.left.flat[stroke.cells] = False

    def _near(self, points: Array) -> tuple[Array, Array]:
        """Return the flat index and the (x, y) of what is left in the box around some points."""
        grid = self.floor.cells
        at, reach = grid.to_cells(points), math.ceil(self.sight.radius / grid.resolution) + 1
        lower = np.maximum(at.min(axis=0).astype(int) - reach, 0)
        upper = np.maximum(at.max(axis=0).astype(int) + reach + 1, 0)
        cells = np.argwhere(self.left[lower[0] : upper[0], lower[1] : upper[1]]) + lower
        return cells @ [self.left.shape[1], 1], grid.to_world(cells)
