"""The braking guard keeps the clearance from walls and scanned obstacles, whatever is asked."""

import math

import numpy as np
import pytest

from mixprim_ros.cover.on_map.pure_pursuit import PurePursuit
from mixprim_ros.geometry.pose import Command
from support.coverage import point_target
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
