"""Draw the manual's pictures from real runs: `python docs/draw_pictures.py`."""

import contextlib
import io
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
from follow_tutorials import ROOT, save_small
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Rectangle
from PIL import Image

import mixprim_ros as mp
from mixprim_ros.analysis.plot_style import plot_style
from mixprim_ros.cli.main import main
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.simulate import Simulation
from mixprim_ros.demo import insertion, prediction
from mixprim_ros.maps.lidar_map import LidarMap
from mixprim_ros.maps.map_file import read_map
from mixprim_ros.util.parameters.yaml_file import load_parameters

PHASES = np.linspace(0.0, 1.0, 200)
RAW = mp.read_demonstrations(ROOT / "resource/demonstrations/reach")
TAKES = [mp.trim(take) for take in RAW]
FLAT = read_map(ROOT / "resource/maps/flat.yaml", print)
TAKEN = {"color": "0.65", "lw": 1.0}


@contextlib.contextmanager
def picture(name, count=1, size=None):
    """Give views side by side, and save them as docs/images/NAME.png."""
    with plot_style():
        figure = Figure(figsize=size or (3.3 * count, 2.7), constrained_layout=True)
        yield figure.subplots(1, count)
        figure.savefig(stream := io.BytesIO(), dpi=120)
    save_small(Image.open(stream), ROOT / "docs/images" / f"{name}.png")


@contextlib.contextmanager
def tile(name):
    """Give the bare view for one job of the README."""
    with picture(f"jobs/{name}", size=(3.3, 2.3)) as view:
        yield view
        view.set(title="", aspect="equal")
        view.set_title("", loc="left")
        view.set_axis_off()


def draw_takes(view, column=1):
    """Draw one dimension of each take over its phase."""
    for take in TAKES:
        view.plot(np.linspace(0.0, 1.0, len(take.values)), take.values[:, column], **TAKEN)
    view.set(xlabel="phase", ylabel="y (m)")


def draw_band(view, model, color="C0"):
    """Draw the mean of y with its 95% band."""
    means, covariances = model.marginals(PHASES)
    half = 1.96 * np.sqrt(covariances[:, 1, 1])
    view.fill_between(PHASES, means[:, 1] - half, means[:, 1] + half, color=color, alpha=0.2, lw=0)
    view.plot(PHASES, means[:, 1], color=color, lw=2)
    view.set(xlabel="phase", ylabel="y (m)")


def draw_density(view, density, width, height):
    """Shade a rectangle by a density."""
    x, y = np.meshgrid(np.linspace(0.0, width, 150), np.linspace(0.0, height, 150))
    shades = density.density(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    place = {"origin": "lower", "extent": (0, width, 0, height)}
    view.imshow(shades, cmap="Oranges", vmin=0.0, vmax=1.4 * shades.max(), **place)


def draw_flat(view, grid=FLAT):
    """Draw walls dark, and unknown space grey."""
    (height, width), (x, y, _) = np.multiply(grid.values.shape, grid.resolution), grid.origin
    colors = np.zeros((*grid.values.shape, 4))
    colors[grid.values < 0], colors[grid.values > 50] = (0.8, 0.8, 0.8, 1), (0.2, 0.2, 0.2, 1)
    view.imshow(colors, origin="lower", extent=(x, x + width, y, y + height), zorder=2)
    view.set(xlim=(-0.2, 9.2), ylim=(-0.2, 6.2))


def draw_paths(view, paths):
    """Draw each robot's path, with a dot at its start."""
    for path, color in zip(paths, ("C0", "C2", "C4"), strict=False):
        view.plot(*path.T, color=color, lw=1.1, marker="o", markevery=[0], zorder=3)


def driven(job, folder, *options):
    """Run a job's demo, and return each robot's path."""
    assert main(["demo", job, "-o", str(folder), *options]) == 0
    rows = np.loadtxt(folder / "path.csv", delimiter=",", skiprows=1)
    return [rows[rows[:, 1] == robot, 2:4] for robot in np.unique(rows[:, 1])]


def target_of(config):
    """Return the mixture that a parameter file names as its target."""
    file = ROOT / "config" / config
    parts = load_parameters(file, ControllerParameters, "ergodic_controller").target.gaussians
    weights = np.array([part.weight for part in parts.values()])
    covariances = [np.reshape(part.covariance, (2, 2)) for part in parts.values()]
    return mp.GaussianMixture(
        weights / weights.sum(), [p.mean for p in parts.values()], covariances
    )


def taught_jobs(folder):
    """Draw the jobs that begin with demonstrations."""
    with tile("teach") as view:
        model = mp.ProMP.fit(TAKES)
        view.plot(*(axis for take in TAKES for axis in take.values.T), **TAKEN)
        view.plot(*model.mean(PHASES).T, lw=2.5, label="learned")
        bent = model.condition(0.5, {"y": 0.45}).condition(1.0, [0.9, 0.15]).mean(PHASES)
        view.plot(*bent.T, "C1", lw=2.5, marker="o", markevery=[100, 199], label="bent")
        view.legend(loc="lower center")
    with tile("pick") as view:
        assert main(["demo", "pick", "-o", str(folder)]) == 0
        scene = "--frame block:0.45,-0.25,0.6 --frame tray:0.3,0.3,0"
        wall, table = "--obstacle box:0.38,0,0.08,0.24,0.03,0.16", folder / "pick.csv"
        command = ["generate", str(folder / "model.json"), "-o", str(table)]
        assert main([*command, *scene.split(), *wall.split()]) == 0
        for take in sorted((ROOT / "resource/gazebo/pick_demonstrations").iterdir()):
            view.plot(*np.loadtxt(take, delimiter=",", skiprows=1)[:, 2:4].T, **TAKEN)
        view.plot(*np.loadtxt(table, delimiter=",", skiprows=1)[:, 2:4].T, lw=2.5)
        for name, y, size, color in [
            ("block", -0.25, (0.04, 0.04), "C1"),
            ("wall", 0.0, (0.03, 0.16), "0.2"),
            ("tray", 0.3, (0.12, 0.015), "C2"),
        ]:
            view.add_patch(Rectangle((y - size[0] / 2, 0.0), *size, color=color, zorder=3))
            view.text(y, -0.04, name, ha="center")
    for name, module in (("predict", prediction), ("insert", insertion)):
        with tile(name) as view:
            views = contextlib.nullcontext([view, Figure().subplots()])
            with mock.patch.object(module, "panels", return_value=views):
                module.show(folder / "unused.png")
            view.legend(loc="upper left", fontsize=7)
            if name == "insert":
                view.set(adjustable="box", xlim=(-19.0, 9.5), ylim=(-9.5, 9.5))


def objects(folder):
    """Keep the picture of the example that objects.md begins with."""
    subprocess.run([sys.executable, ROOT / "examples/avoid_an_obstacle.py"], cwd=folder, check=True)
    save_small(Image.open(folder / "pick.png"), ROOT / "docs/images/objects.png")


def driving_jobs(folder):
    """Draw the jobs of a mobile base."""
    for name in ("cover", "team"):
        with tile(name) as view:
            draw_density(view, target_of("cover_sim.yaml"), 4.0, 4.0)
            draw_paths(view, driven(name, folder))
    with tile("sweep") as view:
        draw_flat(view)
        draw_paths(view, driven("sweep", folder))
    with tile("explore") as view:
        (path,), seen = driven("explore", folder, "--duration", "15"), LidarMap(FLAT, 3.5)
        for x, y in path[::2]:
            seen.look(x, y)
        view.add_patch(Rectangle((-0.1, -0.1), 9.2, 6.2, color="0.8", lw=0, zorder=0))
        grid = seen.grid()
        size = np.multiply(grid.values.shape[::-1], grid.resolution)
        view.add_patch(Rectangle(grid.origin[:2], *size, color="white", lw=0, zorder=1))
        draw_flat(view, grid)
        draw_paths(view, [path])
    with tile("search") as view:
        draw_density(view, target_of("search_sim.yaml"), 9.0, 6.0)
        draw_flat(view)
        draw_paths(view, driven("search", folder, "--duration", "60"))


def maps():
    """Draw a patrol, a sweep and an inspection round of the flat."""
    file = ROOT / "config/sweep_sim.yaml"
    sweep = load_parameters(file, ControllerParameters, "ergodic_controller")

    def draw(view, title, seconds, **changes):
        parameters = replace(sweep, rate=10.0, use_scan=False, **changes)
        paths = Simulation(parameters, [(1.0, 1.0)], grid=FLAT).run(seconds)
        draw_flat(view)
        draw_paths(view, [paths.positions[:, 0]])
        view.set_title(f"{title}, {paths.times[-1]:.0f} s")
        view.set_axis_off()

    with picture("maps", size=(4.8, 3.4)) as view:
        draw(view, "A patrol", 600.0, job="cover")
    with picture("sweep", 2, size=(8.4, 3.2)) as (near, far):
        draw(near, "A sensor radius of 0.5 m", 600.0)
        draw(far, "A sensor radius of 3 m", 600.0, robot=replace(sweep.robot, sensor_radius=3.0))


def ideas():
    """Draw one picture for each idea."""
    with picture("ideas/phase", 2) as (timed, phased):
        timed.plot(*(axis for take in RAW for axis in (take.times, take.values[:, 1])), **TAKEN)
        timed.set(title="Five takes over time", xlabel="time (s)", ylabel="y (m)")
        draw_takes(phased)
        phased.set_title("Trimmed, and over their phase")
    with picture("ideas/basis", 2) as (bells, summed):
        heights, basis = TAKES[0].values[:, 1], mp.RadialBasis.even(8)
        phases = np.linspace(0.0, 1.0, len(heights))
        weights = np.linalg.lstsq(basis(phases), heights, rcond=None)[0]
        bells.plot(PHASES, basis(PHASES))
        bells.set(title="A basis of eight bells", xlabel="phase")
        summed.plot(PHASES, basis(PHASES) * weights, lw=1.0)
        summed.plot(phases, heights, ".", color="0.5", label="one take")
        summed.plot(PHASES, basis(PHASES) @ weights, color="black", label="their sum")
        summed.set(title="Each bell times its weight", xlabel="phase", ylabel="y (m)")
        summed.legend(loc="upper right", fontsize=7, handlelength=1.0)
    with picture("ideas/promp", 3) as (learned, drawn, bent):
        model = mp.ProMP.fit(TAKES)
        draw_takes(learned)
        draw_band(learned, model)
        drawn.plot(PHASES, np.transpose([model.sample(n).mean(PHASES)[:, 1] for n in range(6)]))
        bent.plot(PHASES, model.mean(PHASES)[:, 1], "--", color="0.5")
        draw_band(bent, model.condition(0.4, {"y": 0.38}), "C1")
        bent.plot(0.4, 0.38, "o", color="black")
        titles = "The mean and its band", "Six random draws", "Through a via-point"
        for view, title in zip((learned, drawn, bent), titles, strict=True):
            view.set(title=title, xlabel="phase", ylim=(-0.05, 0.48))
    with picture("ideas/gmr", 2) as (blobs, line):
        rows = [(np.linspace(0.0, 1.0, len(take.values)), take.values[:, 1]) for take in TAKES]
        samples = np.hstack(rows).T
        mixture = mp.GaussianMixture.fit(samples, num_components=5, seed=0)
        for mean, covariance in zip(mixture.means, mixture.covariances, strict=True):
            variances, axes = np.linalg.eigh(covariance)
            angle = np.degrees(np.arctan2(axes[1, 0], axes[0, 0]))
            blobs.add_patch(Ellipse(mean, *4.0 * np.sqrt(variances), angle=angle, alpha=0.3))
        means, covariances = (each.ravel() for each in mixture.regress(PHASES[:, None], inputs=[0]))
        half = 1.96 * np.sqrt(covariances)
        line.fill_between(PHASES, means - half, means + half, alpha=0.2, lw=0)
        line.plot(PHASES, means, lw=2)
        for view, title in (
            (blobs, "Five Gaussians over all samples"),
            (line, "y, given the phase"),
        ):
            view.plot(*samples.T, ".", color="0.4", ms=2)
            view.set(title=title, xlabel="phase", ylabel="y (m)", ylim=(-0.05, 0.45))
    with picture("ideas/ergodic", 3) as views:
        target = target_of("cover_sim.yaml")
        law, path = mp.SpectralCoverage(target, [0.0, 0.0], [4.0, 4.0]), [np.array([0.5, 0.5])]
        for view, seconds in zip(views, (30, 100, 300), strict=True):
            while 0.05 * len(path) < seconds:
                path.append(np.clip(path[-1] + 0.025 * law.step(path[-1], 0.05), 0.0, 4.0))
            draw_density(view, target, 4.0, 4.0)
            view.plot(*np.transpose(path), lw=0.8 if seconds < 200 else 0.4)
            view.set(title=f"After {seconds} s: ε = {law.metric:.5f}", xticks=[], yticks=[])


if __name__ == "__main__":
    ideas()
    maps()
    with tempfile.TemporaryDirectory() as scratch:
        driving_jobs(Path(scratch))
        taught_jobs(Path(scratch))
        objects(Path(scratch))
