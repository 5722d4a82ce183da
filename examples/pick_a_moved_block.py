"""Learn a pick from five takes, and play it on a simulated arm: in a new place, over a wall."""

import contextlib
import sys
import threading
from pathlib import Path

import pinocchio  # noqa: F401 (the node needs it)
import rclpy
from _nodes import NAMESPACE, ROOT, node
from geometry_msgs.msg import PoseStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import Marker, MarkerArray

from mixprim_ros import FramedProMP, read_demonstrations
from mixprim_ros.client import Client

SCENE = ROOT / "resource" / "gazebo"
JOINTS = ["waist", "shoulder", "elbow", "forearm_roll", "wrist_pitch", "wrist_roll"]
PLACES = {"block": (0.42, -0.3, 0.02), "tray": (0.32, 0.31, 0.0)}


@contextlib.contextmanager
def camera():
    """Say where the wall is once, and where the objects are ten times a second."""
    rclpy.init()
    own, done = rclpy.create_node("camera", namespace=NAMESPACE), threading.Event()
    wall = Marker(type=Marker.CUBE)
    wall.pose.position.x, wall.pose.position.z = 0.38, 0.08
    wall.scale.x, wall.scale.y, wall.scale.z = 0.24, 0.03, 0.16
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    obstacles = own.create_publisher(MarkerArray, "trajectory_publisher/obstacles", latched)
    obstacles.publish(MarkerArray(markers=[wall]))
    topics = {name: own.create_publisher(PoseStamped, f"frames/{name}", 10) for name in PLACES}

    def track():
        while not done.wait(0.1):
            for name, place in PLACES.items():
                message = PoseStamped()
                message.pose.position.x, message.pose.position.y, message.pose.position.z = place
                topics[name].publish(message)

    tracker = threading.Thread(target=track)
    tracker.start()
    try:
        yield
    finally:
        done.set()
        tracker.join()
        rclpy.try_shutdown()


takes = read_demonstrations(SCENE / "pick_demonstrations")
FramedProMP.fit(takes, ["block:yaw", "tray:position"]).save("pick.json")
settings = {
    "robot_description": (SCENE / "models" / "mixprim_picker" / "picker.urdf").read_text(),
    "kinematics.tool": "tool",
    "controller.name": "joint_trajectory_controller",
    "controller.interface": "topic",
    "limits.velocity": 1.5,
    "limits.acceleration": 4.0,
    "duration": 6.0,
    "pose.timeout": 3.0,
    "frames.timeout": 3.0,
}
with (
    node("kinematic_simulator", {"model": "arm", "arm.joints": JOINTS}),
    node("trajectory_publisher", settings),
    camera(),
    Client(f"{NAMESPACE}/trajectory_publisher", timeout=60.0) as arm,
):
    arm.set_parameters({"model": Path("pick.json")})
    print(arm.start(patience=30.0))
    outcome = arm.wait(timeout=120.0)
    print(outcome)
    sys.exit(0 if outcome.succeeded else 1)
