"""KernelCoverage, Search and SpectralCoverage.plan, judged from their paths alone."""

import pickle

import numpy as np
import pytest

from mixprim_ros import GaussianMixture, InputError, KernelCoverage, Search, SpectralCoverage

DT = 0.1
LAWS = {"kernel": KernelCoverage, "search": lambda target, seed=0: Search(target, 0.05, seed)}


def two_blobs(dimension, thin=0):
    variances = np.where(np.arange(dimension) < dimension - thin, 0.004, 1e-10)
    means = np.array([[0.3], [0.7]]) * np.ones(dimension)
    return GaussianMixture([0.7, 0.3], means, [np.diag(variances)] * 2)


def drive(law, dimension, steps, speed=0.1):
    path = [np.full(dimension, 0.5)]
    for _ in range(steps):
        direction = law.step(path[-1], DT)
        assert direction @ direction == pytest.approx(1.0)
        path.append(path[-1] + speed * DT * direction)
    return np.array(path)


def time_to_find(path, hidden, radius):
    near = np.linalg.norm(hidden[:, None] - path, axis=2) <= radius
    return DT * np.where(near.any(axis=1), near.argmax(axis=1), len(path)).mean()


@pytest.mark.parametrize(("dimension", "thin"), [(1, 0), (2, 0), (12, 0), (12, 10)])
def test_the_share_of_time_in_each_gaussian_is_its_weight(dimension, thin):
    path = drive(KernelCoverage(two_blobs(dimension, thin)), dimension, 6_000, speed=0.3)
    assert np.mean(path.mean(axis=1) < 0.5) == pytest.approx(0.7, abs=0.03)


def test_the_kernel_law_lowers_the_cosines_metric_too():
    target = two_blobs(2)
    judge, metrics = SpectralCoverage(target, [0, 0], [1, 1]), []
    for point in drive(KernelCoverage(target), 2, 4_000, speed=0.3):
        judge.step(point, DT)
        metrics.append(judge.metric)
    assert metrics[-1] < 0.02 * metrics[100]


@pytest.mark.parametrize("kind", LAWS)
def test_memory_does_not_grow_with_the_run(kind):
    law = LAWS[kind](two_blobs(3))
    drive(law, 3, 10)
    early = len(pickle.dumps(law))
    drive(law, 3, 1_500, speed=0.5)
    assert len(pickle.dumps(law)) < early + 100


@pytest.mark.parametrize(("dimension", "radius"), [(2, 0.02), (6, 0.13)])
def test_search_finds_sooner_than_ergodic_control(dimension, radius):
    target = two_blobs(dimension)
    hidden = target.sample(300, 7)
    searched, covered = (
        time_to_find(drive(law, dimension, 1_500), hidden, radius)
        for law in (Search(target, radius), KernelCoverage(target))
    )
    assert searched < 0.85 * covered


def test_search_counts_only_where_the_point_was():
    law = Search(GaussianMixture([1.0], [[1.0, 0.0]], [1e-4 * np.eye(2)]), 0.05)
    for _ in range(500):
        assert law.step([0.0, 0.0], DT)[0] > 0.99


def test_search_takes_a_tolerance_for_each_axis():
    target = GaussianMixture([1.0], [[0.5, 0.5]], [0.01 * np.eye(2)])
    moves = np.abs(np.diff(drive(Search(target, [0.01, 1.0]), 2, 100), axis=0)).sum(axis=0)
    assert moves[0] > 3.0 * moves[1]


def test_search_goes_on_when_all_is_passed():
    path = drive(Search(GaussianMixture([1.0], [[0.5]], [[[1e-6]]]), 0.1), 1, 300)
    assert np.abs(path - 0.5).max() < 0.3


@pytest.mark.parametrize("kind", LAWS)
def test_the_seed_sets_the_path(kind):
    paths = [drive(LAWS[kind](two_blobs(3), seed), 3, 60) for seed in (1, 1, 2)]
    assert np.array_equal(paths[0], paths[1])
    assert not np.array_equal(paths[0], paths[2])


@pytest.mark.parametrize("kind", LAWS)
@pytest.mark.parametrize(
    ("position", "dt"), [([0.5], DT), ([0.5, np.nan], DT), ("ab", DT), ([0.5, 0.5], -1.0)]
)
def test_a_bad_step_is_refused(kind, position, dt):
    with pytest.raises(InputError, match=r"position|dt"):
        LAWS[kind](two_blobs(2)).step(position, dt)


@pytest.mark.parametrize("tolerance", [0.0, -1.0, np.nan, [0.1, 0.1, 0.1]])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        Search(two_blobs(2), tolerance)


def metric_of(path, law):
    for point in path:
        law.step(point, DT)
    return law.metric


@pytest.mark.parametrize("upper", [[1.0], [1.0, 1.0], [2.0, 1.0], [1.0, 1.0, 1.0]])
def test_a_plan_keeps_its_limits_and_beats_the_steps(upper):
    size = len(upper)

    def fresh():
        return SpectralCoverage(two_blobs(size), np.zeros(size), upper, 8)

    planner, stepper = fresh(), fresh()
    before = planner.metric
    path = planner.plan(np.full(size, 0.5), 10.0, 0.5, DT)
    assert planner.metric == before
    assert path.shape == (101, size)
    assert (path[0] == 0.5).all()
    assert ((path >= 0.0) & (path <= upper)).all()
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() <= 0.5 * DT
    drive(stepper, size, 101, speed=0.5)
    assert metric_of(path, fresh()) < 0.35 * stepper.metric


def test_a_plan_makes_up_for_the_time_already_spent():
    law = SpectralCoverage(two_blobs(2), [0, 0], [1, 1])
    law.step([0.3, 0.3], 20.0)
    assert np.mean(law.plan([0.5, 0.5], 8.0, 0.5, DT).mean(axis=1) > 0.5) > 0.6


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (([2.0, 0.5], 1.0, 1.0, DT), "start"),
        (([0.5, 0.5], 0.01, 1.0, DT), "duration"),
        (([0.5, 0.5], 1e12, 1.0, DT), "duration"),
        (([0.5, 0.5], 1.0, 0.0, DT), "max_speed"),
        (([0.5, 0.5], 1.0, 1.0, np.nan), "dt"),
    ],
)
def test_a_bad_plan_is_refused(arguments, name):
    with pytest.raises(InputError, match=name):
        SpectralCoverage(two_blobs(2), [0, 0], [1, 1]).plan(*arguments)
