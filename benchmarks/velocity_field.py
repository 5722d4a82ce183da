"""Integrate a field's own velocities from a left-out start, and compare with that demonstration."""

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.bands import TASKS
from benchmarks.harness import DATA, print_table
from benchmarks.learning_accuracy import positions
from benchmarks.lpv_ds import fit_lpv_ds
from mixprim_ros import Demonstration, VelocityField

PAIRS = [("letter_l", "letter_e"), ("letter_l", "letter_h"), ("pour", "shelve_bottle")]
PEER_COMPONENTS = (2, 4, 6, 9, 13)
FOLDS = 4


def integrated(velocity, starts, steps=200, durations=3):
    """Return the paths, (M, T, D), of Euler steps from `starts`. A demonstration lasts 1 s."""
    points = [starts]
    for _ in range(steps * durations):
        points.append(points[-1] + velocity(points[-1]) / steps)
    return np.stack(points, axis=1)


def evenly_spaced(path, count=100):
    """Return points at equal distances along a path."""
    travelled = np.cumsum(np.linalg.norm(np.diff(path, axis=0, prepend=path[:1]), axis=1))
    even = np.linspace(0.0, travelled[-1], count)
    return np.column_stack([np.interp(even, travelled, each) for each in path.T])


def warped_distance(path, truth):
    """Return the mean distance between two paths' points, paired by dynamic time warping."""
    costs = cdist(evenly_spaced(path), evenly_spaced(truth))
    totals = np.cumsum(costs[0])
    for row in costs[1:]:
        above, along = np.minimum(totals, np.append(np.inf, totals[:-1])), np.cumsum(row)
        totals = along + np.minimum.accumulate(above + row - along)
    return totals[-1] / len(costs)


def left_out(paths, fit):
    """Return the mean warped distance and RMS error in time, as shares of the motion's size."""
    scores = []
    for fold in range(FOLDS):
        shown = np.arange(len(paths)) % FOLDS != fold
        found = integrated(fit(paths[shown]), paths[~shown, 0], paths.shape[1] - 1)
        for path, truth in zip(found, paths[~shown], strict=True):
            timed = np.sqrt(((path[: len(truth)] - truth) ** 2).sum(axis=1).mean())
            scores.append([warped_distance(path, truth), timed])
    return np.mean(scores, axis=0) / np.linalg.norm(np.ptp(paths, axis=(0, 1)))


def fit_field(paths, bayesian):
    """Return our velocity function of demonstrations that each last 1 s, as the peer's do."""
    names, times = tuple("xyz"[: paths.shape[2]]), np.linspace(0.0, 1.0, paths.shape[1])
    shown = [Demonstration(path, names, times) for path in paths]
    return VelocityField.fit(shown, bayesian=bayesian).velocity


def peer(paths):
    """Return LPV-DS's scores, each with the number of components that is best for it."""
    scores = [left_out(paths, lambda shown, n=n: fit_lpv_ds(shown, n)) for n in PEER_COMPONENTS]
    return np.min(scores, axis=0)


def tasks():
    """Return each task's demonstrations, and those of pairs that are moved to share a goal."""
    paths = {name: positions(DATA / "demos" / name) for name in TASKS}
    for pair in PAIRS:
        both = [paths[name] - paths[name][:, -1].mean(axis=0) for name in pair]
        paths[" and ".join(pair)] = np.concatenate(both)
    return paths


def row(name, paths):
    """Return the scores of both of our fields and of the peer."""
    scores = [
        left_out(paths, lambda shown, b=bayesian: fit_field(shown, b)) for bayesian in (False, True)
    ]
    return [name, *(f"{warped:.1%}, {timed:.1%}" for warped, timed in [*scores, peer(paths)])]


def main():
    """Print the table."""
    if not (DATA / "demos").is_dir():
        print(f"Skipped: no demonstrations in {DATA / 'demos'}. Set MIXPRIM_DATA.")
        return
    print_table(
        "From a left-out start: warped distance, and RMS error in time",
        ["Task", "`VelocityField`", "`bayesian=True`", "LPV-DS"],
        (row(*each) for each in tasks().items()),
    )


if __name__ == "__main__":
    main()
