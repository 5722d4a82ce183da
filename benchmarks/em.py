"""`GaussianMixture.fit` beside scikit-learn's, both with their defaults, on one thread."""

import warnings
from functools import partial

import numpy as np
from sklearn.mixture import GaussianMixture as PeerMixture
from threadpoolctl import threadpool_limits

from benchmarks.harness import DATA, cpu_seconds, duration_text, print_table
from mixprim_ros import GaussianMixture
from mixprim_ros.recordings.reading import read_demonstrations

SIZES = [(500, 2), (7_000, 3), (50_000, 3), (1_000, 8), (3_000, 15), (2_000, 30), (50_000, 30)]
TASKS = ["letter_e", "letter_h", "letter_l", "letter_o", "pour", "shelve_bottle"]
SEEDS = range(20)


def blobs(count, dimension, distance, seed):
    """Draw from five Gaussians of random shapes, whose means are about `distance` widths apart."""
    random = np.random.default_rng(seed)
    means = random.normal(0.0, distance / np.sqrt(2 * dimension), (5, dimension))
    roots = random.normal(0.0, dimension**-0.5, (5, dimension, dimension))
    covariances = 0.7 * roots @ roots.transpose(0, 2, 1) + 0.3 * np.eye(dimension)
    return GaussianMixture(np.ones(5), means, covariances).sample(count, random)


def over_time(task):
    """Return a task's samples as rows of the phase and the position."""
    paths = [each.values[:, :3] for each in read_demonstrations(DATA / "demos" / task)]
    return np.vstack([np.column_stack([np.linspace(0, 1, len(path)), path]) for path in paths])


def compared(name, sets, components):
    """Return a row of the table for data sets, each fitted with a seed of its own."""
    times, gains = [], []
    for seed, data in enumerate(sets):
        ours = partial(GaussianMixture.fit, data, components, seed=seed)
        theirs = partial(PeerMixture(components, random_state=seed).fit, data)
        times.append(cpu_seconds(ours, theirs, rounds=1, least=0.02))
        gains.append(ours().log_density(data).mean() - theirs().score(data))
    ours, theirs = np.mean(times, axis=0)
    least = min(peer / own for own, peer in times)
    speeds = map(duration_text, (ours, theirs))
    return name, *speeds, f"{theirs / ours:.1f}×", f"{least:.1f}×", *gain_texts(gains)


def gain_texts(gains):
    """Return the mean and the least gain."""
    return f"{np.mean(gains):+.3f}", f"{min(gains):+.3f}"


def rows():
    """Yield the table."""
    for count, dimension in SIZES:
        for kind, distance in (("apart", 30.0), ("overlapping", 3.0)):
            sets = [blobs(count, dimension, distance, seed) for seed in SEEDS]
            yield compared(f"{count:,} × {dimension}, {kind}", sets, 5)
    for task in TASKS if (DATA / "demos").is_dir() else ():
        yield compared(f"`{task}`", [over_time(task)] * len(SEEDS), 8)


def main():
    """Print the table."""
    header = ["Samples", "Ours", "Theirs", "Ratio", "Least ratio", "Mean gain", "Least gain"]
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Best performing initialization did not converge")
        print_table("EM, beside scikit-learn", header, rows())


if __name__ == "__main__":
    main()
