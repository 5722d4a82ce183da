"""`trajectory_publisher`, as a real process on simulated time, against each fault."""

import math
import signal
from typing import NamedTuple

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from lifecycle_msgs.msg import Transition

from mixprim_ros.nodes.common.conversions import fill_stamp
from support.playable import arc, model_of, seconds, unpack, wave
from support.played_arm import ARM, PUBLISHER, STEP, PlayedArm, Publisher
from support.played_robot import PlayedRobot
from support.ros import Ros

SIMULATED = {"use_sim_time": True, "pose.timeout": 0.5, "loop": True}
# The real node, but SIGUSR1 makes sending the reference raise, until it is repeated.
BREAKABLE = """
import signal, sys
from mixprim_ros.nodes.teach.publishers import Topics
from mixprim_ros.nodes.trajectory_publisher import main

broken, stream = set(), Topics.stream

def breakable_stream(*arguments):
    if broken:
        raise ZeroDivisionError("injected")
    stream(*arguments)

Topics.stream = breakable_stream
signal.signal(signal.SIGUSR1, lambda number, _: broken.symmetric_difference_update([number]))
sys.exit(main())
"""


class Scene(NamedTuple):
    ros: Ros
    arm: PlayedArm
    publisher: Publisher

    def play(self):
        """Start an endless motion, and return once the arm moves briskly."""
        self.publisher.start()
        self.ros.wait_for(lambda: np.abs(self.arm.velocity).max() > 0.3)

    def expect_a_brake(self, words):
        self.publisher.wait_until("aborted")
        assert words in self.publisher.status
        self.expect_rest()

    def expect_rest(self):
        self.ros.wait_for(lambda: not self.arm.running)
        times, _, _, accelerations = unpack(self.arm.trajectories[-1])
        assert times[-1] < 0.7
        assert np.abs(accelerations).max() <= ARM["limits.acceleration"]
        assert not self.arm.rejections


def set_up(ros, folder):
    model = model_of(wave, "FourierSeries", 16.0)
    model.save(folder / "wave.json")
    arm = PlayedArm(ros, model.mean([0.0])[0], simulated=True)
    parameters = ARM | SIMULATED | {"model": str(folder / "wave.json")}
    return Scene(ros, arm, Publisher(ros, parameters, script=BREAKABLE))


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Ros() as ros:
        yield set_up(ros, tmp_path_factory.mktemp("models"))


@pytest.fixture
def scene(running):
    """A moving arm. That it starts at all shows that the node got over the last test's fault."""
    running.play()
    yield running
    running.arm.report, running.arm.paused = lambda message: message, False
    running.publisher.call("stop")
    running.ros.wait_for(lambda: "playing" not in running.publisher.status)
    running.ros.wait_for(lambda: not running.arm.running)


def silence(message, _):
    return None


def freeze(message, began):
    fill_stamp(message.header.stamp, began)
    return message


def disorder(message, began):
    fill_stamp(message.header.stamp, began - 0.2)
    return message


def run_ahead(message, _):
    message.header.stamp.sec += 1000
    return message


def lose_a_joint(message, _):
    message.name = [name.replace("elbow", "knee") for name in message.name]
    return message


def hold_nan(message, _):
    if hasattr(message, "name"):
        message.position[0] = message.position[1] = math.nan
    else:
        message.pose.pose.position.x = math.nan
    return message


def jump(message, _):
    step = 3.0 * (message.header.stamp.nanosec // 200_000_000 % 2)
    if hasattr(message, "name"):
        message.position[0] += step
        message.position[1] += step
    else:
        message.pose.pose.position.x += step
    return message


def lose_the_quaternion(message, _):
    message.pose.pose.orientation.w = 0.0
    return message


# These come first: each has a /clock of its own, and so has `running` once it exists.


def test_a_signal_brakes_the_arm_and_the_exit_is_clean(ros, tmp_path):
    scene = set_up(ros, tmp_path)
    scene.play()
    scene.publisher.process.popen.send_signal(signal.SIGINT)
    scene.expect_rest()
    ros.wait_for(lambda: any("deactivated" in each.message for each in scene.publisher.statuses))
    ros.wait_for(lambda: scene.publisher.process.popen.poll() is not None)
    assert scene.publisher.process.wait() == 0
    assert "Traceback" not in scene.publisher.process.output


def test_each_fault_of_the_pose_brakes_the_reference(ros, model_file):
    robot = PlayedRobot(ros, (0.0, 0.0, 0.0), simulated=True)
    twists = ros.record(TwistStamped, f"{PUBLISHER}/reference/twist")
    # This robot's clock outruns real time, so a short hold-up would look like a jump.
    pose = {"pose.source": "odometry", "pose.timeout": 3.0}
    parameters = SIMULATED | pose | {"model": model_file(arc), "duration": 30.0}
    publisher = Publisher(ros, parameters)
    for fault, words in [
        (silence, "stale"),
        (freeze, "frozen"),
        (disorder, "out of order"),
        (jump, "jumped"),
        (hold_nan, "not finite"),
        (lose_the_quaternion, "quaternion"),
    ]:
        robot.report = lambda message: message
        publisher.start()
        began = robot.time
        robot.report = lambda message, fault=fault, began=began: fault(message, began)
        publisher.wait_until("aborted")
        assert words in publisher.status
        ros.wait_for(lambda: twists and twists[-1].twist == TwistStamped().twist)
        assert not publisher.call("start").success


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (silence, "stale"),
        (freeze, "stale"),
        (disorder, "out of order"),
        (run_ahead, "future"),
        (lose_a_joint, "elbow is stale"),
        (hold_nan, "not finite"),
        (jump, "jumped"),
    ],
)
def test_faulty_joint_states_brake_the_arm_and_forbid_a_start(scene, fault, words):
    began = scene.arm.time
    scene.arm.report = lambda message: fault(message, began)
    scene.expect_a_brake(words)
    scene.ros.wait_until_it_says(PUBLISHER, words)
    refusal = scene.publisher.call("start")
    assert not refusal.success
    assert words in refusal.message


def test_stop_brakes_the_arm_and_the_reference_within_the_limits(scene):
    first = len(scene.publisher.references)
    assert not scene.publisher.call("start").success
    assert scene.publisher.call("stop").success
    scene.expect_a_brake("~/stop")
    scene.ros.wait_for(lambda: not any(scene.publisher.references[-1].velocity))
    references = scene.publisher.references[first:]
    steps = np.diff([seconds(each.header.stamp) for each in references])[:, None]
    changes = np.abs(np.diff([each.velocity for each in references], axis=0))
    assert (changes <= ARM["limits.acceleration"] * steps + 1e-6).all()


@pytest.mark.parametrize("leap", [-50.0, 3600.0])
def test_a_clock_that_jumps_brakes_the_arm(scene, leap):
    first = len(scene.publisher.references) - 1
    scene.arm.time += leap
    scene.expect_a_brake("clock jumped")
    positions = [each.position for each in scene.publisher.references[first:]]
    assert np.abs(np.diff(positions, axis=0)).max() < 0.25


def test_a_clock_that_stands_still_holds_the_motion_until_it_runs_again(scene):
    scene.arm.paused = True
    scene.publisher.wait_until("clock stands still")
    scene.ros.wait_for(lambda: unpack(scene.arm.trajectories[-1])[0][-1] < 0.7)
    scene.ros.wait_until_it_says(PUBLISHER, "clock stands still")
    scene.arm.paused = False
    scene.publisher.wait_until("playing: the clock runs again")
    scene.ros.wait_for(lambda: unpack(scene.arm.trajectories[-1])[0][-1] > 2.0)


def test_an_exception_inside_the_tick_brakes_the_arm(scene):
    scene.publisher.process.popen.send_signal(signal.SIGUSR1)
    try:
        scene.expect_a_brake("injected")
    finally:
        scene.publisher.process.popen.send_signal(signal.SIGUSR1)


def test_a_controller_that_goes_away_ends_the_motion(scene):
    scene.ros.node.destroy_subscription(scene.arm.subscription)
    try:
        scene.publisher.wait_until("aborted: no controller listens")
    finally:
        scene.arm.hold()
        scene.arm.listen()


def test_a_bad_request_leaves_the_motion_as_it_is(scene):
    assert not scene.ros.set_parameters(PUBLISHER, {"limits.velocity": math.nan}).successful
    scene.ros.wait_until_it_says(PUBLISHER, "'limits.velocity'")
    scene.publisher.send(["elbow", "elbow"], (3.0, 0.1, 0.2))
    scene.publisher.wait_until("playing: via-points refused: joint_names")
    end = scene.arm.time + 10 * STEP
    scene.ros.wait_for(lambda: seconds(scene.publisher.references[-1].header.stamp) > end)
    assert scene.arm.running


def test_every_transition_can_be_repeated_and_deactivation_brakes(scene):
    steps = [
        (Transition.TRANSITION_DEACTIVATE, "inactive"),
        (Transition.TRANSITION_CLEANUP, "unconfigured"),
        (Transition.TRANSITION_CONFIGURE, "inactive"),
        (Transition.TRANSITION_ACTIVATE, "active"),
    ]
    for transition, state in steps * 2:
        assert scene.ros.transition(PUBLISHER, transition)
        assert not scene.ros.transition(PUBLISHER, transition)
        assert scene.ros.state(PUBLISHER) == state
        if state == "active":
            scene.play()
        else:
            assert "not active" in scene.publisher.call("start").message
            scene.expect_a_brake("deactivated")
    assert scene.ros.node.count_publishers("arm/joint_trajectory") == 1
