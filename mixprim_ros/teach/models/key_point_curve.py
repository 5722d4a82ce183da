"""Bézier curves as optimal control: linear-quadratic tracking through Gaussian key points."""

import math

import numpy as np
from scipy.interpolate import BPoly
from scipy.linalg import block_diag

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.conditioning import condition, transposed, whitener
from mixprim_ros.util.checks import finite_array, finite_number, finite_rows, whole_number
from mixprim_ros.util.size_limits import MAX_VIA_VALUES
from mixprim_ros.util.types import Array, ArrayLike

_MOST_ORDER = 4


class KeyPointCurve:
    """A smooth curve through key points, each as loose as its covariance allows.

    The x(t) with the least effort ∫ |x⁽ⁿ⁾|² dt + Σ_i (x(t_i) - μ_i)ᵀ Σ_i⁻¹ (x(t_i) - μ_i).

    That is the mean of n integrators under white noise, conditioned on the key points. From each
    key point to the next it is a Bézier curve of 2n control points.

    Args:
        times: The rising t_i, shape (N,), in seconds or in phase.
        means: The μ_i, shape (N, D).
        covariances: The Σ_i, shape (N, D, D). A direction of no variance is met exactly, as all
            are by default.
        order: n, from 1 to 4. 2 spares acceleration, and 3 jerk.
        effort: The higher, the more of its tolerances the curve uses to be smooth.
        start: The first velocity, then the acceleration and so on: up to n - 1 rows of D values.
            What is not given is free.
        end: The same at the last key point.

    Raises:
        InputError: If an argument is wrong, or the key points do not settle one curve.
    """

    def __init__(
        self,
        times: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike | None = None,
        *,
        order: int = 2,
        effort: float = 1.0,
        start: ArrayLike | None = None,
        end: ArrayLike | None = None,
    ) -> None:
        times = finite_array("times", times, (None,))
        if len(times) < 2 or np.diff(times).min() <= 0.0:
            raise InputError("a curve needs at least two key points, at rising times")
        means = finite_array("means", finite_rows("means", means), (len(times), None))
        whole_number("the key points times their dimensions", means.size, 1, MAX_VIA_VALUES)
        order, size = whole_number("order", order, 1, _MOST_ORDER), means.shape[1]
        if finite_number("effort", effort) <= 0.0:
            raise InputError(f"effort must be positive, not {effort}")
        span = times[-1] - times[0]
        rows, values = list(range(0, len(times) * order, order)), [means - means[0]]
        for name, given, first in (("start", start, 1), ("end", end, rows[-1] + 1)):
            if given is not None:
                rates = finite_rows(name, given, size)
                whole_number(f"the rows of {name}", len(rates), 0, order - 1)
                rows += range(first, first + len(rates))
                values.append(rates * span ** np.arange(1, len(rates) + 1)[:, None])
        noise = np.zeros((len(rows) * size, len(rows) * size))
        if covariances is not None:
            blocks = block_diag(*_checked(covariances, *means.shape))
            noise[: means.size, : means.size] = blocks * effort / span ** (2 * order - 1)
        states = _likeliest_states((times - times[0]) / span, order, rows, np.vstack(values), noise)
        states /= span ** np.arange(order)[:, None]
        states[:, 0] += means[0]
        self._pieces = BPoly.from_derivatives(times.copy(), states)

    @property
    def control_points(self) -> Array:
        """Those of each piece between two key points, shape (N - 1, 2n, D)."""
        return np.array(self._pieces.c.swapaxes(0, 1))

    def __call__(self, times: ArrayLike, derivative: int = 0) -> Array:
        """Return positions or a derivative, (T, D). Beyond an end, the values are that end's."""
        derivative = whole_number("derivative", derivative, 0, 2 * _MOST_ORDER)
        within = np.clip(finite_array("times", times).ravel(), *self._pieces.x[[0, -1]])
        return np.asarray(self._pieces(within, derivative))


def _checked(covariances: ArrayLike, count: int, size: int) -> Array:
    blocks = finite_array("covariances", covariances, (count, size, size))
    slack = 1e-9 * np.abs(blocks).max(axis=(1, 2))
    wrong = np.abs(blocks - transposed(blocks)).max(axis=(1, 2)) > slack
    wrong |= np.linalg.eigvalsh(blocks)[:, 0] < -slack
    if wrong.any():
        raise InputError(f"covariance {wrong.argmax()} must be symmetric and positive semidefinite")
    return blocks


def _integrators(phases: Array, order: int) -> tuple[Array, Array]:
    """Return how the n states at N phases follow from the first, (Nn, n), and their covariance."""
    powers = np.arange(order)
    factorials = np.array([math.factorial(each) for each in powers])
    ahead = np.maximum(powers - powers[:, None], 0)
    free = np.triu(phases[:, None, None] ** ahead / factorials[ahead]).reshape(-1, order)
    # A state is ∫ (t - τ)ᵖ / p! dw(τ). n Gauss nodes a piece give the products exactly.
    nodes, weights = np.polynomial.legendre.leggauss(order)
    halves = np.diff(phases)[:, None] / 2.0
    lags = phases[:, None, None] - (phases[:-1, None] + halves * (nodes + 1.0)).ravel()
    responses = (lags > 0.0) * lags ** powers[::-1, None] / factorials[::-1, None]
    roots = (responses * np.sqrt(halves * weights).ravel()).reshape(len(free), -1)
    # The first state is left open below, so any variance of it serves. This one keeps it regular.
    return free, roots @ roots.T + 1e-4 * free @ free.T


def _likeliest_states(
    phases: Array, order: int, rows: list[int], values: Array, noise: Array
) -> Array:
    """Return the states, (N, n, D), given `values`, (m, D), of some of them, with that noise."""
    free, covariance = _integrators(phases, order)
    if np.linalg.matrix_rank(free[rows]) < order:
        raise InputError(f"order {order} needs more key points than this, or a start or an end")
    eye = np.eye(values.shape[1])
    white = whitener(np.kron(covariance[np.ix_(rows, rows)], eye) + noise)
    cross, free = np.kron(covariance[:, rows], eye), np.kron(free, eye)
    gain = condition(np.zeros((len(cross), 1, 1)), cross[:, None], white)[0][:, 0]
    seen = (np.array(rows)[:, None] * len(eye) + np.arange(len(eye))).ravel()
    states, missed = np.zeros(len(cross)), values.ravel()
    for _ in range(3):  # each round wins back what rounding lost in the one before
        first = np.linalg.lstsq(white @ free[seen], white @ missed, rcond=None)[0]
        surprises = white @ (missed - free[seen] @ first)
        step = free @ first + gain @ surprises
        states, missed = states + step, missed - step[seen] - noise @ (surprises @ white)
    if np.abs(missed).max() > 1e-6 * np.abs(values).max():
        raise InputError(f"the key points are too close in time for order {order}, or too many")
    return states.reshape(len(phases), order, -1)
