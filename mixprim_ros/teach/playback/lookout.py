"""Watch the objects and obstacles around a motion, and say when its plan must change or stop."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mixprim_ros.geometry.pose import Pose
from mixprim_ros.teach.handling.route import Workspace
from mixprim_ros.teach.models.framed import FramedProMP
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.request import PlanRequest
from mixprim_ros.teach.playback.execution import Playback
from mixprim_ros.teach.playback.planner import Change
from mixprim_ros.util.reason import NO_REASON, Reason

SURROUNDINGS, OBSTACLES, FRAMES = (
    "the surroundings",
    "a way round the obstacles",
    "a way to the frames",
)
_LEVER = 0.1  # m at which a frame's turn counts as a shift
_NOISE = 0.2  # of frames.tolerance: a smaller move is not followed
_MATTERS = 0.02  # the least weight of a frame that a motion still follows
_BEFORE_GRASP = {True: 1e-3, False: 0.02}  # phase, if the robot waits for its gripper and if not
_LOOK_PERIOD, _IDLE_PERIOD = 0.1, 0.5  # s between two looks ahead, and two plans while at rest
_REACTION = 0.4  # s of the plan that are looked at, beyond the time to brake


@dataclass
class Surroundings:
    """What a node has last heard. It outlasts a model.

    Attributes:
        workspace: With the last sound pose of each frame.
        lost: Why a frame's pose may not be acted on, by its name.
        problem: Why the obstacles, the map or the arm cannot be placed, or nothing.
    """

    workspace: Workspace = field(default_factory=Workspace)
    lost: Mapping[str, Reason] = field(default_factory=dict)
    problem: Reason = NO_REASON

    @property
    def lacking(self) -> Reason:
        """Why no motion can start here, or nothing."""
        return next(iter(self.lost.values()), self.problem)


class Lookout:
    """Compares the surroundings with those that a request was planned for.

    A frame counts until the motion has left it behind, or has picked it up.
    """

    def __init__(self, surroundings: Surroundings) -> None:
        self._around = surroundings
        self._until: dict[str, float] = {}  # the phase up to which each frame counts
        self._asked: tuple[int, Mapping[str, Pose]] = (-1, {})  # the leg and frames last asked for
        self._looked = self._planned = -math.inf

    def updated(self, request: PlanRequest) -> PlanRequest:
        """Return `request` in the surroundings as they are now."""
        return replace(request, workspace=self._around.workspace)

    def begin(self, request: PlanRequest, plan: Plan) -> None:
        """Take the plan that starts to play."""
        self._until, self._asked, model = {}, (-1, {}), request.fitted
        if not isinstance(model, FramedProMP) or not request.parameters.frames.follow:
            return
        phases = np.linspace(0.0, 1.0, 201)
        for name, weights in zip(model.frames, model.frame_weights(phases).T, strict=True):
            later = np.r_[phases[1:], math.inf][weights > _MATTERS]
            self._until[name] = math.inf if plan.laps > 1 else later.max(initial=0.0)
        for switch in request.around.switches(plan.source)[1:]:
            weights = model.frame_weights([switch.phase])[0]
            if switch.closes and weights.max() > 0.5:
                name = list(model.frames)[int(weights.argmax())]
                grasp = switch.phase - _BEFORE_GRASP[bool(plan.rests)]
                self._until[name] = min(self._until[name], grasp)

    def problem(self, run: Playback | None) -> Reason:
        """Return what is not known well enough to go on with `run`, or else to start."""
        lost = self._around.lost
        if run is None or not lost:
            return self._around.lacking
        names = self._counting(run.phase)
        return next((lost[name] for name in names if name in lost), self._around.problem)

    def is_outdated(self, request: PlanRequest, now: float) -> bool:
        """Tell whether it is time for a new plan, while nothing plays."""
        old, new = request.workspace, self._around.workspace
        if old is new or 0.0 <= now - self._planned < _IDLE_PERIOD:
            return False
        outdated = old.frames.keys() != new.frames.keys() or old.robot != new.robot
        if outdated or _differ(old, new) or _has_moved(request, old.frames, new.frames):
            self._planned = now
            return True
        return False

    def changes(self, request: PlanRequest, run: Playback) -> list[Change]:
        """Return what must be planned for `run`. Each takes the newest state as it begins."""
        found = []
        if _differ(request.workspace, self._around.workspace):
            news = "bent round the obstacles"
            found.append(Change(OBSTACLES, self._among_obstacles, news, "path_blocked", lazy=True))
        leg, asked = self._asked
        known = asked if leg == run.leg else request.workspace.frames
        if self._until and _has_moved(request, known, self._frames(request, run.phase)):

            def follow(old: PlanRequest) -> PlanRequest:
                self._asked = (run.leg, frames := self._frames(old, run.phase))
                return replace(old, workspace=replace(old.workspace, frames=frames))

            end = run.plan.phase(run.trajectory.end)
            code = self._missed(request, run.phase, end).code
            found.append(Change(FRAMES, follow, "following a frame that has moved", code))
        return found

    def danger(self, request: PlanRequest, run: Playback) -> Reason:
        """Return why `run` cannot wait for a plan among the new obstacles, or nothing."""
        recent = 0.0 <= run.now - self._looked < _LOOK_PERIOD
        if recent or not _differ(request.workspace, self._around.workspace):
            return NO_REASON
        self._looked, plan = run.now, run.plan
        speeds = np.abs(plan.trajectory(run.front + np.linspace(0.0, _REACTION, 5))[:, 1])
        end = run.front + _REACTION + (speeds / plan.limits.acceleration).max()
        if cause := self._among_obstacles(request).blocks(plan, run.place, end):
            return Reason("path_blocked", f"an obstacle is too near to bend round: {cause}")
        return NO_REASON

    def missed(self, request: PlanRequest, run: Playback) -> Reason:
        """Return which frame is not where `run` has arrived, or nothing."""
        phase = run.plan.phase(run.trajectory.end)
        return self._missed(request, max(phase - 2.0 * _BEFORE_GRASP[True], 0.0), phase)

    def _missed(self, request: PlanRequest, first: float, last: float) -> Reason:
        model, tolerance = request.fitted, request.parameters.frames.tolerance
        if not isinstance(model, FramedProMP):
            return NO_REASON
        weights = model.frame_weights(np.linspace(first, last, 20)).max(axis=0)
        frames = self._frames(request, first)
        for name, weight in zip(model.frames, weights, strict=True):
            shift = _shift(request.workspace.frames[name], frames[name])
            if weight * shift > tolerance:
                text = f"the frame '{name}' has moved by {shift:.3g} m, too late to be followed"
                return Reason("frame_moved", text)
        return NO_REASON

    def _counting(self, phase: float) -> list[str]:
        return [name for name, until in self._until.items() if phase < until]

    def _frames(self, request: PlanRequest, phase: float) -> dict[str, Pose]:
        latest = self._around.workspace.frames
        counting = {name: latest[name] for name in self._counting(phase) if name in latest}
        return {**request.workspace.frames, **counting}

    def _among_obstacles(self, request: PlanRequest) -> PlanRequest:
        old = request.workspace
        new = replace(self._around.workspace, frames=old.frames, robot=old.robot)
        return replace(request, workspace=new)


def _differ(old: Workspace, new: Workspace) -> bool:
    return (old.obstacles, old.held, old.walls) != (new.obstacles, new.held, new.walls)


def _has_moved(request: PlanRequest, old: Mapping[str, Pose], new: Mapping[str, Pose]) -> bool:
    least = _NOISE * request.parameters.frames.tolerance
    return any(_shift(old[name], new[name]) > least for name in old if name in new)


def _shift(old: Pose, new: Pose) -> float:
    """Return how far (m) a point near a frame has moved."""
    cosine = abs(sum(a * b for a, b in zip(old.orientation, new.orientation, strict=True)))
    return math.dist(old.position, new.position) + _LEVER * 2.0 * math.acos(min(cosine, 1.0))
