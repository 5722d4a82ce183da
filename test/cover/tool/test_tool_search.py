"""The search with a tool, judged by what a simulated tool truly does."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mixprim_ros import Demonstration, InputError, ProMP
from mixprim_ros.cover.target_loading import MotionEnd
from mixprim_ros.cover.tool.controller import ToolSearch, where_it_is
from mixprim_ros.cover.tool.parameters import PoseSearchParameters
from mixprim_ros.geometry.pose import STOP, Pose
from mixprim_ros.robot.simulated_robot import SimulatedRobot
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from mixprim_ros.util.parameters.parsing import parse
from support.playable import POSE, reach, tilt

DT, NONE = 0.02, (0.0, 0.0, 0.0)
BASE = {
    "rate": 1.0 / DT,
    "uncertainty.position": [0.004, 0.004, 0.001],
    "uncertainty.angle": 0.02,
    "tolerance.position": 0.003,
}
PRESSING = {"force.press": 5.0, "force.limit": 15.0, "insertion.depth": 0.015}
SKEW = Rotation.from_rotvec([2.0, -1.5, 1.0])


class Bench:
    """A tool that starts turned by SKEW. `feel` gives the force at a place, in those axes."""

    def __init__(self, settings=(), feel=None, locate=where_it_is, **flaws):
        parameters = parse(PoseSearchParameters, BASE | dict(settings))
        self.search, self.feel, self.now = ToolSearch(parameters), feel, 0.0
        world = parameters.command.frame == "world"
        self.tool = SimulatedRobot(NONE, 0.0, ImperfectionParameters(**flaws), world_axes=world)
        self.tool.orientation = tuple(np.roll(SKEW.as_quat(), 1).tolist())
        self.commands, self.poses, self.forces, self.states = [], [], [], set()
        self.held = self.silent = False
        self._back = SKEW.inv().as_matrix()
        self.search.start(0.0, locate)

    def run(self, seconds):
        for _ in range(round(seconds / DT)):
            self.now += DT
            for pose in self.tool.measure(self.now) * (not self.silent):
                self.search.poses.add(pose, self.now)
            if self.feel:
                self.forces.append(self.feel(self._back @ self.tool.position))
                self.search.add_wrench(self.forces[-1], NONE, self.now, in_world=False)
            self.commands.append(self.search.step(self.now) or STOP)
            self.search.plan(self.now)
            self.tool.advance(STOP if self.held else self.commands[-1], DT)
            self.poses.append((*self.tool.position, *self.tool.orientation))
            self.states.add(self.search.state)
        return self

    @property
    def outcome(self):
        return self.search.state, self.search.reason.code

    @property
    def path(self):
        """Positions and rotation vectors, in the axes of the start."""
        poses = np.array(self.poses)
        turns = SKEW.inv() * Rotation.from_quat(np.roll(poses[:, 3:], -1, axis=1))
        return poses[:, :3] @ self._back.T, turns.as_rotvec()


def surface(at, stiffness=3_000.0, sign=1.0):
    return lambda place: (0.0, 0.0, -sign * stiffness * max(place[2] - at, 0.0))


@pytest.mark.parametrize("frame", ["world", "body"])
def test_it_finds_holes_within_its_limits_and_reports_the_true_share(frame):
    bench = Bench({"command.frame": frame}, velocity_lag=0.03, pose_latency=0.04).run(30.0)
    holes = np.random.default_rng(1).normal(size=(400, 6)) * [0.004, 0.004, 0.001, 0.02, 0.02, 0.02]
    places, turns = bench.path
    found = np.linalg.norm(holes[:, None, :3] - places, axis=2) <= 0.003
    found &= np.linalg.norm(holes[:, None, 3:] - turns, axis=2) <= 0.05
    assert found.any(axis=1).mean() > 0.85
    assert bench.search.values()["progress"] == pytest.approx(found.any(axis=1).mean(), abs=0.04)
    commands = np.array(bench.commands)
    assert (np.linalg.norm(commands, axis=2) <= [0.01, 0.17]).all()
    slack = 1.001 if frame == "world" else 1.05  # the body's axes turn under the command
    changes = np.linalg.norm(np.diff(commands, axis=0), axis=2) / DT
    assert (changes <= slack * np.array([0.05, 0.85])).all()


def test_a_lagging_tool_stays_in_a_tight_box():
    box = {"box.reach": [0.008, 0.008, 0.004], "box.angle": 0.07}
    bench = Bench(box, velocity_lag=0.05, pose_latency=0.06).run(25.0)
    places, turns = bench.path
    assert bench.outcome[0] == "searching"
    assert (np.abs(places) <= box["box.reach"]).all()
    assert np.linalg.norm(turns, axis=1).max() <= 0.07


def test_a_tool_that_is_pushed_out_of_the_box_aborts():
    bench = Bench().run(1.0)
    bench.tool.position = (0.06, 0.0, 0.0)
    assert bench.run(0.1).outcome == ("aborted", "outside_box")
    assert bench.commands[-1] == STOP


def test_a_tool_that_does_not_move_searches_nothing_and_aborts():
    bench = Bench()
    bench.held = True
    before = bench.run(0.2).search.values()["progress"]
    assert bench.run(3.0).outcome == ("searching", "stuck")
    assert bench.run(3.0).outcome == ("aborted", "stuck")
    assert bench.search.values()["progress"] == before


def test_it_waits_for_a_stale_pose_and_the_timeout_names_it():
    bench = Bench({"timeout": 3.0}).run(1.0)
    bench.silent = True
    assert bench.run(0.3).outcome == ("waiting", "pose_stale")
    assert bench.commands[-1] == STOP
    bench.silent = False
    assert bench.run(0.5).outcome[0] == "searching"
    bench.silent = True
    assert bench.run(2.0).outcome == ("aborted", "timeout")
    assert "stale" in bench.search.reason


def test_a_limit_on_force_needs_a_sound_wrench():
    bench = Bench({"force.limit": 10.0}).run(0.5)
    assert bench.outcome == ("waiting", "wrench_stale")
    bench.feel = lambda _: (math.nan, 0.0, 0.0)
    assert bench.run(0.5).outcome == ("waiting", "wrench_invalid")
    assert set(bench.commands) == {STOP}
    bench.feel = lambda _: NONE
    assert bench.run(0.5).outcome[0] == "searching"
    bench.feel = None
    assert bench.run(0.14).commands[-1] == STOP


def test_it_backs_off_from_a_wall_and_searches_on():
    def wall(place):
        return (-8_000.0 * max(place[0] - 0.002, 0.0), 0.0, 0.0)

    bench = Bench({"force.limit": 10.0}, wall, velocity_lag=0.02).run(30.0)
    assert "backing_off" in bench.states
    assert bench.search.running
    assert np.linalg.norm(bench.forces, axis=1).max() < 15.0
    assert bench.search.values()["progress"] > 0.55


def test_a_force_that_backing_off_does_not_relieve_aborts():
    bench = Bench({"force.limit": 10.0}, lambda _: NONE).run(1.0)
    bench.feel = lambda _: (0.0, 11.0, 0.0)
    assert bench.run(DT).commands[-1] == STOP
    assert bench.run(3.2).outcome == ("aborted", "force_limit")


def test_it_backs_off_from_a_hard_stop_too():
    bench = Bench({"force.limit": 10.0}, lambda at: (-40.0 * (at[0] > 0.002), 0.0, 0.0)).run(10.0)
    assert "backing_off" in bench.states
    assert bench.search.running


def test_it_ends_if_backing_off_makes_it_worse():
    bench = Bench({"force.limit": 10.0}, lambda _: NONE).run(1.0)
    bench.feel = lambda _: (0.0, 10.0 + 4.0 * (bench.now - 1.0), 0.0)
    assert bench.run(1.1).outcome == ("aborted", "force_limit")


def test_the_torque_has_a_limit_too():
    search = Bench({"force.torque_limit": 1.0}, lambda _: NONE).run(1.0).search
    search.add_wrench(NONE, (0.0, 1.1, 0.0), 1.01, in_world=False)
    assert search.step(1.02) == STOP
    assert search.state == "backing_off"


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_it_holds_its_force_on_a_surface_with_either_sign_of_the_sensor(sign):
    bench = Bench(PRESSING, surface(0.003, sign=sign), velocity_lag=0.02).run(8.0)
    assert bench.outcome[0] == "searching"
    assert np.abs(bench.forces)[-200:, 2] == pytest.approx(5.0, abs=0.5)
    assert bench.search.values()["progress"] > 0.4


def test_a_pressing_tool_counts_nothing_in_the_air_and_says_if_it_touched_nothing():
    bench = Bench(PRESSING, lambda _: NONE).run(2.0)
    assert bench.search.values()["progress"] == 0.0
    assert bench.run(2.0).outcome == ("succeeded", "inserted")
    assert "without touching" in bench.search.reason


def test_one_deep_pose_is_no_success():
    bench = Bench(PRESSING, surface(0.001)).run(2.0)
    true = bench.tool.position
    bench.tool.position = tuple(SKEW.apply([0.0, 0.0, 0.016]).tolist())
    bench.run(DT).tool.position = true
    assert "succeeded" not in bench.run(1.0).states


def test_a_stop_pauses_and_an_outcome_stays():
    bench = Bench().run(5.0)
    progress = bench.search.values()["progress"]
    bench.search.stop()
    assert bench.run(0.5).commands[-1] == STOP
    bench.search.start(bench.now)
    assert bench.run(0.1).search.values()["progress"] >= progress
    bench.search.found()
    bench.search.stop()
    assert bench.run(0.5).outcome == ("succeeded", "found")
    with pytest.raises(InputError, match="no search runs"):
        bench.search.found()
    bench.search.start(bench.now)
    assert bench.run(0.1).search.values()["progress"] < progress


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"box.reach": 0.003}, "box.reach"), ({"insertion.depth": 0.003}, "insertion.depth")],
)
def test_a_search_that_cannot_work_is_refused_before_it_moves(settings, words):
    bench = Bench(settings).run(0.2)
    assert bench.outcome == ("aborted", "bad_target")
    assert words in bench.search.reason
    assert set(bench.commands) == {STOP}


def test_a_tool_far_from_the_end_of_the_model_does_not_move(model_file):
    bench = Bench(locate=MotionEnd(model_file(tilt)).locate).run(0.2)
    assert bench.outcome == ("aborted", "outside_box")
    assert set(bench.commands) == {STOP}


def test_the_target_spreads_as_the_ends_of_the_demonstrations_do(tmp_path):
    random, s = np.random.default_rng(0), np.linspace(0.0, 1.0, 60)[:, None]
    ends, takes = random.normal(size=(30, 6)) * [0.005, 0.0, 0.0, 0.0, 0.04, 0.0], []
    for end in ends:
        places = s * SKEW.apply(end[:3] + 0.1) + np.sin(np.pi * s) * random.normal(0.0, 0.03, 3)
        turns = np.roll((SKEW * Rotation.from_rotvec(s * end[3:])).as_quat(), 1, axis=1)
        takes.append(Demonstration(np.hstack([places, turns]), POSE))
    ProMP.fit(takes).save(tmp_path / "model.json")
    _, covariance = MotionEnd(str(tmp_path / "model.json")).locate(Pose(0.0, NONE))
    np.testing.assert_allclose(np.sqrt(covariance.diagonal()), ends.std(axis=0), 0.15, 5e-4)


def test_a_joint_model_is_refused(model_file):
    with pytest.raises(InputError, match="no fixed pose"):
        MotionEnd(model_file(reach))
