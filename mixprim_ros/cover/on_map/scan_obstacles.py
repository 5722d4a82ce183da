"""What a scan sees and the map lacks."""

import numpy as np

from mixprim_ros.maps.distance_field import DistanceField
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.util.types import Array

_GRAIN = 0.02  # m: of points this close together, one is kept
_REMEMBERED_RANGE = 2.5  # m from the robot
_MOST_REMEMBERED = 20_000  # points
_BUMPER = np.linspace(-0.6, 0.6, 5)  # rad around the way in which a robot was held back
_WALL = 0.03  # m from a mapped wall within which a return is that wall, at least


class Obstacles:
    """The latest scan's unmapped points, and those that have blocked the robot lately."""

    def __init__(self, robot: RobotParameters, memory: float) -> None:
        self._robot, self._memory = robot, memory
        self._seen = np.empty((0, 2))
        self._remembered = np.empty((0, 3))  # x, y and when

    def sense(self, points: Array, clearance: DistanceField) -> None:
        """Take a scan's points. Those on mapped walls are left to the map's own margin."""
        points = points[clearance.of(points) > max(self._robot.clearance, _WALL)]
        grains = np.rint(points / _GRAIN) @ [1.0, 1.0j]
        self._seen = points[np.unique(grains, return_index=True)[1]]

    def near(self, x: float, y: float, distance: float) -> Array:
        """Return the latest points within `distance` (m) of the robot, shape (N, 2)."""
        if not len(self._seen):
            return self._seen
        gaps = np.hypot(self._seen[:, 0] - x, self._seen[:, 1] - y)
        return self._seen[gaps <= distance]

    def remember(self, x: float, y: float, now: float) -> None:
        """Count what the robot at (x, y) sees nearby as occupied for a while."""
        self._keep(self.near(x, y, _REMEMBERED_RANGE + self._robot.radius), now)

    def bump(self, x: float, y: float, bearing: float, now: float) -> None:
        """Count what has held back the robot at (x, y) as occupied too, although it is unseen."""
        angles = bearing + _BUMPER
        rim = (self._robot.radius + _GRAIN) * np.column_stack([np.cos(angles), np.sin(angles)])
        self._keep(rim + np.array([x, y]), now)

    def _keep(self, points: Array, now: float) -> None:
        fresh = np.column_stack([points, np.full(len(points), now)])
        self._remembered = np.vstack([self._remembered, fresh])[-_MOST_REMEMBERED:]

    def occupied(self, now: float) -> Array:
        """Return the points that still count as occupied, shape (N, 2)."""
        ages = now - self._remembered[:, 2]
        self._remembered = self._remembered[(ages >= 0.0) & (ages <= self._memory)]
        return self._remembered[:, :2]
