"""Launch arguments win over parameter files, and a launch fails with its processes."""

import math
import os
import signal
from pathlib import Path

import pytest
import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from std_msgs.msg import Float64

from support.bags import circle_bag
from support.launching import children, left_running, ros2_launch
from support.ros import ROOT

NODE = "ergodic_controller"


def write(path, blocks):
    blocks = {name: {"ros__parameters": values} for name, values in blocks.items()}
    path.write_text(yaml.safe_dump(blocks, sort_keys=False))
    return path


def shipped(name, node=NODE):
    return yaml.safe_load((ROOT / "config" / name).read_text())[f"/**/{node}"]["ros__parameters"]


@pytest.mark.parametrize("exact_name_first", [False, True])
def test_an_argument_wins_over_every_block(ros, tmp_path, model_file, exact_name_first):
    model = Path(model_file()).rename(tmp_path / 'a "1e3": ü.json')
    stale = {"model": "absent.json", "use_sim_time": True}
    names = ["/**", "/**/trajectory_publisher", f"{ros.namespace}/trajectory_publisher"]
    blocks = {name: {"use_sim_time": True} if name == "/**" else stale for name in names}
    order = reversed(blocks) if exact_name_first else blocks
    file = write(tmp_path / "a.yaml", {name: dict(blocks[name]) for name in order})
    ros2_launch(ros, "teach_arm.launch.py", params_file=file, model=model)
    request = GetParameters.Request(names=list(stale))
    text, flag = ros.call(GetParameters, "trajectory_publisher/get_parameters", request).values
    assert (text.string_value, flag.bool_value) == (str(model), False)


@pytest.mark.parametrize("block", ["/**", f"/**/{NODE}"])
def test_a_replay_touches_nothing_of_the_robots(ros, tmp_path, block):
    (saved := tmp_path / "coverage.npz").write_bytes(b"the robot's own")
    robots = {"coverage.file": str(saved), "team.name": "live", "start_on_activate": False}
    blocks = {"/**": {"use_sim_time": False}} | {block: shipped("replay.yaml") | robots}
    launch = ros2_launch(
        ros,
        "replay.launch.py",
        bag=circle_bag(tmp_path / "bag"),
        params_file=write(tmp_path / "a.yaml", blocks),
        cmd_vel_topic=f"{ros.namespace}/cmd_vel",
    )
    inside = f"{ros.namespace}/replay"
    metrics = ros.record(Float64, f"{inside}/{NODE}/metric")
    commands = ros.record(Twist, f"{inside}{ros.namespace}/cmd_vel")
    ros.wait_for(lambda: len({metric.data for metric in metrics}) > 3 and commands)
    topics = {
        topic
        for node in (NODE, "bag_player")
        for topic, _ in ros.node.get_publisher_names_and_types_by_node(node, inside)
    }
    outside = {topic for topic in topics if not topic.startswith(inside)}
    assert outside <= {"/diagnostics", "/parameter_events", "/rosout"}
    assert launch.stop() == 0
    assert saved.read_bytes() == b"the robot's own"
    assert list(tmp_path.glob("coverage*")) == [saved]


def test_a_namespaced_turtlebot_hears_its_own_tf_and_scan_and_a_shared_map(ros):
    shared = f"{ros.namespace}_site/map"
    robot = {
        "model": "differential",
        "global_frame": "map",
        "start": [1.0, 1.0],
        "map": str(ROOT / "resource/maps/flat.yaml"),
        "command.type": "twist_stamped",
    }
    remaps = ["/tf:=tf", "/tf_static:=tf_static", "scan:=lidar/scan", f"map:={shared}"]
    ros.start("kinematic_simulator", robot, arguments=[w for r in remaps for w in ("-r", r)])
    poses = ros.record(Odometry, "odom")
    topics = {"tf_topic": "tf", "scan_topic": "lidar/scan", "map_topic": shared}
    file = ROOT / "config/robots/turtlebot4.yaml"
    ros2_launch(ros, "cover.launch.py", params_file=file, **topics)
    ros.wait_for(lambda: poses and ros.state(NODE) == "active")
    assert ros.trigger(f"{NODE}/start").success
    ros.wait_for(lambda: math.hypot((at := poses[-1].pose.pose.position).x - 1, at.y - 1) > 0.1)
    heard = dict(ros.node.get_subscriber_names_and_types_by_node(NODE, ros.namespace))
    assert f"{ros.namespace}/tf_static" in heard
    assert "/tf" not in heard


@pytest.mark.parametrize("name", ["cover_sim", "cover_team"])
def test_a_refused_parameter_fails_the_launch_and_leaves_no_process(ros, tmp_path, name):
    blocks = {f"/**/{NODE}": shipped(f"{name}.yaml"), "/**/kinematic_simulator": {"rate": -1.0}}
    file = write(tmp_path / "a.yaml", blocks)
    launch = ros2_launch(ros, f"{name}.launch.py", params_file=file, robots=2)
    assert launch.wait() == 1
    assert "must be at least 0.1" in launch.output
    assert left_running(launch) == []


def test_a_team_carries_on_without_a_member_that_dies(ros):
    launch = ros2_launch(ros, "cover_team.launch.py", robots=2)
    ros.wait_for(lambda: ros.details(f"robot_2/{NODE}").get("teammates"))
    os.kill(next(pid for name, pid in children(launch) if name == NODE), signal.SIGKILL)
    ros.wait_for(lambda: "process has died" in launch.output)
    metrics = ros.record(Float64, f"robot_2/{NODE}/metric")
    ros.wait_for(lambda: len(metrics) > 2)
    assert launch.stop() == 0
