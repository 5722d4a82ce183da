"""Each node that commands a velocity, as a real process, against each fault."""

import math
import signal
from typing import NamedTuple

import pytest
from geometry_msgs.msg import PoseStamped, TwistStamped
from lifecycle_msgs.msg import Transition

from mixprim_ros.nodes.common.conversions import fill_stamp, seconds
from support.played_robot import STEP, PlayedRobot
from support.ros import Process, Ros

TIMEOUT = 0.5
ROBOT = {"use_sim_time": True, "robot.model": "holonomic", "robot.max_speed": 0.5}
PARAMETERS = {
    "ergodic_controller": ROBOT | {"domain.lower": [0, 0], "domain.upper": [4, 4]},
    "trajectory_follower": ROBOT,
}
STEPPERS = {
    "ergodic_controller": "cover.controller import ErgodicController",
    "trajectory_follower": "teach.tracking.follower import Follower",
}
# The real node, but SIGUSR1 makes its control step raise, and SIGUSR2 return NaN, until repeated.
BREAKABLE = """
import signal, sys
from mixprim_ros.nodes.{node} import main
from mixprim_ros.geometry.pose import Command
from mixprim_ros.{stepper} as Stepper

broken, step = set(), Stepper.step

def breakable_step(self, now):
    if signal.SIGUSR1 in broken:
        raise ZeroDivisionError("injected")
    command = step(self, now)
    return Command((float("nan"), 0, 0), (0, 0, 0)) if signal.SIGUSR2 in broken else command

Stepper.step = breakable_step
for number in (signal.SIGUSR1, signal.SIGUSR2):
    signal.signal(number, lambda number, _: broken.symmetric_difference_update([number]))
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # even if the tests run under nohup
sys.exit(main())
"""


class Scene(NamedTuple):
    node: str
    ros: Ros
    robot: PlayedRobot
    process: Process

    def expect_a_stop(self, words):
        self.robot.wait_until_it_stops()
        self.ros.wait_until_it_says(self.node, words)

    def expect_recovery(self):
        self.robot.wait_until_it_moves()
        self.ros.wait_for(lambda: self.ros.details(self.node).get("reason") == "")


def start(ros, node):
    robot = PlayedRobot(ros, (2.0, 1.0, 0.3), kind=TwistStamped, simulated=True)
    poses = ros.publisher(PoseStamped, "reference/pose", heard=False)
    twists = ros.publisher(TwistStamped, "reference/twist", heard=False)

    def lead_on(odometry):
        twist = TwistStamped(header=odometry.header)
        twist.twist.linear.x = 0.05
        poses.publish(PoseStamped(header=odometry.header, pose=odometry.pose.pose))
        twists.publish(twist)

    if node == "trajectory_follower":
        robot.observe = lead_on
    script = BREAKABLE.format(node=node, stepper=STEPPERS[node])
    return Scene(node, ros, robot, ros.start(node, PARAMETERS[node], script=script))


@pytest.fixture(scope="module", params=PARAMETERS)
def running(request):
    with Ros() as ros:
        yield start(ros, request.param)


@pytest.fixture
def scene(running):
    running.expect_recovery()
    yield running
    running.robot.report, running.robot.paused = lambda message: message, False
    running.expect_recovery()
    assert all(math.isfinite(command.speed) for command in running.robot.commands)


def stamp(command):
    return seconds(command.message.header.stamp)


def silence(message, _):
    return None


def freeze(message, began):
    fill_stamp(message.header.stamp, began)
    return message


def jump(message, _):
    message.pose.pose.position.x += message.header.stamp.nanosec // 200_000_000 % 2 - 0.5
    return message


def disorder(message, _):
    time = seconds(message.header.stamp)
    fill_stamp(message.header.stamp, time - 0.1 * (round(time / STEP) % 2))
    return message


def run_ahead(message, _):
    message.header.stamp.sec += 1000
    return message


def hold_nan(message, _):
    message.pose.pose.position.y = math.nan
    return message


def lose_the_quaternion(message, _):
    message.pose.pose.orientation.w = message.pose.pose.orientation.z = 0.0
    return message


def change_frame(message, _):
    message.header.frame_id = "elsewhere"
    return message


@pytest.mark.parametrize(
    ("fault", "words", "within"),
    [
        (silence, "stale", TIMEOUT),
        (freeze, "frozen", TIMEOUT),
        (jump, "jumped", 0.2),
        (disorder, "out of order", 0.2),
        (run_ahead, "future", 0.2),
        (hold_nan, "pose is not finite", 0.2),
        (lose_the_quaternion, "quaternion", 0.2),
        (change_frame, "'elsewhere'", 0.2),
    ],
)
def test_a_fault_of_the_pose_stops_the_robot_until_it_ends(scene, fault, words, within):
    robot, first = scene.robot, len(scene.robot.commands)
    began = robot.time
    robot.report = lambda message: fault(message, began)
    scene.expect_a_stop(words)
    robot.run_for(0.6)
    moves = [stamp(command) for command in robot.commands[first:] if not command.zero]
    assert max(moves, default=began) <= began + within + STEP + 1e-6


def test_zeros_follow_a_stop_for_a_second_and_then_nothing(scene):
    robot, first = scene.robot, len(scene.robot.commands)
    began = robot.time
    robot.report = lambda _: None
    robot.run_for(TIMEOUT + 1.5)
    late = [each for each in robot.commands[first:] if stamp(each) > began + TIMEOUT + 1e-6]
    assert len(late) > 5
    assert all(command.zero for command in late)
    assert stamp(late[-2]) - stamp(late[0]) <= 1.0 + 1e-6
    assert robot.run_for(0.5) == []


@pytest.mark.parametrize("leap", [-50.0, 3600.0])
def test_a_clock_that_jumps_stops_the_robot_until_it_has_settled(scene, leap):
    scene.robot.time += leap
    began = scene.robot.time
    commands = scene.robot.run_for(0.45)
    after = [each for each in commands if 0.0 < stamp(each) - began < 0.45]
    assert after
    assert all(each.zero for each in after)


def test_a_clock_that_stands_still_after_a_jump_must_still_settle(scene):
    scene.robot.time += 3600.0
    began = scene.robot.time
    scene.ros.wait_for(lambda: stamp(scene.robot.commands[-1]) > began)
    scene.robot.paused = True
    scene.expect_a_stop("clock stands still")
    scene.robot.paused = False
    scene.robot.wait_until_it_moves()
    assert stamp(scene.robot.commands[-1]) >= began + 0.45


def test_a_clock_that_stands_still_stops_the_robot(scene):
    scene.robot.paused = True
    scene.expect_a_stop("clock stands still")


@pytest.mark.parametrize(
    ("number", "words"), [(signal.SIGUSR1, "injected"), (signal.SIGUSR2, "not finite")]
)
def test_a_fault_inside_the_tick_stops_the_robot(scene, number, words):
    scene.process.popen.send_signal(number)
    try:
        scene.ros.wait_until_it_says(scene.node, words)
        stopped = scene.robot.time  # the node's clock is no later, but older commands may be queued
        commands = scene.robot.run_for(1.2)
        assert all(command.zero for command in commands if stamp(command) > stopped)
        scene.robot.wait_until_it_stops()
    finally:
        scene.process.popen.send_signal(number)
    assert scene.process.output.count("ZeroDivisionError: injected\n") <= 2  # no flood


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"robot.max_speed": -1.0}, "'robot.max_speed' must be above 0"),
        ({"robot.max_speed": "fast"}, "must be a number"),
        ({"robot.max_speed": 9.0}, "cannot change now"),
        ({"robot.max_sped": 0.1}, "Did you mean 'robot.max_speed'"),
        ({"use_sim_time": False}, "use_sim_time"),
    ],
)
def test_a_bad_parameter_is_refused_and_the_old_one_stays(scene, change, words):
    result = scene.ros.set_parameters(scene.node, change)
    assert not result.successful
    assert words in result.reason
    scene.ros.wait_until_it_says(scene.node, words)
    scene.robot.wait_until_it_moves()
    assert max(command.speed for command in scene.robot.run_for(0.5)) <= 0.5


def test_every_transition_can_be_repeated(scene):
    node, ros, robot, _ = scene
    steps = [
        (Transition.TRANSITION_DEACTIVATE, "inactive"),
        (Transition.TRANSITION_CLEANUP, "unconfigured"),
        (Transition.TRANSITION_CONFIGURE, "inactive"),
        (Transition.TRANSITION_ACTIVATE, "active"),
    ]
    for transition, state in steps * 3:
        assert ros.transition(node, transition)
        assert not ros.transition(node, transition)
        assert ros.state(node) == state
        if state == "active":
            robot.wait_until_it_moves()
        else:
            ros.wait_until_it_says(node, state)
            robot.wait_until_it_stops()
            assert all(command.zero for command in robot.run_for(0.1))
    assert ros.node.count_subscribers("odom") == ros.node.count_publishers("cmd_vel") == 1


@pytest.mark.parametrize(
    ("node", "end"),
    [
        ("ergodic_controller", signal.SIGINT),
        ("ergodic_controller", signal.SIGTERM),
        ("ergodic_controller", signal.SIGHUP),
        ("ergodic_controller", "shutdown"),
        ("trajectory_follower", signal.SIGTERM),
    ],
)
def test_the_last_command_is_zero_and_the_exit_is_clean(ros, node, end):
    _, _, robot, process = start(ros, node)
    robot.wait_until_it_moves()
    if end == "shutdown":
        assert ros.transition(node, end)
        robot.wait_until_it_stops()
        end = signal.SIGINT
    process.popen.send_signal(end)
    ros.wait_for(lambda: process.popen.poll() is not None)
    ros.spin(0.1)
    assert process.wait() == 0
    assert robot.commands[-1].zero
    assert "Traceback" not in process.output
