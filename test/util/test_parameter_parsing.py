import math

import pytest

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.errors import ParameterError
from mixprim_ros.util.parameters.parsing import flatten, parse

VALUES = {
    "robot.model": "holonomic",
    "robot.max_speed": 1,
    "domain.lower": [0, 0],
    "domain.upper": [4.0, 4.0],
    "target.source": "gaussians",
    "target.gaussians": ["bench"],
    "target.bench.mean": [1, 2],
    "target.bench.covariance": [0.2, 0.0, 0.0, 0.1],
}


def test_whole_numbers_serve_as_floats_alone_and_in_lists():
    parameters = parse(ControllerParameters, VALUES)
    assert repr(parameters.robot.max_speed) == "1.0"
    assert repr(parameters.target.gaussians["bench"].mean) == "(1.0, 2.0)"


def test_flattened_parameters_parse_to_the_same():
    parameters = parse(ControllerParameters, VALUES)
    assert parse(ControllerParameters, flatten(parameters)) == parameters


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("robot.max_speed", 0, "above 0"),
        ("rate", math.inf, "finite"),
        ("rate", True, "a number"),
        ("rate", "fast", "a number"),
        ("num_basis", 2.5, "whole number"),
        ("robot.max_acceleration", math.nan, "not nan"),
        ("robot.max_acceleration", -math.inf, "above 0"),
        ("robot.model", "car", "one of holonomic, differential"),
        ("robot.model", None, "required"),
        ("team.name", 7, "quotes"),
        ("domain.lower", 0.0, "a list"),
        ("target.gaussians", ["bench", "bench"], "distinct"),
        ("target.gaussians", ["source"], "distinct"),
        ("rat", 5.0, "Did you mean 'rate'"),
        ("max_speed", 0.5, "Did you mean 'robot.max_speed'"),
        ("Robot.Radius", 0.5, "Did you mean 'robot.radius'"),
        ("target.bnech.weight", 0.5, "Did you mean 'target.bench.weight'"),
        ("use_simtime", True, "Did you mean 'use_sim_time'"),
    ],
)
def test_a_wrong_value_names_its_key_and_cause(key, value, cause):
    with pytest.raises(ParameterError, match=f"'{key}' .*{cause}"):
        parse(ControllerParameters, VALUES | {key: value})


def test_a_complete_gaussian_may_be_left_out_of_the_list():
    spare = {"target.door.mean": [3, 3], "target.door.covariance": [1, 0, 0, 1]}
    assert list(parse(ControllerParameters, VALUES | spare).target.gaussians) == ["bench"]


def test_the_keys_that_ros_adds_are_allowed():
    added = {"use_sim_time": True, "qos_overrides./clock.subscription.depth": 1}
    assert parse(ControllerParameters, VALUES | added) == parse(ControllerParameters, VALUES)
