"""What is to be played: a model, its limits, and the points that it must pass."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mixprim_ros.errors import InputError, ParameterError
from mixprim_ros.robot.urdf import JointLimits
from mixprim_ros.teach.constraints.constraint import BlockedError
from mixprim_ros.teach.distribution.via_points import ViaPoint
from mixprim_ros.teach.handling.contacts import contacts
from mixprim_ros.teach.handling.route import Workspace
from mixprim_ros.teach.models.framed import FramedProMP
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.teach.planning.motion_limits import MotionLimits, OutsideLimitsError
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.routing import Router, require_clear
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array

_LOOKAHEAD = 2.0  # s: at least this much of a seamless loop is planned ahead
_SAME_PHASE = 1e-6
_LEVEL, _LOW = 0.02, 0.15  # m: how much the height of a base varies, and how high it is
_JITTER = 0.1  # of the clearance: what a tracked obstacle may take from a plan that is playing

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
        start: Where the robot is, in the plans' dimensions, or None. A velocity field is rolled
            out from there, and a tool's joints begin near it.
        workspace: The frames, the obstacles and the arm.
    """

    fitted: Primitive
    parameters: PublisherParameters
    joint_limits: Mapping[str, JointLimits] = field(default_factory=dict)
    via_points: tuple[ViaPoint, ...] = ()
    goal: Mapping[str, float] = field(default_factory=dict)
    seed: int | None = None
    start: Array | None = None
    workspace: Workspace = field(default_factory=Workspace)

    @cached_property
    def model(self) -> Primitive:
        """The motion to play, before it is bent."""
        model = self._placed
        if self.start is not None and self.names == model.names:
            turns = self.limits().turns(self.start - model.mean([0.0])[0])
            model = model.starting_at(self.start - turns)
        if self.parameters.duration:
            model = model.with_duration(self.parameters.duration)
        return model if self.seed is None else model.sample(self.seed)

    @cached_property
    def around(self) -> Workspace:
        """The workspace as the parameters set it up, without an arm that has no part in it."""
        robot, column = self.workspace.robot, self.gripper_column
        if robot is not None and not self.uses_tool:
            robot = robot if self.space == "joint" and "<collision" in robot.description else None
        closed, upward = self.parameters.gripper.closed_position, False
        if column is not None and closed:
            levels = self.fitted.mean(np.linspace(0.0, 1.0, 101))[:, column]
            upward = closed > (levels.min() + levels.max()) / 2.0
        return replace(
            self.workspace,
            clearance=self.parameters.obstacles.clearance,
            wall_clearance=self.parameters.obstacles.map_clearance,
            robot=robot,
            gripper="" if column is None else self.fitted.names[column],
            closes_upward=upward,
        )

    @cached_property
    def lacking(self) -> Reason:
        """What must be heard or mended before there can be a plan, or nothing."""
        if self.uses_tool:
            if self.workspace.robot is None:
                return Reason("no_kinematics", "kinematics.tool needs a robot_description")
            try:
                self.workspace.joints(self.fitted)
            except InputError as error:
                return Reason("no_kinematics", str(error))
        for name in self.fitted.frames if isinstance(self.fitted, FramedProMP) else ():
            if name not in self.workspace.frames:
                return Reason("frame_missing", f"the frame '{name}' has not been heard")
        return NO_REASON

    @property
    def uses_tool(self) -> bool:
        """Whether an arm's joints play a Cartesian model."""
        return self.fitted.space == "cartesian" and bool(self.parameters.kinematics.tool)

    @cached_property
    def is_on_the_floor(self) -> bool:
        """Whether the model is a base's path: Cartesian, with no tool, and level near z = 0."""
        if self.space != "cartesian" or len(self.fitted.position_columns) < 2:
            return False
        heights = self.fitted.mean(np.linspace(0.0, 1.0, 21))[:, self.fitted.position_columns[2:]]
        return not heights.size or (np.ptp(heights) < _LEVEL and np.abs(heights).max() < _LOW)

    @property
    def gripper_column(self) -> int | None:
        """The model's dimension that is a gripper, or None."""
        name, names = self.parameters.gripper.dimension, self.fitted.names
        return names.index(name) if name in names else next(iter(self.fitted.gripper_columns), None)

    @property
    def waits(self) -> bool:
        """Whether the robot stops for a gripper's action."""
        return bool(self.parameters.gripper.name) and self.gripper_column is not None

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The dimensions of its plans."""
        if self.uses_tool and self.lacking.code != "no_kinematics":
            return self.workspace.joints(self.fitted)
        apart = self._driven if self.space == "joint" else ""
        return tuple(name for name in self.fitted.names if name != apart) or self.fitted.names

    @property
    def space(self) -> str:
        """Whether its plans are `joint` or `cartesian`."""
        return "joint" if self.uses_tool else self.fitted.space

    @property
    def continuous(self) -> set[str]:
        """The joints that the description calls continuous."""
        return {name for name, limits in self.joint_limits.items() if limits.continuous}

    def limits(self) -> MotionLimits:
        """Return the tighter of the parameters' and the description's limits.

        Raises:
            ParameterError: If a limit has the wrong length, or leaves no range.
        """
        described = [self.joint_limits.get(name, JointLimits()) for name in self.names]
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

    def check(self) -> None:
        """Raise a `ParameterError` if the parameters do not fit the model."""
        wanted, model = self.parameters.gripper.dimension, self.fitted
        if wanted and wanted not in model.names and model.gripper_columns:
            found = model.names[model.gripper_columns[0]]
            raise ParameterError(
                "gripper.dimension", f"is {wanted!r}, and the model's is {found!r}"
            )
        if self.lacking.code != "no_kinematics":
            self.limits()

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
        if self.lacking:
            raise InputError(self.lacking)
        laps = 1
        if self.parameters.loop and self.model.periodic and self.model.duration is not None:
            laps = 2 * min(math.ceil(_LOOKAHEAD / self.model.duration), 20)
        if self._may_be_plain:
            with contextlib.suppress(BlockedError, OutsideLimitsError):
                plan = Plan.make(self.model, self.limits(), self._points(), state, laps, pace)
                require_clear(self.around, plan, 0.0, slack=0.0)
                return plan
        return self._router().plan(state, laps, pace)

    def bend(self, plan: Plan, time: float, lead: float = 0.0) -> Plan:
        """Return the plan that leaves `plan` at its `time`, and goes on as this request asks.

        The robot is still `lead` seconds before that time.
        """
        plan = replace(plan, limits=self.limits())
        if self._may_be_plain:
            with contextlib.suppress(BlockedError, OutsideLimitsError):
                bent = replace(plan, taught=None).bent(self.model, self._points(), time)
                require_clear(self.around, bent, time - lead, slack=0.0)
                return bent
        return self._router().bend(plan, time - lead, time)

    def blocks(self, plan: Plan, start: float, end: float | None = None) -> str:
        """Return what is in the way of a playing `plan` from its time `start` on, or nothing."""
        try:
            require_clear(self.around, plan, start, end, slack=_JITTER * self.around.clearance)
        except InputError as error:
            return str(error)
        return ""

    @cached_property
    def _placed(self) -> Primitive:
        return self.around.placed(self.fitted)

    @property
    def _driven(self) -> str:
        """The gripper's dimension if the parameters give it a gripper of its own, or empty."""
        column, gripper = self.gripper_column, self.parameters.gripper
        named = column is not None and (gripper.name or gripper.dimension)
        return self.fitted.names[column or 0] if named else ""

    @property
    def _may_be_plain(self) -> bool:
        """Whether the model's mean is worth trying, which is far cheaper than a route."""
        grasps = self.workspace.frames and self.gripper_column is not None
        return not (self.uses_tool or self._driven or grasps)

    def _router(self) -> Router:
        known = (self.around, self.names, self.limits(), self.start, self.waits)
        return Router(self.model, self._points(), *known)

    def _points(self) -> tuple[ViaPoint, ...]:
        asked = (*self.via_points, ViaPoint(1.0, self.goal)) if self.goal else self.via_points
        return (*asked, *contacts(self._placed, asked)) if asked or self.seed is not None else ()

    def _limit(self, key: str, absent: float) -> Array:
        values, names = getattr(self.parameters.limits, key) or (absent,), self.names
        if len(values) == len(self.fitted.names) and not self.uses_tool:
            values = [values[self.fitted.names.index(name)] for name in names]
        if len(values) not in (1, len(names)):
            raise ParameterError(
                f"limits.{key}",
                f"needs 1 or {len(names)} numbers ({', '.join(names)}), not {len(values)}",
            )
        return np.where([name == self._driven for name in names], absent, values)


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
