"""Hear maps, masks, target grids, zones and scans, and hand them on in the domain's frame."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PolygonStamped
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan

from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.cover.ergodic.targets import GridTarget, Target
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import Pose, compose, yaw_quaternion
from mixprim_ros.geometry.quaternion import rotate
from mixprim_ros.maps.laser_scan import Scan
from mixprim_ros.nodes.common.conversions import read_grid, seconds
from mixprim_ros.nodes.common.driving_node import DrivingNode
from mixprim_ros.nodes.common.qos import LATCHED, RELIABLE, SENSOR

_MAP, _KEEPOUT, _TARGET, _ZONE = "map", "keepout_filter_mask", "~/target", "~/zone"


class MapAndScanInput:
    """A grid waits until its frame can be related to the domain's: it may be sent only once."""

    def __init__(
        self,
        node: DrivingNode[ControllerParameters],
        controller: ErgodicController,
        set_target: Callable[[Target], object],
    ) -> None:
        self._node, self._controller = node, controller
        parameters = node.parameters
        self._frameless = parameters.use_map and not parameters.global_frame
        self._waiting: dict[str, Grid] = {}
        self._takers: dict[str, Callable[[Grid], object]] = {
            _MAP: controller.set_map,
            _KEEPOUT: controller.set_keepout,
            _TARGET: lambda grid: set_target(GridTarget(grid)),
        }
        node.listen_latched(OccupancyGrid, _TARGET, self._hearer(_TARGET), RELIABLE)
        if parameters.use_map:
            for topic in (_KEEPOUT, _MAP):
                node.listen(OccupancyGrid, topic, self._hearer(topic), LATCHED)
            node.listen_latched(PolygonStamped, _ZONE, self._on_zone, RELIABLE)
        if parameters.use_scan:
            node.listen(LaserScan, "scan", self._on_scan, SENSOR)
        self._zone: Any = None
        node.every(0.5, self._place_grids)
        node.every(0.5, self._place_zone)

    def _hearer(self, topic: str) -> Callable[[Any], None]:
        return functools.partial(self._on_grid, topic)

    def _on_grid(self, topic: str, message: Any) -> None:
        grid = self._waiting[topic] = read_grid(message)
        if topic == _MAP and self._frameless:
            self._frameless = False
            self._node.poses.set_frame(grid.frame or self._node.poses.frame)
        self._place_grids()

    def _place_grids(self) -> None:
        if self._frameless or not self._waiting:
            return
        for topic in list(self._waiting):
            name = self._node.resolve_topic_name(topic)
            try:
                if (grid := self._in_domain_frame(topic)) is not None:
                    del self._waiting[topic]
                    self._takers[topic](grid)
                    self._node.diagnostics.note(name, "")
            except InputError as error:
                self._node.diagnostics.note(name, f"refused a message on {name}: {error}")

    def _in_domain_frame(self, topic: str) -> Grid | None:
        grid, frame = self._waiting[topic], self._node.poses.frame
        if grid.frame in ("", frame):
            return grid
        if not frame:
            return None  # until the first pose names it
        transform = self._node.frames.lookup(frame, grid.frame, self._node.now())
        if transform.stamp and topic != _TARGET:
            raise InputError(
                f"its frame '{grid.frame}' drifts against '{frame}', and its walls would too. "
                f"Set global_frame to '{grid.frame}'"
            )
        x, y, yaw = grid.origin
        origin = compose(transform, Pose(0.0, (x, y, 0.0), yaw_quaternion(yaw)))
        return dataclasses.replace(grid, origin=(*origin.position[:2], origin.yaw), frame=frame)

    def _on_zone(self, message: Any) -> None:
        corners = message.polygon.points
        if len(corners) in (1, 2) or not all(abs(at.x) + abs(at.y) < 1e8 for at in corners):
            raise InputError("a zone needs three or more finite corners, or none")
        self._zone = message
        self._place_zone()

    def _place_zone(self) -> None:
        node, frame = self._node, self._node.poses.frame
        if self._zone is None or self._frameless or not frame:
            return
        name, given = node.resolve_topic_name(_ZONE), self._zone.header.frame_id or frame
        corners = [Pose(0.0, (at.x, at.y, at.z)) for at in self._zone.polygon.points]
        try:
            corners = [node.frames.express(each, given, frame, node.now()) for each in corners]
        except InputError as error:
            node.diagnostics.note(name, f"refused a message on {name}: {error}")
            return
        self._zone = None
        self._controller.set_zone(tuple(each for at in corners for each in at.position[:2]))
        node.diagnostics.note(name, "")

    def _on_scan(self, message: Any) -> None:
        node, now = self._node, self._node.now()
        frame, base = message.header.frame_id, node.parameters.robot_base_frame
        mount = node.frames.express(Pose(now, (0.0, 0.0, 0.0)), frame, base, now)
        upright = frame == base or rotate(mount.orientation, (0.0, 0.0, 1.0))[2] > 0.0
        turn = 1.0 if upright else -1.0
        scan = Scan(
            stamp=seconds(message.header.stamp) or now,
            angle_min=turn * message.angle_min,
            angle_increment=turn * message.angle_increment,
            ranges=np.asarray(message.ranges, dtype=float),
            range_min=message.range_min,
            range_max=message.range_max,
            mount=(*mount.position[:2], mount.yaw),
        )
        self._controller.sense(scan, now)
