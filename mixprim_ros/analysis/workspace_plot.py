"""Task frames and obstacles, drawn into a view of a path."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import ConvexHull
from transforms3d.quaternions import quat2mat

from mixprim_ros.analysis.plot_style import label
from mixprim_ros.geometry.shapes import Shape
from mixprim_ros.teach.models.framed import FramedProMP
from mixprim_ros.util.types import Array

_AXIS_COLORS = ("tab:red", "tab:green", "tab:blue")


def draw_obstacles(view: Axes, obstacles: Sequence[Shape], axes: list[int]) -> None:
    """Draw each obstacle's shadow in the plane of two of x, y and z."""
    for index, each in enumerate(obstacles):
        points = _outline_points(each, axes)
        outline = points[ConvexHull(points, qhull_options="QJ").vertices]
        view.fill(*outline.T, color="0.35", alpha=0.45, lw=0, label="_" * bool(index) + "obstacle")


def draw_frames(view: Axes, model: FramedProMP, axes: list[int]) -> None:
    """Draw each frame's x, y and z axis in red, green and blue, beside its name."""
    path = model.mean(np.linspace(0.0, 1.0, 50))[:, model.position_columns]
    length = 0.08 * np.linalg.norm(np.ptp(path, axis=0))
    for frame, pose in zip(model._frames, model.frames.values(), strict=True):
        if frame.planar and 2 in axes:
            continue
        origin = pose[axes]
        for direction, color in zip(quat2mat(pose[3:]).T, _AXIS_COLORS, strict=True):
            view.plot(*np.transpose([origin, origin + length * direction[axes]]), color=color, lw=2)
        view.annotate(label(frame.name), tuple(origin), (5, -12), textcoords="offset points")
    view.margins(0.08)  # room for the names


def draw_frame_weights(panel: Axes, model: FramedProMP, phases: Array) -> None:
    """Draw how much the position follows each frame, over the time."""
    for index, (name, weights) in enumerate(
        zip(model.frames, model.frame_weights(phases).T, strict=True)
    ):
        times = phases * (model.duration or 1.0)
        panel.plot(times, weights, color=f"C{2 + index % 8}", label=f" {label(name)}")
    panel.legend()


def _outline_points(shape: Shape, axes: list[int]) -> Array:
    """Return points, shape (N, 2), whose hull is a shape's shadow."""
    angles = np.linspace(0.0, 2.0 * np.pi, 64)
    circle = shape.radius * np.column_stack([np.cos(angles), np.sin(angles)])
    if shape.kind == "sphere":
        return np.take(shape.center, axes) + circle
    local = np.array(list(itertools.product((-0.5, 0.5), repeat=3))) * shape.size
    if shape.kind == "cylinder":
        local = np.array([(x, y, z * shape.size[2]) for x, y in circle for z in (-0.5, 0.5)])
    return (local @ shape.rotation.T + shape.center)[:, axes]
