"""A saved coverage counts only in its own frame and building."""

import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks import map_rig as rig
from mixprim_ros.cover.coverage_file import load_coverage, save_coverage
from mixprim_ros.errors import FileError, InputError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.sketch import same_building, sketch
from support.maps import RIGHT, floor, two_rooms

START = (1.0, 1.0)
HOME = replace(two_rooms(), frame="map")
VERSION_2 = Path(__file__).with_name("coverage_v2.json")  # 2 s in HOME


def shifted(grid, x, y, yaw):
    return replace(grid, origin=tuple(np.add(grid.origin, (x, y, yaw))))


def restored(grid):
    """Return robots that get their saved coverage first and their map later, as the node does."""
    robots = rig.simulation(None, [START])
    robots.controllers[0].restore(load_coverage(VERSION_2))
    robots.run(0.2)
    assert robots.controllers[0].restoring
    robots.controllers[0].set_map(grid)
    return robots, robots.controllers[0]


@pytest.mark.parametrize(
    "grid",
    [
        HOME,
        shifted(HOME, 0.15, -0.1, 0.01),
        replace(rig.painted(HOME, RIGHT, value=-1), frame="map"),
        replace(rig.painted(HOME, (2.0, 2.0, 2.8, 2.6)), frame="map"),
        Grid(np.pad(HOME.values, 40), 0.05, (-2.05, -2.05, 0.0), "map"),
        Grid(HOME.values.repeat(2, 0).repeat(2, 1), 0.025, HOME.origin, "map"),
    ],
    ids=["same", "shifted", "half known", "furnished", "grown", "finer"],
)
def test_it_continues_in_the_same_building(grid):
    robots, controller = restored(grid)
    assert controller.coverage().shares[0].values[0] == pytest.approx(1.9, abs=0.11)
    assert robots.run(1.0).commands.any()


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        (replace(floor(5.0, 6.0), frame="map"), "another building"),
        (replace(floor(20.0, 20.0), frame="map"), "another building"),
        (shifted(HOME, 0.0, 0.7, 0.0), "another building"),
        (shifted(HOME, 50.0, 0.0, 0.0), "another building"),
        (replace(HOME, frame="level_2"), "in the frame 'map', not 'level_2'"),
    ],
)
def test_elsewhere_the_robot_waits_for_the_right_map(grid, words):
    robots, controller = restored(grid)
    assert controller.step(robots.time) == ((0, 0, 0), (0, 0, 0))
    assert controller.reason.code == "coverage_mismatch"
    assert words in controller.reason
    assert controller.coverage().shares[0].values[0] == 0.0
    with pytest.raises(InputError, match=words):
        controller.reset()
    controller.set_map(HOME)
    assert robots.run(1.0).commands.any()
    assert controller.coverage().shares[0].values[0] > 2.0


def test_the_place_is_saved_and_under_the_checksum(tmp_path):
    path = tmp_path / "c.json"
    save_coverage(path, restored(HOME)[1].coverage())
    saved, sound = load_coverage(path), json.loads(path.read_text())
    assert saved.frame == "map"
    assert saved.sketch.repeats(sketch(HOME))
    edits = [{"width": 0}, {"width": 41}, {"cells": "AAAA"}, {"origin": [1, 0, 0]}]
    for edit in [{"frame": "odom"}, {"map": None}, *({"map": sound["map"] | e} for e in edits)]:
        path.write_text(json.dumps(sound | edit))
        with pytest.raises(FileError, match="edited"):
            load_coverage(path)


def test_real_buildings_are_told_apart(shared_data):
    maps = [rig.real_map(shared_data, name)[0] for name in rig.REAL_MAPS]
    sketches = [sketch(replace(grid, origin=(0.0, 0.0, 0.0))) for grid in maps]
    assert not any(same_building(*pair) for pair in itertools.combinations(sketches, 2))
    assert all(same_building(sketch(grid), sketch(shifted(grid, 0.2, 0.1, 0.002))) for grid in maps)
