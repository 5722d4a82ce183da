"""Decide whether the laser shows the robot its way."""

import math

import numpy as np

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.maps.laser_scan import Scan
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array

_RANGE_NOISE = 0.02  # m beyond the robot's radius, at which its own parts may seem to be
_LEAST_SEEING = 0.05  # of the rays. A TurtleBot 3 sends 0 for all that is out of its range
_AHEAD = math.radians(30.0)  # to each side: no post is that wide
_STALE = Reason("scan_stale", "the scan is stale: none is younger than scan.timeout")
_BLIND = Reason(
    "scan_blind", "the laser is blind: it is covered, has failed, or has nothing in range"
)


class ScanMonitor:
    """Drops the returns from the robot's own body, and knows when a scan is stale or blind.

    A scan is blind if hardly any ray gets past the body, or if all that point ahead are blocked.
    """

    def __init__(self, parameters: ControllerParameters) -> None:
        self._timeout = parameters.scan.timeout
        self._body = parameters.robot.radius + _RANGE_NOISE
        self._stamp, self._blind = -math.inf, False

    def add(self, scan: Scan, now: float) -> Array:
        """Take a scan that arrived at `now`. Return its hits in the robot's frame, as x + iy."""
        ranges, hits = scan.ranges, scan.hits()
        own = np.abs(hits) <= self._body
        seeing = (ranges >= scan.range_min) & (ranges > 0.0) & ~own
        ahead = np.cos(scan.angles()) > math.cos(_AHEAD)
        covered = own | np.isneginf(ranges) | np.isnan(ranges)
        self._stamp = min(scan.stamp, now)
        self._blind = bool(seeing.mean() < _LEAST_SEEING or (ahead.any() and covered[ahead].all()))
        return hits[np.isfinite(hits) & ~own]

    def fault(self, now: float) -> Reason:
        """Return why the robot may not move at `now`, or no reason."""
        if not 0.0 <= now - self._stamp <= self._timeout:
            return _STALE
        return _BLIND if self._blind else NO_REASON
