"""What `kinematic_simulator` needs to show an exploration and a search."""

import math
import random

import numpy as np
from geometry_msgs.msg import Point, PointStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.laser_scan import cast_rays
from mixprim_ros.nodes.common.conversions import to_grid_message, to_stamp
from mixprim_ros.nodes.common.qos import LATCHED, RELIABLE
from mixprim_ros.robot.simulated_robot import SimulatedRobot
from mixprim_ros.robot.simulator_parameters import SimulatorParameters

_PERIOD = 0.1  # s between two looks


class SimulatedSlam:
    """Publishes the part of a map that the robot's lidar has seen.

    Attributes:
        solid: The whole map, as that lidar meets it.
    """

    def __init__(
        self, node: Node, parameters: SimulatorParameters, robot: SimulatedRobot, truth: Grid
    ) -> None:
        from mixprim_ros.maps.lidar_map import LidarMap  # it loads much of SciPy

        self._node, self._frame, self._map = (
            node,
            parameters.global_frame,
            LidarMap(truth, parameters.scan.range),
        )
        self.solid = self._map.solid
        self._publisher = node.create_publisher(OccupancyGrid, "map", LATCHED)
        self._map.look(*robot.position[:2])
        self._publish()
        node.create_timer(_PERIOD, lambda: self._map.look(*robot.position[:2]))
        node.create_timer(self._map.period, self._publish)

    def _publish(self) -> None:
        self._publisher.publish(to_grid_message(self._map.grid(), self._frame, _now(self._node)))


class SimulatedDetector:
    """Publishes the place of a lost thing now and then, while that is in range and in sight."""

    def __init__(
        self, node: Node, parameters: SimulatorParameters, robot: SimulatedRobot, walls: Grid | None
    ) -> None:
        self._node, self._parameters, self._robot, self._walls = node, parameters, robot, walls
        self._random = random.Random(parameters.imperfections.seed)
        self._publisher = node.create_publisher(PointStamped, "detection", RELIABLE)
        node.create_timer(_PERIOD, self._look)

    def _look(self) -> None:
        thing, (x, y, _) = self._parameters.thing, self._robot.position
        place = (*thing.place, 0.0, 0.0)[:3]
        distance = math.dist(place, self._robot.position)
        if distance > thing.range or self._random.random() < math.exp(-thing.rate * _PERIOD):
            return
        bearing = np.array([math.atan2(place[1] - y, place[0] - x)])
        if self._walls is None or cast_rays(self._walls, x, y, bearing, distance)[0] >= distance:
            message = PointStamped(point=Point(x=place[0], y=place[1], z=place[2]))
            message.header.stamp = to_stamp(_now(self._node))
            message.header.frame_id = self._parameters.global_frame
            self._publisher.publish(message)


def _now(node: Node) -> float:
    return node.get_clock().now().nanoseconds / 1e9
