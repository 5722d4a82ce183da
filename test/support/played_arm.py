"""An arm under a trajectory controller, which the test process plays over DDS."""

import math
import random
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from mixprim_ros.nodes.common.conversions import to_stamp
from mixprim_ros.nodes.common.qos import LATCHED
from mixprim_ros.nodes.teach.simulated_controller import TrajectoryAction, execute
from support.playable import JOINTS, rejection, seconds
from support.tracked_arm import STEP, TrackedArm

PUBLISHER = "trajectory_publisher"
ARM = {
    "controller.name": "arm",
    "controller.interface": "topic",
    "controller.tolerance": 0.3,
    "limits.velocity": 1.5,
    "limits.acceleration": 4.0,
    "pose.timeout": 1.5,  # a loaded machine holds the test process up
}
IN_STEP = {"use_sim_time": True, "pose.timeout": 5.0}  # for an arm that has a `leader`


class PlayedArm(TrackedArm):
    """A `joint_trajectory_controller` and its arm, which reports its joints untidily.

    Its joint states are best-effort, shuffled, in two parts, and hold a gripper too.

    Attributes:
        trajectories: Every message that it accepted.
        report: Called with each `JointState`. It returns the message to send, or None.
        paused: Whether simulated time stands still.
        leader: A `Publisher`. While that plays, simulated time keeps in step with its ticks, so
            that a loaded machine does not count as a slow network.
    """

    def __init__(self, ros, start=(0.0, 0.2, 0.5), *, simulated=False, listens=True, pace=1.0):
        super().__init__(JOINTS, start)
        self.trajectories, self.rejections = [], []
        self.report, self.paused, self.leader = lambda message: message, False, None
        self.time = 100.0 if simulated else time.time()
        self._random = random.Random(0)
        node = self._node = ros.node
        self._joints = node.create_publisher(JointState, "joint_states", qos_profile_sensor_data)
        self._clock = node.create_publisher(Clock, "/clock", 1) if simulated else None
        node.create_timer(STEP / pace, self._on_step)
        if listens:
            self.listen()

    def listen(self):
        topic = "arm/joint_trajectory"
        self.subscription = self._node.create_subscription(JointTrajectory, topic, self.accept, 10)

    def put(self, position):
        """Move the arm by hand."""
        self.position = np.array(position, dtype=float)
        self.hold()

    def accept(self, message):
        """Replace the trajectory, unless the controller would reject this one."""
        if reason := rejection(message, self.names, self.time):
            self.rejections.append(reason)
            return False
        self._catch_up()
        self.trajectories.append(message)
        execute(self, message, self.time)
        return True

    def _catch_up(self):
        if not self._clock and (step := time.time() - self.time) > 0.0:
            self.time += step
            self.advance(step)

    def _on_step(self):
        if self.paused or (self.leader and self.leader.is_behind(self.time - 1.5 * STEP)):
            return
        self._catch_up()
        if self._clock:
            self.time += STEP
            self.advance(STEP)
        states = dict(zip(self.names, zip(self.position, self.velocity, strict=True), strict=True))
        names = [*self.names, "gripper"]
        self._random.shuffle(names)
        for part in (names[:2], names[2:]):
            message = JointState(name=part)
            message.header.stamp = to_stamp(self.time)
            values = [states.get(name, (9, 0)) for name in part]
            message.position = [float(position) for position, _ in values]
            message.velocity = [float(velocity) for _, velocity in values]
            if (message := self.report(message)) is not None:
                self._joints.publish(message)
        if self._clock:
            self._clock.publish(Clock(clock=to_stamp(self.time)))


class PlayedAction(TrajectoryAction):
    """A played arm's `FollowJointTrajectory`.

    Attributes:
        accepts: False makes it reject every goal, as an inactive controller does.
        endings: How each goal ended.
    """

    def __init__(self, ros, arm):
        super().__init__(ros.node, "arm", arm, lambda message: self.accepts and arm.accept(message))
        self.accepts, self.endings = True, []
        ros.node.create_timer(STEP, self.watch)

    def _end(self, how, *details):
        self.endings += [how] * (self._active is not None)
        super()._end(how, *details)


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

    @property
    def values(self):
        return {each.key: each.value for each in self.statuses[-1].values}

    def is_behind(self, now):
        """Tell whether it plays, and has sent a reference of this motion, but none for `now`."""
        last = seconds(self.references[-1].header.stamp) if self.references else -math.inf
        return self.status.startswith("playing") and now - 5 * STEP < last < now

    def outcome(self):
        """Wait for the motion's end, and return its state and code."""
        self._ros.wait_for(lambda: self.values["state"] != "playing")
        return self.values["state"], self.values["code"]

    def wait_until(self, words):
        self._ros.wait_for(lambda: words in self.status)

    def call(self, service):
        return self._ros.trigger(f"{PUBLISHER}/{service}")

    def start(self):
        """Start as soon as the node has heard the robot, and wait until it says so."""
        starts = self.values["starts"]
        self._ros.wait_for(lambda: self.call("start").success)
        self._ros.wait_for(lambda: self.values["starts"] != starts)

    def send(self, names=(), *points, frame=""):
        """Send via-points, each a time and its positions."""
        self._via_points.publish(via_points(names, *points, frame=frame))


def via_points(names=(), *points, frame=""):
    message = JointTrajectory(joint_names=list(names))
    message.header.frame_id = frame
    for at, *positions in points:
        point = JointTrajectoryPoint(positions=positions)
        point.time_from_start.sec, point.time_from_start.nanosec = divmod(round(at * 1e9), 10**9)
        message.points.append(point)
    return message
