"""Play a taught motion on a simulated arm whose speed is turned down, and wait for the outcome."""

import sys
from pathlib import Path

import numpy as np
from _nodes import NAMESPACE, node

from mixprim_ros import Demonstration, ProMP
from mixprim_ros.client import Client

phases = np.linspace(0.0, 1.0, 100)
shape = np.column_stack([0.5 * phases, 0.2 * np.sin(np.pi * phases), -0.3 * phases**2])
joints = ("shoulder", "elbow", "wrist")
takes = [Demonstration(size * shape, joints, 2.0 * phases) for size in (0.9, 1.0, 1.1)]
ProMP.fit(takes).save("reach.json")

settings = {
    "controller": {"name": "joint_trajectory_controller", "interface": "topic"},
    "limits": {"velocity": 1.0, "acceleration": 3.0},
    "pose.timeout": 3.0,
}
with (
    node("kinematic_simulator", {"model": "arm", "arm.speed_scaling": 0.5}),
    node("trajectory_publisher", settings),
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
