"""`trajectory_publisher` against a real FollowJointTrajectory action server."""

import signal

import numpy as np
import pytest
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future

from support.playable import unpack
from support.played_arm import ARM, PlayedArm, Publisher

try:
    from control_msgs.action import FollowJointTrajectory
except ImportError:
    FollowJointTrajectory = None

ACTION = ARM | {"controller.interface": "action"}
needs_control_msgs = pytest.mark.skipif(
    FollowJointTrajectory is None, reason="control_msgs is neither installed nor built"
)


class Server:
    """Runs goals on a played arm as the controller does: a new one aborts the last.

    Attributes:
        endings: How each goal ended.
    """

    def __init__(self, ros):
        self.arm = PlayedArm(ros, listens=False)
        self.accepts, self.endings = True, []
        self._active = None
        self.action = ActionServer(
            ros.node,
            FollowJointTrajectory,
            "arm/follow_joint_trajectory",
            self._execute,
            goal_callback=self._on_goal,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        ros.node.create_timer(0.02, self._watch)

    def end(self, how, code=0, text=""):
        if self._active is not None:
            (_, ending), self._active = self._active, None
            ending.set_result((how, code, text))

    def _on_goal(self, goal):
        if not (self.accepts and self.arm.accept(goal.trajectory)):
            return GoalResponse.REJECT
        self.end("abort", -1, "preempted")
        return GoalResponse.ACCEPT

    async def _execute(self, handle):
        ending = Future(executor=self.action._node.executor)
        self._active = (handle, ending)
        how, code, text = await ending
        getattr(handle, how)()
        self.endings.append(how)
        return FollowJointTrajectory.Result(error_code=code, error_string=text)

    def _watch(self):
        if self._active is not None and self._active[0].is_cancel_requested:
            self.arm.hold()
            self.end("canceled")
        elif not self.arm.moving:
            self.end("succeed")


@pytest.fixture
def playing(ros, model_file):
    """A server, and a publisher whose motion is under way on it."""
    server = Server(ros)
    publisher = Publisher(ros, ACTION | {"model": model_file()})
    publisher.start()
    ros.wait_for(lambda: np.abs(server.arm.state[1]).max() > 0.2)
    return server, publisher


def test_without_a_server_the_start_fails(ros, model_file):
    PlayedArm(ros)  # it listens on the topic, which must not stand in for the action
    publisher = Publisher(ros, ACTION | {"model": model_file()})
    ros.wait_for(lambda: "no controller" in publisher.call("start").message)
    assert ros.node.count_publishers("arm/joint_trajectory") == 0


@needs_control_msgs
def test_a_bent_goal_preempts_the_first_and_success_is_the_controllers(ros, playing):
    server, publisher = playing
    end = unpack(server.arm.trajectories[0])[0][-1]
    publisher.send(["elbow"], (end, 0.1))
    ros.wait_for(lambda: server.endings)
    server.arm.speed = 0.8  # so it ends after the plan's time is over
    publisher.wait_until("succeeded: the controller reached the goal")
    assert server.endings == ["abort", "succeed"]
    assert server.arm.state[0, 1] == pytest.approx(0.1, abs=1e-6)


@needs_control_msgs
def test_the_status_follows_an_abort_and_a_rejection(playing):
    server, publisher = playing
    server.arm.hold()
    server.end("abort", -4, "path tolerance violated")
    publisher.wait_until("aborted: the controller gave up: path tolerance violated")
    server.accepts = False
    assert publisher.call("start").success
    publisher.wait_until("aborted: the controller rejected")


@needs_control_msgs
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


@needs_control_msgs
@pytest.mark.parametrize("request_", ["stop", "sample"])
def test_the_old_goal_is_cancelled_when_its_replacement_is_rejected(ros, playing, request_):
    server, publisher = playing
    server.accepts = False
    publisher.call(request_)
    ros.wait_for(lambda: server.endings)
    assert server.endings == ["canceled"]
    publisher.wait_until("aborted")


@needs_control_msgs
def test_with_no_joint_states_the_goal_is_cancelled(ros, playing):
    server, publisher = playing
    server.arm.report = lambda _: None
    ros.wait_for(lambda: server.endings)
    assert server.endings == ["canceled"]
    publisher.wait_until("aborted: joint_states")
