"""Saved coverage."""

import json
import random
from pathlib import Path

import pytest

from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.cover.coverage_file import load_coverage, save_coverage
from mixprim_ros.cover.simulate import Simulation
from mixprim_ros.errors import FileError, InputError
from support.coverage import BENCH_AND_DOOR, parameters

VERSION_1 = Path(__file__).with_name("coverage_v1.json")  # 2 s in the corner (0, 0), K = 2


def test_coverage_survives_any_number_of_restarts(tmp_path):
    settings, metric = parameters(BENCH_AND_DOOR, rate=10.0), None
    for run in range(3):
        simulation = Simulation(settings, [(1.0, 1.0)])
        controller = simulation.controllers[0]
        if run:
            controller.restore(load_coverage(tmp_path / "c.json"))
        assert controller.metric == metric
        simulation.run(2.1)
        metric = controller.metric
        save_coverage(tmp_path / "c.json", controller.coverage())
    (share,) = controller.coverage().shares
    assert 4.0 * share.values[0] == pytest.approx(6.0)


def test_version_1_loads_but_not_into_another_domain():
    controller = ErgodicController(parameters(num_basis=2))
    controller.restore(load_coverage(VERSION_1))
    assert controller.metric == pytest.approx(0.5 / 16 * (2 * 2**-1.5 + 3**-1.5))
    with pytest.raises(InputError, match=r"is for domain \[0.0, 0.0\] to \[4.0, 4.0\]"):
        ErgodicController(parameters(num_basis=2, domain__upper=[5.0, 4.0])).restore(
            load_coverage(VERSION_1)
        )


def test_a_file_that_a_tool_has_laid_out_again_loads(tmp_path):
    text = json.dumps(json.loads(VERSION_1.read_text()), indent=2, sort_keys=True)
    (tmp_path / "c.json").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert load_coverage(tmp_path / "c.json").shares[0].values.tolist() == [0.5] * 4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "has version 3"),
        ("0.5]", "0.4]", "edited"),
        ("0.5]", "NaN]", "edited"),
        ("}]}", "", "line 2.*cut off"),
        ("mixprim coverage", "other", "not a coverage file"),
        ("{", "[" * 100_000, "not a coverage file"),
    ],
    ids=["newer", "edited", "nan", "cut", "other", "deep"],
)
def test_a_wrong_file_is_refused_with_its_cause(tmp_path, old, new, message):
    (tmp_path / "c.json").write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(FileError, match=message):
        load_coverage(tmp_path / "c.json")


def test_a_damaged_file_is_refused_or_reads_the_same(tmp_path):
    draw, whole = random.Random(0), VERSION_1.read_bytes()
    pieces = [b"", b"-", b"[", b"]", b"{}", b'"', b"null", b"true", b"1e999", b"9" * 400, b"\xff"]
    for _ in range(1000):
        at = draw.randrange(len(whole))
        damaged = whole[:at] + draw.choice(pieces) + whole[at + draw.randrange(6) :]
        (tmp_path / "c.json").write_bytes(damaged)
        try:
            coverage = load_coverage(tmp_path / "c.json")
        except FileError:
            continue
        assert coverage.shares[0].values.tolist() == [0.5] * 4
