"""An arm under a trajectory controller, which the test process plays over DDS."""

import random
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from scipy.interpolate import BPoly
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from mixprim_ros.nodes.common.conversions import to_stamp
from mixprim_ros.nodes.common.qos import LATCHED
from support.playable import JOINTS, rejection, unpack

STEP = 0.02
PUBLISHER = "trajectory_publisher"
ARM = {
    "controller.name": "arm",
    "controller.interface": "topic",
    "controller.tolerance": 0.3,
    "limits.velocity": 1.5,
    "limits.acceleration": 4.0,
    "pose.timeout": 1.5,  # a loaded machine holds the test process up
}


class PlayedArm:
    """Interpolates trajectories as the controller does, and reports its joints untidily.

    Its joint states are best-effort, shuffled, in two parts, and hold a gripper too.

    Attributes:
        trajectories: Every message that it accepted.
        report: Called with each `JointState`. It returns the message to send, or None.
        paused: Whether simulated time stands still.
        speed: The share of a trajectory's speed at which it is executed.
    """

    def __init__(self, ros, start=(0.0, 0.2, 0.5), *, simulated=False, listens=True):
        self.state = np.array([start, np.zeros(3), np.zeros(3)])
        self.trajectories, self.rejections = [], []
        self.report, self.paused, self.speed = lambda message: message, False, 1.0
        self.time = 100.0 if simulated else time.time()
        self._curve, self._elapsed, self._random = None, 0.0, random.Random(0)
        node = self._node = ros.node
        self._joints = node.create_publisher(JointState, "joint_states", qos_profile_sensor_data)
        self._clock = node.create_publisher(Clock, "/clock", 1) if simulated else None
        node.create_timer(STEP, self._on_step)
        if listens:
            self.listen()

    def listen(self):
        topic = "arm/joint_trajectory"
        self.subscription = self._node.create_subscription(JointTrajectory, topic, self.accept, 10)

    @property
    def moving(self):
        return self._curve is not None

    def accept(self, message):
        """Replace the trajectory, unless the controller would reject this one."""
        if reason := rejection(message, JOINTS, self.time):
            self.rejections.append(reason)
            return False
        self.trajectories.append(message)
        times, *states = unpack(message)
        order = [message.joint_names.index(name) for name in JOINTS]
        knots = [self.state, *np.stack(states, axis=1)[:, :, order]]
        self._times, self._knots = np.r_[0.0, times], knots
        self._curve, self._elapsed = message, 0.0 if self._clock else self.time - time.time()
        return True

    def hold(self):
        self._curve, self.state = None, self.state * [[1.0], [0.0], [0.0]]

    def _on_step(self):
        if self.paused:
            return
        step = STEP if self._clock else time.time() - self.time
        self.time += step
        self._elapsed += step * self.speed
        if self.moving:
            self._follow()
        names = [*JOINTS, "gripper"]
        self._random.shuffle(names)
        for part in (names[:2], names[2:]):
            message = JointState(name=part)
            message.header.stamp = to_stamp(self.time)
            values = [self.state[:2, JOINTS.index(n)] if n in JOINTS else (9, 0) for n in part]
            message.position = [float(position) for position, _ in values]
            message.velocity = [float(velocity * self.speed) for _, velocity in values]
            if (message := self.report(message)) is not None:
                self._joints.publish(message)
        if self._clock:
            self._clock.publish(Clock(clock=to_stamp(self.time)))

    def _follow(self):
        last = np.searchsorted(self._times, max(self._elapsed, 0.0), side="right")
        if last == len(self._times):
            self.state = self._knots[-1]
            self.hold()
        else:
            span = slice(last - 1, last + 1)
            piece = BPoly.from_derivatives(self._times[span], self._knots[span])
            self.state = np.array([piece(self._elapsed, order) for order in range(3)])


class Publisher:
    """A `trajectory_publisher` process, and what it has latched and streamed."""

    def __init__(self, ros, parameters, **options):
        self._ros = ros
        self.plans = ros.record(JointTrajectory, f"{PUBLISHER}/trajectory", LATCHED)
        self.statuses = ros.record(DiagnosticStatus, f"{PUBLISHER}/status", LATCHED)
        self.references = ros.record(JointState, f"{PUBLISHER}/reference/joints", 1000)
        self.process = ros.start(PUBLISHER, parameters, **options)
        self._via_points = ros.publisher(JointTrajectory, f"{PUBLISHER}/via_points")
        ros.wait_for(lambda: self.statuses)

    @property
    def status(self):
        return self.statuses[-1].message

    def wait_until(self, words):
        self._ros.wait_for(lambda: words in self.status)

    def call(self, service):
        return self._ros.trigger(f"{PUBLISHER}/{service}")

    def start(self):
        """Start as soon as the node has heard the robot, and wait until it says so."""
        self._ros.wait_for(lambda: self.call("start").success)
        self.wait_until("playing")

    def send(self, names=(), *points):
        """Send via-points, each a time and its positions."""
        message = JointTrajectory(joint_names=list(names))
        for at, *positions in points:
            point = JointTrajectoryPoint(positions=positions)
            point.time_from_start.sec, point.time_from_start.nanosec = divmod(
                round(at * 1e9), 10**9
            )
            message.points.append(point)
        self._via_points.publish(message)
