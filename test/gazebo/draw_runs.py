"""Draw the runs that the scenes left in pytest's folder.

Usage: python test/gazebo/draw_runs.py FOLDER PICTURE.png
"""

import sys
from pathlib import Path

import numpy as np
import scene_files as files
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

COLOURS = ("#1f5fbf", "#1a8c5a", "#8a3fb0")


def draw_floor(axes, name, run):
    scene, paths = name if name in files.MOBILE_SCENES else "rooms", run["paths"]
    for x, y, right, top in files.walls(scene):
        axes.add_patch(Rectangle((x, y), right - x, top - y, color="0.3", linewidth=0))
    for x, y, right, top in files.crates(scene):
        axes.add_patch(Rectangle((x, y), right - x, top - y, color="peru", linewidth=0))
    title = f"{name}, {paths.shape[1] / 25:.0f} s"
    if scene != "rooms":
        x, y = np.meshgrid(np.linspace(0, 5, 150), np.linspace(0, 4, 120))
        density = files.density(scene, np.dstack([x, y]))
        levels = density.max() * np.array([0.03, 0.15, 0.35, 0.6, 1.0])
        axes.contourf(x, y, density, levels, cmap="Oranges", alpha=0.6)
        metric, uniform = files.ergodic_metrics(scene, np.concatenate(paths))
        title += f": ε is {metric / uniform:.1%} of uniform coverage's"
    if "missed" in run:
        axes.plot(*run["missed"].T, "s", color="red", markersize=1.5)
        title += ": red is what it missed"
    for path, colour in zip(paths, COLOURS, strict=False):
        axes.plot(*path.T, color=colour, linewidth=0.8)
        axes.plot(*path[0], "o", color=colour)
    axes.set(aspect="equal", title=title, xlabel="x (m)", ylabel="y (m)")
    axes.margins(0.01)


def draw_arm(axes, run):
    first = run["times"] <= 16.0
    times, unbent = run["times"][first], run["unbent"]
    for index, (name, colour) in enumerate(zip(files.JOINTS, COLOURS, strict=True)):
        axes.plot(np.linspace(0, 16, len(unbent)), unbent[:, index], ":", color=colour)
        axes.plot(times, run["reference"][first, index], color=colour, linewidth=5, alpha=0.25)
        axes.plot(times, run["actual"][first, index], color=colour, linewidth=1, label=name)
    axes.plot([8.0] * 3, files.VIA_POINT, "kx", label="via-point")
    axes.plot([], [], "k:", label="as learned")
    axes.legend(fontsize="small", loc="lower left")
    axes.set(title="arm: the reference (wide) and Gazebo (thin)", xlabel="time (s)", ylabel="rad")


def main(folder, picture):
    runs = {path.stem: np.load(path) for path in Path(folder).rglob("*.npz")}
    names = [name for name in ("room", "team", "rooms", "sweep", "explore", "arm") if name in runs]
    rows = (len(names) + 1) // 2
    figure = Figure(figsize=(11, 4.2 * rows), layout="constrained")
    for number, name in enumerate(names, start=1):
        axes = figure.add_subplot(rows, 2, number)
        if name == "arm":
            draw_arm(axes, runs[name])
        else:
            draw_floor(axes, name, runs[name])
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
