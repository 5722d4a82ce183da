"""Coverage of real maps, beside the chapter's plain law and a random walk.

Run `python -m benchmarks.maps [FOLDER]`. With a folder, it also draws every path there.
"""

import bisect
import math
import resource
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks import map_rig as rig
from benchmarks.harness import DATA, print_table
from mixprim_ros import GaussianMixture, SpectralCoverage
from mixprim_ros.cover.ergodic.targets import GridTarget
from mixprim_ros.maps.distance_field import DistanceField
from mixprim_ros.maps.free_space import free_space

SWEEPS = 2.5  # of the ideal sweep time, that each run lasts
STEP = 0.05  # m that an ideal point moves on each tick
ROBOTS = {
    "holonomic": (rig.AGILE, None),
    "differential": ({}, None),
    "holonomic, imperfect": (rig.AGILE, rig.IMPERFECT),
    "differential, imperfect": ({}, rig.IMPERFECT),
}
ROOMS = {(-9.0, -5.0, -3.0, 0.5): 0.7, (3.0, -5.0, 9.0, -1.0): 0.3}  # in small_house


def drive_point(grid, start, ticks, heading, turns):
    """Move an ideal point along `heading(position, last)`, turned by the first free of `turns`."""
    clearance = DistanceField(free_space(grid), cap=0.5)
    (x, y), angle, path = start, 0.0, []
    for _ in range(ticks):
        path.append((x, y))
        wanted = heading((x, y), angle)
        for turn in turns():
            angle = wanted + turn
            ahead = (x + STEP * math.cos(angle), y + STEP * math.sin(angle))
            if clearance.at(*ahead) >= 0.25:
                x, y = ahead
                break
    return np.array(path)


def plain_law(grid, start, cells, ticks):
    """Return the path of the chapter's law for the reachable cells, sliding along walls."""
    samples = cells[:: len(cells) // 500 + 1]
    covariances = np.tile(0.01 * np.eye(2), (len(samples), 1, 1))
    mixture = GaussianMixture(np.full(len(samples), 1 / len(samples)), samples, covariances)
    law = SpectralCoverage(mixture, cells.min(axis=0), cells.max(axis=0), num_basis=10)
    slides = [0.0, *(side * turn for turn in (0.4, 0.8, 1.2, 1.5) for side in (1, -1))]

    def heading(position, _):
        return math.atan2(*law.step(position, 0.1)[::-1])

    return drive_point(grid, start, ticks, heading, lambda: slides)


def random_walk(grid, start, _, ticks):
    """Return the path of a point that goes straight, and leaves each wall at a random angle."""
    random = np.random.default_rng(0)

    def turns():
        yield 0.0
        yield from random.uniform(-math.pi, math.pi, 20)

    return drive_point(grid, start, ticks, lambda _, last: last, turns)


def runs(grid, start, cells):
    """Yield each method's name, path and speed over real time."""
    duration = SWEEPS * rig.sweep_time(grid, cells)
    for name, (parameters, flaws) in ROBOTS.items():
        began = time.process_time()
        paths = rig.simulation(grid, [start], parameters, flaws=flaws).run(duration)
        yield name, paths.positions[:, 0], f"{duration / (time.process_time() - began):.0f}×"
    for name, method in (("plain law", plain_law), ("random walk", random_walk)):
        yield name, method(grid, start, cells, round(10 * duration)), ""


def sweep_rows(folder):
    """Yield a row for each map and method."""
    for map_name in rig.REAL_MAPS:
        grid, start = rig.real_map(DATA, map_name)
        cells, drawn = rig.roomy_cells(grid, start), {}
        ticks = 10 * rig.sweep_time(grid, cells)
        for name, path, speed in runs(grid, start, cells):
            marks = np.arange(0.5, SWEEPS + 0.005, 0.01)

            def share(sweeps, path=path, cells=cells, ticks=ticks):
                return rig.share_covered(cells, path[: round(sweeps * ticks)])

            first = bisect.bisect_left(marks, 0.95, key=share)
            done = f"{marks[first]:.2f} T" if first < len(marks) else "never"
            gap = f"{100 * (rig.wall_gaps(grid, path).min() - 0.2):.1f} cm"
            shares = [f"{share(sweeps):.1%}" for sweeps in (1.5, 2.0, 2.5)]
            yield f"{map_name}, T = {ticks / 10:.0f} s", name, done, *shares, gap, speed
            drawn[name] = path[: round(marks[min(first, len(marks) - 1)] * ticks)]
        if folder:
            draw(cells, drawn, folder / f"{map_name}.png")


def room_rows(folder):
    """Yield a row for each robot with a target in two rooms."""
    grid, start = rig.real_map(DATA, "small_house")
    cells, drawn = rig.roomy_cells(grid, start), {}
    for name in ("holonomic", "differential"):
        robots = rig.simulation(grid, [start], ROBOTS[name][0], {"target.source": "grid"})
        robots.controllers[0].set_target(GridTarget(rig.shares_in_boxes(grid, cells, ROOMS)))
        path = drawn[name] = robots.run(1800.0).positions[:, 0]
        first, second = (rig.inside(path, room).mean() for room in ROOMS)
        covered = [rig.share_covered(cells[rig.inside(cells, room)], path) for room in ROOMS]
        split = f"{100 * first / (first + second):.0f} : {100 * second / (first + second):.0f}"
        yield name, f"{first + second:.0%}", split, f"{min(covered):.1%}"
    if folder:
        draw(cells, drawn, folder / "two_rooms.png")


def draw(cells, paths, file):
    """Save a picture of each path over the reachable cells."""
    from matplotlib.figure import Figure

    rows = math.ceil(len(paths) / 3)
    figure = Figure(figsize=(18, 5.5 * rows), constrained_layout=True)
    for index, (name, path) in enumerate(paths.items()):
        axes = figure.add_subplot(rows, min(len(paths), 3), index + 1, aspect="equal", title=name)
        axes.plot(*cells.T, ".", color="0.85", markersize=3)
        axes.plot(*path.T, linewidth=0.8)
    file.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(file, dpi=90)


def main(folder=None):
    """Print the tables."""
    if not (DATA / "maps").is_dir():
        print(f"No maps in {DATA}: set MIXPRIM_DATA to the folder of real data.")
        return
    header = ["Map", "Robot", "95% covered at", "By 1.5 T", "By 2 T", "By 2.5 T"]
    print_table("A uniform target", [*header, "Least gap", "Speed"], sweep_rows(folder))
    header = ["Robot", "Time in the two", "Split", "Least covered"]
    print_table("70% in one room and 30% in another, for 30 minutes", header, room_rows(folder))
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
