"""Wheels and a laser with the faults of real ones. They share no code with the package's own."""

import math
from collections import deque

import numpy as np

from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.geometry.pose import Pose, yaw_quaternion
from mixprim_ros.maps.laser_scan import Scan
from mixprim_ros.util.parameters.parsing import parse

RAYS = np.arange(180) * math.tau / 180
RANGE_MIN, RANGE_MAX = 0.05, 8.0


class Wheels:
    """Turns a command (vx, vy, turn rate) into the true velocity."""

    def __init__(self, lag=0.0, dead_band=0.0, dead_turn=0.0):
        self.lag, self.dead_band, self.dead_turn, self.stuck = lag, dead_band, dead_turn, False
        self.velocity = np.zeros(3)

    def __call__(self, command, dt):
        wanted = np.array(command)
        if math.hypot(*wanted[:2]) < self.dead_band:
            wanted[:2] = 0.0
            wanted[2] *= abs(wanted[2]) >= self.dead_turn
        self.velocity += (wanted - self.velocity) * (-math.expm1(-dt / self.lag) if self.lag else 1)
        self.velocity *= not self.stuck
        return self.velocity.tolist()


class Room:
    """A room from (0, 0), with blocks (x0, y0, x1, y1) that stand in it."""

    def __init__(self, width, height, *blocks):
        self.size, self.blocks = np.array([width, height]), list(blocks)

    def gap(self, x, y):
        """Return the distance from a point to the nearest wall or block."""
        gaps = [
            math.hypot(max(x0 - x, x - x1, 0.0), max(y0 - y, y - y1, 0.0))
            for x0, y0, x1, y1 in self.blocks
        ]
        return min(x, y, *(self.size - (x, y)), *gaps)

    def ranges(self, x, y, yaw):
        """Return what a laser with this pose measures along `RAYS`."""
        steps = 1.0 / (np.column_stack([np.cos(yaw + RAYS), np.sin(yaw + RAYS)]) + 1e-12)
        ranges = np.maximum(-steps * (x, y), steps * (self.size - (x, y))).min(axis=1)
        for block in self.blocks:
            ends = (np.reshape(block, (2, 1, 2)) - (x, y)) * steps
            enters, leaves = ends.min(axis=0).max(axis=1), ends.max(axis=0).min(axis=1)
            ranges = np.where((enters > 0) & (enters <= leaves), np.minimum(ranges, enters), ranges)
        return ranges


def with_posts(ranges, distance):
    """Return ranges of which four narrow bundles end on the robot itself."""
    return np.where(np.arange(len(ranges)) % 45 < 3, distance, ranges)


class Drive:
    """A started controller and a faulty base, without ROS.

    Attributes:
        behind: How far (s) the clock that stamps poses and scans is behind.
        latency: How long (s) both are on the way.
        noise: The poses' standard deviation (m).
        spoil: Turns the true ranges into those that are sent, or into None.
        holds: Says whether something unseen keeps the robot from a place.
        log: For each tick: the time, x, y, the commanded speed, and whether the status was OK,
            or only warned of the clock.
    """

    def __init__(self, values, start, room=None, grid=None, wheels=None):
        self.parameters = parse(ControllerParameters, {"rate": 20.0} | values)
        self.controller = ErgodicController(self.parameters)
        if grid is not None:
            self.controller.set_map(grid)
        self.controller.start()
        self.room, self.wheels, (self.x, self.y, self.yaw) = room, wheels or Wheels(), start
        self.behind = self.latency = self.noise = 0.0
        self.spoil, self.holds = lambda ranges: ranges, lambda x, y: False
        self.time, self.log, self.codes = 100.0, [], set()
        self._random, self._on_the_way = np.random.default_rng(0), deque()

    def run(self, seconds):
        """Return the rows of the log that these seconds add."""
        first, dt, controller = len(self.log), 1.0 / self.parameters.rate, self.controller
        for _ in range(round(seconds / dt)):
            self._measure()
            while self._on_the_way and self._on_the_way[0][0] <= self.time + 1e-9:
                _, take, message = self._on_the_way.popleft()
                take(message, self.time)
            controller.prepare()
            (forward, left, _), (_, _, turn) = controller.step(self.time)
            controller.plan(self.time)
            fine = controller.state == "covering" and controller.warning.code in (
                "",
                "clock_offset",
            )
            self.codes |= {controller.reason.code, controller.warning.code} - {""}
            self.log.append((self.time, self.x, self.y, math.hypot(forward, left), fine))
            self._move(*self.wheels((forward, left, turn), dt), dt)
        return np.array(self.log[first:])

    def _measure(self):
        stamp, arrival = self.time - self.behind, self.time + self.latency
        x, y = self._random.normal((self.x, self.y), self.noise).tolist()
        pose = Pose(stamp, (x, y, 0.0), yaw_quaternion(self.yaw))
        self._on_the_way.append((arrival, self.controller.observe, pose))
        if self.parameters.use_scan and len(self.log) % 2 == 0:
            ranges = self.spoil(self.room.ranges(self.x, self.y, self.yaw))
            if ranges is not None:
                scan = Scan(stamp, 0.0, RAYS[1], ranges, RANGE_MIN, RANGE_MAX)
                self._on_the_way.append((arrival, self.controller.sense, scan))

    def _move(self, forward, left, turn, dt):
        cos, sin = math.cos(self.yaw + 0.5 * turn * dt), math.sin(self.yaw + 0.5 * turn * dt)
        x, y = (
            self.x + dt * (cos * forward - sin * left),
            self.y + dt * (sin * forward + cos * left),
        )
        if not self.holds(x, y):
            self.x, self.y = x, y
        self.yaw += dt * turn
        self.time += dt


def longest_unreported_standstill(log):
    """Return the longest time (s) for which a robot stayed within 5 cm under an OK status."""
    longest, since, anchor = 0.0, log[0][0], log[0][1:3]
    for time, x, y, _, fine in log:
        if not fine or math.dist((x, y), anchor) > 0.05:
            since, anchor = time, (x, y)
        longest = max(longest, time - since)
    return longest
