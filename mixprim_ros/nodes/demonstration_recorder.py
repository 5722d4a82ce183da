"""Write one table between each `~/start` and `~/stop`."""

import math
import sys
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import Trigger

from mixprim_ros.errors import FileError, InputError
from mixprim_ros.nodes.common.conversions import read_pose, seconds
from mixprim_ros.nodes.common.parameter_binding import NODE_OPTIONS, ParameterBinding
from mixprim_ros.nodes.common.qos import JOINT_STATES, LATCHED
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.nodes.common.tf import Frames
from mixprim_ros.nodes.teach.object_poses import ObjectPoses
from mixprim_ros.nodes.teach.sources import SOURCES
from mixprim_ros.robot.urdf import joint_limits
from mixprim_ros.teach.handling.robot_model import RobotModel
from mixprim_ros.teach.parameters.recorder import RecorderParameters
from mixprim_ros.teach.recorder import POSE_NAMES, Recording

_LOOK_PERIOD, _STALE = 0.04, 2.0  # s between two looks at the objects, and for which one is seen


class DemonstrationRecorder(Node):
    """Connects a `Recording` to ROS."""

    def __init__(self) -> None:
        super().__init__("demonstration_recorder", **NODE_OPTIONS)
        self._objects = ObjectPoses(self, Frames(self), self._now, by_arrival=True)
        self._binding = ParameterBinding(self, RecorderParameters, self._watch)
        self._description: Any = None
        self._root = self._noted_in = ""  # the URDF's, and the frame of this recording's objects
        self._looked = -math.inf
        self._recording: Recording | None = None
        kind, topic = SOURCES[self._binding.values.source]
        self._topic, self._joints = self.resolve_topic_name(topic), kind is JointState
        self.create_subscription(kind, topic, self._on_message, JOINT_STATES)
        self._watch(self._binding.values)
        self.create_service(Trigger, "~/start", self._on_start)
        self.create_service(Trigger, "~/stop", self._on_stop)

    def destroy_node(self) -> None:
        """Save a recording that is under way: a demonstration is hard to repeat."""
        if self._recording is not None:
            self._on_stop(None, Trigger.Response())
        super().destroy_node()

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _watch(self, settings: RecorderParameters) -> None:
        self._objects.watch(settings.frames)
        if settings.frames and self._joints and self._description is None:
            hear = self._on_description
            self._description = self.create_subscription(String, "robot_description", hear, LATCHED)

    def _on_description(self, message: Any) -> None:
        try:
            joint_limits(message.data)  # refuses what is no URDF
            self._root = RobotModel(message.data).root
        except InputError as error:
            self.get_logger().warning(str(error))

    def _note_objects(self, recording: Recording, stamp: float, frame: str) -> None:
        """Note where the objects are, in the first frame that is named."""
        self._looked = stamp
        for name, seen in recording.objects.items():
            self._noted_in = self._noted_in or frame or self._objects.parent_of(name)
            seen.add(stamp, self._objects.latest(name, self._noted_in, _STALE))

    def _on_message(self, message: Any) -> None:
        if self._recording is None:
            return
        stamp = seconds(message.header.stamp) or self._now()
        if self._joints:
            if len(message.position) == len(message.name):
                self._recording.add(stamp, dict(zip(message.name, message.position, strict=True)))
        else:
            pose = read_pose(getattr(message.pose, "pose", message.pose), stamp)
            self._recording.add_pose(pose, message.header.frame_id)
        if self._recording.objects and not 0.0 <= stamp - self._looked < _LOOK_PERIOD:
            arm = self._binding.values.frame_id or self._root
            frame = arm if self._joints else message.header.frame_id
            self._note_objects(self._recording, stamp, frame.lstrip("/"))

    def _on_start(self, _: Any, response: Any) -> Any:
        if self._recording is not None:
            return self._answer(response, False, "a recording is under way: call ~/stop first")
        settings = self._binding.values
        self._recording = Recording(
            settings.joints if self._joints else POSE_NAMES, settings.max_jump, settings.frames
        )
        self._noted_in, self._looked = "", -math.inf
        unheard = [name for name in settings.frames if not self._objects.parent_of(name)]
        warning = f", but nothing was heard yet of {', '.join(unheard)}" if unheard else ""
        return self._answer(response, True, f"recording {self._topic}{warning}")

    def _on_stop(self, _: Any, response: Any) -> Any:
        if self._recording is None:
            return self._answer(response, False, "nothing is being recorded: call ~/start first")
        try:
            summary = self._recording.save(self._binding.values.directory)
        except FileError as error:
            advice = "The recording goes on: set 'directory', and call ~/stop again"
            return self._answer(response, False, f"{error}. {advice}")
        except InputError as error:
            self._recording = None
            return self._answer(response, False, f"no table from {self._topic}: {error}")
        fault, unseen, self._recording = self._recording.fault, self._recording.unseen, None
        if unseen and not fault:
            advice = "`fit --frames` needs each object's place at the start: delete this table"
            return self._answer(response, False, f"{summary}. But {unseen}. {advice}")
        if self._noted_in:
            summary += f"; the objects are in '{self._noted_in}'"
        if fault:
            advice = f"Check that only one node publishes {self._topic}, and delete this table"
            return self._answer(response, False, f"{summary}. But {fault}. {advice}")
        return self._answer(response, True, summary)

    def _answer(self, response: Any, success: bool, message: str) -> Any:
        if success:
            self.get_logger().info(message)
        else:
            self.get_logger().warning(message)
        response.success, response.message = success, message
        return response


def main() -> int:
    """Run the node."""
    return run(DemonstrationRecorder)


if __name__ == "__main__":
    sys.exit(main())
