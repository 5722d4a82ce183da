"""`ergodic_controller` as a process, with a played robot, its sensors and the node's status."""

import math
from typing import NamedTuple

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan

from mixprim_ros.nodes.common.conversions import to_grid_message
from mixprim_ros.nodes.common.qos import LATCHED
from support.faulty_base import RANGE_MAX, RANGE_MIN, RAYS
from support.played_robot import PlayedRobot
from support.ros import PATIENT

NODE = "ergodic_controller"
_ROBOT = PATIENT | {"use_sim_time": True, "robot.model": "differential", "robot.max_speed": 0.5}
BOX = _ROBOT | {"domain.lower": [0.0, 0.0], "domain.upper": [3.0, 3.0]}
ON_A_MAP = _ROBOT | {"use_map": True}
_LEVELS = {
    DiagnosticStatus.OK: "OK",
    DiagnosticStatus.WARN: "WARN",
    DiagnosticStatus.ERROR: "ERROR",
}


class Status(NamedTuple):
    state: str = ""
    code: str = ""
    level: str = ""
    message: str = ""


class Watched:
    """Starts the node. Nothing is heard or played before the first wait."""

    def __init__(self, ros, values, start=(1.0, 1.0, 0.0), grid=None):
        self._ros, self._grids = ros, {}
        self.robot = PlayedRobot(ros, start, simulated=True)
        self._statuses = ros.record(DiagnosticStatus, f"{NODE}/status", LATCHED)
        self.process = ros.start(NODE, values)
        if grid is not None:
            self.show("map", grid)

    @property
    def status(self):
        if not self._statuses:
            return Status()
        last = self._statuses[-1]
        values = {each.key: each.value for each in last.values}
        return Status(values["state"], values["code"], _LEVELS[last.level], last.message)

    def wait_for_code(self, code):
        self._ros.wait_for(lambda: self.status.code == code, timeout=90.0)
        return self.status

    def show(self, topic, grid, frame="odom"):
        if topic not in self._grids:
            self._grids[topic] = self._ros.publisher(OccupancyGrid, topic, LATCHED, heard=False)
        self._grids[topic].publish(to_grid_message(grid, frame, 0.0))

    def drive(self, distance):
        """Wait until the robot has driven this far (m)."""
        path, driven, counted = self.robot.path, 0.0, max(len(self.robot.path), 1)

        def far_enough():
            nonlocal driven, counted
            for index in range(counted, len(path)):
                driven, counted = (
                    driven + math.dist(path[index - 1][1:], path[index][1:]),
                    index + 1,
                )
            return driven >= distance

        self._ros.wait_for(far_enough, timeout=90.0)


class Laser:
    """Scans a `Room` on every fifth step of a robot, from its `place` (x, y, yaw) on the robot.

    Attributes:
        spoil: Turns the true ranges into those that are sent.
        age: How many whole seconds too early it stamps them.
    """

    def __init__(self, ros, robot, room, frame="base_link", place=(0, 0, 0), *, upside_down=False):
        self.spoil, self.age = lambda ranges: ranges, 0
        publisher = ros.publisher(LaserScan, "scan", heard=False)

        def scan(odometry):
            if len(robot.path) % 5:
                return
            cos, sin, (x, y, yaw) = math.cos(robot.yaw), math.sin(robot.yaw), place
            x, y = robot.x + cos * x - sin * y, robot.y + sin * x + cos * y
            ranges = room.ranges(x, y, robot.yaw + yaw)
            if upside_down:
                ranges[1:] = ranges[:0:-1].copy()
            message = LaserScan(angle_increment=RAYS[1], range_min=RANGE_MIN, range_max=RANGE_MAX)
            message.ranges, message.header.frame_id = self.spoil(ranges).tolist(), frame
            message.header.stamp.sec = odometry.header.stamp.sec - self.age
            message.header.stamp.nanosec = odometry.header.stamp.nanosec
            publisher.publish(message)

        robot.observe = scan


def mount(ros, child, x, y, yaw, *, upside_down=False, parent="base_link"):
    """Say on TF where a frame is fixed to its parent."""
    kind = pytest.importorskip("tf2_msgs.msg").TFMessage
    link = TransformStamped(child_frame_id=child)
    link.header.frame_id = parent
    at, turn = link.transform.translation, link.transform.rotation
    at.x, at.y, cos, sin = x, y, math.cos(yaw / 2), math.sin(yaw / 2)
    turn.w, turn.x, turn.y, turn.z = (0.0, cos, sin, 0.0) if upside_down else (cos, 0.0, 0.0, sin)
    ros.publisher(kind, "/tf_static", LATCHED, heard=False).publish(kind(transforms=[link]))
