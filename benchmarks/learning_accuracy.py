"""Leave one demonstration out, and predict it from its first, middle and last position."""

import numpy as np
from movement_primitives.promp import ProMP as PeerProMP

from benchmarks.harness import DATA, print_table
from mixprim_ros import ProMP, ViaPoint
from mixprim_ros.recordings.reading import read_demonstrations

PEER_BASIS = (10, 20)  # its default, and twice that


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


def peer(num_basis):
    """Return the same prediction by movement_primitives."""

    def predict(others, truth):
        phases = np.linspace(0.0, 1.0, len(truth))
        model = PeerProMP(truth.shape[1], num_basis)
        model.imitate(np.tile(phases, (len(others), 1)), others)
        for phase, position in given_rows(truth):
            model = model.condition_position(position, t=phase)
        return model.mean_trajectory(phases), np.sqrt(model.var_trajectory(phases))

    return predict


def leave_one_out(paths, predict):
    """Return the position's RMSE, and the share of coordinates within 1.96 standard deviations."""
    folds = [predict(np.delete(paths, at, axis=0), truth) for at, truth in enumerate(paths)]
    means, deviations = np.array(folds).swapaxes(0, 1)
    errors = means - paths
    return np.sqrt((errors**2).sum(axis=2).mean()), np.mean(np.abs(errors) <= 1.96 * deviations)


def main():
    """Print the error and the band's coverage on each folder of real demonstrations."""
    if not (DATA / "demos").is_dir():
        print(f"Skipped: no demonstrations in {DATA / 'demos'}. Set MIXPRIM_DATA.")
        return
    folders = [each for each in sorted((DATA / "demos").iterdir()) if each.name != "reach_frames"]
    methods = [ours, *map(peer, PEER_BASIS)]
    scores = np.array([[leave_one_out(positions(at), each) for each in methods] for at in folders])
    errors, held = np.exp(np.log(scores[..., 0]).mean(axis=0)), scores[..., 1].mean(axis=0)
    labelled = [(folder.name, row) for folder, row in zip(folders, scores, strict=True)]
    labelled.append(("All (geometric mean, mean)", zip(errors, held, strict=True)))
    rows = [
        [name, *(f"{1e3 * rmse:.1f} mm, {share:.0%}" for rmse, share in row)]
        for name, row in labelled
    ]
    rows.append(["Our error over theirs", "", *(f"{errors[0] / each:.2f}" for each in errors[1:])])
    header = ["Task", "mixprim_ros", *(f"movement_primitives, K = {size}" for size in PEER_BASIS)]
    print_table(
        "Three via-points on a left-out demonstration: RMSE, share in the 95% band", header, rows
    )


if __name__ == "__main__":
    main()
