"""Sums of bases, on motions whose drift and rhythm are known."""

import json

import numpy as np
import pytest

import mixprim_ros as mp
from mixprim_ros.cli.main import main
from mixprim_ros.recordings.tables.writer import write_table
from support.playable import request_of

PHASES, BETWEEN = np.linspace(0.0, 1.0, 800), np.random.default_rng(0).random(500)


def wiping(phases, cycles, harmonic=1):
    angles = 2.0 * np.pi * cycles * phases
    x, y = 0.05 * np.cos(angles), 0.08 * np.sin(harmonic * angles + 0.4)
    return np.column_stack([0.8 * phases + x, 0.1 * phases**2 + y])


def test_a_sum_holds_a_motion_and_its_velocity_exactly(tmp_path):
    basis = mp.SumBasis(mp.BernsteinBasis(3), mp.SumBasis(mp.FourierBasis(3, 1 / 7.3)))
    mp.ProMP.fit([wiping(PHASES, 7.3)], basis=basis).save(tmp_path / "m.json")
    model = mp.load_model(tmp_path / "m.json")
    slope = (wiping(BETWEEN + 1e-6, 7.3) - wiping(BETWEEN - 1e-6, 7.3)) / 2e-6
    np.testing.assert_allclose(
        model.trajectory(BETWEEN)[:2], [wiping(BETWEEN, 7.3), slope], atol=1e-6
    )
    np.testing.assert_allclose(model.condition(0.5, [0.4, 0.2]).mean(0.5), [[0.4, 0.2]])


@pytest.mark.parametrize(
    ("cycles", "harmonic"), [(3.0, 1), (3.4, 2), (12.4, 1), (9.7, 2), (6.2, 3), (96.0, 1)]
)
def test_the_rhythm_is_found_in_noise(cycles, harmonic):
    takes = wiping(PHASES, cycles, harmonic) + np.random.default_rng(0).normal(0, 2e-3, (3, 800, 2))
    model = mp.ProMP.fit(takes, basis="rhythm")
    assert 1.0 / model.basis.parts[1].period == pytest.approx(cycles, abs=0.01)
    assert model.basis.size <= 14
    np.testing.assert_allclose(model.mean(BETWEEN), wiping(BETWEEN, cycles, harmonic), atol=2e-3)


def test_a_rhythm_that_wanders_is_still_reproduced():
    path = wiping(PHASES + 0.01 * np.sin(2.0 * np.pi * PHASES), 8.0)
    np.testing.assert_allclose(mp.ProMP.fit([path], basis="rhythm").mean(PHASES), path, atol=0.01)


def test_a_quick_rhythm_of_few_functions_is_written_planned_and_chained_whole(tmp_path, capsys):
    table, file, out = (str(tmp_path / name) for name in ("a.csv", "m.json", "out.csv"))
    write_table(table, ["x", "y"], wiping(PHASES, 64.0).tolist())
    assert main(["fit", "promp", table, "--basis", "rhythm", "--duration", "200", "-o", file]) == 0
    assert "64 cycles on a drift" in capsys.readouterr().out
    assert main(["generate", file, "-o", out]) == 0
    assert len(np.loadtxt(out, delimiter=",", skiprows=1)) > 64 * 10
    model = mp.load_model(file)
    curve = request_of(model).plan().trajectory
    played = curve(np.linspace(0.0, curve.end, 20_000))[:, 0]
    chained = mp.sequence([model]).mean(np.linspace(0.0, 1.0, 20_000))
    lengths = [
        np.linalg.norm(np.diff(e, axis=0), axis=1).sum()
        for e in (played, chained, wiping(np.linspace(0, 1, 20_000), 64.0))
    ]
    assert lengths[:2] == pytest.approx([lengths[2]] * 2, rel=0.01)


@pytest.mark.parametrize(
    "takes",
    [
        [np.outer(PHASES, [1, 2])],
        [wiping(PHASES, n) for n in (5, 9, 14)],
        [np.random.default_rng(0).random((800, 2))],
    ],
)
def test_motions_that_share_no_rhythm_are_refused(takes):
    with pytest.raises(mp.InputError, match="no steady rhythm"):
        mp.ProMP.fit(takes, basis="rhythm")


def test_a_bad_sum_is_refused(tmp_path):
    for parts in ([], [[mp.BernsteinBasis(2)]], [mp.BernsteinBasis(600)] * 2):
        with pytest.raises(mp.InputError):
            mp.SumBasis(*parts)
    mp.ProMP.fit([wiping(PHASES, 5.0)], basis="rhythm").save(path := tmp_path / "m.json")
    fields = json.loads(path.read_text())
    fields["curves"]["basis"]["parts"][1]["period"] = 0
    path.write_text(json.dumps(fields))
    with pytest.raises(mp.FileError, match=r"parts\[1\]\.period"):
        mp.load_model(path)
