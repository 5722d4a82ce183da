"""Obstacles as markers: those that are heard, and those that are shown with the task frames."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose, compose
from mixprim_ros.geometry.shapes import Shape
from mixprim_ros.nodes.common.conversions import fill_pose, read_pose, seconds
from mixprim_ros.teach.handling.route import Workspace

MOST_SHAPES = 200
_TYPES = {"sphere": Marker.SPHERE, "box": Marker.CUBE, "cylinder": Marker.CYLINDER}
_KINDS = {number: kind for kind, number in _TYPES.items()}
_LISTS = {Marker.SPHERE_LIST: "sphere", Marker.CUBE_LIST: "box"}
_NOTES = (Marker.TEXT_VIEW_FACING, Marker.LINE_STRIP, Marker.LINE_LIST)
_AXIS = 0.08  # m
_RED, _GREEN, _BLUE, _WHITE = (
    ColorRGBA(r=r, g=g, b=b, a=1.0)
    for r, g, b in ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (1.0, 1.0, 1.0))
)
_OBSTACLE, _HELD = ColorRGBA(r=0.9, g=0.3, b=0.2, a=0.6), ColorRGBA(r=0.9, g=0.8, b=0.1, a=0.6)


class _Entry(NamedTuple):
    frame: str
    shapes: list[Shape]
    fault: str
    expires: float


class ObstacleMarkers:
    """Keeps markers as RViz does: by namespace and id, until they are deleted or expire."""

    def __init__(self) -> None:
        self._entries: dict[tuple[str, int], _Entry] = {}

    def add(self, message: Any, now: float) -> None:
        """Take a `MarkerArray`. A marker that is no sound shape is kept as a fault."""
        for marker in message.markers:
            key = (marker.ns, marker.id)
            self._entries.pop(key, None)
            if marker.action == Marker.DELETEALL:
                others = [each for each in self._entries if marker.ns not in ("", each[0])]
                self._entries = {each: self._entries[each] for each in others}
            elif marker.action != Marker.DELETE and marker.type not in _NOTES:
                label = f"{marker.ns}/{marker.id}"
                try:
                    shapes, fault = _read(marker, label), ""
                except InputError as error:
                    shapes, fault = [], f"the marker {label!r} cannot be avoided: {error}"
                expires = now + (seconds(marker.lifetime) or math.inf)
                frame = marker.header.frame_id.lstrip("/")
                self._entries[key] = _Entry(frame, shapes, fault, expires)

    def shapes(self, now: float) -> list[tuple[str, Shape]]:
        """Return each shape with its frame, or raise an `InputError` if one is faulty."""
        self._entries = {key: each for key, each in self._entries.items() if now < each.expires}
        entries = self._entries.values()
        if fault := next((each.fault for each in entries if each.fault), ""):
            raise InputError(fault)
        found = [(each.frame, shape) for each in entries for shape in each.shapes]
        if len(found) > MOST_SHAPES:
            raise InputError(f"there are over {MOST_SHAPES} shapes: merge some, or delete old ones")
        return found


def carried(shape: Shape, frame: Pose) -> Shape:
    """Return a shape that is given in `frame`, in the frame that this is given in."""
    pose = compose(frame, Pose(0.0, shape.center, shape.orientation))
    return replace(shape, center=pose.position, orientation=pose.orientation)


def to_markers(workspace: Workspace, frame: str) -> MarkerArray:
    """Return the task frames, obstacles and held things, in place of all earlier markers."""
    markers = [Marker(action=Marker.DELETEALL)]
    for number, (name, pose) in enumerate(workspace.frames.items()):
        markers += _axes(name, number, pose, frame)
    things = [("obstacles", frame, shape, _OBSTACLE) for shape in workspace.obstacles]
    things += [("held", link, shape, _HELD) for link, shape in workspace.held]
    for number, (group, parent, shape, color) in enumerate(things):
        marker = Marker(ns=group, id=number, type=_TYPES[shape.kind], color=color)
        marker.header.frame_id, marker.frame_locked = parent, True
        fill_pose(marker.pose, Pose(0.0, shape.center, shape.orientation))
        marker.scale.x, marker.scale.y, marker.scale.z = shape.size
        markers.append(marker)
    return MarkerArray(markers=markers)


def _axes(name: str, number: int, pose: Pose, frame: str) -> Iterator[Marker]:
    axes = Marker(ns="frames", id=number, type=Marker.LINE_LIST, color=_WHITE)
    axes.points = [each for key in "xyz" for each in (Point(), Point(**{key: _AXIS}))]
    axes.colors, axes.scale.x = [_RED, _RED, _GREEN, _GREEN, _BLUE, _BLUE], _AXIS / 16.0
    label = Marker(ns="names", id=number, type=Marker.TEXT_VIEW_FACING, color=_WHITE, text=name)
    label.scale.z = _AXIS / 2.0
    for marker in (axes, label):
        marker.header.frame_id = frame
        fill_pose(marker.pose, pose)
        yield marker


def _read(marker: Any, label: str) -> list[Shape]:
    pose, size = read_pose(marker.pose, 0.0), (marker.scale.x, marker.scale.y, marker.scale.z)
    if not any(pose.orientation):  # RViz takes that as no rotation too
        pose = Pose(0.0, pose.position)
    if marker.type in _KINDS:
        return [Shape(_KINDS[marker.type], pose.position, size, pose.orientation, label)]
    if marker.type not in _LISTS:
        raise InputError(f"its type is {marker.type}, and not a cube, a sphere or a cylinder")
    centers = [(at.x, at.y, at.z) for at in marker.points[: MOST_SHAPES + 1]]
    return [carried(Shape(_LISTS[marker.type], at, size, label=label), pose) for at in centers]
