"""`ergodic_controller` on bases that stick, reboot, keep another time and sit under a camera."""

import math

import numpy as np
import pytest
from std_msgs.msg import UInt8MultiArray

from mixprim_ros.cover.controller import ErgodicController
from mixprim_ros.geometry.pose import Pose
from support.coverage import parameters, point_target
from support.faulty_base import Room, Wheels
from support.maps import floor
from support.watched_controller import BOX, NODE, ON_A_MAP, Watched, mount


def test_stuck_wheels_bring_a_warning_a_way_out_and_an_abort_that_lasts(ros):
    node = Watched(ros, BOX)
    robot, wheels = node.robot, Wheels()
    robot.respond = wheels
    node.drive(0.5)
    wheels.stuck, since = True, robot.time
    assert node.wait_for_code("stuck").level == "WARN"
    assert robot.time - since < 5.0
    tries = robot.run_for(3.0)
    assert min(each.twist.linear.x for each in tries) < 0.0
    assert max(each.speed for each in tries[60:]) <= 0.15
    ros.wait_for(lambda: node.status.state == "aborted")
    robot.wait_until_it_stops()
    wheels.stuck = False
    assert ros.trigger(f"{NODE}/stop").success
    assert all(each.zero for each in robot.run_for(2.0))
    assert node.status[:3] == ("aborted", "stuck", "ERROR")
    assert ros.trigger(f"{NODE}/start").success
    node.drive(0.5)
    assert node.wait_for_code("covering").level == "OK"


@pytest.mark.slow
def test_a_base_that_ignores_slow_commands_returns_to_its_box(ros):
    node = Watched(ros, BOX | {"robot.max_speed": 0.15}, (-0.15, 1.0, 0.0))
    node.robot.respond = Wheels(dead_band=0.05)
    node.wait_for_code("outside_domain")
    since = node.robot.time
    node.wait_for_code("covering")
    assert node.robot.x > -0.01
    assert node.robot.time - since < 12.0


@pytest.mark.slow
def test_with_a_clock_that_is_behind_it_keeps_its_clearance_and_warns(ros):
    def stamp_early(odometry):
        stamp = odometry.header.stamp
        stamp.sec, stamp.nanosec = divmod(stamp.sec * 10**9 + stamp.nanosec - 440_000_000, 10**9)
        return odometry

    wall = (1.5, 0.0, 1.6, 2.0)
    node = Watched(ros, ON_A_MAP, grid=floor(3.0, 3.0, wall))
    node.robot.report = stamp_early
    node.drive(9.0)
    assert min(Room(3.0, 3.0, wall).gap(x, y) for _, x, y in node.robot.path) > 0.245
    assert node.wait_for_code("clock_offset").level == "WARN"


@pytest.mark.parametrize("silence", [0.0, pytest.param(8.0, marks=pytest.mark.slow)])
def test_after_a_reboot_of_the_base_it_waits_for_a_start(ros, silence):
    node = Watched(ros, BOX | {"domain.lower": [-1.0, -1.0]})
    robot = node.robot
    node.drive(0.3)
    robot.report = lambda _: None
    robot.run_for(silence)
    robot.x = robot.y = robot.yaw = 0.0
    robot.report = lambda odometry: odometry
    assert node.wait_for_code("odometry_restarted")[::2] == ("waiting", "WARN")
    robot.wait_until_it_stops()
    assert all(each.zero for each in robot.run_for(3.0))
    assert ros.trigger(f"{NODE}/start").success
    node.drive(0.3)


def from_a_camera(odometry):
    """Return the odometry of a camera that sits 0.3 m behind the centre, and faces backwards."""
    at, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
    yaw = 2.0 * math.atan2(turn.z, turn.w)
    at.x, at.y = at.x - 0.3 * math.cos(yaw), at.y - 0.3 * math.sin(yaw)
    turn.w, turn.z = -turn.z, turn.w
    odometry.child_frame_id = "camera"
    return odometry


@pytest.mark.slow
def test_the_odometry_of_a_camera_is_transformed_to_the_base(ros):
    mount(ros, "camera", -0.3, 0.0, math.pi)
    node = Watched(ros, BOX | point_target(2.0, 1.5) | {"robot_base_frame": "base_link"})
    node.robot.report = from_a_camera
    ros.wait_for(lambda: math.dist((node.robot.x, node.robot.y), (2.0, 1.5)) < 0.02)
    node.robot.run_for(10.0)
    assert math.dist((node.robot.x, node.robot.y), (2.0, 1.5)) < 0.02
    assert node.status[:3] == ("covering", "covering", "OK")  # the target asks it to stand


@pytest.mark.slow
@pytest.mark.parametrize("given", [{}, {"robot_base_frame": "base_link"}])
def test_without_tf_both_frames_are_named_and_only_a_given_frame_stops_it(ros, given):
    def of_the_footprint(odometry):
        odometry.child_frame_id = "footprint"
        return odometry

    node = Watched(ros, BOX | given)
    node.robot.report = of_the_footprint
    node.wait_for_code("odometry_frame")
    if given:
        ros.spin(2.5)
        assert all(each.zero for each in node.robot.commands)
    else:
        node.drive(0.3)
    status = node.wait_for_code("odometry_frame")
    assert status.level == "WARN"
    assert "'footprint'" in status.message
    assert "'base_link'" in status.message


@pytest.mark.slow
def test_it_keeps_its_disc_off_a_teammate_that_is_wider_than_the_separation(ros):
    team = {"team.name": ros.namespace, "global_frame": "odom"}
    node = Watched(ros, BOX | team | point_target(2.5, 1.0) | {"robot.radius": 0.3})
    settings = parameters(BOX | team | {"robot.radius": 0.5, "use_sim_time": False})
    mate, link = ErgodicController(settings), ros.publisher(UInt8MultiArray, "/ergodic_team")

    def report(_):
        now = node.robot.time
        mate.observe(Pose(now, (2.5, 1.0, 0.0)), now)
        if message := mate.report(now):
            link.publish(UInt8MultiArray(data=message))

    node.robot.observe = report
    node.wait_for_code("no_progress")
    gaps = np.hypot(*(np.array(node.robot.path)[:, 1:] - (2.5, 1.0)).T)
    assert 0.8 < gaps.min() < 1.0


def test_a_start_before_the_inputs_is_accepted_and_says_what_is_missing(ros):
    node = Watched(ros, ON_A_MAP | {"start_on_activate": False})
    assert node.wait_for_code("not_started")[::2] == ("stopped", "OK")
    ros.wait_for(lambda: ros.details(NODE).get("frame") == "odom")
    answer = ros.trigger(f"{NODE}/start")
    assert answer.success
    assert "waiting for a map" in answer.message
    assert node.wait_for_code("map_missing").message == "waiting: waiting for a map"
    node.show("map", floor(3.0, 3.0))
    node.drive(0.3)
