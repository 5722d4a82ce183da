"""Hear the objects, the obstacles, the map and the arm, and place them in the model's frame."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.grid import FREE_THRESHOLD
from mixprim_ros.geometry.pose import Pose, invert
from mixprim_ros.geometry.shapes import Shape
from mixprim_ros.nodes.common.conversions import read_grid
from mixprim_ros.nodes.common.managed_node import ManagedNode
from mixprim_ros.nodes.common.qos import LATCHED, RELIABLE
from mixprim_ros.nodes.teach.model_frame import ModelFrame
from mixprim_ros.nodes.teach.object_poses import ObjectPoses
from mixprim_ros.nodes.teach.obstacle_markers import ObstacleMarkers, carried, to_markers
from mixprim_ros.teach.constraints.walls import Walls
from mixprim_ros.teach.handling.robot_model import RobotModel
from mixprim_ros.teach.handling.route import Workspace
from mixprim_ros.teach.models.framed import FramedProMP
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.teach.planning.request import PlanRequest
from mixprim_ros.teach.playback.lookout import Surroundings
from mixprim_ros.util.reason import NO_REASON, Reason

_PERIOD, _REDRAW = 0.05, 0.25  # s between two updates, and between two pictures
_HERE = Pose(0.0, (0.0, 0.0, 0.0))


class SurroundingsInput:
    """Keeps a player's `Surroundings` up to date, and shows them on `~/surroundings`."""

    def __init__(self, node: ManagedNode[PublisherParameters], frame: ModelFrame) -> None:
        self._node, self._frame = node, frame
        self._objects = ObjectPoses(node, node.frames, node.now)
        self._display = node.create_publisher(MarkerArray, "~/surroundings", LATCHED)
        self._around, self._shown = Surroundings(), Workspace()
        self._robot: RobotModel | None = None
        self._updated = self._drawn = -math.inf

    @property
    def root(self) -> str:
        """The root link of the robot's description, or empty."""
        return "" if self._robot is None else self._robot.root

    def listen(self, surroundings: Surroundings) -> None:
        """Subscribe until cleanup, and forget all that was heard."""
        node, parameters = self._node, self._node.parameters
        self._around, self._markers = surroundings, ObstacleMarkers()
        self._robot, self._semantics = None, parameters.kinematics.srdf
        self._mounted: tuple[RobotModel, Pose, RobotModel] | None = None
        self._walls: Walls | None = None
        self._map_fault = ""
        self.describe(parameters.robot_description)
        node.listen_latched(MarkerArray, "~/obstacles", self._on_obstacles, RELIABLE)
        if parameters.obstacles.map != "ignored":
            node.listen_latched(OccupancyGrid, "map", self._on_map, RELIABLE)
        if not self._semantics:
            node.listen_latched(String, "robot_description_semantic", self._on_semantics, RELIABLE)

    def describe(self, urdf: str) -> None:
        """Take a robot description whose XML is sound, or none."""
        robot = RobotModel(urdf, self._node.parameters.kinematics.tool, self._semantics)
        if urdf and robot != self._robot and robot.root:
            self._robot = robot

    def forget_frames(self) -> None:
        """Forget where the objects of the last model were."""
        self._around.workspace = replace(self._around.workspace, frames={})

    def update(self, request: PlanRequest, now: float, *, at_once: bool = False) -> None:
        """Place all that matters to a request's model. Call it on every tick."""
        if not at_once and 0.0 <= now - self._updated < _PERIOD:
            return
        self._updated, around = now, self._around
        frame = self._frame.planning if request.fitted.space == "cartesian" else self.root
        new = replace(around.workspace, frames=self._frames(request, frame))
        try:
            new = replace(new, robot=self._arm(request, frame, now))
            new = replace(new, walls=self._walls_for(request, frame, now))
            new = self._with_shapes(new, request, frame, now)
            around.problem = NO_REASON
        except InputError as error:
            cause = error.args[0]
            known = isinstance(cause, Reason)
            around.problem = cause if known else Reason("no_kinematics", str(error))
        if new != around.workspace:
            around.workspace = new
        if new != self._shown and not 0.0 <= now - self._drawn < _REDRAW:
            self._shown, self._drawn = new, now
            self._display.publish(to_markers(new, frame))

    def _frames(self, request: PlanRequest, frame: str) -> dict[str, Pose]:
        """Return each task frame's last sound pose, and note which are not known now."""
        model, frames, lost = request.fitted, dict(self._around.workspace.frames), {}
        for each in model._frames if isinstance(model, FramedProMP) else ():
            self._objects.watch([each.name])
            pose = self._objects.latest(each.name, frame, request.parameters.frames.timeout)
            if isinstance(pose, Reason):
                lost[each.name] = pose
                continue
            try:
                frames[each.name] = each.reduced(pose)._replace(stamp=0.0)
            except InputError as error:
                lost[each.name] = Reason("frame_faulty", str(error))
        self._around.lost = lost
        return frames

    def _arm(self, request: PlanRequest, frame: str, now: float) -> RobotModel | None:
        """Return the robot, with its root in `frame` if its tool plays the model."""
        robot = self._robot
        if robot is None or not request.uses_tool or frame == robot.root:
            return robot
        text = f"the model is in '{frame}', and the URDF's root is '{robot.root}', but"
        try:
            known = robot.links.get(frame)
            root = invert(known) if known else self._node.frames.lookup(frame, robot.root, now)
        except InputError as error:
            raise InputError(Reason("no_transform", f"{text} {error}")) from None
        if root.stamp:
            raise InputError(Reason("no_transform", f"{text} the transform is not static"))
        if self._mounted is None or self._mounted[:2] != (robot, root):
            self._mounted = (robot, root, robot.mounted(root))
        return self._mounted[2]

    def _walls_for(self, request: PlanRequest, frame: str, now: float) -> Walls | None:
        required = request.parameters.obstacles.map == "required" and request.space == "cartesian"
        if self._walls is None and not self._map_fault and not required:
            return None
        if not (required or request.is_on_the_floor):
            return None
        if self._walls is None or self._map_fault:
            raise InputError(Reason("no_map", self._map_fault or "no map has been heard"))
        grid = self._walls.free
        try:
            here = self._node.frames.express(_HERE, frame, grid.frame or frame, now)
        except InputError as error:
            advice = "To play without the map, set obstacles.map to ignored"
            text = f"the map is in '{grid.frame}', but {error}. {advice}"
            raise InputError(Reason("no_transform", text)) from None
        viewpoint = (*here.position[:2], here.yaw)
        if np.abs(np.subtract(viewpoint, self._walls.viewpoint)).max() > 1e-3:
            self._walls = self._walls.seen_from(*viewpoint)
        return self._walls

    def _with_shapes(
        self, workspace: Workspace, request: PlanRequest, frame: str, now: float
    ) -> Workspace:
        """Return a workspace with the obstacles. A shape on a link that moves is held by it."""
        try:
            shapes = self._markers.shapes(now)
        except InputError as error:
            raise InputError(Reason("obstacles_faulty", str(error))) from None
        robot = workspace.robot if request.space == "joint" else None
        links = {} if robot is None else robot.links
        obstacles, held = list[Shape](), list[tuple[str, Shape]]()
        blind = bool(shapes) and request.fitted.space == "joint"  # then none needs a transform
        blind = blind and (robot is None or isinstance(robot.shapes(request.names), str))
        for given, shape in shapes:
            if blind or not given:
                obstacles.append(shape)
            elif given not in links:
                obstacles.append(carried(shape, self._pose_of(given, frame, now)))
            elif (mount := links[given]) is not None:
                obstacles.append(carried(shape, mount))
            else:
                held.append((given, shape))
        workspace = replace(workspace, obstacles=tuple(obstacles), held=tuple(held))
        known = obstacles and request.lacking.code != "no_kinematics"
        warning = replace(workspace, robot=robot).warning(request.fitted) if known else ""
        self._node.diagnostics.note("obstacles", warning)
        return workspace

    def _pose_of(self, given: str, frame: str, now: float) -> Pose:
        try:
            return self._node.frames.express(_HERE, given, frame, now)
        except InputError as error:
            text = f"an obstacle is in '{given}', but {error}"
            raise InputError(Reason("no_transform", text)) from None

    def _on_obstacles(self, message: Any) -> None:
        self._markers.add(message, self._node.now())

    def _on_map(self, message: Any) -> None:
        try:
            grid, self._map_fault = read_grid(message), ""
        except InputError as error:
            self._map_fault = f"the map is refused: {error}"
            return
        free, old = replace(grid, values=(grid.values >= 0) & (grid.values <= FREE_THRESHOLD)), None
        if self._walls is not None and self._walls.free.frame == grid.frame:
            old = self._walls.free
        if not free.repeats(old):
            self._walls = Walls(free)

    def _on_semantics(self, message: Any) -> None:
        self._semantics = message.data
        if self._robot is not None:
            self.describe(self._robot.description)
