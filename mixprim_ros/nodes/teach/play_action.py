"""The action `~/play`: a `FollowJointTrajectory` whose points are via-points."""

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future
from trajectory_msgs.msg import JointTrajectoryPoint

from mixprim_ros.errors import InputError
from mixprim_ros.nodes.common.conversions import fill_stamp
from mixprim_ros.nodes.common.managed_node import ManagedNode
from mixprim_ros.nodes.teach.model_frame import ModelFrame
from mixprim_ros.teach.playback.reporting import SUCCEEDED, Feedback, Status
from mixprim_ros.util.types import Array

_INVALID_GOAL, _INVALID_JOINTS, _PATH_VIOLATED, _GOAL_VIOLATED = -1, -2, -4, -5
_DELIVERY = 0.25  # s that the process stays, so that a last result leaves


class UnknownJointError(InputError):
    """A goal names a dimension that the model lacks."""


class PlayAction:
    """Serves one goal at a time, if `control_msgs` is installed.

    Every goal is accepted, since a rejection cannot say why. One that cannot start is aborted.

    Args:
        node: The node.
        start: Starts the motion through a `JointTrajectory`'s points, or raises.
        cancel: Brakes it.
    """

    def __init__(
        self, node: ManagedNode[Any], start: Callable[[Any], object], cancel: Callable[[], object]
    ) -> None:
        self._node, self._start, self._cancel = node, start, cancel
        self._goal: tuple[Any, Future] | None = None
        self._ended = -math.inf
        try:
            from control_msgs.action import FollowJointTrajectory
        except ImportError:
            return
        self._type = FollowJointTrajectory
        self._server = ActionServer(
            node, self._type, "~/play", self._execute, cancel_callback=self._on_cancel
        )

    @property
    def active(self) -> bool:
        """Whether a goal is being played."""
        return self._goal is not None

    def busy(self) -> bool:
        """Tell whether a result may still be on its way."""
        return time.monotonic() < self._ended + _DELIVERY

    def tell(self, feedback: Feedback, frame: ModelFrame) -> None:
        """Send feedback on the active goal, in the frame of the outputs."""
        if self._goal is None:
            return
        names, desired, elapsed, actual, place = feedback
        if frame.change is not None:
            desired = frame.change.states(desired)
            actual = None if actual is None else frame.change.states(actual)
        message = self._type.Feedback(joint_names=list(names), desired=_point(desired, elapsed))
        fill_stamp(message.header.stamp, self._node.now())
        message.header.frame_id = frame.output
        if actual is not None:
            message.actual, message.error = _point(actual, place), _point(desired - actual, 0.0)
        self._goal[0].publish_feedback(message)

    def end(self, outcome: Status) -> None:
        """Give the active goal, if there is one, the motion's outcome."""
        if self._goal is not None:
            (_, ending), self._goal = self._goal, None
            self._ended = time.monotonic()
            ending.set_result(outcome)

    async def _execute(self, handle: Any) -> Any:
        if handle.is_cancel_requested:
            handle.canceled()
            return self._result(0, "cancelled: the motion did not start")
        try:
            self._start(handle.request.trajectory)
        except Exception as error:
            handle.abort()
            code = _INVALID_JOINTS if isinstance(error, UnknownJointError) else _INVALID_GOAL
            return self._result(code, f"request_refused: {error}")
        self._goal = (handle, ending := Future(executor=self._node.executor))
        state, reason, _ = await ending
        if state == SUCCEEDED:
            code, finish = 0, handle.succeed
        elif handle.is_cancel_requested:
            code, finish = 0, handle.canceled
        else:
            code = _GOAL_VIOLATED if reason.code == "not_arrived" else _PATH_VIOLATED
            finish = handle.abort
        finish()
        return self._result(code, f"{reason.code}: {reason}")

    def _on_cancel(self, handle: Any) -> CancelResponse:
        if self._goal is not None and self._goal[0] == handle:
            self._cancel()
        return CancelResponse.ACCEPT

    def _result(self, code: int, text: str) -> Any:
        return self._type.Result(error_code=code, error_string=text)


def _point(state: Array, at: float) -> JointTrajectoryPoint:
    point = JointTrajectoryPoint(positions=state[0].tolist(), velocities=state[1].tolist())
    fill_stamp(point.time_from_start, at)
    return point
