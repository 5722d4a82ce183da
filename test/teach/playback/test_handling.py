"""A player picks and places on a clock that the test turns, while things move around it."""

from concurrent.futures import Future
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mixprim_ros import Demonstration, FourierSeries, FramedProMP, ProMP, ViaPoint
from mixprim_ros.geometry.pose import Pose, yaw_quaternion
from mixprim_ros.geometry.shapes import Shape
from mixprim_ros.teach.handling.robot_model import RobotModel
from mixprim_ros.teach.handling.route import Workspace
from mixprim_ros.teach.playback.grasping import Grip
from mixprim_ros.teach.playback.planner import at_once
from support.objects import GRASP, READY, RELEASE, Referee, gaps, picks
from support.playable import model_of, request_of
from support.stage import ASKED, LIMITS, Stage
from support.tracked_arm import STEP, TrackedArm

JOINTS = tuple(f"joint{number}" for number in range(1, 8))
FRAMES = {"block": (0.5, -0.3, 0.05), "tray": (0.4, 0.3, 0.08)}
WALL = Shape("box", (0.45, 0.0, 0.1), (0.2, 0.03, 0.44))


@cache
def pick_model():
    return FramedProMP.fit(picks(), ["block:yaw", "tray:position"])


class Cell(Stage):
    """A player with a gripper, and with an arm if there is a `referee`. A plan takes 0.3 s.

    Attributes:
        grips: Each command of the gripper, and where the tool was.
        respond: Turns a command into the gripper's answer, which comes after 0.5 s.
    """

    def __init__(self, referee=None, settings=None):
        self.referee, self.grips, self._jobs, self.cancelled = referee, [], [], False
        self.respond = lambda position: Grip(max(position, 0.04), stalled=position < 0.04)
        self.arm, self.answers = TrackedArm(JOINTS, READY[7]), False
        settings = LIMITS | {"gripper.name": "hand"} | (settings or {})
        if referee:
            settings |= {"controller.name": "arm", "kinematics.tool": "tool"}
        super().__init__(
            pick_model(), settings, _Controller(self.arm) if referee else None, self._plan
        )
        self.robot.gripper = self
        self.change(robot=referee and RobotModel(referee.text, "tool"))
        for name, place in FRAMES.items():
            self.move(name, place)
        self.run(1.0)
        self.arm.forget()
        self.player.start()

    def change(self, **fields):
        self.robot.surroundings.workspace = replace(self.robot.surroundings.workspace, **fields)

    def move(self, name, place, yaw=0.0):
        frames = self.robot.surroundings.workspace.frames
        self.change(frames={**frames, name: Pose(0.0, place, yaw_quaternion(yaw))})

    def run_until(self, grips):
        while len(self.grips) < grips:
            assert self.player.playing, self.status
            self.run(STEP)

    @property
    def outcome(self):
        self.finish()
        return self.status.state, self.status.reason.code

    @property
    def tool(self):
        if self.referee:
            return self.referee.poses([self.arm.position])[0, :3]
        return self.states[-1][0, :3] if self.states else None

    def step(self):
        super().step()
        self.arm.advance(STEP)
        self.robot.joints.add(self.now, JOINTS, self.arm.position, self.arm.velocity, self.now)
        while self._jobs and self._jobs[0][0] <= self.now:
            _, done, future = self._jobs.pop(0)
            error = done.exception()
            future.set_exception(error) if error else future.set_result(done.result())

    def _plan(self, work):
        self._jobs.append((self.now + 0.3, at_once(work), Future()))
        return self._jobs[-1][2]

    def problem(self):
        return ""

    def command(self, position):
        self.grips.append((position, self.tool))
        self._due = self.now + 0.5

    def answer(self):
        return self.respond(self.grips[-1][0]) if self.now >= self._due else None

    def cancel(self):
        self.cancelled = self.now < self._due


class _Controller:
    answers = False

    def __init__(self, arm):
        self._arm = arm

    def problem(self):
        return ""

    def execute(self, times, states):
        self._arm.execute(JOINTS, times, states)

    def brake(self, times, states, *, blind):
        self.execute(times, states)

    def answer(self):
        return None


@pytest.fixture(params=["streamed", "arm"])
def cell(request):
    return Cell(Referee() if request.param == "arm" else None)


def expect(cell, block=FRAMES["block"], tray=FRAMES["tray"]):
    assert cell.outcome[0] == "succeeded", cell.status
    assert [position for position, _ in cell.grips] == pytest.approx([0.08, 0.0, 0.08])
    assert np.array([at for _, at in cell.grips[1:]]) == pytest.approx(
        np.array([block, tray]), abs=0.003
    )
    if cell.referee:
        cell.arm.assert_within(LIMITS["limits.velocity"], LIMITS["limits.acceleration"])
    else:
        cell.states = [state[:, :7] for state in cell.states]
        cell.assert_smooth()


def test_a_plan_rests_exactly_where_the_gripper_acts():
    request = request_of(pick_model(), LIMITS | {"gripper.name": "hand"})
    frames = {name: Pose(0.0, place) for name, place in FRAMES.items()}
    plan = replace(request, workspace=Workspace(frames=frames)).plan()
    assert [plan.phase(at) for at in plan.rests] == pytest.approx([0.0, GRASP, RELEASE], abs=0.005)
    assert np.abs(plan.trajectory(plan.rests)[:, 1:]).max() < 1e-6
    assert plan.limits.load(plan.trajectory) <= 1.0


@pytest.mark.parametrize("change", [{"seed": 1}, {"via_points": (ViaPoint(0.5, {"x": 0.55}),)}])
def test_a_via_point_or_a_sample_leaves_the_grasps_on_their_objects(change):
    request = request_of(pick_model(), {"gripper.name": "hand"})
    frames = {name: Pose(0.0, place) for name, place in FRAMES.items()}
    plain = replace(request, workspace=Workspace(frames=frames))
    plan, phases = replace(plain, **change).plan(), np.linspace(0.0, 1.0, 50)
    places = plan.trajectory(plan.rests[1:])[:, 0, :3]
    assert places == pytest.approx(np.array(list(FRAMES.values())), abs=0.002)
    assert np.abs(plan.model.mean(phases) - plain.model.mean(phases))[:, :3].max() > 0.01


def test_frames_are_followed_until_they_are_picked_up_or_left(cell):
    cell.run_until(1)
    cell.run(0.6)
    cell.move("block", (0.45, -0.25, 0.05), 0.3)
    cell.run_until(2)
    cell.run(0.7)
    cell.move("block", (0.45, -0.25, 0.3))  # in the hand
    cell.move("tray", (0.47, 0.25, 0.08))
    expect(cell, (0.45, -0.25, 0.05), (0.47, 0.25, 0.08))


def test_a_wall_that_appears_during_the_grasp_is_passed(cell):
    cell.run_until(2)
    cell.change(obstacles=(WALL,))
    expect(cell)
    if cell.referee:
        assert cell.referee.gap(cell.arm.positions, WALL) > 0.018
    else:
        assert gaps(WALL, np.array(cell.states)[:, 0, :3]).min() > 0.019


def test_a_block_that_moves_too_late_is_not_grasped(cell):
    cell.run_until(1)
    while cell.tool[2] > 0.06:
        cell.run(STEP)
    cell.move("block", (0.5, -0.2, 0.05))
    assert cell.outcome == ("aborted", "frame_moved")
    assert len(cell.grips) == 1


def test_an_obstacle_that_appears_just_ahead_brakes(cell):
    cell.run_until(2)
    while cell.tool[1] < -0.15:
        cell.run(STEP)
    ahead = Shape("box", (0.45, 0.08, 0.2), (0.3, 0.03, 0.4))
    cell.change(obstacles=(ahead,))
    assert cell.outcome == ("aborted", "path_blocked")
    assert cell.tool[1] < 0.05


@pytest.mark.parametrize(
    ("respond", "code", "grips"),
    [
        (Grip, "grasp_failed", 2),
        (lambda _: None, "gripper_failed", 1),
        (lambda _: Grip(0.0, failure="it gave up"), "gripper_failed", 1),
        (lambda _: Grip(0.04, stalled=True), "gripper_failed", 1),
    ],
)
def test_a_gripper_that_fails_aborts(respond, code, grips):
    cell = Cell()
    cell.respond = respond
    assert cell.outcome == ("aborted", code)
    assert len(cell.grips) == grips


def test_a_stop_during_a_grasp_cancels_it(cell):
    cell.run_until(2)
    cell.player.stop(ASKED)
    assert cell.outcome == ("aborted", "stop_requested")
    assert cell.cancelled
    assert cell.tool == pytest.approx(FRAMES["block"], abs=0.003)


def test_a_path_is_bent_inside_its_position_limits():
    plan = request_of(model_of(), {"limits.upper": [9.0, 0.4, 9.0]}).plan()
    assert model_of().mean([0.4])[0, 1] > 0.49
    assert 0.39 < plan.trajectory.dense()[:, 0, 1].max() <= 0.4 + 1e-6


@pytest.mark.parametrize("after", [1.0, 13.0])
def test_a_seamless_loop_passes_a_new_obstacle_on_every_lap(after):
    turn = np.linspace(0.0, 2.0 * np.pi, 100)
    circle = Demonstration(np.column_stack([np.cos(turn), np.sin(turn)]), ("x", "y"), 1.6 * turn)
    stage = Stage(FourierSeries.fit([circle]), LIMITS | {"loop": True})
    stage.player.start()
    stage.run(after)
    ball, past = Shape("sphere", (-1.0, 0.0, 0.0), (0.2, 0.2, 0.2)), len(stage.states)
    stage.robot.surroundings.workspace = Workspace(obstacles=(ball,))
    stage.run(25.0)
    assert stage.status.state == "playing"
    stage.assert_smooth()
    assert gaps(ball, np.pad(np.array(stage.states)[past:, 0], ((0, 0), (0, 1)))).min() > 0.019


def test_a_joint_models_gripper_is_kept_from_the_arms_controller():
    phases = np.linspace(0.0, 1.0, 100)
    fingers = np.where((phases > 0.3) & (phases < 0.8), 0.0, 0.04)
    take = Demonstration(np.column_stack([phases, fingers]), ("elbow", "finger"), 4.0 * phases)
    plan = request_of(ProMP.fit([take]), {"gripper.name": "hand"}).plan()
    assert plan.model.names == ("elbow",)
    assert plan.trajectory(plan.rests)[:, 0, 0] == pytest.approx([0.0, 0.3, 0.8], abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_whatever_changes_it_arrives_or_stops_and_touches_nothing(seed):
    random = np.random.default_rng(seed)
    cell = Cell(Referee() if seed % 2 else None)
    cell.run(random.uniform(0.0, 4.0))
    tray = tuple(FRAMES["tray"] + np.r_[random.uniform(-0.06, 0.06, 2), 0.0])
    ball = Shape("sphere", tuple(random.uniform([0.4, 0.0, 0.2], [0.5, 0.1, 0.3])), (0.08,) * 3)
    cell.move("tray", tray)
    cell.run(random.uniform(0.0, 1.0))
    cell.change(obstacles=(ball,))
    if cell.outcome[0] == "succeeded":
        expect(cell, tray=tray)
    else:
        assert cell.outcome[1] in ("path_blocked", "frame_moved")
    if cell.referee:
        assert cell.referee.gap(cell.arm.positions, ball) > 0.015
    else:
        assert gaps(ball, np.array(cell.states)[:, 0, :3]).min() > 0.018
