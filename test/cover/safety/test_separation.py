"""The wall between two teammates, against a search over both of their braking paths."""

import numpy as np
import pytest

from mixprim_ros.cover.safety.separation import least_distance, parting_wall
from mixprim_ros.geometry.pose import STOP
from mixprim_ros.robot.drive_models import ZERO
from mixprim_ros.robot.state import BaseState, Teammate
from support.coverage import parameters

SEPARATION, SPEED, ALLOWANCE = 0.4, 0.5, 0.03
SHARES = np.linspace(0.0, 1.0, 201)[:, None]


def wall(own, other, margins=(0.0, 0.0), age=0.0, velocity=ZERO):
    """Return the wall of a robot, for braking paths that are each a start and a place of rest."""
    (start, rest), (place, stop) = (map(tuple, path) for path in (own, other))
    state = BaseState(10.0, 0.02, start, 0.0, STOP, 0.0, ZERO, 0.0, margins[0], [])
    mate = Teammate(10.0 - age, place, velocity, stop, margins[1], None)
    return parting_wall(state, rest, mate, SEPARATION, SPEED)


def test_two_robots_share_what_their_braking_paths_leave_beyond_the_separation():
    draw = np.random.default_rng(0)
    for _ in range(60):
        (one, other), margins = draw.uniform(-1.0, 1.0, (2, 2, 3)), draw.uniform(0.0, 0.05, 2)
        ours, theirs = (start + SHARES * (rest - start) for start, rest in (one, other))
        gap = np.linalg.norm(ours[:, None] - theirs, axis=2).min()
        spare = gap - SEPARATION - ALLOWANCE - margins.sum()
        normal, room = wall(one, other, margins)
        assert (theirs @ normal).min() - (ours @ normal).max() == pytest.approx(gap, abs=0.01)
        left = room - ((ours - one[0]) @ normal).max()
        assert left == pytest.approx(min(spare, 0.5 * spare), abs=0.01)


@pytest.mark.parametrize(("age", "travel"), [(0.1, 0.02), (0.55, 0.23), (1.0, 0.455), (4.0, 0.455)])
def test_a_teammate_is_first_carried_forward_and_then_doubted_for_a_second(age, travel):
    here, there = [ZERO] * 2, [(2.0, 0.0, 0.0)] * 2
    _, fresh = wall(here, there)
    normal, room = wall(here, there, age=age, velocity=(-0.2, 0.0, 0.0))
    assert normal == (1.0, 0.0, 0.0)
    assert 2.0 * (fresh - room) == pytest.approx(travel)


@pytest.mark.parametrize(
    ("radii", "distance"), [([0.05], 0.4), ([0.05, 0.5], 0.8), ([None], 0.6), ([None, 0.1], 0.6)]
)
def test_the_widest_teammate_counts_and_one_without_a_radius_is_as_wide_as_the_robot(
    radii, distance
):
    mates = [Teammate(0.0, ZERO, ZERO, ZERO, 0.0, None, radius) for radius in radii]
    assert least_distance(parameters(robot__radius=0.3), mates) == pytest.approx(distance)
