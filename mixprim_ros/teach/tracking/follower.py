"""Poses and a reference in, a command within the robot's limits out."""

import math

import numpy as np
from transforms3d.quaternions import quat2mat

from mixprim_ros.geometry.pose import STOP, Command, Pose
from mixprim_ros.robot.drive_models import ramp
from mixprim_ros.robot.pose_monitor import PoseMonitor
from mixprim_ros.teach.parameters.follower import FollowerParameters
from mixprim_ros.teach.tracking import control_laws
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array

_FRAME_LOST = Reason("odometry_restarted", "the odometry restarted at zero: play the motion anew")
_TOO_FAR = Reason("reference_too_far", "the reference is further away than tracking.max_error")
_RESTING = 1e-3  # m/s: at rest the follower is firm, so that the robot arrives


class Follower:
    """Follows a streamed reference, and stops when it or the robot's pose is stale or faulty.

    Attributes:
        parameters: The gains may be replaced while it runs.
        poses: Takes the robot's poses.
        references: Takes the reference's poses, in the same frame.
        reason: Why `step` last returned None, or empty.
        error: The last distance (m) from the reference.
    """

    def __init__(self, parameters: FollowerParameters) -> None:
        self.parameters = parameters
        self.poses = PoseMonitor(parameters.pose, parameters.robot)
        self.references = PoseMonitor(parameters.pose, parameters.robot)
        self.reason, self.error = self.poses.reason, 0.0
        self._twist, self._twist_stamp = np.zeros((2, 3)), -math.inf
        self._course_rate, self._frame_lost = 0.0, False
        self._firmness, self._spread_stamp = np.eye(3), -math.inf
        self._sent, self._sent_at = STOP, -math.inf

    def add_twist(self, twist: Command, stamp: float, now: float) -> None:
        """Take the reference's velocity at `stamp`, along the axes of the poses' frame."""
        values = np.array(twist)
        if not np.abs(values).max() < 1e6:
            self.references.refuse("the pose has a twist that is not finite", now)
            return
        elapsed = stamp - self._twist_stamp
        if not 0.0 <= elapsed <= self.parameters.pose.timeout:
            self._course_rate = 0.0
        elif elapsed:
            self._course_rate = control_laws.course_rate(self._twist[0], values[0], elapsed)
        self._twist, self._twist_stamp = values, stamp

    def add_spread(self, covariance: Array, stamp: float) -> None:
        """Take the covariance, (3, 3), of the reference's position, in the poses' frame.

        Without a sound and fresh one, the follower is firm in every direction.
        """
        firm_spread = self.parameters.tracking.firm_spread
        if firm_spread and np.abs(covariance).max() < 1e12:
            self._firmness = control_laws.firmness(covariance, firm_spread)
            self._spread_stamp = stamp

    def lose_frame(self) -> None:
        """Note that the poses' frame has moved. The rest of the present motion is not followed."""
        self._frame_lost = True

    def rest(self) -> None:
        """Note that the robot was told to stop."""
        self._sent, self._sent_at = STOP, -math.inf

    def step(self, now: float) -> Command | None:
        """Return the command in the axes of `command.frame`, or None after setting `reason`."""
        pose, reference = self.poses.latest(now), self.references.latest(now)
        fault = self._reference_fault(now)
        self.reason = self.poses.reason or fault
        wanted = None
        if pose is not None and reference is not None and not self.reason:
            wanted = self._track(pose, reference, now)
        if pose is None or wanted is None:
            self.rest()
            return None
        return self._limit(wanted, now)

    def _reference_fault(self, now: float) -> Reason:
        silent = abs(now - self._twist_stamp) > self.parameters.pose.timeout
        self._frame_lost &= not silent
        if self.references.reason:
            return Reason("no_reference", f"reference/pose: {self.references.reason}")
        if silent:
            return Reason("no_reference", "reference/twist is missing or stale")
        return _FRAME_LOST if self._frame_lost else NO_REASON

    def _track(self, pose: Pose, reference: Pose, now: float) -> Array | None:
        """Return the wanted velocity in the command's axes, from both poses carried to `now`."""
        parameters = self.parameters
        axes = quat2mat(pose.orientation) if parameters.command.frame == "body" else np.eye(3)
        errors = np.array(
            [
                np.subtract(reference.position, pose.position),
                control_laws.turn_between(pose, reference),
            ]
        )
        errors += self._twist * (now - reference.stamp)
        errors -= np.array(self._sent) @ axes.T * (now - pose.stamp)
        wheeled = parameters.robot.model == "differential"
        if wheeled or control_laws.is_planar(reference, self._twist):
            errors[0, 2] = errors[1, 0] = errors[1, 1] = 0.0
        self.error = math.hypot(*errors[0])
        if self.error > parameters.tracking.max_error:
            self.reason = _TOO_FAR
            return None
        fresh = abs(now - self._spread_stamp) <= parameters.pose.timeout
        if fresh and math.hypot(*self._twist[0]) > _RESTING:
            errors[0] = self._firmness @ errors[0]
        (position_error, turn_error), twist = errors @ axes, self._twist @ axes
        if wheeled:
            return control_laws.differential(
                position_error, twist[0], self._course_rate, parameters
            )
        return control_laws.holonomic(position_error, turn_error, twist, parameters)

    def _limit(self, wanted: Array, now: float) -> Command:
        robot, last = self.parameters.robot, self._sent
        elapsed = min(max(now - self._sent_at, 1e-9), 1.0 / self.parameters.rate)
        linear, angular = wanted.tolist()
        speeding, turning = robot.max_acceleration, robot.max_angular_acceleration
        self._sent_at = now
        self._sent = Command(
            ramp(last.linear, linear, robot.max_speed, speeding * elapsed),
            ramp(last.angular, angular, robot.max_angular_speed, turning * elapsed),
        )
        return self._sent
