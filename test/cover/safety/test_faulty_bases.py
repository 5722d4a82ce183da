"""Bases that lag, ignore slow commands, stick, keep another time and send bad scans."""

import math

import numpy as np
import pytest

from support.faulty_base import Drive, Room, Wheels, longest_unreported_standstill, with_posts
from support.maps import floor

MODELS = ["differential", "holonomic"]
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


@pytest.mark.parametrize("seed", range(6))
def test_a_faulty_base_touches_nothing_and_never_stands_for_long_under_ok(seed):
    check(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6, 36))
def test_so_do_many_more(seed):
    check(seed)
