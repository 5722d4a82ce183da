"""Transforms between frames, from TF where `tf2_ros` is installed."""

import math
from typing import Any

from rclpy.node import Node
from rclpy.time import Time

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose, compose
from mixprim_ros.nodes.common.conversions import seconds

_MAX_AGE = 2.0  # s between a moving frame's stamp and now; AMCL stamps 1 s ahead


class Frames:
    """Looks up the latest transforms. It subscribes to TF only once it is asked for one."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._tf2: Any = None
        self._listener: Any = None
        self._missing = False
        self._now = -math.inf

    def lookup(self, frame: str, child: str, now: float) -> Pose:
        """Return the pose of the frame `child` in `frame`. A static one has the stamp 0.

        Raises:
            InputError: If TF does not know it, or it is stale.
        """
        failure = f"there is no transform from '{child}' to '{frame}'"
        if not self._listen():
            raise InputError(f"{failure}: tf2_ros is not installed")
        buffer = self._listener.buffer
        if now < self._now:
            buffer.clear()  # it would keep the old future, and drop all that is new
        self._now = now
        try:
            found = buffer.lookup_transform(frame.lstrip("/"), child.lstrip("/"), Time())
        except self._tf2.TransformException:
            raise InputError(f"{failure} on TF") from None
        stamp = seconds(found.header.stamp)
        if stamp > now + _MAX_AGE:
            buffer.clear()
        if stamp and abs(now - stamp) > _MAX_AGE:
            raise InputError(f"the transform from '{child}' to '{frame}' is stale")
        at, q = found.transform.translation, found.transform.rotation
        return Pose(stamp, (at.x, at.y, at.z), (q.w, q.x, q.y, q.z))

    def express(self, pose: Pose, given: str, wanted: str, now: float) -> Pose:
        """Return a pose in the frame `given` as one in `wanted`, or raise an `InputError`."""
        if given.lstrip("/") == wanted.lstrip("/"):
            return pose
        if not given:
            raise InputError(f"its frame_id is empty, and must be '{wanted}' or a frame on TF")
        return compose(self.lookup(wanted, given, now), pose)

    def _listen(self) -> bool:
        if self._listener is None and not self._missing:
            try:
                import tf2_ros
            except ImportError:
                self._missing = True
            else:
                self._tf2 = tf2_ros
                self._listener = tf2_ros.TransformListener(tf2_ros.Buffer(), self._node)
        return not self._missing
