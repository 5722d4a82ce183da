"""A player on a clock that the test turns, with no ROS."""

import numpy as np

from mixprim_ros.teach.playback.execution import Answer
from mixprim_ros.teach.playback.player import Player
from mixprim_ros.teach.playback.start_state import RobotState
from support.playable import JOINTS, request_of

STEP = 0.02
LIMITS = {"limits.velocity": 1.0, "limits.acceleration": 3.0}


class Stage:
    """A player, and all that it has put out."""

    def __init__(self, model, settings=None, controller=None):
        self.now, self.states, self.plans = 100.0, [], []
        request = request_of(model, settings)
        self.robot = RobotState(request.parameters)
        self.player = Player(request, self.robot, controller, self, lambda: self.now)
        self.player.show()

    def latch(self, plan, view):
        self.plans.append(plan)
        self.view = view

    def stream(self, state, phase, now):
        self.states.append(state)

    def report(self, status):
        self.status = status

    def step(self):
        self.now += STEP

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.step()
            self.player.tick()

    def assert_smooth(self):
        changes = np.abs(np.diff(self.states, axis=0)).max(axis=(0, 2)) / STEP
        assert changes[0] <= LIMITS["limits.velocity"]
        assert changes[1] <= LIMITS["limits.acceleration"]


class ArmStage(Stage):
    """A player and its controller, whose arm runs through the points at a share of their `speed`.

    Attributes:
        positions: Where the arm has been at each step.
        report_joints: Turns the arm's positions into those that the player hears, or into None.
        leaps: How far each trajectory's first point was from the arm.
    """

    def __init__(self, model, settings=None, start=(0.0, 0.2, 0.5), speed=1.0):
        super().__init__(model, LIMITS | {"controller.name": "arm"} | (settings or {}), self)
        self.positions, self.speed, self.leaps = [np.array(start)], speed, []
        self.report_joints = lambda positions: positions
        self._times, self._points, self._elapsed = [0.0], self.positions[:], 0.0
        self.step()

    def problem(self):
        return ""

    def execute(self, times, states):
        self.leaps.append(np.abs(states[0, 0] - self.positions[-1]).max())
        self._times, self._points = [0.0, *times], [self.positions[-1], *states[:, 0]]
        self._elapsed = 0.0

    def brake(self, times, states, *, blind):
        self.execute(times, states)

    def answer(self, *, overdue):
        return Answer(True, "") if overdue and self._elapsed >= self._times[-1] else None

    def step(self):
        super().step()
        self._elapsed += self.speed * STEP
        position = [np.interp(self._elapsed, self._times, q) for q in np.transpose(self._points)]
        self.positions.append(np.array(position))
        velocity = (self.positions[-1] - self.positions[-2]) / STEP
        if (heard := self.report_joints(self.positions[-1])) is not None:
            self.robot.joints.add(self.now, JOINTS, heard, velocity, self.now)
