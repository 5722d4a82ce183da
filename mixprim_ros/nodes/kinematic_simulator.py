"""Turn `cmd_vel` into `odom`, and with a map into `map` and `scan`. Or be an arm."""

import array
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import STOP, Command, Pose
from mixprim_ros.geometry.quaternion import inverse, rotate
from mixprim_ros.maps.laser_scan import cast_rays
from mixprim_ros.maps.map_file import read_map
from mixprim_ros.nodes.common.cmd_vel_output import TWIST_TYPES
from mixprim_ros.nodes.common.conversions import fill_pose, fill_stamp, fill_twist, read_twist
from mixprim_ros.nodes.common.parameter_binding import NODE_OPTIONS, ParameterBinding
from mixprim_ros.nodes.common.qos import RELIABLE
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.nodes.cover.simulated_senses import SimulatedDetector, SimulatedSlam
from mixprim_ros.nodes.map_publisher import latch_map
from mixprim_ros.nodes.teach.simulated_controller import SimulatedController
from mixprim_ros.robot.simulated_robot import SimulatedRobot
from mixprim_ros.robot.simulator_parameters import SimulatorParameters

_ANGLES = np.linspace(-math.pi, math.pi, 180, endpoint=False)
_FASTEST = 1e6  # m/s or rad/s: a command beyond it, or not finite, counts as a stop


class KinematicSimulator(Node):
    """Connects a simulated base or arm to ROS. It knows no contact: walls are only seen."""

    def __init__(self) -> None:
        super().__init__("kinematic_simulator", **NODE_OPTIONS)
        self._arm: SimulatedController | None = None
        self._settings = ParameterBinding(self, SimulatorParameters, self._on_change).values
        if self._settings.model == "arm":
            self._arm = SimulatedController(self, self._settings.arm)
            self.create_timer(1.0 / self._settings.rate, self._arm.step)
        else:
            self._be_a_base(self._settings)

    def _on_change(self, parameters: SimulatorParameters) -> None:
        if self._arm is not None:
            self._arm.change(parameters.arm)

    def _be_a_base(self, parameters: SimulatorParameters) -> None:
        self._robot = SimulatedRobot(
            parameters.start,
            parameters.start_yaw,
            parameters.imperfections,
            differential=parameters.model == "differential",
            world_axes=parameters.command.frame == "world",
        )
        self._command, self._remaining, self._time = STOP, 0.0, math.inf
        self._odometry = Odometry(child_frame_id=parameters.robot_base_frame)
        self._odometry.header.frame_id = parameters.global_frame
        self._odometry_publisher = self.create_publisher(Odometry, "odom", RELIABLE)
        self._offer_tf()
        if parameters.map:
            self._offer_map()
        if parameters.thing.place:
            SimulatedDetector(self, parameters, self._robot, self._map if parameters.map else None)
        kind = TWIST_TYPES[parameters.command.type]
        self.create_subscription(kind, "cmd_vel", self._on_command, RELIABLE)
        self.create_timer(1.0 / parameters.rate, self._on_step)

    def _offer_tf(self) -> None:
        self._tf_publisher = None
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            return
        odometry = self._odometry
        moving = TransformStamped(header=odometry.header, child_frame_id=odometry.child_frame_id)
        self._tf = TFMessage(transforms=[moving])
        self._tf_publisher = self.create_publisher(TFMessage, "/tf", 100)

    def _offer_map(self) -> None:
        parameters = self._settings
        if parameters.slam:
            truth = read_map(Path(parameters.map).expanduser(), notify=self.get_logger().warning)
            self._map: Grid = SimulatedSlam(self, parameters, self._robot, truth).solid
        else:
            self._map = latch_map(self, parameters.map, parameters.global_frame)
        if parameters.scan.rate:
            self._scan_publisher = self.create_publisher(LaserScan, "scan", RELIABLE)
            self.create_timer(1.0 / parameters.scan.rate, self._on_scan)

    def _now(self) -> float:
        return self.get_clock().now().nanoseconds / 1e9

    def _advance(self) -> float:
        """Bring the robot up to now, and return that time."""
        now = self._now()
        elapsed, self._time = max(now - self._time, 0.0), now
        driven = min(elapsed, self._remaining)
        self._remaining -= driven
        for command, dt in ((self._command, driven), (STOP, elapsed - driven)):
            if dt > 0.0:
                self._robot.advance(command, dt)
        return now

    def _on_command(self, message: Any) -> None:
        self._advance()
        command = read_twist(getattr(message, "twist", message))
        self._command = command if math.hypot(*command[0], *command[1]) < _FASTEST else STOP
        self._remaining = self._settings.command.timeout

    def _on_step(self) -> None:
        for pose in self._robot.measure(self._advance()):
            fill_stamp(self._odometry.header.stamp, pose.stamp)
            fill_pose(self._odometry.pose.pose, pose)
            fill_twist(self._odometry.twist.twist, self._body_velocity(pose))
            self._odometry_publisher.publish(self._odometry)
            if self._tf_publisher is not None:
                transform = self._tf.transforms[0].transform
                at = transform.translation
                at.x, at.y, at.z = pose.position
                transform.rotation = self._odometry.pose.pose.orientation
                self._tf_publisher.publish(self._tf)

    def _body_velocity(self, pose: Pose) -> Command:
        if self._settings.command.frame == "body":
            return self._robot.velocity
        back = inverse(pose.orientation)
        return Command(*(rotate(back, part) for part in self._robot.velocity))

    def _on_scan(self) -> None:
        parameters = self._settings
        truth = Pose(self._advance(), self._robot.position, self._robot.orientation)
        x, y, _ = truth.position
        ranges = cast_rays(self._map, x, y, truth.yaw + _ANGLES, parameters.scan.range)
        scan = LaserScan(
            angle_min=float(_ANGLES[0]),
            angle_max=float(_ANGLES[-1]),
            angle_increment=math.tau / len(_ANGLES),
            scan_time=1.0 / parameters.scan.rate,
            range_max=parameters.scan.range,
            ranges=array.array("f", ranges),
        )
        scan.header.frame_id = parameters.robot_base_frame
        fill_stamp(scan.header.stamp, truth.stamp)
        self._scan_publisher.publish(scan)


def main() -> int:
    """Run the node."""
    return run(KinematicSimulator)


if __name__ == "__main__":
    sys.exit(main())
