"""Where the objects of a task are, by TF or by the topics `frames/NAME`."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.exceptions import NameValidationException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.nodes.common.conversions import read_pose, seconds
from mixprim_ros.nodes.common.qos import SENSOR
from mixprim_ros.nodes.common.tf import Frames
from mixprim_ros.util.reason import Reason


class ObjectPoses:
    """Hears the objects that it is told to `watch`. A fresh message on a topic wins over TF.

    With `by_arrival`, a message is as old as its arrival, whatever its stamp says.
    """

    def __init__(
        self, node: Node, tf: Frames, clock: Callable[[], float], *, by_arrival: bool = False
    ) -> None:
        self._node, self._tf, self._clock, self._by_arrival = node, tf, clock, by_arrival
        self._heard: dict[str, tuple[Pose, str] | None] = {}

    def watch(self, names: Iterable[str]) -> None:
        """Begin to hear more objects. One whose name makes no topic is heard on TF alone."""
        for name in names:
            if name not in self._heard:
                self._heard[name], topic = None, f"frames/{name}"
                self._tf.listen()
                with contextlib.suppress(NameValidationException):
                    validate_topic_name(topic)
                    hear = functools.partial(self._on_pose, name)
                    self._node.create_subscription(PoseStamped, topic, hear, SENSOR)

    def parent_of(self, name: str) -> str:
        """Return the frame that an object's poses come in, which on TF is the top of its tree."""
        heard, root = self._heard[name], self._tf.root_of(name)
        return heard[1] if heard else root * (root != name)

    def latest(self, name: str, frame: str, timeout: float) -> Pose | Reason:
        """Return an object's pose in `frame`, or why none is known that is under `timeout` old."""
        now, heard = self._clock(), self._heard[name]
        if heard is not None and abs(now - heard[0].stamp) <= timeout:
            pose, given = heard
            try:
                return self._tf.express(pose, given or frame, frame, now)
            except InputError as error:
                return Reason("no_transform", f"frames/{name} is in '{given}', but {error}")
        on_tf = self._tf.root_of(name) != name or name == self._tf.root_of(frame)
        try:
            pose = self._tf.lookup(frame, name, now, math.inf)
            if not pose.stamp or now - pose.stamp <= timeout:
                return pose
        except InputError as error:
            if heard is None and on_tf:
                return Reason("no_transform", f"the frame '{name}' cannot be placed: {error}")
        if heard is None and not on_tf:
            text = f"the frame '{name}' is neither on TF nor on frames/{name}"
            return Reason("frame_missing", text)
        advice = "If it is still published, check use_sim_time"
        return Reason("frame_stale", f"the frame '{name}' is over {timeout:g} s old. {advice}")

    def _on_pose(self, name: str, message: Any) -> None:
        stamp = 0.0 if self._by_arrival else seconds(message.header.stamp)
        pose = read_pose(message.pose, stamp or self._clock())
        self._heard[name] = (pose, message.header.frame_id.lstrip("/"))
