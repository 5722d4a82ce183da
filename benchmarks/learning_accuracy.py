"""Leave one demonstration out, and predict it from its first, middle and last position."""

import functools

import numpy as np
from movement_primitives.promp import ProMP as PeerProMP

from benchmarks.harness import DATA, print_table
from mixprim_ros import ProMP, ViaPoint
from mixprim_ros.recordings.reading import read_demonstrations

TUNING = ("letter_e", "letter_l", "pour")  # the other tasks chose no setting of this comparison
PEER_SETTINGS = [(size, std) for size in (10, 20) for std in (0.0, 0.001, 0.003, 0.01, 0.03)]


def positions(folder):
    """Return the positions in a folder's demonstrations, which are equally long: (M, T, D)."""
    return np.array([each.values[:, :3] for each in read_demonstrations(folder)])


def given_rows(truth):
    """Return the phase and the position of the first, middle and last row."""
    return [(row / (len(truth) - 1), truth[row]) for row in (0, len(truth) // 2, len(truth) - 1)]


def ours(others, truth):
    """Return our default ProMP's means and standard deviations."""
    model = ProMP.fit(others).through([ViaPoint(*given) for given in given_rows(truth)])
    means, covariances = model.marginals(np.linspace(0.0, 1.0, len(truth)))
    return means, np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))


def interpolated(others, truth):
    """Return the others' mean, moved by offsets that run linearly between the via-points."""
    phases, mean = np.linspace(0.0, 1.0, len(truth)), others.mean(axis=0)
    knots, given = zip(*given_rows(truth), strict=True)
    offsets = np.array(given) - [position for _, position in given_rows(mean)]
    moved = mean + np.transpose([np.interp(phases, knots, column) for column in offsets.T])
    return moved, others.std(axis=0, ddof=1)


def peer(num_basis, std):
    """Return the same prediction by movement_primitives, with via-points of this noise (m)."""

    def predict(others, truth):
        phases = np.linspace(0.0, 1.0, len(truth))
        model = _imitation(others.tobytes(), others.shape, num_basis)
        for phase, position in given_rows(truth):
            model = model.condition_position(position, std**2 * np.eye(len(position)), t=phase)
        return model.mean_trajectory(phases), np.sqrt(np.abs(model.var_trajectory(phases)))

    return predict


@functools.cache
def _imitation(data, shape, num_basis):
    model = PeerProMP(shape[2], num_basis)
    phases = np.tile(np.linspace(0.0, 1.0, shape[1]), (shape[0], 1))
    model.imitate(phases, np.frombuffer(data).reshape(shape))
    return model


def leave_one_out(paths, predict):
    """Return the position's RMSE, and the share of coordinates within 1.96 standard deviations."""
    folds = [predict(np.delete(paths, at, axis=0), truth) for at, truth in enumerate(paths)]
    means, deviations = np.array(folds).swapaxes(0, 1)
    errors = means - paths
    return np.sqrt((errors**2).sum(axis=2).mean()), np.mean(np.abs(errors) <= 1.96 * deviations)


def summary(scores):
    """Return the geometric mean of the errors, and the mean share, over the first axis."""
    return np.exp(np.log(scores[..., 0]).mean(axis=0)), scores[..., 1].mean(axis=0)


def main():
    """Print the error and the band's coverage on each folder of real demonstrations."""
    if not (DATA / "demos").is_dir():
        print(f"Skipped: no demonstrations in {DATA / 'demos'}. Set MIXPRIM_DATA.")
        return
    folders = [each for each in sorted((DATA / "demos").iterdir()) if each.name != "reach_frames"]
    tasks = {folder.name: positions(folder) for folder in folders}

    def peer_error(setting):
        return summary(np.array([leave_one_out(each, peer(*setting)) for each in tasks.values()]))[
            0
        ]

    size, std = min(PEER_SETTINGS, key=peer_error)  # the peer may choose on all tasks
    methods = {
        "mixprim_ros": ours,
        "The mean, with interpolated offsets": interpolated,
        f"movement_primitives at its best: K = {size}, noise {1e3 * std:g} mm": peer(size, std),
    }
    scores = np.array(
        [[leave_one_out(at, each) for each in methods.values()] for at in tasks.values()]
    )
    labelled = list(zip(tasks, scores, strict=True))
    ratios = []
    for name, chosen in (("All", slice(None)), ("Not tuned on", ~np.isin(list(tasks), TUNING))):
        errors, held = summary(scores[chosen])
        labelled.append((name, zip(errors, held, strict=True)))
        ratios.append(
            [
                f"{name}: our error over theirs",
                "",
                *(f"{errors[0] / each:.2f}" for each in errors[1:]),
            ]
        )
    rows = [
        [name, *(f"{1e3 * rmse:.1f} mm, {share:.0%}" for rmse, share in row)]
        for name, row in labelled
    ]
    title = "Three via-points on a left-out demonstration: RMSE, share in the 95% band"
    print_table(title, ["Task", *methods], rows + ratios)


if __name__ == "__main__":
    main()
