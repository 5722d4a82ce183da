"""Makes a learned velocity field reach its goal from everywhere."""

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.bayesian import BayesianMixture
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.teach.models.field_guides import LOOKAHEAD, Corridors, lengths_of, unit
from mixprim_ros.util.types import Array

_TRUSTED = 0.2  # the distance from a guide at which the learned field has faded to 1/e
_ARRIVED = 2e-4  # as a share of a stretch's length, like the one before and the next
_AS_NEAR = 0.05  # a roll-out joins the earliest part of a guide that is nearest but for this
_CHOOSINESS = 6.0  # a component counts e^-6 as much when it heads across the way to go
_LEAST_PROGRESS = 0.15  # of the speed, or the mean speed if higher: with less, steps would circle
_HOMING = 30.0  # the rate, per stretch, at which the last distance to the goal shrinks
_MOST_STEPS = 20_000  # per stretch
_GUIDED = 0.1  # the weight of the guide's heading, beside the learned direction
_PULL = 0.6  # towards the guide, per radian that it turns: in a bend, errors add up
_SLOWEST = 0.6  # of the remaining length, per phase: the rest at a start must not hold it up


class Stabilizer:
    """Corrects ẋ = f(x) as little as needed for the Lyapunov function of `Corridors` to fall.

    Away from the data, where the regression knows nothing, it leads back to a guide instead.
    Velocities are per phase of the demonstrations.

    Where a guide comes back to a place, the function prefers the later visit. So a roll-out
    remembers how far it has come: it follows loops, crossings and reversals whole.

    Args:
        mixture: The density of (x, ẋ).
        guides: The mean path of each way to the goal, shape (W, G, L).
    """

    def __init__(self, mixture: GaussianMixture | BayesianMixture, guides: Array) -> None:
        self._regression = mixture._regression(range(guides.shape[2]), None)
        self._bayesian = isinstance(mixture, BayesianMixture)
        self._corridors = corridors = Corridors(guides)
        self._goal, self._stretch = guides[0, -1], corridors.stretch
        self._speed = float(corridors.remaining.max())  # the mean along the longest guide
        self._top_speed = 1.5 * max(float(corridors.speeds.max()), self._speed)
        self._homing = _HOMING * corridors.stretches

    def velocity(self, points: Array) -> Array:
        """Return the corrected velocities at points of shape (N, L)."""
        if len(points) > 256:
            return np.concatenate([self.velocity(each) for each in np.array_split(points, 2)])
        squares = self._corridors.squared_distances(points - self._goal)
        return self._steer(points, self._corridors.values(squares).argmin(axis=1), squares)

    def roll_out(self, start: Array) -> tuple[Array, Array]:
        """Follow the field to the goal. Return the times, (N,), and the points, (N, L)."""
        corridors, near = self._corridors, _AS_NEAR * self._stretch
        distances = lengths_of(self._goal + corridors.points - start)[:, 0]
        target = int(np.argmax(distances <= distances.min() + near))
        times, points = [0.0], [start]
        while len(points) <= _MOST_STEPS * corridors.stretches:
            squares = corridors.squared_distances(points[-1][None] - self._goal)
            target = self._next_target(corridors.values(squares)[0], target)
            distance = np.linalg.norm(corridors.points[target] + (self._goal - points[-1]))
            if distance + corridors.remaining[target] <= _ARRIVED * self._stretch:
                times.append(times[-1] + 2.0 / self._homing)
                return np.array(times), np.array([*points, self._goal])
            (velocity,) = self._steer(points[-1][None], np.array([target]), squares)
            step = 0.2 * distance / np.linalg.norm(velocity)
            times.append(times[-1] + step)
            points.append(points[-1] + step * velocity)
        raise InputError("the start lies too far from the demonstrations to roll out")

    def _next_target(self, values: Array, target: int) -> int:
        """Return the field's own target, unless that skips a part of the guide."""
        remaining, best = self._corridors.remaining, int(values.argmin())
        stops = (np.diff(values[target:], append=np.inf) > 0.0) | (remaining[target:] == 0.0)
        target += int(np.argmax(stops))
        own_guide = remaining[min(best, target) : max(best, target)].all()
        close = abs(remaining[best] - remaining[target]) < _AS_NEAR * self._stretch
        return best if close and not own_guide else target

    def _steer(self, points: Array, targets: Array, squares: Array) -> Array:
        """Return the velocities, (N, L), of points that head for the guides' `targets`, (N,)."""
        corridors = self._corridors
        offsets = corridors.points[targets] + (self._goal - points)
        distances, descents = lengths_of(offsets), unit(offsets)
        learned, trust = self._learned(points, corridors.feet(targets, squares))
        trust *= np.exp(-((distances / (_TRUSTED * self._stretch)) ** 4))
        velocities = trust * learned + (1.0 - trust) * self._speed * descents
        progress = (velocities * descents).sum(axis=1, keepdims=True)
        least = _LEAST_PROGRESS * np.maximum(lengths_of(velocities), self._speed)
        velocities += np.maximum(least - progress, 0.0) * descents
        # Close to the goal it becomes a linear attractor, which comes to rest there.
        left = distances + corridors.remaining[targets, None]
        away = np.minimum(left / (2.0 * LOOKAHEAD * self._stretch), 1.0) ** 2
        return np.asarray(away * velocities + (1.0 - away) * self._homing * offsets)

    def _learned(self, points: Array, feet: Array) -> tuple[Array, Array]:
        """Return the `_regressed` velocities, steadied by the guides' nearest points, `feet`."""
        corridors = self._corridors
        headings, sideways = corridors.headings[feet], corridors.points[feet] + self._goal - points
        sideways -= headings * (sideways * headings).sum(axis=1, keepdims=True)
        velocities, known = self._regressed(points, headings)
        pull = _GUIDED * headings + _PULL * corridors.bends[feet, None] * sideways
        guided = np.maximum(corridors.speeds[feet], _SLOWEST * corridors.remaining[feet])
        speeds = 0.5 * (np.minimum(lengths_of(velocities), self._top_speed) + guided[:, None])
        return speeds * unit(unit(velocities) + pull), known

    def _regressed(self, points: Array, headings: Array) -> tuple[Array, Array]:
        """Return the regression, (N, L), and how far the data rather than a prior give it, (N, 1).

        Components that agree with `headings` count most: two visits to a place must not cancel.
        """
        shares, means = self._regression.components(points)
        known = np.ones((len(points), 1))
        if self._bayesian:
            known, shares, means = 1.0 - shares[-1, :, None], shares[:-1] + 1e-300, means[:-1]
        speeds = np.maximum(np.linalg.norm(means, axis=1), 1e-300)
        shares *= np.exp(_CHOOSINESS * np.einsum("jln,nl->jn", means, headings) / speeds)
        return np.einsum("jn,jln->nl", shares / shares.sum(axis=0), means), known
