"""Which limits a robot kept, and which it broke."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mixprim_ros.analysis.expectations import Expectations
from mixprim_ros.analysis.kinematics import angles_between, rates, resample, spans, windows
from mixprim_ros.geometry.angles import unwrapped
from mixprim_ros.recordings.bags.track import POSE_NAMES, Robot, Track
from mixprim_ros.robot.parameters import RobotParameters
from mixprim_ros.teach.parameters.publisher import LimitParameters
from mixprim_ros.util.types import Array

_WINDOW = 0.25  # s over which rates are taken
_EXACT, _MEASURED, _TWICE_DERIVED = 1.001, 1.05, 1.15  # how far over its limit a value may read
_POSITION_NOISE = 0.01  # m


@dataclass(frozen=True, eq=False)
class Check:
    """A quantity over time, against its limit.

    Attributes:
        limit: Infinite where none is known.
        broken: Where it is past the limit by more than its noise explains, shape (T,).
        is_floor: Whether the limit is the least value allowed, not the most.
    """

    name: str
    unit: str
    times: Array
    values: Array
    limit: float
    broken: Array
    is_floor: bool = False

    @property
    def worst(self) -> float:
        """The value nearest to the limit, or furthest past it."""
        return float(self.values.min() if self.is_floor else self.values.max())

    @property
    def breaches(self) -> Array:
        """The first and last time of each breach, shape (N, 2)."""
        return self.times[spans(self.broken)]


def check_limits(robots: Sequence[Robot], expected: Expectations) -> list[Check]:
    """Return every quantity that the recording shows, with the limit that the job sets on it."""
    checks = []
    for robot in robots:
        prefix = f"{robot.motion.topic}: " if len(robots) > 1 else ""
        found = [
            *_on_dimensions(robot.motion, expected),
            *_on_commands(robot.commands, expected.robot),
        ]
        if robot.motion.is_cartesian:
            found += [*_on_poses(robot, expected.robot), *_on_place(robot.motion, expected)]
        checks += [replace(check, name=prefix + check.name) for check in found]
    if expected.parameters and len(robots) > 1:
        checks.append(
            _separation([robot.motion for robot in robots], expected.parameters.team.separation)
        )
    return [check for check in checks if len(check.times)]


def _ceiling(
    name: str, unit: str, series: tuple[Array, Array], limit: float, slack: float
) -> Check:
    times, vectors = series
    sizes = np.linalg.norm(vectors, axis=1)
    return Check(name, unit, times, sizes, limit, sizes > limit * slack)


def _limit(robot: RobotParameters | None, name: str) -> float:
    return getattr(robot, name) if robot else math.inf


def _on_poses(robot: Robot, limits: RobotParameters | None) -> Iterator[Check]:
    motion = robot.odometry or robot.motion  # a localisation's corrections are no motion
    times, values = motion.times, motion.values
    velocity = rates(times, values[:, :3], _WINDOW)
    yield _ceiling("speed", "m/s", velocity, _limit(limits, "max_speed"), _MEASURED)
    if robot.commands is not None:
        return  # they show the rest with less noise
    acceleration, most = rates(*velocity, 2.0 * _WINDOW), _limit(limits, "max_acceleration")
    if limits and limits.model == "differential":
        acceleration = rates(
            velocity[0], np.linalg.norm(velocity[1], axis=1)[:, None], 2.0 * _WINDOW
        )
    yield _ceiling("acceleration", "m/s²", acceleration, most, _TWICE_DERIVED)
    if motion.names == POSE_NAMES:
        starts, ends = windows(times, _WINDOW)
        turns = angles_between(values[starts, 3:], values[ends, 3:]) / (times[ends] - times[starts])
        series = times[starts], turns[:, None]
        yield _ceiling("turn rate", "rad/s", series, _limit(limits, "max_angular_speed"), _MEASURED)


def _on_commands(commands: Track | None, limits: RobotParameters | None) -> Iterator[Check]:
    if commands is None:
        return
    times, values = commands.times, np.nan_to_num(commands.values)
    for name, unit, part, key in (
        ("speed", "m/s", values[:, :3], "max_speed"),
        ("turn rate", "rad/s", values[:, 3:], "max_angular_speed"),
    ):
        yield _ceiling(f"commanded {name}", unit, (times, part), _limit(limits, key), _EXACT)
    starts, ends = windows(times, _WINDOW)
    stops = np.cumsum(~values.any(axis=1) & np.roll(values.any(axis=1), 1))
    smooth = stops[starts] == stops[ends]  # a stop is meant to be sudden
    starts, ends = starts[smooth], ends[smooth]
    usual = np.median(np.diff(times)) if len(times) > 1 else 0.0
    sent = (ends - starts) * usual  # delivery bunches up
    lengths = np.maximum(times[ends] - times[starts], sent)
    changes = (values[ends] - values[starts]) / lengths[:, None]
    for name, unit, part, key in (
        ("acceleration", "m/s²", changes[:, :3], "max_acceleration"),
        ("angular acceleration", "rad/s²", changes[:, 3:], "max_angular_acceleration"),
    ):
        series = times[ends], part
        yield _ceiling(f"commanded {name}", unit, series, _limit(limits, key), _TWICE_DERIVED)


def _on_place(motion: Track, expected: Expectations) -> Iterator[Check]:
    if expected.parameters and (lower := expected.parameters.domain.lower):
        points, upper = motion.values[:, : len(lower)], expected.parameters.domain.upper
        outside = np.linalg.norm(points - np.clip(points, lower, upper), axis=1)
        broken = outside > _POSITION_NOISE * min(1.0, float(np.min(np.subtract(upper, lower))))
        yield Check("distance outside the domain", "m", motion.times, outside, 0.0, broken)
    if expected.map is not None:
        from mixprim_ros.geometry.grid import FREE_THRESHOLD
        from mixprim_ros.maps.distance_field import DistanceField
        from mixprim_ros.maps.free_space import free_space

        radius = expected.robot.radius if expected.robot else 0.0
        most = expected.parameters.map.free_threshold if expected.parameters else FREE_THRESHOLD
        clearance = DistanceField(free_space(expected.map, expected.keepout, most), radius + 1.0)
        gaps = clearance.of(motion.values[:, :2]) - radius
        yield Check("gap to walls", "m", motion.times, gaps, 0.0, gaps <= 0.0, is_floor=True)


def _on_dimensions(motion: Track, expected: Expectations) -> Iterator[Check]:
    """Check the publisher's limits, which follow the order of the model's dimensions."""
    limits = expected.limits or LimitParameters()
    names = expected.model.names if expected.model else motion.names
    for index, name in enumerate(names):
        if name not in motion.names or (motion.is_cartesian and name in POSE_NAMES[3:]):
            continue
        (values,), _ = unwrapped([motion.values[:, [motion.names.index(name)]]], [name])
        series = rates(motion.times, values, _WINDOW / 2.0)
        for kind, unit, slack in (
            ("velocity", "/s", _MEASURED),
            ("acceleration", "/s²", _TWICE_DERIVED),
        ):
            given = getattr(limits, kind)
            if len(given) in (1, len(names)):
                yield _ceiling(f"{kind} of {name}", unit, series, given[index % len(given)], slack)
            series = rates(*series, _WINDOW / 2.0)


def _separation(motions: Sequence[Track], least: float) -> Check:
    times = motions[0].times
    places = [resample(motion.times, motion.values[:, :3], times) for motion in motions]
    nearest = np.full(len(times), np.inf)
    for one, other in itertools.combinations(places, 2):
        nearest = np.minimum(nearest, np.linalg.norm(one - other, axis=1))
    broken = nearest < least - _POSITION_NOISE
    return Check("distance between robots", "m", times, nearest, least, broken, is_floor=True)
