"""Draw a map from a simulated robot's scans, as a SLAM does, for the Gazebo scenes.

It hears `scan` and `ground_truth`, and publishes `map`. It matches no scans: the poses are true.
"""

import sys
from collections import deque
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from mixprim_ros.geometry.pose import Pose
from mixprim_ros.maps.laser_scan import Scan
from mixprim_ros.maps.scan_map import ScanMap
from mixprim_ros.nodes.common.conversions import read_pose, seconds, to_grid_message
from mixprim_ros.nodes.common.parameter_binding import NODE_OPTIONS
from mixprim_ros.nodes.common.qos import LATCHED, SENSOR
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.nodes.simulated_localization import LIDAR

_RESOLUTION = 0.05  # m
_PERIOD = 2.0  # s between two maps
_SAME_INSTANT = 0.025  # s


class SimulatedMapping(Node):
    """Adds each scan at the true pose of its instant."""

    def __init__(self) -> None:
        super().__init__("simulated_mapping", **NODE_OPTIONS)
        self._map, self._sent = ScanMap(_RESOLUTION), -_PERIOD
        self._poses: deque[Pose] = deque(maxlen=50)
        self._scan: Scan | None = None
        self._frame = ""
        self._maps = self.create_publisher(OccupancyGrid, "map", LATCHED)
        self.create_subscription(LaserScan, "scan", self._on_scan, SENSOR)
        self.create_subscription(Odometry, "ground_truth", self._on_truth, SENSOR)

    def _on_scan(self, message: Any) -> None:
        self._scan = Scan(
            stamp=seconds(message.header.stamp),
            angle_min=message.angle_min,
            angle_increment=message.angle_increment,
            ranges=np.asarray(message.ranges, dtype=float),
            range_min=message.range_min,
            range_max=message.range_max,
            mount=(LIDAR[0], LIDAR[1], 0.0),
        )
        self._update()

    def _on_truth(self, message: Any) -> None:
        self._poses.append(read_pose(message.pose.pose, seconds(message.header.stamp)))
        self._frame = message.header.frame_id
        self._update()

    def _update(self) -> None:
        if (scan := self._scan) is None or not self._poses:
            return
        pose = min(self._poses, key=lambda each: abs(each.stamp - scan.stamp))
        if abs(pose.stamp - scan.stamp) > _SAME_INSTANT:
            return  # until the pose of this instant has come
        self._scan = None
        self._map.add(scan, pose.position[0], pose.position[1], pose.yaw)
        if abs(scan.stamp - self._sent) >= _PERIOD and (grid := self._map.grid()) is not None:
            self._sent = scan.stamp
            self._maps.publish(to_grid_message(grid, self._frame, scan.stamp))


if __name__ == "__main__":
    sys.exit(run(SimulatedMapping))
