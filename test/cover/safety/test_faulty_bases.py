"""Bases that lag, ignore slow commands, stick, keep another time and send bad scans."""

import math

import numpy as np
import pytest

from mixprim_ros.cover.box.strategy import BoxStrategy
from mixprim_ros.geometry.pose import STOP
from support.coverage import point_target
from support.faulty_base import Drive, Room, Wheels, longest_unreported_standstill, with_posts
from support.maps import floor

MODELS = ["differential", "holonomic"]
JOBS = ["cover", "sweep", "search"]
RADIUS = 0.2
WALL, CRATE = (2.5, 0.0, 2.6, 2.0), (3.6, 1.2, 4.0, 1.6)
BOX = {"domain.lower": [0.2, 0.2], "domain.upper": [4.8, 3.3]}
BAD_SCANS = [
    lambda ranges: np.zeros_like(ranges),
    lambda ranges: np.full_like(ranges, -np.inf),
    lambda ranges: np.full_like(ranges, np.nan),
    lambda ranges: np.full_like(ranges, 0.06),
    lambda ranges: None,
]


def drawn_run(seed):
    """Drive a base with faults drawn by lot: in a box, on a map, or on one with a laser."""
    draw = np.random.default_rng(seed)

    def maybe(low, high):
        return draw.uniform(low, high) * (draw.random() < 0.6)

    values = {"robot.model": MODELS[seed % 2], "robot.max_speed": draw.uniform(0.15, 0.6)}
    values |= [BOX, {"use_map": True}, {"use_map": True, "use_scan": True}][seed % 3]
    values["job"] = JOBS[seed // 6 % len(JOBS)] if seed % 3 else "cover"
    room = Room(5.0, 3.5, *[WALL, CRATE][: seed % 3])
    start = (*draw.uniform((0.6, 0.6), (1.9, 2.9)), draw.uniform(-math.pi, math.pi))
    wheels = Wheels(maybe(0.05, 0.4), maybe(0.02, 0.08), maybe(0.1, 0.3))
    drive = Drive(values, start, room, floor(5.0, 3.5, WALL) if seed % 3 else None, wheels)
    drive.behind, drive.noise = maybe(-0.4, 0.45), maybe(0.0, 0.01)
    drive.latency = min(maybe(0.0, 0.3), 0.45 - drive.behind)
    post = draw.choice([0.0, -np.inf, 0.1, 0.19])
    for _ in range(3):
        drive.spoil, wheels.stuck = lambda ranges: with_posts(ranges, post), False
        drive.run(draw.uniform(8.0, 20.0))
        if draw.random() < 0.5:
            wheels.stuck = True
        else:
            drive.spoil = BAD_SCANS[draw.integers(len(BAD_SCANS))]
        drive.run(draw.uniform(0.5, 14.0))
        drive.controller.start()
    return drive


def check(seed):
    drive = drawn_run(seed)
    log = np.array(drive.log)
    assert min(drive.room.gap(x, y) for x, y in log[:, 1:3]) > RADIUS
    assert longest_unreported_standstill(drive.log) < 10.0
    assert np.hypot(*np.diff(log[:, 1:3], axis=0).T).sum() > 1.0


@pytest.mark.parametrize("seed", range(3, 9))
def test_a_faulty_base_touches_nothing_and_never_stands_for_long_under_ok(seed):
    check(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(9, 24))
def test_so_do_many_more(seed):
    check(seed)


def in_a_box(model, start=(2.5, 1.7, 0.0), *, speed=0.5, wheels=None, goal=None):
    values = BOX | {"robot.model": model, "robot.max_speed": speed, "law": "plain"}
    return Drive(values | (point_target(*goal) if goal else {}), start, wheels=wheels)


def run_until(drive, condition, limit):
    """Return how long (s) it took until the controller met a condition."""
    since = drive.time
    while not condition(drive.controller):
        assert drive.time - since < limit
        drive.run(0.05)
    return drive.time - since


@pytest.mark.parametrize("model", MODELS)
def test_a_base_that_sticks_is_pushed_briefly_and_gently_and_then_given_up(model):
    drive = in_a_box(model)
    drive.run(3.0)
    drive.wheels.stuck = True
    assert run_until(drive, lambda each: each.warning.code == "stuck", 3.0) > 1.5
    first = len(drive.log)
    assert run_until(drive, lambda each: each.state == "aborted", 12.0) > 9.0
    speeds = np.array(drive.log)[first:, 3]
    assert speeds[:25].min() < 0.03
    assert 0.1 < speeds[20:].max() <= 0.15 + 1e-9
    drive.wheels.stuck = False
    assert not drive.run(1.0)[:, 3].any()
    assert drive.controller.reason.code == "stuck"
    drive.controller.start()
    assert drive.run(3.0)[:, 4].all()


@pytest.mark.parametrize("model", MODELS)
def test_it_backs_off_an_unseen_wall_and_gives_up_if_its_goal_lies_behind(model):
    drive = in_a_box(model, (2.3, 1.7, 0.0), goal=(4.0, 1.7))
    drive.holds = lambda x, _: x > 2.5
    for _ in range(3):
        run_until(drive, lambda each: each.warning.code == "stuck", 8.0)
        run_until(drive, lambda each: each.warning.code != "stuck", 4.0)
        assert 2.25 < drive.x < 2.37
    run_until(drive, lambda each: each.state == "aborted", 8.0)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("wheels", [(0.8, 0.0, 0.0), (0.1, 0.08, 0.3)], ids=["lag", "dead band"])
def test_a_base_that_lags_or_ignores_slow_commands_returns_and_is_not_called_stuck(model, wheels):
    drive = in_a_box(model, (0.0, 1.7, 0.0), speed=0.15, wheels=Wheels(*wheels))
    assert run_until(drive, lambda each: each.state == "returning", 0.1)
    run_until(drive, lambda each: each.state == "covering", 12.0)
    drive.run(5.0)
    assert drive.x > 0.2
    assert "stuck" not in drive.codes


def test_a_robot_that_gets_nowhere_warns_unless_its_target_asks_it_to_stand(monkeypatch):
    resting = in_a_box("differential", goal=(2.5, 1.7))
    assert resting.run(11.0)[:, 4].all()
    monkeypatch.setattr(BoxStrategy, "steer", lambda *_: STOP)
    drive = in_a_box("differential")
    drive.noise = 0.02
    assert run_until(drive, lambda each: each.warning.code == "no_progress", 9.0) > 5.0
