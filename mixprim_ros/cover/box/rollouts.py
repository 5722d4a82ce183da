"""Batches of motions that keep to a robot's limits.

Arrays have the candidates last. `wanted` holds the velocities to aim for at the end of each step,
shape (steps, controls, N). `run` returns the velocities reached, with the present one first, shape
(steps + 1, controls, N), then the positions and the world velocities in the middle of each step,
both of shape (D, steps, N).
"""

import itertools
import math

import numpy as np

from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.types import Array

_MOST_TURN = 1.0  # rad in a step, beyond which a step is too coarse


class _Rollouts:
    def __init__(self, step: float, steps: int) -> None:
        self._step = step
        self._to_middles = step * (np.tri(steps) - 0.5 * np.eye(steps))

    def _positions(self, state: BaseState, velocities: Array, lead: list[float]) -> Array:
        """Integrate from where the commands sent so far, and `lead`, will bring the robot."""
        start = [sum(each) for each in zip(state.position, state.coast, lead, strict=False)]
        positions: Array = self._to_middles @ velocities + np.array(start)[:, None, None]
        return positions


class HolonomicRollouts(_Rollouts):
    """The controls are the velocity along each axis.

    Attributes:
        scales: Each control's range.
        manoeuvres: A stop, and straight runs along the axes and diagonals, shaped as `wanted`.
    """

    def __init__(self, robot: RobotParameters, dimension: int, step: float, steps: int) -> None:
        super().__init__(step, steps)
        self._speed = robot.max_speed
        self._change = min(robot.max_acceleration * step, 2.0 * robot.max_speed)
        self.scales = np.full(dimension, min(robot.max_speed, steps * self._change))
        runs = np.array(list(itertools.product((0.0, 1.0, -1.0), repeat=dimension)))
        self.manoeuvres = np.repeat((runs * self.scales).T[None], steps, axis=0)

    def run(self, state: BaseState, wanted: Array, lead: float) -> tuple[Array, Array, Array]:
        """Roll out from `lead` seconds after now."""
        present = state.command.linear[: len(self.scales)]
        speeds = np.sqrt(np.einsum("tcn,tcn->tn", wanted, wanted))
        wanted = wanted * (self._speed / np.maximum(speeds, self._speed))[:, None]
        profiles = np.empty((len(wanted) + 1, *wanted.shape[1:]))
        profiles[0] = np.array(present)[:, None]
        for last, aim, new in zip(profiles, wanted, profiles[1:], strict=False):
            change = aim - last
            change *= self._change / np.maximum(np.sqrt((change * change).sum(0)), self._change)
            np.add(last, change, out=new)
        velocities = 0.5 * (profiles[:-1] + profiles[1:]).transpose(1, 0, 2)
        ahead = [lead * each for each in present]
        return profiles, self._positions(state, velocities, ahead), velocities


class DifferentialRollouts(_Rollouts):
    """The controls are the forward speed and the turn rate. The robot never reverses.

    Attributes:
        scales: Each control's range.
        manoeuvres: A stop, and turns of several lengths followed by a straight run.
    """

    def __init__(self, robot: RobotParameters, dimension: int, step: float, steps: int) -> None:
        super().__init__(step, steps)
        self._change = step * np.array([[robot.max_acceleration], [robot.max_angular_acceleration]])
        speed = min(robot.max_speed, steps * self._change[0, 0])
        turn = min(robot.max_angular_speed, _MOST_TURN / step)
        self.scales = np.array([speed, turn])
        self._least, self._most = np.array([[0.0], [-turn]]), self.scales[:, None]
        runs = [[(0.0, 0.0)] * steps, [(speed, 0.0)] * steps] + [
            [(pace, side)] * length + [(speed, 0.0)] * (steps - length)
            for pace in (0.0, speed)
            for side in (turn, -turn)
            for length in (1, steps // 3, steps // 2, 3 * steps // 4)
        ]
        self.manoeuvres = np.array(runs).transpose(1, 2, 0)

    def run(self, state: BaseState, wanted: Array, lead: float) -> tuple[Array, Array, Array]:
        """Roll out from `lead` seconds after now."""
        speed, turn = state.command.linear[0], state.command.angular[2]
        wanted = np.minimum(np.maximum(wanted, self._least), self._most)
        profiles = np.empty((len(wanted) + 1, *wanted.shape[1:]))
        profiles[0] = ((speed,), (turn,))
        for last, aim, new in zip(profiles, wanted, profiles[1:], strict=False):
            np.minimum(np.maximum(aim, last - self._change), last + self._change, out=new)
        means = 0.5 * (profiles[:-1] + profiles[1:])
        yaw = math.remainder(state.yaw + state.swing + lead * turn, math.tau)
        headings = (yaw + self._to_middles @ means[:, 1]).astype(np.float32)
        velocities = means[:, 0] * np.array([np.cos(headings), np.sin(headings)])
        ahead = [lead * speed * math.cos(yaw), lead * speed * math.sin(yaw)]
        return profiles, self._positions(state, velocities, ahead), velocities
