"""How evenly a subscriber hears the commands of each job, beside a bare node's."""

import time
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist
from rclpy.executors import SingleThreadedExecutor

from benchmarks.harness import ROOT, duration_text, print_table
from benchmarks.node_rig import running, settings, started

RATE, SECONDS, RUNS = 100.0, 5.0, 5
FLAT = {"map": str(ROOT / "resource" / "maps" / "flat.yaml")}
JOBS = {
    "`cover`, in a box": ("cover_sim", {}, {}),
    "`cover`, on a map": ("cover_map", {"job": "cover"}, FLAT),
    "`sweep`": ("cover_map", {"job": "sweep"}, FLAT),
    "`explore`": ("explore_sim", {}, FLAT),
    "`search`": ("search_sim", {}, FLAT),
}


def errors(executable: str, file: str, job: dict[str, Any], world: dict[str, Any]) -> np.ndarray:
    """Return how far each period between two callbacks is from its due, once the robot moves."""
    controller = settings(file, "ergodic_controller") | job | {"rate": RATE}
    simulator = settings(file, "kinematic_simulator") | world
    heard: list[float] = []

    def hear(command: Twist) -> None:
        if heard or executable == "bare" or command.linear.x:
            heard.append(time.monotonic())

    with (
        started(executable, controller) as (node, _),
        running("kinematic_simulator", simulator, node.get_namespace()),
    ):
        node.create_subscription(Twist, "cmd_vel", hear, 100)
        executor, deadline = SingleThreadedExecutor(context=node.context), time.monotonic() + 60.0
        executor.add_node(node)
        while not node.count_publishers("odom"):
            time.sleep(0.1)
        while len(heard) < RATE * (1.0 + SECONDS):
            if time.monotonic() > deadline:
                raise TimeoutError(f"{executable} did not drive on {file}.yaml")
            executor.spin_once(0.1)
    return np.abs(np.diff(heard[-round(RATE * SECONDS) :]) - 1.0 / RATE)


def row(name: str) -> list[str]:
    """Return the medians of interleaved runs."""
    runs = [
        [np.percentile(errors(each, *JOBS[name]), 99) for each in ("bare", "ergodic_controller")]
        for _ in range(RUNS)
    ]
    bare, real = np.median(runs, axis=0)
    return [name, duration_text(bare), duration_text(real), f"{real / bare:.2f}"]


if __name__ == "__main__":
    header = ["Job", "Bare node", "`ergodic_controller`", "Ratio"]
    print_table("The 99th percentile of the period's error at 100 Hz", header, map(row, JOBS))
