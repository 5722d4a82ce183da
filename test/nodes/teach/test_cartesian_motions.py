"""Cartesian motions on the real nodes: other frames, other units, and a base that sticks."""

import math
import re

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TransformStamped, TwistStamped
from nav_msgs.msg import Path
from scipy.spatial.transform import Rotation

from mixprim_ros import Demonstration, ProMP, load_model
from mixprim_ros.cli.main import main
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.nodes.common.conversions import fill_pose, fill_stamp, read_pose
from mixprim_ros.nodes.common.qos import LATCHED
from support.playable import hook, tilt, unpack
from support.played_arm import PUBLISHER, Publisher
from support.played_robot import PlayedRobot
from support.ros import PATIENT

RECORDER = "demonstration_recorder"
# The rotation and the origin of each frame in base_link.
FRAMES = {
    "base": (Rotation.from_euler("z", math.pi), np.array([0.0, 0.0, 0.1])),
    "camera": (Rotation.from_euler("xyz", [-2.0, 0.1, 0.7]), np.array([0.3, -0.5, 1.0])),
}


def publish_frames(ros):
    from tf2_msgs.msg import TFMessage

    message = TFMessage()
    for name, (rotation, origin) in FRAMES.items():
        each = TransformStamped(child_frame_id=name)
        each.header.frame_id, at, q = (
            "base_link",
            each.transform.translation,
            each.transform.rotation,
        )
        at.x, at.y, at.z = origin.tolist()
        q.x, q.y, q.z, q.w = rotation.as_quat().tolist()
        message.transforms.append(each)
    ros.publisher(TFMessage, "/tf_static", LATCHED).publish(message)


def in_base_link(frame, positions):
    return FRAMES[frame][0].apply(positions) + FRAMES[frame][1]


def test_a_motion_that_was_recorded_in_one_frame_is_played_in_another(ros, tmp_path):
    pytest.importorskip("tf2_msgs")
    ros.start(RECORDER, {"source": "pose", "directory": str(tmp_path)})
    poses = ros.record(PoseStamped, f"{PUBLISHER}/reference/pose")
    twists = ros.record(TwistStamped, f"{PUBLISHER}/reference/twist")
    paths = ros.record(Path, f"{PUBLISHER}/path", LATCHED)
    publisher = Publisher(ros, PATIENT | {"frame_id": "base_link"})
    shown, model = ros.publisher(PoseStamped, "pose"), str(tmp_path / "model.json")
    assert ros.trigger(f"{RECORDER}/start").success
    for number, values in enumerate(tilt(np.linspace(0.0, 1.0, 51))):
        message = PoseStamped()
        message.header.frame_id = "base"
        fill_stamp(message.header.stamp, 5.0 + 0.02 * number)
        fill_pose(message.pose, Pose(0.0, values[:3], values[3:]))
        shown.publish(message)
        ros.spin(0.005)
    ros.spin(0.2)
    assert ros.trigger(f"{RECORDER}/stop").success
    assert main(["fit", "promp", str(tmp_path / "demo_001.csv"), "-o", model]) == 0
    taught = load_model(model).mean([1.0])[0]

    assert ros.set_parameters(PUBLISHER, {"model": model}).successful
    ros.wait_for(lambda: publisher.values["code"] == "no_transform")
    assert "'base'" in publisher.call("start").message
    assert not publisher.plans
    publish_frames(ros)
    ros.wait_for(lambda: publisher.plans and paths)
    end = in_base_link("base", taught[:3])
    assert publisher.plans[-1].header.frame_id == paths[-1].header.frame_id == "base_link"
    assert unpack(publisher.plans[-1])[1][-1, :3] == pytest.approx(end)
    assert read_pose(paths[-1].poses[-1].pose, 0.0).position == pytest.approx(end)

    publisher.send(["x", "y", "z"], (0.5, 0.1, 0.2, 0.7), frame="moon")
    publisher.wait_until("via-points refused: there is no transform from 'moon'")
    publisher.send(["x"], (0.5, 0.1), frame="camera")
    publisher.wait_until("must set y, z too")
    for frame, point in [("camera", [0.1, 0.2, 0.7]), ("", [-0.2, -0.1, 0.5])]:
        plans, time = len(publisher.plans), unpack(publisher.plans[-1])[0][-1]
        publisher.send(["x", "y", "z"], (time, *point), frame=frame)
        ros.wait_for(lambda plans=plans: len(publisher.plans) > plans)
        end = in_base_link(frame, point) if frame else point
        assert unpack(publisher.plans[-1])[1][-1, :3] == pytest.approx(end)

    publisher.start()
    assert publisher.outcome() == ("succeeded", "reference_ended")
    ros.wait_for(lambda: read_pose(poses[-1].pose, 0.0).position == pytest.approx(end))
    w, x, y, z = read_pose(poses[-1].pose, 0.0).orientation
    turned = FRAMES["base"][0] * Rotation.from_quat(taught[[4, 5, 6, 3]])
    assert (turned.inv() * Rotation.from_quat([x, y, z, w])).magnitude() < 0.02
    spin = np.array([(e.twist.angular.x, e.twist.angular.y, e.twist.angular.z) for e in twists])
    axis = spin.sum(axis=0) / np.linalg.norm(spin.sum(axis=0))
    assert axis == pytest.approx(np.array([-1.0, -2.0, 2.0]) / 3.0, abs=0.03)


def test_a_model_plays_in_metres_and_its_doubts_are_shown(ros, tmp_path):
    phases = np.linspace(0.0, 1.0, 50)
    for name, columns in [("named", "x_mm,y_mm"), ("bare", "x,y")]:
        table = np.column_stack([phases, 2000.0 * hook(phases)])
        np.savetxt(
            tmp_path / "take.csv", table, delimiter=",", header=f"time,{columns}", comments=""
        )
        assert (
            main(["fit", "promp", str(tmp_path / "take.csv"), "-o", f"{tmp_path}/{name}.json"]) == 0
        )
    publisher = Publisher(ros, {"model": f"{tmp_path}/named.json"})
    plan = ros.wait_for(lambda: publisher.plans)[0]
    assert plan.joint_names == ["x", "y"]
    assert unpack(plan)[1][-1] == pytest.approx(2.0 * hook(phases)[-1], abs=1e-3)
    assert "warnings" not in publisher.values
    assert ros.set_parameters(PUBLISHER, {"model": f"{tmp_path}/bare.json"}).successful
    ros.wait_for(lambda: "--units" in publisher.values.get("warnings", ""))
    ros.wait_for(lambda: "--units" in publisher.process.output)


def test_a_base_that_sticks_a_metre_short_is_aborted(ros, tmp_path):
    phases = np.linspace(0.0, 1.0, 50)
    line = Demonstration(np.column_stack([1.2 * phases, 0.0 * phases]), ("x", "y"), 2.0 * phases)
    ProMP.fit([line]).save(tmp_path / "line.json")
    robot = PlayedRobot(ros, (0.2, 0.0, 0.0), simulated=True)
    settings = {"model": f"{tmp_path}/line.json", "pose.source": "odometry", "use_sim_time": True}
    publisher = Publisher(ros, PATIENT | settings)
    publisher.start()
    assert publisher.outcome() == ("aborted", "not_arrived")
    assert float(re.search(r"stopped ([\d.]+) m", publisher.status)[1]) == pytest.approx(
        1.0, abs=0.01
    )
    assert any("does not keep up" in each.message for each in publisher.statuses)
    assert robot.x == 0.2
