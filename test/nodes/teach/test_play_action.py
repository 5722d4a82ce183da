"""`~/play`, on `kinematic_simulator`'s arm behind its own action."""

import signal
from typing import Any, NamedTuple

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from sensor_msgs.msg import JointState

from support.playable import JOINTS, model_of, seconds
from support.played_arm import ARM, PUBLISHER, Publisher, via_points
from support.ros import PATIENT, Ros

FollowJointTrajectory = pytest.importorskip("control_msgs.action").FollowJointTrajectory
Result = FollowJointTrajectory.Result
SIMULATOR = "kinematic_simulator"


class Scene(NamedTuple):
    ros: Ros
    publisher: Publisher
    client: ActionClient
    joints: list[Any]
    feedback: list[Any]

    def send(self, *points):
        self.feedback.clear()
        goal = FollowJointTrajectory.Goal(trajectory=via_points(*points))
        sent = self.client.send_goal_async(goal, lambda each: self.feedback.append(each.feedback))
        self.ros.wait_for(sent.done)
        return sent.result()

    def result(self, handle):
        ending = handle.get_result_async()
        self.ros.wait_for(ending.done)
        return ending.result().status, ending.result().result

    def move(self):
        handle = self.send()
        self.ros.wait_for(lambda: np.abs(self.joints[-1].velocity).max() > 0.2 and self.feedback)
        return handle


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "reach.json"
    model_of().save(path)
    with Ros() as ros:
        arm = {"arm.controller": "arm", "arm.lag": 0.03, "arm.start": [-0.3, 0.0, 0.7]}
        ros.start(SIMULATOR, {"model": "arm", "rate": 50.0, **arm})
        settings = {"model": str(path), "controller.interface": "action", "duration": 2.0}
        publisher = Publisher(ros, ARM | PATIENT | settings)
        client = ActionClient(ros.node, FollowJointTrajectory, f"{PUBLISHER}/play")
        joints = ros.record(JointState, "joint_states")
        ros.wait_for(lambda: client.server_is_ready() and joints)
        publisher.start()  # so it has found the arm
        publisher.call("stop")
        publisher.outcome()
        yield Scene(ros, publisher, client, joints, [])


def test_a_goal_passes_its_points_with_feedback_and_succeeds_once_the_arm_is_there(scene):
    assert scene.ros.set_parameters(SIMULATOR, {"arm.speed_scaling": 0.8}).successful
    status, result = scene.result(scene.send(["elbow", "wrist"], (1.0, 0.3, 0.2)))
    assert (status, result.error_code) == (GoalStatus.STATUS_SUCCEEDED, Result.SUCCESSFUL)
    end = scene.publisher.plans[-1].points[-1].positions
    assert scene.joints[-1].position == pytest.approx(end, abs=0.02)
    path = np.array([each.position for each in scene.joints])
    assert np.linalg.norm(path[:, 1:] - [0.3, 0.2], axis=1).min() < 0.03
    last = scene.feedback[-1]
    assert last.joint_names == list(JOINTS)
    assert last.actual.positions == pytest.approx(end, abs=0.05)
    assert seconds(last.actual.time_from_start) > 1.5
    for each in scene.feedback:
        difference = np.subtract(each.desired.positions, each.actual.positions)
        assert each.error.positions == pytest.approx(difference)


@pytest.mark.parametrize(
    ("points", "code", "words"),
    [
        ((["knee"], (1.0, 0.0)), Result.INVALID_JOINTS, "'knee'"),
        ((["elbow"], (99.0, 0.0)), Result.INVALID_GOAL, "after the end"),
        ((["elbow"], (1.0, float("nan"))), Result.INVALID_GOAL, "finite"),
    ],
)
def test_a_goal_that_cannot_be_met_says_why_and_starts_nothing(scene, points, code, words):
    starts = scene.publisher.values["starts"]
    status, result = scene.result(scene.send(*points))
    assert (status, result.error_code) == (GoalStatus.STATUS_ABORTED, code)
    assert words in result.error_string
    assert scene.publisher.values["starts"] == starts


def test_a_second_goal_leaves_the_first_and_cancelling_brakes(scene):
    handle = scene.move()
    assert "runs already" in scene.result(scene.send())[1].error_string
    assert not scene.publisher.call("start").success
    handle.cancel_goal_async()
    assert scene.result(handle)[0] == GoalStatus.STATUS_CANCELED
    scene.ros.wait_for(lambda: np.abs(scene.joints[-1].velocity).max() < 1e-3)
    assert scene.publisher.outcome() == ("aborted", "cancelled")
    assert float(scene.publisher.values["progress"]) < 0.9


def test_a_blocked_arm_aborts_the_goal_as_its_controller_does(scene):
    handle = scene.move()
    faults = {"arm.blocked": True, "arm.path_tolerance": 0.1}
    assert scene.ros.set_parameters(SIMULATOR, faults).successful
    status, result = scene.result(handle)
    assert status == GoalStatus.STATUS_ABORTED
    assert result.error_code == Result.PATH_TOLERANCE_VIOLATED
    assert result.error_string.startswith("controller_aborted: ")
    sound = {"arm.blocked": False, "arm.path_tolerance": 9.0}
    assert scene.ros.set_parameters(SIMULATOR, sound).successful


def test_a_signal_aborts_the_goal_before_the_process_ends(scene):
    ending = scene.move().get_result_async()
    scene.ros.spin(0.1)
    scene.publisher.process.popen.send_signal(signal.SIGINT)
    scene.ros.wait_for(ending.done)
    assert ending.result().result.error_string.startswith("deactivated: ")
    assert scene.publisher.process.wait() == 0
    assert "Traceback" not in scene.publisher.process.output
