"""Sweeps of real maps, beside one lap along the walls and then lanes.

Run `python -m benchmarks.sweep [FOLDER]`. With a folder, it also draws every path there.
"""

import functools
import sys
import time
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy.spatial.distance import pdist

from benchmarks import map_rig as rig
from benchmarks.harness import DATA, print_table
from benchmarks.lap_and_lanes import LapAndLanes
from mixprim_ros.cover.on_map.jobs.table import JOBS

CAUTIOUS = {"robot.clearance": 0.08}
FAR_SIGHTED = {"robot.sensor_radius": 3.0}
TEAM_MAPS = ("depot", "willow")
_LONGEST = 30_000.0  # s


class Run(NamedTuple):
    """What was measured of one job. `covered` says which cells of `floor` were in sight."""

    outcome: str
    seconds: float
    turning: float
    gap: float
    reported: float
    speed: float
    floor: np.ndarray
    covered: np.ndarray
    positions: np.ndarray

    @property
    def share(self):
        return self.covered.mean()


@functools.cache
def _floor(name, keep, radius):
    return rig.floor_cells(*rig.real_map(DATA, name), keep, radius)


def run(name, values, flaws=None, size=1, loss=0.0):
    """Sweep a map to the end with `size` robots, which lose a share `loss` of their packets."""
    (grid, start), (keep, radius) = rig.real_map(DATA, name), rig.sizes(values)
    began = time.process_time()
    starts = side_by_side(grid, start, size, keep)
    robots = rig.simulation(grid, starts, rig.SWEEP, values, flaws=flaws)
    robots.packet_loss = loss
    paths = robots.run(_LONGEST)
    speed, floor = robots.time / (time.process_time() - began), _floor(name, keep, radius)
    return Run(
        "/".join(sorted({each.state for each in robots.controllers})),
        robots.time,
        rig.turning(paths),
        rig.wall_gaps(grid, paths.positions).min() - values.get("robot.radius", 0.2),
        robots.controllers[0].status_values()["covered"],
        speed,
        floor,
        rig.in_sight(grid, floor, paths.positions, radius),
        paths.positions,
    )


def baseline(name, values):
    """Drive the lap and the lanes."""
    with mock.patch.dict(JOBS, sweep=LapAndLanes):
        return run(name, values)


def side_by_side(grid, start, size, keep):
    """Return `start`, and the nearest places 1 m from each other with room beyond `keep` (m)."""
    cells, starts = rig.roomy_cells(grid, start), [start]
    cells = cells[rig.wall_gaps(grid, cells) >= keep + 0.05]
    cells = cells[np.argsort(np.hypot(*(cells - start).T), kind="stable")]
    while len(starts) < size:
        cells = cells[np.hypot(*(cells - starts[-1]).T) >= 1.0]
        starts.append(tuple(cells[0]))
    return starts


def figures(each):
    """Return the columns that most tables have."""
    seconds = f"{each.seconds:,.0f} s" + f" ({each.outcome})" * (each.outcome != "succeeded")
    return f"{each.share:.2%}", f"{each.reported:.2%}", seconds, f"{100 * each.gap:.1f} cm"


def compared_rows(runs):
    """Yield a row for each map and robot."""
    for name in rig.REAL_MAPS:
        for robot, values in rig.DIFFERENTIAL.items():
            ours = runs[name][robot] = run(name, values)
            plain = runs[name][f"{robot}, baseline"] = baseline(name, values)
            theirs = f"{plain.share:.1%}, {plain.seconds:,.0f} s, {plain.turning:,.0f} rad"
            ratios = f"{ours.seconds / plain.seconds:.2f}", f"{ours.turning / plain.turning:.2f}"
            yield name, robot, *figures(ours), theirs, *ratios, f"{ours.speed:.0f}×"


def changed_rows(runs, label, change, flaws=None):
    """Yield a row for each map and robot, with some parameters changed."""
    for name in rig.REAL_MAPS:
        for robot, values in rig.DIFFERENTIAL.items():
            runs[name][f"{robot}, {label}"] = each = run(name, values | change, flaws)
            yield name, robot, *figures(each)


def team_rows(runs):
    """Yield a row for each large map, robot and link."""
    for name in TEAM_MAPS:
        for robot, loss in (("default", 0.0), ("default", 0.3), ("cleaner", 0.3)):
            team = run(name, rig.DIFFERENTIAL[robot], size=3, loss=loss)
            runs[name][f"{robot}, team, {loss:.0%} lost"] = team
            gain = runs[name][robot].seconds / team.seconds
            apart = min(pdist(at).min() for at in team.positions)
            yield name, robot, f"{loss:.0%}", *figures(team), f"{gain:.2f}×", f"{apart:.2f} m"


def draw(each, title, file):
    """Save a picture of the paths over the floor, with what was missed in red."""
    from matplotlib.figure import Figure

    width, height = np.ptp(each.floor, axis=0)
    side = max(width, height)
    figure = Figure(figsize=(14 * width / side, 14 * height / side), constrained_layout=True)
    axes = figure.add_subplot(aspect="equal", title=title)
    for cells, colour in ((each.floor, "0.88"), (each.floor[~each.covered], "red")):
        axes.plot(*cells.T, "s", color=colour, markersize=max(50 / side, 2.0), markeredgewidth=0)
    axes.plot(*each.positions.transpose(2, 0, 1), linewidth=0.9)
    file.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(file, dpi=100)


def main(folder=None):
    """Print the tables."""
    if not (DATA / "maps").is_dir():
        print(f"No maps in {DATA}: set MIXPRIM_DATA to the folder of real data.")
        return
    runs = {name: {} for name in rig.REAL_MAPS}
    where, what = ["Map", "Robot"], ["Covered", "Reported", "Time", "Least gap"]
    header = [*where, *what, "Baseline", "Time ratio", "Turning ratio", "Speed"]
    print_table("A sweep", header, compared_rows(runs))
    rows = changed_rows(runs, "imperfect", CAUTIOUS, rig.IMPERFECT)
    print_table("An imperfect robot", where + what, rows)
    print_table("A sensor radius of 3 m", where + what, changed_rows(runs, "3 m", FAR_SIGHTED))
    header = [*where, "Lost", *what, "Speed-up", "Nearest"]
    print_table("Three robots", header, team_rows(runs))
    for name in runs if folder else ():
        for label, each in runs[name].items():
            draw(each, f"{name}, {label}", folder / f"{name}, {label}.png")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
