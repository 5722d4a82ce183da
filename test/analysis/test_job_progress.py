"""`simulate` and `analyze` on an exploration and on a search."""

import json
import math
import re

import numpy as np
import pytest
from rosbags.rosbag2 import Writer

from mixprim_ros.analysis.analyze import Expectations, Run, analyze
from mixprim_ros.analysis.charts import _run_figures
from mixprim_ros.analysis.summary import figures
from mixprim_ros.cli.main import main
from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.recordings.bags import writer
from mixprim_ros.recordings.bags.bag import typestore
from mixprim_ros.recordings.bags.map_growth import read_known_areas
from mixprim_ros.recordings.bags.track import Robot
from mixprim_ros.util.parameters.parsing import parse
from support.maps import floor, two_rooms
from support.ros import ROOT

FLAT = str(ROOT / "resource" / "maps" / "flat.yaml")
ROBOT = {"robot.model": "holonomic", "robot.max_speed": 0.5}


def standing(seconds):
    times = np.arange(0.0, seconds + 0.01, 0.1)
    return Robot.from_arrays(times, np.ones((len(times), 2)), 0.0 * times, None, frame="map")


@pytest.mark.parametrize(
    ("job", "said", "key", "tolerance"),
    [
        ("explore", r"([\d.]+) m² is mapped", "known_area", 1.5),
        ("search", r"([\d.]+)% of the", "belief_left", 1.0),
    ],
)
def test_the_shipped_files_run_and_analyze_agrees(job, said, key, tolerance, tmp_path, capsys):
    parameters, bag = str(ROOT / "config" / f"{job}_sim.yaml"), str(tmp_path / "bag")
    outputs = ["-o", str(tmp_path / "path.csv"), "--record", bag]
    outputs += ["--report", str(tmp_path / "report.html")] * (job == "search")
    start = ["--map", FLAT, "--start", "1", "1", "--duration", "12.1"]
    assert main(["simulate", parameters, *start, *outputs]) == 0
    value = float(re.search(said, capsys.readouterr().out)[1])
    assert main(["analyze", bag, "--params", parameters, "--json", str(tmp_path / "a.json")]) == 0
    result = json.loads((tmp_path / "a.json").read_text())
    assert result[key] * (100.0 if job == "search" else 1.0) == pytest.approx(value, abs=tolerance)
    assert result[f"{key}_over_time"][-1] == pytest.approx([12.05, result[key]])
    if job == "search":
        assert "Searching: the path over the belief" in (tmp_path / "report.html").read_text()
    else:
        assert "of the floor is still unknown" in result["findings"][0]


def test_the_belief_under_a_standing_robot_falls_as_the_formula_says():
    box = {"domain.lower": [0.0, 0.0], "domain.upper": [2.0, 2.0], "robot.sensor_radius": 0.8}
    given = parse(
        ControllerParameters, ROBOT | box | {"job": "search", "search.detection_rate": 0.5}
    )
    result = figures(analyze(Run("a", [standing(4.0)]), Expectations(given)))
    assert result["belief_left"] == pytest.approx(
        1.0 - 0.16 * math.pi * (1.0 - math.exp(-2.0)), abs=0.02
    )


def test_the_known_area_is_that_of_the_recorded_maps(tmp_path):
    with Writer(tmp_path / "bag", version=8) as bag:
        kind = "nav_msgs/msg/OccupancyGrid"
        connection = bag.add_connection("/robot/map", kind, typestore=typestore())
        for second, free in ((1, 10), (2, 97), (3, 100)):
            values = np.where(np.arange(200) < free, 7, -1).astype(np.int8).reshape(10, 20)
            message = writer._map(Grid(values, 0.5), second * 10**9, "map")
            bag.write(connection, 10**18 + second, typestore().serialize_cdr(message, kind))
    areas = read_known_areas(tmp_path / "bag", 25)
    assert areas.tolist() == [[1.0, 2.5], [2.0, 24.25], [3.0, 25.0]]
    given = parse(ControllerParameters, ROBOT | {"job": "explore", "use_map": True})
    result = figures(
        analyze(Run("a", [standing(4.0)], (), areas), Expectations(given, floor(5, 5)))
    )
    assert (result["known_area"], result["time_to_most_known"]) == (25.0, 2.0)


@pytest.mark.parametrize(("door", "cut_off"), [(0.9, False), (0.2, True)])
def test_the_picture_names_the_colour_of_cut_off_floor_only_if_there_is_some(door, cut_off):
    parameters = parse(ControllerParameters, ROBOT | {"job": "sweep", "use_map": True})
    expected = Expectations(parameters, map=two_rooms(door))
    _, figure = next(_run_figures(analyze(Run("run", [standing(2.0)]), expected)))
    assert any("violet" in axes.get_title() for axes in figure.axes) == cut_off
