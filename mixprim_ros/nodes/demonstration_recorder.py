"""Write one table between each `~/start` and `~/stop`."""

import sys
from typing import Any

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from mixprim_ros.errors import FileError, InputError
from mixprim_ros.nodes.common.conversions import read_pose, seconds
from mixprim_ros.nodes.common.parameter_binding import NODE_OPTIONS, ParameterBinding
from mixprim_ros.nodes.common.qos import JOINT_STATES
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.nodes.teach.sources import SOURCES
from mixprim_ros.teach.parameters.recorder import RecorderParameters
from mixprim_ros.teach.recorder import POSE_NAMES, Recording


class DemonstrationRecorder(Node):
    """Connects a `Recording` to ROS."""

    def __init__(self) -> None:
        super().__init__("demonstration_recorder", **NODE_OPTIONS)
        self._binding = ParameterBinding(self, RecorderParameters)
        self._recording: Recording | None = None
        kind, topic = SOURCES[self._binding.values.source]
        self._topic, self._joints = self.resolve_topic_name(topic), kind is JointState
        self.create_subscription(kind, topic, self._on_message, JOINT_STATES)
        self.create_service(Trigger, "~/start", self._on_start)
        self.create_service(Trigger, "~/stop", self._on_stop)

    def destroy_node(self) -> None:
        """Save a recording that is under way: a demonstration is hard to repeat."""
        if self._recording is not None:
            self._on_stop(None, Trigger.Response())
        super().destroy_node()

    def _on_message(self, message: Any) -> None:
        if self._recording is None:
            return
        stamp = seconds(message.header.stamp) or self.get_clock().now().nanoseconds / 1e9
        if self._joints:
            if len(message.position) == len(message.name):
                self._recording.add(stamp, dict(zip(message.name, message.position, strict=True)))
        else:
            pose = read_pose(getattr(message.pose, "pose", message.pose), stamp)
            self._recording.add_pose(pose, message.header.frame_id)

    def _on_start(self, _: Any, response: Any) -> Any:
        if self._recording is not None:
            return self._answer(response, False, "a recording is under way: call ~/stop first")
        settings = self._binding.values
        self._recording = Recording(
            settings.joints if self._joints else POSE_NAMES, settings.max_jump
        )
        return self._answer(response, True, f"recording {self._topic}")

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
        fault, self._recording = self._recording.fault, None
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
