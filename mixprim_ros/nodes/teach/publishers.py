"""The topics of `trajectory_publisher`."""

import array
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from mixprim_ros.nodes.common.conversions import fill_pose, fill_twist, to_stamp
from mixprim_ros.nodes.common.diagnostics import ERROR, OK, WARN
from mixprim_ros.nodes.common.managed_node import ManagedNode
from mixprim_ros.nodes.common.qos import LATCHED, RELIABLE
from mixprim_ros.nodes.teach.plan_messages import to_path, to_trajectory, to_tube
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.playback.cartesian_view import CartesianView
from mixprim_ros.teach.playback.player import ABORTED, IDLE, Status
from mixprim_ros.util.types import Array


class Topics:
    """A player's `Outputs`. `frame` names the frame of Cartesian values.

    Attributes:
        status: The last one reported.
    """

    def __init__(self, node: ManagedNode[Any], frame: Callable[[], str]) -> None:
        self._node, self._frame_now = node, frame
        self._frame, self._drawn = "", False
        self.status = Status(IDLE, "the node is not active")
        advertise = node.create_publisher
        self._trajectory = advertise(JointTrajectory, "~/trajectory", LATCHED)
        self._path = advertise(Path, "~/path", LATCHED)
        self._markers = advertise(MarkerArray, "~/markers", LATCHED)
        self._joints = advertise(JointState, "~/reference/joints", RELIABLE)
        self._pose = advertise(PoseStamped, "~/reference/pose", RELIABLE)
        self._twist = advertise(TwistStamped, "~/reference/twist", RELIABLE)
        self._uncertain_pose = advertise(
            PoseWithCovarianceStamped, "~/reference/pose_with_covariance", RELIABLE
        )

    @property
    def level(self) -> bytes:
        """The diagnostic level of `status`."""
        return ERROR if self.status.state == ABORTED else WARN if self.status.warning else OK

    def latch(self, plan: Plan, view: CartesianView) -> None:
        self._model, self._view = plan.model, view
        cartesian = plan.model.space == "cartesian"
        self._frame = self._frame_now() if cartesian else ""
        curve = plan.trajectory
        later = curve.times > 0.0
        message = to_trajectory(plan.model.names, curve.times[later], curve.states[later])
        message.header.frame_id = self._frame
        self._trajectory.publish(message)
        if cartesian:
            self._path.publish(to_path(plan, view, self._header(self._node.now())))
            self._markers.publish(to_tube(plan, view, self._frame))
        elif self._drawn:
            self._path.publish(Path())
            self._markers.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL)]))
        self._drawn = cartesian

    def stream(self, state: Array, phase: float, now: float) -> None:
        header = self._header(now)
        joints = JointState(header=header, name=list(self._model.names))
        joints.position, joints.velocity = (array.array("d", row) for row in state[:2].tolist())
        self._joints.publish(joints)
        if self._model.space != "cartesian":
            return
        pose, twist = PoseStamped(header=header), TwistStamped(header=header)
        fill_pose(pose.pose, self._view.pose(state[0]))
        fill_twist(twist.twist, self._view.twist(state))
        self._twist.publish(twist)
        self._pose.publish(pose)
        if self._uncertain_pose.get_subscription_count():
            means, covariances = self._model.marginals([phase])
            uncertain = PoseWithCovarianceStamped(header=header)
            uncertain.pose.pose = pose.pose
            uncertain.pose.covariance = self._view.covariance(means[0], covariances[0]).ravel()
            self._uncertain_pose.publish(uncertain)

    def report(self, status: Status) -> None:
        self.status = status
        self._node.show_status(again=True)

    def _header(self, now: float) -> Header:
        return Header(stamp=to_stamp(now), frame_id=self._frame)
