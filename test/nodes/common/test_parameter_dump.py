"""What `ros2 param dump` writes, `ros2 param load` sets again, on every node."""

import shutil

import pytest
import yaml
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy import parameter

from support.ros import ROOT

SETTINGS = {
    "demonstration_recorder": {"directory": "7"},
    "ergodic_controller": {"robot.max_acceleration": float("inf"), "team.name": "1"},
    "kinematic_simulator": {"command.timeout": float("inf"), "start": [1e-05, 2.0]},
    "trajectory_follower": {"robot.max_acceleration": float("inf")},
    "trajectory_publisher": {"limits.velocity": [1.0, float("inf"), 1e-05]},
}
ROS_OWN = "start_type_description_service"  # read-only in every ROS node


def start(ros, node):
    files = [ROOT / "config/cover_sim.yaml", ROOT / "config/teach.yaml"]
    ros.start(node, SETTINGS[node], files=files)


def values(ros, node):
    names = ros.call(
        ListParameters, f"{node}/list_parameters", ListParameters.Request()
    ).result.names
    found = ros.call(GetParameters, f"{node}/get_parameters", GetParameters.Request(names=names))
    pairs = zip(names, map(parameter.parameter_value_to_python, found.values), strict=True)
    return {name: value for name, value in pairs if name != ROS_OWN}


@pytest.mark.skipif(
    not hasattr(parameter, "parameter_dict_from_yaml_file"),
    reason="Humble keeps the loader in ros2param",
)
@pytest.mark.parametrize("node", SETTINGS)
def test_the_loader_of_ros2_param_restores_every_value(ros, tmp_path, node):
    start(ros, node)
    before = values(ros, node)
    assert SETTINGS[node].items() <= before.items()
    (dump := tmp_path / "dump.yaml").write_text(yaml.dump({"/**": {"ros__parameters": before}}))
    loaded = list(parameter.parameter_dict_from_yaml_file(str(dump), use_wildcard=True).values())
    request = SetParameters.Request(parameters=loaded)
    results = ros.call(SetParameters, f"{node}/set_parameters", request).results
    assert [result.reason for result in results if not result.successful] == []
    assert values(ros, node) == before


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("ros2"), reason="ros2cli needs a ROS 2 install")
@pytest.mark.parametrize("node", SETTINGS)
def test_a_dump_loads_and_starts_a_node(ros, tmp_path, node):
    start(ros, node)
    before, name = values(ros, node), f"{ros.namespace}/{node}"
    dump = ros.run(["ros2", "param", "dump", "--no-daemon", "--spin-time", "3", name])
    assert dump.wait() == 0, dump.output
    (file := tmp_path / "dump.yaml").write_text(dump.output)
    load = ros.run(["ros2", "param", "load", "--no-daemon", "--spin-time", "3", name, file])
    assert load.wait() == 0, load.output
    assert [
        line for line in load.output.splitlines() if "failed" in line and ROS_OWN not in line
    ] == []
    assert values(ros, node) == before
    file.write_text(dump.output.replace(name, f"{ros.namespace}/again"))
    ros.start(node, files=[file], arguments=["-r", "__node:=again"])
    assert values(ros, "again") == before
