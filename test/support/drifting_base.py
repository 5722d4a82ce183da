"""A TurtleBot 3 on a floor plan, for nodes on simulated time: its clock, odometry and lidar."""

import array
import cmath
import math
import time
from dataclasses import replace

import numpy as np
from geometry_msgs.msg import TransformStamped, TwistStamped
from rcl_interfaces.srv import GetParameterTypes
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from mixprim_ros.maps.laser_scan import cast_rays
from mixprim_ros.nodes.common.conversions import to_stamp
from mixprim_ros.nodes.common.qos import LATCHED

PERIOD = 0.05  # s
LIDAR = -0.032  # m ahead of the axle
ANGLES = np.radians(np.arange(360))


class DriftingBase:
    """Its odometry begins at zero, and counts 2% too far, 3% too much turn, and a slight curve.

    Time passes only in `step`, no faster than `pace` times real time or than the `nodes` answer.

    Attributes:
        path: Its true x and y in every period.
        counted: The same by its odometry, in the floor plan's frame.
    """

    def __init__(self, ros, floor, start, nodes, pace, seed=0):
        self.time, self.path, self.counted = 100.0, [], []
        self._ros, self._pace, self._due = ros, pace, 0.0
        self._solid = replace(floor, values=(floor.values != 0).astype(np.int8) * 100)
        self._origin, self._turned = complex(*start[:2]), cmath.exp(1j * start[2])
        self._true, self._odometry = (self._origin, start[2]), (0j, 0.0)
        self._command, self._velocity = np.zeros(2), np.zeros(2)
        self._random = np.random.default_rng(seed)
        self._clock = ros.publisher(Clock, "/clock", heard=False)
        self._tf = ros.publisher(TFMessage, "/tf", 100, heard=False)
        self._scans = ros.publisher(LaserScan, "scan", heard=False)
        mount = self._transform("base_footprint", "base_scan", LIDAR + 0j, 0.0)
        ros.publisher(TFMessage, "/tf_static", LATCHED, heard=False).publish(mount)
        ros.node.create_subscription(TwistStamped, "cmd_vel", self._on_command, 10)
        services = [f"{node}/get_parameter_types" for node in nodes]
        self._pings = [ros.node.create_client(GetParameterTypes, name) for name in services]
        ros.wait_for(lambda: all(ping.service_is_ready() for ping in self._pings))

    def from_start(self, points):
        """Return (x, y) of the floor plan as seen from the start, where a SLAM has its origin."""
        moved = (points @ [1.0, 1j] - self._origin) / self._turned
        return np.column_stack([moved.real, moved.imag])

    def run_until(self, condition, seconds):
        """Step until `condition()` is true, which must be within `seconds` of simulated time."""
        end = self.time + seconds
        while not condition():
            assert self.time < end, f"still false after {seconds:g} simulated seconds"
            self.step()

    def step(self):
        self.time = round(self.time + PERIOD, 3)
        self._velocity += 0.4 * (self._command - self._velocity)  # a lag of 0.1 s
        way, turn = self._velocity * PERIOD
        self._true = _moved(*self._true, way, turn)
        self._odometry = _moved(*self._odometry, 1.02 * way, 1.03 * turn + 0.02 * way)
        counted = self._origin + self._turned * self._odometry[0]
        self.path.append((self._true[0].real, self._true[0].imag))
        self.counted.append((counted.real, counted.imag))
        self._tf.publish(self._transform("odom", "base_footprint", *self._odometry))
        self._clock.publish(Clock(clock=to_stamp(self.time)))
        if len(self.path) % 4 == 0:
            self._scans.publish(self._scan())
        answers = [ping.call_async(GetParameterTypes.Request()) for ping in self._pings]
        self._ros.wait_for(lambda: all(answer.done() for answer in answers))
        while (left := self._due - time.monotonic()) > 0.0:
            self._ros.executor.spin_once(timeout_sec=left)
        self._due = time.monotonic() + PERIOD / self._pace

    def _on_command(self, message):
        self._command = np.array([message.twist.linear.x, message.twist.angular.z])

    def _scan(self):
        at, yaw = _moved(*self._true, LIDAR, 0.0)
        ranges = cast_rays(self._solid, at.real, at.imag, yaw + ANGLES, 3.5)
        ranges = ranges + self._random.normal(0.0, 0.01, len(ANGLES))
        ranges[(ranges > 3.5) | (ranges < 0.12)] = 0.0
        scan = LaserScan(range_min=0.12, range_max=3.5, ranges=array.array("f", ranges))
        scan.angle_increment, scan.angle_max = float(ANGLES[1]), float(ANGLES[-1])
        scan.header.stamp, scan.header.frame_id = to_stamp(self.time), "base_scan"
        return scan

    def _transform(self, frame, child, at, yaw):
        message = TransformStamped(child_frame_id=child)
        message.header.stamp, message.header.frame_id = to_stamp(self.time), frame
        place, turn = message.transform.translation, message.transform.rotation
        place.x, place.y = float(at.real), float(at.imag)
        turn.w, turn.z = math.cos(yaw / 2), math.sin(yaw / 2)
        return TFMessage(transforms=[message])


def _moved(at, yaw, way, turn):
    return at + way * cmath.exp(1j * (yaw + turn / 2)), yaw + turn
