"""Start a node's job, watch it, wait for its outcome and stop it, from a plain Python script."""

import contextlib
import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from mixprim_ros.errors import MixprimError

__all__ = ["Client", "Status"]

_STATUSES = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_SET = "set_parameters_atomically"
_ENDS = ("succeeded", "aborted", "inactive", "unconfigured")


class Status(NamedTuple):
    """What a node says on `~/status`.

    Attributes:
        state: Such as `playing`, `covering`, `succeeded` or `aborted`.
        code: A stable word for the reason, to branch on.
        reason: The reason, for people.
        progress: From 0 to 1, or None for a job that cannot end.
        ok: Whether there is neither a warning nor an error.
        values: Every key of the message, as text.
    """

    state: str
    code: str
    reason: str
    progress: float | None
    ok: bool
    values: Mapping[str, str]

    @property
    def succeeded(self) -> bool:
        """Whether the job has ended, and was done."""
        return self.state == "succeeded"

    @property
    def ended(self) -> bool:
        """Whether the job is over: it has an outcome, was stopped, or its node is not active."""
        return self.state in _ENDS or (self.state, self.code) == ("stopped", "stop_requested")

    def __str__(self) -> str:
        return f"{self.state}: {self.reason}" if self.reason else self.state


class Client:
    """Talks to one node, such as `trajectory_publisher`, `ergodic_controller` or `pose_search`.

    It has a ROS context of its own, so it needs no `rclpy.init` and works beside other nodes. Its
    calls block; make them from one thread. If an exception or Ctrl-C leaves its `with` block, it
    stops the job that it has started.

    Args:
        node: The node's name, with its namespace if it has one.
        timeout: How long (s) the node may take to appear, and to answer each call.

    Raises:
        TimeoutError: If the node does not appear.
    """

    def __init__(self, node: str, timeout: float = 10.0) -> None:
        self._name, self._timeout = "/" + node.strip("/"), timeout
        self._heard: deque[Status] = deque(maxlen=_STATUSES.depth)
        self._latest: Status | None = None
        self._count, self._started = 0, False
        with contextlib.ExitStack() as exits:
            context = rclpy.Context()
            rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
            exits.callback(context.try_shutdown)
            name = f"mixprim_client_{os.getpid()}_{id(self):x}"
            self._node = rclpy.create_node(name, context=context, start_parameter_services=False)
            exits.callback(self._node.destroy_node)
            self._executor = SingleThreadedExecutor(context=context)
            exits.callback(self._executor.shutdown)
            self._executor.add_node(self._node)
            # Made now, so that the node has found them by the time that it must answer.
            kinds = {"start": Trigger, "stop": Trigger}
            self._services = {
                service: self._node.create_client(kind, f"{self._name}/{service}")
                for service, kind in (kinds | {_SET: SetParametersAtomically}).items()
            }
            self._topic = f"{self._name}/status"
            self._node.create_subscription(DiagnosticStatus, self._topic, self._hear, _STATUSES)
            self._spin(lambda: self._count > 0, timeout, f"nothing is published on {self._topic}")
            self._exits = exits.pop_all()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is not None and self._started and not self._gone():
                self._trigger("stop")
        finally:
            self.close()

    @property
    def status(self) -> Status:
        """The node's latest status."""
        count = -1
        while count != self._count:
            count = self._count
            self._executor.spin_once(timeout_sec=0.001)
        assert self._latest is not None
        return self._latest

    def set_parameters(self, values: Mapping[str, Any]) -> None:
        """Set live parameters by their dotted names, all or none.

        Raises:
            MixprimError: With the node's reason, if it refuses.
        """
        plain = {key: _plain(value) for key, value in values.items()}
        changes = [Parameter(key, value=value).to_parameter_msg() for key, value in plain.items()]
        result = self._call(_SET, SetParametersAtomically.Request(parameters=changes)).result
        if not result.successful:
            raise MixprimError(f"{self._name} refuses the parameters: {result.reason}")

    def start(self, patience: float = 0.0) -> str:
        """Start the job, and return the node's answer.

        Args:
            patience: For how long (s) to ask again while the node refuses, as it does until it
                has heard its robot.

        Raises:
            MixprimError: With the node's reason, if it refuses.
        """
        deadline, was_started = time.monotonic() + patience, self._started
        while True:
            before = self.status.values.get("starts")
            self._started = True  # Ctrl-C may come before the answer
            try:
                answer = self._trigger("start")
                break
            except MixprimError:
                self._started = was_started
                if time.monotonic() >= deadline:
                    raise
            time.sleep(0.2)
        # Until the node has counted this start, its status may be an earlier job's outcome.
        unseen = f"{self._topic} does not show the start"
        self._spin(lambda: self.status.values.get("starts") != before, self._timeout, unseen)
        return answer

    def stop(self) -> str:
        """Ask the node to stop its robot, and return its answer. `wait` waits until it has."""
        return self._trigger("stop")

    def watch(self, timeout: float = math.inf) -> Iterator[Status]:
        """Yield the present status, and then each new one. The last has `ended`.

        Raises:
            TimeoutError: After `timeout` seconds. The job goes on.
            MixprimError: If the node goes away.
        """
        deadline, status = time.monotonic() + timeout, self.status
        self._heard.clear()
        while True:
            yield status
            if status.ended:
                self._started = False
                return
            late = f"the job of {self._name} has not ended in {timeout:g} s ({status})"
            self._spin(lambda: bool(self._heard) or self._gone(), deadline - time.monotonic(), late)
            if not self._heard:
                raise MixprimError(f"{self._name} has gone. Its last status was {status}")
            status = self._heard.popleft()

    def wait(self, timeout: float = math.inf) -> Status:
        """Return the status with which the job ends. It raises as `watch` does."""
        return deque(self.watch(timeout), maxlen=1)[0]

    def close(self) -> None:
        """Leave the ROS graph. The job goes on."""
        self._exits.close()

    def _hear(self, message: Any) -> None:
        values = {each.key: each.value for each in message.values}
        state, code, reason = (values.get(key, "") for key in ("state", "code", "reason"))
        progress = float(values["progress"]) if "progress" in values else None
        ok = message.level == DiagnosticStatus.OK
        self._latest, self._count = (
            Status(state, code, reason, progress, ok, values),
            self._count + 1,
        )
        self._heard.append(self._latest)

    def _gone(self) -> bool:
        return not self._node.count_publishers(self._topic)

    def _trigger(self, service: str) -> str:
        response = self._call(service, Trigger.Request())
        if not response.success:
            raise MixprimError(f"{self._name} refuses to {service}: {response.message}")
        return str(response.message)

    def _call(self, service: str, request: Any) -> Any:
        client = self._services[service]
        self._spin(client.service_is_ready, self._timeout, f"nothing serves {client.srv_name}")
        future = client.call_async(request)
        self._spin(future.done, self._timeout, f"{client.srv_name} does not answer")
        return future.result()

    def _spin(self, done: Callable[[], bool], timeout: float, failure: str) -> None:
        deadline = time.monotonic() + timeout
        while not done():
            if time.monotonic() > deadline:
                raise TimeoutError(failure)
            self._executor.spin_once(timeout_sec=0.05)


def _plain(value: Any) -> Any:
    """Return a path or an array as rclpy takes it."""
    if isinstance(value, os.PathLike):
        return str(Path(value).expanduser().absolute())
    return value.tolist() if hasattr(value, "tolist") else value
