"""A robot that the test process plays over DDS, with kinematics of its own."""

import math
import time
from typing import NamedTuple

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock

STEP = 0.02
_NUDGE = 0.1  # s of real time between steps while a command is overdue
_SILENCE = 1.0  # s of real time without a command, after which none is expected


class Heard(NamedTuple):
    """A command, and when it arrived by the robot's clock."""

    time: float
    message: object
    twist: Twist

    @property
    def speed(self):
        return math.hypot(self.twist.linear.x, self.twist.linear.y, self.twist.linear.z)

    @property
    def zero(self):
        return self.twist == Twist()


class PlayedRobot:
    """Obeys its last command for ever, and publishes best-effort odometry.

    If `simulated`, it also publishes /clock. While commands come, each one brings the next step
    of 20 ms, so a node at 50 Hz runs as fast as it can, and misses few ticks on a busy machine.
    Once they have ended, the clock runs at four times real time.

    Attributes:
        observe: Called with each true `Odometry`.
        report: Called with each `Odometry` before it leaves. It returns the message to send,
            or None.
        respond: Turns each command (vx, vy, turn rate) and a time step into the true velocity.
        paused: Whether simulated time stands still.
    """

    def __init__(self, ros, start=(1.0, 1.0, 0.0), *, kind=Twist, simulated=False):
        self.x, self.y, self.yaw = start
        self.commands, self.path = [], []
        self.observe = self.report = lambda message: message
        self.respond = lambda command, _: command
        self.paused = False
        self.time = 100.0 if simulated else time.time()
        self._ros, self._twist = ros, Twist()
        node = ros.node
        self._odometry = node.create_publisher(Odometry, "odom", qos_profile_sensor_data)
        self._clock = node.create_publisher(Clock, "/clock", 1) if simulated else None
        node.create_subscription(kind, "cmd_vel", self._on_command, 100)
        self._commanded = self._stepped = 0.0
        node.create_timer(STEP / 4 if simulated else STEP, self._on_timer)

    @property
    def moving(self):
        return bool(self.commands) and not self.commands[-1].zero

    def wait_until_it_moves(self):
        self._ros.wait_for(lambda: self.moving)

    def wait_until_it_stops(self):
        """Return when the first zero of the stop arrived."""
        self._ros.wait_for(lambda: not self.moving)
        return self.commands[-1].time

    def run_for(self, seconds):
        """Let `seconds` pass on the robot's clock, and return the commands heard meanwhile."""
        first, end = len(self.commands), self.time + seconds
        self._ros.wait_for(lambda: self.time >= end, timeout=30.0 + 2.0 * seconds)
        return self.commands[first:]

    def _on_command(self, message):
        self._twist = getattr(message, "twist", message)
        self.commands.append(Heard(self.time if self._clock else time.time(), message, self._twist))
        if self._clock:
            self._commanded = time.monotonic()
            self._step()

    def _on_timer(self):
        now = time.monotonic()
        if now - self._commanded >= _SILENCE or now - self._stepped >= _NUDGE:
            self._step()

    def _step(self):
        if self.paused:
            return
        self._stepped = time.monotonic()
        step = STEP if self._clock else time.time() - self.time
        self.time += step
        linear, cos, sin = self._twist.linear, math.cos(self.yaw), math.sin(self.yaw)
        forward, left, turn = self.respond((linear.x, linear.y, self._twist.angular.z), step)
        self.x += step * (cos * forward - sin * left)
        self.y += step * (sin * forward + cos * left)
        self.yaw += step * turn
        self.path.append((self.time, self.x, self.y))
        message = Odometry(child_frame_id="base_link")
        message.header.frame_id = "odom"
        stamp, pose = message.header.stamp, message.pose.pose
        stamp.sec, stamp.nanosec = divmod(round(self.time * 1e9), 10**9)
        pose.position.x, pose.position.y = self.x, self.y
        pose.orientation.w, pose.orientation.z = math.cos(self.yaw / 2), math.sin(self.yaw / 2)
        if self._clock:
            self._clock.publish(Clock(clock=stamp))
        self.observe(message)
        if (message := self.report(message)) is not None:
            self._odometry.publish(message)
