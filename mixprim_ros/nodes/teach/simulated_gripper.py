"""A parallel gripper behind a `GripperCommand` action, for the simulated arm."""

import math
from typing import Any

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node
from rclpy.task import Future

_WIDEST, _SPEED = 0.08, 0.2  # m and m/s


class SimulatedGripper:
    """Its joint is the opening. It stalls on a thing of `grasp_width` (m), wherever the arm is."""

    def __init__(self, node: Node, name: str) -> None:
        self.name, self.grasp_width, self.velocity = name, 0.0, 0.0
        self.position = self._wanted = _WIDEST
        self._node = node
        self._active: tuple[Any, Future] | None = None
        try:
            from control_msgs.action import GripperCommand
        except ImportError:
            node.get_logger().info("control_msgs is not installed: the gripper stays open")
            return
        self._result = GripperCommand.Result
        self._server = ActionServer(
            node,
            GripperCommand,
            "gripper_controller/gripper_cmd",
            self._execute,
            goal_callback=self._on_goal,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def advance(self, dt: float) -> None:
        """Move for `dt` seconds, and end the goal once it is cancelled or the fingers stand."""
        if self._active is not None and self._active[0].is_cancel_requested:
            self._wanted = self.position
            self._end("canceled")
        least = self.grasp_width if self.position >= self.grasp_width else 0.0
        before, goal = self.position, max(self._wanted, least)
        self.position = min(max(goal, before - _SPEED * dt), before + _SPEED * dt)
        self.velocity = (self.position - before) / dt
        if self.position == goal:
            self._end("succeed")

    def _end(self, how: str) -> None:
        if self._active is not None:
            (_, ending), self._active = self._active, None
            result = self._result(position=self.position)
            if how == "succeed":
                result.reached_goal = self.position == self._wanted
                result.stalled = not result.reached_goal
            ending.set_result((how, result))

    def _on_goal(self, goal: Any) -> GoalResponse:
        return GoalResponse.ACCEPT if math.isfinite(goal.command.position) else GoalResponse.REJECT

    async def _execute(self, handle: Any) -> Any:
        self._end("abort")
        self._wanted = min(max(handle.request.command.position, 0.0), _WIDEST)
        self._active = (handle, ending := Future(executor=self._node.executor))
        how, result = await ending
        getattr(handle, how)()
        return result
