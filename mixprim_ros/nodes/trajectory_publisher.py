"""Play a model as a plan, a streamed reference and a controller's trajectory."""

import contextlib
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose, compose
from mixprim_ros.nodes.common import diagnostics
from mixprim_ros.nodes.common.conversions import read_pose, seconds
from mixprim_ros.nodes.common.diagnostics import ERROR, OK, WARN
from mixprim_ros.nodes.common.managed_node import ManagedNode
from mixprim_ros.nodes.common.pose_input import PoseInput
from mixprim_ros.nodes.common.qos import JOINT_STATES, LATCHED, RELIABLE
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.nodes.teach.gripper_client import GripperClient
from mixprim_ros.nodes.teach.model_frame import ModelFrame
from mixprim_ros.nodes.teach.play_action import PlayAction, UnknownJointError
from mixprim_ros.nodes.teach.publishers import Topics
from mixprim_ros.nodes.teach.surroundings_input import SurroundingsInput
from mixprim_ros.nodes.teach.trajectory_clients import ActionController, TopicController
from mixprim_ros.robot.urdf import joint_limits
from mixprim_ros.teach.kinematics.arm import Arm
from mixprim_ros.teach.models.model_file import load_model
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.teach.planning.request import PlanRequest, TimedPoint
from mixprim_ros.teach.playback.frame_change import via_points_on
from mixprim_ros.teach.playback.player import Player
from mixprim_ros.teach.playback.reporting import ABORTED, IDLE, PLAYING, Reporter
from mixprim_ros.teach.playback.start_state import RobotState
from mixprim_ros.util.reason import NO_REASON, Reason

_NO_MODEL = Reason("no_model", "there is no model: set the parameter 'model'")


class TrajectoryPublisher(ManagedNode[PublisherParameters]):
    """Connects a `Player` to ROS."""

    def __init__(self) -> None:
        super().__init__("trajectory_publisher", PublisherParameters)
        self._controller: TopicController | ActionController | None = None
        self._gripper: GripperClient | None = None
        self._player: Player | None = None
        self._poses: PoseInput | None = None
        self._frame = ModelFrame(self, self._unnamed_frame)
        self._topics = Topics(self, self._frame, self._arm)
        self._around = SurroundingsInput(self, self._frame)
        self._reporter = Reporter(self._on_report)
        self._action = PlayAction(self, self._play, self._cancel)
        self._start_pending, self._waiting = False, NO_REASON
        self.offer("start", lambda: self._request("start", self._start))
        self.offer("sample", self._sample)
        self.offer("stop", self._stop)

    def configure(self) -> None:
        parameters = self.parameters
        described = parameters.robot_description
        self._joint_limits = joint_limits(described) if described else {}
        self._connect_controller()
        self._robot = RobotState(parameters, self._controller, self._gripper)
        self._around.listen(self._robot.surroundings)
        if parameters.model:
            self._set_player(self._new_player(self._load(parameters)))
        if parameters.pose.source:
            self._poses = PoseInput(
                self,
                source=parameters.pose.source,
                timeout=parameters.pose.timeout,
                frame=self._frame.named,
                base_frame=parameters.robot_base_frame,
                add=self._robot.poses.add,
                refuse=self._robot.poses.refuse,
            )
        self.listen(JointState, "joint_states", self._on_joints, JOINT_STATES)
        # Both at once: the limits must not come after a start, whether or not they are latched.
        for qos in () if described else (LATCHED, RELIABLE):
            self.listen(String, "robot_description", self._on_description, qos)
        self.listen(JointTrajectory, "~/via_points", self._on_via_points, RELIABLE)
        self.listen(PoseStamped, "~/goal_pose", self._on_goal, RELIABLE)
        self.every(0.25, self._topics.flush)  # for an RViz that comes while the node is inactive

    def activate(self) -> None:
        self._start_pending = self.parameters.start_on_activate
        if self._player is None:
            self._reporter.add(IDLE, _NO_MODEL, warning=True)
        else:
            self._player.show()

    def deactivate(self) -> None:
        self._brake(Reason("deactivated", "the node was deactivated"))

    def cleanup(self) -> None:
        if self._player is not None:
            self._player.stop(Reason("deactivated", "the node was cleaned up"), at_once=True)
        self._poses = None
        self._set_player(None)

    def change(self, parameters: PublisherParameters) -> None:
        # Setting a parameter to the value that it has is how a refitted file is read again.
        player = self._player
        reload = parameters.model != self.parameters.model or parameters == self.parameters
        if player is not None and player.playing:
            if reload or replace(parameters, loop=self.parameters.loop) != self.parameters:
                raise InputError("only 'loop' can change during a motion: call ~/stop first")
            player.request = replace(player.request, parameters=parameters)
        elif player is not None and not reload:
            self._adopt(player, replace(player.request, parameters=parameters))
        elif parameters.model or player is not None:
            request = self._load(parameters)
            self._adopt(self._new_player(request), request)

    def tick(self, now: float) -> None:
        if self._player is None:
            return
        try:
            if self._poses is not None:
                self._poses.poll(now)
            self._frame.update(now)
            self._around.update(self._player.request, now)
            self._robot.frame_problem = self._frame.problem
            self._waiting = self._frame.problem or self._robot.surroundings.lacking
            if self._start_pending and now:
                self._start_when_ready(self._player)
            self._player.tick()
            self._topics.flush()
            self._topics.grip(self._player.gripper())
            if self._action.active and (feedback := self._player.feedback()):
                self._action.tell(feedback, self._frame)
        except Exception as error:
            self._player.stop(Reason("internal_error", f"the tick failed: {error}"), at_once=True)
            raise

    def halt(self, reason: str) -> None:
        # An arm needs a planned stop, not a zero, so the player handles the clock's faults itself.
        self.tick(self.now())

    def idle(self) -> None:
        if self._player is not None:
            self._player.tick()

    def busy(self) -> bool:
        braking = (self._player is not None and self._player.playing) or self._action.busy()
        return braking or any(each.busy() for each in (self._controller, self._gripper) if each)

    def status(self) -> diagnostics.Status:
        state, reason, warning = self._reporter.status
        if state == IDLE and self._waiting:
            reason, warning = Reason(self._waiting.code, f"waiting: {self._waiting}"), True
        level = ERROR if state == ABORTED else WARN if warning else OK
        return diagnostics.Status(state, reason, level, reason.code)

    def details(self) -> dict[str, object]:
        return {"progress": f"{self._reporter.progress:.4f}"}

    def latched_status(self) -> diagnostics.Status:
        # The motion's state alone, so that an outcome outlasts a deactivation.
        return self.status()

    def _connect_controller(self) -> None:
        """Replace the last controller, which outlives a cleanup so that its stop still leaves."""
        for each in filter(None, (self._controller, self._gripper)):
            each.close()
        gripper = self.parameters.gripper
        self._gripper = GripperClient(self, gripper) if gripper.name else None
        self._controller, wanted = None, self.parameters.controller
        if wanted.name:
            kind = TopicController if wanted.interface == "topic" else ActionController
            self._controller = kind(self, wanted.name.rstrip("/"), self._names)

    def _load(self, parameters: PublisherParameters) -> PlanRequest:
        model = load_model(Path(parameters.model).expanduser()).in_si()
        request = PlanRequest(model, parameters, self._joint_limits)
        request.check()
        return request

    def _new_player(self, request: PlanRequest) -> Player:
        return Player(request, self._robot, self._topics, self._reporter, self.now)

    def _set_player(self, player: Player | None) -> None:
        self._player, model = player, None if player is None else player.request.fitted
        self._topics.forget()
        self._frame.set_model(model)
        self._waiting = self._frame.problem
        self._around.forget_frames()
        if player is not None:
            self._robot.frame_problem = self._frame.problem
            self._around.update(player.request, self.now(), at_once=True)
        self.diagnostics.note("model", "" if model is None else "; ".join(model.warnings))

    def _adopt(self, player: Player, request: PlanRequest) -> None:
        """Make `player` the node's, with `request`, unless that has no plan."""
        previous = self._player
        try:
            self._set_player(player)
            if self.active:
                player.change(request, "the plan is ready")
            else:
                request.check()
                player.request = request
        except Exception:
            self._set_player(previous)
            raise
        if self._poses is not None and self._frame.named:
            self._poses.set_frame(self._frame.named)

    def _names(self) -> tuple[str, ...]:
        return () if self._player is None else self._player.request.names

    def _arm(self) -> Arm:
        robot = self._player and self._player.request.workspace.robot
        assert robot
        return robot.chain

    def _unnamed_frame(self) -> str:
        if self._frame.on_tool:
            return self._around.root
        return self._poses.frame if self._poses else ""

    def _request(self, what: str, act: Callable[[Player], None]) -> str:
        self.require_active()
        if self._player is None:
            raise InputError(_NO_MODEL)
        try:
            self._around.update(self._player.request, self.now(), at_once=True)
            act(self._player)
        except InputError as error:
            self._reporter.refuse(what, error)
            raise
        return self._reporter.status.reason

    def _start(self, player: Player) -> None:
        if self._action.active:
            raise InputError("a goal of ~/play is under way: call ~/stop, and wait for its result")
        player.start()

    def _sample(self) -> str:
        answer = self._request("the sample", Player.sample)
        playing = self._reporter.status.state == PLAYING
        return "drew a sample: ~/status tells whether the motion bends to it" if playing else answer

    def _play(self, message: Any) -> None:
        def start(player: Player) -> None:
            if player.playing:
                raise InputError("the motion runs already: cancel it, or call ~/stop first")
            names = player.request.fitted.names
            if unknown := [name for name in message.joint_names if name not in names]:
                known = ", ".join(names)
                raise UnknownJointError(f"the model has no {unknown[0]!r}, only {known}")
            points = self._read_points(message)
            player.start(lambda plan: via_points_on(plan, *points))

        self._request("~/play", start)
        self.starts += 1

    def _cancel(self) -> None:
        self._brake(Reason("cancelled", "the goal of ~/play was cancelled"))

    def _stop(self) -> str:
        if self._brake(Reason("stop_requested", "stopped by ~/stop")):
            return "braking"
        player = self._player
        if player is not None and self._robot.brake_stray_motion(player.request, self.now()):
            return "braking the arm, which moves though nothing plays"
        return "nothing moves"

    def _brake(self, reason: Reason) -> bool:
        self._start_pending, self._waiting = False, self._frame.problem
        if self._player is None or not self._player.playing:
            return False
        self._player.stop(reason)
        return True

    def _start_when_ready(self, player: Player) -> None:
        self._waiting = player.obstacle()
        if not self._waiting:
            self._start_pending = False
            with contextlib.suppress(InputError):  # the status says why
                self._request("start", Player.start)

    def _on_report(self) -> None:
        self.show_status(again=True)
        if self._reporter.status.state != PLAYING:
            self._action.end(self._reporter.status)

    def _on_joints(self, message: Any) -> None:
        stamp, now = seconds(message.header.stamp), self.now()
        self._robot.joints.add(stamp, message.name, message.position, message.velocity, now)

    def _on_description(self, message: Any) -> None:
        limits = joint_limits(message.data)
        self._around.describe(message.data)
        if limits != self._joint_limits:
            self._joint_limits = limits
            if self._player is not None:
                self._around.update(self._player.request, self.now(), at_once=True)
                self._player.limit(limits, show=self.active)

    def _on_via_points(self, message: Any) -> None:
        def bend(player: Player) -> None:
            player.set_via_points(*self._read_points(message))

        self._request("via-points", bend)

    def _on_goal(self, message: Any) -> None:
        def set_goal(player: Player) -> None:
            now = self.now()
            pose, frame = (
                read_pose(message.pose, now),
                self._frame.pose_of(message.header.frame_id, now),
            )
            player.set_goal(pose if frame is None else compose(frame, pose))

        self._request("the goal", set_goal)

    def _read_points(self, message: Any) -> tuple[list[str], list[TimedPoint], Pose | None]:
        """Return a `JointTrajectory`'s names and points, and its frame's pose in the model's."""
        points = [
            (seconds(point.time_from_start), point.positions, point.velocities)
            for point in message.points
        ]
        frame = self._frame.pose_of(message.header.frame_id, self.now()) if points else None
        return message.joint_names, points, frame


def main() -> int:
    """Run the node."""
    return run(TrajectoryPublisher)


if __name__ == "__main__":
    sys.exit(main())
