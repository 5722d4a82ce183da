"""The topics of `trajectory_publisher`."""

import array
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Path
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Header
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from mixprim_ros.nodes.common.conversions import fill_pose, fill_twist, to_stamp
from mixprim_ros.nodes.common.managed_node import ManagedNode
from mixprim_ros.nodes.common.qos import LATCHED, RELIABLE
from mixprim_ros.nodes.teach.model_frame import ModelFrame
from mixprim_ros.nodes.teach.plan_messages import pack_trajectory, to_path, to_tube
from mixprim_ros.teach.kinematics.arm import Arm
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.playback.cartesian_view import CartesianView
from mixprim_ros.util.types import Array

_PATH_POSES = 200
_TUBE_PHASES = np.linspace(0.0, 1.0, 40)
_REDRAW = 0.25  # s: a tracker's plans come faster than anyone can look at them


class Topics:
    """A player's `Outputs`. Nothing leaves before the model's `frame` has been placed.

    `arm` returns the joints that play a Cartesian model.
    """

    def __init__(self, node: ManagedNode[Any], frame: ModelFrame, arm: Callable[[], Arm]) -> None:
        self._node, self._frame, self._arm = node, frame, arm
        self._unsent = self._undrawn = self._drawn = False
        self._drawn_at = -math.inf
        advertise = node.create_publisher
        self._trajectory = advertise(JointTrajectory, "~/trajectory", LATCHED)
        self._path = advertise(Path, "~/path", LATCHED)
        self._markers = advertise(MarkerArray, "~/markers", LATCHED)
        self._joints = advertise(JointState, "~/reference/joints", RELIABLE)
        self._gripper = advertise(Float64, "~/reference/gripper", RELIABLE)
        self._pose = advertise(PoseStamped, "~/reference/pose", RELIABLE)
        self._twist = advertise(TwistStamped, "~/reference/twist", RELIABLE)
        self._uncertain_pose = advertise(
            PoseWithCovarianceStamped, "~/reference/pose_with_covariance", RELIABLE
        )

    def latch(self, plan: Plan, view: CartesianView) -> None:
        self._plan, self._view, self._unsent, self._undrawn = plan, view, True, True
        self.flush()

    def forget(self) -> None:
        """Drop what still waits of the last plan, whose model has gone."""
        self._unsent = self._undrawn = False

    def flush(self) -> None:
        """Send what had to wait of the last plan. Call it on every tick."""
        if self._frame.problem:
            return
        if self._unsent:
            self._unsent, curve = False, self._plan.trajectory
            later = curve.times > 0.0
            states, _ = self._in_output_frame(curve.states[later])
            names, frame = self._plan.model.names, self._frame.output
            self._trajectory.publish(pack_trajectory(names, curve.times[later], states, frame))
        if self._undrawn and time.monotonic() >= self._drawn_at + _REDRAW and self._on_show():
            self._undrawn, self._drawn_at = False, time.monotonic()
            self._draw()

    def stream(self, state: Array, phase: float, now: float) -> None:
        header, model = Header(stamp=to_stamp(now), frame_id=self._frame.output), self._plan.model
        state, view = self._in_output_frame(state)
        joints = JointState(header=header, name=list(model.names))
        joints.position, joints.velocity = (array.array("d", row) for row in state[:2].tolist())
        self._joints.publish(joints)
        if model.space != "cartesian":
            return
        pose, twist = PoseStamped(header=header), TwistStamped(header=header)
        fill_pose(pose.pose, view.pose(state[0]))
        fill_twist(twist.twist, view.twist(state))
        self._twist.publish(twist)
        self._pose.publish(pose)
        if self._uncertain_pose.get_subscription_count():
            means, covariances = self._marginals(np.array([phase]))
            uncertain = PoseWithCovarianceStamped(header=header)
            uncertain.pose.pose = pose.pose
            uncertain.pose.covariance = view.covariance(means[0], covariances[0]).ravel()
            self._uncertain_pose.publish(uncertain)

    def grip(self, position: float | None) -> None:
        """Send where the gripper is to be, if anywhere."""
        if position is not None:
            self._gripper.publish(Float64(data=position))

    def _on_show(self) -> bool:
        """Tell whether anyone looks, or a latched picture would mislead whoever looks next."""
        listeners = self._path.get_subscription_count() or self._markers.get_subscription_count()
        return self._drawn or bool(listeners)

    def _draw(self) -> None:
        plan, frame = self._plan, self._frame.output
        if cartesian := plan.source.space == "cartesian":
            times = np.linspace(0.0, plan.trajectory.end, _PATH_POSES)
            poses = self._poses(plan.trajectory(times))
            self._path.publish(to_path(times, *poses, frame, self._node.now()))
            centers = self._poses(plan.path(_TUBE_PHASES * plan.schedule.duration))[0]
            spreads = self._view.spreads(self._marginals(_TUBE_PHASES)[1])
            self._markers.publish(to_tube(centers, spreads, frame))
        elif self._drawn:
            self._path.publish(Path())
            self._markers.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL)]))
        self._drawn = cartesian

    def _poses(self, states: Array) -> tuple[Array, Array]:
        """Return the positions and quaternions of a Cartesian model's plan, or of its tool."""
        if self._plan.model.space == "cartesian":
            states, view = self._in_output_frame(states)
            return view.poses(states[:, 0])
        arm = self._arm()
        tool = arm.tool_poses(arm.bodies(states[:, 0]))
        return tool[:, :3, 3], np.roll(Rotation.from_matrix(tool[:, :3, :3]).as_quat(), 1, axis=1)

    def _in_output_frame(self, states: Array) -> tuple[Array, CartesianView]:
        if (change := self._frame.change) is None:
            return states, self._view
        return change.states(states), self._view.changed(change)

    def _marginals(self, phases: Array) -> tuple[Array, Array]:
        means, covariances = self._plan.source.marginals(phases)
        if (change := self._frame.change) is None:
            return means, covariances
        return change.values(means), change.matrix @ covariances @ change.matrix.T
