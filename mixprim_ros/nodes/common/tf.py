"""Transforms between frames, heard on /tf and /tf_static."""

import functools
import math
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose, compose
from mixprim_ros.geometry.transform_buffer import HISTORY, TransformBuffer
from mixprim_ros.nodes.common.conversions import seconds

_MAX_AGE = 2.0  # s between a moving frame's stamp and now; AMCL stamps 1 s ahead
# Many nodes publish on each topic, and a short queue would keep only the fastest one's.
_MOVING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Frames:
    """Looks up the latest transforms. It subscribes to TF only once it is asked for one."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._buffer = TransformBuffer()
        self._listening: bool | None = None
        self._now = -math.inf

    def lookup(self, frame: str, child: str, now: float, max_age: float = _MAX_AGE) -> Pose:
        """Return the pose of the frame `child` in `frame`. A static one has the stamp 0.

        Raises:
            InputError: If TF does not know it, or it is more than `max_age` (s) old.
        """
        if not self.listen():
            raise InputError(
                f"there is no transform from '{child}' to '{frame}': tf2_msgs is not installed"
            )
        if now < self._now:
            self._buffer.forget_after(0.0)  # it would keep the old future, and drop all that is new
        self._now = now
        try:
            found = self._buffer.lookup(frame.lstrip("/"), child.lstrip("/"))
        except InputError:
            self._buffer.forget_after(now + HISTORY)  # what was under way as the clock jumped back
            raise
        if found.stamp > now + _MAX_AGE:
            self._buffer.forget_after(now + _MAX_AGE)
        if found.stamp and not -_MAX_AGE <= now - found.stamp <= max_age:
            raise InputError(f"the transform from '{child}' to '{frame}' is stale")
        return found

    def express(self, pose: Pose, given: str, wanted: str, now: float) -> Pose:
        """Return a pose in the frame `given` as one in `wanted`, or raise an `InputError`."""
        if given.lstrip("/") == wanted.lstrip("/"):
            return pose
        if not given:
            raise InputError(f"its frame_id is empty, and must be '{wanted}' or a frame on TF")
        return compose(self.lookup(wanted, given, now), pose)

    def root_of(self, frame: str) -> str:
        """Return the top of a frame's tree, which is the frame itself if TF does not know it."""
        return self._buffer.root_of(frame.lstrip("/"))

    def listen(self) -> bool:
        """Begin to hear TF, and tell whether that is possible."""
        if self._listening is None:
            try:
                from tf2_msgs.msg import TFMessage
            except ImportError:
                self._listening = False
            else:
                self._listening = True
                for topic, qos in (("/tf", _MOVING), ("/tf_static", _STATIC)):
                    hear = functools.partial(self._on_transforms, qos is _STATIC)
                    self._node.create_subscription(TFMessage, topic, hear, qos)
        return self._listening

    def _on_transforms(self, static: bool, message: Any) -> None:
        for each in message.transforms:
            at, q = each.transform.translation, each.transform.rotation
            self._buffer.add(
                each.header.frame_id.lstrip("/"),
                each.child_frame_id.lstrip("/"),
                0.0 if static else seconds(each.header.stamp),
                (at.x, at.y, at.z, q.w, q.x, q.y, q.z),
            )
