"""Spectral multiscale coverage: the plain ergodic control law, for an ideal point."""

import copy
import math

import numpy as np

from mixprim_ros.cover.ergodic.control_law import Law
from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.cover.ergodic.mixture_coefficients import mixture_coefficients
from mixprim_ros.cover.ergodic.path_optimizer import optimised_path
from mixprim_ros.cover.ergodic.step_input import checked_point
from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.util.checks import finite_array, frozen_copy
from mixprim_ros.util.types import Array, ArrayLike

_MOST_PLANNED = 2**25  # numbers: the rows of a plan times the root of its coefficients


class SpectralCoverage:
    """Steer a point so that its share of time converges to a Gaussian mixture.

    The law knows no walls and no limits: it cannot tell a point from its mirror image, and so
    explores outside the box too. The node `ergodic_controller` adds what a robot needs.

    Args:
        mixture: The target, in D dimensions. Its mass outside the box is folded back in.
        lower: The box's lower corner, shape (D,).
        upper: Its upper corner.
        num_basis: K, the number of cosines per axis.

    Raises:
        InputError: If the box is empty, the dimensions differ, or K^D coefficients cannot fit.
    """

    def __init__(
        self, mixture: GaussianMixture, lower: ArrayLike, upper: ArrayLike, num_basis: int = 10
    ) -> None:
        self._basis = CosineBasis(lower, upper, num_basis)
        self._coefficients = frozen_copy(mixture_coefficients(mixture, self._basis))
        self._law = Law(self._basis)
        self._target = self._coefficients.reshape(self._law.shape) / self._basis.scale
        self._surplus = np.zeros(self._law.shape)
        self._duration = 0.0

    @property
    def target_coefficients(self) -> Array:
        """The ŵ_k, shape (K,) * D, on the unit cube: the first is 2^-D."""
        return self._coefficients

    @property
    def metric(self) -> float:
        """ε = ½ Σ_k Λ_k (w_k − ŵ_k)², on the unit cube. Before the first visit, w is zero."""
        error = self._surplus / self._duration if self._duration else self._target
        return self._basis.scale**2 * self._basis.metric(error, np.zeros(()))

    def step(self, position: ArrayLike, dt: float) -> Array:
        """Record `dt` seconds at `position`, shape (D,), and return the unit direction to go.

        On a cube ε falls fastest in this direction. On another box, waves are weighted by their
        physical length. Where the law has no direction, the result points into the box.

        Raises:
            InputError: If the position is not D finite numbers, or `dt` is negative or not finite.
        """
        point = checked_point(position, dt, self._basis.dimension)
        law = self._law
        self._duration += dt
        law.move_to(point)
        law.visit(self._surplus, self._target, dt)
        return np.array(law.direction(self._surplus, self._duration))

    def plan(self, start: ArrayLike, duration: float, max_speed: float, dt: float) -> Array:
        """Return the path that lowers the metric most in `duration` seconds.

        It optimises the whole path at once, where `step` looks only at the next move. The time that
        `step` has recorded counts too. The plan itself is not recorded.

        Args:
            start: A place in the box, shape (D,).
            duration: In seconds.
            max_speed: The most that the path moves in a second.
            dt: The seconds between two rows.

        Returns:
            The positions at 0, dt, ... up to `duration`, all in the box: shape (T, D).

        Raises:
            InputError: If the start is outside the box, or a number is not positive.
        """
        basis = self._basis
        first = finite_array("start", start, (basis.dimension,))
        if (first < basis.lower).any() or (first > basis.upper).any():
            raise InputError(f"start must lie in the box, not at {first.tolist()}")
        for name, value in (("duration", duration), ("max_speed", max_speed), ("dt", dt)):
            if not finite_array(name, value, ()) > 0.0:
                raise InputError(f"{name} must be positive, not {value}")
        most = _MOST_PLANNED // max(basis.num_basis ** ((basis.dimension + 1) // 2), 256)
        if not 1.0 - 1e-9 <= duration / dt <= most:
            raise InputError(f"duration must be from dt to {most:,} times dt, not {duration}")
        trial, guess = copy.copy(self), [first]
        trial._surplus = self._surplus.copy()
        for _ in range(math.floor(duration / dt + 1e-9)):
            guess.append(guess[-1] + max_speed * dt * trial.step(guess[-1], dt))
        lacking = basis.scale * self._surplus.reshape(basis.shape) / (len(guess) * dt)
        return optimised_path(basis, self._coefficients - lacking, np.array(guess), max_speed * dt)
