import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from mixprim_ros import Demonstration
from mixprim_ros.cli.main import main
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.demo.scene import Scene
from mixprim_ros.util.parameters.yaml_file import load_parameters


def test_the_demo_runs_real_nodes_whose_recording_shows_the_metric_fall(tmp_path):
    command = [sys.executable, "-m", "mixprim_ros", "demo", "--duration", "5", "--record"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    folder = tmp_path / "mixprim_demo"
    assert "synthetic" in result.stdout
    assert str(folder / "demo.png") in result.stdout
    with Image.open(folder / "demo.png") as picture:
        assert picture.format == "PNG"

    figures = tmp_path / "run.json"
    options = ["--params", str(folder / "params.yaml"), "--json", str(figures)]
    assert main(["analyze", str(folder / "bag"), *options, "-o", str(tmp_path / "run.html")]) == 0
    at_first = float(result.stdout.split("went from ")[1].split()[0])
    assert json.loads(figures.read_text())["ergodic_metric"] < at_first / 3


def test_the_robot_explores_the_plane_in_which_the_motion_is_widest(tmp_path):
    angle = np.linspace(0.0, 3.0, 100)
    values = np.column_stack([1e-3 * angle, 500.0 * np.cos(angle), 300.0 * np.sin(angle)])
    scene = Scene.learn([Demonstration(values, ("x", "y", "z"))])
    domain = load_parameters(
        scene.write(tmp_path), ControllerParameters, "ergodic_controller"
    ).domain
    assert scene.plane == [1, 2]
    assert np.all((domain.lower < values[:, 1:]) & (values[:, 1:] < domain.upper))


@pytest.mark.parametrize("table", ["x\n0\n1\n2\n3\n", "x,y\n1,1\n1,1\n1,1\n1,1\n"])
def test_a_motion_that_spans_no_plane_is_refused(tmp_path, capsys, table):
    (tmp_path / "flat.csv").write_text(table)
    assert main(["demo", str(tmp_path / "flat.csv"), "-o", str(tmp_path / "out")]) == 2
    assert "flat.csv" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
