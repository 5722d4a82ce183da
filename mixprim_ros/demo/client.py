"""The demo's own node: it starts the others' jobs, and listens."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from std_srvs.srv import Trigger
from tqdm import tqdm

from mixprim_ros.demo.log import DemoLog
from mixprim_ros.demo.processes import Processes
from mixprim_ros.nodes.common.conversions import seconds
from mixprim_ros.nodes.common.qos import LATCHED, RELIABLE

_PATIENCE = 30.0  # s


@contextlib.contextmanager
def connected(namespace: str, processes: Processes) -> Iterator["DemoClient"]:
    """Join the nodes under `namespace`."""
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield DemoClient(Node("demo", namespace=namespace), processes)
    finally:
        rclpy.try_shutdown()


class DemoClient:
    """Runs the two jobs, one after the other, and fills `log`."""

    def __init__(self, node: Node, processes: Processes) -> None:
        self.log = DemoLog()
        self._node, self._processes = node, processes
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._status = ""
        self._velocity: tuple[float, float] | None = None
        listen = node.create_subscription
        listen(DiagnosticStatus, "trajectory_publisher/status", self._on_status, LATCHED)
        listen(JointState, "trajectory_publisher/reference/joints", self._on_joints, 500)
        listen(Twist, "cmd_vel", self._on_command, RELIABLE)
        listen(Odometry, "odom", self._on_odometry, 500)
        listen(Float64, "ergodic_controller/metric", self._on_metric, RELIABLE)

    def play(self, duration: float) -> None:
        """Play the reference, which takes about `duration` seconds."""
        self._wait("the plan", lambda: bool(self._status))
        self._call("trajectory_publisher/start")
        self._spin("Playing the reference", duration)
        self._wait("the reference", lambda: self._status.startswith("succeeded"))

    def explore(self, duration: float) -> None:
        """Let the robot explore for `duration` seconds."""
        self._call("ergodic_controller/start")
        self._wait("the robot's first move", lambda: bool(self.log.poses and self.log.metrics))
        self._spin("Exploring its density", duration)
        self._call("ergodic_controller/stop")

    def _call(self, service: str) -> None:
        client = self._node.create_client(Trigger, service)
        self._wait(service, client.service_is_ready)
        future = client.call_async(Trigger.Request())
        self._wait(f"the answer of {service}", future.done)
        if not future.result().success:
            raise self._processes.failure(f"{service} failed: {future.result().message}")

    def _wait(self, what: str, arrived: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not arrived():
            if time.monotonic() > deadline:
                raise self._processes.failure(f"waited {_PATIENCE:g} s for {what}")
            self._spin_once()

    def _spin(self, title: str, duration: float) -> None:
        start, layout = time.monotonic(), "{desc} |{bar:30}| {n:.0f} of {total:.0f} s{postfix}"
        with tqdm(desc=title, total=duration, bar_format=layout, mininterval=1.0) as bar:
            while bar.n < duration:
                self._spin_once()
                if self.log.metrics:
                    bar.set_postfix_str(f"metric {self.log.metrics[-1][1]:.2g}", refresh=False)
                bar.update(min(time.monotonic() - start, duration) - bar.n)

    def _spin_once(self) -> None:
        self._processes.check()
        self._executor.spin_once(timeout_sec=0.1)

    def _on_status(self, message: Any) -> None:
        self._status = message.message

    def _on_joints(self, message: Any) -> None:
        self.log.reference.append(message.position)

    def _on_command(self, message: Any) -> None:
        if self._velocity is not None or message.linear.x or message.linear.y:
            self._velocity = (message.linear.x, message.linear.y)

    def _on_odometry(self, message: Any) -> None:
        if self._velocity is not None:
            at = message.pose.pose.position
            self.log.poses.append((seconds(message.header.stamp), at.x, at.y, *self._velocity))

    def _on_metric(self, message: Any) -> None:
        if self.log.poses:
            self.log.metrics.append((self.log.poses[-1][0], message.data))
