"""The time to find a hidden point in 2 to 12 dimensions, and the cost of a step."""

import numpy as np
from scipy.stats import special_ortho_group
from threadpoolctl import threadpool_limits

from benchmarks.harness import cpu_seconds, duration_text, print_table, ratio_text
from mixprim_ros import GaussianMixture, KernelCoverage, Search, SpectralCoverage

SPEED, DT, CAP = 0.1, 0.1, 1_000.0
HIDDEN, TARGETS = 2_000, 12
# The dimension, the radius, how many axes are thin, and the dense law's cosines per axis.
CASES = [(2, 0.025, 0, 10), (3, 0.06, 0, 10), (6, 0.2, 0, 8), (12, 0.42, 0, 0), (12, 0.07, 9, 0)]


def target(dimension, seed, thin=0):
    """Return three Gaussians in the unit cube, on random axes."""
    random = np.random.default_rng(seed)
    variances = random.uniform(0.01, 0.02, (3, dimension))
    variances[:, :thin] = 1e-4
    axes = special_ortho_group.rvs(dimension, 3, random_state=random)
    weights, means = random.uniform(0.25, 0.75, 3), random.uniform(0.25, 0.75, (3, dimension))
    return GaussianMixture(weights, means, axes * variances[:, None] @ axes.transpose(0, 2, 1))


def dense(mixture, num_basis):
    """Return the law with K^D cosines, on the unit cube."""
    return SpectralCoverage(
        mixture, [0.0] * mixture.dimension, [1.0] * mixture.dimension, num_basis
    )


class NearestFirst:
    """Goes to the nearest of some draws from the target that it has not passed."""

    def __init__(self, mixture, radius, seed):
        self._mixture, self._radius, self._random = mixture, radius, np.random.default_rng(seed)
        self._left = np.empty((0, mixture.dimension))

    def step(self, position, _):
        while not (far := np.linalg.norm(self._left - position, axis=1) > self._radius).any():
            self._left = self._mixture.sample(300, self._random)
        self._left = self._left[far]
        return _unit(min_by_norm(self._left - position))


class Spiral:
    """Spirals out to 2.5 deviations in the two widest axes of each Gaussian, the heaviest first."""

    def __init__(self, mixture, radius):
        goals = []
        for index in np.argsort(-mixture.weights):
            variances, axes = np.linalg.eigh(mixture.covariances[index])
            angles = np.arange(0.0, np.pi * 2.5 * np.sqrt(variances[-1]) / radius + np.pi, 0.2)
            flat = radius / np.pi * angles * np.array([np.cos(angles), np.sin(angles)])
            goals += list(mixture.means[index] + (axes[:, -2:] @ flat).T)
        self._goals, self._next = goals, 0

    def step(self, position, dt):
        while np.linalg.norm(self._goals[self._next] - position) < SPEED * dt:
            self._next = (self._next + 1) % len(self._goals)
        return _unit(self._goals[self._next] - position)


def min_by_norm(vectors):
    """Return the shortest row."""
    return vectors[np.einsum("nd,nd->n", vectors, vectors).argmin()]


def _unit(vector):
    return vector / np.linalg.norm(vector)


def drive(law, dimension, duration):
    """Return the path of a point that starts at the centre and follows `law`."""
    path = [np.full(dimension, 0.5)]
    for _ in range(round(duration / DT)):
        path.append(path[-1] + SPEED * DT * law.step(path[-1], DT))
    return np.array(path)


def mean_time(law, mixture, radius, seed):
    """Return the mean time until a row of the path is within `radius` of a hidden point."""
    path, hidden = drive(law, mixture.dimension, CAP), mixture.sample(HIDDEN, 1_000 + seed)
    times = []
    for at in range(0, len(path), 500):
        part = path[at : at + 500]
        squares = (hidden**2).sum(1)[:, None] - 2.0 * hidden @ part.T + (part**2).sum(1)
        near = squares <= radius**2
        found = near.any(axis=1)
        times += list(DT * (at + near[found].argmax(axis=1)))
        hidden = hidden[~found]
    return (sum(times) + CAP * len(hidden)) / HIDDEN


def laws(mixture, radius, num_basis, seed):
    """Return each law by name. The dense one is None where it cannot run."""
    return {
        "`Search`": Search(mixture, radius, seed),
        "`KernelCoverage`": KernelCoverage(mixture, seed),
        "Dense law": dense(mixture, num_basis) if num_basis else None,
        "Spiral": Spiral(mixture, radius),
        "Nearest first": NearestFirst(mixture, radius, seed),
    }


def finding():
    """Yield each case's mean times."""
    for dimension, radius, thin, num_basis in CASES:
        times = []
        for seed in range(TARGETS):
            mixture = target(dimension, seed, thin)
            each = laws(mixture, radius, num_basis, seed).values()
            times.append([mean_time(law, mixture, radius, seed) if law else np.nan for law in each])
        cells = ["–" if np.isnan(time) else f"{time:.0f} s" for time in np.mean(times, axis=0)]
        yield f"{dimension}, {thin} thin" if thin else dimension, radius, *cells


def stepping():
    """Yield the CPU time of a step, once the kernel law's history is full."""
    cases = [("`KernelCoverage`", size, KernelCoverage(target(size, 0))) for size in (3, 6, 12)]
    cases += [("Dense law, K = 8", 6, dense(target(6, 0), 8))]
    places = [drive(law, size, 500.0)[-1] for _, size, law in cases]

    def stepper(law, position):
        def step():
            position[:] += SPEED * DT * law.step(position, DT)

        return step

    times = cpu_seconds(*(stepper(case[2], at) for case, at in zip(cases, places, strict=True)))
    for (name, size, _), time in zip(cases, times, strict=True):
        yield name, size, duration_text(time), ratio_text(times[-1] / time)


def planning():
    """Yield the metric after 10 s of `step` and of `plan`, as geometric means over the targets."""
    for dimension, speed in ((2, 0.1), (2, 0.5), (2, 1.0), (3, 0.5), (3, 1.0)):
        metrics = []
        for seed in range(TARGETS):
            mixture, start = target(dimension, seed), np.full(dimension, 0.5)
            stepped, planned, position = dense(mixture, 10), dense(mixture, 10), start
            for row in planned.plan(start, 10.0, speed, DT):
                position = position + speed * DT * stepped.step(position, DT)
                planned.step(row, DT)
            metrics.append([stepped.metric, planned.metric])
        by_step, by_plan = np.exp(np.log(metrics).mean(axis=0))
        yield dimension, speed, f"{by_step:.2e}", f"{by_plan:.2e}", f"{by_plan / by_step:.3f}"


def main():
    """Print the tables."""
    with threadpool_limits(1):
        header = ["D", "r", *laws(target(2, 0), 0.1, 0, 0)]
        print_table("The mean time to find", header, finding())
        print_table("A step", ["Law", "D", "CPU time", "Faster than the dense law"], stepping())
        print_table("A path of 10 s", ["D", "Speed", "`step`", "`plan`", "Ratio"], planning())


if __name__ == "__main__":
    main()
