"""Each coverage launch file, under launch_pytest."""

import pytest

from support import covering
from support.launching import describe, launch_pytest

ARGUMENTS = {
    "cover": {},
    "cover_sim": {"cmd_vel_topic": "wheels/command", "odom_topic": "wheels/odom"},
    "cover_map": {},
    "cover_team": {"robots": "2"},
}


def launcher(name):
    def description(ros, exits):
        return describe(f"{name}.launch.py", exits, namespace=ros.namespace, **ARGUMENTS[name])

    description.__name__ = name
    return launch_pytest.fixture(description)


cover, cover_sim, cover_map, cover_team = map(launcher, ARGUMENTS)


@pytest.fixture
def exits():
    return []


@pytest.mark.launch(fixture=cover)
def test_on_a_robot(ros, exits):
    covering.expect_a_robot_to_wait_for_its_start(ros)
    yield
    assert exits == [0]


@pytest.mark.launch(fixture=cover_sim)
def test_with_the_simulator_on_other_topics(ros, exits):
    covering.expect_simulated_coverage(ros, odom="wheels/odom")
    assert ros.node.count_publishers("wheels/command") == 1
    yield
    assert exits == [0, 0]


@pytest.mark.launch(fixture=cover_map)
def test_on_a_map(ros, exits):
    covering.expect_simulated_coverage(ros)
    yield
    assert exits == [0, 0]


@pytest.mark.launch(fixture=cover_team)
def test_as_a_team(ros, exits):
    covering.expect_a_team(ros, 2)
    yield
    assert exits == [0] * 4
