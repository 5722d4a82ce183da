"""The braking guard keeps the clearance from walls and scanned obstacles, whatever is asked."""

import cmath
import math
from types import SimpleNamespace

import numpy as np
import pytest

from mixprim_ros.cover.on_map.collision_check import CollisionCheck
from mixprim_ros.cover.on_map.pure_pursuit import PurePursuit
from mixprim_ros.geometry.pose import Command
from mixprim_ros.robot.drive_models import ZERO
from mixprim_ros.robot.state import BaseState
from support.coverage import parameters, point_target
from support.faulty_base import Drive, Room, Wheels
from support.maps import floor

KEEP = 0.25  # the default radius and clearance
CRATE = (2.6, 0.3, 3.0, 2.7)
SCANNING = {"use_map": True, "use_scan": True, "robot.max_speed": 0.8} | point_target(0.5, 1.5)


@pytest.mark.parametrize("mapped", [False, True], ids=["scanned", "mapped"])
@pytest.mark.parametrize(
    ("model", "yaw", "wish", "lag"),
    [
        ("differential", 0.0, Command((0.8, 0.0, 0.0), (0.0, 0.0, 0.0)), 0.0),
        ("differential", -0.9, Command((0.8, 0.0, 0.0), (0.0, 0.0, 0.4)), 0.3),
        ("differential", math.pi, Command((-0.8, 0.0, 0.0), (0.0, 0.0, 0.0)), 0.3),
        ("holonomic", 1.0, Command((0.7, 0.3, 0.0), (0.0, 0.0, 0.0)), 0.3),
    ],
)
def test_a_follower_that_leaves_its_course_at_full_speed_is_stopped_in_time(
    monkeypatch, model, yaw, wish, lag, mapped
):
    monkeypatch.setattr(PurePursuit, "steer", lambda *_: wish)
    room, grid = Room(3.5, 3.0, CRATE), floor(3.5, 3.0, *[CRATE] * mapped)
    drive = Drive(SCANNING | {"robot.model": model}, (1.2, 1.5, yaw), room, grid, Wheels(lag))
    nearest = min(room.gap(x, y) for x, y in drive.run(4.5)[:, 1:3])
    assert KEEP - 0.002 < nearest < KEEP + 0.1


def test_a_stuck_robot_does_not_back_into_what_the_scan_shows():
    room, values = Room(3.5, 3.0), SCANNING | {"robot.model": "differential"}
    drive = Drive(values, (2.3, 1.5, math.pi), room, floor(3.5, 3.0))
    drive.holds = lambda x, _: x < 2.3
    room.blocks.append(CRATE)
    furthest = np.max(drive.run(7.0)[:, 1])
    assert "stuck" in drive.codes
    assert 2.31 < furthest < CRATE[0] - KEEP


def braking_path(state, command, differential):
    """Return where a robot without lag goes: one tick, then braking at 0.5 m/s² on the same arc."""
    (u, v, _), turn = command.linear, command.angular[2]
    times = np.arange(0.0, state.dt + math.hypot(u, v) / 0.5, 0.005)
    shares = np.minimum(1.0 - (times - state.dt) * 0.5 / max(math.hypot(u, v), 1e-9), 1.0) * 0.005
    headings = differential * (state.yaw + turn * np.cumsum(shares))
    return complex(*state.position[:2]) + np.cumsum(complex(u, v) * shares * np.exp(1j * headings))


@pytest.mark.parametrize("model", ["differential", "holonomic"])
@pytest.mark.parametrize("mapped", [False, True], ids=["scanned", "mapped"])
def test_a_command_passes_if_braking_keeps_the_clearance_or_comes_no_closer(model, mapped):
    robot, differential = parameters(robot__model=model).robot, model == "differential"
    draw, verdicts = np.random.default_rng(0), set()
    field = SimpleNamespace(at=lambda x, y: math.hypot(x, y) if mapped else 9.0)  # a pole at 0
    tops = (0.49, 0.0, 1.4) if differential else (0.35, 0.35, 0.0)
    for _ in range(400):
        place = cmath.rect(draw.uniform(0.21, 0.5), draw.uniform(-math.pi, math.pi))
        u, v, turn = draw.uniform(-1.0, 1.0, 3) * tops
        wish, yaw = Command((u, v, 0.0), (0.0, 0.0, turn)), draw.uniform(-math.pi, math.pi)
        state = BaseState(0.0, 0.05, (place.real, place.imag, 0.0), yaw, wish, 0, ZERO, 0, 0, [])
        check = CollisionCheck(robot, 0.05)
        command = check.allow(state, wish, field, np.zeros((int(not mapped), 2)))
        nearest = np.abs(braking_path(state, wish, differential)).min()
        if command == wish:
            assert nearest > min(KEEP, abs(place)) - 0.003
        else:
            assert nearest < KEEP + 0.05
            assert math.hypot(*command.linear) < math.hypot(u, v)
        verdicts.add((command == wish, abs(place) < KEEP))
    assert len(verdicts) == 4


def test_the_hardest_stop_keeps_the_limits_and_the_arc():
    last = Command((0.4, 0.0, 0.0), (0.0, 0.0, 0.8))
    state = BaseState(0.0, 0.1, ZERO, 0.0, last, 0.0, ZERO, 0.0, 0.0, [])
    command = CollisionCheck(parameters(robot__model="differential").robot, 0.1).brake(state)
    np.testing.assert_allclose(command, [(0.35, 0.0, 0.0), (0.0, 0.0, 0.7)])


@pytest.mark.parametrize("model", ["differential", "holonomic"])
def test_it_drives_round_what_held_it_back_although_nothing_shows_it(model):
    values = {"use_map": True, "robot.model": model, "robot.max_speed": 0.5}
    drive = Drive(values | point_target(3.0, 1.5), (1.0, 1.5, 0.0), grid=floor(3.5, 3.0))
    drive.holds = lambda x, y: math.dist((x, y), (2.0, 1.5)) < 0.25
    drive.run(22.0)
    assert "stuck" in drive.codes
    assert math.dist((drive.x, drive.y), (3.0, 1.5)) < 0.1
