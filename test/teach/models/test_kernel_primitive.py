"""The kernel primitive, on a known function and beside scikit-learn's Gaussian process."""

import numpy as np
import pytest

import mixprim_ros as mp
from mixprim_ros.teach.models.kernel_primitive import _TRUST

RANDOM = np.random.default_rng(0)
INPUTS, QUERIES = RANDOM.uniform(-1.0, 1.0, (800, 2)), RANDOM.uniform(-0.9, 0.9, (600, 2))
AT = np.array([0.2, -0.3])


def truth(inputs):
    return np.column_stack([np.sin(2.0 * inputs[:, 0]), 5.0 + inputs[:, 0] * inputs[:, 1]])


@pytest.fixture(scope="module")
def model():
    noise = np.random.default_rng(1).normal(0.0, 0.05, (800, 2))
    return mp.KernelPrimitive.fit(INPUTS, truth(INPUTS) + noise, lengths=0.5)


def test_it_learns_the_function_and_is_unsure_away_from_it(model):
    means, deviations = model.predict(QUERIES)
    assert np.sqrt(np.mean((means - truth(QUERIES)) ** 2)) < 0.06
    assert np.mean(np.abs(means - truth(QUERIES)) < 2.0 * deviations) > 0.95
    assert (model.predict([4.0, 4.0])[1] > 5.0 * deviations.mean(axis=0)).all()


def test_its_mean_is_that_of_a_gaussian_process_through_the_references(model):
    peer = pytest.importorskip("sklearn.gaussian_process")
    references = model._points * 0.5 + INPUTS.mean(axis=0)
    means, covariances = model._mixture.regress(model._points, [0, 1])
    kernel, noise = peer.kernels.Matern(0.5, "fixed", nu=2.5), _TRUST * covariances[:, 1, 1]
    process = peer.GaussianProcessRegressor(kernel, alpha=noise).fit(references, means[:, 1])
    wanted = model._centers[3] + model._scales[3] * process.predict(QUERIES)
    np.testing.assert_allclose(model.predict(QUERIES)[0][:, 1], wanted, atol=1e-7)


@pytest.mark.parametrize("shift", [0.05, 30.0])
def test_a_via_point_is_met_without_overshoot_and_acts_nearby(model, shift):
    wanted = model.predict(AT)[0] + [shift, 0.0]
    bent = model.condition(AT, wanted)
    np.testing.assert_allclose(np.vstack(bent.predict(AT)), [wanted[0], [0, 0]], atol=1e-5)
    (before, wide), (after, narrow) = model.predict(QUERIES), bent.predict(QUERIES)
    moved, apart = np.abs(after - before) / shift, np.linalg.norm(QUERIES - AT, axis=1)
    assert moved[:, 0].max() < 1.2
    assert moved[apart < 0.1, 0].min() > 0.8
    assert moved[apart > 1.2, 0].max() < 0.15
    assert moved[:, 1].max() < 1e-6
    assert (narrow <= wide + 1e-9).all()


def test_a_soft_via_point_is_weighed_against_the_band(model):
    mean, deviation = (each[0, 0] for each in model.predict(AT))
    bent = model.condition(AT, [mean + deviation, 5.0], std=deviation)
    found = [each[0, 0] for each in bent.predict(AT)]
    assert found == pytest.approx([mean + deviation / 2.0, deviation / np.sqrt(2.0)])
    vague = model.condition(AT, [9.0, 9.0], std=1e6)
    np.testing.assert_allclose(vague.predict(QUERIES), model.predict(QUERIES), atol=1e-7)


def test_constant_columns_and_no_queries():
    inputs = np.column_stack([np.linspace(0.0, 1.0, 50), np.ones(50)])
    model = mp.KernelPrimitive.fit(inputs, inputs * 2.0)
    np.testing.assert_allclose(model.predict([0.5, 1.0])[0], [[1.0, 2.0]], atol=0.02)
    np.testing.assert_allclose(model.condition([0.5, 1], [1, 3]).predict([0.5, 1])[0], [[1, 3]])
    assert model.predict(np.empty((0, 2)))[0].shape == (0, 2)


def test_bad_input_is_refused(model):
    for call, words in [
        (lambda: model.condition(AT, [0, 5]).condition(AT, [1, 5]), "contradicts"),
        (lambda: model.condition([0.0], [0, 5]), "2 inputs"),
        (lambda: model.predict([np.nan, 0.0]), "finite"),
        (lambda: mp.KernelPrimitive.fit(INPUTS, INPUTS[1:]), "shape"),
        (lambda: mp.KernelPrimitive.fit(INPUTS, INPUTS, [1.0, 0.0]), "lengths"),
    ]:
        with pytest.raises(mp.InputError, match=words):
            call()
