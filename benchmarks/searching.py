"""`job: search` against the first release's `cover` and against a sweep. See docs/benchmarks/."""

import argparse
import functools
import io
import pickle
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.harness import DATA, ROOT, print_table
from benchmarks.map_rig import (
    AGILE,
    ON_A_MAP,
    SWEEP,
    floor_cells,
    real_map,
    roomy_cells,
    simulation,
    unblocked,
    wall_gaps,
)
from mixprim_ros.cover.ergodic.targets import GridTarget
from mixprim_ros.gaussian.mixture import GaussianMixture
from mixprim_ros.geometry.grid import Grid

RELEASE = "02b7c8e"
MAPS = {"small_house": 4, "depot": 4, "willow": 2}  # the number of beliefs
ROBOTS = {"holonomic": AGILE, "differential": {}}
RANGE, RATE = 1.0, 0.7  # m, 1/s
SENSOR = {"robot.sensor_radius": RANGE}
SEARCH = {"job": "search", "search.detection_rate": RATE}
HORIZON = 6.0  # s for each m² of floor: how long every run lasts at most
PLACES = 6000  # at which the belief is followed
LOOK = 0.2  # s
OLD_RUN = """
import pickle, sys
from mixprim_ros.control.simulation import Simulation
from mixprim_ros.ergodic.grid import Grid
from mixprim_ros.ergodic.targets import GridTarget
from mixprim_ros.parameters.controller import ControllerParameters
from mixprim_ros.parameters.parsing import parse
values, start, grid, target, duration = pickle.load(sys.stdin.buffer)
run = Simulation(parse(ControllerParameters, values), [start], None, Grid(*grid))
run.controllers[0].set_target(GridTarget(Grid(*target)))
pickle.dump(run.run(duration).positions[:, 0], sys.stdout.buffer)
"""


@functools.cache
def building(name):
    """Return a map, its start, and the centres of its floor's cells."""
    grid, start = real_map(DATA, name)
    return grid, start, floor_cells(grid, start, radius=RANGE)


def belief(name, seed):
    """Return masses on the floor: three Gaussians over a tenth that is uniform, or all uniform."""
    grid, start, floor = building(name)
    uniform = np.full(len(floor), 1.0 / len(floor))
    if seed is None:
        return uniform
    random, roomy = np.random.default_rng(seed), roomy_cells(grid, start)
    means = roomy[random.integers(len(roomy), size=3)]
    covariances = random.uniform(0.8, 1.8, (3, 1, 1)) ** 2 * np.eye(2)
    peaks = GaussianMixture(np.full(3, 1.0 / 3.0), means, covariances).density(floor)
    return 0.9 * peaks / peaks.sum() + 0.1 * uniform


def mean_time(grid, floor, masses, positions, period, horizon):
    """Return the integral of the belief that is left up to `horizon`, and what is left then."""
    random, stride = np.random.default_rng(0), round(LOOK / period)
    draws = np.searchsorted(np.cumsum(masses), (np.arange(PLACES) + random.random(PLACES)) / PLACES)
    places, positions = floor[draws.clip(max=len(floor) - 1)], positions[::stride]
    count = round(horizon / LOOK)
    trees = cKDTree(positions[:count]), cKDTree(places)
    pairs = np.sort(
        trees[0].sparse_distance_matrix(trees[1], RANGE, output_type="ndarray"), order=["j", "i"]
    )
    looks, seen = pairs["i"], pairs["j"]
    clear = wall_gaps(grid, positions)[looks] + wall_gaps(grid, places)[seen] > pairs["v"]
    clear[~clear] = unblocked(grid, positions[looks[~clear]], places[seen[~clear]])
    looks, seen = looks[clear], seen[clear]
    earlier = np.arange(len(seen)) - np.searchsorted(seen, seen)
    removed = np.exp(-RATE * LOOK * earlier) * -np.expm1(-RATE * LOOK) / PLACES
    left = 1.0 - np.cumsum(np.bincount(looks, removed, count))
    return float(left.sum() * LOOK), float(left[-1])


def as_grid(name, masses):
    """Return the arguments of a `Grid` that holds masses on the floor."""
    grid, _, floor = building(name)
    values = np.zeros(grid.values.shape)
    values[tuple(np.rint(grid.to_cells(floor)).astype(int).T)] = masses
    return values, grid.resolution, grid.origin


def horizon(name):
    """Return how long (s) runs on a map last at most."""
    grid, _, floor = building(name)
    return HORIZON * len(floor) * grid.resolution**2


def searched(name, robot, masses):
    """Return the positions of a search, and its speed against real time."""
    grid, start, _ = building(name)
    run = simulation(grid, [start], robot, SENSOR, SEARCH)
    run.controllers[0].set_target(GridTarget(Grid(*as_grid(name, masses))))
    before = time.process_time()
    positions = run.run(horizon(name)).positions[:, 0]
    return positions, run.time / (time.process_time() - before)


def swept(name, robot):
    """Return the positions of one sweep after another."""
    grid, start, _ = building(name)
    run, tracks = simulation(grid, [start], robot, SENSOR, SWEEP), []
    while run.time < horizon(name):
        run.controllers[0].start()
        tracks.append(run.run(horizon(name) - run.time).positions[:, 0])
    return np.vstack(tracks)


def covered(name, robot, masses, release):
    """Return the positions of the first release's `cover`, with the belief as its target."""
    grid, start, _ = building(name)
    cells = (grid.values, grid.resolution, grid.origin)
    task = (ON_A_MAP | robot | SENSOR, start, cells, as_grid(name, masses), horizon(name))
    command = [sys.executable, "-c", OLD_RUN]
    done = subprocess.run(
        command, input=pickle.dumps(task), stdout=subprocess.PIPE, cwd=release, check=True
    )
    return pickle.loads(done.stdout)


def score(name, beliefs, paths):
    """Return the mean time (s) to find the thing, over some beliefs with a path for each."""
    (grid, _, floor), period = building(name), 1.0 / ON_A_MAP["rate"]
    return statistics.mean(
        mean_time(grid, floor, masses, positions, period, horizon(name))[0]
        for masses, positions in zip(beliefs, paths, strict=True)
    )


def rows(names, robot, release, most):
    """Yield two rows for each map: one for `most` peaked beliefs at most, and one for a uniform."""
    for name in names:
        sweep = swept(name, robot)
        for kind, seeds in (("Three Gaussians", range(MAPS[name])[:most]), ("Uniform", [None])):
            masses = [belief(name, seed) for seed in seeds]
            paths, speeds = zip(*(searched(name, robot, each) for each in masses), strict=True)
            own, lanes = score(name, masses, paths), score(name, masses, [sweep] * len(masses))
            against_cover = ["", ""]
            if kind != "Uniform":
                old = score(name, masses, [covered(name, robot, each, release) for each in masses])
                against_cover = [f"{old:.0f} s", f"{own / old:.2f}"]
            against_sweep = [f"{lanes:.0f} s", f"{own / lanes:.2f}"]
            yield name, kind, f"{own:.0f} s", *against_cover, *against_sweep, f"{min(speeds):.0f}×"


def main():
    """Print a table for each robot."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--maps", nargs="+", choices=MAPS, default=list(MAPS))
    parser.add_argument("--robots", nargs="+", choices=ROBOTS, default=list(ROBOTS))
    parser.add_argument("--beliefs", type=int, help="use only so many peaked beliefs on each map")
    arguments = parser.parse_args()
    header = ["Map", "Belief", "Search", "First release's cover", "Ratio", "Sweep", "Ratio"]
    archive = subprocess.check_output(["git", "archive", RELEASE, "mixprim_ros"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as release:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release, filter="data")
        for robot in arguments.robots:
            table = rows(arguments.maps, ROBOTS[robot], Path(release), arguments.beliefs)
            print_table(
                f"Mean time to find, {robot}", [*header, "Slowest run, against real time"], table
            )


if __name__ == "__main__":
    main()
