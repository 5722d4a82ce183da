import numpy as np
import pytest
from scipy.interpolate import BPoly
from scipy.stats import binom, norm

import mixprim_ros as mp
from mixprim_ros.teach.basis.local_polynomial import LocalPolynomialBasis

PHASES = np.linspace(0.01, 0.99, 50)
MIXTURE = mp.GaussianMixture([0.3, 0.7], [[0.2], [0.7]], [[[0.01]], [[0.04]]])


@pytest.mark.parametrize(
    "basis",
    [
        mp.RadialBasis.even(12),
        mp.RadialBasis.even(5, normalized=False),
        mp.RadialBasis.from_mixture(MIXTURE),
        mp.BernsteinBasis(2),
        mp.BernsteinBasis(9),
        mp.FourierBasis(8, 1.25),
        LocalPolynomialBasis(mp.RadialBasis.even(6), 3),
    ],
)
@pytest.mark.parametrize("order", [1, 2])
def test_derivatives_match_finite_differences(basis, order):
    slope = (basis(PHASES + 1e-6, order - 1) - basis(PHASES - 1e-6, order - 1)) / 2e-6
    np.testing.assert_allclose(basis(PHASES, order), slope, rtol=1e-5, atol=1e-5)


def test_a_mixture_places_bells_that_are_its_responsibilities():
    joint = [0.3, 0.7] * norm.pdf(PHASES[:, None], [0.2, 0.7], [0.1, 0.2])
    expected = joint / joint.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(mp.RadialBasis.from_mixture(MIXTURE)(PHASES), expected)


def test_plain_bells_are_gaussians_of_height_one():
    bells = mp.RadialBasis([0.4], [0.2], normalized=False)(PHASES)
    np.testing.assert_allclose(bells[:, 0], np.exp(-0.5 * ((PHASES - 0.4) / 0.2) ** 2))


def test_normalised_bells_sum_to_one_even_far_away():
    np.testing.assert_allclose(mp.RadialBasis.even(30)([-50.0, 0.3, 1e6]).sum(axis=1), 1.0)


@pytest.mark.parametrize("degree", [0, 3, 999])
def test_bernstein_polynomials_are_binomial_probabilities(degree):
    phases = np.linspace(0.0, 1.0, 11)
    expected = binom.pmf(np.arange(degree + 1), degree, phases[:, None])
    np.testing.assert_allclose(mp.BernsteinBasis(degree + 1)(phases), expected, atol=1e-11)


def test_a_bezier_curve_and_its_derivatives_match_scipy():
    points = np.random.default_rng(0).normal(size=(7, 2))
    motion = mp.Bezier.from_control_points(points).trajectory(PHASES)
    for order, values in enumerate(motion):
        np.testing.assert_allclose(values, BPoly(points[:, None], [0, 1])(PHASES, order))


def test_weighted_least_squares_solves_the_normal_equations():
    random = np.random.default_rng(0)
    x, y, w = random.normal(size=(40, 3)), random.normal(size=(40, 2)), random.random(40)
    expected = np.linalg.inv(x.T @ np.diag(w) @ x) @ x.T @ np.diag(w) @ y
    np.testing.assert_allclose(mp.weighted_least_squares(x, y, w), expected)
    units = np.array([1e-6, 1.0, 1e6])
    np.testing.assert_allclose(
        mp.weighted_least_squares(x * units, y, w) * units[:, None], expected
    )


def test_least_squares_copes_with_repeated_and_empty_columns():
    x = np.column_stack([PHASES, PHASES, 0.0 * PHASES])
    np.testing.assert_allclose(mp.weighted_least_squares(x, 2 * PHASES)[:, 0], [1, 1, 0], atol=0.01)


@pytest.mark.parametrize("degree", [0, 1, 2, 4])
def test_lwr_reproduces_polynomials_of_its_degree_in_two_inputs(degree):
    inputs, queries = np.random.default_rng(0).uniform(-1.0, 1.0, (2, 300, 2))

    def truth(points):
        return (0.5 + points @ [[1.0], [-2.0]]) ** degree

    predicted = mp.LocalRegression.fit(inputs, truth(inputs), 3, degree).predict(queries)
    np.testing.assert_allclose(predicted, truth(queries), atol=1e-8)


def test_lwr_is_the_blend_of_weighted_polynomial_fits():
    values, bells = np.sin(6.0 * PHASES), mp.RadialBasis.from_mixture(MIXTURE)(PHASES).T
    fits = [np.polyval(np.polyfit(PHASES, values, 2, w=np.sqrt(bell)), PHASES) for bell in bells]
    predicted = mp.LocalRegression.fit(PHASES, values, MIXTURE, degree=2).predict(PHASES)
    np.testing.assert_allclose(predicted[:, 0], (bells * fits).sum(axis=0))


@pytest.mark.parametrize(
    "basis", [mp.RadialBasis.even(5), mp.BernsteinBasis(5), mp.FourierBasis(5)]
)
@pytest.mark.parametrize(("phase", "order"), [(0.5, 3), (0.5, -1), (np.nan, 0)])
def test_a_basis_refuses_what_it_cannot_evaluate(basis, phase, order):
    with pytest.raises(mp.InputError):
        basis([phase], order)


def test_local_regression_places_its_own_fields_over_many_inputs():
    inputs = np.random.default_rng(0).uniform(-1.0, 1.0, (2200, 5))
    outputs = np.sin(2.0 * inputs[:, :1]) + inputs[:, 1:2] * inputs[:, 2:3]
    errors = mp.LocalRegression.fit(inputs[200:], outputs[200:]).predict(inputs[:200])
    assert np.std(errors - outputs[:200]) < 0.25 * np.std(outputs)
