"""An arm under a `joint_trajectory_controller`, with no ROS."""

import math
from collections.abc import Sequence

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.util.types import Array, ArrayLike

_AT_REST = float(np.finfo(np.float32).eps)  # the most that a last point's velocity may be


class SimulatedArm:
    """Follows trajectories by the rules of ros2_controllers.

    A trajectory begins at the arm's measured position and velocity, with no acceleration. Its
    clock runs at `speed_scaling`, and its points are joined by lines, cubics or quintics.

    Attributes:
        position: Where the joints are.
        velocity: How fast they move.
        set_point: The commanded position and velocity, shape (2, D).
        speed_scaling: The share of a trajectory's speed at which it is executed.
        lag: The time constant (s) with which the joints follow the set-point.
        blocked: Whether the joints are stuck, while the controller goes on.
        senses_velocity: If false, every trajectory begins at zero velocity.
        path_tolerance: The controller aborts when a joint is further from its set-point.
        failure: Why the last trajectory was aborted, or nothing.
    """

    def __init__(
        self, names: Sequence[str], start: ArrayLike, speed_scaling: float = 1.0, lag: float = 0.0
    ) -> None:
        self.names = list(names)
        self.position = np.array(start, dtype=float)
        self.velocity = np.zeros_like(self.position)
        self.speed_scaling, self.lag = speed_scaling, lag
        self.blocked, self.senses_velocity, self.path_tolerance = False, True, math.inf
        self.hold()

    @property
    def running(self) -> bool:
        """Whether a trajectory is under way."""
        return self._time < self._times[-1]

    def execute(self, names: Sequence[str], times: Array, states: Array) -> None:
        """Replace the trajectory. `states` has shape (N, 1 to 3, D), in the order of `names`.

        Raises:
            InputError: If the controller would reject it. The old one goes on.
        """
        if sorted(names) != sorted(self.names):
            raise InputError(f"its joints are not {', '.join(self.names)}")
        if not len(times) or (np.diff(times) <= 0.0).any():
            raise InputError("it has no points, or their times do not rise")
        if (np.abs(states[-1, 1:2]) > _AT_REST).any():
            raise InputError("its last point is not at rest")
        first = [self.position, self.velocity * self.senses_velocity, 0.0 * self.velocity]
        ordered = states[:, :, [list(names).index(name) for name in self.names]]
        self._states = np.r_[[first[: states.shape[1]]], ordered]
        self._times, self._time, self.failure = np.r_[0.0, times], 0.0, ""
        self._piece = (0, np.zeros(0))
        self.set_point = self._sample()

    def hold(self, failure: str = "") -> None:
        """Drop the trajectory and stay at the measured position, without braking."""
        self._times, self._time, self.failure = np.zeros(1), 0.0, failure
        self._states = self.position[None, None].copy()
        self.set_point = self._sample()

    def advance(self, dt: float) -> None:
        """Let `dt` seconds pass."""
        self._time += dt * self.speed_scaling
        before, self.set_point = self.set_point[0], self._sample()
        wanted, rate = self.set_point
        if self.blocked:
            self.velocity = np.zeros_like(rate)
        elif self.lag:  # exact for a set-point that moves evenly during the step
            trail = self.lag * (wanted - before) / dt
            error = trail + (before - self.position - trail) * math.exp(-dt / self.lag)
            self.position, self.velocity = wanted - error, error / self.lag
        else:
            self.position, self.velocity = wanted, rate
        if self.running and np.abs(wanted - self.position).max() > self.path_tolerance:
            self.hold("Aborted due to path tolerance violation")

    def _sample(self) -> Array:
        if not self.running:
            return np.array([self._states[-1, 0], np.zeros(len(self.names))])
        last = int(np.searchsorted(self._times, self._time, side="right"))
        span = self._times[last] - self._times[last - 1]
        orders = range(self._states.shape[1])
        if self._piece[0] != last:
            ends = self._states[last - 1 : last + 1] * (span ** np.array(orders))[:, None]
            rows = [_powers(at, order, 2 * len(orders)) for at in (0.0, 1.0) for order in orders]
            self._piece = (last, np.linalg.solve(rows, ends.reshape(len(rows), -1)))
        at, terms = (self._time - self._times[last - 1]) / span, self._piece[1]
        position, slope = (_powers(at, order, len(terms)) @ terms for order in (0, 1))
        return np.array([position, slope * self.speed_scaling / span])


def _powers(at: float, order: int, count: int) -> Array:
    """Return the derivatives of that `order` of 1, u, u², ... at u = `at`."""
    return np.array([math.perm(n, order) * at ** max(n - order, 0) for n in range(count)])
