"""Whatever the arm's speed and lag, and whenever it is bent or stopped, it keeps its limits."""

import contextlib

import numpy as np
import pytest

from mixprim_ros import InputError
from support.playable import JOINTS, model_of, reach, wave
from support.stage import ASKED, STEP, ArmStage


def draw_and_play(seed):
    """Play on a random arm, with random bends and perhaps a stop. Return the stage."""
    random = np.random.default_rng(seed)
    model = model_of(*[(reach, "ProMP", 2.0), (reach, "GMR", 4.0), (wave, "ProMP", 12.0)][seed % 3])
    velocity, acceleration = [(0.5, 1.0), (1.0, 3.0), (1.5, 2.0)][random.integers(3)]
    stage = ArmStage(
        model,
        {"limits.velocity": velocity, "limits.acceleration": acceleration},
        start=model.mean([0.0])[0] + random.uniform(-0.2, 0.2, 3),
        speed=random.choice([1.0, random.uniform(0.8, 1.0), random.uniform(0.1, 1.0)]),
        lag=random.choice([0.0, random.uniform(0.0, 0.1), 0.1]),
    )
    stage.answers, stage.reports_velocity = random.random(2) < (0.5, 0.7)
    stage.arm.senses_velocity = stage.reports_velocity or random.random() < 0.5
    stage.delay, drift = random.integers(3), random.choice([0.0, 0.1])
    stage.player.start()
    bends = sorted(random.uniform(0.0, 0.9, random.integers(4)))
    stop = random.uniform(0.0, 2.0)
    while stage.player.playing:
        assert stage.now < 500.0, stage.status
        drift *= -1.0 if random.random() < 0.01 else 1.0
        stage.arm.speed_scaling = np.clip(stage.arm.speed_scaling + drift * STEP, 0.1, 1.0)
        stage.run(STEP)
        if stage.reporter.progress > stop:
            stage.player.stop(ASKED)
        elif bends and stage.reporter.progress > bends[0] and stage.player.playing:
            plan, joint = stage.plans[-1].trajectory, random.integers(3)
            time = plan.end * random.uniform(bends.pop(0) + 0.1, 1.0)
            point = (time, [plan.at(time)[0, joint] + random.uniform(-0.2, 0.2)], [])
            with contextlib.suppress(InputError):  # it may be in the approach
                stage.player.set_via_points([JOINTS[joint]], [point])
    return stage


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(each, marks=pytest.mark.slow) for each in range(12, 60))]
)
def test_the_arm_keeps_its_limits_and_success_means_that_it_has_arrived(seed):
    stage = draw_and_play(seed)
    stage.assert_within_limits()
    where = stage.arm.position
    if stage.status.state == "succeeded":
        assert where == pytest.approx(stage.plans[-1].trajectory.states[-1, 0], abs=0.01)
    else:
        assert stage.status.reason == ASKED or stage.status.reason.startswith("asked;")
    assert not {"arm_held", "off_path"} & {each.reason.code for each in stage.statuses}
    stage.run(3.0)
    assert stage.arm.position == pytest.approx(where, abs=0.01)
