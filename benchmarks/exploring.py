"""`job: explore` against going to the nearest frontier, on real maps. See docs/benchmarks/."""

import argparse
import functools
import statistics
import time
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.harness import DATA, print_table
from benchmarks.map_rig import AGILE, floor_cells, real_map, roomy_cells, simulation, wall_gaps
from mixprim_ros.cover.on_map.explore.goals import Choice
from mixprim_ros.cover.on_map.jobs.explore import ExploreJob
from mixprim_ros.cover.on_map.jobs.table import JOBS

MAPS = {"small_house": (3.5, 12), "depot": (3.5, 12), "willow": (8.0, 6)}  # range (m), starts
ROBOTS = {"holonomic": AGILE, "differential": {}}
SHORTEST_FRONTIER = 0.5  # m
LONGEST_RUN = 6000.0  # s
RADIUS = 0.2  # m


def nearest_frontier(outlook, router, request):
    """Return the node at the nearest frontier. Short ones wait until no other is left."""
    frontiers, nodes = outlook.frontiers, outlook.nodes
    pieces = frontiers.pieces(outlook.open)
    if not pieces:
        return Choice(None, 0.0)
    long = [each for each in pieces if len(each) * frontiers.grid.resolution >= SHORTEST_FRONTIER]
    points = frontiers.points[np.concatenate(long or pieces)]
    nodes = nodes[cKDTree(router.roadmap.points[nodes]).query(points)[1]]
    return Choice(int(nodes[router.distances[nodes].argmin()]), 0.0)


class NearestFrontier(ExploreJob):
    """The baseline. All but the choice of its goals is shared: the maps, routes and driving."""

    chooser = staticmethod(nearest_frontier)


class Result(NamedTuple):
    """Paths are in metres, `known` is the floor's share, and `speed` is against real time."""

    to_95: float
    path: float
    known: float
    ended: bool
    gap: float
    speed: float
    positions: np.ndarray


@functools.cache
def building(name):
    """Return a map, its floor's cells, and its starts: the documented one, and random ones."""
    grid, start = real_map(DATA, name)
    roomy = roomy_cells(grid, start)
    draws = np.random.default_rng(0).integers(len(roomy), size=MAPS[name][1] - 1)
    cells = tuple(np.rint(grid.to_cells(floor_cells(grid, start))).astype(int).T)
    return grid, cells, [start, *map(tuple, roomy[draws].tolist())]


def explore(name, start, robot, job=ExploreJob, *, whole=True):
    """Run a job to its end, or if not `whole`, until 95% of the floor is known."""
    grid, cells, _ = building(name)
    with mock.patch.dict(JOBS, explore=job):
        run = simulation(grid, [start], robot, {"job": "explore", "scan.range": MAPS[name][0]})
        tracks, shares, seconds = [], [], 0.0
        while not run.ended and run.time < LONGEST_RUN and (whole or max(shares, default=0) < 0.95):
            before = time.process_time()
            tracks.append(run.run(1.0).positions[:, 0])
            seconds += time.process_time() - before
            shares.append(run.lidar_map.seen(grid)[cells].mean())
    positions = np.vstack(tracks)
    driven = np.append(0.0, np.cumsum(np.hypot(*np.diff(positions, axis=0).T)))
    marks = driven[np.cumsum([len(track) for track in tracks]) - 1]
    to_95 = marks[np.argmax(np.array(shares) >= 0.95)] if shares[-1] >= 0.95 else np.inf
    ended = run.controllers[0].state == "succeeded"
    gap = wall_gaps(grid, positions).min() - RADIUS
    return Result(to_95, driven[-1], shares[-1], ended, gap, run.time / seconds, positions)


def rows(names, robot, most):
    """Yield a row for each map, with `most` starts at most, and one for the geometric mean."""
    ratios = []
    for name in names:
        starts = building(name)[2][:most]
        ours = [explore(name, start, robot) for start in starts]
        theirs = [explore(name, start, robot, NearestFrontier, whole=False) for start in starts]
        own, other = (statistics.mean(run.to_95 for run in runs) for runs in (ours, theirs))
        ratios.append(own / other)
        yield (
            name,
            f"{own:.1f} m",
            f"{other:.1f} m",
            f"{ratios[-1]:.2f}",
            f"{statistics.mean(run.path for run in ours):.0f} m",
            f"{sum(run.ended for run in ours)} of {len(ours)}",
            f"{min(run.known for run in ours):.1%}",
            f"{min(run.gap for run in ours):.3f} m",
            f"{min(run.speed for run in ours):.0f}×",
        )
    yield "Geometric mean", "", "", f"{statistics.geometric_mean(ratios):.2f}", *[""] * 5


def main():
    """Print a table for each robot."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--maps", nargs="+", choices=MAPS, default=list(MAPS))
    parser.add_argument("--robots", nargs="+", choices=ROBOTS, default=list(ROBOTS))
    parser.add_argument("--starts", type=int, help="use only so many starts on each map")
    arguments = parser.parse_args()
    header = ["Map", "Path to 95%", "Nearest frontier", "Ratio", "Whole path", "Ended"]
    header += ["Least known", "Least gap", "Slowest run, against real time"]
    for robot in arguments.robots:
        table = rows(arguments.maps, ROBOTS[robot], arguments.starts)
        print_table(f"Exploring, {robot}", header, table)


if __name__ == "__main__":
    main()
