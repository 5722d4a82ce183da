"""What is to be played: a model, its limits, and the points that it must pass."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mixprim_ros.errors import InputError, ParameterError
from mixprim_ros.robot.urdf import JointLimits
from mixprim_ros.teach.distribution.via_points import ViaPoint
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.teach.planning.motion_limits import MotionLimits
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.util.types import Array

_LOOKAHEAD = 2.0  # s: at least this much of a seamless loop is planned ahead
_SAME_PHASE = 1e-6

TimedPoint = tuple[float, Sequence[float], Sequence[float]]  # time, positions, any velocities


@dataclass(frozen=True, eq=False)
class PlanRequest:
    """A request for a plan. It never changes, so a refused change leaves the old one in force.

    Attributes:
        fitted: The model as it was loaded.
        parameters: The duration, limits and looping.
        joint_limits: The robot description's limits, by name.
        via_points: Points to pass.
        goal: Where to end, by name, or empty.
        seed: The sample of the model to play, or None for its mean.
        start: Where a velocity field is rolled out from, or None for its own start.
    """

    fitted: Primitive
    parameters: PublisherParameters
    joint_limits: Mapping[str, JointLimits] = field(default_factory=dict)
    via_points: tuple[ViaPoint, ...] = ()
    goal: Mapping[str, float] = field(default_factory=dict)
    seed: int | None = None
    start: Array | None = None

    @cached_property
    def model(self) -> Primitive:
        """The motion to play, before it is bent."""
        model = self.fitted
        if self.start is not None:
            turns = self.limits().turns(self.start - model.mean([0.0])[0])
            model = model.starting_at(self.start - turns)
        if self.parameters.duration:
            model = model.with_duration(self.parameters.duration)
        return model if self.seed is None else model.sample(self.seed)

    @property
    def names(self) -> tuple[str, ...]:
        """The dimensions of its plans."""
        return self.fitted.names

    @property
    def space(self) -> str:
        """Whether its plans are `joint` or `cartesian`."""
        return self.fitted.space

    @property
    def continuous(self) -> set[str]:
        """The joints that the description calls continuous."""
        return {name for name, limits in self.joint_limits.items() if limits.continuous}

    def limits(self) -> MotionLimits:
        """Return the tighter of the parameters' and the description's limits.

        Raises:
            ParameterError: If a limit has the wrong length, or leaves no range.
        """
        described = [self.joint_limits.get(name, JointLimits()) for name in self.fitted.names]
        lowest, highest, fastest, continuous = np.array(described).T
        lower, upper = self._limit("lower", -math.inf), self._limit("upper", math.inf)
        if (lower > upper).any():
            raise ParameterError("limits.lower", "must not be above limits.upper")
        return MotionLimits(
            np.maximum(lower, lowest),
            np.minimum(upper, highest),
            np.minimum(self._limit("velocity", math.inf), fastest),
            self._limit("acceleration", math.inf),
            continuous * np.isinf(lower) * np.isinf(upper),
        )

    def with_via_points(self, via_points: Sequence[ViaPoint]) -> "PlanRequest":
        """Replace the via-points. None at all, or one at the end, also clears the goal."""
        keeps_goal = via_points and not any(map(_is_last, via_points))
        return replace(self, via_points=tuple(via_points), goal=self.goal if keeps_goal else {})

    def with_goal(self, goal: Mapping[str, float]) -> "PlanRequest":
        """Replace the goal, and any via-point at the end."""
        kept = tuple(via for via in self.via_points if not _is_last(via))
        return replace(self, via_points=kept, goal=goal)

    def plan(self, state: Array | None = None, pace: float = 0.0) -> Plan:
        """Return the plan from the robot's `state`, shape (3, D), or from the model's start."""
        laps = 1
        if self.parameters.loop and self.model.periodic and self.model.duration is not None:
            laps = 2 * min(math.ceil(_LOOKAHEAD / self.model.duration), 20)
        return Plan.make(self.model, self.limits(), self._points(), state, laps, pace)

    def bend(self, plan: Plan, time: float) -> Plan:
        """Return the plan that leaves `plan` at its `time`, and goes on as this request asks."""
        return replace(plan, limits=self.limits()).bent(self.model, self._points(), time)

    def _points(self) -> tuple[ViaPoint, ...]:
        return (*self.via_points, ViaPoint(1.0, self.goal)) if self.goal else self.via_points

    def _limit(self, key: str, absent: float) -> Array:
        values, names = getattr(self.parameters.limits, key) or (absent,), self.fitted.names
        if len(values) not in (1, len(names)):
            raise ParameterError(
                f"limits.{key}",
                f"needs 1 or {len(names)} numbers ({', '.join(names)}), not {len(values)}",
            )
        return np.broadcast_to(values, len(names))


def check_point(names: Sequence[str], point: TimedPoint) -> None:
    """Raise an `InputError` if the numbers of `point` do not match `names`."""
    _, positions, velocities = point
    if len(set(names)) < len(names) or not names:
        raise InputError("joint_names must name each dimension that is set, once")
    if len(positions) != len(names) or len(velocities) not in (0, len(names)):
        raise InputError(f"a point has {len(positions)} positions for {len(names)} names")


def timed_via_point(
    plan: Plan,
    names: Sequence[str],
    point: TimedPoint,
    earliest: float,
) -> ViaPoint:
    """Return the via-point for a time on `plan`, positions and optional velocities.

    Raises:
        InputError: If its time is before `earliest` or outside the motion.
    """
    time, positions, velocities = point
    if time < earliest:
        raise InputError(f"its time, {time:g} s, is in the past: the plan is at {earliest:.2f} s")
    if time < plan.begin - 1e-3:
        raise InputError(
            f"its time, {time:g} s, is in the approach, which takes {plan.begin:.2f} s"
        )
    if time > plan.trajectory.end + 1e-3:
        raise InputError(f"its time, {time:g} s, is after the end, {plan.trajectory.end:.3f} s")
    velocity = dict(zip(names, velocities, strict=True)) if len(velocities) else None
    turns = dict(zip(plan.model.names, plan.turns.tolist(), strict=True))
    taught = {name: at - turns.get(name, 0.0) for name, at in zip(names, positions, strict=True)}
    return ViaPoint(plan.phase(time), taught, velocity)


def _is_last(via: ViaPoint) -> bool:
    return via.phase > 1.0 - _SAME_PHASE
