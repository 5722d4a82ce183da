"""The demo's picture."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixprim_ros.analysis.plot_style import label, plot_style
from mixprim_ros.demo.log import DemoLog
from mixprim_ros.demo.scene import Scene
from mixprim_ros.util.files import atomic_write
from mixprim_ros.util.types import Array


def draw(scene: Scene, log: DemoLog, title: str, path: Path) -> None:
    """Write a PNG of the demonstrations, the reference, the target, the path and the metric."""
    with plot_style():
        figure = Figure(figsize=(12.0, 4.2), constrained_layout=True)
        figure.suptitle(label(title, 100))
        taught, covered, metric = (figure.add_subplot(1, 3, at) for at in (1, 2, 3))
        _draw_teaching(taught, scene, log)
        _draw_coverage(covered, scene, log)
        for view in (taught, covered):
            x, y = (label(scene.model.names[column]) for column in scene.plane)
            limits = np.column_stack(_square(scene))
            view.set(xlabel=x, ylabel=y, xlim=limits[0], ylim=limits[1], aspect="equal")
            view.legend(loc="upper center", ncol=2, columnspacing=1.0, handlelength=1.2)
        times, values = np.array(log.metrics).T
        metric.semilogy(times - log.poses[0][0], values, color="C3")
        metric.set(title="Ergodic metric: lower is closer", xlabel="time (s)", ylabel="ε")
        with atomic_write(path) as stream:
            figure.savefig(stream, format="png", dpi=110)


@contextlib.contextmanager
def panels(count: int, path: Path) -> Iterator[list[Axes]]:
    """Give views side by side to draw in, and then write them as a PNG."""
    with plot_style():
        figure = Figure(figsize=(4.5 * count, 4.0), constrained_layout=True)
        yield list(figure.subplots(1, count))
        with atomic_write(path) as stream:
            figure.savefig(stream, format="png", dpi=110)


def _draw_teaching(view: Axes, scene: Scene, log: DemoLog) -> None:
    for index, drawing in enumerate(scene.drawings):
        view.plot(*drawing.T, color="0.65", lw=1.0, label=None if index else "demonstrations")
    view.plot(*np.array(log.reference)[:, scene.plane].T, color="C0", lw=2.5, label="reference")
    view.set_title("Teach a motion")


def _draw_coverage(view: Axes, scene: Scene, log: DemoLog) -> None:
    x, y = np.meshgrid(*np.linspace(*_square(scene), 200).T)
    density = scene.target.density().density(np.column_stack([x.ravel(), y.ravel()]))
    shades = np.sqrt(density).reshape(x.shape)  # the root keeps the faint strokes visible
    extent = (x.min(), x.max(), y.min(), y.max())
    view.imshow(shades, cmap="Blues", origin="lower", extent=extent, interpolation="bilinear")
    view.fill([], [], color="C0", alpha=0.6, label="target density")
    path = np.array(log.poses)[:, 1:3]
    view.plot(*path.T, color="C3", lw=0.5, alpha=0.35)
    view.plot(*path[::3].T, ".", color="C3", ms=2.5, label="path, even in time")
    view.set_title("Cover a space")


def _square(scene: Scene) -> tuple[Array, Array]:
    """Return the corners of the smallest square around the domain."""
    center, side = (scene.lower + scene.upper) / 2.0, (scene.upper - scene.lower).max()
    return center - side / 2.0, center + side / 2.0
