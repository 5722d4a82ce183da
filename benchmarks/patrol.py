"""How long places wait for a robot that patrols a map.

Run `python -m benchmarks.patrol [MAP...]`.
"""

import sys

import numpy as np
from scipy.spatial import cKDTree

from benchmarks import map_rig as rig
from benchmarks.harness import DATA, print_table

ROUNDS = 8  # times the first round, that a run lasts
OFTEN = 4.5  # first rounds: floor that never waits longer is seen on every other round
_ROWS = 20  # ticks that count as one moment


def waits(grid, cells, paths, radius):
    """Return when (s) each cell was first in sight, and the longest time for which it was not."""
    firsts, lasts, longest = np.full(len(cells), np.inf), np.zeros(len(cells)), np.zeros(len(cells))
    tree = cKDTree(cells)
    for row in range(0, len(paths.times), _ROWS):
        points, time = paths.positions[row : row + _ROWS, 0], paths.times[row]
        reach = radius + np.hypot(*(points - points[0]).T).max()
        near = np.array(tree.query_ball_point(points[0], reach), dtype=int)
        near = near[rig.in_sight(grid, cells[near], points[:: 1 + int(radius)], radius)]
        firsts[near] = np.minimum(firsts[near], time)
        longest[near], lasts[near] = np.maximum(longest[near], time - lasts[near]), time
    return firsts, np.maximum(longest, paths.times[-1] - lasts)


def rows(names):
    """Yield a row for each map and robot."""
    for name in names:
        grid, start = rig.real_map(DATA, name)
        for label, values in rig.DIFFERENTIAL.items():
            robots, (keep, radius) = rig.simulation(grid, [start], values), rig.sizes(values)
            floor = rig.floor_cells(grid, start, keep, radius)
            places = cKDTree(rig.floor_cells(grid, start, keep, 0.001)).query(floor)[0] < 1e-6
            places &= rig.wall_gaps(grid, floor) > keep + 0.1 - 0.51 * grid.resolution
            parts = [robots.run(10.0)]
            while rig.share_covered(floor[places], joined(parts).positions, radius) < 0.95:
                parts.append(robots.run(0.1 * robots.time))
            paths = joined([*parts, robots.run((ROUNDS - 1) * robots.time)])
            firsts, longest = waits(grid, floor, paths, radius)
            first = np.sort(firsts[places])[int(0.95 * places.sum())]
            yield (
                name,
                label,
                f"{first:.0f} s",
                f"{np.percentile(longest[places], 99) / first:.2f}",
                f"{np.isinf(firsts[places]).sum()} of {places.sum():,}",
                f"{np.isfinite(firsts).mean():.1%}",
                f"{(longest <= OFTEN * first).mean():.1%}",
            )


def joined(parts):
    """Return several runs as one."""
    fields = zip(*(vars(part).values() for part in parts), strict=True)
    return type(parts[0])(*map(np.concatenate, fields))


def main(names):
    """Print the table."""
    if not (DATA / "maps").is_dir():
        print(f"No maps in {DATA}: set MIXPRIM_DATA to the folder of real data.")
        return
    header = ["Map", "Robot", "First round", "Longest wait", "Never seen", "Floor covered"]
    header.append("Floor seen often")
    print_table(f"A patrol of {ROUNDS} times the first round", header, rows(names or rig.REAL_MAPS))


if __name__ == "__main__":
    main(sys.argv[1:])
