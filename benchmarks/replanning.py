"""What a via-point costs the real `trajectory_publisher`, beside the first release's."""

import contextlib
import io
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from nav_msgs.msg import Path as PathMessage
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from visualization_msgs.msg import MarkerArray

from benchmarks.harness import ROOT, duration_text, print_table
from benchmarks.node_rig import process_seconds, started, take_all
from mixprim_ros.nodes.common.conversions import fill_stamp, seconds
from mixprim_ros.nodes.common.qos import LATCHED
from mixprim_ros.nodes.teach.simulated_controller import execute
from mixprim_ros.robot.simulated_arm import SimulatedArm

RELEASE, NODE = "02b7c8e", "trajectory_publisher"
ROUNDS, BENDS, PAUSE = 3, 8, 0.5  # runs of each node, via-points in a run, and s between them
DURATION = 12.0
JOINTS, POSE = [f"joint_{number}" for number in range(7)], ["x", "y", "z", "qw", "qx", "qy", "qz"]
LIMITS = {"limits.velocity": 1.0, "limits.acceleration": 3.0}
ARM = {"controller.name": "arm", "controller.interface": "topic"}


class Case(NamedTuple):
    """A model's dimensions, the node's parameters, and whether it plays and RViz listens."""

    names: list[str]
    settings: dict[str, Any]
    playing: bool = True
    watched: bool = False


CASES = {
    "A pose, before the start": Case(POSE, LIMITS, playing=False),
    "A pose, while it plays": Case(POSE, LIMITS),
    "The same, with RViz listening": Case(POSE, LIMITS, watched=True),
    "Seven joints, while they play": Case(JOINTS, LIMITS),
    "The same, on a controller": Case(JOINTS, LIMITS | ARM),
    "The same, slowed by the limits": Case(JOINTS, LIMITS | ARM | {"limits.velocity": 0.15}),
}


def fit(names: list[str], release: Path) -> Path:
    """Fit a ProMP with the release, so that both nodes open it."""
    random, phases = np.random.default_rng(0), np.linspace(0.0, 1.0, 200)
    folder = Path(tempfile.mkdtemp(dir=release))
    for number in range(5):
        values = 0.4 * np.sin(np.outer(phases, 2.0 + np.arange(7)) + np.arange(7))
        values += 0.02 * random.normal(size=7)
        if names == POSE:
            values[:, 3] += 2.0
            values[:, 3:] /= np.linalg.norm(values[:, 3:], axis=1, keepdims=True)
        table, header = np.c_[DURATION * phases, values], ",".join(["time", *names])
        np.savetxt(folder / f"{number}.csv", table, delimiter=",", header=header, comments="")
    command = [sys.executable, "-m", "mixprim_ros", "fit", "promp", folder, "-o", f"{folder}.json"]
    subprocess.run(command, cwd=release, check=True, capture_output=True)
    return Path(f"{folder}.json")


class Bench:
    """Plays an arm for a node at 50 Hz, and takes its plans."""

    def __init__(self, node: Any, pid: int, case: Case) -> None:
        self._node, self._pid, self._case = node, pid, case
        self._plans = node.create_subscription(
            JointTrajectory, f"{NODE}/trajectory", print, LATCHED, raw=True
        )
        self._commands = node.create_subscription(
            JointTrajectory, "arm/joint_trajectory", print, 10
        )
        self._joints = node.create_publisher(JointState, "joint_states", 10)
        self._points = node.create_publisher(JointTrajectory, f"{NODE}/via_points", 10)
        self._start = node.create_client(Trigger, f"{NODE}/start")
        for kind, topic in [(PathMessage, "path"), (MarkerArray, "markers")] * case.watched:
            node.create_subscription(kind, f"{NODE}/{topic}", print, LATCHED, raw=True)
        self._arm: SimulatedArm | None = None
        self._heard: list[bytes] = []
        self._time = time.time()

    def run(self, duration: float) -> float:
        """Let `duration` pass, and return the node's CPU time in it."""
        end, before = time.monotonic() + duration, process_seconds(self._pid)
        while time.monotonic() < end:
            time.sleep(0.02)
            self._heard += [message for message, _ in take_all(self._plans)]
            if self._arm is not None:
                self._arm.advance(-self._time + (now := time.time()))
                self._time = now
                for message, _ in take_all(self._commands):
                    execute(self._arm, message, now)
                state = JointState(name=JOINTS, position=self._arm.position.tolist())
                state.velocity = self._arm.velocity.tolist()
                fill_stamp(state.header.stamp, now)
                self._joints.publish(state)
        return process_seconds(self._pid) - before

    def cost(self) -> float:
        """Return the median CPU time of a pause with a new plan, less that of one without."""
        while not (self._heard and self._start.service_is_ready()):
            self.run(0.1)
        plan = deserialize_message(self._heard[0], JointTrajectory)
        if "controller.name" in self._case.settings:
            self._arm = SimulatedArm(JOINTS, plan.points[0].positions)
        self.run(1.0)
        if self._case.playing:
            self._start.call_async(Trigger.Request())
            self.run(PAUSE)
        late, costs = plan.points[round(0.9 * len(plan.points))], []
        for number in range(BENDS):
            point = JointTrajectoryPoint(positions=[late.positions[1] + 0.05 * (-1) ** number])
            fill_stamp(point.time_from_start, seconds(late.time_from_start))
            heard = len(self._heard)
            self._points.publish(JointTrajectory(joint_names=plan.joint_names[1:2], points=[point]))
            extra = self.run(PAUSE) - self.run(PAUSE)
            costs += [extra] * (len(self._heard) == heard + 1)
        return statistics.median(costs)


@contextlib.contextmanager
def released() -> Iterator[Path]:
    """Yield a folder that holds the first release's package."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "mixprim_ros"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        yield Path(folder)


def row(case: Case, release: Path) -> list[str]:
    """Return the medians of interleaved runs of both nodes."""
    settings = case.settings | {"model": str(fit(case.names, release)), "pose.timeout": 3.0}
    costs: dict[Path, list[float]] = {ROOT: [], release: []}
    for folder in [*costs] * ROUNDS:
        with started(NODE, settings, folder) as (node, pid):
            costs[folder].append(Bench(node, pid, case).cost())
    ours, theirs = map(statistics.median, costs.values())
    return [duration_text(ours), duration_text(theirs), f"{ours / theirs:.2f}"]


def main() -> None:
    """Print the table."""
    with released() as release:
        rows = ([name, *row(case, release)] for name, case in CASES.items())
        print_table("CPU time of a new plan", ["Motion", "Now", "First release", "Ratio"], rows)


if __name__ == "__main__":
    main()
