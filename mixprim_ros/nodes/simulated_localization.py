"""Correct a simulated robot's wheel odometry in steps, as AMCL does, for the Gazebo scenes.

It hears `odom` and `ground_truth`, and publishes `pose` and the odometry's frame on TF. The scenes
have no `robot_state_publisher`, so it also says where the rover's lidar sits.
"""

import math
import random
import sys
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from tf2_msgs.msg import TFMessage

from mixprim_ros.geometry.pose import Pose, compose, invert, yaw_quaternion
from mixprim_ros.nodes.common.conversions import fill_pose, read_pose, seconds, to_stamp
from mixprim_ros.nodes.common.parameter_binding import NODE_OPTIONS, ParameterBinding
from mixprim_ros.nodes.common.qos import LATCHED, RELIABLE, SENSOR
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.util.parameters.declaration import parameter

LIDAR = (0.05, 0.0, 0.18)  # m from the base's frame, as in the rover's model

_TRANSFORM_PERIOD = 0.19  # s: AMCL repeats its transform with every scan
_TRANSFORM_TOLERANCE = 1.0  # s by which AMCL stamps its transform ahead


@dataclass(frozen=True, kw_only=True)
class _Parameters:
    update_min_d: float = parameter(0.25, "The distance (m) that brings a new fix.")
    update_min_a: float = parameter(0.2, "The turn (rad) that brings a new fix.")
    position_noise: float = parameter(0.01, "A fix's standard deviation (m) on each axis.")
    yaw_noise: float = parameter(0.005, "The standard deviation (rad) of its heading.")


class SimulatedLocalization(Node):
    """Takes the true pose plus noise as a fix, whenever the wheels have moved far enough."""

    def __init__(self) -> None:
        super().__init__("simulated_localization", **NODE_OPTIONS)
        self._settings = ParameterBinding(self, _Parameters).values
        self._random = random.Random(self.get_namespace().rpartition("/")[2])
        self._wheels: Any = None
        self._truth: Any = None
        self._odometry_at_fix: Pose | None = None
        self._transform = TransformStamped()
        self._sent = -math.inf
        self._poses = self.create_publisher(PoseWithCovarianceStamped, "pose", LATCHED)
        self._transforms = self.create_publisher(TFMessage, "/tf", RELIABLE)
        self._mounts = self.create_publisher(TFMessage, "/tf_static", LATCHED)
        self.create_subscription(Odometry, "odom", self._on_wheels, SENSOR)
        self.create_subscription(Odometry, "ground_truth", self._on_truth, SENSOR)

    def _on_wheels(self, message: Any) -> None:
        if self._wheels is None:
            base = message.child_frame_id
            mount = _transform(base, f"{base}/lidar", Pose(0.0, LIDAR))
            self._mounts.publish(TFMessage(transforms=[mount]))
        self._wheels = message
        self._update()

    def _on_truth(self, message: Any) -> None:
        self._truth = message
        self._update()

    def _update(self) -> None:
        if self._wheels is None or self._truth is None:
            return
        now = seconds(self._wheels.header.stamp)
        if abs(now - seconds(self._truth.header.stamp)) > 0.025:
            return  # until the other message of this instant has come
        if now < self._sent:  # the world was reset
            self._odometry_at_fix, self._sent = None, -math.inf
        odometry = read_pose(self._wheels.pose.pose, now)
        moved = self._has_moved(odometry)
        if moved:
            self._take_fix(odometry)
        if moved or now >= self._sent + _TRANSFORM_PERIOD:
            self._transform.header.stamp = to_stamp(now + _TRANSFORM_TOLERANCE)
            self._transforms.publish(TFMessage(transforms=[self._transform]))
            self._sent = now

    def _has_moved(self, odometry: Pose) -> bool:
        if (last := self._odometry_at_fix) is None:
            return True
        return (
            math.dist(odometry.position, last.position) >= self._settings.update_min_d
            or abs(math.remainder(odometry.yaw - last.yaw, math.tau)) >= self._settings.update_min_a
        )

    def _take_fix(self, odometry: Pose) -> None:
        self._odometry_at_fix = odometry
        truth, frame = read_pose(self._truth.pose.pose, 0.0), self._truth.header.frame_id
        spread, yaw_spread = self._settings.position_noise, self._settings.yaw_noise
        x, y = (self._random.gauss(value, spread) for value in truth.position[:2])
        heading = yaw_quaternion(self._random.gauss(truth.yaw, yaw_spread))
        fix = Pose(odometry.stamp, (x, y, 0.0), heading)

        message = PoseWithCovarianceStamped()
        message.header.stamp, message.header.frame_id = self._wheels.header.stamp, frame
        fill_pose(message.pose.pose, fix)
        message.pose.covariance[[0, 7, 35]] = spread**2, spread**2, yaw_spread**2
        self._poses.publish(message)

        correction = compose(fix, invert(odometry))
        self._transform = _transform(frame, self._wheels.header.frame_id, correction)


def _transform(frame: str, child: str, pose: Pose) -> TransformStamped:
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id = frame
    at, q = message.transform.translation, message.transform.rotation
    at.x, at.y, at.z = pose.position
    q.w, q.x, q.y, q.z = pose.orientation
    return message


if __name__ == "__main__":
    sys.exit(run(SimulatedLocalization))
