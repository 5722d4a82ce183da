"""Poses and a reference in, a command within the robot's limits out."""

import math

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.control.motion import Command, Pose
from mixprim_ros.control.pose_guard import PoseGuard
from mixprim_ros.control.reference import tracking
from mixprim_ros.parameters.follower import FollowerParameters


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
        self.poses = PoseGuard(parameters.pose, parameters.robot)
        self.references = PoseGuard(parameters.pose, parameters.robot)
        self.reason, self.error = self.poses.reason, 0.0
        self._twist, self._twist_stamp = np.zeros((2, 3)), -math.inf
        self._course_rate = 0.0
        self._sent = np.zeros((2, 3))  # in the axes that `command.frame` names
        self._sent_at = -math.inf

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
            self._course_rate = tracking.course_rate(self._twist[0], values[0], elapsed)
        self._twist, self._twist_stamp = values, stamp

    def rest(self) -> None:
        """Note that the robot was told to stop."""
        self._sent, self._sent_at = np.zeros((2, 3)), -math.inf

    def step(self, now: float) -> Command | None:
        """Return the command in the body's axes, or None after setting `reason`."""
        pose, reference = self.poses.latest(now), self.references.latest(now)
        self.reason = self.poses.reason or self._reference_fault(now)
        wanted = None
        if pose is not None and reference is not None and not self.reason:
            wanted = self._track(pose, reference, now)
        if pose is None or wanted is None:
            self.rest()
            return None
        to_sent = self._sent_axes(pose).T @ tracking.axes(pose)
        (vx, vy, vz), (wx, wy, wz) = (self._limit(wanted @ to_sent.T, now) @ to_sent).tolist()
        return Command((vx, vy, vz), (wx, wy, wz))

    def _reference_fault(self, now: float) -> str:
        if self.references.reason:
            return f"reference/pose: {self.references.reason}"
        if abs(now - self._twist_stamp) > self.parameters.pose.timeout:
            return "reference/twist is missing or stale"
        return ""

    def _track(self, pose: Pose, reference: Pose, now: float) -> Array | None:
        """Return the wanted velocity in the body's axes. Both poses are first carried to `now`."""
        parameters, body = self.parameters, tracking.axes(pose)
        errors = np.array(
            [np.subtract(reference.position, pose.position), tracking.turn_between(pose, reference)]
        )
        errors += self._twist * (now - reference.stamp)
        errors -= self._sent @ self._sent_axes(pose).T * (now - pose.stamp)
        wheeled = parameters.robot.model == "differential"
        if wheeled or tracking.is_planar(reference, self._twist):
            errors[0, 2] = errors[1, 0] = errors[1, 1] = 0.0
        self.error = math.hypot(*errors[0])
        if self.error > parameters.tracking.max_error:
            self.reason = "the reference is further away than tracking.max_error"
            return None
        (position_error, turn_error), twist = errors @ body, self._twist @ body
        if wheeled:
            return tracking.differential(position_error, twist[0], self._course_rate, parameters)
        return tracking.holonomic(position_error, turn_error, twist, parameters)

    def _sent_axes(self, pose: Pose) -> Array:
        """Return the axes that the acceleration is limited in. Wheels know only the body's."""
        in_world = self.parameters.command.frame == "world"
        free = self.parameters.robot.model == "holonomic"
        return np.eye(3) if in_world and free else tracking.axes(pose)

    def _limit(self, wanted: Array, now: float) -> Array:
        robot, period = self.parameters.robot, 1.0 / self.parameters.rate
        elapsed = min(max(now - self._sent_at, 1e-9), period)
        speeds = robot.max_speed, robot.max_angular_speed
        accelerations = robot.max_acceleration, robot.max_angular_acceleration
        self._sent = np.array(
            [
                sent + _capped(_capped(part, speed) - sent, acceleration * elapsed)
                for part, sent, speed, acceleration in zip(
                    wanted, self._sent, speeds, accelerations, strict=True
                )
            ]
        )
        self._sent_at = now
        return self._sent


def _capped(vector: Array, length: float) -> Array:
    size = math.hypot(*vector)
    return vector * (length / size) if size > length else vector
