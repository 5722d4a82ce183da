"""Bayesian mixtures against SciPy's Student's t, quadrature and known generators."""

import numpy as np
import pytest
from scipy.stats import multivariate_t

import mixprim_ros as mp
from support.motions import arcs

GIVEN = mp.BayesianMixture(
    [0.7, 0.3],
    [[0.0, 1.0], [2.0, -1.0]],
    [[[1.0, 0.6], [0.6, 1.0]], [[0.5, -0.2], [-0.2, 0.3]]],
    [5.0, 9.0],
)


def density(points):
    parts = zip(GIVEN.weights, GIVEN.means, GIVEN.covariances, [5.0, 9.0], strict=True)
    return sum(w * multivariate_t(m, c * (n - 2) / n, n).pdf(points) for w, m, c, n in parts)


def test_the_density_is_a_sum_of_students():
    points = np.random.default_rng(0).normal(0.0, 4.0, (50, 2))
    np.testing.assert_allclose(GIVEN.log_density(points), np.log(density(points)))


@pytest.mark.parametrize("query", [1.0, -6.0])
def test_conditioning_equals_quadrature(query):
    outputs = np.linspace(-400.0, 400.0, 80_001)
    shares = density(np.column_stack([np.full_like(outputs, query), outputs]))
    shares /= shares.sum()
    mean, covariance = GIVEN.regress([[query]], [0])
    assert mean.item() == pytest.approx(shares @ outputs)
    assert covariance.item() == pytest.approx(shares @ (outputs - mean.item()) ** 2, rel=1e-5)
    found = np.exp(GIVEN.condition([query], [0]).log_density(outputs[::500, None]))
    np.testing.assert_allclose(0.01 * found, shares[::500], rtol=1e-6)


def test_samples_have_the_mixtures_moments():
    samples = GIVEN.sample(100_000, seed=0)
    mean, covariance = mp.GaussianMixture(GIVEN.weights, GIVEN.means, GIVEN.covariances).moments()
    np.testing.assert_allclose(samples.mean(axis=0), mean, atol=0.02)
    np.testing.assert_allclose(np.cov(samples.T), covariance, atol=0.05)


@pytest.mark.parametrize("count", [1, 3, 5])
def test_it_finds_the_number_of_clusters(count):
    turns = 2.0 * np.pi * np.arange(count) / count
    centers = 8.0 * np.column_stack([np.cos(turns), np.sin(turns)])
    samples = mp.GaussianMixture(np.ones(count), centers, [np.eye(2)] * count).sample(400, seed=1)
    assert len(mp.BayesianMixture.fit(samples).weights) == count + 1  # and the prior


def test_two_answers_stay_two():
    random = np.random.default_rng(0)
    outputs = random.choice([-1.0, 1.0], 300) + random.normal(0.0, 0.05, 300)
    mixture = mp.BayesianMixture.fit(np.column_stack([random.normal(size=300), outputs]))
    low, between, high = mixture.condition([0.0], [0]).log_density([[-1.0], [0.0], [1.0]])
    assert min(low, high) > between + 4.0


def held(mixture, states):
    rows = np.concatenate(states)
    means, covariances = mixture.regress(rows[:, :2], [0, 1])
    return np.mean((means - rows[:, 2:]) ** 2 < 1.96**2 * np.einsum("nii->ni", covariances))


def test_the_band_holds_the_truth_near_the_data_and_away_from_it():
    paths = arcs(16)
    states = np.concatenate([paths, np.gradient(paths, axis=1)], axis=2)
    samples = np.concatenate(states[:6, :60])
    mixture = mp.BayesianMixture.fit(samples)
    assert 0.9 < held(mixture, states[6:, :60]) < 0.995
    assert held(mixture, states[:, 75:]) > 0.9
    assert held(mp.GaussianMixture.fit(samples, 6), states[:, 75:]) < 0.7
    near, far = mixture.familiarity([paths[0, 30], [5.0, -5.0]], [0, 1])
    assert near > 0.95 > 0.1 > far


def test_units_change_nothing():
    samples, units = GIVEN.sample(200, seed=0), np.array([1e-4, 1e5])
    plain = mp.BayesianMixture.fit(samples).regress([[1.0]], [0])
    scaled = mp.BayesianMixture.fit(samples * units).regress([[1e-4]], [0])
    assert (scaled[0].item() / 1e5, scaled[1].item() / 1e10) == pytest.approx(
        (plain[0].item(), plain[1].item())
    )


@pytest.mark.parametrize("samples", [[[1.0, 2.0]], np.ones((50, 2)), [[0, 1], [1, 1], [2, 1]]])
def test_scant_samples_give_finite_answers(samples):
    moments = mp.BayesianMixture.fit(samples).regress([[1.0], [1e30]], [0])
    assert all(np.isfinite(each).all() for each in moments)


def test_bad_input_is_refused():
    with pytest.raises(mp.InputError, match="finite"):
        mp.BayesianMixture.fit([[np.nan, 1.0]])
    with pytest.raises(mp.InputError, match="above 2"):
        mp.BayesianMixture([1.0], [[0.0]], [[[1.0]]], [2.0])
    with pytest.raises(mp.InputError, match="inputs"):
        GIVEN.regress([[0.0]], [2])
