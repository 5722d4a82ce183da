"""When a scan lets the robot drive, and which of its returns count."""

import math

import numpy as np
import pytest

from mixprim_ros.cover.scan_monitor import ScanMonitor
from mixprim_ros.maps.laser_scan import Scan
from support.coverage import parameters

DEGREES = np.arange(-180, 180)
NOW = 50.0


def scan(ranges, stamp=NOW, mount=(0.0, 0.0, 0.0), range_min=0.1):
    ranges = np.broadcast_to(ranges, DEGREES.shape)
    return Scan(stamp, -math.pi, math.radians(1.0), ranges, range_min, 8.0, mount)


@pytest.fixture
def monitor():
    return ScanMonitor(parameters(robot__radius=0.2, scan__timeout=1.0))


@pytest.mark.parametrize(
    ("age", "later", "code"),
    [
        (0.0, 0.0, ""),
        (0.5, 0.4, ""),
        (0.5, 0.6, "scan_stale"),
        (1.1, 0.0, "scan_stale"),
        (-5.0, 0.9, ""),
        (-5.0, 1.1, "scan_stale"),  # a stamp in the future buys no time
        (0.0, -0.1, "scan_stale"),  # the clock went back
    ],
)
def test_a_scan_is_as_old_as_its_stamp(monitor, age, later, code):
    assert monitor.fault(NOW).code == "scan_stale"
    monitor.add(scan(2.0, NOW - age), NOW)
    assert monitor.fault(NOW + later).code == code


@pytest.mark.parametrize(
    ("value", "width", "blind"),
    [
        *[(value, 360, True) for value in (0.0, -np.inf, np.nan, 0.05, 0.15, -1.0)],
        *[(value, 70, True) for value in (-np.inf, np.nan, 0.15)],
        *[(value, 50, False) for value in (-np.inf, np.nan, 0.15)],
        (0.0, 350, True),
        (0.0, 330, False),  # a TurtleBot 3 in a hall
        (np.inf, 360, False),
    ],
)
def test_it_is_blind_if_it_sees_next_to_nothing_or_nothing_ahead(monitor, value, width, blind):
    monitor.add(scan(np.where(np.abs(DEGREES) <= width / 2, value, 2.0)), NOW)
    assert monitor.fault(NOW).code == ("scan_blind" if blind else "")


def test_zeros_are_blind_even_where_range_min_allows_them(monitor):
    monitor.add(scan(0.0, range_min=0.0), NOW)
    assert monitor.fault(NOW).code == "scan_blind"


def test_returns_count_from_the_body_on_wherever_the_laser_sits(monitor):
    ranges = np.full(DEGREES.shape, np.inf)
    ranges[DEGREES == 90], ranges[DEGREES == -90], ranges[DEGREES == 0] = 0.35, 0.11, 1.0
    hits = monitor.add(scan(ranges, mount=(0.15, 0.0, math.pi / 2)), NOW)
    np.testing.assert_allclose(hits, [0.26, 0.15 + 1.0j], atol=1e-9)


def test_what_is_too_near_to_measure_is_an_obstacle_unless_it_is_on_the_robot(monitor):
    ranges = np.where(DEGREES == 0, -np.inf, np.inf)
    assert not len(monitor.add(scan(ranges), NOW))
    np.testing.assert_allclose(monitor.add(scan(ranges, range_min=0.3), NOW), [0.3], atol=1e-9)
