"""How well robots with limits cover a 4 m room, beside the chapter's law on an ideal point."""

import functools
import itertools

import numpy as np

from benchmarks import ergodic_chapter as chapter
from benchmarks.harness import print_table
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.simulate import Simulation
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from mixprim_ros.util.parameters.parsing import parse

SIDE, NUM_BASIS, RATE, SPEED = 4.0, 10, 50.0, 0.5
TARGETS = 8
TEAM_STARTS = [(0.5, 0.5, 0.0), (3.5, 0.5, 0.0), (0.5, 3.5, 0.0), (3.5, 3.5, 0.0)]
IMPERFECT = ImperfectionParameters(
    pose_rate=10.0, pose_latency=0.1, pose_noise=0.02, velocity_lag=0.2
)


def random_case(seed):
    """Return a target of two to four Gaussians, as weights, means and covariances, and a start."""
    random = np.random.default_rng(seed)
    count = random.integers(2, 5)
    turns = np.array([np.linalg.qr(each)[0] for each in random.standard_normal((count, 2, 2))])
    roots = turns * random.uniform(0.2, 0.6, (count, 1, 2))
    means = random.uniform(0.7, SIDE - 0.7, (count, 2))
    target = random.dirichlet(np.full(count, 3.0)), means, roots @ roots.transpose(0, 2, 1)
    return target, (*random.uniform(0.4, SIDE - 0.4, 2), random.uniform(-np.pi, np.pi))


def chapter_law(target):
    """Return the transcription of the chapter, for a target in the room."""
    weights, means, covariances = target
    return chapter.OuterProductLaw(weights, means / SIDE, covariances / SIDE**2, NUM_BASIS)


def score(target, positions):
    """Return the mean ε over the second half of paths of shape (ticks, robots, 2)."""
    law = chapter_law(target)
    cosines = np.cos(positions[..., None] / SIDE * law.waves) / chapter.L
    visits = np.einsum("tri,trj->tij", cosines[:, :, 0], cosines[:, :, 1]).cumsum(axis=0)
    counts = positions.shape[1] * np.arange(1, len(positions) + 1)
    errors = visits.reshape(len(visits), -1) / counts[:, None] - law.target
    return 0.5 * np.mean(errors[len(errors) // 2 :] ** 2 @ law.weights)


def ideal_point(target, start, duration=120.0):
    """Return the path of the chapter's law, with no fence and no limit on acceleration."""
    law, path = chapter_law(target), [np.array(start[:2])]
    while len(path) < duration * RATE:
        path.append(path[-1] + SPEED / RATE * law.step(path[-1] / SIDE))
    return np.array(path)[:, None]


def robots(target, start, model, law="planner", team=False, imperfections=None, rate=RATE):
    """Return the paths of one robot over 120 s, or of four over 36 s, with the default limits."""
    values = {
        "rate": rate,
        "num_basis": NUM_BASIS,
        "law": law,
        "domain.lower": [0.0, 0.0],
        "domain.upper": [SIDE, SIDE],
        "robot.model": model,
        "robot.max_speed": SPEED,
        "target.source": "gaussians",
        "target.gaussians": [f"g{index}" for index in range(len(target[0]))],
    }
    for name, weight, mean, covariance in zip(values["target.gaussians"], *target, strict=True):
        values[f"target.{name}.weight"] = float(weight)
        values[f"target.{name}.mean"] = mean.tolist()
        values[f"target.{name}.covariance"] = covariance.ravel().tolist()
    starts = TEAM_STARTS if team else [start]
    simulation = Simulation(parse(ControllerParameters, values), starts, imperfections)
    return simulation.run(36.0 if team else 120.0).positions


def least_distance(positions):
    """Return the least distance (m) between two robots of a team."""
    pairs = itertools.combinations(positions.transpose(1, 0, 2), 2)
    return min(np.linalg.norm(a - b, axis=1).min() for a, b in pairs)


def rows():
    """Run each kind of robot on every target."""
    differential = functools.partial(robots, model="differential")
    kinds = {
        "Ideal point, the plain law": ideal_point,
        "Differential": differential,
        "Differential, imperfect": functools.partial(differential, imperfections=IMPERFECT),
        "Differential, `law: plain`": functools.partial(differential, law="plain"),
        "Holonomic": functools.partial(robots, model="holonomic"),
        "Holonomic, `law: plain`": functools.partial(robots, model="holonomic", law="plain"),
        "Four differential, 36 s": functools.partial(differential, team=True),
        "Four differential, imperfect, 36 s": functools.partial(
            differential, team=True, imperfections=IMPERFECT
        ),
    }
    cases, ideal = [random_case(seed) for seed in range(TARGETS)], None
    for name, drive in kinds.items():
        paths = [drive(target, start) for target, start in cases]
        mean = np.mean([score(case[0], path) for case, path in zip(cases, paths, strict=True)])
        ideal = ideal or mean
        nearest = f"{min(map(least_distance, paths)):.3f} m" if paths[0].shape[1] > 1 else ""
        yield name, f"{mean:.2e}", f"{mean / ideal:.2f}", nearest


def main():
    """Print the table."""
    header = ("Robot", "Mean ε, second half", "Against the ideal point", "Least distance")
    print_table("Coverage of a 4 m room, over eight random targets", header, rows())


if __name__ == "__main__":
    main()
