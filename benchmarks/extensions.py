"""Key points, rhythms, kernel primitives and tensor experts, each beside the plain method."""

import runpy

import numpy as np
from scipy.signal import lfilter

from benchmarks.bands import TASKS
from benchmarks.harness import DATA, ROOT, print_table
from benchmarks.learning_accuracy import positions
from mixprim_ros import GaussianMixture, KernelPrimitive, ProMP
from mixprim_ros.geometry.pose import Command, Pose
from mixprim_ros.teach.parameters.follower import FollowerParameters
from mixprim_ros.teach.tracking.follower import Follower
from mixprim_ros.util.parameters.parsing import parse

EXAMPLES = ["round_key_points", "wipe_along_a_table", "follow_a_hand", "read_a_tactile_pad"]
ROBOT = {"robot.model": "holonomic", "robot.max_speed": 1.0, "robot.max_acceleration": 50.0}
PERIOD, TICKS, RUNS = 0.02, 500, 4
GAINS = (0.25, 0.5, 1.0, 2.0, 4.0)


def follow(model, settings):
    """Follow while being pushed about. Return the RMS error in deviations, and the correction's."""
    phases = np.linspace(0.0, 1.0, TICKS)
    path, covariances = model.marginals(phases)
    velocities = np.diff(path, axis=0, append=path[-1:]) / PERIOD  # so only pushes cause errors
    lift = np.eye(3)[: path.shape[1]]
    whiteners, squares = np.linalg.inv(np.linalg.cholesky(covariances)) @ lift, []
    for seed in range(RUNS):
        noise = np.random.default_rng(seed).normal(0.0, 0.003, path.shape)
        pushes = lfilter([1.0], [1.0, -0.9], noise, axis=0) @ lift  # m/s, each lasting about 0.2 s
        follower, at = Follower(parse(FollowerParameters, ROBOT | settings)), path[0] @ lift
        for tick, (goal, pace) in enumerate(zip(path @ lift, velocities @ lift, strict=True)):
            now = PERIOD * tick
            follower.poses.add(Pose(now, tuple(at)), now)
            follower.references.add(Pose(now, tuple(goal)), now)
            follower.add_twist(Command(tuple(pace), (0.0, 0.0, 0.0)), now, now)
            follower.add_spread(lift.T @ covariances[tick] @ lift, now)
            sent = np.array(follower.step(now).linear)
            squares.append(
                [((whiteners[tick] @ (at - goal)) ** 2).sum(), ((sent - pace) ** 2).sum()]
            )
            at = at + PERIOD * (sent + pushes[tick])
    return np.sqrt(np.mean(squares, axis=0))


def follower_row(name):
    """Compare gains from the spread with the one fixed gain that is as exact."""
    model = ProMP.fit(positions(DATA / "demos" / name)).with_duration(PERIOD * (TICKS - 1))
    narrowest = (
        np.median(np.linalg.eigvalsh(model.marginals(np.linspace(0, 1, 50))[1])[:, 0]) ** 0.5
    )
    error, effort = follow(model, {"tracking.firm_spread": float(narrowest)})
    fixed = np.log([follow(model, {"tracking.position_gain": gain}) for gain in GAINS[::-1]])
    peer = np.exp(np.interp(np.log(error), *fixed.T, left=np.nan, right=np.nan))
    speeds = (f"{1e3 * each:.2f} mm/s" for each in (effort, peer))
    return [name, f"{1e3 * narrowest:.1f} mm", f"{error:.2f}", *speeds, f"{effort / peer:.2f}"]


def kernel_row(name):
    """Regress velocity on position. Return the errors on left-out takes, and the band's share."""
    paths, scores = positions(DATA / "demos" / name), []
    velocities = np.gradient(paths, axis=1)
    for fold, (path, truth) in enumerate(zip(paths, velocities, strict=True)):
        inputs, outputs = (np.concatenate(np.delete(e, fold, 0)) for e in (paths, velocities))
        means, deviations = KernelPrimitive.fit(inputs, outputs).predict(path)
        plain = GaussianMixture.fit(np.hstack([inputs, outputs]), 8).regress(
            path, range(path.shape[1])
        )
        errors = [np.sqrt(np.mean((e - truth) ** 2)) / velocities.std() for e in (means, plain[0])]
        scores.append([*errors, np.mean(np.abs(means - truth) <= 1.96 * deviations)])
    return [name, *(f"{each:.0%}" for each in np.mean(scores, axis=0))]


def main():
    """Run the examples, and print the tables."""
    for name in EXAMPLES:
        print(f"\n### examples/{name}.py\n")
        runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    if not (DATA / "demos").is_dir():
        print(f"Skipped: no demonstrations in {DATA / 'demos'}. Set MIXPRIM_DATA.")
        return
    header = ["Task", "`firm_spread`", "Error", "Correction", "With a fixed gain", "Ratio"]
    print_table("The follower's gains from the spread", header, map(follower_row, TASKS))
    header = ["Task", "`KernelPrimitive`", "GMR", "In the 95% band"]
    print_table("Velocity from position", header, map(kernel_row, TASKS))


if __name__ == "__main__":
    main()
