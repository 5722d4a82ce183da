import numpy as np
import pytest

import mixprim_ros as mp
from mixprim_ros.recordings.reading import read_demonstrations
from support.motions import PHASES, REAL_TASKS, arc, arcs, deviations, poses

MODEL = mp.ProMP.fit(arcs()).with_duration(2.0)


@pytest.mark.parametrize(
    "basis", [mp.RadialBasis.even(9), mp.BernsteinBasis(7), mp.FourierBasis(9, 1.25)]
)
def test_without_the_prior_it_is_the_textbooks_dense_formula(basis):
    paths, psi = arcs(12), np.kron(basis(PHASES), np.eye(2))
    weights = np.linalg.lstsq(psi, paths.reshape(12, -1).T, rcond=None)[0]
    mean, covariance = psi @ weights.mean(axis=1), psi @ np.cov(weights) @ psi.T
    noise = ((psi @ weights - paths.reshape(12, -1).T) ** 2).reshape(101, 2, 12).mean(axis=(0, 2))
    gain = covariance[:, 60:62] @ np.linalg.inv(covariance[60:62, 60:62] + 1e-4 * np.eye(2))
    mean, covariance = (
        mean + gain @ ([0.4, 0.3] - mean[60:62]),
        covariance - gain @ covariance[60:62],
    )
    model = mp.ProMP.fit(paths, basis=basis, prior="none").condition(0.3, [0.4, 0.3], std=0.01)
    means, covariances = model.marginals(PHASES)
    np.testing.assert_allclose(means.ravel(), mean, atol=1e-8)
    blocks = np.einsum("titj->tij", covariance.reshape(101, 2, 101, 2))
    np.testing.assert_allclose(covariances, blocks + np.diag(noise), atol=1e-10)


@pytest.mark.parametrize(
    "basis",
    [
        *(mp.RadialBasis.even(size) for size in (2, 20, 60)),
        mp.RadialBasis.even(9, width=0.5, normalized=False),
        mp.RadialBasis.even(20, width=2.0),
    ],
)
def test_many_noisy_demonstrations_give_the_covariance_of_their_fits(basis):
    paths = np.random.default_rng(0).normal(size=(150, 101, 4)).clip(-2.0, 2.0)
    model = mp.ProMP.fit(paths, basis=basis, prior="none")
    functions = basis(PHASES)
    fits = functions @ mp.weighted_least_squares(functions, np.hstack(paths))
    noise = ((fits - np.hstack(paths)) ** 2).reshape(-1, 4).mean(axis=0)
    expected = [np.cov(each.reshape(150, 4).T) + np.diag(noise) for each in fits]
    np.testing.assert_allclose(model.marginals(PHASES)[1], expected, atol=1e-6)


def test_samples_have_the_conditioned_marginals():
    bent = MODEL.condition(0.3, {"x2": arc(PHASES)[30, 1]}, std=0.02)
    random, phases = np.random.default_rng(0), [0.0, 0.3, 0.77]
    drawn = np.array([bent.sample(random).mean(phases) for _ in range(500)])
    np.testing.assert_allclose(drawn.mean(axis=0), bent.mean(phases), atol=0.006)
    np.testing.assert_allclose(drawn.std(axis=0), deviations(bent, phases), rtol=0.12)


def test_a_soft_via_point_is_weighed_against_the_model():
    (mean,), (covariance,) = MODEL.marginals(0.5)
    expected = mean + covariance @ np.linalg.solve(covariance + 0.03**2 * np.eye(2), [0.02, -0.02])
    bent = MODEL.condition(0.5, mean + np.array([0.02, -0.02]), std=0.03)
    np.testing.assert_allclose(bent.mean(0.5)[0], expected, atol=1e-5)


def test_velocities_are_per_second_and_scale_with_time():
    bent = MODEL.condition(0.5, velocity=[0.1, -0.2])
    slope = (bent.mean(0.5 + 1e-6) - bent.mean(0.5 - 1e-6)) / 4e-6
    np.testing.assert_allclose(slope, [[0.1, -0.2]], atol=1e-6)
    np.testing.assert_allclose(bent.with_duration(4.0).trajectory(0.5).velocities, [[0.05, -0.1]])


def test_a_quaternions_velocity_can_be_set():
    model = mp.ProMP.fit(poses())
    (position,), (velocity,), _ = model.trajectory(0.55)
    motion = model.condition(0.5, position, velocity=velocity).trajectory(0.5)
    np.testing.assert_allclose(motion.velocities[0], velocity, atol=1e-7)


def test_the_order_of_via_points_does_not_matter_and_a_later_one_replaces():
    first, second = mp.ViaPoint(0.2, [0.3, 0.3]), mp.ViaPoint(0.8, {"x1": 1.5})
    chained = MODEL.condition(0.2, [9.0, 9.0]).through([second]).through([first])
    np.testing.assert_allclose(chained.mean(PHASES), MODEL.through([first, second]).mean(PHASES))


def test_there_may_be_more_via_points_than_weights():
    phases = np.linspace(0.0, 1.0, 60)
    wanted = arc(phases) + np.random.default_rng(0).normal(0.0, 0.02, (60, 2))
    vias = [mp.ViaPoint(*each) for each in zip(phases, wanted, strict=True)]
    np.testing.assert_allclose(
        mp.ProMP.fit(arcs(), 5).through(vias).mean(phases), wanted, atol=1e-7
    )


def test_via_points_only_narrow_the_band():
    narrowed = deviations(MODEL.condition(0.5, [5.0, 5.0]), PHASES)
    assert (narrowed <= deviations(MODEL, PHASES) * (1.0 + 1e-9)).all()


@pytest.mark.parametrize("gap", [0.3, 0.1, 0.02, 0.004, 0.0005])
def test_a_via_point_just_ahead_causes_no_wild_swing(gap):
    (position,), (velocity,), _ = MODEL.trajectory(0.4)
    ahead = mp.ViaPoint(0.4 + gap, MODEL.mean(0.4 + gap)[0] + [0.0, 0.1])
    bent = MODEL.through([mp.ViaPoint(0.4, position, velocity), ahead])
    phases = np.linspace(0.0, 1.0, 4001)
    assert np.abs(bent.mean(phases) - MODEL.mean(phases)).max() < 0.25


def test_moving_a_steady_dimension_leaves_the_others_in_place():
    paths = arcs()
    model = mp.ProMP.fit(np.concatenate([paths, 1e-4 * (paths - arc(PHASES))[:, :, :1]], axis=2))
    moved = model.condition(0.5, {"x3": 0.05}).mean(PHASES) - model.mean(PHASES)
    assert np.abs(moved[:, :2]).max() < 0.005


@pytest.mark.parametrize(
    ("vias", "words"),
    [
        ([mp.ViaPoint(1.5, [0, 0])], "from 0 to 1"),
        ([mp.ViaPoint(0.5, [0, np.nan])], "finite"),
        ([mp.ViaPoint(0.5, [0])], "needs 2 values"),
        ([mp.ViaPoint(0.5, {"z": 0})], "has no 'z'"),
        ([mp.ViaPoint(0.5)], "position or a velocity"),
        ([mp.ViaPoint(0.5, [0, 0], std=-1)], "std"),
        ([mp.ViaPoint(0.5, [0, 0]), mp.ViaPoint(0.5 + 1e-12, [0, 1])], "contradicts"),
        ([mp.ViaPoint(0.5, [0, 0])] * 1001, "2,000 values"),
    ],
)
def test_bad_via_points_are_refused(vias, words):
    with pytest.raises(mp.InputError, match=words):
        MODEL.through(vias)


def test_part_of_a_quaternion_and_an_unreachable_point_are_refused():
    with pytest.raises(mp.InputError, match="all of the quaternion"):
        mp.ProMP.fit(poses()).condition(0.5, {"qw": 1.0})
    with pytest.raises(mp.InputError, match="smooth prior"):
        mp.ProMP.fit(arcs(1), prior="none").condition(0.5, [0.0, 0.0])


def test_the_prior_fades_as_demonstrations_add_up():
    def excess(count):
        paths = arcs(count)
        ratio = deviations(mp.ProMP.fit(paths), PHASES) / paths.std(axis=0, ddof=1)
        return np.abs(ratio - 1.0).max()

    assert excess(200) < 0.05 < excess(4)


def test_left_out_real_demonstrations_are_predicted_within_the_band(shared_data):
    gains, held = [], []
    for folder in (shared_data / "demos" / name for name in REAL_TASKS):
        paths = np.array([each.values[:, :3] for each in read_demonstrations(folder)])
        phases = np.linspace(0.0, 1.0, paths.shape[1])
        for index, truth in enumerate(paths):
            model = mp.ProMP.fit(np.delete(paths, index, axis=0))
            bent = model.through([mp.ViaPoint(phases[at], truth[at]) for at in (0, 100, -1)])
            errors = bent.mean(phases) - truth
            gains.append(np.linalg.norm(errors) / np.linalg.norm(model.mean(phases) - truth))
            held.append(np.mean(np.abs(errors) <= 1.96 * deviations(bent, phases)))
    assert np.median(gains) < 0.65
    assert 0.85 < np.mean(held) < 0.99


def test_the_band_of_only_two_real_demonstrations_holds_a_third(shared_data):
    held = []
    for folder in (shared_data / "demos" / name for name in REAL_TASKS):
        paths = np.array([each.values[:, :3] for each in read_demonstrations(folder)])
        phases = np.linspace(0.0, 1.0, paths.shape[1])
        for index, truth in enumerate(paths):
            model = mp.ProMP.fit(paths[[index - 1, index - 2]])
            bent = model.through([mp.ViaPoint(phases[at], truth[at]) for at in (0, 100, -1)])
            errors = bent.mean(phases) - truth
            held.append(np.mean(np.abs(errors) <= 1.96 * deviations(bent, phases)))
    assert 0.85 < np.mean(held) < 0.99


@pytest.mark.parametrize("until", [0.4, None])
def test_the_rest_is_predicted_from_the_beginning(until):
    modes = np.stack([np.outer(PHASES, [0.0, 1.0]), np.outer(PHASES**0, [0.0, 0.3])], axis=-1)
    paths = arc(PHASES) + np.moveaxis(
        modes @ np.random.default_rng(0).normal(0, 0.2, (2, 40)), 2, 0
    )
    truth = arc(PHASES) + modes @ [0.3, -0.2]
    predicted, phase = mp.ProMP.fit(paths).predict(truth[:41], until)
    assert phase == pytest.approx(0.4, abs=0.01)
    np.testing.assert_allclose(predicted.mean(PHASES), truth, atol=0.03)


@pytest.mark.parametrize("row", [20, 40, 70])
def test_the_wide_band_of_few_demonstrations_does_not_bias_the_phase_reached(row):
    paths = [np.column_stack([PHASES, top * np.sin(np.pi * PHASES)]) for top in (0.4, 0.5, 0.6)]
    phase = mp.ProMP.fit(paths).predict(paths[1][: row + 1])[1]
    assert phase == pytest.approx(PHASES[row], abs=0.01)


@pytest.mark.parametrize("count", [2, "auto"])
def test_a_mixture_picks_the_via_points_mode(count):
    mixture = mp.ProMPMixture.fit([*arcs(6), *(arcs(3, seed=1) * [1.0, -1.0])], count)
    np.testing.assert_allclose(mixture.weights, [2 / 3, 1 / 3])
    for side in (1.0, -1.0):
        bent = mixture.condition(0.3, arc(PHASES)[30] * [1.0, side])
        assert bent.weights.max() > 0.999
        np.testing.assert_allclose(bent.mean(PHASES), arc(PHASES) * [1.0, side], atol=0.01)
    below = [mixture.sample(seed).mean(0.6)[0, 1] < 0.0 for seed in range(90)]
    assert np.mean(below) == pytest.approx(1 / 3, abs=0.13)


def test_one_way_of_doing_it_is_one_mode():
    assert len(mp.ProMPMixture.fit(arcs(12)).modes) == 1


def test_blending_is_the_product_of_the_marginals():
    other = mp.ProMP.fit(arcs(seed=1, spread=0.04) + 0.1)
    means, covariances = map(
        np.array, zip(MODEL.marginals(PHASES), other.marginals(PHASES), strict=True)
    )
    precisions = np.linalg.inv(covariances)
    expected = np.linalg.inv(precisions.sum(axis=0))
    blended = mp.blend([MODEL, other]).marginals(PHASES)
    pulls = (precisions @ means[..., None]).sum(axis=0)
    np.testing.assert_allclose(blended[0], (expected @ pulls)[..., 0], atol=1e-4)
    np.testing.assert_allclose(blended[1], expected, atol=1e-5)
    faded = mp.blend([MODEL, other], lambda phases: [1.0 - phases, phases])
    np.testing.assert_allclose(faded.mean([0, 1]), [means[0, 0], means[1, -1]], atol=1e-9)


def test_blending_carries_orientations_between_tangent_spaces():
    model = mp.ProMP.fit(poses())
    late = mp.ProMP.fit([mp.Demonstration(each.values[60:], each.names) for each in poses()])
    blended = mp.blend([model, late], lambda phases: [0.0 * phases, 1.0 + 0.0 * phases])
    np.testing.assert_allclose(blended.mean(PHASES), late.mean(PHASES), atol=1e-5)
    np.testing.assert_allclose(deviations(blended, PHASES), deviations(late, PHASES), atol=1e-3)


def test_a_sequence_plays_both_without_a_jump():
    second = mp.ProMP.fit(arcs() + arc(PHASES)[-1] + 0.05).with_duration(6.0)
    joined = mp.sequence([MODEL, second])
    assert joined.duration == 8.0
    np.testing.assert_allclose(joined.mean(PHASES / 4.0), MODEL.mean(PHASES), atol=1e-3)
    np.testing.assert_allclose(joined.mean(1.0), second.mean(1.0), atol=0.03)
    assert np.abs(joined.trajectory(np.linspace(0.0, 1.0, 2000)).accelerations).max() < 1.5
    assert joined.condition(0.6, [1.5, 1.0]).mean(0.6)[0] == pytest.approx([1.5, 1.0])


def test_auto_tells_two_real_letters_apart_but_splits_neither(shared_data):
    e, h = (read_demonstrations(shared_data / "demos" / f"letter_{each}") for each in "eh")
    assert [len(mp.ProMPMixture.fit(each).modes) for each in (e, h, e + h)] == [1, 1, 2]


def test_auto_does_not_cut_a_continuous_spread_into_modes():
    heights = np.array([0.0, 0.1, 0.2, 0.3, 0.55, 0.65, 0.75, 0.85])
    assert len(mp.ProMPMixture.fit(arc(PHASES) + heights[:, None, None]).modes) == 1


def test_lists_mean_what_their_arrays_mean():
    for given in (arc(PHASES), arcs(), PHASES):
        listed, model = mp.ProMP.fit(given.tolist()), mp.ProMP.fit(given)
        np.testing.assert_array_equal(listed.mean(PHASES), model.mean(PHASES))
    lines = mp.ProMP.fit([PHASES.tolist(), (3.0 * PHASES).tolist()])
    assert lines.predict(2.5 * PHASES[:31], 0.3)[0].mean(0.3) == pytest.approx(0.75, abs=0.01)
