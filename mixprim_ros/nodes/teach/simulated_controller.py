"""A `SimulatedArm` behind the interfaces of a `joint_trajectory_controller`."""

import array
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node
from rclpy.task import Future
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from mixprim_ros.errors import InputError
from mixprim_ros.nodes.common.conversions import fill_stamp, seconds
from mixprim_ros.nodes.common.qos import RELIABLE
from mixprim_ros.nodes.teach.simulated_gripper import SimulatedGripper
from mixprim_ros.robot.simulated_arm import SimulatedArm
from mixprim_ros.robot.simulator_parameters import SimulatedArmParameters

_PREEMPTED, _PATH_VIOLATED = -1, -4


def execute(arm: SimulatedArm, message: Any, now: float) -> None:
    """Give `arm` a `JointTrajectory`, or raise an `InputError` if the controller would not."""
    points, count = message.points, len(message.joint_names)
    rows = [(each.positions, each.velocities, each.accelerations) for each in points]
    if not rows or any(len(row[0]) != count or {*map(len, row)} - {0, count} for row in rows):
        raise InputError("it has no points, or their numbers do not match its joints")
    orders = min(1 + bool(len(row[1])) * (1 + bool(len(row[2]))) for row in rows)
    times = np.array([seconds(each.time_from_start) for each in points])
    times += (seconds(message.header.stamp) or now) - now
    states = np.array([row[:orders] for row in rows])
    if times[-1] < 0.0 or not np.isfinite(states).all():
        raise InputError("it ends in the past, or is not finite")
    first = int(np.argmax(times >= 0.0))
    arm.execute(message.joint_names, times[first:], states[first:])


class TrajectoryAction:
    """Serves `FollowJointTrajectory` for `arm`. A new goal aborts the last.

    `accept` gives the arm a `JointTrajectory`, and tells whether it was taken.

    Raises:
        ImportError: Without `control_msgs`.
    """

    def __init__(
        self, node: Node, name: str, arm: SimulatedArm, accept: Callable[[Any], bool]
    ) -> None:
        from control_msgs.action import FollowJointTrajectory

        self.arm, self._node, self._accept = arm, node, accept
        self._result = FollowJointTrajectory.Result
        self._active: tuple[Any, Future] | None = None
        self._server = ActionServer(
            node,
            FollowJointTrajectory,
            f"{name}/follow_joint_trajectory",
            self._execute,
            goal_callback=self._on_goal,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def preempt(self) -> None:
        """Abort the active goal, whose trajectory has been replaced."""
        self._end("abort", _PREEMPTED, "another trajectory has replaced it")

    def watch(self) -> None:
        """End the active goal once it is cancelled, has failed or is over."""
        if self._active is not None and self._active[0].is_cancel_requested:
            self.arm.hold()
            self._end("canceled")
        elif self.arm.failure:
            self._end("abort", _PATH_VIOLATED, self.arm.failure)
        elif not self.arm.running:
            self._end("succeed")

    def _end(self, how: str, code: int = 0, text: str = "") -> None:
        if self._active is not None:
            (_, ending), self._active = self._active, None
            ending.set_result((how, self._result(error_code=code, error_string=text)))

    def _on_goal(self, goal: Any) -> GoalResponse:
        if not self._accept(goal.trajectory):
            return GoalResponse.REJECT
        self.preempt()
        return GoalResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        self.preempt()
        self._active = (handle, ending := Future(executor=self._node.executor))
        how, result = await ending
        getattr(handle, how)()
        return result


class SimulatedController:
    """Hears trajectories under the controller's name, and publishes `joint_states`."""

    def __init__(self, node: Node, parameters: SimulatedArmParameters) -> None:
        self._node, self._time = node, math.inf
        start = parameters.start or [0.0] * len(parameters.joints)
        self._arm = SimulatedArm(parameters.joints, start, lag=parameters.lag)
        self._gripper = SimulatedGripper(node, parameters.gripper) if parameters.gripper else None
        self.change(parameters)
        self._publisher = node.create_publisher(JointState, "joint_states", RELIABLE)
        name = parameters.controller.rstrip("/")
        topic = f"{name}/joint_trajectory"
        node.create_subscription(JointTrajectory, topic, self._on_trajectory, RELIABLE)
        self._action: TrajectoryAction | None = None
        try:
            self._action = TrajectoryAction(node, name, self._arm, self._accept)
        except ImportError:
            node.get_logger().info(f"control_msgs is not installed: only {topic} is heard")

    def change(self, parameters: SimulatedArmParameters) -> None:
        """Adopt the live parameters."""
        self._arm.speed_scaling, self._arm.blocked = parameters.speed_scaling, parameters.blocked
        self._arm.path_tolerance = parameters.path_tolerance
        if self._gripper is not None:
            self._gripper.grasp_width = parameters.grasp_width

    def step(self) -> None:
        """Bring the arm up to now, and publish its state."""
        message = JointState(name=self._arm.names)
        fill_stamp(message.header.stamp, self._advance())
        message.position = array.array("d", self._arm.position.tolist())
        message.velocity = array.array("d", self._arm.velocity.tolist())
        if self._gripper is not None:
            message.name = [*message.name, self._gripper.name]
            message.position.append(self._gripper.position)
            message.velocity.append(self._gripper.velocity)
        self._publisher.publish(message)
        if self._action is not None:
            self._action.watch()

    def _advance(self) -> float:
        now = self._node.get_clock().now().nanoseconds / 1e9
        elapsed, self._time = now - self._time, now
        if elapsed > 0.0:
            self._arm.advance(elapsed)
            if self._gripper is not None:
                self._gripper.advance(elapsed)
        return now

    def _accept(self, message: Any) -> bool:
        try:
            execute(self._arm, message, self._advance())
        except InputError as error:
            self._node.get_logger().error(f"rejected a trajectory: {error}")
            return False
        return True

    def _on_trajectory(self, message: Any) -> None:
        if self._accept(message) and self._action is not None:
            self._action.preempt()
