"""The follower on the simulated robot."""

import dataclasses
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are
from scipy.spatial.transform import Rotation

from mixprim_ros.geometry.pose import STOP, Command, Pose
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.teach.parameters.follower import FollowerParameters
from mixprim_ros.teach.tracking.follower import Follower
from mixprim_ros.util.parameters.parsing import parse
from support.following import BASE, BODY, follow, recorded_model, rms
from support.playable import arc, model_of, request_of, tilt

FLAWS = {"pose_rate": 10.0, "pose_latency": 0.1, "pose_noise": 0.02, "velocity_lag": 0.2}


def test_a_differential_robot_follows_a_recorded_letter(shared_data):
    plan = request_of(recorded_model(shared_data / "demos" / "letter_e", 60.0, size=3.0)).plan()
    assert rms(follow(plan, BASE, yaw=-1.6)[0]) < 0.03


def test_a_free_body_follows_a_recorded_pour(shared_data):
    plan = request_of(recorded_model(shared_data / "demos" / "pour", 10.0)).plan()
    distances, angles, _ = follow(plan, BODY)
    assert rms(distances) < 0.005
    assert rms(angles) < math.radians(2.0)


@pytest.mark.parametrize("frame", ["body", "world"])
def test_a_free_body_follows_a_full_pose(frame):
    distances, angles, _ = follow(
        request_of(model_of(tilt)).plan(), BODY | {"command.frame": frame}
    )
    assert rms(distances) < 0.005
    assert rms(angles) < math.radians(1.0)


@pytest.mark.parametrize("model", ["differential", "holonomic"])
def test_a_poor_robot_finds_the_reference_from_afar_within_its_limits(model):
    plan = request_of(model_of(arc), {"duration": 15.0}).plan()
    settings = BASE | {"robot.model": model}
    distances, _, commands = follow(plan, settings, yaw=2.0, offset=(1.0, -0.5, 0.0), **FLAWS)
    assert rms(distances[400:]) < 0.04
    assert (np.linalg.norm(commands, axis=2).max(axis=0) <= [0.5, 1.5]).all()
    changes = np.linalg.norm(np.diff(commands, axis=0), axis=2).max(axis=0)
    assert (changes <= np.array([0.5, 3.0]) / 50.0).all()
    assert model == "holonomic" or not commands[:, 0, 1:].any()


@pytest.mark.parametrize(
    ("settings", "reference", "expected"),
    [
        ({}, Pose(1.0, (0.0, 0.0, 0.0)), STOP),  # a planar one leaves the height alone
        ({"tracking.orientation": False}, Pose(1.0, (0.0, 0.0, 0.3), (0, 1, 0, 0)), STOP),
        ({"tracking.max_error": 0.5}, Pose(1.0, (0.6, 0.0, 0.3)), None),
    ],
)
def test_what_is_not_to_be_followed_moves_nothing(settings, reference, expected):
    follower = Follower(parse(FollowerParameters, BODY | settings))
    follower.poses.add(Pose(1.0, (0.0, 0.0, 0.3)), 1.0)
    follower.references.add(reference, 1.0)
    follower.add_twist(STOP, 1.0, 1.0)
    assert follower.step(1.0) == expected


def correction(spread, *, stamp=1.0, speed=0.01):
    """Return the feedback gain, (3, 3), that the follower's first command shows."""
    columns = []
    for error in 1e-3 * np.eye(3):
        follower = Follower(parse(FollowerParameters, BODY | {"tracking.firm_spread": 0.01}))
        follower.poses.add(Pose(1.0, (0.0, 0.0, 0.5)), 1.0)
        follower.references.add(Pose(1.0, tuple(error + np.array([0.0, 0.0, 0.5]))), 1.0)
        follower.add_twist(Command((speed, 0.0, 0.0), (0.0, 0.0, 0.0)), 1.0, 1.0)
        follower.add_spread(spread, stamp)
        columns.append(1e3 * np.subtract(follower.step(1.0).linear, [speed, 0.0, 0.0]))
    return np.transpose(columns)


def test_the_gain_from_a_spread_solves_the_riccati_equation():
    turn, eye, cost = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix(), np.eye(3), 0.02**-2
    spread = turn @ np.diag([0.012, 0.03, 0.08]) ** 2 @ turn.T
    optimal = solve_continuous_are(0.0 * eye, eye, np.linalg.inv(spread), cost * eye) / cost
    np.testing.assert_allclose(correction(spread), optimal, atol=1e-6)


def test_that_gain_is_bounded_and_firm_at_rest_or_in_doubt():
    np.testing.assert_allclose(correction(np.diag([0, 1e-6, 9])), np.diag([2, 2, 0.2]), atol=1e-6)
    wide = np.eye(3)
    for gain in correction(wide, speed=0.0), correction(wide, stamp=-9), correction(wide * np.nan):
        np.testing.assert_allclose(gain, 2.0 * np.eye(3), atol=1e-6)


@pytest.mark.parametrize("model", ["differential", "holonomic"])
def test_a_gentle_follower_still_finds_the_reference(model):
    plan = request_of(model_of(arc), {"duration": 15.0}).plan()
    settings = BASE | {"robot.model": model, "tracking.firm_spread": 1e-4}
    distances = follow(plan, settings, yaw=0.5, offset=(0.1, -0.1, 0.0))[0]
    assert distances[100] > 0.05
    assert distances[-1] < 0.03


def test_a_clock_that_jumps_back_stops_the_robot_until_new_poses_have_settled():
    follower = Follower(parse(FollowerParameters, BODY))

    def hear(now):
        follower.poses.add(Pose(now, (0.0, 0.0, 0.0)), now)
        follower.references.add(Pose(now, (0.1, 0.0, 0.0)), now)
        follower.add_twist(STOP, now, now)
        return follower.step(now)

    assert hear(100.0) is not None
    assert follower.step(99.9) is None  # the old messages would still look fresh
    assert [hear(50.0 + 0.2 * step) is None for step in range(4)] == [True, True, True, False]


def test_a_motion_whose_frame_has_moved_is_not_followed_but_the_next_one_is():
    follower = Follower(parse(FollowerParameters, BODY))

    def hear(now):
        follower.poses.add(Pose(now, (0.0, 0.0, 0.0)), now)
        follower.references.add(Pose(now, (0.1, 0.0, 0.0)), now)
        follower.add_twist(STOP, now, now)
        return follower.step(now)

    follower.lose_frame()
    assert not any(hear(0.2 * step) for step in range(10))
    assert follower.reason.code == "odometry_restarted"
    follower.step(3.0)
    assert hear(4.0)


def test_the_manual_lists_exactly_the_robots_parameters_that_the_follower_reads(monkeypatch):
    plan, read = request_of(model_of(arc), {"duration": 0.5}).plan(), set()
    spy = lambda self, name: read.add(name) or object.__getattribute__(self, name)  # noqa: E731
    monkeypatch.setattr(RobotParameters, "__getattribute__", spy, raising=False)
    follow(plan, BASE | {"robot.radius": 0.3, "robot.clearance": 0.1, "robot.sensor_radius": 1.0})
    page = (Path(__file__).parents[3] / "docs" / "parameters.md").read_text("utf-8")
    table = page.split("## `trajectory_follower`")[1].split("##")[0]
    listed = set(re.findall(r"^\| `robot\.(\w+)`", table, re.M))
    assert listed == read & {each.name for each in dataclasses.fields(RobotParameters)}
