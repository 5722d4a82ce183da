"""A picture of a model: its path, and each dimension over time, with the 95% band."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from mixprim_ros.analysis.plot_style import label, plot_style
from mixprim_ros.analysis.workspace_plot import draw_frame_weights, draw_frames, draw_obstacles
from mixprim_ros.errors import FileError
from mixprim_ros.gaussian.conditioning import square_root, transposed
from mixprim_ros.geometry.shapes import Shape
from mixprim_ros.teach.basis.summed import detail
from mixprim_ros.teach.models.dynamics import VelocityField
from mixprim_ros.teach.models.framed import FramedProMP
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.models.promp_mixture import ProMPMixture
from mixprim_ros.util.files import atomic_write
from mixprim_ros.util.types import Array, FilePath

_FORMATS = ("png", "svg", "pdf")
_BAND = 1.96  # standard deviations
_PANEL = (3.6, 2.1)  # inches
_LEAST_SPAN = 0.1  # of a quaternion's numbers, and of the widest position's axis
_BENT: dict[str, Any] = {"color": "black", "linestyle": "--"}


def plot_model(
    model: Primitive,
    title: str,
    path: FilePath,
    bent: Primitive | None = None,
    obstacles: Sequence[Shape] = (),
    via_phases: Sequence[float] = (),
) -> None:
    """Write the picture atomically, in the format of the path's ending.

    `bent` is the model's path round the `obstacles`, if that is another. `via_phases` are marked.

    Raises:
        FileError: If the ending is unknown, or the file cannot be written.
    """
    ending = Path(path).suffix.lower().lstrip(".") or "png"
    if ending not in _FORMATS:
        raise FileError(path, f"must end in {', '.join('.' + each for each in _FORMATS)}")
    with plot_style():
        figure = _figure(model, None if bent is model else bent, obstacles, via_phases)
        figure.suptitle(f"{label(title)}: {model.kind}, mean ± {_BAND} standard deviations")
        with atomic_write(path) as stream:
            figure.savefig(stream, format=ending, dpi=110 if len(model.names) <= 64 else 60)


def _figure(
    model: Primitive,
    bent: Primitive | None,
    obstacles: Sequence[Shape],
    via_phases: Sequence[float],
) -> Figure:
    framed = model if isinstance(model, FramedProMP) else None
    titles = [*map(label, model.names), *["weight of the frame"] * bool(framed)]
    count, beside = len(titles), int(len(model.position_columns) >= 2)
    columns = math.ceil(count / max(5, math.ceil(math.sqrt(1.7 * count))))
    rows = math.ceil(count / columns)
    size = (_PANEL[0] * (columns + 1.4 * beside) + 1.5, max(_PANEL[1] * rows, 4.5))
    figure = Figure(figsize=size, constrained_layout=True)
    ratios = [1.4] * beside + [1] * columns
    grid = figure.add_gridspec(2 * rows, beside + columns, width_ratios=ratios)  # in half rows
    cells = (divmod(at, rows) for at in range(count))
    panels = [figure.add_subplot(grid[2 * row : 2 * row + 2, beside + at]) for at, row in cells]
    for index, (panel, title) in enumerate(zip(panels, titles, strict=True)):
        panel.set_ylabel(title)
        panel.margins(x=0.0)
        if index % rows == rows - 1 or index == count - 1:
            panel.set_xlabel("phase" if model.duration is None else "time (s)")
    phases = np.linspace(0.0, 1.0, int(np.clip(4 * detail(model.basis), 400, 2000)))
    if framed is not None:
        draw_frame_weights(panels.pop(), framed, phases)
    modes = model.modes if isinstance(model, ProMPMixture) else [model]
    moments = [mode.marginals(phases) for mode in modes]
    times, path = phases * (model.duration or 1.0), None if bent is None else bent.mean(phases)
    for index, (means, covariances) in enumerate(moments):
        reach = _BAND * np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
        color = f"C{index % 10}"
        for panel, mean, half in zip(panels, means.T, reach.T, strict=True):
            panel.fill_between(times, mean - half, mean + half, color=color, alpha=0.25, lw=0)
            panel.plot(times, mean, color=color)
    for panel, column in () if path is None else zip(panels, path.T, strict=True):
        panel.plot(times, column, **_BENT)
    _widen_flat_panels(panels, model)
    for panel, phase in itertools.product(panels, via_phases):
        panel.axvline(phase * (model.duration or 1.0), color="C1", linestyle=":", lw=1.0)
    planes = [[0, 1]] * beside
    if len(model.position_columns) == 3 and (framed or obstacles):  # from the side too
        extents = np.ptp(moments[0][0][:, model.position_columns[:2]], axis=0)
        planes.append([int(np.argmax(extents)), 2])
    for index, axes in enumerate(planes):
        height = 2 * rows // len(planes)
        view = figure.add_subplot(grid[index * height : (index + 1) * height, 0])
        plane = [model.position_columns[axis] for axis in axes]
        for number, (means, covariances) in enumerate(moments):
            _draw_path(view, means[:, plane], covariances[:, plane][:, :, plane], f"C{number % 10}")
        view.lines[1].set_label("start")
        view.lines[2].set_label("end")
        draw_obstacles(view, obstacles, axes)
        if path is not None:
            view.plot(*path[:, plane].T, label="bent path", **_BENT)
        if via_phases:
            places = model.mean(np.array(via_phases))[:, plane]
            view.plot(*places.T, "D", color="C1", label="via-point")
        if framed is not None:
            draw_frames(view, framed, axes)
        view.set(xlabel=label(model.names[plane[0]]), ylabel=label(model.names[plane[1]]))
        view.set_aspect("equal", adjustable="datalim")
        if index == 0:
            view.legend()
        if isinstance(model, VelocityField) and count == 2:
            _draw_field(view, model, plane)
    return figure


def _widen_flat_panels(panels: Sequence[Axes], model: Primitive) -> None:
    """Let a dimension that stands still look so. Zoomed in, its tiny band would fill the panel."""
    spans = [np.ptp(panel.get_ylim()) for panel in panels]
    scales = dict.fromkeys(itertools.chain(*model.quaternion_columns), 1.0)
    for column in model.position_columns:
        scales[column] = max(spans[each] for each in model.position_columns)
    for column, scale in scales.items():
        if spans[column] < (least := _LEAST_SPAN * scale):
            middle = np.mean(panels[column].get_ylim())
            panels[column].set_ylim(middle - least / 2.0, middle + least / 2.0)


def _draw_path(view: Axes, means: Array, covariances: Array, color: str) -> None:
    """Draw a path in the plane, over the union of its ellipses."""
    angles = np.linspace(0.0, 2.0 * np.pi, 48)
    outlines = means[:, :, None] + _BAND * square_root(covariances) @ [
        np.cos(angles),
        np.sin(angles),
    ]
    tint = to_hex(tuple(0.75 + 0.25 * np.array(to_rgb(color))))
    view.add_collection(PolyCollection(list(transposed(outlines)), color=tint))
    view.plot(*means.T, color=color)
    view.plot(*means[0], "o", color=color)
    view.plot(*means[-1], "s", color=color, markerfacecolor="white")


def _draw_field(view: Axes, field: VelocityField, plane: list[int]) -> None:
    low, high = view.dataLim.get_points()
    points = np.stack(np.meshgrid(*np.linspace(low, high, 20).T), axis=-1).reshape(-1, 2)
    velocities = field.velocity(points[:, plane])[:, plane]
    view.quiver(*points.T, *velocities.T, color="0.45", angles="xy")
