"""Tracking through key points, against Bézier curves, splines and a discrete optimal control."""

import math

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import mixprim_ros as mp

PHASES = np.linspace(0.0, 1.0, 41)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_two_exact_key_points_give_the_bezier_curve(order):
    points, degree = np.random.default_rng(order).normal(size=(2 * order, 2)), 2 * order - 1
    rates = [math.perm(degree, n) * np.diff(points, n, axis=0)[[0, -1]] for n in range(1, order)]
    start, end = np.reshape(rates, (-1, 2, 2)).swapaxes(0, 1)
    curve = mp.KeyPointCurve([0, 1], points[[0, -1]], order=order, start=start, end=end)
    np.testing.assert_allclose(curve.control_points[0], points, atol=1e-8)
    bezier = mp.Bezier.from_control_points(points)
    np.testing.assert_allclose(curve(PHASES), bezier.mean(PHASES), atol=1e-8)


@pytest.mark.parametrize("count", [3, 60])
def test_exact_key_points_give_the_natural_spline(count):
    random = np.random.default_rng(0)
    times, points = 100.0 + np.cumsum(random.uniform(0.3, 1.0, count)), random.random((count, 3))
    curve, at = mp.KeyPointCurve(times, 1e3 + points), np.linspace(times[0], times[-1], 200)
    spline = CubicSpline(times, 1e3 + points, bc_type="natural")
    for derivative in range(3):
        np.testing.assert_allclose(curve(at, derivative), spline(at, derivative), atol=1e-5, rtol=0)


@pytest.mark.parametrize("order", [2, 3])
def test_it_is_the_optimal_control_of_a_chain_of_integrators(order):
    random, steps, effort = np.random.default_rng(1), 300, 0.7
    rows, means = [0, 70, 160, 220, 300], random.normal(size=(5, 2))
    roots = 0.2 * random.normal(size=(5, 2, 2))
    times = np.linspace(0.0, 3.0, steps + 1)
    curve = mp.KeyPointCurve(
        times[rows], means, roots @ roots.swapaxes(1, 2), order=order, effort=effort
    )
    # The unknowns are the first state, and a control that is constant over each step.
    lags = np.maximum(times[:, None] - times, 0.0) ** order / math.factorial(order)
    response = np.hstack([np.vander(times, order), -np.diff(lags, axis=1)])
    misses = [
        np.linalg.solve(e, np.kron(response[row], np.eye(2)))
        for e, row in zip(roots, rows, strict=True)
    ]
    efforts = np.sqrt(effort * times[1]) * np.eye(2 * (order + steps))[2 * order :]
    wanted = np.r_[np.linalg.solve(roots, means[..., None]).ravel(), np.zeros(2 * steps)]
    best = np.linalg.lstsq(np.vstack([*misses, efforts]), wanted, rcond=None)[0]
    np.testing.assert_allclose(curve(times), response @ best.reshape(-1, 2), atol=1e-3)


def test_a_direction_without_variance_is_met_exactly_and_a_vague_one_is_ignored():
    covariances = [np.zeros((2, 2)), np.diag([0.0, 1e12]), np.zeros((2, 2))]
    curve = mp.KeyPointCurve([0, 1, 2], [[0, 0], [0.3, 5.0], [1, 1]], covariances)
    np.testing.assert_allclose(curve([-1.0, 1.0, 7.0]), [[0, 0], [0.3, 0.5], [1, 1]], atol=1e-6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"times": [0, 1, 1]}, "rising"),
        ({"times": [0, 1e-12, 1]}, "too close"),
        ({"means": [0, 1]}, "shape"),
        ({"covariances": -np.ones((3, 1, 1))}, "semidefinite"),
        ({"order": 4}, "more key points"),
        ({"effort": 0}, "positive"),
        ({"start": [0, 0]}, "rows of start"),
    ],
)
def test_bad_key_points_are_refused(change, words):
    with pytest.raises(mp.InputError, match=words):
        mp.KeyPointCurve(**{"times": [0, 1, 2], "means": [0, 1, 0], **change})
