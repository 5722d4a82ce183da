"""GMR's band, and the velocity field as a user integrates it."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial.distance import cdist

import mixprim_ros as mp
from mixprim_ros.cli.main import main
from support.motions import PHASES, arc, arcs, deviations

both = pytest.mark.parametrize("bayesian", [False, True])
HAIRPIN = [[-30, -2], [-15, -3], [-3, -6], [-12, -12], [-35, -10], [-40, 2], [-25, 8], [0, 0]]
OVER, UNDER = [[-40, 10], [-25, 25], [-10, 18], [0, 0]], [[-35, -15], [-15, -25], [5, -15], [0, 0]]


@both
def test_the_band_of_three_demonstrations_holds_the_others(bayesian):
    shares = []
    for seed in range(6):
        shown, others = np.split(arcs(20, seed), [3])
        model = mp.GMR.fit(shown, 6, bayesian=bayesian)
        shares.append(np.abs(others - model.mean(PHASES)) < 1.96 * deviations(model, PHASES))
    assert 0.88 < np.mean(shares) < 0.99


@both
def test_a_vague_via_point_changes_nothing_and_none_widens_the_band(bayesian):
    model = mp.GMR.fit(arcs(3), bayesian=bayesian)
    vague = model.condition(0.5, [2.0, 2.0], std=1e6)
    for before, after in zip(model.marginals(PHASES), vague.marginals(PHASES), strict=True):
        np.testing.assert_allclose(after, before, rtol=1e-8, atol=1e-12)
    for std in (0.0, 0.01, 1.0):
        bent = model.condition(0.3, [0.9, 0.0], std=std)
        assert (deviations(bent, PHASES) <= deviations(model, PHASES) * (1.0 + 1e-9)).all()


def test_a_bayesian_gmr_is_the_regression_in_its_mixture():
    model = mp.GMR.fit(arcs(), bayesian=True)
    np.testing.assert_allclose(model.mean(PHASES), model.mixture.regress(PHASES, [0])[0], atol=1e-3)
    np.testing.assert_allclose(model.mean(PHASES), arc(PHASES), atol=0.01)


def strokes(knots, count=5):
    """Handwriting through `knots`, whose takes differ less and less towards the goal."""
    lengths = np.cumsum(np.linalg.norm(np.diff(knots, axis=0, prepend=knots[:1]), axis=1))
    path = CubicSpline(lengths / lengths[-1], knots)(np.sin(0.5 * np.pi * PHASES))
    return path + 20.0 * (arcs(count) - arc(PHASES)) * (1.0 - PHASES[:, None])


def integrated(field, starts, steps=500):
    points = [np.asarray(starts)]
    for _ in range(steps):
        points.append(points[-1] + 0.005 * field.velocity(points[-1]))
    return np.stack(points, axis=1)


def straying(path, truth):
    gaps = cdist(path, truth)
    return max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) / np.ptp(truth, axis=0).max()


@both
def test_the_field_itself_follows_a_stroke_that_bends_back(bayesian):
    paths = strokes(HAIRPIN)
    field = mp.VelocityField.fit(paths[1:], 9, bayesian=bayesian)
    around = np.random.default_rng(0).uniform(-70.0, 40.0, (40, 2))
    found = integrated(field, [paths[0, 0], *around])
    assert straying(found[0], paths[0]) < 0.08
    assert straying(found[0], field.starting_at(paths[0, 0]).mean(PHASES)) < 0.04
    np.testing.assert_allclose(found[:, -1] - field.goal, 0.0, atol=0.01)


def test_two_ways_to_one_goal_are_both_followed_also_after_loading(tmp_path):
    over, under = strokes(OVER), strokes(UNDER, 3)
    mp.VelocityField.fit([*over[1:], *under[1:]], 8).save(tmp_path / "field.json")
    field = mp.load_model(tmp_path / "field.json")
    for truth in (over[0], under[0]):
        assert straying(integrated(field, truth[:1], 300)[0], truth) < 0.07
        assert straying(field.starting_at(truth[0]).mean(PHASES), truth) < 0.07
    assert straying(field.mean(PHASES), over.mean(axis=0)) < 0.07  # the commoner one


def test_a_bayesian_field_heads_back_where_it_has_seen_nothing():
    paths = strokes(OVER)
    field, lost = mp.VelocityField.fit(paths, bayesian=True), np.array([-30.0, -30.0])
    rows = np.concatenate(paths)
    back, velocity = rows[cdist([lost], rows).argmin()] - lost, field.velocity(lost)[0]
    assert velocity @ back > 0.95 * np.linalg.norm(velocity) * np.linalg.norm(back)


@pytest.mark.parametrize("dynamics", ["time", "field", "autoregressive"])
def test_the_command_fits_a_bayesian_model(dynamics, tmp_path, capsys):
    table, output = tmp_path / "take.csv", tmp_path / "model.json"
    np.savetxt(table, arc(PHASES), delimiter=",", header="x,y", comments="")
    status = main(["fit", "gmr", str(table), "--bayesian", "--dynamics", dynamics, f"-o{output}"])
    printed = capsys.readouterr()
    if dynamics == "autoregressive":
        assert status == 2
        assert "--bayesian" in printed.err
    else:
        assert "and a prior" in printed.out
        assert isinstance(mp.load_model(output).mixture, mp.BayesianMixture)
