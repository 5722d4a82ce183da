import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.mixture import GaussianMixture as PeerMixture

from mixprim_ros import GaussianMixture, InputError
from support.motions import PHASES, arcs

RANDOM = np.random.default_rng(0)
POINTS = RANDOM.normal(size=(20, 4))
BLOBS = GaussianMixture([2, 3, 5], [[0, 0], [8, 0], [0, 8]], [np.eye(2)] * 3).sample(900, seed=0)


def random_mixture(seed, count=3, dimension=4):
    random = np.random.default_rng(seed)
    roots = random.normal(size=(count, dimension, dimension))
    covariances = roots @ roots.transpose(0, 2, 1) + 0.1 * np.eye(dimension)
    return GaussianMixture(
        random.random(count), random.normal(size=(count, dimension)), covariances
    )


def test_density_matches_scipy():
    mixture = random_mixture(0)
    parts = zip(mixture.weights, mixture.means, mixture.covariances, strict=True)
    expected = sum(weight * multivariate_normal(*part).pdf(POINTS) for weight, *part in parts)
    np.testing.assert_allclose(mixture.density(POINTS), expected)


def test_samples_have_the_moments_also_after_a_map_or_a_marginal():
    mixture, matrix = random_mixture(1), POINTS[:2] / 2.0
    points = mixture.sample(100_000, seed=0)
    for derived, values in [
        (mixture, points),
        (mixture.marginal([3, 1]), points[:, [3, 1]]),
        (mixture.transform(matrix, [1.0, 2.0]), points @ matrix.T + [1.0, 2.0]),
    ]:
        mean, covariance = derived.moments()
        np.testing.assert_allclose(mean, values.mean(axis=0), atol=0.03)
        np.testing.assert_allclose(covariance, np.cov(values.T), atol=0.12)


def test_a_product_is_proportional_to_both_densities():
    first, second = random_mixture(2), random_mixture(3, count=2)
    ratio = first.product(second).density(POINTS) / first.density(POINTS) / second.density(POINTS)
    np.testing.assert_allclose(ratio, ratio[0])


def test_the_conditional_is_the_joint_over_the_marginal():
    mixture, point = random_mixture(4), POINTS[0]
    conditional = mixture.condition(point[[3, 0]], inputs=[3, 0])
    expected = mixture.density(point) / mixture.marginal([3, 0]).density(point[[3, 0]])
    np.testing.assert_allclose(conditional.density(point[1:3]), expected)


@pytest.mark.parametrize("inputs", [[0], [2], [1, 3], [0, 1, 2]])
def test_regression_agrees_with_the_gmr_package(inputs):
    gmr = pytest.importorskip("gmr", reason="this peer has no rosdep key: pip install gmr")
    mixture, queries = random_mixture(5), POINTS[:, : len(inputs)]
    peer = gmr.GMM(3, *map(np.array, (mixture.weights, mixture.means, mixture.covariances)))
    expected = [peer.condition(inputs, query).to_mvn() for query in queries]
    means, covariances = mixture.regress(queries, inputs=inputs)
    np.testing.assert_allclose(means, [each.mean for each in expected], atol=1e-9)
    np.testing.assert_allclose(covariances, [each.covariance for each in expected], atol=1e-9)


def test_outputs_are_chosen_per_call_and_many_queries_give_the_same():
    mixture, queries = random_mixture(6), np.linspace(-3.0, 3.0, 20_000)
    chosen = mixture.regress(queries, [1], outputs=[3, 0])[0][::1000]
    np.testing.assert_allclose(chosen, mixture.regress(queries[::1000], [1])[0][:, [2, 0]])


@pytest.mark.parametrize("query", [1e3, -1e8, 1e100])
def test_a_far_query_follows_the_widest_component(query):
    mixture = GaussianMixture([1, 1], [[0, 0], [1, 5]], [np.eye(2), [[4, 2], [2, 3]]])
    means, covariances = mixture.regress([query], [0])
    np.testing.assert_allclose([means[0, 0], covariances[0, 0, 0]], [5 + (query - 1) / 2, 2.0])


@pytest.mark.filterwarnings("ignore:.*did not converge")
@pytest.mark.parametrize(
    ("samples", "count"),
    [
        (BLOBS, 3),
        (random_mixture(7).sample(2000, seed=0), 3),
        (np.column_stack([np.tile(PHASES, 12), arcs(12).reshape(-1, 2)]), 6),
    ],
)
def test_the_likelihood_is_no_worse_than_scikit_learns(samples, count):
    theirs = PeerMixture(count, random_state=0).fit(samples).score(samples)
    converged = GaussianMixture.fit(samples, count, tolerance=1e-5)
    assert converged.log_density(samples).mean() >= theirs - 1e-6
    assert GaussianMixture.fit(samples, count).log_density(samples).mean() >= theirs - 2e-4


def test_it_tells_overlapping_components_apart_in_many_dimensions():
    found = 0  # fits with a mean at each true one
    for seed in range(60):
        random = np.random.default_rng(seed)
        roots = random.normal(0.0, 30**-0.5, (5, 30, 30))
        covariances = 0.7 * roots @ roots.transpose(0, 2, 1) + 0.3 * np.eye(30)
        truth = GaussianMixture(np.ones(5), random.normal(0.0, 0.35, (5, 30)), covariances)
        fit = GaussianMixture.fit(truth.sample(2000, seed=seed), 5, seed=seed)
        found += np.linalg.norm(truth.means[:, None] - fit.means, axis=-1).min(axis=1).max() < 0.5
    assert found >= 53


@pytest.mark.filterwarnings("ignore:.*did not converge")
@pytest.mark.parametrize("dimension", [3, 11, 12, 30])
def test_an_iteration_is_scikit_learns_in_few_dimensions_and_in_many(dimension):
    random = np.random.default_rng(dimension)
    samples = random.normal(size=(900, dimension)) + random.integers(3, size=(900, 1))
    before, after = (GaussianMixture.fit(samples, 3, max_iterations=n, tolerance=0) for n in (1, 2))
    start = {"weights_init": before.weights, "means_init": before.means}
    start["precisions_init"] = np.linalg.inv(before.covariances)
    peer = PeerMixture(3, reg_covar=0.0, max_iter=1, **start).fit(samples)
    np.testing.assert_allclose(after.means, peer.means_, atol=1e-5)
    np.testing.assert_allclose(after.covariances, peer.covariances_, atol=1e-5)


def test_no_iteration_lowers_the_likelihood():
    samples = random_mixture(8).sample(500, seed=0)
    fits = [GaussianMixture.fit(samples, 4, max_iterations=n, tolerance=0.0) for n in range(1, 12)]
    assert np.diff([each.log_density(samples).mean() for each in fits]).min() > -1e-6


@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_on_many_samples_it_rises_to_a_fixed_point_of_plain_em():
    samples = np.column_stack([np.tile(PHASES, 40), arcs(40, spread=0.003).reshape(-1, 2)])
    fits = [GaussianMixture.fit(samples, 6, max_iterations=n, tolerance=0.0) for n in (5, 15, 50)]
    assert np.diff([each.log_density(samples).mean() for each in fits]).min() > 0.0
    ours = GaussianMixture.fit(samples, 6, max_iterations=1000, tolerance=1e-7)
    start = {"weights_init": ours.weights, "means_init": ours.means}
    peer = PeerMixture(6, reg_covar=0.0, precisions_init=np.linalg.inv(ours.covariances), **start)
    gain = peer.fit(samples).score(samples) - ours.log_density(samples).mean()
    assert abs(gain) < 1e-5


@pytest.mark.parametrize("period", [3, 4, 7])
def test_samples_in_a_repeating_order_fit_as_well_as_shuffled(period):
    random = np.random.default_rng(period)
    samples = (
        random.normal(size=(960 * period, 2)) + 3.0 * (np.arange(960 * period) % period)[:, None]
    )
    ordered, shuffled = (
        GaussianMixture.fit(each, period, max_iterations=50, tolerance=0.0)
        .log_density(samples)
        .mean()
        for each in (samples, random.permutation(samples))
    )
    assert ordered == pytest.approx(shuffled, abs=0.005)


def test_auto_finds_the_number_of_components_and_a_seed_repeats():
    mixture = GaussianMixture.fit(BLOBS, "auto", seed=3)
    np.testing.assert_allclose(np.sort(mixture.weights), [0.2, 0.3, 0.5], atol=0.04)
    np.testing.assert_array_equal(mixture.means, GaussianMixture.fit(BLOBS, seed=3).means)


def test_units_a_million_apart_and_far_offsets_change_nothing():
    units, offset = np.array([1e-3, 1e3]), np.array([5.0, 1e9])
    scaled = (GaussianMixture.fit(BLOBS * units + offset, 3).means - offset) / units
    plain = GaussianMixture.fit(BLOBS, 3).means
    np.testing.assert_allclose(np.sort(scaled, axis=0), np.sort(plain, axis=0), atol=1e-3)


def test_a_constant_column_is_predicted_and_predicts_nothing():
    mixture = GaussianMixture.fit(np.column_stack([BLOBS, np.full(len(BLOBS), 0.1)]), 3)
    np.testing.assert_allclose(mixture.regress([0.0, 8.0], [0])[0][:, 1], 0.1)
    with_it = mixture.regress([[8.0, 0.1]], [0, 2])[0]
    np.testing.assert_allclose(with_it, mixture.regress([8.0], [0], [1])[0], atol=1e-6)


@pytest.mark.parametrize("repeats", [1, 50])
def test_more_components_than_distinct_points(repeats):
    points = np.array([[0.0, 1.0], [1.0, 3.0], [2.0, -1.0]])
    mixture = GaussianMixture.fit(np.repeat(points, repeats, axis=0), 8)
    np.testing.assert_allclose(mixture.regress(points[:, 0], [0])[0], points[:, 1:], atol=1e-6)
    np.testing.assert_allclose(GaussianMixture.fit(points[:1], 4).moments()[0], points[0])


def test_a_mixture_is_apart_from_the_callers_arrays():
    means = np.zeros((1, 2))
    mixture = GaussianMixture([1.0], means, [np.eye(2)])
    means += 1.0
    assert not mixture.means.any()
    with pytest.raises(ValueError, match="read-only"):
        mixture.means[0] = 1.0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: GaussianMixture([1], [[0, 0]], [[[1, 2], [2, 1]]]), "positive definite"),
        (lambda: GaussianMixture([1], [[0, 0]], [[[1, 0.5], [0, 1]]]), "symmetric"),
        (lambda: GaussianMixture([-1], [[0]], [[[1]]]), "weight"),
        (lambda: GaussianMixture([], np.zeros((0, 1)), np.zeros((0, 1, 1))), "weight"),
        (lambda: GaussianMixture([1, 1], [[0]], [[[1]]]), "shape"),
        (lambda: GaussianMixture.fit([[np.nan]], 1), "finite"),
        (lambda: GaussianMixture.fit(BLOBS, 0), "num_components"),
        (lambda: GaussianMixture.fit(BLOBS, 2, tolerance=-1.0), "tolerance"),
        (lambda: GaussianMixture.fit(BLOBS, 2, seed=-1), "seed"),
        (lambda: random_mixture(0).regress([0.0], [4]), "inputs"),
        (lambda: random_mixture(0).regress(POINTS, [0]), "shape"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
