"""Turn a streamed reference and the robot's pose into `cmd_vel`."""

import sys
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistStamped
from transforms3d.quaternions import quat2mat

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Command, Pose
from mixprim_ros.geometry.quaternion import rotate
from mixprim_ros.nodes.common.conversions import read_pose, read_twist, seconds
from mixprim_ros.nodes.common.diagnostics import WARN, Status
from mixprim_ros.nodes.common.driving_node import DrivingNode
from mixprim_ros.nodes.common.qos import SENSOR
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.teach.parameters.follower import FollowerParameters
from mixprim_ros.teach.tracking.follower import Follower
from mixprim_ros.util.reason import Reason


class TrajectoryFollower(DrivingNode[FollowerParameters]):
    """Connects a `Follower` to ROS."""

    def __init__(self) -> None:
        super().__init__("trajectory_follower", FollowerParameters)

    def configure(self) -> None:
        self._follower = Follower(self.parameters)
        super().configure()
        self.listen(PoseStamped, "reference/pose", self._on_reference, SENSOR)
        self.listen(TwistStamped, "reference/twist", self._on_twist, SENSOR)
        if self.parameters.tracking.firm_spread:  # the publisher computes it only if it is heard
            topic = "reference/pose_with_covariance"
            self.listen(PoseWithCovarianceStamped, topic, self._on_spread, SENSOR)

    def change(self, parameters: FollowerParameters) -> None:
        self._follower.parameters = parameters

    def add_pose(self, pose: Pose, now: float) -> Pose | None:
        return self._follower.poses.add(pose, now)

    def refuse_pose(self, reason: Reason, now: float) -> None:
        self._follower.poses.refuse(reason, now)

    def lose_frame(self, now: float) -> None:
        self._follower.lose_frame()

    def steer(self, now: float) -> Command | None:
        return self._follower.step(now)

    def rest(self) -> None:
        self._follower.rest()

    def driving_status(self) -> Status:
        reason = self._follower.reason
        return Status("stopped", reason, WARN, reason.code) if reason else Status("following")

    def details(self) -> dict[str, Any]:
        return super().details() | {"error_m": f"{self._follower.error:.4f}"}

    def _on_reference(self, message: Any) -> None:
        now = self.now()
        pose = read_pose(message.pose, seconds(message.header.stamp) or now)
        if (expressed := self._express(pose, message.header.frame_id, now)) is not None:
            self._follower.references.add(expressed, now)

    def _on_twist(self, message: Any) -> None:
        now = self.now()
        axes = self._express(Pose(now, (0.0, 0.0, 0.0)), message.header.frame_id, now)
        if axes is not None:
            twist = Command(*(rotate(axes.orientation, part) for part in read_twist(message.twist)))
            self._follower.add_twist(twist, seconds(message.header.stamp) or now, now)

    def _on_spread(self, message: Any) -> None:
        now = self.now()
        axes = self._express(Pose(now, (0.0, 0.0, 0.0)), message.header.frame_id, now)
        spread = np.reshape(message.pose.covariance, (6, 6))[:3, :3]
        if axes is not None and np.isfinite(spread).all():
            turn = quat2mat(axes.orientation)
            self._follower.add_spread(turn @ spread @ turn.T, seconds(message.header.stamp) or now)

    def _express(self, pose: Pose, frame: str, now: float) -> Pose | None:
        """Return `pose` in the robot's frame, or None after refusing the reference."""
        wanted = self.poses.frame or frame
        try:
            return self.frames.express(pose, frame or wanted, wanted, now)
        except InputError as error:
            self._follower.references.refuse(f"it is not in the robot's frame: {error}", now)
            return None


def main() -> int:
    """Run the node."""
    return run(TrajectoryFollower)


if __name__ == "__main__":
    sys.exit(main())
