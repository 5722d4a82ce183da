"""What is special to Bézier curves, Fourier series, the trajectory Gaussian and GMR's dynamics."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import BPoly
from scipy.spatial.distance import cdist
from scipy.stats import norm

import mixprim_ros as mp
from mixprim_ros.teach.models.field_stabilizer import Stabilizer
from support.motions import PHASES, arc, arcs, deviations

FINE = np.linspace(0.0, 1.0, 401)
TURN = 2.0 * np.pi * FINE


def gait(cycles):
    angles = 2.0 * np.pi * cycles
    return np.column_stack([np.sin(angles) + 0.8 * np.sin(2 * angles + 1), 3 + np.cos(3 * angles)])


def coefficients(values):
    """The c_0 ... c_19 of one period of a signal that is sampled at `FINE`."""
    return mp.FourierSeries.fit([values], num_basis=20).coefficients[:, 0]


def bell(center):
    return sum(norm.pdf(FINE, center + image, 0.07) for image in (-1, 0, 1))


def test_bezier_recovers_control_points_and_edits_them():
    points = np.array([[0.0, 0.0], [1.0, 2.0], [3.0, -1.0], [4.0, 1.0]])
    model = mp.Bezier.fit([BPoly(points[:, None], [0, 1])(PHASES)], 4)
    np.testing.assert_allclose(model.control_points, points, atol=1e-10)
    points[1] += 1.0
    edited = model.with_control_points(points).mean(PHASES)
    np.testing.assert_allclose(edited, BPoly(points[:, None], [0, 1])(PHASES), atol=1e-10)


def test_bezier_ends_are_exact_only_if_fixed():
    free, fixed = (mp.Bezier.fit(arcs(), 3, fixed_ends=each).mean([0, 1]) for each in (False, True))
    np.testing.assert_allclose(fixed, arc(PHASES)[[0, -1]], atol=1e-12)
    assert np.abs(free - fixed).max() > 0.01


def test_a_bezier_of_high_degree_fits():
    np.testing.assert_allclose(mp.Bezier.fit(arcs(), 300).mean(PHASES), arc(PHASES), atol=1e-4)


@pytest.mark.parametrize("cycles", [1.5, 2.0, 3.7, 41.3])
@pytest.mark.parametrize("noise", [0.0, 0.03])
def test_fourier_finds_the_period_and_loops_without_a_seam(cycles, noise):
    times = np.arange(0.0, cycles * 1.37, 0.02)
    values = gait(times / 1.37) + np.random.default_rng(0).normal(0.0, noise, (len(times), 2))
    model = mp.FourierSeries.fit([mp.Demonstration(values, ("a", "b"), times)])
    assert model.periodic
    assert model.duration == pytest.approx(1.37, rel=0.003)
    np.testing.assert_allclose(model.mean(PHASES), gait(PHASES), atol=0.01 + 3.0 * noise)
    seam = model.condition(0.05, [1.0, 3.5]).sample(0).trajectory([1.0 - 1e-10, 0.0])
    for before, after in seam:
        np.testing.assert_allclose(before, after, atol=1e-4)


def test_fourier_brings_recordings_into_step():
    model = mp.FourierSeries.fit([gait(3.3 * FINE), gait(0.4 + 2.6 * FINE)])
    np.testing.assert_allclose(model.mean(PHASES), gait(PHASES), atol=0.02)


@pytest.mark.parametrize("endpoint", [True, False])
def test_a_single_cycle_is_one_period(endpoint):
    model = mp.FourierSeries.fit([gait(np.linspace(0.0, 1.0, 100, endpoint=endpoint))])
    np.testing.assert_allclose(model.mean(PHASES), gait(PHASES), atol=1e-3)


def test_an_open_motion_is_not_periodic():
    assert not mp.FourierSeries.fit(arcs()).periodic
    nearly = np.column_stack([np.sin(6.03 * PHASES), np.cos(6.03 * PHASES)])
    np.testing.assert_allclose(mp.FourierSeries.fit([nearly]).mean(PHASES), nearly, atol=0.02)


def test_fourier_symmetry_an_even_signal_has_real_coefficients():
    signal = np.exp(np.cos(2.0 * np.pi * FINE))
    found = coefficients(signal)
    np.testing.assert_allclose(found.imag, 0.0, atol=1e-9)
    cosines = 2.0 * np.cos(2.0 * np.pi * np.outer(FINE, np.arange(1, 20)))
    np.testing.assert_allclose(found[0] + cosines @ found[1:], signal, atol=1e-9)


def test_fourier_shift_turns_the_coefficients():
    turn = np.exp(-2j * np.pi * np.arange(20) * 0.3)
    np.testing.assert_allclose(coefficients(bell(0.3)), turn * coefficients(bell(0.0)), atol=1e-9)


def test_fourier_combination_is_linear():
    expected = 2.0 * coefficients(bell(0.3)) - 0.5 * coefficients(bell(0.6))
    np.testing.assert_allclose(coefficients(2.0 * bell(0.3) - 0.5 * bell(0.6)), expected, atol=1e-9)


def test_fourier_gaussian_has_gaussian_coefficients():
    expected = np.exp(-2.0 * np.pi**2 * np.arange(20) ** 2 * 0.07**2)
    np.testing.assert_allclose(coefficients(bell(0.0)), expected, atol=1e-9)


def test_the_raw_trajectory_gaussian_is_the_sample_mean_and_covariance():
    paths = arcs()
    means, covariances = mp.TrajectoryGaussian.fit(paths, num_basis=60, prior="none").marginals(
        PHASES
    )
    np.testing.assert_allclose(means, paths.mean(axis=0), atol=1e-4)
    np.testing.assert_allclose(
        covariances, [np.cov(paths[:, at].T) for at in range(101)], atol=1e-6
    )


def test_pca_keeps_the_leading_eigenvectors_and_the_whole_mean():
    paths = arcs(10) + 5.0
    values, vectors = np.linalg.eigh(np.cov(paths.reshape(10, -1).T))
    expected = (vectors * np.sqrt(np.abs(values)))[:, :-3:-1].T
    model = mp.TrajectoryGaussian.fit(paths, 2, num_basis=60, prior="none")
    np.testing.assert_allclose(
        np.abs(model.components(PHASES).reshape(2, -1)), np.abs(expected), atol=1e-4
    )
    np.testing.assert_allclose(model.mean(PHASES), paths.mean(axis=0), atol=1e-4)


def test_a_gmr_model_is_the_regression_in_its_mixture():
    model = mp.GMR.fit(arcs(), 5)
    means, covariances = model.mixture.regress(PHASES, [0])
    np.testing.assert_allclose(model.mean(PHASES), means, atol=1e-12)
    assert (deviations(model, PHASES) > 0.8 * np.sqrt(np.einsum("tii->ti", covariances))).all()


def test_gmr_with_more_components_than_samples():
    model = mp.GMR.fit([[[0.0], [1.0], [2.0]]], 40)
    np.testing.assert_allclose(model.mean(PHASES)[:, 0], 2.0 * PHASES, atol=1e-3)
    assert np.isfinite(deviations(model, PHASES)).all()


@pytest.fixture(scope="module")
def field():
    # A spiral first leads away from its goal, so that the distance is no Lyapunov function.
    spiral = (1.2 - PHASES)[:, None] * np.column_stack([np.cos(7 * PHASES), np.sin(7 * PHASES)])
    paths = spiral + (arcs() - arc(PHASES)) * (1.0 - PHASES[:, None])
    return mp.VelocityField.fit(
        [mp.Demonstration(each, ("x", "y"), 5 * PHASES) for each in paths], 9
    ), spiral


def test_the_velocity_field_reaches_the_goal_from_100_random_starts(field):
    model, spiral = field
    points = np.random.default_rng(0).uniform(-3.0, 3.0, (100, 2))
    for _ in range(600):
        points = points + 0.04 * model.velocity(points)
    np.testing.assert_allclose(points, np.tile(spiral[-1], (100, 1)), atol=1e-3)


def test_the_velocity_field_keeps_the_demonstrated_path_and_pace(field):
    model, spiral = field
    distances = np.linalg.norm(model.mean(FINE)[:, None] - spiral, axis=2).min(axis=0)
    assert distances.max() < 0.1
    assert model.duration == pytest.approx(5.0, rel=0.3)


def test_a_roll_out_is_the_fields_integral(field):
    model = field[0].starting_at([0.5, 1.0])
    times = PHASES * model.duration
    solved = solve_ivp(
        lambda _, x: model.velocity(x)[0], times[[0, -1]], [0.5, 1.0], t_eval=times, max_step=0.02
    )
    np.testing.assert_allclose(model.mean(PHASES), solved.y.T, atol=0.03)


@pytest.mark.parametrize("start", [[1e3, -1e3], [0.0, 0.0], None])
def test_a_roll_out_joins_any_start_to_the_goal(field, start):
    start = field[0].goal if start is None else start
    ends = field[0].starting_at(start).mean([0.0, 1.0])
    np.testing.assert_allclose(ends, [start, field[0].goal], atol=1e-8)


@pytest.mark.parametrize(
    "path",
    [
        np.column_stack([np.cos(TURN), np.sin(TURN)]),
        np.column_stack([np.sin(0.9 * TURN), np.sin(1.8 * TURN)]),
        np.sin(0.5 * TURN)[:, None],
        np.column_stack([1e3 * np.sin(4.0 * FINE), 1e-3 * np.cos(5.0 * FINE)]),
    ],
    ids=["closed", "crossing", "retraced", "units apart"],
)
def test_a_roll_out_follows_a_path_that_meets_itself(path):
    model, size = mp.VelocityField.fit([path], 13), np.ptp(path, axis=0)
    for rolled in (model, model.starting_at(path[0] + 0.02 * size)):
        gaps = cdist(rolled.mean(FINE) / size, path / size)
        assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 0.08
        np.testing.assert_allclose(rolled.mean(1.0)[0] / size, path[-1] / size, atol=0.005)


def test_a_field_keeps_the_turns_of_a_long_recording():
    times = np.linspace(0.0, 50.0, 2000)
    path = np.column_stack([np.sin(0.9 * times) + 0.3 * np.sin(2.3 * times), np.cos(0.7 * times)])
    rolled = mp.VelocityField.fit([path], 60).mean(np.linspace(0.0, 1.0, 2000))
    assert np.sqrt((cdist(rolled, path).min(axis=0) ** 2).mean()) < 0.05


def test_a_field_that_heads_sideways_still_arrives():
    turning = [[1, 0, 0, 1e3], [0, 1, -1e3, 0], [0, -1e3, 2e6, 0], [1e3, 0, 0, 2e6]]
    guide = np.column_stack([np.linspace(0.0, 1.0, 400) ** 30, np.zeros(400)])
    stabilizer = Stabilizer(mp.GaussianMixture([1.0], [[1, 0, 0, 0]], [turning]), guide[None])
    np.testing.assert_allclose(stabilizer.roll_out(guide[0])[1][-1], guide[-1])


def test_a_field_refuses_a_recording_without_any_motion():
    with pytest.raises(mp.InputError, match="a path that moves"):
        mp.VelocityField.fit([np.ones((50, 2))], 2)


def test_autoregression_continues_an_oscillation():
    waves = [size * np.sin(12.0 * PHASES + size) for size in (0.8, 1.0, 1.2)]
    model = mp.Autoregression.fit(waves, 1)
    truth = 0.9 * np.sin(12.0 * PHASES + 2.0)
    np.testing.assert_allclose(model.roll_out(truth[:10], 91)[:, 0], truth[10:], atol=0.08)
    np.testing.assert_allclose(model.mean(PHASES)[:, 0], np.mean(waves, axis=0), atol=0.05)
