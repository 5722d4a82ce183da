"""What the nodes that turn a pose into `cmd_vel` share."""

import time
from typing import Any, Protocol, TypeVar

from mixprim_ros.geometry.pose import Command, Pose
from mixprim_ros.nodes.common.cmd_vel_output import CmdVelOutput
from mixprim_ros.nodes.common.diagnostics import WARN, Status
from mixprim_ros.nodes.common.managed_node import ManagedNode, ManagedParameters
from mixprim_ros.nodes.common.pose_input import PoseInput
from mixprim_ros.robot.odometry_restart import RestartDetector
from mixprim_ros.robot.parameters import CommandParameters, PoseParameters, SpeedLimits
from mixprim_ros.util.reason import Reason


class DrivingParameters(ManagedParameters, Protocol):
    """The parameters that every driving node declares."""

    @property
    def global_frame(self) -> str: ...
    @property
    def robot_base_frame(self) -> str: ...
    @property
    def robot(self) -> SpeedLimits: ...
    @property
    def pose(self) -> PoseParameters: ...
    @property
    def command(self) -> CommandParameters: ...


P = TypeVar("P", bound=DrivingParameters)


def with_warning(status: Status, warning: Reason) -> Status:
    """Return a status that also tells of a warning, if there is one. Its own code comes first."""
    if not warning:
        return status
    reason = f"{status.reason}; {warning}" if status.reason else warning
    return Status(status.state, reason, max(status.level, WARN), status.code or warning.code)


class DrivingNode(ManagedNode[P]):
    """A node that hears the robot's pose and commands its velocity.

    A subclass implements `add_pose`, `refuse_pose`, `steer`, `rest` and `driving_status`, and
    calls `super().configure()`.

    Attributes:
        poses: The source of the poses, and their frame.
    """

    def __init__(self, name: str, group: type[P]) -> None:
        super().__init__(name, group)
        self._output: CmdVelOutput | None = None

    def add_pose(self, pose: Pose, now: float) -> object:
        """Take a pose in `poses.frame`, as `PoseMonitor.add` does."""
        raise NotImplementedError

    def refuse_pose(self, reason: Reason, now: float) -> None:
        """Take a fault of the pose, as `PoseMonitor.refuse` does."""
        raise NotImplementedError

    def lose_frame(self, now: float) -> None:
        """Take the news that `poses.frame` has moved, because the odometry restarted at zero."""

    def steer(self, now: float) -> Command | None:
        """Return the command in the axes of `command.frame`, or None to stop."""
        raise NotImplementedError

    def rest(self) -> None:
        """Note that a zero went out in place of the next command."""
        raise NotImplementedError

    def driving_status(self) -> Status:
        """Return the state of the node while it can send commands."""
        raise NotImplementedError

    def configure(self) -> None:
        parameters = self.parameters
        self.poses = PoseInput(
            self,
            source=parameters.pose.source,
            timeout=parameters.pose.timeout,
            frame=parameters.global_frame,
            base_frame=parameters.robot_base_frame,
            add=self.add_pose,
            refuse=self.refuse_pose,
            restarts=RestartDetector(parameters.pose, parameters.robot),
            lose_frame=self.lose_frame,
        )
        # The output outlives a cleanup, so that its zeros still leave and `auto` keeps its type.
        if self._output is None or self._output.parameters != parameters.command:
            if self._output is not None:
                self._output.close()
            self._output = CmdVelOutput(self, parameters.command)
        self._commands = self._output
        self._in_world = parameters.command.frame == "world"
        self.every(2.0, self._check_subscribers)

    def activate(self) -> None:
        self._next_search = 0.0
        self._commands.begin_stop()  # the base may still run on an old command

    def deactivate(self) -> None:
        self.halt("the node is not active")

    def tick(self, now: float) -> None:
        self.poses.poll(now)
        if self._commands.waiting:
            self._connect()
        elif (command := self.steer(now)) is None:
            self._commands.stop(self._frame(), now)
        else:
            self._commands.send(command, self._frame(), now)

    def halt(self, reason: str) -> None:
        self.idle()
        self.rest()

    def idle(self) -> None:
        self._commands.stop(self._frame(), self.now())

    def busy(self) -> bool:
        output = self._output
        return output is not None and output.stopping and not output.waiting

    def status(self) -> Status:
        if waiting := self._commands.waiting:
            return Status("waiting", waiting, WARN, waiting.code)
        return with_warning(self.driving_status(), self.poses.warning)

    def details(self) -> dict[str, Any]:
        return {"pose_source": self.poses.name, "frame": self.poses.frame}

    def _frame(self) -> str:
        return self.poses.frame if self._in_world else self.parameters.robot_base_frame

    def _connect(self) -> None:
        if time.monotonic() >= self._next_search:
            self._next_search = time.monotonic() + 0.1
            self._commands.connect()

    def _check_subscribers(self) -> None:
        self.diagnostics.note("cmd_vel", self._commands.warning() if self.active else "")
