"""Serve the actions of ros2_control's arm and gripper controllers, for the Gazebo pick scene.

Gazebo's own controllers hear only topics, do not interpolate, and give no answer.
"""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from control_msgs.action import FollowJointTrajectory, GripperCommand
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from scipy.interpolate import CubicHermiteSpline
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from trajectory_msgs.msg import JointTrajectory

from mixprim_ros.nodes.common.conversions import seconds
from mixprim_ros.nodes.common.parameter_binding import NODE_OPTIONS
from mixprim_ros.nodes.common.qos import RELIABLE, SENSOR
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.nodes.teach.plan_messages import to_trajectory
from mixprim_ros.util.types import Array

_FINGERS = ("left_finger", "right_finger")
_SAMPLE = 0.02  # s between the points that Gazebo gets
_PATH_TOLERANCE = 0.3  # rad
_GOAL_TOLERANCE = 0.003  # rad
_GOAL_TIME = 2.0  # s after a trajectory's end in which the arm must settle
_WIDEST = 0.08  # m
_OPENING_TOLERANCE = 0.002  # m
_STALL_TIME = 0.3  # s in which a stalled gripper has moved by less than _STALL_DISTANCE
_START_TIME = 2.0  # s in which a command reaches the fingers
_STALL_DISTANCE = 0.0005  # m


@dataclass
class _Goal:
    """A goal at work. `outcome` gets whether it succeeded, and its result."""

    handle: Any
    outcome: Any
    since: float


class _Server:
    """An action with one goal at a time. A new goal aborts the last."""

    def __init__(self, node: Node, action: Any, name: str) -> None:
        self._action = action
        self._goal: _Goal | None = None
        self._now = 0.0
        self._positions: dict[str, float] = {}
        self._server = ActionServer(
            node,
            action,
            name,
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            goal_callback=self._answer,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def update(self, positions: dict[str, float], now: float) -> None:
        """Take the measured joints, and end the goal if it is time to."""
        was_reset = now < self._now
        self._positions, self._now = positions, now
        if self._goal is None:
            return
        if was_reset or self._goal.handle.is_cancel_requested:
            self._hold()
            self._finish(False)
        else:
            self._watch(self._goal)

    def _answer(self, request: Any) -> Any:
        accepted = self._positions and self._accepts(request)
        return GoalResponse.ACCEPT if accepted else GoalResponse.REJECT

    async def _execute(self, handle: Any) -> Any:
        self._finish(False)
        goal = self._goal = _Goal(handle, Future(), self._now)
        self._begin(handle.request)
        succeeded, result = await goal.outcome
        if handle.is_cancel_requested:
            handle.canceled()
        elif succeeded:
            handle.succeed()
        else:
            handle.abort()
        return result

    def _finish(self, succeeded: bool, **result: Any) -> None:
        goal, self._goal = self._goal, None
        if goal is not None:
            goal.outcome.set_result((succeeded, self._action.Result(**result)))

    def _accepts(self, request: Any) -> bool:
        raise NotImplementedError

    def _begin(self, request: Any) -> None:
        raise NotImplementedError

    def _watch(self, goal: _Goal) -> None:
        raise NotImplementedError

    def _hold(self) -> None:
        raise NotImplementedError


class _Arm(_Server):
    """Starts each trajectory at once, from the measured posture. Its points need velocities."""

    def __init__(self, node: Node) -> None:
        super().__init__(node, FollowJointTrajectory, "arm_controller/follow_joint_trajectory")
        self._commands = node.create_publisher(JointTrajectory, "gazebo/joint_trajectory", RELIABLE)
        self._joints: list[str] = []
        self._curve: Any = None

    def _accepts(self, request: Any) -> bool:
        names, points = request.trajectory.joint_names, request.trajectory.points
        times = [0.0, *(seconds(point.time_from_start) for point in points)]
        return (
            sorted(names) == sorted(self._positions.keys() - _FINGERS)
            and len(points) > 0
            and all(len(p.positions) == len(p.velocities) == len(names) for p in points)
            and bool(np.isfinite([[p.positions, p.velocities] for p in points]).all())
            and bool((np.diff(times) > 0.0).all())
        )

    def _begin(self, request: Any) -> None:
        self._joints, points = request.trajectory.joint_names, request.trajectory.points
        times = [0.0, *(seconds(point.time_from_start) for point in points)]
        positions = [self._posture(), *(point.positions for point in points)]
        velocities = [points[0].velocities, *(point.velocities for point in points)]
        self._curve = CubicHermiteSpline(times, positions, velocities)
        dense = np.linspace(0.0, times[-1], int(times[-1] / _SAMPLE) + 2)[1:]
        states = np.stack([self._curve(dense, order) for order in range(3)], axis=1)
        self._commands.publish(to_trajectory(self._joints, dense, states))

    def _watch(self, goal: _Goal) -> None:
        elapsed, end = self._now - goal.since, self._curve.x[-1]
        error = np.abs(self._posture() - self._curve(min(elapsed, end))).max()
        codes = FollowJointTrajectory.Result
        if error > _PATH_TOLERANCE:
            self._give_up(codes.PATH_TOLERANCE_VIOLATED, error)
        elif elapsed >= end and error <= _GOAL_TOLERANCE:
            self._finish(True)
        elif elapsed > end + _GOAL_TIME:
            self._give_up(codes.GOAL_TOLERANCE_VIOLATED, error)

    def _give_up(self, code: int, error: float) -> None:
        self._hold()
        self._finish(False, error_code=code, error_string=f"a joint is {error:.3f} rad off")

    def _hold(self) -> None:
        states = np.zeros((1, 3, len(self._joints)))
        states[0, 0] = self._posture()
        self._commands.publish(to_trajectory(self._joints, np.array([_SAMPLE]), states))

    def _posture(self) -> Array:
        return np.array([self._positions[name] for name in self._joints])


class _Gripper(_Server):
    """Takes the opening in metres. A gripper that stalls has succeeded, and keeps pressing."""

    def __init__(self, node: Node) -> None:
        super().__init__(node, GripperCommand, "gripper_controller/gripper_cmd")
        self._commands = node.create_publisher(Float64, "gazebo/fingers", RELIABLE)
        self._wanted = self._last_moved_at = self._began_at = 0.0

    def _accepts(self, request: Any) -> bool:
        return bool(np.isfinite(request.command.position))

    def _begin(self, request: Any) -> None:
        self._wanted = min(max(request.command.position, 0.0), _WIDEST)
        self._last_moved_at = self._began_at = self._opening()
        self._commands.publish(Float64(data=self._wanted / 2.0))

    def _watch(self, goal: _Goal) -> None:
        opening, has_moved = self._opening(), self._last_moved_at != self._began_at
        if abs(opening - self._wanted) <= _OPENING_TOLERANCE:
            self._finish(True, position=opening, reached_goal=True)
        elif abs(opening - self._last_moved_at) > _STALL_DISTANCE:
            self._last_moved_at, goal.since = opening, self._now
        elif self._now - goal.since > (_STALL_TIME if has_moved else _START_TIME):
            self._finish(True, position=opening, stalled=True)

    def _hold(self) -> None:
        self._commands.publish(Float64(data=self._opening() / 2.0))

    def _opening(self) -> float:
        return sum(self._positions[name] for name in _FINGERS)


def _create() -> Node:
    node = Node("gazebo_arm_controller", **NODE_OPTIONS)
    servers = (_Arm(node), _Gripper(node))

    def on_joints(message: Any) -> None:
        positions = dict(zip(message.name, message.position, strict=True))
        for server in servers:
            server.update(positions, seconds(message.header.stamp))

    node.create_subscription(JointState, "joint_states", on_joints, SENSOR)
    return node


if __name__ == "__main__":
    sys.exit(run(_create))
