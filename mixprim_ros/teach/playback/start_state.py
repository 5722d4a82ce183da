"""The robot that plays a model: where it is, in that model's dimensions, and how it is moved."""

import math
from collections.abc import Callable

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.robot.joint_monitor import JointMonitor
from mixprim_ros.robot.parameters import PoseParameters, RobotParameters
from mixprim_ros.robot.pose_monitor import PoseMonitor
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.teach.planning.approach import STILL
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.request import PlanRequest
from mixprim_ros.teach.playback.arm_playback import DELIVERY, ArmPlayback, Controller, straight_stop
from mixprim_ros.teach.playback.cartesian_view import ORIGIN, CartesianView
from mixprim_ros.teach.playback.execution import Playback
from mixprim_ros.teach.playback.grasping import Gripper
from mixprim_ros.teach.playback.lookout import Surroundings
from mixprim_ros.teach.playback.pose_playback import PosePlayback
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array

# The publisher knows no robot, so only a step that no robot could make counts as a jump.
_ANY_ROBOT = RobotParameters(model="holonomic", max_speed=3.0, max_angular_speed=2.0 * math.pi)


class RobotState:
    """The monitors that a node feeds with joint states and poses, and the arm's controller.

    Attributes:
        frame_problem: Why the model's frame cannot be placed, or nothing. The node sets it.
        surroundings: The objects and obstacles, which the node keeps up to date.
        gripper: The gripper that answers commands, or None.
    """

    def __init__(
        self,
        parameters: PublisherParameters,
        controller: Controller | None,
        gripper: Gripper | None = None,
    ) -> None:
        self.surroundings, self.gripper = Surroundings(), gripper
        timeout, max_jump = parameters.pose.timeout, parameters.pose.max_jump
        self.joints = JointMonitor(timeout, max_jump)
        self.poses = PoseMonitor(PoseParameters(timeout=timeout, max_jump=max_jump), _ANY_ROBOT)
        self.frame_problem = NO_REASON
        self._parameters, self._controller = parameters, controller

    def obstacle(self, request: PlanRequest, now: float) -> Reason:
        """Return why `request` cannot be played now, or nothing."""
        if self.frame_problem:
            return self.frame_problem
        if request.lacking.code == "no_kinematics":
            return request.lacking
        if request.waits and self.gripper is not None and (absent := self.gripper.problem()):
            return Reason("no_gripper", absent)
        if self._controller is None:
            lost = self._located(request.space) and self.poses.latest(now) is None
            return self.poses.reason if lost else NO_REASON
        return self._arm_problem(request, now)

    def _arm_problem(self, request: PlanRequest, now: float) -> Reason:
        if request.space != "joint" or self._controller is None:
            text = "only a joint model commands a controller, unless kinematics.tool is set"
            return Reason("plan_refused", text)
        problem = self.joints.problem(request.names, now)
        return problem or Reason("no_controller", self._controller.problem())

    def pose(self, request: PlanRequest, now: float) -> Pose:
        """Return the robot's pose, or the origin if `request` is not played from one."""
        if not self._located(request.space):
            return ORIGIN
        pose = self.poses.latest(now)
        if pose is None:
            raise InputError(self.poses.reason)
        return pose

    def start(self, request: PlanRequest, now: float) -> Array | None:
        """Return the state, shape (3, D), to approach the motion from, or None for no approach."""
        if self._controller is not None:
            return self.joints.state(request.names, now)
        if not self._located(request.space):
            return None
        model = request.fitted
        return CartesianView(model).state(self.pose(request, now), model.mean([0.0])[0])

    def measured(self, request: PlanRequest, now: float) -> Array | None:
        """Return the joints' latest state, shape (3, D), or None if it is not known."""
        names = request.names
        return None if self.joints.problem(names, now) else self.joints.state(names, now)

    def fingers(self, request: PlanRequest, now: float) -> float | None:
        """Return the position of the joint that has the gripper's name, if that is known."""
        names = [request.around.gripper]
        return None if self.joints.problem(names, now) else self.joints.state(names, now)[0, 0]

    def seen(self, request: PlanRequest, now: float, near: Array) -> Array | None:
        """Return the joints' state, or else the pose as a state that `near` completes, or None."""
        if self._located(request.space) and (pose := self.poses.latest(now)) is not None:
            return CartesianView(request.fitted).state(pose, near)
        return self.measured(request, now)

    def playback(self, plan: Plan, clock: Callable[[], float]) -> Playback:
        """Return a run of `plan` that watches whatever is measured of the robot."""
        parameters, controller = self._parameters, self._controller
        leap = max(parameters.pose.timeout, 3.0 / parameters.rate)
        if controller is not None:
            return ArmPlayback(plan, clock, leap, controller, self.joints, parameters.controller)
        if self._located(plan.model.space):
            tolerance = parameters.pose.goal_tolerance
            return PosePlayback(plan, clock, leap, self.poses.latest, tolerance)
        return Playback(plan, clock, leap)

    def brake_stray_motion(self, request: PlanRequest, now: float) -> bool:
        """Brake an arm that moves though nothing plays, and tell whether it did move."""
        seen = self.joints.last(request.names, now)
        if self._controller is None or seen is None or self._arm_problem(request, now):
            return False
        if np.abs(seen.state[1]).max() <= STILL / 4.0:
            return False
        stop = straight_stop(np.array([seen.carried(each) for each in DELIVERY]), request.limits())
        self._controller.brake(stop.curve.times[1:], stop.curve.states[1:], blind=False)
        return True

    def _located(self, space: str) -> bool:
        return space != "joint" and bool(self._parameters.pose.source)
