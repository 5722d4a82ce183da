"""`pose_search`: the time to find a hole, a peg in real contact, and the rate of the node."""

import math
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.harness import DATA, duration_text, print_table
from benchmarks.node_rig import rig
from benchmarks.peg_rig import PARAMETERS
from benchmarks.peg_trial import insert
from mixprim_ros import ProMP, read_demonstrations
from mixprim_ros.cover.target_loading import MotionEnd
from mixprim_ros.cover.tool.controller import ToolSearch
from mixprim_ros.cover.tool.parameters import PoseSearchParameters
from mixprim_ros.geometry.pose import STOP, Pose
from mixprim_ros.robot.simulated_robot import SimulatedRobot
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from mixprim_ros.util.parameters.parsing import parse

ERROR = np.array([0.004, 0.004, 0.001, *[math.radians(1.0)] * 3])
NEAR, TURNED, RATE, CAP, HOLES = 0.003, math.radians(3.0), 10.0, 600.0, 200
SEARCH = {
    "uncertainty.position": ERROR[:3].tolist(),
    "uncertainty.angle": ERROR[3:].tolist(),
    "tolerance.position": NEAR,
    "tolerance.angle": TURNED,
    "robot.max_speed": 0.01,
    "robot.max_acceleration": 0.05,
    "robot.max_angular_speed": math.radians(10.0),
    "robot.max_angular_acceleration": math.radians(50.0),
    "box.angle": 0.5,
}


def searched_path(end, settings):
    """Return the positions and quaternions of an ideal tool that searches until the time-out."""
    search = ToolSearch(parse(PoseSearchParameters, settings | {"rate": RATE, "timeout": CAP}))
    tool, poses = SimulatedRobot([0.0], 0.0, ImperfectionParameters(), world_axes=True), []
    _, tool.position, tool.orientation = end.locate(Pose(0.0, (0.0, 0.0, 0.0)))[0]
    search.start(0.0, end.locate)
    while search.running:
        now = len(poses) / RATE
        poses.append((*tool.position, *tool.orientation))
        search.poses.add(Pose(now, tool.position, tool.orientation), now)
        tool.advance(search.step(now) or STOP, 1.0 / RATE)
        search.plan(now)
    assert search.reason.code == "timeout", search.reason
    return np.array(poses)


def times_to_find(path, centre, random):
    """Return when the path finds each of some holes around a pose, or inf."""
    errors = ERROR * random.standard_normal((HOLES, 6))
    axes = Rotation.from_quat(np.roll(centre[3:], -1))
    places = centre[:3] + axes.apply(errors[:, :3])
    turns = np.roll((axes * Rotation.from_rotvec(errors[:, 3:])).as_quat(), 1, axis=1)
    found = np.linalg.norm(places[:, None] - path[:, :3], axis=2) <= NEAR
    found &= np.abs(turns @ path[:, 3:].T) >= math.cos(TURNED / 2.0)
    return np.where(found.any(axis=1), found.argmax(axis=1) / RATE, np.inf)


def finding(folder):
    """Yield the rows of each task. Every demonstration is left out once."""
    for task in ("pour", "shelve_bottle"):
        takes, times = read_demonstrations(DATA / "demos" / task), []
        for index, left_out in enumerate(takes):
            ProMP.fit(takes[:index] + takes[index + 1 :]).save(folder / "model.json")
            end, random = MotionEnd(str(folder / "model.json")), np.random.default_rng(index)
            path = searched_path(end, SEARCH | {"seed": index})
            centres = path[0], left_out.values[-1]
            times.append([times_to_find(path, centre, random) for centre in centres])
        for name, each in zip(("The model's end", "A left-out end"), np.hstack(times), strict=True):
            yield (
                task,
                name,
                f"{np.mean(each < np.inf):.1%}",
                f"{np.minimum(each, CAP).mean():.0f} s",
            )


def inserting(trials=20):
    """Return the row of the trials in MuJoCo."""
    results = [insert(seed) for seed in range(trials)]
    claimed = [peg for peg, status in results if status.startswith("succeeded")]
    times = [peg.time for peg in claimed if peg.inserted > 0.01]
    force = max(peg.greatest_force for peg, _ in results)
    return [
        f"{len(times)} of {trials}",
        len(claimed) - len(times),
        f"{np.mean(times):.0f} s, at most {max(times):.0f} s",
        f"{force:.1f} N of {PARAMETERS['force.limit']:g} N",
    ]


def holding(bare):
    """Return the commands delivered per second at 1 kHz, and the period's 99th percentile."""
    wiring = {"pose.source": "odometry", "command.type": "twist", "command.frame": "body"}
    wiring["robot_base_frame"] = "base_link"
    settings = SEARCH | wiring | {"rate": 1000.0, "start_on_activate": True}
    with rig(settings, bare=bare, executable="pose_search") as run:
        run.run_until(lambda: run.sent if bare else run.command != STOP)
        run.run(0.5)
        first = len(run.sent)
        run.run(3.0)
        assert bare or run.command != STOP
        periods = np.diff(run.sent[first:]) / 1e9
    return 1.0 / periods.mean(), np.percentile(periods, 99)


def rates():
    """Yield the medians of five interleaved runs."""
    runs = [[holding(bare) for bare in (True, False)] for _ in range(5)]
    for name, (rate, period) in zip(
        ("Bare node", "`pose_search`"), np.median(runs, 0), strict=True
    ):
        yield name, f"{rate:.0f}", duration_text(period)


def main():
    """Print the tables."""
    print_table("At 1 kHz", ["", "Commands a second", "99th percentile of the period"], rates())
    if DATA.is_dir():
        with tempfile.TemporaryDirectory() as folder:
            header = ["Task", "The hole lies around", "Found in 600 s", "Mean time"]
            print_table("Finding a hole", header, finding(Path(folder)))
    header = ["Inserted", "False successes", "Time", "Greatest force"]
    print_table("A peg in MuJoCo", header, [inserting()])


if __name__ == "__main__":
    main()
