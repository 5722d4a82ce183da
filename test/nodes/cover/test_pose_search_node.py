import pytest
from geometry_msgs.msg import TwistStamped, WrenchStamped
from nav_msgs.msg import Odometry

from support.ros import PATIENT, ROOT

NODE = "pose_search"
FILE = ROOT / "config" / "pose_search_sim.yaml"


def test_it_searches_on_the_simulator_stops_and_succeeds(ros):
    ros.start("kinematic_simulator", files=[FILE])
    process = ros.start(NODE, files=[FILE], arguments=["-p", "force.limit:=10.0", *patience()])
    commands, poses = ros.record(TwistStamped, "cmd_vel"), ros.record(Odometry, "odom")
    ros.wait_for(lambda: poses and ros.details(NODE).get("code") == "wrench_stale")
    wrench, sensor = WrenchStamped(), ros.publisher(WrenchStamped, "wrench")
    ros.node.create_timer(0.02, lambda: sensor.publish(wrench))
    ros.wait_for(lambda: commands and float(ros.details(NODE)["progress"]) > 0.4)
    assert commands[-1].header.frame_id == "odom"
    assert 0.001 < max(abs(each.pose.pose.position.x - 0.4) for each in poses) < 0.025

    assert ros.trigger(f"{NODE}/stop").success
    ros.wait_for(lambda: commands[-1].twist == TwistStamped().twist)
    assert not ros.trigger(f"{NODE}/found").success
    assert ros.trigger(f"{NODE}/start").success
    ros.wait_until_it_says(NODE, "searching")
    assert ros.trigger(f"{NODE}/found").success
    ros.wait_until_it_says(NODE, "succeeded")

    assert not ros.set_parameters(NODE, {"model": "missing.json"}).successful
    wrench.wrench.force.y = 20.0
    assert ros.trigger(f"{NODE}/start").success
    ros.wait_for(lambda: ros.says(NODE).startswith("aborted"))
    assert ros.details(NODE)["code"] == "force_limit"
    assert process.stop() == 0


def patience():
    limits = PATIENT | {"force.timeout": 3.0}
    return [word for key, value in limits.items() for word in ("-p", f"{key}:={value}")]


@pytest.mark.slow
def test_it_inserts_a_compliant_peg_in_mujoco():
    pytest.importorskip("mujoco")
    from benchmarks.peg_trial import insert

    peg, status = insert(seed=1)
    assert status == "succeeded: the tool reached insertion.depth"
    assert peg.inserted > 0.015
    assert peg.greatest_force < 22.5
