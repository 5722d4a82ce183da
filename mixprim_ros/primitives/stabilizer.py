"""Makes a learned velocity field reach its goal from everywhere."""

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import GaussianMixture

_LOOKAHEAD = 0.01  # as a share of the guide's length, like the next two
_TRUSTED = 0.15  # the distance from the guide at which the learned field has faded to 1/e
_ARRIVED = 2e-4
_LEAST_PROGRESS = 0.2  # as a share of the mean speed
_HOMING = 30.0  # the rate, per phase, at which the last distance to the goal shrinks
_MOST_STEPS = 20_000


class Stabilizer:
    """Corrects ẋ = f(x) as little as needed for a Lyapunov function to fall.

    V(x) = min_s [ℓ(s) + |x - p(s)|² / 2w], where p is the guide, ℓ its remaining length and w a
    short lookahead. The best p(s) lies at least w from x unless it is the goal, so V has no other
    minimum, and -∇V points at it. Velocities are per phase of the demonstrations.

    Args:
        mixture: The density of (x, ẋ).
        guide: The demonstrations' mean path, shape (G, L).
    """

    def __init__(self, mixture: GaussianMixture, guide: Array) -> None:
        self._mixture, self._inputs = mixture, range(guide.shape[1])
        steps = np.linalg.norm(np.diff(guide, axis=0), axis=1)
        travelled = np.concatenate([[0.0], np.cumsum(steps)])
        self._length = float(travelled[-1])  # which is the mean speed too
        if not self._length > 0.0:
            raise InputError("a velocity field needs a path that moves")
        self._top_speed = 1.5 * float(steps.max()) * len(steps)
        even = np.linspace(0.0, self._length, round(5.0 / _LOOKAHEAD) + 1)
        self._goal = guide[-1]
        self._guide = np.column_stack(
            [np.interp(even, travelled, each) for each in (guide - self._goal).T]
        )
        remaining = self._length - even
        self._costs = 2.0 * _LOOKAHEAD * self._length * remaining + (self._guide**2).sum(axis=1)

    def velocity(self, points: Array) -> Array:
        """Return the corrected velocities at points of shape (N, L)."""
        blocks = np.array_split(points, 1 + len(points) // 1024)
        return np.concatenate([self._steer(block)[0] for block in blocks])

    def roll_out(self, start: Array) -> tuple[Array, Array]:
        """Follow the field to the goal. Return the times, (N,), and the points, (N, L)."""
        times, points = [0.0], [start]
        while np.linalg.norm(points[-1] - self._goal) > _ARRIVED * self._length:
            if len(points) > _MOST_STEPS:
                raise InputError("the start lies too far from the demonstrations to roll out")
            (velocity,), (distance,) = self._steer(points[-1][None])
            step = 0.25 * distance[0] / np.linalg.norm(velocity)
            times.append(times[-1] + step)
            points.append(points[-1] + step * velocity)
        return np.array([*times, times[-1] + 2.0 / _HOMING]), np.array([*points, self._goal])

    def _steer(self, points: Array) -> tuple[Array, Array]:
        """Return the velocities, and the distances to the guide's points that they head for."""
        here = points - self._goal
        offsets = self._guide[np.argmin(self._costs - 2.0 * here @ self._guide.T, axis=1)] - here
        distances = _lengths(offsets)
        descents = offsets / np.maximum(distances, 1e-300)
        learned = self._mixture.regress(points, self._inputs)[0]
        learned *= self._top_speed / np.maximum(_lengths(learned), self._top_speed)
        trust = np.exp(-((distances / (_TRUSTED * self._length)) ** 2))
        velocities = trust * learned + (1.0 - trust) * self._length * descents
        progress = (velocities * descents).sum(axis=1, keepdims=True)
        velocities += np.maximum(_LEAST_PROGRESS * self._length - progress, 0.0) * descents
        # Close to the goal it becomes a linear attractor, which comes to rest there.
        away = np.minimum(_lengths(here) / (2.0 * _LOOKAHEAD * self._length), 1.0) ** 2
        return away * velocities + (1.0 - away) * _HOMING * offsets, distances


def _lengths(vectors: Array) -> Array:
    return np.asarray(np.sqrt((vectors * vectors).sum(axis=1, keepdims=True)))
