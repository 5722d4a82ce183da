"""`motion_predictor`, as a process."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

import mixprim_ros as mp
from mixprim_ros.nodes.common.conversions import seconds, to_stamp
from mixprim_ros.nodes.common.qos import LATCHED
from support.motions import PHASES, arcs

NODE = "motion_predictor"
PATHS = arcs(9)


def start(ros, folder, names, **parameters):
    """Start the node on two motions. Return a function that gives its status's values."""
    for label, sign in (("up", 1.0), ("down", -1.0)):
        takes = [mp.Demonstration(e * [1, sign], names, 2.0 * PHASES, "desk") for e in PATHS[1:]]
        mp.ProMP.fit(takes).save(folder / f"{label}.json")
    models = [str(folder / f"{label}.json") for label in ("down", "up")]
    ros.start(NODE, {"models": models, "motion.pause": 600.0, **parameters})
    heard = ros.record(DiagnosticStatus, f"{NODE}/status", LATCHED)
    ros.wait_for(lambda: heard)
    return lambda: {each.key: each.value for each in heard[-1].values}


def test_it_names_a_motion_of_poses_and_withdraws_when_it_strays(ros, tmp_path):
    status = start(ros, tmp_path, ("x", "y"))
    rests = ros.record(JointTrajectory, f"{NODE}/rest")
    paths = ros.record(Path, f"{NODE}/rest_path")
    publisher = ros.publisher(PoseStamped, "pose", 100)

    def send(row, position, frame="desk"):
        message = PoseStamped()
        message.header.stamp, message.header.frame_id = to_stamp(10.0 + 0.04 * row), frame
        message.pose.position.x, message.pose.position.y = position
        publisher.publish(message)

    ros.wait_for(lambda: send(0, PATHS[0, 0], "map") or "'map'" in status()["reason"])
    assert status()["code"] == "nothing_to_watch"
    for row in range(41):
        send(row, PATHS[0, row])
    send(41, [np.nan, 0.0])
    ros.wait_for(
        lambda: rests and paths and abs(rests[-1].points[0].positions[0] - PATHS[0, 40, 0]) < 0.005
    )
    ros.wait_for(lambda: float(status().get("phase", 0)) > 0.35)
    assert (status()["model"], status()["code"]) == ("up", "motion_known")
    assert float(status()["speed"]) == pytest.approx(0.5, abs=0.08)
    assert rests[-1].points[-1].positions == pytest.approx(PATHS[0, -1], abs=0.08)
    assert seconds(rests[-1].points[-1].time_from_start) == pytest.approx(2.4, abs=0.5)
    assert (paths[-1].header.frame_id, len(paths[-1].poses)) == ("desk", len(rests[-1].points))
    for row in range(42, 80):
        send(row, PATHS[0, 80 - row])
    ros.wait_for(lambda: status()["code"] == "motion_unknown" and not rests[-1].points)
    assert ros.trigger(f"{NODE}/reset").success
    ros.wait_for(lambda: status()["state"] == "idle")


def test_one_watched_joint_gives_the_other(ros, tmp_path):
    status = start(ros, tmp_path, ("robot", "person"), watched=["person"])
    rests = ros.record(JointTrajectory, f"{NODE}/rest")
    publisher = ros.publisher(JointState, "joint_states", 100)
    other = JointState(name=["wheel"], position=[1.0])
    ros.wait_for(lambda: publisher.publish(other) or "of person" in status()["reason"])
    for row in range(71):
        message = JointState(name=["wheel", "person"], position=[9.0, -PATHS[0, row, 1]])
        message.header.stamp = to_stamp(10.0 + 0.02 * row)
        publisher.publish(message)
    ros.wait_for(lambda: rests and float(status().get("phase", 0)) > 0.6)
    assert (status()["model"], rests[-1].joint_names) == ("down", ["robot", "person"])
    assert rests[-1].points[-1].positions[0] == pytest.approx(PATHS[0, -1, 0], abs=0.1)


def test_a_missing_model_stops_the_start(ros, tmp_path):
    process = ros.start(NODE, {"models": [str(tmp_path / "absent.json")]})
    assert process.wait() == 2
    assert "absent.json" in process.output
