"""Makes a learned velocity field reach its goal from everywhere."""

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.gaussian.regression import Regression
from mixprim_ros.util.types import Array

STRETCH_POINTS = 400  # of a guide. An intricate one is several stretches long
_LOOKAHEAD = 0.01  # as a share of a stretch's length, like the next three
_TRUSTED = 0.15  # the distance from the guide at which the learned field has faded to 1/e
_ARRIVED = 2e-4
_AS_NEAR = 0.05  # a roll-out joins the earliest part of the guide that is nearest but for this
_CHOOSINESS = 6.0  # a component counts e^-6 as much when it heads across the way to go
_LEAST_PROGRESS = 0.2  # of the speed, or the mean speed if higher: with less, steps would circle
_HOMING = 30.0  # the rate, per stretch, at which the last distance to the goal shrinks
_MOST_STEPS = 20_000  # per stretch


class Stabilizer:
    """Corrects ẋ = f(x) as little as needed for a Lyapunov function to fall.

    V(x) = min_s [ℓ(s) + |x - p(s)|² / 2w], where p is the guide, ℓ its remaining length and w a
    short lookahead. The best p(s) lies at least w from x unless it is the goal, so V has no other
    minimum, and -∇V points at it. Velocities are per phase of the demonstrations.

    Where the guide comes back to a place, V prefers the later visit. So a roll-out remembers its s,
    and takes the next local minimum instead: it follows loops, crossings and reversals whole.

    Args:
        mixture: The density of (x, ẋ).
        guide: The demonstrations' mean path, shape (G, L).
    """

    def __init__(self, mixture: GaussianMixture, guide: Array) -> None:
        positions, rates = np.arange(mixture.dimension).reshape(2, -1)
        self._regression = Regression(
            mixture.weights, mixture.means, mixture.covariances, positions, rates
        )
        steps = np.linalg.norm(np.diff(guide, axis=0), axis=1)
        travelled = np.concatenate([[0.0], np.cumsum(steps)])
        self._length = float(travelled[-1])  # which is the mean speed too
        if not self._length > 0.0:
            raise InputError("a velocity field needs a path that moves")
        self._stretches = max(len(guide) // STRETCH_POINTS, 1)
        self._stretch, self._homing = self._length / self._stretches, _HOMING * self._stretches
        self._top_speed = 1.5 * float(steps.max()) * len(steps)
        even = np.linspace(0.0, self._length, round(5.0 * self._stretches / _LOOKAHEAD) + 1)
        self._goal = guide[-1]
        self._guide = np.column_stack(
            [np.interp(even, travelled, each) for each in (guide - self._goal).T]
        )
        self._remaining = self._length - even
        self._costs = 2.0 * _LOOKAHEAD * self._stretch * self._remaining
        self._costs += (self._guide**2).sum(axis=1)

    def velocity(self, points: Array) -> Array:
        """Return the corrected velocities at points of shape (N, L)."""
        blocks = np.array_split(points, 1 + len(points) // 1024)
        return np.concatenate([self._steer(at, self._values(at).argmin(axis=1)) for at in blocks])

    def roll_out(self, start: Array) -> tuple[Array, Array]:
        """Follow the field to the goal. Return the times, (N,), and the points, (N, L)."""
        distances = np.linalg.norm(self._goal + self._guide - start, axis=1)
        target = np.argmax(distances <= distances.min() + _AS_NEAR * self._stretch)
        times, points = [0.0], [start]
        while len(points) <= _MOST_STEPS * self._stretches:
            target += np.argmax(np.diff(self._values(points[-1])[target:], append=np.inf) > 0.0)
            distance = np.linalg.norm(self._guide[target] + (self._goal - points[-1]))
            if distance + self._remaining[target] <= _ARRIVED * self._stretch:
                times.append(times[-1] + 2.0 / self._homing)
                return np.array(times), np.array([*points, self._goal])
            (velocity,) = self._steer(points[-1][None], np.array([target]))
            step = 0.25 * distance / np.linalg.norm(velocity)
            times.append(times[-1] + step)
            points.append(points[-1] + step * velocity)
        raise InputError("the start lies too far from the demonstrations to roll out")

    def _values(self, points: Array) -> Array:
        """Return what V minimises at each point of the guide, up to a factor and a constant."""
        return np.asarray(self._costs - 2.0 * (points - self._goal) @ self._guide.T)

    def _steer(self, points: Array, targets: Array) -> Array:
        """Return the velocities, (N, L), of points that head for the guide's `targets`, (N,)."""
        offsets = self._guide[targets] + (self._goal - points)
        distances = _lengths(offsets)
        descents = offsets / np.maximum(distances, 1e-300)
        learned = self._learned(points, descents)
        learned *= self._top_speed / np.maximum(_lengths(learned), self._top_speed)
        trust = np.exp(-((distances / (_TRUSTED * self._stretch)) ** 2))
        velocities = trust * learned + (1.0 - trust) * self._length * descents
        progress = (velocities * descents).sum(axis=1, keepdims=True)
        least = _LEAST_PROGRESS * np.maximum(_lengths(velocities), self._length)
        velocities += np.maximum(least - progress, 0.0) * descents
        # Close to the goal it becomes a linear attractor, which comes to rest there.
        left = distances + self._remaining[targets, None]
        away = np.minimum(left / (2.0 * _LOOKAHEAD * self._stretch), 1.0) ** 2
        return np.asarray(away * velocities + (1.0 - away) * self._homing * offsets)

    def _learned(self, points: Array, descents: Array) -> Array:
        """Regress, trusting the components that head along `descents`: visits must not cancel."""
        shares, means = self._regression.components(points)
        speeds = np.maximum(np.linalg.norm(means, axis=1), 1e-300)
        shares *= np.exp(_CHOOSINESS * np.einsum("jln,nl->jn", means, descents) / speeds)
        return np.asarray(np.einsum("jn,jln->nl", shares / shares.sum(axis=0), means))


def _lengths(vectors: Array) -> Array:
    return np.asarray(np.sqrt((vectors * vectors).sum(axis=1, keepdims=True)))
