"""`trajectory_publisher` as a real process."""

import math
import shutil

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Path
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from mixprim_ros import load_model
from mixprim_ros.cli.main import main
from mixprim_ros.nodes.common.qos import LATCHED
from support.playable import JOINTS, model_of, seconds, tilt, unpack
from support.played_arm import ARM, IN_STEP, PUBLISHER, PlayedArm, Publisher

URDF = """<robot name="arm">
  <joint name="shoulder" type="revolute"><limit lower="-1" upper="{}"/></joint>
</robot>"""


def test_the_curve_that_generate_writes_is_latched_unless_the_description_forbids_it(
    ros, model_file, tmp_path
):
    path = model_file(kind="GMR")
    assert main(["generate", path, "-o", str(tmp_path / "mean.csv")]) == 0
    table = np.loadtxt(tmp_path / "mean.csv", delimiter=",", skiprows=1)
    descriptions = ros.publisher(String, "robot_description", LATCHED, heard=False)
    descriptions.publish(String(data=URDF.format(0.5)))
    publisher = Publisher(ros, {"model": path})
    publisher.wait_until("'shoulder' would reach")
    descriptions.publish(String(data="<robot"))
    ros.wait_until_it_says(PUBLISHER, "not XML")
    assert "outside its position limits" in publisher.call("start").message
    descriptions.publish(String(data=URDF.format(1.0)))
    publisher.wait_until("idle")
    ros.wait_for(lambda: publisher.plans)

    assert publisher.plans[0].joint_names == list(JOINTS)
    times, positions, _, _ = unpack(publisher.plans[0])
    heard = np.column_stack([np.interp(table[:, 0], times, column) for column in positions.T])
    error = np.linalg.norm(heard - table[:, 1:], axis=1)
    assert times[-1] == pytest.approx(4.0)
    assert np.sqrt(np.mean(error**2)) < 0.005 * np.linalg.norm(np.ptp(positions, axis=0))
    assert not publisher.references


def test_an_arm_starts_where_it_is_and_passes_a_via_point_sent_in_mid_play(ros, model_file):
    publisher = Publisher(ros, ARM | IN_STEP | {"model": model_file()})
    assert "joint_states is missing" in publisher.call("start").message
    arm = PlayedArm(ros, start=(0.1, -0.2, 0.6), listens=False, simulated=True)
    arm.leader = publisher
    ros.wait_for(lambda: "no controller listens" in publisher.call("start").message)
    arm.listen()
    publisher.start()
    ros.wait_for(lambda: arm.trajectories and len(publisher.references) > 20)
    times, positions, _, _ = unpack(arm.trajectories[0])
    assert times[0] > 0.0
    assert positions[0] == pytest.approx([0.1, -0.2, 0.6], abs=1e-3)

    for names, point, reason in [
        (["knee"], (4.5, 0.0), "'knee'"),
        (["elbow"], (4.5, math.nan), "finite"),
        (["elbow"], (0.1, 0.0), "in the past"),
        (["elbow"], (4.5, 0.0, 0.0), "2 positions for 1 names"),
    ]:
        publisher.send(names, point)
        publisher.wait_until(reason)
        assert publisher.status.startswith("playing: via-points refused")
    assert len(arm.trajectories) == 1

    publisher.send(["shoulder", "elbow"], (times[-1] - 1.0, 0.5, 0.3))
    publisher.wait_until("succeeded")
    ros.wait_for(lambda: not arm.running)
    assert len(arm.trajectories) == 2
    assert not arm.rejections
    ros.wait_for(lambda: not any(publisher.references[-1].velocity))  # the status may overtake it
    assert arm.position == pytest.approx(publisher.references[-1].position, abs=1e-6)
    stream = np.array([(each.position, each.velocity) for each in publisher.references])
    steps = np.diff([seconds(each.header.stamp) for each in publisher.references])[:, None]
    assert _distance_to_polyline(stream[:, 0, :2], [0.5, 0.3]) < 1e-3
    assert (np.abs(np.diff(stream[:, 0], axis=0)) <= 1.5 * steps + 1e-6).all()
    assert (np.abs(np.diff(stream[:, 1], axis=0)) <= 4.0 * steps + 1e-4).all()


def test_a_viewer_that_comes_late_sees_the_present_plan_even_of_an_inactive_node(ros, model_file):
    publisher = Publisher(ros, {"model": model_file(tilt), "duration": 1, "frame_id": "table"})
    goal = PoseStamped()
    goal.pose.position.z, goal.header.frame_id = 0.5, "table"
    ros.publisher(PoseStamped, f"{PUBLISHER}/goal_pose").publish(goal)
    publisher.wait_until("bent to the goal")
    assert ros.transition(PUBLISHER, "deactivate")
    paths = ros.record(Path, f"{PUBLISHER}/path", LATCHED)
    tubes = ros.record(MarkerArray, f"{PUBLISHER}/markers", LATCHED)
    ros.wait_for(lambda: paths and tubes)
    assert paths[0].poses[-1].pose.position.z == pytest.approx(0.5, abs=1e-3)


def test_a_pose_model_shows_its_uncertainty_and_ends_at_a_goal(ros, model_file):
    paths = ros.record(Path, f"{PUBLISHER}/path", LATCHED)
    tubes = ros.record(MarkerArray, f"{PUBLISHER}/markers", LATCHED)
    poses = ros.record(PoseWithCovarianceStamped, f"{PUBLISHER}/reference/pose_with_covariance")
    twists = ros.record(TwistStamped, f"{PUBLISHER}/reference/twist")
    settings = {"model": model_file(tilt), "duration": 1, "frame_id": "table", "pose.timeout": 3}
    publisher = Publisher(ros, settings)
    goals = ros.publisher(PoseStamped, f"{PUBLISHER}/goal_pose")
    ros.wait_for(lambda: paths and tubes)
    goal, spread = paths[0].poses[-1], model_of(tilt).marginals([0.0])[1][0, :3, :3]
    size = tubes[0].markers[0].scale
    assert [size.x, size.y, size.z] == pytest.approx(4.0 * np.sqrt(np.linalg.eigvalsh(spread)))

    goal.pose.position.z, goal.header.frame_id = 0.5, "moon"
    goals.publish(goal)
    publisher.wait_until("the goal refused: there is no transform from 'moon'")
    goal.header.frame_id = "table"
    goals.publish(goal)
    publisher.wait_until("bent to the goal")
    publisher.start()
    publisher.wait_until("succeeded")
    ros.wait_for(lambda: poses and poses[-1].pose.pose.position.z == pytest.approx(0.5))
    assert poses[-1].header.frame_id == twists[-1].header.frame_id == "table"
    assert poses[-1].pose.covariance[0] < 1e-3 * poses[0].pose.covariance[0]
    assert max(each.twist.angular.z for each in twists) > 0.5


def test_models_change_without_a_restart_and_a_bad_one_leaves_the_old(ros, model_file, tmp_path):
    publisher = Publisher(ros, {"pose.timeout": 3.0})
    assert "no model" in publisher.call("start").message
    path = shutil.copy(model_file(), tmp_path / "model.json")
    assert ros.set_parameters(PUBLISHER, {"model": str(path)}).successful
    (tmp_path / "cut.json").write_text(path.read_text()[:200])
    for values, reason in [
        ({"model": str(tmp_path / "cut.json")}, "cut.json"),
        ({"model": str(tmp_path / "absent.json")}, "absent.json"),
        ({"model": model_file(duration=None)}, "untimed"),
        ({"duration": -1.0}, "'duration'"),
        ({"limits.velocity": [1.0, 1.0]}, "1 or 3 numbers"),
        ({"limits.upper": 0.1}, "position limits"),
        ({"rate": 10.0}, "cannot change"),
    ]:
        result = ros.set_parameters(PUBLISHER, values)
        assert not result.successful
        assert reason in result.reason
    assert publisher.call("sample").success
    ros.wait_for(lambda: len(publisher.plans) > 1)
    assert unpack(publisher.plans[-1])[0][-1] == pytest.approx(4.0)
    assert np.abs(unpack(publisher.plans[-1])[1][-1] - load_model(path).mean([1.0])).max() > 1e-4

    model_of(tilt).save(path)
    assert ros.set_parameters(PUBLISHER, {"model": str(path)}).successful
    ros.wait_for(lambda: publisher.plans[-1].joint_names[0] == "x")
    assert ros.set_parameters(PUBLISHER, {"limits.velocity": 0.05}).successful
    publisher.wait_until("slowed it by a factor of")
    publisher.start()
    assert "~/stop first" in ros.set_parameters(PUBLISHER, {"model": model_file()}).reason


def _distance_to_polyline(points, target):
    starts, spans = points[:-1], np.diff(points, axis=0)
    along = ((target - starts) * spans).sum(axis=1) / np.maximum((spans**2).sum(axis=1), 1e-30)
    return np.linalg.norm(starts + np.clip(along, 0, 1)[:, None] * spans - target, axis=1).min()
