"""A gripper behind a `GripperCommand` action."""

import math
import time
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.node import Node

from mixprim_ros.teach.parameters.publisher import GripperParameters
from mixprim_ros.teach.playback.grasping import Grip

_DELIVERY = 0.25  # s that the process stays, so that a cancellation leaves


class GripperClient:
    """Sends one goal at a time to the action `NAME`, or else to `NAME/gripper_cmd`."""

    def __init__(self, node: Node, parameters: GripperParameters) -> None:
        self._name, self._effort = parameters.name.rstrip("/"), parameters.max_effort
        self._action = node.resolve_topic_name(self._name)
        self._clients: list[Any] = []
        self._current = 0  # the number of the goal that counts
        self._running: Any = None
        self._answer: Grip | None = None
        self._cancelled = -math.inf
        try:
            from control_msgs.action import GripperCommand
        except ImportError:
            return
        self._goal_type = GripperCommand.Goal
        names = (self._action, f"{self._action}/gripper_cmd")
        self._clients = [ActionClient(node, GripperCommand, name) for name in names]

    def problem(self) -> str:
        if not self._clients:
            return f"no gripper can be reached on {self._action}: install control_msgs"
        return "" if self._ready() else f"no gripper listens on {self._action}"

    def command(self, position: float) -> None:
        self._current, self._answer = self._current + 1, None
        goal = self._goal_type()
        goal.command.position, goal.command.max_effort = float(position), float(self._effort)
        sent = (self._ready() or self._clients[0]).send_goal_async(goal)
        sent.add_done_callback(partial(self._on_goal, self._current))

    def answer(self) -> Grip | None:
        return self._answer

    def cancel(self) -> None:
        self._current += 1
        if self._running is not None:
            self._running.cancel_goal_async()
            self._running, self._cancelled = None, time.monotonic()

    def busy(self) -> bool:
        """Tell whether a cancellation may still be on its way."""
        return time.monotonic() < self._cancelled + _DELIVERY

    def close(self) -> None:
        """Give up the clients."""
        for client in self._clients:
            client.destroy()

    def _ready(self) -> Any:
        return next((client for client in self._clients if client.server_is_ready()), None)

    def _on_goal(self, number: int, future: Any) -> None:
        handle = future.result()
        if handle.accepted and number != self._current:
            handle.cancel_goal_async()
        elif handle.accepted:
            self._running = handle
            handle.get_result_async().add_done_callback(partial(self._on_result, number))
        elif number == self._current:
            self._answer = Grip(math.nan, failure="the gripper rejected the goal")

    def _on_result(self, number: int, future: Any) -> None:
        if number != self._current:
            return
        status, result = future.result().status, future.result().result
        # Unless it has `allow_stalling`, ros2_control's gripper aborts when it meets the object.
        done = status == GoalStatus.STATUS_SUCCEEDED
        done |= status == GoalStatus.STATUS_ABORTED and result.stalled
        failure = "" if done else f"the gripper gave up at {result.position:.3g}"
        self._running, self._answer = None, Grip(result.position, result.stalled, failure)
