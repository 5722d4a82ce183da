"""Search for a hole with a tool: poses and wrenches in, twists out."""

import sys
from typing import Any

from geometry_msgs.msg import WrenchStamped

from mixprim_ros.cover.target_loading import MotionEnd
from mixprim_ros.cover.tool.controller import ToolSearch, where_it_is
from mixprim_ros.cover.tool.parameters import PoseSearchParameters
from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Command, Pose
from mixprim_ros.geometry.quaternion import rotate
from mixprim_ros.nodes.common.conversions import seconds
from mixprim_ros.nodes.common.diagnostics import ERROR, OK, WARN, Status
from mixprim_ros.nodes.common.driving_node import DrivingNode
from mixprim_ros.nodes.common.qos import SENSOR
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.util.reason import Reason
from mixprim_ros.util.types import Array

_LEVELS = {"stopped": OK, "succeeded": OK, "aborted": ERROR}
_OLD = Reason("wrench_stale", "the wrench's stamp is older than force.timeout")


class PoseSearch(DrivingNode[PoseSearchParameters]):
    """Connects a `ToolSearch` to ROS."""

    def __init__(self) -> None:
        super().__init__("pose_search", PoseSearchParameters)
        self.offer("start", self._start)
        self.offer("stop", self._stop)
        self.offer("found", self._found)

    def configure(self) -> None:
        self._search = ToolSearch(self.parameters)
        self._load(self.parameters)
        super().configure()
        if self.parameters.force.sensed:
            self.listen(WrenchStamped, "wrench", self._on_wrench, SENSOR)

    def activate(self) -> None:
        super().activate()
        if self.parameters.start_on_activate:
            self._search.start(self.now(), self._locate)

    def deactivate(self) -> None:
        super().deactivate()
        self._search.stop()

    def change(self, parameters: PoseSearchParameters) -> None:
        self._load(parameters)
        self._search.parameters = parameters

    def add_pose(self, pose: Pose, now: float) -> None:
        self._search.poses.add(pose, now)

    def refuse_pose(self, reason: Reason, now: float) -> None:
        self._search.poses.refuse(reason, now)

    def tick(self, now: float) -> None:
        super().tick(now)
        self._search.plan(now)

    def steer(self, now: float) -> Command | None:
        return self._search.step(now)

    def rest(self) -> None:
        self._search.rest()

    def driving_status(self) -> Status:
        state, reason = self._search.state, self._search.reason
        return Status(state, reason, _LEVELS.get(state, WARN if reason else OK), reason.code)

    def details(self) -> dict[str, Any]:
        values = {key: f"{value:.4f}" for key, value in self._search.values().items()}
        return super().details() | values

    def _load(self, parameters: PoseSearchParameters) -> None:
        self._end = MotionEnd(parameters.model) if parameters.model else None
        self.diagnostics.note("model", "; ".join(self._end.warnings) if self._end else "")

    def _locate(self, tool: Pose) -> tuple[Pose, Array]:
        if self._end is None:
            return where_it_is(tool)
        frame, now = self._end.frame or self.poses.frame, self.now()
        end, covariance = self._end.locate(self.frames.express(tool, self.poses.frame, frame, now))
        return self.frames.express(end, frame, self.poses.frame, now), covariance

    def _on_wrench(self, message: Any) -> None:
        now, frame, tool = self.now(), message.header.frame_id, self.parameters.robot_base_frame
        f, t = message.wrench.force, message.wrench.torque
        force, in_world = (f.x, f.y, f.z), bool(frame) and frame.lstrip("/") == self.poses.frame
        if now - (seconds(message.header.stamp) or now) > self.parameters.force.timeout:
            self._search.refuse_wrench(_OLD, now)
            return
        # Limits need only sizes. Pressing needs the force's direction.
        if self.parameters.force.press and not in_world and frame not in ("", tool):
            try:
                force = rotate(self.frames.lookup(tool, frame, now).orientation, force)
            except InputError as error:
                self._search.refuse_wrench(Reason("no_transform", f"the wrench: {error}"), now)
                return
        self._search.add_wrench(force, (t.x, t.y, t.z), now, in_world=in_world)

    def _start(self) -> str:
        self.require_active()
        self._search.start(self.now(), self._locate)
        waiting = self._commands.waiting or self._search.missing_input(self.now())
        return f"started, but the tool does not move yet: {waiting}" if waiting else "started"

    def _stop(self) -> str:
        if self.active:
            self._search.stop()
            self.idle()
        return "stopped"

    def _found(self) -> str:
        self.require_active()
        self._search.found()
        self.idle()
        return "succeeded"


def main() -> int:
    """Run the node."""
    return run(PoseSearch)


if __name__ == "__main__":
    sys.exit(main())
