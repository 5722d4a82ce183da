"""A model's mean as a trajectory that a robot can execute, and that bends while it plays."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.distribution.via_points import ViaPoint
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.planning.approach import approach, normalised
from mixprim_ros.teach.planning.motion_limits import MARGIN, MotionLimits
from mixprim_ros.teach.planning.spline import Spline, approximate, spaced
from mixprim_ros.teach.planning.time_scaling import (
    Schedule,
    Timing,
    time_from_rest,
    time_on_schedule,
    time_onward,
)
from mixprim_ros.util.types import Array

_SHARES = (MARGIN, 0.9, 0.7, 0.4)  # of the limits, tried in turn until the points keep them
_DELAYS = (0.0, 0.15, 0.4, 0.65, 0.85)  # of the way to a via-point, spent braking on the old path
_BLEND = 0.3  # the longest change from an old path to a new one, in phase
_ON_TIME = 1.02  # the slowdown up to which a bend keeps the timing, if the limits allow
_SHORTEST, _LONGEST = 0.01, 86_400  # s
TOO_LATE = "it comes too late to be reached within the limits"


@dataclass(frozen=True, eq=False)
class Plan:
    """An approach, if the robot's state is known, and then `path` played with `timing`.

    Attributes:
        model: The timed model, bent through `via_points`.
        via_points: Their positions map names to values.
        limits: The limits that the plan keeps.
        schedule: The pace that it keeps where the limits allow.
        path: Positions over the scheduled time, for one lap or several.
        timing: The scheduled time at each time of the plan.
        lead_in: The approach, or None.
        turns: Whole turns (rad) added to continuous joints, which then approach the short way.
        taught: If `model` is a route, the model that it was worked out from. Else None.
    """

    model: Primitive
    via_points: tuple[ViaPoint, ...]
    limits: MotionLimits
    schedule: Schedule
    path: Spline
    timing: Timing
    lead_in: Spline | None
    turns: Array
    taught: Primitive | None = None

    @classmethod
    def make(
        cls,
        model: Primitive,
        limits: MotionLimits,
        via_points: Sequence[ViaPoint] = (),
        start: Array | None = None,
        laps: int = 1,
        pace: float = 0.0,
        stops: tuple[float, ...] = (),
    ) -> "Plan":
        """Plan `model` through `via_points`, from the state `start`, shape (3, D), if given.

        `pace` is as for `approach`, and `stops` as for `Schedule`.

        Raises:
            InputError: If the model is untimed, or the plan cannot keep to `limits`.
        """
        if model.duration is None:
            raise InputError("the model is untimed: set the parameter 'duration'")
        if model.duration < _SHORTEST:
            raise InputError(f"the model lasts only {model.duration:g} s: set a longer 'duration'")
        bent, schedule = model.through(via_points), Schedule(model.duration, stops=stops)
        turns = np.zeros(len(model.names))
        if start is not None:
            turns = limits.turns(start[0] - bent.mean([0.0])[0])
        path = _path(bent, schedule.duration, via_points, laps, turns, limits)
        limits.check_positions(path, model.names)
        lead_in = None
        if start is not None:
            lead_in = approach(start, path.states[0, 0], limits, model.quaternion_columns, pace)
            limits.admitting(start[0]).check_positions(lead_in, model.names)
        begin = 0.0 if lead_in is None else lead_in.end
        for timing in _first_timings(path, limits, schedule, begin):
            plan = cls(bent, tuple(via_points), limits, schedule, path, timing, lead_in, turns)
            if limits.load(plan.trajectory) <= 1.0:
                return plan
        raise InputError("the motion is too jagged to keep to the limits: fit a smoother model")

    @cached_property
    def trajectory(self) -> Spline:
        """The plan's states over its time, from 0 to rest."""
        start, end = self.begin, self.timing.end
        if not end <= _LONGEST:
            raise InputError(
                f"the plan would last {end:.3g} s, and the limit is {_LONGEST:,} s: "
                "check the duration, the limits and the units"
            )
        count = round(min(max((end - start) / 0.04, 200), 4000))
        motion = approximate(
            lambda times: self.path.played(*self.timing(times)),
            spaced(start, end, count, [*self.passes, *self.timing.rests]),
            self.timing.window / 32.0,
        )
        motion.states[-1, 1:] = 0.0  # to the last bit
        return motion if self.lead_in is None else self.lead_in.then(motion)

    @cached_property
    def passes(self) -> list[float]:
        """The times (s) at which it passes its via-points."""
        return [self.timing.time_of(place) for place, _ in self._stations(self.via_points)]

    @property
    def source(self) -> Primitive:
        """The model in its own dimensions, before it was routed. `via_points` are in these."""
        return self.taught or self.model

    @property
    def rests(self) -> list[float]:
        """The times (s) at which the robot stands, and may wait: one for each scheduled stop."""
        return [self.begin] * (0.0 in self.schedule.stops) + self.timing.rests

    def until_rest(self, number: int) -> Spline:
        """Return the trajectory up to one of the `rests`, or all of it if they are over."""
        rests = self.rests[number:]
        return self.trajectory.resting_at(rests[0]) if rests else self.trajectory

    @property
    def begin(self) -> float:
        """The time (s) at which the approach is over."""
        return 0.0 if self.lead_in is None else self.lead_in.end

    @property
    def laps(self) -> int:
        """How often the plan runs through the model."""
        return round(self.path.end / self.schedule.duration)

    @property
    def slowdown(self) -> float:
        """How many times longer than scheduled the motion takes, without its approach."""
        return (self.timing.end - self.begin) / (self.path.end + self.schedule.stopping)

    def phase(self, time: float) -> float:
        """Return the model's phase at the plan's `time`."""
        laps = min(max(self.timing.place(time), 0.0), self.path.end) / self.schedule.duration
        return min(laps - min(math.floor(laps), self.laps - 1), 1.0)

    def phases(self, times: Array) -> Array:
        """Return `phase` at many `times`."""
        laps = np.clip(self.timing(times)[0], 0.0, self.path.end) / self.schedule.duration
        return np.minimum(laps - np.minimum(np.floor(laps), self.laps - 1), 1.0)

    def bent(self, model: Primitive, via_points: Sequence[ViaPoint], time: float) -> "Plan":
        """Return the plan that equals this one until `time`, then bends through `via_points`.

        Raises:
            InputError: If that cannot be done within the limits.
        """
        return self.joined(model.through(via_points), via_points, time, self.laps)

    def half_over(self, time: float) -> bool:
        """Tell whether half its laps are over at `time`."""
        return self.timing.place(time) > self.path.end / 2.0

    def renewed(self, time: float) -> tuple["Plan", float]:
        """Once it is `half_over`, return a plan with all laps to go that equals it until `time`.

        Returns:
            That plan, and this plan's time at its start.
        """
        half = self.path.end / 2.0
        origin = self.timing.time_of(half)
        rest = replace(
            self,
            schedule=replace(self.schedule, from_rest=False),
            path=self.path.since(half - 0.1 * self.schedule.duration).shifted(-half),
            timing=self.timing.rebased(origin, half),
            lead_in=None,
        )
        return rest.joined(self.model, self.via_points, time - origin, self.laps), origin

    def joined(
        self,
        model: Primitive,
        via_points: Sequence[ViaPoint],
        time: float,
        laps: int,
        junctions: Iterable[tuple[float, float]] = (),
    ) -> "Plan":
        """Return the plan that equals this one until `time`, and then changes over to `model`.

        `model` passes `via_points` already. `junctions` are the scheduled times at which the
        change may begin and end. By default it is as smooth as the via-points allow.

        Raises:
            InputError: If that cannot be done within the limits.
        """
        course = _path(model, self.schedule.duration, via_points, laps, self.turns, self.limits)
        refusal = InputError(TOO_LATE)
        for leave, join in junctions or self._junctions(course, via_points, time):
            path = _splice(self.path, course, leave, join, model.quaternion_columns)
            try:
                self.limits.check_positions(path.since(leave), model.names)
            except InputError as error:
                refusal = error
                continue
            for timing in self._timings(path, time):
                plan = replace(
                    self, model=model, via_points=tuple(via_points), path=path, timing=timing
                )
                if self.limits.load(plan.trajectory, time) <= 1.0:
                    return plan
        raise refusal

    def _timings(self, path: Spline, time: float) -> Iterator[Timing]:
        """Yield timings for a `path` that leaves this one after `time`, the quickest first."""
        if path.end == self.path.end and self.slowdown < _ON_TIME and not self.schedule.stops:
            yield self.timing
        past = self.timing.settled(time)
        for share in _SHARES[:2]:
            if (
                timing := time_onward(path, self.limits.scaled(share), self.schedule, past)
            ) is None:
                return
            yield timing

    def _junctions(
        self, course: Spline, via_points: Sequence[ViaPoint], time: float
    ) -> Iterator[tuple[float, float]]:
        """Yield where to leave the old path and where to be on `course`, the smoothest first."""
        duration = self.schedule.duration
        everything = list(range(len(self.model.names)))
        passed = self.timing.place(time)
        place = float(self.timing.settled(time).places[-1])
        for station, columns in [*self._stations(via_points), (self.path.end, everything)]:
            if station - place > 1e-4 * duration:
                for delay in _DELAYS:
                    leave = place + delay * (station - place)
                    yield leave, min(station, leave + _BLEND * duration)
            missed = np.abs(self.path.at(station) - course.at(station))[0, columns].max(initial=0.0)
            if station >= passed and missed > 1e-4:
                return
            place = max(place, station)

    def _stations(self, via_points: Sequence[ViaPoint]) -> list[tuple[float, list[int]]]:
        """Return the scheduled time of each pass of a via-point, and the columns that it sets."""
        own, duration = self.model.names, self.schedule.duration
        return sorted(
            ((lap + via.phase) * duration, [at for at, name in enumerate(own) if name in names])
            for via in via_points
            for lap in range(self.laps)
            for names in [via.position if isinstance(via.position, Mapping) else self.model.names]
        )


def _first_timings(
    path: Spline, limits: MotionLimits, schedule: Schedule, begin: float
) -> Iterator[Timing]:
    """Yield timings from rest, the quickest first."""
    if timing := time_on_schedule(path, limits.scaled(MARGIN), schedule, begin):
        yield timing
    for share in _SHARES:
        yield time_from_rest(path, limits.scaled(share), schedule, begin)


def _path(
    model: Primitive,
    duration: float,
    via_points: Sequence[ViaPoint],
    laps: int,
    turns: Array,
    limits: MotionLimits,
) -> Spline:
    """Return the model's mean, plus `turns`, over its scheduled time."""
    lap = approximate(
        lambda places: np.stack(model.trajectory(places / duration), axis=1),
        spaced(0.0, duration, 200, [via.phase * duration for via in via_points]),
        1e-5 * duration,
    )
    if not np.isfinite(lap.states).all():
        raise InputError("the model's mean is not finite")
    lap.states[:, 0] += turns
    path = lap = limits.tucked(lap, [via.phase * duration for via in via_points])
    for number in range(1, laps):
        path = path.then(lap.shifted(number * duration))
    return path


def _splice(
    old: Spline, new: Spline, leave: float, join: float, quaternions: Sequence[Sequence[int]]
) -> Spline:
    """Return `old` until `leave` and `new` from `join`, with a continuous second derivative."""
    difference = old.at(leave) - new.at(leave)
    fade = Spline(np.array([leave, join]), np.array([difference, np.zeros_like(difference)]))
    blend = approximate(
        lambda places: normalised(new(places) + fade(places), quaternions),
        spaced(leave, join, 50),
        1e-3 * (join - leave),
    )
    later = new.times > join + 0.1 * (blend.times[-1] - blend.times[-2])
    later[-1] = new.end > join + 1e-9
    times = np.concatenate([blend.times, new.times[later]])
    return old.then(Spline(times, np.concatenate([blend.states, new.states[later]])))
