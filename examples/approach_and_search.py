"""Play a taught approach on a simulated tool, and then search for a hole that is 6 mm off."""

import contextlib
import math
import sys
from pathlib import Path

import numpy as np
import rclpy
from _nodes import NAMESPACE, node
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger

from mixprim_ros import Demonstration, ProMP
from mixprim_ros.client import Client

TAUGHT, HOLE = (0.1, 0.05, -0.1), (0.105, 0.047, -0.1)
TOOL = {"pose": {"source": "odometry", "timeout": 3.0}}
REFERENCES = [f"reference/{n}:=trajectory_publisher/reference/{n}" for n in ("pose", "twist")]
NODES = {
    "kinematic_simulator": {"start": [0.0, 0.0, 0.0]},
    "trajectory_publisher": TOOL,
    "trajectory_follower": {
        **TOOL,
        "robot": {"model": "holonomic", "max_speed": 0.3},
        "command": {"stop_timeout": 0.0, "type": "twist"},
    },
    "pose_search": {
        **TOOL,
        "robot_base_frame": "base_link",
        "uncertainty.position": [0.004, 0.004, 0.0],
        "tolerance.position": 0.002,
        "command": {"type": "twist", "frame": "body"},
    },
}

phases = np.linspace(0.0, 1.0, 100)[:, None]
line, arc = (3 * phases**2 - 2 * phases**3) * TAUGHT, np.sin(np.pi * phases) ** 2 * [0, 0, 1]
takes = [Demonstration(line + h * arc, ("x", "y", "z"), 2 * phases[:, 0]) for h in (0.02, 0.04)]
ProMP.fit(takes).save("approach.json")

with contextlib.ExitStack() as running:
    for name, parameters in NODES.items():
        running.enter_context(node(name, parameters, remap=REFERENCES))
    approach = running.enter_context(Client(f"{NAMESPACE}/trajectory_publisher", timeout=60.0))
    search = running.enter_context(Client(f"{NAMESPACE}/pose_search", timeout=60.0))

    approach.set_parameters({"model": Path("approach.json")})
    approach.start(patience=30.0)
    print("The approach:", outcome := approach.wait(timeout=60.0))
    if not outcome.succeeded:
        sys.exit(1)

    # A real peg drops into its hole, and insertion.depth ends the search. Here a detector does.
    rclpy.init()
    detector, places = rclpy.create_node("detector", namespace=NAMESPACE), []
    detector.create_subscription(Odometry, "odom", lambda m: places.append(m.pose.pose.position), 1)
    found = detector.create_client(Trigger, "pose_search/found")
    search.set_parameters({"model": Path("approach.json"), "timeout": 90.0})
    search.start()
    while not search.status.ended:
        rclpy.spin_once(detector, timeout_sec=0.1)
        if places and math.dist((places[-1].x, places[-1].y, places[-1].z), HOLE) < 0.002:
            rclpy.spin_until_future_complete(detector, found.call_async(Trigger.Request()))
            search.wait()
    print("The search:", outcome := search.status)
    sys.exit(0 if outcome.succeeded else 1)
