"""Turn the robot's pose into `cmd_vel` that covers a space in proportion to a target."""

import contextlib
import sys
from typing import Any

from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.errors import MixprimError
from mixprim_ros.geometry.pose import Command, Pose
from mixprim_ros.nodes.common.diagnostics import ERROR, OK, WARN, Status
from mixprim_ros.nodes.common.driving_node import DrivingNode, with_warning
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.nodes.cover.autosave import Autosave
from mixprim_ros.nodes.cover.job_runner import JobRunner
from mixprim_ros.nodes.cover.map_and_scan_input import MapAndScanInput
from mixprim_ros.nodes.cover.publishers import Displays
from mixprim_ros.nodes.cover.search_link import SearchLink
from mixprim_ros.nodes.cover.team_link import TeamLink
from mixprim_ros.util.reason import Reason

_LEVELS = {"covering": OK, "stopped": OK, "succeeded": OK, "aborted": ERROR}  # all else warns


class ErgodicControllerNode(DrivingNode[ControllerParameters]):
    """Connects an `ErgodicController` to ROS."""

    def __init__(self) -> None:
        super().__init__("ergodic_controller", ControllerParameters)
        self._parts = contextlib.ExitStack()
        self.offer("start", self._start)
        self.offer("stop", self._stop)
        self.offer("reset", self._reset)

    def configure(self) -> None:
        parameters = self.parameters
        controller = ErgodicController(parameters, self.get_fully_qualified_name())
        self._controller = controller
        super().configure()
        self._jobs = self._parts.enter_context(contextlib.closing(JobRunner(self, controller)))
        MapAndScanInput(self, controller, self._jobs.set_target)
        SearchLink(self, controller)
        self._displays = Displays(self, controller)
        self._team = TeamLink(self, controller) if parameters.team.name else None
        self._saving = None
        if parameters.coverage.file:
            self._saving = Autosave(self, controller, parameters.coverage.file)
            self._parts.callback(self._saving.close)

    def activate(self) -> None:
        super().activate()
        if self.parameters.start_on_activate:
            self._controller.start()

    def deactivate(self) -> None:
        super().deactivate()
        self._controller.stop(self.now())
        self._show_and_save()

    def cleanup(self) -> None:
        self._parts.close()

    def change(self, parameters: ControllerParameters) -> None:
        old = self.parameters
        same_work = (parameters.job, parameters.zone) == (old.job, old.zone)
        if same_work or parameters.target != old.target:
            self._jobs.load_target(parameters)  # even an unchanged name: its file may be new
        self._controller.set_job(parameters.job)
        if parameters.zone != old.zone:
            self._controller.set_zone(parameters.zone)

    def add_pose(self, pose: Pose, now: float) -> None:
        self._controller.frame = self.poses.frame
        self._controller.observe(pose, now)
        self._pose = pose

    def refuse_pose(self, reason: Reason, now: float) -> None:
        self._controller.refuse_pose(reason, now)

    def lose_frame(self, now: float) -> None:
        self._controller.lose_frame(now)

    def tick(self, now: float) -> None:
        self._displays.show_course()  # before its first command
        super().tick(now)
        self.give_way()
        self._controller.plan(now)
        if self._controller.state == "covering":  # so the latest pose was sound
            self._displays.follow(self._pose, now)
        if self._team is not None:
            self._team.report(now)

    def steer(self, now: float) -> Command | None:
        command = self._controller.step(now)
        if not self._controller.moving:
            return None
        if self.parameters.use_map:  # there a step's work varies, and a scan may hold it up
            self.wait_for_the_beat()
        return command

    def rest(self) -> None:
        self._controller.halt(self._controller.reason, self.now())

    def driving_status(self) -> Status:
        state, reason = self._controller.state, self._controller.reason
        status = Status(state, reason, _LEVELS.get(state, WARN), reason.code)
        warning = self._controller.warning
        if state == "returning" and warning.code == "stuck":
            status = Status(state)  # that it sticks matters more than where
        return with_warning(status, warning)

    def details(self) -> dict[str, Any]:
        team = {"teammates": " ".join(self._controller.teammates)} if self._team else {}
        values = {key: f"{value:.4f}" for key, value in self._controller.status_values().items()}
        return super().details() | team | values

    def _start(self) -> str:
        self.require_active()
        self._controller.start()
        waiting = self._commands.waiting or self._controller.missing_input(self.now())
        return f"started, but the robot does not move yet: {waiting}" if waiting else "started"

    def _stop(self) -> str:
        if self.active:
            self._controller.stop(self.now())
            self.idle()
            self._show_and_save()
        return "stopped"

    def _reset(self) -> str:
        if not self.configured:
            raise MixprimError("the node is not configured, and has no coverage")
        self._controller.reset()
        self._displays.clear_path()
        self._show_and_save()
        return "the coverage is forgotten"

    def _show_and_save(self) -> None:
        self._displays.show_metric()
        if self._saving is not None:
            self._saving.save()


def main() -> int:
    """Run the node."""
    return run(ErgodicControllerNode)


if __name__ == "__main__":
    sys.exit(main())
