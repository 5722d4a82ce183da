"""Hear the robot's pose, as `pose.source` says, and hand it on in one frame."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.nodes.common.conversions import read_pose, seconds
from mixprim_ros.nodes.common.managed_node import ManagedNode
from mixprim_ros.nodes.common.qos import SENSOR
from mixprim_ros.robot.dead_reckoning import DeadReckoning
from mixprim_ros.util.reason import Reason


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

    Attributes:
        frame: The frame of the poses that are handed on.
        name: Where the poses come from, for messages.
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
    ) -> None:
        self._node, self._add, self._refuse = node, add, refuse
        self._base_frame, self._polled = base_frame, source == "tf"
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
        if self._polled:
            try:
                self._add(self._node.frames.lookup(self.frame, self._base_frame, now), now)
            except InputError as error:
                self._refuse(Reason("no_transform", str(error)), now)

    def set_frame(self, frame: str) -> None:
        """Hand on poses in `frame` from now on."""
        old, self.frame = self.frame, frame.lstrip("/")
        if old and old != self.frame:
            reason = Reason("frame_changed", "the frame changed: waiting for new poses")
            self._refuse(reason, self._node.now())

    def _on_odometry(self, message: Odometry) -> None:
        self._hand_on(*self._read(message.header, message.pose.pose))

    def _on_pose(self, message: PoseStamped) -> None:
        self._hand_on(*self._read(message.header, message.pose))

    def _on_fix(self, message: PoseWithCovarianceStamped) -> None:
        fix, self._fix_frame, now = self._read(message.header, message.pose.pose)
        if (pose := self._localisation.add_fix(fix, now)) is not None:
            self._hand_on(pose, self._fix_frame, now)

    def _on_motion(self, message: Odometry) -> None:
        odometry, _, now = self._read(message.header, message.pose.pose)
        try:
            if (pose := self._localisation.add_odometry(odometry)) is not None:
                self._hand_on(pose, self._fix_frame, now)
        except InputError as error:
            self._refuse(Reason("localisation_silent", str(error)), now)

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
