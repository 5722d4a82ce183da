"""Hear the robot's pose, as `pose.source` says, and hand it on in one frame."""

import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose, compose
from mixprim_ros.nodes.common.conversions import read_pose, seconds
from mixprim_ros.nodes.common.managed_node import ManagedNode
from mixprim_ros.nodes.common.qos import SENSOR
from mixprim_ros.robot.dead_reckoning import DeadReckoning
from mixprim_ros.robot.odometry_restart import RestartDetector
from mixprim_ros.util.reason import NO_REASON, Reason

_DEFAULT_BASE = "base_link"
_TF_DISCOVERY = 2.0  # s in which a transform that exists has arrived


class PoseInput:
    """Subscribes until the node's cleanup. A pose in another frame is transformed or refused.

    Args:
        node: The node, while it configures.
        source: The parameter `pose.source`.
        timeout: The parameter `pose.timeout`.
        frame: The frame that poses are wanted in. Empty: the first pose's, or with TF `odom`.
        base_frame: The robot's frame on TF.
        add: Called with each pose and the time, as `PoseMonitor.add`.
        refuse: Called with a reason and the time, as `PoseMonitor.refuse`.
        restarts: Finds restarts of the odometry.
        lose_frame: Called with the time after one, if `frame` has moved with the odometry's.

    Attributes:
        frame: The frame of the poses that are handed on.
        name: Where the poses come from, for messages.
        warning: What is doubtful about the poses that are handed on, or no reason.
    """

    def __init__(
        self,
        node: ManagedNode[Any],
        *,
        source: str,
        timeout: float,
        frame: str,
        base_frame: str,
        add: Callable[[Pose, float], object],
        refuse: Callable[[Reason, float], object],
        restarts: RestartDetector | None = None,
        lose_frame: Callable[[float], object] = lambda _: None,
    ) -> None:
        self._node, self._add, self._refuse = node, add, refuse
        self._base_frame, self._polled = base_frame.lstrip("/"), source == "tf"
        self._restarts, self._lose_frame, self._timeout = restarts, lose_frame, timeout
        given = "robot_base_frame" in node._parameter_overrides  # rclpy has no public way to tell
        self._needs_mount = given or base_frame != _DEFAULT_BASE
        self._mount_due: float | None = None
        self.warning = NO_REASON
        self.frame = frame.lstrip("/") or ("odom" if self._polled else "")
        self.name = "TF"
        if source == "odometry":
            self.name = node.listen(Odometry, "odom", self._on_odometry, SENSOR)
        elif source == "pose":
            self.name = node.listen(PoseStamped, "pose", self._on_pose, SENSOR)
        elif source == "pose_with_covariance":
            self._localisation, self._fix_frame = DeadReckoning(timeout), ""
            kind = PoseWithCovarianceStamped
            self.name = node.listen_latched(kind, "pose", self._on_fix, SENSOR)
            self.name += " and " + node.listen(Odometry, "odom", self._on_motion, SENSOR)

    def poll(self, now: float) -> None:
        """Ask TF, if that is the source. Call it on every tick."""
        if not self._polled:
            return
        try:
            pose = self._node.frames.lookup(self.frame, self._base_frame, now)
        except InputError as error:
            self._refuse(Reason("no_transform", str(error)), now)
            return
        if "odom" in self.frame and self._restarted(pose, now):
            self._lose_frame(now)
        self._add(pose, now)

    def set_frame(self, frame: str) -> None:
        """Hand on poses in `frame` from now on."""
        old, self.frame = self.frame, frame.lstrip("/")
        if old and old != self.frame:
            reason = Reason("frame_changed", "the frame changed: waiting for new poses")
            self._refuse(reason, self._node.now())

    def _on_odometry(self, message: Odometry) -> None:
        pose, frame, now = self._read(message.header, message.pose.pose)
        if self._restarted(pose, now) and self._moves_with(frame, now):
            self._lose_frame(now)
        if (base := self._of_the_base(pose, message.child_frame_id, now)) is not None:
            self._hand_on(base, frame, now)

    def _on_pose(self, message: PoseStamped) -> None:
        self._hand_on(*self._read(message.header, message.pose))

    def _on_fix(self, message: PoseWithCovarianceStamped) -> None:
        fix, self._fix_frame, now = self._read(message.header, message.pose.pose)
        if (pose := self._localisation.add_fix(fix, now)) is not None:
            self._hand_on(pose, self._fix_frame, now)

    def _on_motion(self, message: Odometry) -> None:
        odometry, _, now = self._read(message.header, message.pose.pose)
        if self._restarted(odometry, now):  # it cannot carry the last fix any further
            self._localisation = DeadReckoning(self._timeout)
        if (base := self._of_the_base(odometry, message.child_frame_id, now)) is None:
            return
        try:
            if (pose := self._localisation.add_odometry(base)) is not None:
                self._hand_on(pose, self._fix_frame, now)
        except InputError as error:
            self._refuse(Reason("localisation_silent", str(error)), now)

    def _restarted(self, odometry: Pose, now: float) -> bool:
        return self._restarts is not None and self._restarts.restarted(odometry, now)

    def _moves_with(self, frame: str, now: float) -> bool:
        """Say whether no localisation lies between the wanted frame and this one."""
        if frame.lstrip("/") == self.frame:
            return True
        try:
            return not self._node.frames.lookup(self.frame, frame, now).stamp
        except InputError:
            return False

    def _of_the_base(self, pose: Pose, child: str, now: float) -> Pose | None:
        """Return the base's pose from that of the frame `child`, or None after refusing it."""
        self.warning = NO_REASON
        if child.lstrip("/") in ("", self._base_frame):
            return pose
        try:
            mount = self._node.frames.lookup(child, self._base_frame, now)
        except InputError as error:
            cause = f"the odometry is of '{child}', not of '{self._base_frame}', and {error}"
        else:
            self._needs_mount = True  # without it, the pose would now jump
            return compose(pose, mount)._replace(stamp=pose.stamp)
        self._mount_due = self._mount_due or time.monotonic() + _TF_DISCOVERY
        if self._needs_mount or time.monotonic() < self._mount_due:
            self._refuse(Reason("odometry_frame", cause), now)
            return None
        self.warning = Reason("odometry_frame", f"{cause}. The two are taken to be the same")
        return pose

    def _read(self, header: Any, pose: Any) -> tuple[Pose, str, float]:
        now = self._node.now()
        return read_pose(pose, seconds(header.stamp) or now), header.frame_id, now

    def _hand_on(self, pose: Pose, frame: str, now: float) -> None:
        if frame != self.frame:
            self.frame = self.frame or frame.lstrip("/")
            try:
                pose = self._node.frames.express(pose, frame, self.frame, now)
            except InputError as error:
                text = f"the pose is not in the frame '{self.frame}': {error}"
                self._refuse(Reason("no_transform", text), now)
                return
        self._add(pose, now)
