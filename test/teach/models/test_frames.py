import dataclasses
import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import mixprim_ros as mp
from support.motions import PHASES, POSE, deviations
from support.objects import DOWN, GRASP, HOME, RELEASE, pick, picks, turns_of, wxyz

BLOCK, TRAY = (0.3, -0.4, 0.05), (0.55, 0.15, 0.12)


def about_z(angle):
    return Rotation.from_rotvec([0.0, 0.0, angle])


def degrees_between(first, second):
    return np.degrees((first * second.inv()).magnitude())


@pytest.fixture(scope="module")
def model():
    return mp.FramedProMP.fit(picks(), ["block", "tray:position"])


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_the_grasp_follows_the_block_and_the_release_the_tray(count):
    fitted = mp.FramedProMP.fit(picks(count), ["block", "tray"])
    placed = fitted.placed({"block": [*BLOCK, *wxyz(about_z(0.9))], "tray": [*TRAY, 1, 0, 0, 0]})
    grasp, release = placed.mean([GRASP, RELEASE])
    assert np.linalg.norm(grasp[:3] - BLOCK) < 0.002
    assert np.linalg.norm(release[:3] - TRAY) < 0.002
    assert degrees_between(turns_of(grasp), about_z(0.9) * DOWN) < 2.0
    assert degrees_between(turns_of(release), DOWN) < 2.0
    opening = placed.mean([GRASP - 0.03, GRASP + 0.03, RELEASE - 0.03, RELEASE + 0.03])[:, 7]
    np.testing.assert_allclose(opening, [0.08, 0.0, 0.0, 0.08], atol=0.002)


@pytest.mark.parametrize("count", [2, 5])
def test_a_start_that_no_frame_explains_stays_where_it_is(count):
    model = mp.FramedProMP.fit(picks(count), ["block", "tray:position"])
    placed = model.placed({"block": [0.3, -0.4, 0.9], "tray": [0.55, 0.15, 0.0]})
    assert np.linalg.norm(placed.mean([0.0])[0, :3] - HOME) < 0.002


def test_moving_the_only_frame_moves_the_whole_motion_rigidly():
    take = pick(frames=False)
    frame = np.tile([0.4, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0], (len(take.values), 1))
    names = (*take.names, *(f"table.{key}" for key in POSE))
    take = dataclasses.replace(take, values=np.hstack([take.values, frame]), names=names)
    fitted, turn = mp.FramedProMP.fit([take], ["table"]), Rotation.from_rotvec([1.0, -2.0, 0.5])
    before = fitted.mean(PHASES)
    after = fitted.placed({"table": [1.0, 2.0, 3.0, *wxyz(turn)]}).mean(PHASES)
    wanted = turn.apply(before[:, :3] - [0.4, 0.0, 0.0]) + np.array([1.0, 2.0, 3.0])
    np.testing.assert_allclose(after[:, :3], wanted, atol=1e-3)
    assert degrees_between(turns_of(after), turn * turns_of(before)).max() < 0.1


def test_what_is_ignored_of_a_frames_rotation_changes_nothing(model):
    tilted = about_z(0.5) * Rotation.from_rotvec([0.3, 0.0, 0.0])
    noisy = model.placed({"block": [*BLOCK, *wxyz(tilted)], "tray": [*TRAY, *wxyz(tilted)]})
    clean = model.placed({"block": [*BLOCK, *wxyz(about_z(0.5))], "tray": [*TRAY, 1, 0, 0, 0]})
    np.testing.assert_allclose(noisy.mean(PHASES), clean.mean(PHASES), atol=1e-9)


def test_via_points_samples_and_the_band_work_on_the_new_frames(model):
    placed = model.placed({"block": [0.3, -0.4, 0.9]}).condition(0.6, {"z": 0.4})
    assert placed.mean([0.6])[0, 2] == pytest.approx(0.4, abs=1e-6)
    samples = np.array([placed.sample(seed).mean([0.1, GRASP, 0.6]) for seed in range(60)])
    np.testing.assert_allclose(samples[:, 2, 2], 0.4, atol=1e-6)
    assert samples[:, 0, 0].std() == pytest.approx(deviations(placed, [0.1])[0, 0], rel=0.4)
    assert np.abs(samples[:, 1, :2] - [0.3, -0.4]).mean() < 0.005


def test_a_saved_model_is_placed_as_before(model, tmp_path):
    model.save(tmp_path / "m.json")
    models = (model, mp.load_model(tmp_path / "m.json"))
    first, second = (each.placed({"block": [0.3, -0.4, 0.9]}).mean(PHASES) for each in models)
    np.testing.assert_allclose(first, second, atol=1e-7)


@pytest.mark.parametrize(
    ("field", "value"),
    [("rotation", "any"), ("name", "tray"), ("now", [0] * 7), ("weights", [[2.0]] * 2), ("x", 1)],
)
def test_a_wrong_edit_of_a_frame_is_refused(model, tmp_path, field, value):
    model.save(path := tmp_path / "m.json")
    fields = json.loads(path.read_text())
    fields["frames"][0][field] = value
    path.write_text(json.dumps(fields))
    with pytest.raises(mp.FileError, match="frames"):
        mp.load_model(path)


@pytest.mark.parametrize(
    ("poses", "words"),
    [
        ({"cup": [0, 0, 0]}, "no frame 'cup', only block, tray"),
        ({"block": [0, 0]}, "x, y and yaw"),
        ({"block": [np.nan, 0, 0]}, "finite"),
        ({"block": [0] * 7}, "quaternion"),
    ],
)
def test_a_pose_that_is_none_is_refused(model, poses, words):
    with pytest.raises(mp.InputError, match=words):
        model.placed(poses)


@pytest.mark.parametrize(
    ("frames", "words"),
    [
        (["cup"], "no column cup.x.*block, tray"),
        (["tray:roll"], "NAME:yaw"),
        (["tray"] * 2, "once"),
    ],
)
def test_frames_that_cannot_be_learned_are_refused(frames, words):
    with pytest.raises(mp.InputError, match=words):
        mp.FramedProMP.fit(picks(2), frames)


def test_real_reaches_end_on_a_goal_that_was_left_out(shared_data):
    takes = mp.read_demonstrations(shared_data / "demos" / "reach_frames")
    misses = []
    for at, wanted in enumerate(takes):
        fitted = mp.FramedProMP.fit((takes * 2)[at + 1 : at + 4], ["start", "goal"])
        placed = fitted.placed({"start": wanted.values[0, 2:5], "goal": wanted.values[0, 5:]})
        misses.append(np.linalg.norm(placed.mean([1.0])[0] - wanted.values[-1, :2]))
    assert np.mean(misses) < 3.8
