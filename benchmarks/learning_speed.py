"""GMR and ProMP beside gmr and movement_primitives, and how the cost of learning grows."""

from functools import partial

import gmr
import numpy as np
from movement_primitives.promp import ProMP as PeerProMP
from threadpoolctl import threadpool_limits

from benchmarks.harness import DATA, cpu_seconds, duration_text, peak_bytes, print_table, ratio_text
from mixprim_ros import GaussianMixture, ProMP, RadialBasis
from mixprim_ros.recordings.reading import read_demonstrations


def motions(count, points, dimension, seed=0):
    """Return smooth synthetic demonstrations, shape (count, points, dimension)."""
    random = np.random.default_rng(seed)
    waves = np.cos(np.pi * np.outer(np.linspace(0.0, 1.0, points), np.arange(6)))
    shared, own = random.normal(size=(6, dimension)), random.normal(size=(count, 6, dimension))
    return waves @ (shared + 0.1 * own) + random.normal(0.0, 1e-3, (count, points, dimension))


def samples(count, seed=0):
    """Return rows of (phase, x, y) from seven demonstrations."""
    phases = np.tile(np.linspace(0.0, 1.0, count // 7), 7)
    return np.column_stack([phases, motions(7, count // 7, 2, seed).reshape(-1, 2)])


def fit_mixture(data):
    """Run exactly 50 iterations with 8 components."""
    return GaussianMixture.fit(data, num_components=8, max_iterations=50, tolerance=0.0, seed=0)


def gmr_cases():
    """Yield the comparisons with gmr, on the same mixture."""
    mixture, queries = fit_mixture(samples(7_000)), np.linspace(0.0, 1.0, 1_000)[:, None]
    peer = gmr.GMM(8, *map(np.array, (mixture.weights, mixture.means, mixture.covariances)))

    def ours(count=None):
        return mixture.regress(queries[:count], inputs=[0])

    def one_by_one(count=None):
        return [peer.condition([0], query).to_mvn() for query in queries[:count]]

    (means, covariances), theirs = ours(), one_by_one()
    assert np.allclose(means, [each.mean for each in theirs])
    assert np.allclose(covariances, [each.covariance for each in theirs])
    assert np.allclose(means, peer.predict([0], queries))
    yield "GMR: mean and covariance at 1,000 inputs", "gmr, one by one", ours, one_by_one
    yield "The same call", "gmr.predict, means alone", ours, lambda: peer.predict([0], queries)
    yield "GMR: one input", "gmr", lambda: ours(1), lambda: one_by_one(1)


def promp_cases():
    """Yield the comparisons with movement_primitives."""
    paths, phases = motions(30, 200, 7), np.linspace(0.0, 1.0, 1_000)
    via, peer = paths[0, 100] + 0.05, PeerProMP(7, 20)
    weights = np.array([peer.weights(np.linspace(0.0, 1.0, 200), path) for path in paths])
    peer.from_weight_distribution(weights.mean(axis=0), np.cov(weights.T))

    def theirs():
        bent = peer.condition_position(via, t=0.5)
        return bent.mean_trajectory(phases), bent.var_trajectory(phases)

    # With its basis and without our prior, the estimator is the same. The default is what is timed.
    basis = RadialBasis(peer.centers, np.full(20, (-8.0 * 20**2 * np.log(0.7)) ** -0.5))
    textbook = ProMP.fit(paths, basis=basis, prior="none")
    assert np.allclose(textbook.condition(0.5, via).mean(phases), theirs()[0], atol=1e-6)
    model = ProMP.fit(paths, num_basis=20)
    small = PeerProMP(7)
    weights = np.array([small.weights(np.linspace(0.0, 1.0, 200), path) for path in paths])
    small.from_weight_distribution(weights.mean(axis=0), np.cov(weights.T))
    few = np.linspace(0.0, 1.0, 100)
    for work, ours, other, point in (
        ("ProMP: bend, then the mean at 100 phases; 7-D, K = 20", model, peer, via),
        ("The same, with a via-point far from all demonstrations", model, peer, via + 2.0),
        ("The same near via-point, with each side's default K = 10", ProMP.fit(paths), small, via),
    ):
        yield (
            work,
            "movement_primitives",
            lambda ours=ours, point=point: ours.condition(0.5, point).mean(few),
            lambda other=other, at=point: other.condition_position(at, t=0.5).mean_trajectory(few),
        )
    work = "ProMP: bend, then the mean and the variance at 1,000 phases; K = 20"
    yield work, "movement_primitives", lambda: model.condition(0.5, via).marginals(phases), theirs
    if (DATA / "demos" / "pour").is_dir():
        pour = np.array([each.values for each in read_demonstrations(DATA / "demos" / "pour")])
        times = np.tile(np.linspace(0.0, 1.0, pour.shape[1]), (len(pour), 1))
        calls = lambda: ProMP.fit(pour), lambda: PeerProMP(7).imitate(times, pour)
        yield "ProMP: fit on `pour`, both with defaults", "movement_primitives", *calls


def ratios():
    """Yield the rows of the comparison."""
    for cases in (gmr_cases, promp_cases):
        for work, peer, *calls in cases():
            ours, theirs = cpu_seconds(*calls)
            yield work, peer, duration_text(ours), duration_text(theirs), ratio_text(theirs / ours)


def growth():
    """Yield the time and the memory of each job, at one size and at ten times that."""
    mixture = fit_mixture(samples(7_000))

    def fitting(count=10, points=1_000, dimension=7, num_basis=20):
        paths = motions(count, points, dimension)
        return lambda: ProMP.fit(paths, num_basis)

    def bending(queries=1_000, dimension=7, num_basis=20):
        paths, phases = motions(10, 1_000, dimension), np.linspace(0.0, 1.0, queries)
        model = ProMP.fit(paths, num_basis)
        return lambda: model.condition(0.5, paths[0, 500]).marginals(phases)

    jobs = [
        ("EM: samples", 7_000, lambda n: partial(fit_mixture, samples(n))),
        ("GMR: queries", 10_000, lambda n: partial(mixture.regress, np.linspace(0, 1, n), [0])),
        ("ProMP fit: samples each", 1_000, lambda n: fitting(points=n)),
        ("ProMP fit: demonstrations", 10, lambda n: fitting(count=n)),
        ("ProMP fit: D", 7, lambda n: fitting(dimension=n)),
        ("ProMP fit: K", 20, lambda n: fitting(num_basis=n)),
        ("ProMP via-point and marginals: queries", 1_000, lambda n: bending(queries=n)),
        ("The same: D (the result grows as D²)", 7, lambda n: bending(dimension=n)),
        ("The same: K", 20, lambda n: bending(num_basis=n)),
    ]
    for job, size, prepare in jobs:
        calls = prepare(size), prepare(10 * size)
        times = " → ".join(map(duration_text, cpu_seconds(*calls, rounds=3)))
        memory = " → ".join(f"{peak_bytes(call) / 1e6:.1f}" for call in calls)
        yield job, f"{size:,} → {10 * size:,}", times, f"{memory} MB"


def main():
    """Print the tables."""
    with threadpool_limits(1):
        print_table("Learning, beside peers", ["Work", "Peer", "Ours", "Theirs", "Ratio"], ratios())
        print_table("Learning, at ten times the size", ["Job", "Size", "Time", "Memory"], growth())


if __name__ == "__main__":
    main()
