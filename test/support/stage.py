"""A player on a clock that the test turns, with no ROS."""

import numpy as np

from mixprim_ros.teach.playback.execution import Ending
from mixprim_ros.teach.playback.planner import at_once
from mixprim_ros.teach.playback.player import Player
from mixprim_ros.teach.playback.reporting import Reporter
from mixprim_ros.teach.playback.start_state import RobotState
from mixprim_ros.util.reason import Reason
from support.playable import JOINTS, request_of
from support.tracked_arm import STEP, TrackedArm

LIMITS = {"limits.velocity": 1.0, "limits.acceleration": 3.0}
ASKED = Reason("stop_requested", "asked")


class Stage:
    """A player, and all that it has put out."""

    def __init__(self, model, settings=None, controller=None, launch=at_once):
        self.now, self.states, self.plans, self.statuses = 100.0, [], [], []
        request = request_of(model, settings)
        self.robot = RobotState(request.parameters, controller)
        self.reporter = Reporter(lambda: self.statuses.append(self.reporter.status))
        self.player = Player(request, self.robot, self, self.reporter, lambda: self.now, launch)
        self.player.show()

    @property
    def status(self):
        return self.reporter.status

    def latch(self, plan, view):
        self.plans.append(plan)
        self.view = view

    def stream(self, state, phase, now):
        self.states.append(state)

    def step(self):
        self.now += STEP

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.step()
            self.player.tick()

    def finish(self, patience=200.0):
        """Run until the motion has an outcome."""
        end = self.now + patience
        while self.player.playing:
            assert self.now < end, self.status
            self.run(STEP)

    def assert_smooth(self):
        changes = np.abs(np.diff(self.states, axis=0)).max(axis=(0, 2)) / STEP
        assert changes[0] <= LIMITS["limits.velocity"]
        assert changes[1] <= LIMITS["limits.acceleration"]


class ArmStage(Stage):
    """A player, and a `SimulatedArm` behind the topic interface or, if it `answers`, the action.

    Attributes:
        report_joints: Turns the arm's positions into those that the player hears, or into None.
        delay: The steps that a trajectory takes to reach the controller.
    """

    def __init__(self, model, settings=None, start=(0.0, 0.2, 0.5), speed=1.0, lag=0.0):
        self.arm = TrackedArm(JOINTS, start, speed, lag)
        self._steps, self._mail = 0, []
        self.report_joints, self.reports_velocity = lambda positions: positions, True
        self.answers, self.delay = False, 0
        super().__init__(model, LIMITS | {"controller.name": "arm"} | (settings or {}), self)
        self.step()

    @property
    def positions(self):
        return self.arm.positions

    def problem(self):
        return ""

    def execute(self, times, states):
        self._mail.append((self._steps + self.delay, times, states))

    def brake(self, times, states, *, blind):
        self.execute(times, states)

    def answer(self):
        if not self.answers or self._mail or self.arm.running:
            return None
        return Ending(not self.arm.failure, Reason("controller_aborted", self.arm.failure))

    def step(self):
        super().step()
        while self._mail and self._mail[0][0] <= self._steps:
            self.arm.execute(JOINTS, *self._mail.pop(0)[1:])
        self.arm.advance(STEP)
        self._steps += 1
        if (heard := self.report_joints(self.arm.position)) is not None:
            velocity = self.arm.velocity if self.reports_velocity else []
            self.robot.joints.add(self.now, JOINTS, heard, velocity, self.now)

    def assert_within_limits(self):
        limits = self.player.request.limits()
        self.arm.assert_within(limits.velocity, limits.acceleration)
