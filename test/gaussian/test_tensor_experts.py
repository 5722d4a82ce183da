"""Tensor experts, on planted weights and beside least squares."""

import numpy as np
import pytest

import mixprim_ros as mp


def planted(random, shape, rank):
    """Return flattened weights of unit length that are a sum of `rank` outer products."""
    terms = [
        np.prod(np.broadcast_arrays(*np.ix_(*map(random.standard_normal, shape))), axis=0)
        for _ in range(rank)
    ]
    return sum(terms).ravel() / np.linalg.norm(sum(terms))


def test_one_expert_on_vectors_is_least_squares():
    random = np.random.default_rng(0)
    inputs, outputs = random.normal(3.0, 2.0, (60, 5)), random.normal(size=(60, 2))
    design = np.column_stack([inputs, np.ones(60)])
    found = mp.TensorExperts.fit(inputs, outputs, 1, ridge=1e-9).predict(inputs)
    np.testing.assert_allclose(found, design @ np.linalg.lstsq(design, outputs, rcond=None)[0])


@pytest.mark.parametrize(("shape", "rank"), [((20, 15), 1), ((20, 15), 2), ((7, 6, 8), 1)])
def test_it_finds_planted_weights_from_fewer_samples_than_entries(shape, rank):
    random = np.random.default_rng(0)
    weights, inputs = planted(random, shape, rank), random.normal(size=(400, *shape))
    outputs = inputs.reshape(400, -1) @ weights + 4.0
    model = mp.TensorExperts.fit(inputs[:200], outputs[:200], 1, rank=rank, ridge=0.01)
    np.testing.assert_allclose(model.predict(inputs[200:])[:, 0], outputs[200:], atol=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_planted_experts_and_their_gate(seed):
    random = np.random.default_rng(seed)
    inputs = random.normal(size=(900, 8, 8))
    gate, *experts = (inputs.reshape(900, -1) @ planted(random, (8, 8), 1) for _ in range(3))
    outputs = np.where(gate > 0.0, *experts)
    model = mp.TensorExperts.fit(inputs[:400], outputs[:400] + random.normal(0.0, 0.05, 400))
    agreed = np.mean((model.responsibilities(inputs[400:])[:, 0] > 0.5) == (gate[400:] > 0.0))
    assert max(agreed, 1.0 - agreed) > 0.92
    assert np.median(np.abs(model.predict(inputs[400:])[:, 0] - outputs[400:])) < 0.06


def test_units_do_not_matter_and_constants_stay_constant():
    random = np.random.default_rng(0)
    inputs = random.normal(size=(40, 3, 3))
    outputs = np.column_stack([inputs[:, 0].sum(axis=1), np.full(40, 7.0)])
    plain = mp.TensorExperts.fit(inputs, outputs, 1).predict(inputs)
    scaled = mp.TensorExperts.fit(1e6 * inputs + 5.0, 1e-3 * outputs, 1).predict(1e6 * inputs + 5.0)
    np.testing.assert_allclose(1e3 * scaled, plain, atol=1e-6)
    np.testing.assert_allclose(plain[:, 1], 7.0)
    blind = mp.TensorExperts.fit(0.0 * inputs, outputs)
    np.testing.assert_allclose(blind.predict(inputs[:1])[0], outputs.mean(axis=0), atol=0.2)


def test_bad_input_is_refused():
    inputs, outputs, fit = np.arange(60.0).reshape(5, 4, 3), np.arange(5.0), mp.TensorExperts.fit
    for call, words in [
        (lambda: fit(inputs, outputs[1:]), "shape"),
        (lambda: fit(outputs, outputs), "shape"),
        (lambda: fit(inputs, outputs, 6), "num_experts"),
        (lambda: fit(inputs, outputs, rank=0), "rank"),
        (lambda: fit(inputs, outputs, ridge=0), "ridge"),
        (lambda: fit(inputs, outputs, 1).predict(inputs[0]), r"shape \(any, 4, 3\)"),
    ]:
        with pytest.raises(mp.InputError, match=words):
            call()
