"""A node as a real process, with a robot that this process plays at little cost."""

import array
import contextlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions

from benchmarks.harness import ROOT
from mixprim_ros.geometry.pose import STOP
from mixprim_ros.nodes.common.conversions import fill_pose, fill_stamp, read_twist
from mixprim_ros.robot.simulated_robot import SimulatedRobot
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from mixprim_ros.util.parameters.yaml_file import read_settings
from mixprim_ros.util.ros_domain import private_environment

POSE_PERIOD = 0.02

# It hears the same poses and scans, and publishes zeros, on the real node's executor.
BARE = """
import rclpy, rclpy.executors
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
try:
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:
    Executor = rclpy.executors.SingleThreadedExecutor
rclpy.init()
node, zero = rclpy.create_node("bare"), Twist()
publisher = node.create_publisher(Twist, "cmd_vel", 10)
node.create_subscription(Odometry, "odom", lambda _: None, rclpy.qos.qos_profile_sensor_data)
node.create_subscription(LaserScan, "scan", lambda _: None, rclpy.qos.qos_profile_sensor_data)
node.create_timer(1 / node.declare_parameter("rate", 1.0).value, lambda: publisher.publish(zero))
executor = Executor()
executor.add_node(node)
while True:
    executor.spin_once(timeout_sec=0.1)
"""


class Rig:
    """Publishes poses at 50 Hz. Between them it sleeps, and then takes what has queued up.

    Attributes:
        sent: When each command left the node (ns), as the middleware stamped it.
    """

    def __init__(self, node: Any, pid: int, start: tuple[float, float]) -> None:
        self.node, self._pid = node, pid
        self.sent = array.array("q")
        self.command = STOP
        self._robot = SimulatedRobot(start, 0.0, ImperfectionParameters())
        self._commands = node.create_subscription(Twist, "cmd_vel", print, 2000)
        self._poses = node.create_publisher(Odometry, "odom", qos_profile_sensor_data)
        self._odometry = Odometry(child_frame_id="base_link")
        self._odometry.header.frame_id = "odom"

    def run(self, seconds: float, each_step: Callable[[], object] = lambda: None) -> None:
        """Play the robot for a while."""
        end = time.monotonic() + seconds
        while (now := time.monotonic()) < end:
            time.sleep(POSE_PERIOD - now % POSE_PERIOD)
            for message, info in take_all(self._commands):
                self.sent.append(info["source_timestamp"])
                self.command = read_twist(message)
            self._robot.advance(self.command, POSE_PERIOD)
            for pose in self._robot.measure(time.time()):
                fill_stamp(self._odometry.header.stamp, pose.stamp)
                fill_pose(self._odometry.pose.pose, pose)
                self._poses.publish(self._odometry)
            each_step()

    def run_until(self, condition: Callable[[], object]) -> None:
        """Play the robot until `condition` holds."""
        for _ in range(600):
            if condition():
                return
            self.run(0.1)
        raise TimeoutError("the node did not get going within a minute")

    def cpu_seconds(self) -> float:
        """Return the CPU time of all the node's threads."""
        return process_seconds(self._pid)

    def resident_bytes(self) -> int:
        """Return the node's resident memory."""
        pages = Path(f"/proc/{self._pid}/statm").read_text().split()[1]
        return int(pages) * os.sysconf("SC_PAGE_SIZE")


def settings(file: str, node: str) -> dict[str, Any]:
    """Return a node's parameters in one of the package's files."""
    found = read_settings(ROOT / "config" / f"{file}.yaml")
    return {each.key: each.value for each in found if each.node.endswith(node)}


def process_seconds(pid: int) -> float:
    """Return a process's CPU time, with that of its threads that have ended."""
    return time.clock_gettime(~pid << 3 | 2)  # what clock_getcpuclockid gives on Linux


def take_all(subscription: Any) -> Iterator[tuple[Any, dict[str, int]]]:
    """Yield each queued message with what the middleware knows of it."""
    while taken := subscription.handle.take_message(subscription.msg_type, subscription.raw):
        yield taken


@contextlib.contextmanager
def running(
    executable: str, parameters: dict[str, Any], namespace: str, folder: Path | None = None
) -> Iterator[int]:
    """Run a node, or the `bare` one, and yield its process id.

    The package is the one in `folder`, if that is given.
    """
    bare = executable == "bare"
    program = ["-c", BARE] if bare else ["-m", f"mixprim_ros.nodes.{executable}"]
    arguments = ["--ros-args", "-r", f"__ns:={namespace}", "--log-level", "error"]
    for key, value in parameters.items():
        arguments += ["-p", f"{key}:={json.dumps(value)}"]
    with subprocess.Popen([sys.executable, *program, *arguments], cwd=folder) as process:
        try:
            yield process.pid
        finally:
            (process.kill if bare else process.terminate)()


@contextlib.contextmanager
def started(
    executable: str, parameters: dict[str, Any], folder: Path | None = None
) -> Iterator[tuple[Any, int]]:
    """Run a node on a domain and in a namespace of its own.

    Yields:
        A node of this process beside it, and its process id.
    """
    os.environ.update(private_environment())
    context, namespace = rclpy.Context(), f"/run_{time.monotonic_ns()}"
    with contextlib.ExitStack() as exits:
        pid = exits.enter_context(running(executable, parameters, namespace, folder))
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        exits.callback(context.try_shutdown)
        node = rclpy.create_node("robot", namespace=namespace, context=context)
        exits.callback(node.destroy_node)
        yield node, pid


@contextlib.contextmanager
def rig(
    parameters: dict[str, Any],
    *,
    bare: bool = False,
    start: tuple[float, float] = (2.0, 2.0),
    executable: str = "ergodic_controller",
) -> Iterator[Rig]:
    """Start a node, or the bare one, and play its robot."""
    with started("bare" if bare else executable, parameters) as (node, pid):
        yield Rig(node, pid, start)
