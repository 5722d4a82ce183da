"""How much of the truth the 95% bands of GMR hold, near the data and away from it."""

import numpy as np

from benchmarks.harness import DATA, print_table
from benchmarks.learning_accuracy import positions
from mixprim_ros import GMR, BayesianMixture, GaussianMixture

TASKS = ["letter_e", "letter_h", "letter_l", "letter_o", "pour", "shelve_bottle"]


def deviations(covariances):
    """Return the standard deviations, (N, D)."""
    return np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))


def band(means, covariances, truth):
    """Return the share of coordinates within 1.96 standard deviations, and the mean deviation."""
    widths = deviations(covariances)
    return np.mean(np.abs(means - truth) <= 1.96 * widths), widths.mean()


def velocity_bands(learned, judged):
    """Regress velocity on position. Both sets hold positions, then velocities: (M, T, 2 D).

    Return the bands of the Bayesian mixture, of a plain one of its size, and of one sized by BIC.
    """
    size, samples, rows = learned.shape[2] // 2, np.concatenate(learned), np.concatenate(judged)
    bayesian = BayesianMixture.fit(samples, seed=0)
    plain = [GaussianMixture.fit(samples, count) for count in (len(bayesian.weights) - 1, "auto")]
    queries, truth = np.hsplit(rows, 2)
    return [band(*each.regress(queries, range(size)), truth) for each in (bayesian, *plain)]


def velocity_row(paths):
    """Return the shares on left-out takes, the ratios of the widths, and the shares far away."""
    states, count = np.concatenate([paths, np.gradient(paths, axis=1)], axis=2), paths.shape[1]
    folds = [velocity_bands(np.delete(states, at, 0), states[[at]]) for at in range(len(paths))]
    held, widths = np.mean(folds, axis=0).T
    far = velocity_bands(states[:, : count * 3 // 5], states[:, count * 3 // 4 :])
    return *held, *(widths[0] / widths[1:]), far[0][0], far[1][0]


def time_row(paths):
    """Learn from three takes. Return the shares of the others, and what via-points do."""
    phases, folds = np.linspace(0.0, 1.0, paths.shape[1]), []
    for first in range(len(paths)):
        shown, others = np.split(np.roll(paths, -first, axis=0), [3])
        model = GMR.fit(shown)
        plain = model.marginals(phases)
        bands = [model.mixture.regress(phases, [0]), plain]
        bands.append(GMR.fit(shown, bayesian=True).marginals(phases))
        vague, exact = (
            deviations(bent.marginals(phases)[1]) / deviations(plain[1])
            for bent in (model.condition(0.5, others[0, 100], std=std) for std in (1e6, 0.0))
        )
        folds.append([*(band(*e, others)[0] for e in bands), np.abs(vague - 1).max(), exact.max()])
    return *np.mean(folds, axis=0)[:3], *np.max(folds, axis=0)[3:]


def table(title, header, formats, measure):
    """Print a row for each task, and their mean."""
    scores = np.array([measure(positions(DATA / "demos" / name)) for name in TASKS])
    rows = zip([*TASKS, "Mean"], [*scores, scores.mean(axis=0)], strict=True)
    print_table(title, ["Task", *header], ([name, *map(format, e, formats)] for name, e in rows))


def main():
    """Print both tables."""
    if not (DATA / "demos").is_dir():
        print(f"Skipped: no demonstrations in {DATA / 'demos'}. Set MIXPRIM_DATA.")
        return
    table(
        "Velocity from position: the share in the 95% band",
        [
            *("Left out: Bayesian", "Plain", "Plain, BIC"),
            *("Width over plain", "Over plain, BIC", "Last quarter: Bayesian", "Plain"),
        ],
        [".1%", ".1%", ".1%", ".2f", ".2f", ".1%", ".1%"],
        velocity_row,
    )
    table(
        "Position from time, with three demonstrations",
        ["The mixture alone", "`GMR`", "`bayesian=True`", "Change by std = 1e6", "Widest if exact"],
        [".1%", ".1%", ".1%", ".0e", ".3f"],
        time_row,
    )


if __name__ == "__main__":
    main()
