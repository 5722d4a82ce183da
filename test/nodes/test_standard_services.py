"""What `ros2 param` and `ros2 node` ask of a node works on every one of ours."""

import ast
import importlib

import pytest
import rclpy.node
from rcl_interfaces import srv
from rclpy.lifecycle import LifecycleNode

from support.ros import ROOT

SOURCES = sorted(ROOT.glob("mixprim_ros/nodes/**/*.py"))
FLAT = str(ROOT / "resource" / "maps" / "flat.yaml")
ROBOT = {"robot.model": "holonomic", "robot.max_speed": 0.5}
NODES = {
    "demonstration_recorder": {},
    "ergodic_controller": ROBOT | {"domain.lower": [0.0, 0.0], "domain.upper": [1.0, 1.0]},
    "kinematic_simulator": {},
    "map_publisher": {"map": FLAT},
    "pose_search": {"uncertainty.position": [0.004], "tolerance.position": 0.003},
    "trajectory_follower": ROBOT,
    "trajectory_publisher": {},
}


@pytest.mark.parametrize("name", NODES)
def test_the_parameter_services_answer(ros, name):
    process = ros.start(name, NODES[name])

    def ask(kind, service, **fields):
        return ros.call(kind, f"{name}/{service}", kind.Request(**fields))

    names = ask(srv.ListParameters, "list_parameters").result.names
    assert {"use_sim_time", *NODES[name]} <= set(names)
    values = ask(srv.GetParameters, "get_parameters", names=names).values
    types = ask(srv.GetParameterTypes, "get_parameter_types", names=names).types
    assert [value.type for value in values] == list(types)
    described = ask(srv.DescribeParameters, "describe_parameters", names=names).descriptors
    assert [each.name for each in described] == names
    assert not ros.set_parameters(name, {"misspelt": 1.0}).successful
    assert process.stop() == 0


def assigned_to_self(definition):
    return {
        each.attr
        for each in ast.walk(definition)
        if isinstance(each, ast.Attribute)
        and isinstance(each.ctx, ast.Store)
        and getattr(each.value, "id", "") == "self"
    }


def test_no_node_hides_an_attribute_of_rclpy(ros):
    bare = LifecycleNode("bare", context=ros.node.context)
    state, taken = set(vars(bare)), set(dir(bare))
    bare.destroy_node()
    hidden = {}
    for path in SOURCES:
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for each in ast.parse(path.read_text("utf-8")).body:
            if isinstance(each, ast.ClassDef):
                kind = getattr(importlib.import_module(module), each.name)
                if issubclass(kind, rclpy.node.Node):
                    hidden[each.name] = assigned_to_self(each) & taken | set(vars(kind)) & state
    assert "KinematicSimulator" in hidden
    assert {name: found for name, found in hidden.items() if found} == {}
