"""The predictor, on motions whose kind, pace and rest are known."""

import dataclasses

import numpy as np
import pytest

import mixprim_ros as mp
from mixprim_ros.teach.prediction.watcher import Watcher
from support.motions import PHASES, arcs, poses

UP, DOWN = arcs(9), arcs(9, seed=1) * [1, -1]


def timed(paths, names=("x", "y")):
    return [mp.Demonstration(path, names, 2.0 * PHASES) for path in paths]


@pytest.fixture(scope="module")
def models():
    return [mp.ProMP.fit(timed(UP[1:])), mp.GMR.fit(timed(DOWN[1:]), 8)]


@pytest.fixture(scope="module")
def predictor(models):
    return mp.MotionPredictor(models)


def watch(predictor, path, period=0.02):
    predictor.reset()
    return [predictor.update(1e9 + period * row, each) for row, each in enumerate(path)][-1]


@pytest.mark.parametrize("speed", [0.3, 2.5])
@pytest.mark.parametrize("index", [0, 1])
def test_it_tells_the_motion_its_phase_its_speed_and_its_rest(predictor, index, speed):
    truth = (UP, DOWN)[index][0]
    guess = watch(predictor, truth[:41], 0.02 / speed)
    assert (guess.known, guess.index) == (True, index)
    assert guess.probabilities[index] > 0.99
    assert guess.phase == pytest.approx(0.4, abs=0.05)
    assert (guess.speed, guess.remaining) == pytest.approx((speed, 1.2 / speed), rel=0.2)
    np.testing.assert_allclose(guess.rest(61), truth[40:], atol=0.08)


@pytest.mark.parametrize("row", [15, 40, 85])
def test_the_mean_motion_gets_its_very_phase(predictor, models, row):
    # Any other take runs a little early or late of the mean, which looks like another pace.
    guess = watch(predictor, models[0].mean(PHASES[: row + 1]))
    assert guess.phase == pytest.approx(PHASES[row], abs=0.01)


def test_it_agrees_with_predict(predictor, models):
    model, reached = models[0].predict(UP[0, :51])
    guess = watch(predictor, UP[0, :51])
    np.testing.assert_allclose(guess.rest(9), model.mean(np.linspace(reached, 1, 9)), atol=0.02)


def test_noise_uneven_times_and_more_samples_than_it_keeps(predictor):
    random = np.random.default_rng(0)
    predictor.reset()
    for phase in np.sort([0.0, *random.uniform(0.0, 0.6, 2200)]):
        position = [np.interp(phase, PHASES, each) for each in UP[0].T]
        guess = predictor.update(7.0 * phase, position + random.normal(0.0, 0.005, 2))
    assert (guess.known, guess.index) == (True, 0)
    assert guess.phase == pytest.approx(0.6, abs=0.07)


def test_a_motion_that_rests_at_its_goal_has_ended(predictor):
    guess = watch(predictor, [*UP[0], *[UP[0, -1]] * 30])
    assert (guess.known, guess.phase, guess.remaining) == (True, 1.0, 0.0)


def test_the_first_sample_is_the_start(predictor):
    guess = watch(predictor, UP[0, :1])
    assert (guess.phase, guess.remaining) == (0.0, 2.0)
    np.testing.assert_allclose(guess.rest(3)[0], UP[0, 0], atol=0.005)


@pytest.mark.parametrize("path", [UP[0] * [-1, 1], UP[0] + 1.0, UP[0] * [1, 0]])
def test_an_untaught_motion_is_unknown(predictor, path):
    assert not watch(predictor, path[:60]).known


def test_a_mixtures_modes_and_a_models_via_points_count(models):
    either = mp.ProMPMixture.fit(timed([*UP[1:], *DOWN[1:]]), 2)
    guess = watch(mp.MotionPredictor([either]), DOWN[0, :40])
    np.testing.assert_allclose(guess.rest(2)[-1], DOWN[0, -1], atol=0.08)
    bent = [models[0].condition(0.3, UP[0, 30] + [0.0, shift]) for shift in (0.04, 0.0)]
    assert watch(mp.MotionPredictor(bent), UP[0, :40]).probabilities[1] > 0.99


def test_watching_the_person_gives_the_robot():
    reaches = [size * UP[0] for size in np.linspace(0.7, 1.3, 7)]
    together = [np.hstack([path, PHASES[:, None] * path[-1]]) for path in reaches]
    model = mp.ProMP.fit(timed(together[:-1], ("hand_x", "hand_y", "tool_x", "tool_y")))
    guess = watch(mp.MotionPredictor([model], ["hand_y", "hand_x"]), reaches[-1][:60, ::-1])
    np.testing.assert_allclose(guess.rest(2)[-1, 2:], reaches[-1][-1], atol=0.04)
    assert np.abs(model.mean(1.0)[0, 2:] - reaches[-1][-1]).max() > 0.25


def test_a_quaternion_may_flip_its_sign():
    takes = poses(5)
    predictor, seen = mp.MotionPredictor([mp.ProMP.fit(takes[1:])]), takes[0].values[:51].copy()
    seen[::3, 3:] *= -1.0
    guess = watch(predictor, seen)
    assert guess.known
    assert guess.phase == pytest.approx(0.5, abs=0.02)
    with pytest.raises(mp.InputError, match="all of the rotation"):
        mp.MotionPredictor([guess.model], ["x", "qw"])


def test_a_bad_sample_is_refused_and_left_out(predictor):
    watch(predictor, UP[0, :30])
    for time, position in [(0.0, [0, 0]), (2e9, [0.0]), (2e9, [np.nan, 0]), (np.inf, [0, 0])]:
        with pytest.raises(mp.InputError):
            predictor.update(time, position)
    assert predictor.update(1e9 + 0.6, UP[0, 30]).phase == watch(predictor, UP[0, :31]).phase


def test_models_that_do_not_match_are_refused(models):
    framed = [mp.ProMP.fit([dataclasses.replace(poses()[0], frame=each)]) for each in "ab"]
    for given, words in [([], "at least one"), ([framed[0], models[0]], "'z'"), (framed, "frame")]:
        with pytest.raises(mp.InputError, match=words):
            mp.MotionPredictor(given)


def test_a_watcher_finds_each_motion_between_rests(predictor):
    watcher, time = Watcher(predictor, threshold=0.01, pause=0.5), 0.0
    for index, path in enumerate([UP[0], DOWN[0]]):
        guesses, time = [], time + 5.0
        for position in [*[path[0]] * 80, *path, *[path[-1]] * 40]:
            watcher.add(time := time + 0.02, position.tolist())
            guesses.append(watcher.guess)
        assert guesses[79] is guesses[-1] is None
        assert guesses[130].index == index
        assert guesses[130].phase == pytest.approx(0.5, abs=0.05)


def test_its_probabilities_are_about_as_high_as_it_is_right_while_motions_look_alike():
    random, phases = np.random.default_rng(3), np.linspace(0.0, 1.0, 60)
    along = phases**2 * (3.0 - 2.0 * phases)

    def reach(side):
        path = np.column_stack([along, along**3]) * random.normal((0.5, side), 0.02)
        return path + np.outer(np.sin(np.pi * along), random.normal(0.0, 0.01, 2))

    sure, right = [], []
    for _ in range(4):
        sides = (-0.2, 0.0, 0.2)
        predictor = mp.MotionPredictor([mp.ProMP.fit([reach(e) for _ in range(6)]) for e in sides])
        for index, side in enumerate(sides):
            predictor.reset()
            guesses = [predictor.update(*each) for each in enumerate(reach(side)[:24])]
            sure += [each.probabilities[each.index] for each in guesses]
            right += [each.index == index for each in guesses]
    assert np.mean(sure) == pytest.approx(np.mean(right), abs=0.12)
    assert np.mean(np.compress(np.greater(sure, 0.95), right)) > 0.95
