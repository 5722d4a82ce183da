"""Watch the beginning of a left-out letter, at an unknown speed, and name it and its rest."""

import itertools

import numpy as np

from benchmarks.bands import TASKS
from benchmarks.harness import DATA, cpu_seconds, duration_text, print_table, ratio_text
from benchmarks.learning_accuracy import positions
from mixprim_ros import MotionPredictor, ProMP

SHARES = (0.1, 0.3, 0.6, 0.9)
POINTS = 100


def guesses(predictor, path, period):
    """Return the guess after each of `SHARES` of a path, with the number of its last row."""
    predictor.reset()
    found = [predictor.update(period * row, position) for row, position in enumerate(path)]
    return [(found[row], row) for row in (round(share * (len(path) - 1)) for share in SHARES)]


def error(rest, truth):
    """Return the RMS distance from the true rest, both evenly timed from now to the end."""
    rows, wanted = np.arange(len(truth)), np.linspace(0.0, len(truth) - 1, len(rest))
    even = np.column_stack([np.interp(wanted, rows, each) for each in truth.T])
    return np.sqrt(((rest - even) ** 2).sum(axis=1).mean())


def trial(models, predictor, letter, path, period):
    """Return a row of scores for each of `SHARES`."""
    without = MotionPredictor(models[:letter] + models[letter + 1 :])
    scores = []
    runs = (guesses(e, path, period) for e in (predictor, without, MotionPredictor(models[letter])))
    for (guess, row), (stranger, _), (told, _) in zip(*runs, strict=True):
        peers = {at: models[at].predict(path[: row + 1]) for at in {guess.index, letter}}
        rests = []
        for ours, (model, reached) in ((guess, peers[guess.index]), (told, peers[letter])):
            rests += [ours.rest(POINTS), model.mean(np.linspace(reached, 1.0, POINTS))]
        off = abs(guess.phase - row / (len(path) - 1))
        errors = [error(rest, path[row:]) for rest in rests]
        named = [guess.index == letter, guess.probabilities[guess.index]]
        scores.append([*named, off, *errors, guess.known, not stranger.known])
    return scores


def main():
    """Print the accuracy, and the time of an update."""
    if not (DATA / "demos").is_dir():
        print(f"Skipped: no demonstrations in {DATA / 'demos'}. Set MIXPRIM_DATA.")
        return
    letters = [positions(DATA / "demos" / name) for name in TASKS[:4]]
    letters, random, scores = [e - e[:, :1] for e in letters], np.random.default_rng(0), []
    for fold in range(len(letters[0])):
        models = [ProMP.fit(np.delete(paths, fold, axis=0)) for paths in letters]
        predictor = MotionPredictor(models)
        for letter, paths in enumerate(letters):
            period = 0.02 * 2.0 ** random.uniform(-1.0, 1.0)
            scores.append(trial(models, predictor, letter, paths[fold], period))
    print_table(
        f"{len(scores)} left-out letters",
        [
            *("Seen", "Named right", "Mean probability", "Median phase error", "Error on the rest"),
            *("`predict`'s", "Told the letter", "`predict`'s"),
            *("Taught: called known", "Untaught: called unknown"),
        ],
        (
            [
                *(f"{share:.0%}", f"{right.mean():.0%}", f"{sure.mean():.0%}"),
                f"{np.median(off):.3f}",
                *(f"{1e3 * each.mean():.1f} mm" for each in errors),
                *(f"{each.mean():.0%}" for each in (known, unknown)),
            ]
            for share, (right, sure, off, *errors, known, unknown) in zip(
                SHARES, np.transpose(scores, (1, 2, 0)), strict=True
            )
        ),
    )
    beginning, clock = letters[0][-1, :61], itertools.count()

    def watch():
        predictor.reset()
        for position in beginning:
            predictor.update(next(clock), position)

    ours, theirs = cpu_seconds(watch, lambda: models[0].predict(beginning))
    ours /= len(beginning)
    row = [duration_text(ours), duration_text(theirs), ratio_text(theirs / ours)]
    print_table("CPU time", ["`update`, four models", "`predict`, one model", "Ratio"], [row])


if __name__ == "__main__":
    main()
