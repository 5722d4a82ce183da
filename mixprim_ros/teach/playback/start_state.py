"""Where the robot that plays a model is, in that model's dimensions."""

import math

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.robot.joint_monitor import JointMonitor
from mixprim_ros.robot.parameters import PoseParameters, RobotParameters
from mixprim_ros.robot.pose_monitor import PoseMonitor
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.teach.playback.cartesian_view import ORIGIN, CartesianView
from mixprim_ros.util.types import Array

# The publisher knows no robot, so only a step that no robot could make counts as a jump.
_ANY_ROBOT = RobotParameters(model="holonomic", max_speed=3.0, max_angular_speed=2.0 * math.pi)


class RobotState:
    """The guards that a node feeds with joint states and poses."""

    def __init__(self, parameters: PublisherParameters) -> None:
        timeout, max_jump = parameters.pose.timeout, parameters.pose.max_jump
        self.joints = JointMonitor(timeout, max_jump)
        self.poses = PoseMonitor(PoseParameters(timeout=timeout, max_jump=max_jump), _ANY_ROBOT)
        self._commanded = bool(parameters.controller.name)
        self._located = bool(parameters.pose.source)

    def check(self, model: Primitive, now: float) -> None:
        """Raise `InputError` if the state that `model` is played from is missing or faulty."""
        if model.space == "joint" and self._commanded:
            self.joints.state(model.names, now)
        self.pose(model, now)

    def pose(self, model: Primitive, now: float) -> Pose:
        """Return the robot's pose, or the origin if `model` is not played from one."""
        if model.space == "joint" or not self._located:
            return ORIGIN
        pose = self.poses.latest(now)
        if pose is None:
            raise InputError(self.poses.reason)
        return pose

    def start(self, model: Primitive, now: float) -> Array | None:
        """Return the state, shape (3, D), to approach `model` from, or None for no approach."""
        if model.space == "joint":
            return self.joints.state(model.names, now) if self._commanded else None
        if not self._located:
            return None
        return CartesianView(model).state(self.pose(model, now), model.mean([0.0])[0])

    def measured(self, model: Primitive, now: float) -> Array | None:
        """Return the joints' latest state, shape (3, D), or None if it is not known."""
        try:
            return self.joints.state(model.names, now)
        except InputError:
            return None
