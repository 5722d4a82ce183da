"""Task frames: how near a motion on new frames comes to a demonstration that was left out."""

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.harness import DATA, print_table
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.teach.models.framed import FramedProMP

POSE = ("x", "y", "z", "qw", "qx", "qy", "qz")
PHASES = np.linspace(0.0, 1.0, 101)


def read_task(task):
    """Return a task's tables, each as its names and values."""
    paths = sorted((DATA / "demos" / task).glob("*.csv"))
    names = tuple(paths[0].read_text().splitlines()[0].split(","))
    return [Demonstration(np.loadtxt(path, delimiter=",", skiprows=1), names) for path in paths]


def resampled(path):
    """Return a path at `PHASES`."""
    return np.column_stack([np.interp(PHASES, np.linspace(0, 1, len(path)), c) for c in path.T])


def frechet(first, second):
    """Return the discrete Fréchet distance of two paths."""
    gaps = np.linalg.norm(first[:, None] - second, axis=2).tolist()
    above = [0.0] + [np.inf] * len(second)
    for gap_row in gaps:
        row = [np.inf]
        for at, gap in enumerate(gap_row):
            row.append(max(gap, min(row[-1], above[at], above[at + 1])))
        above = row
    return above[-1]


def planar_frames(demonstration):
    """Return the origins, (2, 2), and rotations, (2, 2, 2), of the start and the goal."""
    frames = demonstration.values[0, 2:].reshape(2, 3)
    return frames[:, :2], Rotation.from_euler("z", frames[:, 2:]).as_matrix()[:, :2, :2]


def product_of_gaussians(taught, wanted, ridge):
    """Return the textbook's mean: a Gaussian a frame and phase, carried and multiplied."""
    local = []
    for each in taught:
        origins, turns = planar_frames(each)
        local.append((resampled(each.values[:, :2]) - origins[:, None]) @ turns)
    means = np.mean(local, axis=0)
    offsets = local - means
    spreads = np.einsum("mfgi,mfgj->fgij", offsets, offsets) / len(taught) + ridge * np.eye(2)
    origins, turns = planar_frames(wanted)
    means = means @ turns.swapaxes(1, 2) + origins[:, None]
    precisions = turns[:, None] @ np.linalg.inv(spreads) @ turns.swapaxes(1, 2)[:, None]
    return np.linalg.solve(precisions.sum(axis=0), (precisions @ means[..., None]).sum(0))[..., 0]


def ours(taught, wanted):
    """Return the mean of a `FramedProMP` on the frames of `wanted`."""
    poses = wanted.values[0, 2:].reshape(2, 3)
    model = FramedProMP.fit(taught, ["start", "goal"])
    return model.placed({"start": poses[0], "goal": poses[1]}).mean(PHASES)


def leave_one_out(demonstrations, count, method):
    """Return the mean Fréchet distance, miss of the end, and error of the last tenth (°)."""
    scores = []
    for at, wanted in enumerate(demonstrations):
        taught = [demonstrations[(at + 1 + step) % len(demonstrations)] for step in range(count)]
        path, truth = method(taught, wanted), resampled(wanted.values[:, :2])
        ends = [complex(*(each[-1] - each[-11])) for each in (path, truth)]
        miss, angle = np.linalg.norm(path[-1] - truth[-1]), np.angle(ends[0] / ends[1], deg=True)
        scores.append([frechet(path, truth), miss, abs(angle)])
    return np.mean(scores, axis=0)


def planar_rows():
    """Yield the rows of the table on reach_frames."""
    demonstrations = read_task("reach_frames")
    methods = {
        "mixprim_ros": ours,
        "Product of Gaussians": lambda *pair: product_of_gaussians(*pair, 1e-3),
        "The same, with 1 added to each variance": lambda *pair: product_of_gaussians(*pair, 1.0),
    }
    for name, method in methods.items():
        scores = [leave_one_out(demonstrations, count, method) for count in (8, 3, 1)]
        figures = [*(each[0] for each in scores), *scores[1][1:]]
        yield [name, *(f"{each:.1f}" for each in figures)]


def drawn_frame(random, near):
    """Return a position within 10 cm of `near`, and a turn of up to 45° about z and 10° aside."""
    turn = Rotation.from_euler("zyx", random.uniform(-1, 1, 3) * [45, 10, 10], degrees=True)
    return near + random.uniform(-0.1, 0.1, 3), turn


def carried_take(take, home, random):
    """Return a take that starts as recorded and ends on a drawn object, with both frames."""
    place, turn = drawn_frame(random, home)
    share = np.clip(np.linspace(-0.2, 1.4, len(take.values)), 0.0, 1.0)[:, None]
    share = share**2 * (3.0 - 2.0 * share)
    positions = take.values[:, :3]
    positions = positions + share * (turn.apply(positions - home) + place - positions)
    turns = Rotation.from_rotvec(share * turn.as_rotvec())
    turns = turns * Rotation.from_quat(take.values[:, [4, 5, 6, 3]])
    frames = np.r_[take.values[0, :3], 1, 0, 0, 0, place, np.roll(turn.as_quat(), 1)]
    values = np.column_stack(
        [positions, np.roll(turns.as_quat(), 1, axis=1), np.tile(frames, (len(positions), 1))]
    )
    columns = (f"{frame}.{key}" for frame in ("start", "object") for key in POSE)
    return Demonstration(values, (*POSE, *columns))


def spatial_rows():
    """Yield the worst misses of the end, over 20 drawn places of the object."""
    for task in ("pour", "shelve_bottle"):
        for count in (9, 3, 1):
            random, takes = np.random.default_rng(count), read_task(task)[:count]
            ends = np.array([take.values[-1] for take in takes])
            end, attitude = (
                ends[:, :3].mean(axis=0),
                Rotation.from_quat(ends[:, [4, 5, 6, 3]]).mean(),
            )
            home = end - [0.0, 0.03, 0.1]
            taught = [carried_take(take, home, random) for take in takes]
            model, misses = FramedProMP.fit(taught, ["start", "object"]), []
            for _ in range(20):
                place, turn = drawn_frame(random, home)
                pose = [*place, *np.roll(turn.as_quat(), 1)]
                last = model.placed({"object": pose}).mean([1.0])[0]
                angle = (
                    Rotation.from_quat(last[[4, 5, 6, 3]]) * (turn * attitude).inv()
                ).magnitude()
                misses.append([np.linalg.norm(last[:3] - place - turn.apply(end - home)), angle])
            distance, angle = np.max(misses, axis=0)
            yield [task, count, f"{1e3 * distance:.2f} mm", f"{np.degrees(angle):.2f}°"]


def main():
    """Print both tables."""
    header = ["Method", "Fréchet, from 8", "From 3", "From 1", "End, from 3", "Last tenth (°)"]
    print_table("Frames in the plane", header, planar_rows())
    print_table(
        "Frames in space", ["Task", "Demonstrations", "Worst miss", "Angle"], spatial_rows()
    )


if __name__ == "__main__":
    main()
