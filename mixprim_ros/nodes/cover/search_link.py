"""Hear detections, and publish the belief."""

from typing import Any

from geometry_msgs.msg import PointStamped
from nav_msgs.msg import OccupancyGrid

from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose, compose
from mixprim_ros.nodes.common.conversions import to_grid_message
from mixprim_ros.nodes.common.driving_node import DrivingNode
from mixprim_ros.nodes.common.qos import LATCHED, SENSOR


class SearchLink:
    """The topics of `job: search`. They exist under every job, since that is live."""

    def __init__(
        self, node: DrivingNode[ControllerParameters], controller: ErgodicController
    ) -> None:
        self._node, self._controller = node, controller
        self._belief = node.advertise(OccupancyGrid, "~/belief", LATCHED)
        node.listen(PointStamped, "detection", self._on_detection, SENSOR)
        node.every(1.0, self._show_belief)

    def _on_detection(self, message: Any) -> None:
        node, at, robot = self._node, message.point, self._controller.pose
        if not abs(at.x) + abs(at.y) + abs(at.z) < 1e8:
            raise InputError("a detection needs a finite point")
        if robot is None or self._controller.status_values().get("belief_left") is None:
            return
        point, frame, now = Pose(0.0, (at.x, at.y, at.z)), node.poses.frame, node.now()
        given, base = message.header.frame_id or frame, node.parameters.robot_base_frame
        try:
            place = node.frames.express(point, given, frame, now)
        except InputError:  # the robot's own pose need not be on TF
            place = compose(robot, node.frames.express(point, given, base, now))
        self._controller.detect(place.position)

    def _show_belief(self) -> None:
        node, watched = self._node, self._belief.get_subscription_count()
        if watched and (picture := self._controller.belief_picture()) is not None:
            self._belief.publish(to_grid_message(picture, node.poses.frame, node.now()))
