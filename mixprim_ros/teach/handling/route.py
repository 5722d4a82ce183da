"""The motion that is really played: on its frames, within its limits, and clear of all things.

`generate` and a node's planner take the same steps, and each raises an `InputError` with the place
and the cause if it cannot be done:

    model = workspace.placed(fitted).through(via_points)  # draw a sample between the two
    route = workspace.route(model, bounds, start)         # in `workspace.joints(model)`
    plan = Plan.make(route, limits, start=state)          # with no via-points: the route has them
    workspace.require_clear(model, route, 0.0, approach, "on the way to the start")

When a frame, an obstacle or a via-point changes during the motion, repeat the first two steps on
the new workspace, with the phase up to which the robot is committed as `since`, and the playing
route as `previous`. The new route meets the old one at `since` in position, velocity and
acceleration. Before that phase it means nothing. If there is none, brake.

A route takes from 10 ms for a point to seconds for a whole arm, so work it out off a node's thread.
Keep one `RobotModel`, which holds what was read from the URDF.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.geometry.shapes import DEFAULT_CLEARANCE, Shape, Solid
from mixprim_ros.teach.constraints.bending import FOR_ARMS, FOR_POINTS, Anchors, bend, require_at
from mixprim_ros.teach.constraints.clearance import PointClearance
from mixprim_ros.teach.constraints.constraint import Constraint, require
from mixprim_ros.teach.constraints.position_limits import PositionLimits
from mixprim_ros.teach.constraints.walls import Walls
from mixprim_ros.teach.handling.robot_model import RobotModel
from mixprim_ros.teach.handling.switches import Switch, holds, switches
from mixprim_ros.teach.kinematics.arm_clearance import ArmClearance, Grasp
from mixprim_ros.teach.kinematics.joint_path import JointPath, ToolFollower
from mixprim_ros.teach.models.framed import FramedProMP
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.util.types import Array, ArrayLike

Bounds = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Workspace:
    """What is known of the robot and the things around it, in the model's frame.

    Attributes:
        frames: The task frames' poses, by name. A `FramedProMP`'s `frames` has the names.
        obstacles: What to keep clear of.
        clearance: By how much (m).
        held: Things on the arm, each with the link in whose frame it is given.
        walls: A base's map, or None.
        wall_clearance: The distance (m) to keep from that, if it is more than `clearance`.
        robot: The arm, or None.
        gripper: The dimension that grasps. Empty: the model's first gripper, if it has one.
        closes_upward: Whether that dimension is higher when the gripper is closed.
    """

    frames: Mapping[str, Pose] = field(default_factory=dict)
    obstacles: tuple[Shape, ...] = ()
    clearance: float = DEFAULT_CLEARANCE
    held: tuple[tuple[str, Shape], ...] = ()
    walls: Walls | None = None
    wall_clearance: float = 0.0
    robot: RobotModel | None = None
    gripper: str = ""
    closes_upward: bool = False

    def placed(self, model: Primitive) -> Primitive:
        """Return a model on the frames."""
        return (
            model.placed(self.frames) if self.frames and isinstance(model, FramedProMP) else model
        )

    def uses_tool(self, model: Primitive) -> bool:
        """Tell whether a model is a tool's path, which the arm's joints must follow."""
        return model.space == "cartesian" and self.robot is not None and bool(self.robot.tool)

    def joints(self, model: Primitive) -> tuple[str, ...]:
        """Return the dimensions of a model's route."""
        return self.robot.chain.names if self.robot and self.uses_tool(model) else model.names

    def switches(self, model: Primitive) -> list[Switch]:
        """Return the gripper's state at the start and each change of it, or none.

        Give the model, since the route of an arm's joints has no gripper. Their phases are alike.
        """
        columns = (
            model._coordinates.index([self.gripper]) if self.gripper else model.gripper_columns
        )
        return switches(model, columns[0], closes_upward=self.closes_upward) if columns else []

    def warning(self, model: Primitive) -> str:
        """Return what the route of a model cannot keep clear of the obstacles, or nothing."""
        if not self.obstacles or (model.space == "cartesian" and not self.uses_tool(model)):
            return ""
        shapes = "there is no URDF" if self.robot is None else self.robot.shapes(self.joints(model))
        if not isinstance(shapes, str):
            return ""
        if model.space == "joint":
            return f"the obstacles are not avoided: {shapes}"
        return f"only the tool's point keeps clear of the obstacles, and not the arm: {shapes}"

    def route(
        self,
        model: Primitive,
        bounds: Bounds,
        start: Array | None = None,
        since: float = 0.0,
        previous: Primitive | None = None,
    ) -> Primitive:
        """Return the likeliest motion that keeps to everything, in the dimensions of `joints`.

        Its two ends, its exact via-points and the places of `switches` stay where they are. If the
        model needs no bending and no kinematics, it is its own route. Any other route has a mean
        and a duration, but takes no via-points and gives no samples.

        Args:
            model: Placed, and bent through its via-points.
            bounds: The lowest and highest position of the model's dimensions or the arm's joints.
            start: The arm's posture, in the dimensions of `joints`, or None if it is not known.
            since: The phase up to which `previous` has been played.
            previous: The route that is playing, which the new one joins, or None.

        Raises:
            InputError: If there is none. The message gives the place and the cause. It is a
                `BlockedError` if an obstacle, a wall or the arm itself is in the way.
        """
        found = self.switches(model)
        anchors = Anchors([each.phase for each in found[1:]], since, previous)
        limits = _limits(model.names, bounds)
        if self.robot is None or not self.uses_tool(model):
            clear = self._clearances(model, model, start)
            whole_arm = any(isinstance(each, ArmClearance) for each in clear)
            return bend(model, [*limits, *clear], anchors, FOR_ARMS if whole_arm else FOR_POINTS)
        arm = self.robot.chain.within(bounds)
        bare = isinstance(self.robot.shapes(arm.names), str)
        on_tool = [*limits, *(self._point_clearance(model) if bare else [])]
        tool_anchors = replace(anchors, previous=getattr(previous, "source", None))
        bent = bend(model, on_tool, tool_anchors) if on_tool else model

        def clearances(path: JointPath) -> list[Constraint]:
            clear = self._clearances(model, path, start)
            if self.obstacles and model.quaternion_columns:  # no posture moves the hand there
                body = len(arm.names)
                hand = [each.of_hand(body) for each in clear if isinstance(each, ArmClearance)]
                require_at(anchors.places(model), path, hand)
            return clear

        path = ToolFollower(arm, bent, anchors, start).follow(clearances)
        phases = anchors.ahead(FOR_ARMS.checked)
        require(on_tool, phases, path.source.mean(phases), "to clear the arm at phase {:.3f}")
        return path

    def _clearances(
        self, model: Primitive, route: Primitive, start: Array | None = None
    ) -> list[Constraint]:
        """Return the constraints that keep the values of a model's `route` clear."""
        if route.space == "cartesian":
            return self._point_clearance(model)
        shapes = "" if self.robot is None else self.robot.shapes(route.names)
        if isinstance(shapes, str):
            return []
        columns = [route.names.index(name) for name in shapes.arm.names]
        grasps = None
        if found := self.switches(model):
            grasps = [Grasp(*ends, route.mean(ends)) for ends in holds(found)]
        present = None if start is None else start[columns]
        things = (self.obstacles, self.clearance, self.held, grasps, present)
        return [ArmClearance(shapes, columns, *things)]

    def require_clear(
        self, model: Primitive, route: Primitive, phases: ArrayLike, values: Array, where: str
    ) -> None:
        """Raise a `BlockedError` if `values` in a route's dimensions, (T, D), are not clear.

        It checks what is not part of a route, such as the approach, or the rest of a playing route
        among new obstacles. `phases`, one or T, say whether the gripper holds something. `where`
        begins the message, and may hold a format field for the phase.
        """
        at = np.broadcast_to(phases, len(values))
        require(self._clearances(model, route, values[0]), at, values, where)

    def _point_clearance(self, model: Primitive) -> list[Constraint]:
        if self.obstacles and len(model.position_columns) < 2:
            raise InputError(f"obstacles need a motion with x and y, not {', '.join(model.names)}")
        solids: list[Solid] = []
        if self.obstacles:
            si = model.in_si()
            path = si.mean(np.linspace(0.0, 1.0, FOR_POINTS.solved))[:, si.position_columns]
            step = np.linalg.norm(np.diff(path, axis=0), axis=1).max()
            least = 2.0 * step * FOR_POINTS.solved / FOR_POINTS.checked - 2.0 * self.clearance
            for each in self.obstacles:  # none may fit between two of the phases that are checked
                width, depth, height = np.maximum(each.size, least).tolist()
                center = each.center if path.shape[1] > 2 else (*each.center[:2], 0.0)
                solids.append(replace(each, center=center, size=(width, depth, height)))
        found: list[Constraint] = [PointClearance(model, solids, self.clearance)] if solids else []
        if self.walls is not None:
            clearance = max(self.clearance, self.wall_clearance)
            found.append(PointClearance(model, [self.walls], clearance))
        return found


def tool_path(route: Primitive) -> Primitive:
    """Return a route in its model's own dimensions, to draw it."""
    return route.source if isinstance(route, JointPath) else route


def _limits(names: Sequence[str], bounds: Bounds) -> list[Constraint]:
    lower, upper = np.transpose([bounds.get(name, (-np.inf, np.inf)) for name in names])
    return [PositionLimits(names, lower, upper)] if np.isfinite([lower, upper]).any() else []
