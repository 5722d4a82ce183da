"""Play a taught motion on a simulated arm whose speed is turned down, and wait for the outcome."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from mixprim_ros import Demonstration, ProMP
from mixprim_ros.client import Client

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
NAMESPACE = f"/example_{os.getpid()}"  # so that no real arm hears it


@contextlib.contextmanager
def node(name, *parameters):
    """Run one of the package's nodes, as `ros2 run` would."""
    arguments = ["--ros-args", "--log-level", "error", "-r", f"__ns:={NAMESPACE}"]
    arguments += [word for each in parameters for word in ("-p", each)]
    with subprocess.Popen([sys.executable, "-m", f"mixprim_ros.nodes.{name}", *arguments]) as child:
        try:
            yield
        finally:
            child.terminate()


phases = np.linspace(0.0, 1.0, 100)
shape = np.column_stack([0.5 * phases, 0.2 * np.sin(np.pi * phases), -0.3 * phases**2])
joints = ("shoulder", "elbow", "wrist")
takes = [Demonstration(size * shape, joints, 2.0 * phases) for size in (0.9, 1.0, 1.1)]
ProMP.fit(takes).save("reach.json")

with (
    node("kinematic_simulator", "model:=arm", "arm.speed_scaling:=0.5"),
    node(
        "trajectory_publisher",
        "controller.name:=joint_trajectory_controller",
        "controller.interface:=topic",
        "limits.velocity:=1.0",
        "limits.acceleration:=3.0",
        "pose.timeout:=3.0",
    ),
    Client(f"{NAMESPACE}/trajectory_publisher", timeout=60.0) as arm,
):
    arm.set_parameters({"model": Path("reach.json")})
    arm.start(patience=30.0)
    said = None
    for status in arm.watch(timeout=60.0):
        if status.code != said:
            print(f"{status.progress:4.0%}  {status.code:12}  {status.reason}")
        said = status.code
    sys.exit(0 if status.succeeded else 1)
