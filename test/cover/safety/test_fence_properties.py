"""Over random domains, targets, limits, starts and rates, no robot leaves, overdoes or stalls."""

import math

import numpy as np
import pytest

from mixprim_ros.cover.simulate import Simulation
from support.coverage import IMPERFECT, assert_within_limits, gaussians, parameters


def draw(seed, smallest=0.3):
    """Return random parameters and a start, which is often a corner or the centre."""
    random = np.random.default_rng(seed)

    def between(low, high, unlimited=0.0):
        value = math.exp(random.uniform(math.log(low), math.log(high)))
        return math.inf if random.random() < unlimited else value

    differential = random.random() < 0.5
    size = 2 if differential else random.choice([1, 2, 2, 2, 3])
    lower = random.uniform(-50.0, 50.0, size)
    sides = np.array([between(smallest, 20.0) for _ in range(size)])
    count, kind = random.integers(1, 5), random.integers(4)
    deviations = sides * random.uniform(0.08, 0.3, (count, size))
    means = lower + sides * random.random((count, size))
    if kind == 1:  # symmetric
        count, means, deviations = 1, [lower + sides / 2.0], [sides / 6.0]
    target = gaussians(random.uniform(0.2, 1.0, count), means, [np.diag(d**2) for d in deviations])
    settings = parameters(
        target if kind else {},
        domain__lower=lower.tolist(),
        domain__upper=(lower + sides).tolist(),
        rate=float(random.choice([5, 10, 10, 20, 20, 50])),
        num_basis=int(random.integers(4, 13)),
        law="plain" if random.random() < 0.25 else "planner",
        robot__model="differential" if differential else "holonomic",
        robot__max_speed=between(0.1, 2.0),
        robot__max_acceleration=between(0.1, 5.0, 0.15),
        robot__max_angular_speed=between(0.4, 4.0, 0.1),
        robot__max_angular_acceleration=between(0.4, 10.0, 0.15),
    )
    corner = random.integers(2, size=size)
    places = [
        corner,
        np.full(size, 0.5),
        random.random(size),
        [corner[0], *random.random(size - 1)],
    ]
    yaw = random.choice([random.uniform(-math.pi, math.pi), random.integers(8) * math.pi / 4.0])
    return settings, [*(lower + sides * places[random.integers(4)]), yaw]


def check(settings, start, imperfections=None, duration=40.0):
    paths = Simulation(settings, [start], imperfections).run(duration)
    positions, domain, robot = paths.positions[:, 0], settings.domain, settings.robot
    assert (positions >= np.array(domain.lower) - 1e-9).all()
    assert (positions <= np.array(domain.upper) + 1e-9).all()
    assert_within_limits(paths, settings)
    # It gets somewhere in every 20 s: neither standing, dithering nor spinning would.
    longest = np.subtract(domain.upper, domain.lower).max()
    window = round(20.0 * settings.rate)
    for at in range(0, len(positions) - window + 1, window // 2):
        extent = np.linalg.norm(np.ptp(positions[at : at + window], axis=0))
        assert extent > min(0.08 * longest, 3.0 * robot.max_speed), f"stalled at row {at}"


@pytest.mark.parametrize("seed", range(40))
def test_a_robot_stays_inside_within_its_limits_and_keeps_going(seed):
    check(*draw(seed))


@pytest.mark.parametrize("seed", [61, 116, 151, 157, *range(1000, 1020)])
def test_so_does_one_with_slow_late_noisy_poses_and_a_lagging_velocity(seed):
    check(*draw(seed, smallest=1.0), IMPERFECT)
