"""Carry a team's reports over DDS."""

import array
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import UInt8MultiArray

from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.errors import InputError
from mixprim_ros.nodes.common.managed_node import ManagedNode

_TOPIC = "/ergodic_team"  # absolute, since each member has a namespace of its own
_NOTICE_TIME = 3.0  # s


class TeamLink:
    """Reports are heard best-effort: the next one replaces a lost one, and is fresher."""

    def __init__(self, node: ManagedNode[Any], controller: ErgodicController) -> None:
        self._node, self._controller = node, controller
        self._publisher = node.advertise(UInt8MultiArray, _TOPIC, QoSProfile(depth=1))
        self._message = UInt8MultiArray()
        heard = QoSProfile(depth=64, reliability=ReliabilityPolicy.BEST_EFFORT)
        node.listen(UInt8MultiArray, _TOPIC, self._on_report, heard)
        # A robot whose node does not tick still stands in the others' way.
        node.every(0.25, lambda: self.report(node.now()))

    def report(self, now: float) -> None:
        """Send this robot's report, if one is due."""
        if (report := self._controller.report(now)) is not None:
            self._message.data = array.array("B", report)
            self._publisher.publish(self._message)

    def _on_report(self, message: Any) -> None:
        try:
            self._controller.hear(message.data.tobytes(), self._node.now())
        except InputError as error:  # it must outlast the next member's sound report
            text = f"refused a team message: {error}"
            self._node.diagnostics.note(text, text, _NOTICE_TIME)
