"""`trajectory_publisher` against a real FollowJointTrajectory action server."""

import signal

import numpy as np
import pytest

from support.playable import unpack
from support.played_arm import ARM, PlayedAction, PlayedArm, Publisher

ACTION = ARM | {"controller.interface": "action"}


@pytest.fixture
def playing(ros, model_file):
    """A server, and a publisher whose motion is under way on it."""
    pytest.importorskip("control_msgs")
    server = PlayedAction(ros, PlayedArm(ros, listens=False))
    publisher = Publisher(ros, ACTION | {"model": model_file()})
    publisher.start()
    ros.wait_for(lambda: np.abs(server.arm.velocity).max() > 0.2)
    return server, publisher


def test_without_a_server_the_start_fails(ros, model_file):
    PlayedArm(ros)  # it listens on the topic, which must not stand in for the action
    publisher = Publisher(ros, ACTION | {"model": model_file()})
    ros.wait_for(lambda: "no controller" in publisher.call("start").message)
    assert ros.node.count_publishers("arm/joint_trajectory") == 0


def test_a_bent_goal_preempts_the_first_and_success_is_the_controllers(ros, playing):
    server, publisher = playing
    end = unpack(server.arm.trajectories[0])[0][-1]
    publisher.send(["elbow"], (end, 0.1))
    ros.wait_for(lambda: server.endings)
    server.arm.speed_scaling = 0.8  # so it ends after the plan's time is over
    publisher.wait_until("succeeded: the controller reached the goal")
    assert server.endings == ["abort", "succeed"]
    assert server.arm.position[1] == pytest.approx(0.1, abs=1e-6)


def test_the_status_follows_an_abort_and_a_rejection(playing):
    server, publisher = playing
    server.arm.hold("path tolerance violated")
    publisher.wait_until("aborted: the controller gave up: path tolerance violated")
    server.accepts = False
    assert publisher.call("start").success
    publisher.wait_until("aborted: the controller rejected")


@pytest.mark.parametrize("how", ["stop", signal.SIGINT])
def test_a_stop_is_a_goal_that_brakes(ros, playing, how):
    server, publisher = playing
    if how == "stop":
        publisher.call("stop")
    else:
        publisher.process.popen.send_signal(how)
    ros.wait_for(lambda: len(server.endings) == 2)
    assert server.endings == ["abort", "succeed"]
    assert unpack(server.arm.trajectories[-1])[0][-1] < 0.7
    assert publisher.process.stop() == 0


@pytest.mark.parametrize("request_", ["stop", "sample"])
def test_the_old_goal_is_cancelled_when_its_replacement_is_rejected(ros, playing, request_):
    server, publisher = playing
    server.accepts = False
    publisher.call(request_)
    ros.wait_for(lambda: server.endings)
    assert server.endings == ["canceled"]
    publisher.wait_until("aborted")


def test_with_no_joint_states_the_goal_is_cancelled(ros, playing):
    server, publisher = playing
    server.arm.report = lambda _: None
    ros.wait_for(lambda: server.endings)
    assert server.endings == ["canceled"]
    publisher.wait_until("aborted: joint_states")
