"""Programs and files of every release still work. Each folder here was written by that commit."""

import functools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from surface import surface

import mixprim_ros as mp
from mixprim_ros.cover.coverage_file import load_coverage
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.cover.simulate import Simulation
from mixprim_ros.maps.map_file import read_map
from mixprim_ros.robot.simulator_parameters import SimulatorParameters
from mixprim_ros.teach.parameters.follower import FollowerParameters
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.teach.parameters.recorder import RecorderParameters
from mixprim_ros.util.parameters.yaml_file import load_parameters, read_settings

RELEASES = [each.parent for each in sorted(Path(__file__).parent.glob("*/surface.txt"))]
GROUPS = {
    "demonstration_recorder": RecorderParameters,
    "ergodic_controller": ControllerParameters,
    "kinematic_simulator": SimulatorParameters,
    "trajectory_follower": FollowerParameters,
    "trajectory_publisher": PublisherParameters,
}


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def measured(release):
    return json.loads((release / "measured.json").read_text())


def test_every_name_argument_flag_and_parameter_is_still_there(release):
    assert set((release / "surface.txt").read_text().splitlines()) - surface() == set()


def test_the_manuals_examples_run(release, tmp_path):
    command = [sys.executable, release / "manual_examples.txt"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_a_copy_of_a_launch_file_finds_what_it_imports():
    from mixprim_ros.formats import parameter_file
    from mixprim_ros.parameters import controller

    assert parameter_file.load_parameters is load_parameters
    assert controller.ControllerParameters is ControllerParameters


def test_models_give_the_motion_that_they_gave(release):
    """test/teach/models/samples has one more of each kind, for each version of the format."""
    for name, motion in measured(release)["models"].items():
        found = mp.load_model(release / name).mean(np.linspace(0.0, 1.0, len(motion)))
        np.testing.assert_allclose(found, motion, atol=1e-7, err_msg=name)


def test_parameter_files_load_with_every_value(release):
    checked = 0
    for path in sorted(release.glob("config/*.yaml")):
        for setting in read_settings(path):
            node = setting.node.rpartition("/")[2]
            loaded = load_parameters(path, GROUPS[node], setting.node.replace("/**", ""))
            *groups, key = setting.key.split(".")
            if groups[:1] == ["target"] and len(groups) == 2:  # a named Gaussian
                continue
            if key not in ("use_sim_time", "gaussians"):
                found = functools.reduce(getattr, [*groups, key], loaded)
                assert np.array_equal(np.ravel(found), np.ravel(setting.value)), setting
                checked += 1
    assert checked > 100


@pytest.mark.parametrize("name", ["cover_sim", "cover_map"], ids=["in a box", "on a map"])
def test_saved_coverage_goes_on_where_it_was(release, name):
    was = measured(release)["coverage"][name]
    file = release / "config" / f"{name}.yaml"
    parameters = load_parameters(file, ControllerParameters, "ergodic_controller")
    grid = read_map(release / "flat.yaml") if parameters.use_map else None
    simulation = Simulation(parameters, [was["position"]], grid=grid)
    (controller,) = simulation.controllers
    controller.restore(load_coverage(release / f"{name}_coverage.json"))
    simulation.run(0.1)
    assert controller.metric == pytest.approx(was["metric"], rel=0.01)
    assert np.ptp(simulation.run(5.0).positions, axis=0).max() > 0.2
