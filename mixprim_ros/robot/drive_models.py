"""How the two kinds of robot take commands, on plain floats: this runs on every tick."""

import math
from typing import Protocol

from mixprim_ros.geometry.pose import Command
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.robot.state import BaseState
from mixprim_ros.util.types import Vector

ZERO: Vector = (0.0, 0.0, 0.0)
_BRAKING = 0.9  # of the top acceleration: late ticks and noisy headings take the rest
_HEADING_ERROR = 0.1  # rad
_NEGLIGIBLE = 0.05  # of a dead band
_ON_THE_SPOT = 0.02  # m/s
_INSIDE = 1.0 - 1e-12  # keeps rounding from breaking a limit


def braking_speed(distance: float, deceleration: float, delay: float) -> float:
    """Return the top speed (m/s) that stops within `distance` (m), braking after `delay` (s)."""
    if distance <= 0.0:
        return 0.0
    return 2.0 * distance / (delay + math.sqrt(delay * delay + 2.0 * distance / deceleration))


def ramp(last: Vector, wanted: Vector, top: float, change: float) -> Vector:
    """Return the vector nearest `wanted` whose norm is within `top`, and `change` of `last`."""
    x, y, z = wanted
    norm = math.hypot(x, y, z)
    if norm > top * _INSIDE:
        scale = top * _INSIDE / norm
        x, y, z = x * scale, y * scale, z * scale
    a, b, c = last
    step = math.hypot(x - a, y - b, z - c)
    if step <= change * _INSIDE:
        return (x, y, z)
    scale = change * _INSIDE / step
    return (a + (x - a) * scale, b + (y - b) * scale, c + (z - c) * scale)


def above_dead_band(state: BaseState, wanted: Command) -> Command:
    """Return a command that the base would ignore, made just fast enough. Tiny ones stay."""
    (x, y, z), (_, _, turn), (least, least_turn) = *wanted, state.dead_band
    speed = math.hypot(x, y, z)
    if _NEGLIGIBLE * least < speed < least:
        return Command((x * least / speed, y * least / speed, z * least / speed), wanted.angular)
    if (
        speed <= max(_NEGLIGIBLE * least, _ON_THE_SPOT)
        and _NEGLIGIBLE * least_turn < abs(turn) < least_turn
    ):
        return Command(wanted.linear, (0.0, 0.0, math.copysign(least_turn, turn)))
    return wanted


class Drive(Protocol):
    """A kind of robot. Commands are in its axes, as `BaseState` explains."""

    def limit(self, state: BaseState, wanted: Command) -> Command:
        """Return the command nearest `wanted` that keeps to the limits."""

    def head(self, state: BaseState, velocity: Vector) -> Command:
        """Return the command that follows a velocity in world axes best."""

    def velocity(self, linear: Vector, yaw: float) -> Vector:
        """Return a command's linear part in world axes."""

    def along(self, vector: Vector, yaw: float) -> Vector:
        """Return the part of a world vector that a command can give, in the drive's axes."""

    def stopping_distance(self, state: BaseState, command: Command) -> float:
        """Return a bound on how far (m) the robot goes if it brakes after this command."""

    def advance(self, state: BaseState, command: Command, normal: Vector) -> float:
        """Return how far (m) of that may lie along a unit vector. Zero if it heads away."""


class _Limits:
    def __init__(self, robot: RobotParameters, period: float) -> None:
        self._speed, self._acceleration = robot.max_speed, robot.max_acceleration
        self._turn_rate = robot.max_angular_speed
        self._turn_acceleration = robot.max_angular_acceleration
        self._braking = _BRAKING * robot.max_acceleration
        self._period = period

    def _stopping_time(self, state: BaseState, speed: float) -> float:
        """Return the stopping distance over `speed`: one tick's hold, and half the braking."""
        return max(state.dt, self._period) + 0.5 * speed / self._braking

    def stopping_distance(self, state: BaseState, command: Command) -> float:
        speed = math.hypot(*command.linear)
        return math.hypot(*state.coast) + speed * self._stopping_time(state, speed)


class HolonomicDrive(_Limits):
    """Moves along any axis and never turns. It brakes along a straight line."""

    def limit(self, state: BaseState, wanted: Command) -> Command:
        change = self._acceleration * state.dt
        return Command(ramp(state.command.linear, wanted.linear, self._speed, change), ZERO)

    def head(self, state: BaseState, velocity: Vector) -> Command:
        return Command(velocity, ZERO)

    def velocity(self, linear: Vector, yaw: float) -> Vector:
        return linear

    def along(self, vector: Vector, yaw: float) -> Vector:
        return vector

    def advance(self, state: BaseState, command: Command, normal: Vector) -> float:
        (x, y, z), (a, b, c), (i, j, k) = command.linear, state.coast, normal
        speed = x * i + y * j + z * k
        if speed <= 0.0:
            return 0.0
        time = self._stopping_time(state, math.hypot(x, y, z))
        return max(a * i + b * j + c * k, 0.0) + speed * time


class DifferentialDrive(_Limits):
    """Moves along its heading. While it brakes, its heading sweeps a cone."""

    def limit(self, state: BaseState, wanted: Command) -> Command:
        last, dt = state.command, state.dt
        linear, angular = (wanted.linear[0], 0.0, 0.0), (0.0, 0.0, wanted.angular[2])
        return Command(
            ramp(last.linear, linear, self._speed, self._acceleration * dt),
            ramp(last.angular, angular, self._turn_rate, self._turn_acceleration * dt),
        )

    def head(self, state: BaseState, velocity: Vector) -> Command:
        speed = math.hypot(velocity[0], velocity[1])
        if speed == 0.0:
            return Command(ZERO, ZERO)
        bearing = math.atan2(velocity[1], velocity[0])
        error = math.remainder(bearing - state.yaw - state.swing, math.tau)
        delay = max(2.0 * self._period, 0.25)
        turn = braking_speed(abs(error), _BRAKING * self._turn_acceleration, delay)
        forward = speed * max(math.cos(error), 0.0) ** 3
        return Command((forward, 0.0, 0.0), (0.0, 0.0, math.copysign(turn, error)))

    def velocity(self, linear: Vector, yaw: float) -> Vector:
        return (linear[0] * math.cos(yaw), linear[0] * math.sin(yaw), 0.0)

    def along(self, vector: Vector, yaw: float) -> Vector:
        return (vector[0] * math.cos(yaw) + vector[1] * math.sin(yaw), 0.0, 0.0)

    def advance(self, state: BaseState, command: Command, normal: Vector) -> float:
        speed, turn = command.linear[0], command.angular[2]
        if speed == 0.0:
            return 0.0
        hold = max(state.dt, self._period) + 0.5 * abs(turn) / self._turn_acceleration
        swing = state.swing
        angles = (0.0, -0.3 * swing, swing, swing + turn * hold)
        left, right = max(angles), min(angles)
        middle = state.yaw + 0.5 * (left + right) + (math.pi if speed < 0.0 else 0.0)
        off = abs(math.remainder(math.atan2(normal[1], normal[0]) - middle, math.tau))
        nearest = max(off - 0.5 * (left - right) - _HEADING_ERROR, 0.0)
        return self.stopping_distance(state, command) * max(math.cos(nearest), 0.0)


def make_drive(robot: RobotParameters, period: float) -> Drive:
    """Return the drive of a robot whose commands leave every `period` seconds."""
    return (HolonomicDrive if robot.model == "holonomic" else DifferentialDrive)(robot, period)
