"""The last word on a command: the robot must be able to stop clear of everything after it."""

import math

import numpy as np

from mixprim_ros.geometry.pose import Command
from mixprim_ros.maps.distance_field import DistanceField
from mixprim_ros.robot.drive_models import ZERO, above_dead_band, make_drive
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.types import Array

_SLOWER = (1.0, 0.8, 0.5, 0.2, 0.0)
_SAMPLE = 0.04  # m between the points checked on the way to a stop
_SPARE = 0.005  # m beyond the clearance, for what lies between those points
_NOISE_ROOM = 0.02  # m beyond it at most, for noisy poses: courses keep little more
_ROUNDING = 1e-6  # m


class CollisionCheck:
    """Slows a command until its braking path keeps `robot.clearance` from walls and obstacles.

    That must hold with the lag that the robot may have, and with none: the two paths differ in a
    bend. A robot that is already nearer than that may move, as long as it comes no closer
    than it has been: the way out of a notch may lead past a corner.
    """

    def __init__(self, robot: RobotParameters, period: float) -> None:
        self._robot, self._drive = robot, make_drive(robot, period)
        self._closest = math.inf  # m from a wall, since the robot last had its clearance

    def reach(self, state: BaseState) -> float:
        """Return how far (m) the robot may go before it stands, at top speed."""
        top = Command((self._robot.max_speed, 0.0, 0.0), ZERO)
        return self._drive.stopping_distance(state, top)

    def allow(
        self,
        state: BaseState,
        wanted: Command,
        clearance: DistanceField,
        obstacles: Array,
        play: float = 0.0,
    ) -> Command:
        """Return the fastest safe copy of `wanted` within the limits, or else the hardest stop.

        In a gap that only just fits the robot, it may miss the middle by `play` (m), and so use up
        that much of its clearance.
        """
        (x, y, _), (_, _, turn) = above_dead_band(state, wanted)
        for share in _SLOWER:
            slower = Command((share * x, share * y, 0.0), (0.0, 0.0, turn))
            command = self._drive.limit(state, slower)
            if self._is_safe(state, command, clearance, obstacles, play):
                return command
        return self.brake(state)

    def brake(self, state: BaseState) -> Command:
        """Return the command that stops soonest on the last one's line or arc, which was safe."""
        (x, y, _), (_, _, turn) = state.command
        speed = math.hypot(x, y)
        share = max(1.0 - self._robot.max_acceleration * state.dt / speed, 0.0) if speed else 0.0
        slower = Command((share * x, share * y, 0.0), (0.0, 0.0, share * turn))
        return self._drive.limit(state, slower)

    def _is_safe(
        self,
        state: BaseState,
        command: Command,
        clearance: DistanceField,
        obstacles: Array,
        play: float,
    ) -> bool:
        if not any(command.linear):
            return True
        robot, (x, y, _) = self._robot, state.position
        noise = min(max(0.5 * state.margin - robot.clearance, _SPARE), _NOISE_ROOM)
        keep = robot.radius + robot.clearance + noise
        length, here = self._drive.stopping_distance(state, command), clearance.at(x, y)
        self._closest = min(self._closest, here) if here < keep else math.inf
        if here - length >= keep and not len(obstacles):
            return True
        path = self._braking_path(state, command, length)
        prompt = state._replace(coast=ZERO, swing=0.0)  # the lag is only an upper estimate
        path += self._braking_path(prompt, command, self._drive.stopping_distance(prompt, command))
        if here < keep:  # an arc that ends further out may first come closer
            path += self._braking_path(prompt, command, math.hypot(*command.linear) * state.dt)
        least = min(keep, self._closest - _ROUNDING)
        if here - length < keep and any(clearance.at(*point) < least for point in path):
            if not play:
                return False
            exact = clearance.exactly(np.array([(x, y), *path]), keep)
            if exact[1:].min() < min(keep - _SPARE - play, exact[0] - _ROUNDING):
                return False
        if not len(obstacles):
            return True
        gaps = np.linalg.norm(np.array([(x, y), *path])[:, None] - obstacles, axis=2)
        return bool((gaps[1:] >= np.minimum(keep, gaps[0] - _ROUNDING)).all())

    def _braking_path(
        self, state: BaseState, command: Command, length: float
    ) -> list[tuple[float, float]]:
        """Return points on the way to a stop: first as the robot coasts, then as commanded."""
        (x, y, _), (i, j, _), (u, v, _) = state.position, state.coast, command.linear
        coast, speed = math.hypot(i, j), math.hypot(u, v)
        if self._robot.model == "differential":
            heading, swing = state.yaw + (math.pi if u < 0.0 else 0.0), state.swing
            legs = [
                (coast, math.atan2(j, i), swing),
                (length - coast, heading + swing, (length - coast) * command.angular[2] / speed),
            ]
        else:
            legs = [(coast, math.atan2(j, i), 0.0), (length - coast, math.atan2(v, u), 0.0)]
        path = []
        for distance, heading, turn in legs:
            count = math.ceil(distance / _SAMPLE)
            for step in range(count):
                angle = heading + turn * (step + 0.5) / count
                x, y = (
                    x + distance / count * math.cos(angle),
                    y + distance / count * math.sin(angle),
                )
                path.append((x, y))
        return path or [(x, y)]
