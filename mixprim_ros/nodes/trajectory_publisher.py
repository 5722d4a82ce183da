"""Play a model as a plan, a streamed reference and a controller's trajectory."""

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
from mixprim_ros.nodes.common import diagnostics
from mixprim_ros.nodes.common.conversions import read_pose, seconds
from mixprim_ros.nodes.common.managed_node import ManagedNode
from mixprim_ros.nodes.common.pose_input import PoseInput
from mixprim_ros.nodes.common.qos import JOINT_STATES, LATCHED, RELIABLE
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.nodes.teach.publishers import Topics
from mixprim_ros.nodes.teach.trajectory_clients import ActionController, TopicController
from mixprim_ros.robot.urdf import joint_limits
from mixprim_ros.teach.models.model_file import load_model
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.teach.planning.request import PlanRequest
from mixprim_ros.teach.playback.player import IDLE, Player, Status
from mixprim_ros.teach.playback.start_state import RobotState

_NO_MODEL = "there is no model: set the parameter 'model'"


class TrajectoryPublisher(ManagedNode[PublisherParameters]):
    """Connects a `Player` to ROS."""

    def __init__(self) -> None:
        super().__init__("trajectory_publisher", PublisherParameters)
        self._topics = Topics(self, self._frame)
        self._controller: TopicController | ActionController | None = None
        self._player: Player | None = None
        self._poses: PoseInput | None = None
        self._start_pending = False
        self.offer("start", lambda: self._request("start", Player.start))
        self.offer("sample", lambda: self._request("the sample", Player.sample))
        self.offer("stop", self._stop)

    def configure(self) -> None:
        parameters = self.parameters
        described = parameters.robot_description
        self._joint_limits = joint_limits(described) if described else {}
        self._robot = RobotState(parameters)
        self._connect_controller()
        if parameters.model:
            self._player = self._new_player(self._load(parameters))
        if parameters.pose.source:
            self._poses = PoseInput(
                self,
                source=parameters.pose.source,
                timeout=parameters.pose.timeout,
                frame=self._named_frame(),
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

    def activate(self) -> None:
        self._start_pending = self.parameters.start_on_activate
        if self._player is None:
            self._topics.report(Status(IDLE, _NO_MODEL, warning=True))
        else:
            self._player.show()

    def deactivate(self) -> None:
        self._brake("the node was deactivated")

    def cleanup(self) -> None:
        if self._player is not None:
            self._player.stop("the node was cleaned up", at_once=True)
        self._player = self._poses = None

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
            if self._start_pending and now:
                self._start_when_ready(self._player)
            self._player.tick()
        except Exception as error:
            self._player.stop(f"the tick failed: {error}", at_once=True)
            raise

    def halt(self, reason: str) -> None:
        # An arm needs a planned stop, not a zero, so the player handles the clock's faults itself.
        self.tick(self.now())

    def idle(self) -> None:
        if self._player is not None:
            self._player.tick()

    def busy(self) -> bool:
        braking = self._player is not None and self._player.playing
        return (self._controller is not None and self._controller.busy()) or braking

    def status(self) -> diagnostics.Status:
        state, reason, _ = self._topics.status
        return diagnostics.Status(state, reason, self._topics.level)

    def latched_status(self) -> diagnostics.Status:
        # The motion's state alone, so that an outcome outlasts a deactivation.
        return self.status()

    def _connect_controller(self) -> None:
        """Replace the last controller, which outlives a cleanup so that its stop still leaves."""
        if self._controller is not None:
            self._controller.close()
        self._controller, wanted = None, self.parameters.controller
        if wanted.name:
            kind = TopicController if wanted.interface == "topic" else ActionController
            self._controller = kind(self, wanted.name.rstrip("/"), self._names)

    def _load(self, parameters: PublisherParameters) -> PlanRequest:
        request = PlanRequest(
            load_model(Path(parameters.model).expanduser()), parameters, self._joint_limits
        )
        request.limits()  # refuses limits that do not fit the model
        return request

    def _new_player(self, request: PlanRequest) -> Player:
        return Player(request, self._robot, self._controller, self._topics, self.now)

    def _adopt(self, player: Player, request: PlanRequest) -> None:
        """Make `player` the node's, with `request`, unless that has no plan."""
        previous, self._player = self._player, player
        try:
            if self.active:
                player.change(request, "the plan is ready")
            else:
                request.limits()  # refuses limits that do not fit the model
                player.request = request
        except Exception:
            self._player = previous
            raise
        if self._poses is not None and self._named_frame():
            self._poses.set_frame(self._named_frame())

    def _names(self) -> tuple[str, ...]:
        return () if self._player is None else self._player.request.fitted.names

    def _named_frame(self) -> str:
        learned = "" if self._player is None else self._player.request.fitted.frame
        return (self.parameters.frame_id or learned).lstrip("/")

    def _frame(self) -> str:
        return self._named_frame() or (self._poses.frame if self._poses else "") or "odom"

    def _request(self, what: str, act: Callable[[Player], None]) -> str:
        self.require_active()
        if self._player is None:
            raise InputError(_NO_MODEL)
        try:
            act(self._player)
        except InputError as error:
            self._player.refuse(what, error)
            raise
        return self._topics.status.reason

    def _stop(self) -> str:
        return "braking" if self._brake("stopped by ~/stop") else "nothing moves"

    def _brake(self, reason: str) -> bool:
        self._start_pending = False
        if self._player is None or not self._player.playing:
            return False
        self._player.stop(reason)
        return True

    def _start_when_ready(self, player: Player) -> None:
        if obstacle := player.obstacle():
            if (waiting := Status(IDLE, f"waiting: {obstacle}", True)) != self._topics.status:
                self._topics.report(waiting)
            return
        self._start_pending = False
        try:
            player.start()
        except InputError as error:
            player.refuse("start", error)

    def _on_joints(self, message: Any) -> None:
        stamp, now = seconds(message.header.stamp), self.now()
        self._robot.joints.add(stamp, message.name, message.position, message.velocity, now)

    def _on_description(self, message: Any) -> None:
        limits = joint_limits(message.data)
        if limits != self._joint_limits:
            self._joint_limits = limits
            if self._player is not None:
                self._player.limit(limits, show=self.active)

    def _on_via_points(self, message: Any) -> None:
        points = [
            (seconds(point.time_from_start), point.positions, point.velocities)
            for point in message.points
        ]
        self._request(
            "via-points", lambda player: player.set_via_points(message.joint_names, points)
        )

    def _on_goal(self, message: Any) -> None:
        def set_goal(player: Player) -> None:
            frame, now = self._frame(), self.now()
            pose = read_pose(message.pose, now)
            player.set_goal(self.frames.express(pose, message.header.frame_id or frame, frame, now))

        self._request("the goal", set_goal)


def main() -> int:
    """Run the node."""
    return run(TrajectoryPublisher)


if __name__ == "__main__":
    sys.exit(main())
