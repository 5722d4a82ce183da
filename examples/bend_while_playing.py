"""Play a reach on a simulated robot, and move its goal while it is under way.

It plays the model file that you name, or else learns one from the takes that ship.
"""

import sys
from pathlib import Path

import numpy as np
import rclpy
from _nodes import NAMESPACE, ROOT, node, wait_for
from geometry_msgs.msg import PoseStamped
from matplotlib.figure import Figure
from nav_msgs.msg import Odometry

from mixprim_ros import ProMP, load_model, read_demonstrations, trim
from mixprim_ros.client import Client

file = Path(sys.argv[1] if sys.argv[1:] else "reach.json")
if not sys.argv[1:]:
    takes = read_demonstrations(ROOT / "resource/demonstrations/reach")
    ProMP.fit([trim(take) for take in takes]).save(file)
taught = load_model(file).mean(np.linspace(0.0, 1.0, 100))
goal = PoseStamped()
goal.pose.position.x, goal.pose.position.y = taught[-1, :2] + [0.1, 0.15]

sim, patient = "teach_sim.yaml", {"pose.timeout": 3.0}
references = [f"reference/{n}:=trajectory_publisher/reference/{n}" for n in ("pose", "twist")]
with (
    node("kinematic_simulator", {"start": taught[0, :2].tolist()}, sim),
    node("trajectory_follower", patient | {"command.type": "twist"}, sim, remap=references),
    node("trajectory_publisher", patient | {"start_on_activate": False}, sim),
    Client(f"{NAMESPACE}/trajectory_publisher", timeout=60.0) as robot,
):
    rclpy.init()
    camera, path = rclpy.create_node("camera", namespace=NAMESPACE), []
    camera.create_subscription(Odometry, "odom", lambda m: path.append(m.pose.pose.position), 100)
    goals = camera.create_publisher(PoseStamped, "trajectory_publisher/goal_pose", 1)
    wait_for(lambda: goals.get_subscription_count() and camera.count_publishers("cmd_vel"))

    robot.set_parameters({"model": file})
    robot.start(patience=30.0)
    print(f"Playing {file}, which ends at {taught[-1, 0]:.2f}, {taught[-1, 1]:.2f}", flush=True)
    moved = None
    while not (status := robot.status).ended:
        rclpy.spin_once(camera, timeout_sec=0.1)
        if path and moved is None and status.progress > 0.3:
            goals.publish(goal)
            moved = path[-1]
            print(f"The goal moves to {goal.pose.position.x:.2f}, {goal.pose.position.y:.2f}")
    for _ in range(150):  # take in the odometry that still waits in the queue
        rclpy.spin_once(camera, timeout_sec=0.002)
    print(f"The motion {status.state}, and the robot is at {path[-1].x:.2f}, {path[-1].y:.2f}")
if not status.succeeded:
    sys.exit(status.reason)

figure = Figure(figsize=(6.0, 3.6), constrained_layout=True)
axes = figure.subplots(subplot_kw={"aspect": "equal", "xlabel": "x (m)", "ylabel": "y (m)"})
axes.plot(*taught[:, :2].T, "--", color="0.5", label="as taught")
axes.plot([at.x for at in path], [at.y for at in path], label="the robot's odometry")
axes.plot(moved.x, moved.y, "o", label="the goal moves")
axes.plot(goal.pose.position.x, goal.pose.position.y, "*", markersize=12, label="new goal")
axes.legend(frameon=False)
figure.savefig("played.png")
print("Wrote played.png")
