"""Each coverage launch file, under launch_pytest."""

import pytest

from support import covering
from support.launching import describe, launch_pytest

ARGUMENTS = {
    "cover": {},
    "cover_sim": {"cmd_vel_topic": "wheels/command", "odom_topic": "wheels/odom"},
    "cover_map": {},
    "cover_team": {"robots": "2"},
    "explore_sim": {},
    "search_sim": {},
}


def launcher(name):
    def description(ros, exits):
        return describe(f"{name}.launch.py", exits, namespace=ros.namespace, **ARGUMENTS[name])

    description.__name__ = name
    return launch_pytest.fixture(description)


cover, cover_sim, cover_map, cover_team, explore_sim, search_sim = map(launcher, ARGUMENTS)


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


@pytest.mark.slow
@pytest.mark.launch(fixture=explore_sim)
def test_exploring(ros, exits):
    first = ros.wait_for(lambda: float(ros.details(covering.NODE).get("known_area", 0)))
    ros.wait_for(lambda: float(ros.details(covering.NODE)["known_area"]) > first + 1.0)
    yield
    assert exits == [0, 0]


@pytest.mark.slow
@pytest.mark.launch(fixture=search_sim)
def test_searching(ros, exits):
    ros.wait_for(lambda: float(ros.details(covering.NODE).get("belief_left", 1)) < 0.95)
    assert ros.node.count_publishers("detection") == 1
    yield
    assert exits == [0, 0]


@pytest.mark.launch(fixture=cover_team)
def test_as_a_team(ros, exits):
    covering.expect_a_team(ros, 2)
    yield
    assert exits == [0] * 4
