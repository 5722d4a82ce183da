import numpy as np
import pytest

from mixprim_ros import GaussianMixture, InputError


def thin_mixture(seed, count=3, dimension=30, rank=2):
    random = np.random.default_rng(seed)
    loadings = random.normal(size=(count, dimension, rank))
    noise = random.uniform(0.05, 0.3, (count, dimension, 1)) * np.eye(dimension)
    means = random.normal(size=(count, dimension))
    return GaussianMixture(np.ones(count), means, loadings @ loadings.transpose(0, 2, 1) + noise)


def test_one_component_is_scikit_learns_factor_analysis():
    decomposition = pytest.importorskip("sklearn.decomposition")
    samples = thin_mixture(0, 1, 8).sample(3_000, 0)
    peer = decomposition.FactorAnalysis(2, tol=1e-8, svd_method="lapack").fit(samples)
    ours = GaussianMixture.fit(samples, 1, rank=2, tolerance=1e-9)
    np.testing.assert_allclose(ours.covariances[0], peer.get_covariance(), atol=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_few_samples_in_many_dimensions_explain_new_ones(seed):
    truth = thin_mixture(seed)
    samples, new = truth.sample(90, 1), truth.sample(1_000, 2)
    thin, full = (GaussianMixture.fit(samples, 3, rank=rank).log_density(new) for rank in (2, None))
    assert thin.mean() > truth.log_density(new).mean() - 6.0
    assert thin.mean() > full.mean() + 30.0


def test_auto_finds_the_number_of_components():
    assert len(GaussianMixture.fit(thin_mixture(5).sample(240, 0), rank=2).weights) == 3


def test_units_do_not_matter():
    samples, units = thin_mixture(6, 1, 6).sample(200, 0), np.logspace(-4, 4, 6)
    plain, scaled = (GaussianMixture.fit(samples * each, 1, rank=2) for each in (1.0, units))
    np.testing.assert_allclose(scaled.covariances / np.outer(units, units), plain.covariances, 1e-5)


@pytest.mark.parametrize("rows", [1, 2, 5, 40])
def test_constant_columns_and_repeated_rows_are_fine(rows):
    samples = np.random.default_rng(0).normal(size=(rows, 14))
    samples[:, 3], samples[:, 5] = 7.0, samples[:, 4]
    samples = np.repeat(samples, 2, axis=0)
    assert np.isfinite(GaussianMixture.fit(samples, 3, rank=3).log_density(samples)).all()


@pytest.mark.parametrize("rank", [0, 4, 1.5, "two"])
def test_a_wrong_rank_is_named(rank):
    with pytest.raises(InputError, match="rank"):
        GaussianMixture.fit(np.eye(4), 1, rank=rank)
