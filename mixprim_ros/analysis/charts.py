"""The report's pictures."""

import io
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from mixprim_ros.analysis.analyze import Analysis
from mixprim_ros.analysis.plot_style import label, plot_style
from mixprim_ros.geometry.grid import FREE_THRESHOLD, Grid
from mixprim_ros.recordings.bags.track import Track
from mixprim_ros.util.types import Array

if TYPE_CHECKING:
    from mixprim_ros.analysis.coverage import Coverage
    from mixprim_ros.analysis.job_progress import JobProgress
    from mixprim_ros.analysis.tracking import Tracking

_WIDTH = 10.5  # inches
_COLORS = ("#1f5fa8", "#c2308f", "#1b8a5a", "#222222", "#12a0b0", "#8a6d1b")
_BAD = "#c8281e"
_CUT_OFF = "#9a86c9"
_LABELLED = 0.005  # of the floor
_MOST_POINTS = 40_000
_MOST_PANELS = 12
_MOST_PIXELS = 1200  # along a map's side
_PROGRESS = {"explore": "Known free area (m²)", "search": "Belief left"}

Picture = tuple[str, bytes]  # what it shows, and the PNG


def run_pictures(analysis: Analysis) -> list[Picture]:
    """Return the pictures of one run."""
    return _render(_run_figures(analysis))


def first_picture(analysis: Analysis) -> bytes:
    """Return the PNG that shows a run's path and how far its job came."""
    return _render(itertools.islice(_run_figures(analysis), 1))[0][1]


def comparison_pictures(analyses: Sequence[Analysis]) -> list[Picture]:
    """Return the pictures that hold several runs against each other."""
    return _render(_comparison_figures(analyses))


def _render(figures: Iterator[tuple[str, Figure]]) -> list[Picture]:
    pictures = []
    with plot_style():
        for caption, figure in figures:
            figure.savefig(stream := io.BytesIO(), format="png", dpi=130)
            figure.clear()
            pictures.append((caption, stream.getvalue()))
    return pictures


def _run_figures(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    motion = analysis.run.robots[0].motion
    if analysis.coverage:
        caption = (
            "Coverage: the path over the target, the places missed, the time spent, the metric"
        )
        yield caption, _coverage_figure(analysis, analysis.coverage)
    elif analysis.progress:
        caption = "Exploring: the path over the map, and how that grew"
        if analysis.progress.job == "search":
            caption = "Searching: the path over the belief that is left, and how that fell"
        yield caption, _progress_figure(analysis, analysis.progress)
    elif motion.is_cartesian:
        yield "The path from above, and the position over time", _path_figure(analysis)
    elif not analysis.tracking:
        figure, (axes,) = _panels(1, 1, 3.5)
        _draw_columns(axes, motion, np.argsort(-np.ptp(motion.values, axis=0))[:10], analysis.start)
        yield "The joints that move most", figure
    if analysis.tracking:
        caption = "The motion against the model's mean and 95% band; red where it is outside"
        yield caption, _tracking_figure(analysis.tracking, analysis.start)
    yield "Timing and limits; red where a limit is broken", _timing_figure(analysis)


def _comparison_figures(analyses: Sequence[Analysis]) -> Iterator[tuple[str, Figure]]:
    if not any(each.run.robots[0].motion.is_cartesian or each.tracking for each in analyses):
        return
    figure, (paths, curves) = _panels(2, 2, 4.2)
    lines = []
    for index, each in enumerate(analyses):
        color = _color(index)
        for robot in each.run.robots:
            if robot.motion.is_cartesian:
                paths.plot(*_thinned(robot.motion.values[:, :2]).T, color=color, lw=0.7, alpha=0.8)
        speed = next((check for check in each.checks if check.name.endswith("speed")), None)
        series = (speed.times, speed.values) if speed else (np.zeros(0), np.zeros(0))
        title = "Speed (m/s)"
        if each.coverage:
            title, series = "Ergodic metric", (each.coverage.times, each.coverage.metrics)
            curves.set_yscale("log")
        elif progress := each.progress:
            title, series = _PROGRESS[progress.job], (progress.times, progress.values)
        elif tracking := each.tracking:
            title, series = "Error from the mean", (tracking.times, tracking.errors)
        points = _thinned(np.column_stack(series) - [each.start, 0.0])
        lines += curves.plot(*points.T, color=color, lw=1.2)
        curves.set(title=title, xlabel="time (s)")
    curves.legend(lines, [label(each.run.name) for each in analyses])
    _from_above(paths, "Paths")
    paths.set_visible(bool(paths.lines))
    yield "The runs side by side", figure


def _coverage_figure(analysis: Analysis, coverage: "Coverage") -> Figure:
    figure, (path, missed, spent, metric) = _panels(4, 2, 4.3)
    most = max(np.nanmax(coverage.target.values), np.nanpercentile(coverage.spent.values, 98))
    for axes in (path, missed, spent):
        if (grid := analysis.expected.map) is not None:
            _draw_map(axes, grid, analysis)
    shares = {"cmap": "YlOrBr", "vmin": 0.0, "vmax": 1.25 * most}
    _draw_grid(path, coverage.target, coverage.target.values, **shares)
    image = _draw_grid(spent, coverage.spent, coverage.spent.values, **shares)
    scale = spent.inset_axes((1.03, 0.0, 0.03, 1.0))
    figure.colorbar(image, cax=scale, label="share per m², as for the target")
    floor, colors = coverage.floor, ListedColormap(["#d7e6d5", _BAD, _CUT_OFF])
    kinds = floor.cells if floor else coverage.unseen
    _draw_grid(missed, kinds, kinds.values, cmap=colors, vmin=0.0, vmax=2.0)
    for number, place in enumerate((floor.missed if floor else coverage.missed)[:5], 1):
        if not floor or place[2] > _LABELLED * floor.area:  # a label would hide a smaller one
            box = {"boxstyle": "circle", "color": "white", "alpha": 0.85}
            missed.text(place[0], place[1], str(number), ha="center", va="center", bbox=box)
    _draw_paths(path, analysis)
    reach = f"Missed (red): never within {coverage.reach:.2g} m of the path"
    if floor:
        reach = f"Floor missed (red): never in sight within {coverage.reach:.2g} m"
        reach += "\nCut off (violet)" * bool(floor.cut_off)
    for axes, title in ((path, "Path over the target"), (missed, reach), (spent, "Time spent")):
        _from_above(axes, title, _window(analysis, coverage))
    metric.plot(
        coverage.times - analysis.start, coverage.metrics, color=_color(0), label="from poses"
    )
    if published := analysis.run.robots[0].metric:
        series = _thinned(np.column_stack([published.times - analysis.start, published.values]))
        metric.plot(*series[series[:, 1] > 0.0].T, ":", color="black", lw=1.0, label="as published")
        metric.legend()
    metric.set(title="Ergodic metric: lower is better", xlabel="time (s)", yscale="log")
    return figure


def _progress_figure(analysis: Analysis, progress: "JobProgress") -> Figure:
    figure, (path, curve) = _panels(2, 2, 4.3)
    grid, searching = progress.picture, progress.job == "search"
    if (walls := analysis.expected.map if searching else grid) is not None:
        _draw_map(path, walls, analysis)
    shown = grid.values > 0.0 if searching else grid.values >= 0
    if searching:
        image = _draw_grid(path, grid, np.where(shown, grid.values, np.nan), cmap="YlOrBr", vmin=0)
        scale = path.inset_axes((1.03, 0.0, 0.03, 1.0))
        figure.colorbar(image, cax=scale, label="share of the first belief per m²")
    _draw_paths(path, analysis)
    paths = [robot.motion.values[:, :2] for robot in analysis.run.robots]
    window = _around([grid.to_world(np.argwhere(shown)), *paths])
    _from_above(path, "Path: from the dot to the square", window)
    series = _thinned(np.column_stack([progress.times - analysis.start, progress.values]))
    curve.plot(*series.T, color=_color(0))
    curve.set(title=_PROGRESS[progress.job], xlabel="time (s)")
    curve.set(**({"yscale": "log"} if searching else {"ylim": (0.0, None)}))
    return figure


def _draw_map(axes: Axes, grid: Grid, analysis: Analysis) -> None:
    given = analysis.expected.parameters
    free = grid.values <= (given.map.free_threshold if given else FREE_THRESHOLD)
    shades = np.where(grid.values < 0, 0.88, np.where(free, 1.0, 0.25))
    _draw_grid(axes, grid, shades.astype(np.float32), cmap="gray", vmin=0.0, vmax=1.0)


def _window(analysis: Analysis, coverage: "Coverage") -> Array:
    """Return the lower and upper corner of a view on the domain and all paths."""
    paths = [robot.motion.values[:, :2] for robot in analysis.run.robots]
    if floor := coverage.floor:
        paths.append(floor.cells.to_world(np.argwhere(np.isfinite(floor.cells.values))))
    return _around([np.array(coverage.corners), *paths])


def _around(groups: list[Array]) -> Array:
    points = np.vstack([f(each, axis=0) for each in groups if len(each) for f in (np.min, np.max)])
    margin = 0.05 * np.ptp(points, axis=0).max()
    return np.array([points.min(axis=0) - margin, points.max(axis=0) + margin])


def _path_figure(analysis: Analysis) -> Figure:
    figure, (path, course) = _panels(2, 2, 4.2)
    tracking = analysis.tracking
    if tracking and analysis.expected.model and len(analysis.expected.model.position_columns) > 1:
        path.plot(*tracking.mean[:, :2].T, "--", color="0.4", label="the model's mean")
        outside = tracking.actual[tracking.outside.any(axis=1), :2]
        path.plot(*outside.T, ".", color=_BAD, ms=3, zorder=3, label="outside the band")
        path.legend()
    _draw_paths(path, analysis)
    _from_above(path, "Path: from the dot to the square")
    _draw_columns(course, analysis.run.robots[0].motion, np.arange(3), analysis.start)
    return figure


def _tracking_figure(tracking: "Tracking", start: float) -> Figure:
    outside, times = tracking.outside, tracking.times - start
    interest = np.lexsort([-np.ptp(tracking.mean, axis=0), -outside.sum(axis=0)])
    shown = np.sort(interest[: _MOST_PANELS - 1])
    figure, (error, *panels) = _panels(len(shown) + 1, 3, 2.3)
    error.plot(times, tracking.errors, color=_color(0))
    top = 1.1 * tracking.errors.max(initial=1e-9)
    error.set(title="Distance from the mean", xlabel="time (s)", ylim=(0.0, top))
    for axes, column in zip(panels, shown, strict=True):
        mean, band, actual = (a[:, column] for a in (tracking.mean, tracking.band, tracking.actual))
        is_angle = tracking.names[column] == "orientation"
        axes.fill_between(times, mean - band * (not is_angle), mean + band, color="0.87", lw=0)
        axes.plot(times, mean, "--", color="0.4", lw=1.0)
        axes.plot(times, actual, color=_color(0), lw=1.2)
        axes.plot(times[outside[:, column]], actual[outside[:, column]], ".", color=_BAD, ms=3)
        axes.set(title=label(tracking.names[column]), xlabel="time (s)")
    return figure


def _timing_figure(analysis: Analysis) -> Figure:
    robot = analysis.run.robots[0]
    tracks = [(n, t) for n, t in (("poses", robot.motion), ("commands", robot.commands)) if t]
    moving = [check for check in analysis.checks if check.values.any()]
    checks = sorted(moving, key=lambda check: not check.broken.any())[: _MOST_PANELS - len(tracks)]
    figure, panels = _panels(len(tracks) + len(checks), 3, 2.3)
    for axes, (name, track) in zip(panels, tracks, strict=False):
        periods = 1e3 * np.diff(track.times)
        _draw_peaks(axes, track.times[1:] - analysis.start, periods)
        top = 1.1 * periods.max(initial=1e-3)
        axes.set(title=f"Period of {name} (ms)", xlabel="time (s)", ylim=(0.0, top))
    for axes, check in zip(panels[len(tracks) :], checks, strict=True):
        times = check.times - analysis.start
        _draw_peaks(axes, times, check.values)
        if math.isfinite(check.limit):
            axes.axhline(check.limit, color="black", ls="--", lw=0.8)
        axes.plot(
            *_thinned(np.column_stack([times, check.values])[check.broken]).T, ".", color=_BAD, ms=3
        )
        title = label(check.name[0].upper() + check.name[1:])
        axes.set(
            title=f"{title} ({check.unit})",
            xlabel="time (s)",
            ylim=(min(check.values.min(), 0.0), None),
        )
    return figure


def _panels(count: int, across: int, height: float) -> tuple[Figure, list[Axes]]:
    across = 2 if count == 4 else min(across, count)
    down = math.ceil(count / across)
    figure = Figure(figsize=(_WIDTH, height * down), constrained_layout=True)
    grid = figure.add_gridspec(down, across)
    return figure, [figure.add_subplot(grid[divmod(index, across)]) for index in range(count)]


def _draw_grid(axes: Axes, grid: Grid, values: Array, **style: Any) -> Any:
    stride = math.ceil(max(values.shape) / _MOST_PIXELS)
    height, width = np.multiply(values.shape, grid.resolution)
    place = Affine2D().rotate(grid.origin[2]).translate(*grid.origin[:2]) + axes.transData
    return axes.imshow(
        values[::stride, ::stride],
        origin="lower",
        extent=(0.0, width, 0.0, height),
        transform=place,
        interpolation="nearest",
        **style,
    )


def _draw_paths(axes: Axes, analysis: Analysis) -> None:
    for index, robot in enumerate(analysis.run.robots):
        points, color = _thinned(robot.motion.values[:, :2]), _color(index)
        turns = np.abs(np.diff(points, axis=0)).sum() / max(np.ptp(points), 1e-9)
        axes.plot(
            *points.T, color=color, lw=float(np.clip(8.0 / math.sqrt(turns + 1.0), 0.25, 1.4))
        )
        axes.plot(*points[0], "o", color=color, mec="white", zorder=4)
        axes.plot(*points[-1], "s", color=color, mec="white", zorder=4)


def _draw_columns(axes: Axes, track: Track, columns: Array, start: float) -> None:
    lines = axes.plot(_thinned(track.times) - start, _thinned(track.values)[:, columns], lw=1.2)
    axes.legend(lines, [label(track.names[column]) for column in columns])
    axes.set(title="Position", xlabel="time (s)")


def _draw_peaks(axes: Axes, times: Array, values: Array) -> None:
    """Draw a long series by the least and most of each stretch, so that no spike is lost."""
    if len(times) > 4000:
        starts = np.linspace(0, len(times), 2000, endpoint=False).astype(int)
        extremes = [np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)]
        times, values = times[starts].repeat(2), np.column_stack(extremes).ravel()
    axes.plot(times, values, color=_color(0), lw=0.8)


def _from_above(axes: Axes, title: str, window: Array | None = None) -> None:
    axes.set(title=title, xlabel="x (m)", ylabel="y (m)")
    if window is not None:
        axes.set(xlim=window[:, 0], ylim=window[:, 1])
    axes.set_aspect("equal", adjustable="datalim" if window is None else "box")


def _thinned(rows: Array) -> Array:
    return rows[:: len(rows) // _MOST_POINTS + 1]


def _color(index: int) -> str:
    return _COLORS[index % len(_COLORS)]
