"""What holds for every kind of model."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import mixprim_ros as mp
from mixprim_ros.recordings.reading import read_demonstrations
from support.motions import (
    ALL_KINDS,
    KINDS,
    PHASES,
    POSE,
    REAL_TASKS,
    arc,
    arcs,
    deviations,
    poses,
    turning,
)

every_kind = pytest.mark.parametrize("kind", KINDS)


@pytest.fixture(scope="module", params=ALL_KINDS)
def model(request):
    return request.param.fit(poses())


def angles(quaternions, rotations):
    return (Rotation.from_quat(np.roll(quaternions, -1, axis=1)).inv() * rotations).magnitude()


def test_a_model_knows_its_dimensions(model):
    assert (model.names, model.space, model.frame) == (POSE, "cartesian", "base")
    assert (model.position_columns, model.quaternion_columns) == ((0, 1, 2), ((3, 4, 5, 6),))


def test_derivatives_match_finite_differences_when_bent_and_sampled(model):
    via = mp.ViaPoint(0.4, model.mean(0.45)[0], velocity={"y": 0.0})
    bent = model.through([via, mp.ViaPoint(0.7, {"x": 2.0})]).sample(0).with_duration(4.0)
    phases = np.linspace(0.013, 0.987, 40)
    before, motion, after = (bent.trajectory(phases + step) for step in (-1e-6, 0.0, 1e-6))
    for order in (1, 2):
        slope = (after[order - 1] - before[order - 1]) / 8e-6
        np.testing.assert_allclose(motion[order], slope, rtol=1e-4, atol=1e-5)
    np.testing.assert_allclose(motion.positions, bent.marginals(phases)[0], atol=1e-9)
    np.testing.assert_allclose(np.linalg.norm(motion.positions[:, 3:], axis=1), 1.0)


def test_a_later_exact_via_point_replaces_an_earlier_one_also_in_one_call(model):
    earlier = [mp.ViaPoint(0.5, {"x": 1.0, "y": 0.3}), mp.ViaPoint(0.5, velocity={"x": 0.2})]
    later = [mp.ViaPoint(0.5, {"x": 1.2}), mp.ViaPoint(0.5, velocity={"x": 0.0})]
    together = model.through(earlier + later)
    motion = together.trajectory(0.5)
    assert motion.positions[0, :2] == pytest.approx([1.2, 0.3])
    assert motion.velocities[0, 0] == pytest.approx(0.0, abs=1e-6)
    in_turn = model.through(earlier).through(later)
    np.testing.assert_allclose(together.mean(PHASES), in_turn.mean(PHASES), atol=1e-7)


def test_a_velocitys_std_is_per_second_at_any_duration(model):
    """The same motion ten times slower, asked for a tenth of the velocity, bends alike."""
    quick, slow = (
        model.with_duration(duration).condition(
            0.5, velocity={"y": 3.0 / duration}, std=0.3 / duration
        )
        for duration in (1.0, 10.0)
    )
    np.testing.assert_allclose(slow.mean(PHASES), quick.mean(PHASES), atol=1e-7)
    assert np.abs(quick.mean(PHASES) - model.mean(PHASES)).max() > 1e-3


def public_arrays(owner, depth=2):
    for name in dir(owner):
        value = None if name.startswith("_") else getattr(owner, name)
        for each in value if isinstance(value, tuple) else [value]:
            if isinstance(each, np.ndarray):
                yield each
            elif depth and type(each).__module__.startswith("mixprim_ros"):
                yield from public_arrays(each, depth - 1)


def test_writing_to_what_a_model_hands_out_does_not_change_it(model):
    handed, moments = list(public_arrays(model)), model.marginals(PHASES)
    before = [each.copy() for each in (*handed, *moments)]
    for each in (*handed, *moments):
        if each.flags.writeable:
            each[...] = -7.0
    for was, now in zip(before, [*public_arrays(model), *model.marginals(PHASES)], strict=True):
        np.testing.assert_array_equal(now, was)


@pytest.mark.parametrize("combine", [mp.blend, mp.sequence])
def test_a_combination_keeps_the_frame_whichever_model_has_it(combine):
    framed = mp.ProMP.fit(poses())
    bare = mp.ProMP.fit([dataclasses.replace(each, frame="") for each in poses()])
    assert combine([bare, framed]).frame == combine([framed, bare]).frame == "base"


def test_three_via_points_at_once_are_met_by_the_mean_and_by_samples(model):
    phases = [0.0, 0.5, 1.0]
    wanted = model.mean([0.02, 0.47, 0.99]) + np.array([0.05, -0.03, 0.02, 0, 0, 0, 0])
    negated = wanted * [1, 1, 1, -1, -1, -1, -1]
    bent = model.through([mp.ViaPoint(*each) for each in zip(phases, negated, strict=True)])
    np.testing.assert_allclose(bent.mean(phases), wanted, atol=1e-7)
    np.testing.assert_allclose(bent.sample(1).mean(phases), wanted, atol=1e-7)
    assert deviations(bent, phases)[:, :2].max() < 0.1 * deviations(model, phases)[:, :2].max()


def test_saving_and_loading_changes_nothing(model, tmp_path):
    for saved in (model, model.condition(0.5, {"x": 0.6}, std=0.01).sample(0)):
        saved.save(tmp_path / "model.json")
        loaded = mp.load_model(tmp_path / "model.json")
        assert (type(loaded), loaded.duration, loaded.frame) == (
            type(saved),
            saved.duration,
            "base",
        )
        for ours, theirs in zip(saved.marginals(PHASES), loaded.marginals(PHASES), strict=True):
            np.testing.assert_array_equal(ours, theirs)
        np.testing.assert_array_equal(saved.sample(2).mean(PHASES), loaded.sample(2).mean(PHASES))


def test_the_density_has_the_moments_of_the_motion(model):
    means = model.mean(PHASES)[:, [1, 0]]
    mean, covariance = model.density(["y", "x"]).moments()
    np.testing.assert_allclose(mean, means.mean(axis=0), atol=0.01)
    np.testing.assert_allclose(covariance, np.cov(means.T), atol=0.01)


def test_many_phases_give_the_same_as_few(model):
    many = model.marginals(np.linspace(0.0, 1.0, 10_001))
    for all_rows, few in zip(many, model.marginals(PHASES), strict=True):
        np.testing.assert_allclose(all_rows[::100], few, atol=1e-10)


@every_kind
def test_the_band_is_as_wide_as_the_demonstrations_spread(kind):
    paths = arcs(30)
    ratio = deviations(kind.fit(paths), PHASES) / paths.std(axis=0)
    assert 0.8 < ratio.min() <= ratio.max() < 1.5


@every_kind
def test_one_demonstration_bends_smoothly_through_a_via_point(kind):
    model = kind.fit([arc(PHASES)])
    np.testing.assert_allclose(model.mean(PHASES), arc(PHASES), atol=0.015)
    bent = model.condition(0.5, model.mean(0.5)[0] + [0.0, 0.1])
    bump = bent.mean(PHASES) - model.mean(PHASES)
    assert bump[:, 1].max() == pytest.approx(0.1) == bump[50, 1]
    assert np.abs(bump[[0, -1]]).max() < 0.01
    assert np.abs(np.diff(bump, 2, axis=0)).max() < 1e-3


@every_kind
def test_a_start_equal_to_the_goal(kind):
    loop = np.column_stack([np.cos(2.0 * np.pi * PHASES), np.sin(2.0 * np.pi * PHASES)])
    np.testing.assert_allclose(kind.fit([0.9 * loop, 1.1 * loop]).mean(PHASES), loop, atol=0.02)


@every_kind
def test_a_constant_column_stays_constant_and_can_be_bent_alone(kind):
    model = kind.fit(np.concatenate([arcs(), np.full((6, 101, 1), 0.7)], axis=2))
    np.testing.assert_allclose(model.mean(PHASES)[:, 2], 0.7)
    assert deviations(model, PHASES)[:, 2].max() < 1e-4
    bent = model.condition(0.5, {"x3": 0.8})
    assert bent.mean(0.5)[0, 2] == pytest.approx(0.8)
    np.testing.assert_allclose(bent.mean(PHASES)[:, :2], model.mean(PHASES)[:, :2], atol=1e-6)


@every_kind
def test_a_recording_without_any_motion(kind):
    np.testing.assert_allclose(kind.fit([np.full((50, 2), 3.0)]).mean(PHASES), 3.0)


@every_kind
def test_units_a_million_apart_change_nothing(kind):
    units, via = np.array([1e-3, 1e3]), np.array([0.6, 0.5])
    plain = kind.fit(arcs()).condition(0.5, via)
    scaled = kind.fit(arcs() * units).condition(0.5, via * units)
    np.testing.assert_allclose(scaled.mean(PHASES) / units, plain.mean(PHASES), atol=1e-4)
    np.testing.assert_allclose(
        deviations(scaled, PHASES) / units, deviations(plain, PHASES), atol=1e-4
    )


@every_kind
@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4, 5, 6), (0, 1, 2, 4, 5, 6, 3)])
def test_quaternions_in_either_order_may_flip_sign(kind, order):
    flipped = []
    for index, each in enumerate(poses()):
        values = each.values.copy()
        values[30 * index : 60, 3:] *= -1.0
        names = tuple(POSE[at] for at in order)
        flipped.append(dataclasses.replace(each, values=values[:, order], names=names))
    quaternions = kind.fit(flipped).mean(PHASES)[:, np.argsort(order)][:, 3:]
    np.testing.assert_allclose(np.linalg.norm(quaternions, axis=1), 1.0)
    assert angles(quaternions, turning(PHASES)).max() < 0.03
    assert np.abs(np.diff(quaternions, axis=0)).max() < 0.05


def test_an_unnamed_quaternion_is_known_by_its_flip():
    values = poses(1)[0].values.copy()
    values[50:, 3:] *= -1.0
    assert angles(mp.ProMP.fit([values]).mean(PHASES)[:, 3:], turning(PHASES)).max() < 0.01


@pytest.mark.parametrize("turns", [0.5, 1.0, 1.6, 2.0, 3.0])
def test_whole_turns_about_one_axis(turns):
    rotations = Rotation.from_rotvec(np.outer(2.0 * np.pi * turns * PHASES, [0.0, 0.6, 0.8]))
    model = mp.ProMP.fit([mp.Demonstration(np.roll(rotations.as_quat(), 1, axis=1), POSE[3:])])
    assert angles(model.mean(PHASES), rotations).max() < 0.02
    same = model.condition(0.95, -model.mean(0.95)[0])
    np.testing.assert_allclose(same.mean(PHASES), model.mean(PHASES), atol=1e-6)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("turns", [2.2, 3.0, 5.0])
def test_whole_turns_of_a_robot_that_rocks(turns, count):
    phases = np.linspace(0.0, 1.0, 400)
    rocking = 0.02 * np.column_stack([np.sin(9.0 * phases), np.cos(14.0 * phases), 0.0 * phases])
    yaw = Rotation.from_rotvec(np.outer(2.0 * np.pi * turns * phases, [0.0, 0.0, 1.0]))
    rotations = yaw * Rotation.from_rotvec(rocking)
    quaternions = np.roll(rotations.as_quat(), 1, axis=1)
    model = mp.ProMP.fit(
        [mp.Demonstration((-1) ** n * quaternions, POSE[3:]) for n in range(count)]
    )
    assert angles(model.mean(phases), rotations).max() < 0.07
    same = model.condition(0.95, -model.mean(0.95)[0])
    np.testing.assert_allclose(same.mean(phases), model.mean(phases), atol=1e-6)


def test_samples_of_one_level_turn_stay_level():
    yaw = np.column_stack([np.cos(PHASES), np.zeros((101, 2)), np.sin(PHASES)])
    drawn = mp.ProMP.fit([mp.Demonstration(yaw, POSE[3:])]).sample(0).mean(PHASES)
    assert np.abs(drawn[:, 1:3]).max() < 0.001 < np.abs(drawn - yaw).max()


@every_kind
def test_unequal_lengths_and_uneven_timing(kind):
    recordings = []
    for count in (30, 77, 400):
        phases = np.linspace(0.0, 1.0, count) ** 1.7
        recordings.append(mp.Demonstration(arc(phases), ("x", "y"), 5.0 + phases * count / 169))
    model = kind.fit(recordings)
    np.testing.assert_allclose(model.mean(PHASES), arc(PHASES), atol=0.015)
    assert model.duration == pytest.approx(1.0)


@pytest.mark.parametrize("kind", [mp.ProMP, mp.GMR])
def test_a_long_noisy_recording_is_neither_smoothed_away_nor_copied(kind):
    times = np.arange(0.0, 120.0, 0.02)
    truth = np.column_stack([np.sin(1.3 * times), np.sin(0.2 * times) * np.cos(0.9 * times)])
    noisy = truth + np.random.default_rng(0).normal(0.0, 0.01, truth.shape)
    model = kind.fit([mp.Demonstration(noisy, ("a", "b"), times)])
    error = np.sqrt(np.mean((model.mean(times / times[-1]) - truth) ** 2))
    assert error < (0.008 if kind is mp.ProMP else 0.03)


@every_kind
def test_the_callers_arrays_are_left_alone(kind):
    paths = arcs()
    paths.flags.writeable = False
    kind.fit(paths).condition(0.5, paths[0, 50]).marginals(paths[0, :, 0])


@pytest.fixture(scope="module")
def real_tasks(shared_data):
    return {name: read_demonstrations(shared_data / "demos" / name) for name in REAL_TASKS}


@every_kind
def test_real_demonstrations_are_reproduced_also_after_loading(kind, real_tasks, tmp_path):
    for name, recordings in real_tasks.items():
        mean = np.mean([each.values[:, :3] for each in recordings], axis=0)
        model, phases = kind.fit(recordings), np.linspace(0.0, 1.0, len(mean))
        errors = model.mean(phases)[:, :3] - mean
        share = np.sqrt((errors**2).sum(axis=1).mean()) / np.linalg.norm(np.ptp(mean, axis=0))
        assert share < (0.01 if kind is mp.ProMP else 0.02), name
        model.save(tmp_path / "model.json")
        loaded = mp.load_model(tmp_path / "model.json")
        for ours, theirs in zip(model.marginals(phases), loaded.marginals(phases), strict=True):
            np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("demonstrations", "words"),
    [
        ([], "no demonstration"),
        ([np.zeros((1, 2))], "two samples"),
        ([np.zeros((5, 2)), np.zeros((5, 3))], "demonstration 2 has the dimensions"),
        ([np.full((5, 2), np.nan)], "finite"),
        ([mp.Demonstration(np.zeros((2, 1)), ("a",), np.zeros(2))], "rise strictly"),
        ([mp.Demonstration(np.zeros((5, 7)), POSE)], "quaternion"),
        ([poses()[0], dataclasses.replace(poses()[1], frame="map")], "one frame"),
    ],
)
def test_bad_demonstrations_are_refused(demonstrations, words):
    with pytest.raises(mp.InputError, match=words):
        mp.ProMP.fit(demonstrations)
