"""The coefficients against quadrature, and the law against a transcription of the chapter."""

import itertools
import math
import tracemalloc

import numpy as np
import pytest

from benchmarks import ergodic_chapter as chapter
from mixprim_ros import GaussianMixture, SpectralCoverage
from mixprim_ros.cover.ergodic.cosine_basis import CosineBasis
from mixprim_ros.cover.ergodic.metric import path_metric
from mixprim_ros.errors import InputError


def correlated(dimension, spread=0.1):
    """Two correlated Gaussians on the unit cube, one of which spills over a wall."""
    random = np.random.default_rng(dimension)
    roots = random.normal(0.0, spread / math.sqrt(dimension), (2, dimension, dimension))
    covariances = roots @ roots.transpose(0, 2, 1) + 0.001 * np.eye(dimension)
    means = random.uniform(0.2, 0.8, (2, dimension))
    means[1, 0] = 0.02
    return np.array([0.7, 0.3]), means, covariances


def on_box(target, lower, sides, num_basis):
    weights, means, covariances = target
    mixture = GaussianMixture(weights, lower + sides * means, covariances * np.outer(sides, sides))
    return SpectralCoverage(mixture, lower, lower + sides, num_basis)


@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
def test_analytic_coefficients_equal_quadrature(dimension):
    target, count = correlated(dimension), 4
    nodes, masses = np.polynomial.hermite_e.hermegauss(16)
    grid = np.array(list(itertools.product(nodes, repeat=dimension)))
    mass = np.prod(list(itertools.product(masses / masses.sum(), repeat=dimension)), axis=1)
    expected = np.zeros((count,) * dimension)
    for weight, mean, covariance in zip(*target, strict=True):
        points = mean + grid @ np.linalg.cholesky(covariance).T
        cosines = np.cos(np.pi * points.T[:, None] * np.arange(count)[:, None]) / 2.0
        for k in np.ndindex(expected.shape):
            expected[k] += weight * mass @ cosines[range(dimension), k].prod(axis=0)
    law = on_box(target, np.full(dimension, -3.0), np.arange(1.0, dimension + 1), count)
    np.testing.assert_allclose(law.target_coefficients, expected, atol=1e-9)
    assert law.target_coefficients.flat[0] == pytest.approx(2.0**-dimension)


@pytest.mark.parametrize(("dimension", "num_basis"), [(3, 9), (4, 6), (6, 3)])
@pytest.mark.parametrize("spread", [0.3, 1.0, 30.0])
def test_very_wide_gaussians_do_not_overflow(dimension, num_basis, spread):
    target = correlated(dimension, spread)
    with np.errstate(over="raise", invalid="raise"):
        law = on_box(target, np.zeros(dimension), np.ones(dimension), num_basis)
    expected = chapter.target_coefficients(*target, num_basis)
    np.testing.assert_allclose(law.target_coefficients.ravel(), expected, atol=1e-13)


@pytest.mark.parametrize(
    ("dimension", "num_basis"), [(1, 9), (2, 10), (3, 6), (4, 5), (2, 200), (5, 9)]
)
def test_direction_and_metric_are_the_chapters(dimension, num_basis):
    target, lower = correlated(dimension), np.arange(dimension) - 5.0
    ours = on_box(target, lower, np.full(dimension, 4.0), num_basis)
    theirs = chapter.ChapterLaw(*target, num_basis)
    for point in np.random.default_rng(0).uniform(-0.2, 1.2, (20, dimension)):
        direction = ours.step(lower + 4.0 * point, 0.02)
        np.testing.assert_allclose(direction, theirs.step(point), atol=1e-8)
        assert ours.metric == pytest.approx(theirs.metric, rel=1e-9)


def test_a_long_room_is_steered_by_physical_wavelength():
    """The direction descends the metric whose wave numbers count per longest side."""
    sides, count = np.array([20.0, 2.0]), 8
    law = on_box(correlated(2), np.zeros(2), sides, count)
    k = np.arange(count)
    weights = (1.0 + k[:, None] ** 2 + (10.0 * k) ** 2) ** -1.5

    def basis(point):
        return np.outer(*np.cos(np.pi * np.outer(point / sides, k))) / 4.0

    points = np.random.default_rng(1).random((10, 2)) * sides
    direction = [law.step(point, 0.1) for point in points][-1]
    field = weights * (np.mean([basis(point) for point in points], 0) - law.target_coefficients)
    slope = [
        np.sum(field * (basis(points[-1] - h) - basis(points[-1] + h))) for h in 1e-6 * np.eye(2)
    ]
    np.testing.assert_allclose(direction, slope / np.linalg.norm(slope), atol=1e-6)


@pytest.mark.parametrize("start", [(0.0, 0.0), (4.0, 4.0), (0.0, 4.0), (2.0, 2.0)])
def test_where_the_slope_vanishes_the_direction_points_inside(start):
    law = SpectralCoverage(GaussianMixture([1.0], [[2.0, 2.0]], [np.eye(2) / 4]), [0, 0], [4, 4])
    direction = law.step(start, 0.02)
    assert np.linalg.norm(direction) == pytest.approx(1.0)
    assert np.all(np.abs(start + direction - 2.0) < 2.0)


def test_visits_count_by_their_time_and_a_recorded_path_gives_the_same_metric():
    law = on_box(correlated(2), np.zeros(2), np.array([3.0, 5.0]), 7)
    random = np.random.default_rng(2)
    points, dwells = random.random((300, 2)) * 3.0, random.random(300)
    metrics = []
    for point, dwell in zip(points, dwells, strict=True):
        law.step(point, dwell)
        metrics.append(law.metric)
    basis = CosineBasis([0, 0], [3, 5], 7)
    indices, values = path_metric(basis, law.target_coefficients, points, dwells, 40)
    assert indices[-1] == 299
    np.testing.assert_allclose(values, np.array(metrics)[indices])


def test_a_step_allocates_far_less_than_the_coefficients():
    law = on_box(correlated(6), np.zeros(6), np.ones(6), 7)
    law.step(np.full(6, 0.3), 0.1)
    tracemalloc.start()
    law.step(np.full(6, 0.4), 0.1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < law.target_coefficients.nbytes / 10


@pytest.mark.parametrize(("dimension", "asked", "fits"), [(8, 10, 8), (2, 10**9, 4096), (16, 3, 2)])
def test_too_many_coefficients_are_refused_with_a_size_that_fits(dimension, asked, fits):
    with pytest.raises(InputError, match=f"num_basis can be {fits} at most"):
        on_box(correlated(dimension), np.zeros(dimension), np.ones(dimension), asked)
    CosineBasis(np.zeros(dimension), np.ones(dimension), fits)


@pytest.mark.parametrize(
    ("position", "dt"),
    [([1.0], 0.1), ([1.0, math.nan], 0.1), ([[1, 1], [1, 1]], 0.1), ("ab", 0.1), ([1, 1], -0.1)],
)
def test_a_bad_step_is_refused_and_changes_nothing(position, dt):
    law = on_box(correlated(2), np.zeros(2), np.full(2, 4.0), 5)
    law.step([1.0, 2.0], 0.1)
    before = law.metric
    with pytest.raises(InputError):
        law.step(position, dt)
    assert law.metric == before
