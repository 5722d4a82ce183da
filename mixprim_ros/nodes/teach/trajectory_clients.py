"""The two interfaces of a `joint_trajectory_controller`."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory

from mixprim_ros.nodes.common.qos import RELIABLE
from mixprim_ros.nodes.teach.plan_messages import pack_trajectory, to_trajectory
from mixprim_ros.teach.playback.execution import Ending
from mixprim_ros.util.reason import Reason
from mixprim_ros.util.types import Array

_DELIVERY = 0.25  # s that the process stays, so that a last message leaves
_PATIENCE = 2.0  # s of real time in which a controller answers a goal
_REJECTED = Reason(
    "controller_rejected",
    "the controller rejected the goal. Its log says why: check that it is active, and that its "
    "joints are the model's",
)


class TopicController:
    """Publishes on `NAME/joint_trajectory`, where a controller gives no answer."""

    answers = False

    def __init__(self, node: Node, name: str, joints: Callable[[], Sequence[str]]) -> None:
        self._node, self._joints = node, joints
        self._topic = node.resolve_topic_name(f"{name}/joint_trajectory")
        self._publisher = node.create_publisher(JointTrajectory, self._topic, RELIABLE)
        self._sent = 0.0

    def problem(self) -> str:
        listens = self._publisher.get_subscription_count()
        return "" if listens else f"no controller listens on {self._topic}"

    def execute(self, times: Array, states: Array) -> None:
        self._publisher.publish(pack_trajectory(self._joints(), times, states))
        self._sent = time.monotonic()

    def brake(self, times: Array, states: Array, *, blind: bool) -> None:
        self.execute(times, states)  # an empty trajectory would be rejected, and stop nothing

    def answer(self) -> Ending | None:
        return None

    def busy(self) -> bool:
        """Tell whether a message may still be on its way."""
        return time.monotonic() < self._sent + _DELIVERY

    def close(self) -> None:
        """Give up the publisher."""
        self._node.destroy_publisher(self._publisher)


class ActionController:
    """Sends goals to `NAME/follow_joint_trajectory`. A new goal preempts the last.

    A stop is a goal too, because a cancelled controller holds its position at once, without
    braking. The goals before it are cancelled as soon as it is answered, whatever the answer.
    """

    answers = True

    def __init__(self, node: Node, name: str, joints: Callable[[], Sequence[str]]) -> None:
        self._joints = joints
        self._action = node.resolve_topic_name(f"{name}/follow_joint_trajectory")
        self._client: Any = None
        self._current = 0  # the number of the goal that counts
        self._running: dict[int, Any] = {}
        self._answer: Ending | None = None
        self._asked: float | None = None  # when the current goal was sent, until it is answered
        self._cancelled = 0.0
        try:
            from control_msgs.action import FollowJointTrajectory
        except ImportError:
            return
        self._goal_type = FollowJointTrajectory.Goal
        self._client = ActionClient(node, FollowJointTrajectory, self._action)

    def problem(self) -> str:
        if self._client is None:
            return (
                f"no controller can be reached on {self._action}: install control_msgs, "
                "or set controller.interface to topic"
            )
        return "" if self._client.server_is_ready() else f"no controller listens on {self._action}"

    def execute(self, times: Array, states: Array) -> None:
        goal = self._goal_type(trajectory=to_trajectory(self._joints(), times, states))
        self._current, self._answer, self._asked = self._current + 1, None, time.monotonic()
        self._client.send_goal_async(goal).add_done_callback(partial(self._on_goal, self._current))

    def brake(self, times: Array, states: Array, *, blind: bool) -> None:
        if blind:  # only the controller knows where to hold the arm
            self._abandon()
        else:
            self.execute(times, states)

    def answer(self) -> Ending | None:
        if self._asked is not None and time.monotonic() > self._asked + _PATIENCE:
            self._abandon()
            text = f"the controller gave no answer in {_PATIENCE:g} s"
            self._answer = Ending(False, Reason("controller_silent", text))
        return self._answer

    def busy(self) -> bool:
        """Tell whether a goal awaits its answer, or a cancellation may still be on its way."""
        self.answer()
        return self._asked is not None or time.monotonic() < self._cancelled + _DELIVERY

    def close(self) -> None:
        """Give up the client."""
        if self._client is not None:
            self._client.destroy()

    def _abandon(self) -> None:
        self._current, self._asked = self._current + 1, None
        self._cancel_old_goals()

    def _cancel_old_goals(self) -> None:
        for number in [each for each in self._running if each != self._current]:
            self._running.pop(number).cancel_goal_async()
            self._cancelled = time.monotonic()

    def _on_goal(self, number: int, future: Any) -> None:
        handle = future.result()
        if handle.accepted:
            self._running[number] = handle
            handle.get_result_async().add_done_callback(partial(self._on_result, number))
        if number == self._current:
            self._asked = None
            if not handle.accepted:
                self._answer = Ending(False, _REJECTED)
        if self._asked is None:
            self._cancel_old_goals()

    def _on_result(self, number: int, future: Any) -> None:
        self._running.pop(number, None)
        if number != self._current:
            return
        status, result = future.result().status, future.result().result
        if status == GoalStatus.STATUS_SUCCEEDED and result.error_code == result.SUCCESSFUL:
            self._answer = Ending(True, Reason("arrived", "the controller reached the goal"))
        elif status == GoalStatus.STATUS_CANCELED:
            text = "the goal was cancelled at the controller"
            self._answer = Ending(False, Reason("controller_aborted", text))
        else:
            cause = f"{result.error_string or 'no reason given'} (error code {result.error_code})"
            self._answer = Ending(
                False, Reason("controller_aborted", f"the controller gave up: {cause}")
            )
