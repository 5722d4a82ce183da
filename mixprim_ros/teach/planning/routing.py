"""Plans along routes: bent round what is in the way, on an arm's joints, with stops to grasp."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.constraints.constraint import BlockedError
from mixprim_ros.teach.constraints.derived import Derived
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.distribution.via_points import ViaPoint
from mixprim_ros.teach.handling.route import Bounds, Workspace, tool_path
from mixprim_ros.teach.models.primitive import Primitive, Trajectory
from mixprim_ros.teach.planning.motion_limits import MotionLimits
from mixprim_ros.teach.planning.plan import TOO_LATE, Plan
from mixprim_ros.util.types import Array, ArrayLike

_DELAYS = (0.0, 0.15, 0.4)  # of the way to the next fixed place, spent braking on the old path
_BLEND = 0.01  # the phase over which rounding between two routes is evened out
_QUICK_BLENDS = (0.12, 0.05)  # of a lap
_EXACT = 1e-3  # m or rad by which a fixed place may be missed
_ROUNDING = 5e-4  # m of the clearance that a route may lack between its own samples
_CHECK_STEP, _MOST_CHECKS = 0.005, 20_000  # s between the checked times, and their number


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class _ArmOnly(Derived):
    """Some `columns` of a joint route: all but the gripper, which the arm's controller lacks."""

    columns: list[int]

    def trajectory(self, phases: ArrayLike) -> Trajectory:
        return Trajectory(*(each[:, self.columns] for each in self.source.trajectory(phases)))

    def _mean(self, phases: Array, order: int) -> Array:
        return self.trajectory(phases)[order] * (self.duration or 1.0) ** order

    def _moments(self, phases: Array) -> tuple[Array, Array]:
        means, covariances = self.source.marginals(phases)
        return means[:, self.columns], covariances[:, self.columns][:, :, self.columns]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class _Playing(Derived):
    """The path of a plan, with all its bends, for a new route to join."""

    values: Callable[[Array], Array]

    def mean(self, phases: ArrayLike) -> Array:
        return self.values(np.asarray(phases, dtype=float))

    def _mean(self, phases: Array, order: int) -> Array:
        raise NotImplementedError

    def _moments(self, phases: Array) -> tuple[Array, Array]:
        raise NotImplementedError


@dataclasses.dataclass(frozen=True, eq=False)
class Router:
    """Makes and changes the plans of a `model` that is placed, but not yet bent.

    Attributes:
        model: That model.
        via_points: The points to pass, in its dimensions.
        workspace: What to keep clear of, and the arm.
        names: The plans' dimensions.
        limits: Their limits.
        posture: Where they were as the motion began, or None.
        waits: Whether the robot stops wherever the gripper acts.
    """

    model: Primitive
    via_points: tuple[ViaPoint, ...]
    workspace: Workspace
    names: tuple[str, ...]
    limits: MotionLimits
    posture: Array | None
    waits: bool

    def plan(self, state: Array | None, laps: int, pace: float) -> Plan:
        """Return the plan from `state`, or raise an `InputError` with the place and the cause."""
        taught = self.model.through(self.via_points)
        route, stops = self._route(taught), self._stops(taught)
        laps = laps if route.periodic and not stops else 1
        plan = Plan.make(route, self.limits, (), state, laps, pace, stops)
        plan = dataclasses.replace(plan, taught=taught, via_points=self.via_points)
        if plan.lead_in is not None:
            require_clear(self.workspace, plan, 0.0, plan.begin, "on the way to the start")
        return plan

    def bend(self, plan: Plan, now: float, time: float) -> Plan:
        """Return the plan that equals `plan`, which is at `now`, until `time`.

        Raises:
            InputError: If there is none.
        """
        taught = self.model.through(self.via_points)
        base = dataclasses.replace(plan, taught=taught)
        if plan.laps > 1:
            return self._bend_laps(base, self._route(taught), now, time)
        duration, window = plan.schedule.duration, plan.timing.window
        for rest in plan.rests:  # a stop is planned as a whole
            time = rest + 1.2 * window if abs(time - rest) < 1.2 * window else time
        settled = float(plan.timing.settled(time).places[-1]) / duration
        stops = _moved_stops(plan.schedule.stops, self._stops(taught), settled)
        base = dataclasses.replace(base, schedule=dataclasses.replace(plan.schedule, stops=stops))
        fixed = [*stops, *(via.phase for via in self.via_points), 1.0]
        ahead = min((each for each in fixed if each > settled + 1e-3), default=None)
        if ahead is None:
            raise InputError(TOO_LATE)
        previous = plan.model
        if not self.workspace.uses_tool(taught):
            previous = _Playing(taught._coordinates, taught, lambda at: _path_values(plan, at))
        for delay in _DELAYS:
            since = settled + delay * (ahead - settled)
            route = self._route(taught, since, previous)
            self._require_fixed_places(taught, route, previous, plan.phase(now), since)
            blend = (since * duration, min(since + _BLEND, ahead) * duration)
            try:
                bent = base.joined(route, self.via_points, time, 1, [blend])
            except InputError:
                continue
            require_clear(self.workspace, bent, now, bent.timing.time_of(blend[1]))
            return bent
        raise InputError(TOO_LATE)

    def _bend_laps(self, plan: Plan, route: Primitive, now: float, time: float) -> Plan:
        """Change over to a route that repeats: smoothly, or sooner if an obstacle comes first."""
        leave = float(plan.timing.settled(time).places[-1])
        sooner = [[(leave, leave + share * plan.schedule.duration)] for share in _QUICK_BLENDS]
        for junctions in [[], *sooner]:
            try:
                bent = plan.joined(route, self.via_points, time, plan.laps, junctions)
                require_clear(self.workspace, bent, now)
                return bent
            except BlockedError as error:
                refusal = error
        raise refusal

    def _route(
        self, taught: Primitive, since: float = 0.0, previous: Primitive | None = None
    ) -> Primitive:
        ranges = zip(self.limits.lower.tolist(), self.limits.upper.tolist(), strict=True)
        bounds: Bounds = dict(zip(self.names, ranges, strict=True))
        start, joints = self.posture, self.workspace.joints(taught)
        columns = [joints.index(name) for name in self.names]
        if joints == taught.names and not taught.periodic:  # it would succeed in another place
            self.limits.check_ends(taught.mean(np.linspace(0.0, 1.0, 51))[:, columns], self.names)
        if start is not None and joints != self.names:
            start = taught.mean([0.0])[0]
            start[columns] = self.posture
        route = self.workspace.route(taught, bounds, start, since, previous)
        if joints == self.names:
            return route
        return _ArmOnly(Coordinates(self.names, route.duration), route, columns)

    def _stops(self, taught: Primitive) -> tuple[float, ...]:
        return tuple(each.phase for each in self.workspace.switches(taught)) if self.waits else ()

    def _require_fixed_places(
        self, taught: Primitive, route: Primitive, previous: Primitive, now: float, since: float
    ) -> None:
        """Refuse a change that comes too late for a via-point, a grasp or the end."""
        grippers = {taught.names[column] for column in taught.gripper_columns}
        moving = [name for name in taught.names if name not in grippers]
        places = [(each.phase, moving) for each in self.workspace.switches(taught)[1:]]
        places += [(1.0, moving)] if self.workspace.frames else []
        for via in self.via_points:
            given = via.position if isinstance(via.position, Mapping) else moving
            places.append((via.phase, [name for name in given if name in moving]))
        for phase, names in places:
            if phase > now and names:
                played = tool_path(_whole(route) if phase > since else previous)
                miss = (played.mean([phase]) - taught.mean([phase]))[0]
                if np.abs(miss[taught._coordinates.index(names)]).max() > _EXACT:
                    raise InputError(TOO_LATE)


def require_clear(
    workspace: Workspace,
    plan: Plan,
    start: float,
    end: float | None = None,
    where: str = "at phase {:.3f}",
    *,
    slack: float = _ROUNDING,
) -> None:
    """Raise a `BlockedError` if a plan is not clear from the time `start` to `end`, or its end.

    It may lack `slack` (m) of the clearance, as a route may between the phases that were checked.
    """
    if not (workspace.obstacles or workspace.walls or workspace.robot):
        return
    end = plan.trajectory.end if end is None else end
    times = np.linspace(start, end, min(int(abs(end - start) / _CHECK_STEP) + 2, _MOST_CHECKS))
    phases = plan.phases(times)
    values = _completed(plan, phases, plan.trajectory(times)[:, 0])
    workspace = dataclasses.replace(
        workspace,
        clearance=max(workspace.clearance - slack, 0.0),
        wall_clearance=workspace.wall_clearance - slack,
    )
    workspace.require_clear(plan.source, _whole(plan.model), phases, values, where)


def _whole(route: Primitive) -> Primitive:
    return route.source if isinstance(route, _ArmOnly) else route


def _completed(plan: Plan, phases: Array, values: Array) -> Array:
    """Return a plan's values, with the gripper that it leaves out."""
    if not isinstance(plan.model, _ArmOnly):
        return values
    whole = plan.source.mean(phases)
    whole[:, plan.model.columns] = values
    return whole


def _path_values(plan: Plan, phases: Array) -> Array:
    return _completed(plan, phases, plan.path(phases * plan.schedule.duration)[:, 0] - plan.turns)


def _moved_stops(old: Sequence[float], new: Sequence[float], settled: float) -> tuple[float, ...]:
    """Return the stops of a bent motion. Those that can no longer be changed stay."""
    if len(old) != len(new):
        raise InputError("it would change how often the gripper acts")
    return tuple(b if min(a, b) > settled + _BLEND else a for a, b in zip(old, new, strict=True))
