"""Makes a learned velocity field reach its goal from everywhere."""

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import GaussianMixture

_LOOKAHEAD = 0.01  # as a share of the guide's length, like the next two
_TRUSTED = 0.15  # the distance from the guide at which the learned field has faded to 1/e
_ARRIVED = 1e-5
_LEAST_PROGRESS = 0.2  # as a share of the mean speed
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
        self._guide = np.column_stack([np.interp(even, travelled, column) for column in guide.T])
        self._costs = 2.0 * _LOOKAHEAD * self._length * (self._length - even)

    def velocity(self, point: Array) -> Array:
        """Return the corrected velocity at a point of shape (L,)."""
        return self._steer(point)[0]

    def roll_out(self, start: Array) -> tuple[Array, Array]:
        """Follow the field to the goal. Return the times, (N,), and the points, (N, L)."""
        goal, times, points = self._guide[-1], [0.0], [start]
        while np.linalg.norm(points[-1] - goal) > _ARRIVED * self._length:
            if len(points) > _MOST_STEPS:
                raise InputError("the start lies too far from the demonstrations to roll out")
            velocity, distance = self._steer(points[-1])
            step = 0.15 * distance / float(np.linalg.norm(velocity))
            times.append(times[-1] + step)
            points.append(points[-1] + step * velocity)
        return np.array([*times, times[-1] + _LOOKAHEAD]), np.array([*points, goal])

    def _steer(self, point: Array) -> tuple[Array, float]:
        """Return the velocity, and the distance to the point of the guide that it heads for."""
        offsets = self._guide - point
        squares = np.einsum("gl,gl->g", offsets, offsets)
        best = int(np.argmin(self._costs + squares))
        distance = float(np.sqrt(squares[best]))
        if distance == 0.0:
            return np.zeros_like(point), 0.0
        descent = offsets[best] / distance
        trust = np.exp(-squares[best] / (_TRUSTED * self._length) ** 2)
        learned = self._mixture.regress(point, self._inputs)[0][0]
        velocity = (
            trust * _capped(learned, self._top_speed) + (1.0 - trust) * self._length * descent
        )
        velocity += max(_LEAST_PROGRESS * self._length - velocity @ descent, 0.0) * descent
        # Close to the goal it becomes a linear attractor, which comes to rest there.
        nearness = min(np.sqrt(squares[-1]) / (2.0 * _LOOKAHEAD * self._length), 1.0)
        homing = _LEAST_PROGRESS * self._length * descent
        return nearness * (nearness * velocity + 2.0 * (1.0 - nearness) * homing), distance


def _capped(vector: Array, length: float) -> Array:
    capped: Array = vector * (length / max(float(np.linalg.norm(vector)), length))
    return capped
