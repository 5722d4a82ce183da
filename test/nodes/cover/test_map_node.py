"""`ergodic_controller` on a map, with a scan, against a robot that the test plays."""

import math

import numpy as np
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.nodes.common.conversions import to_grid_message
from mixprim_ros.nodes.common.qos import LATCHED
from support.played_robot import PlayedRobot
from support.ros import PATIENT

NODE = "ergodic_controller"
ON_A_MAP = PATIENT | {
    "use_sim_time": True,
    "use_map": True,
    "robot.model": "holonomic",
    "robot.max_speed": 0.5,
}


def room(frame="odom"):
    """A free square from 0 to 3 m."""
    values = np.pad(np.zeros((60, 60)), 2, constant_values=100)
    return to_grid_message(Grid(values, 0.05, (-0.1, -0.1, 0.0)), frame, 0.0)


def test_it_waits_for_a_sound_map_keeps_the_last_one_and_keeps_out(ros):
    robot = PlayedRobot(ros, (0.8, 1.5, 0.0), simulated=True)
    masks = ros.publisher(OccupancyGrid, "keepout_filter_mask", LATCHED, heard=False)
    masks.publish(to_grid_message(Grid(np.full((2, 1), 100), 1.5, (1.5, 0.0, 0.0)), "odom", 0.0))
    process = ros.start(NODE, ON_A_MAP)
    maps = ros.publisher(OccupancyGrid, "map", LATCHED)
    ros.wait_until_it_says(NODE, "waiting for a map")
    cut, tilted, flat = room(), room(), room()
    flat.info.resolution = 0.0
    cut.data.pop()
    tilted.info.origin.orientation.x = 1.0
    maps.publish(cut)
    ros.wait_until_it_says(NODE, "has 4095 values")
    assert all(command.zero for command in robot.commands)
    maps.publish(room())
    robot.wait_until_it_moves()
    for message, words in [
        (cut, "has 4095 values"),
        (OccupancyGrid(), "empty, with 0 by 0 cells. A SLAM sends that"),
        (tilted, "tilted"),
        (flat, "resolution must be positive"),
        (room("elsewhere"), "'elsewhere'"),
    ]:
        maps.publish(message)
        ros.wait_until_it_says(NODE, words)
        robot.run_for(2.0)
        robot.wait_until_it_moves()  # it may stand for a plan, which takes real time
    _, xs, ys = np.transpose(robot.path)
    assert 0.2 < xs.min() <= xs.max() < 1.3
    assert 0.2 < ys.min() <= ys.max() < 2.8
    assert process.stop() == 0


def test_the_map_names_the_frame_and_a_pose_in_another_is_refused(ros):
    robot = PlayedRobot(ros, simulated=True)
    ros.start(NODE, ON_A_MAP)
    ros.wait_for(lambda: ros.details(NODE).get("frame") == "odom")
    ros.publisher(OccupancyGrid, "map", LATCHED).publish(room("map"))
    ros.wait_until_it_says(NODE, "the pose is not in the frame 'map'")
    assert all(command.zero for command in robot.commands)


def test_a_scan_that_ends_or_shows_nothing_stops_the_robot(ros):
    robot, scans = PlayedRobot(ros, simulated=True), ros.publisher(LaserScan, "scan", heard=False)
    ros.publisher(OccupancyGrid, "map", LATCHED, heard=False).publish(room())

    def scanner(distance):
        def scan(odometry):
            message = LaserScan(angle_increment=0.1, range_max=4.0, ranges=[distance] * 63)
            message.header.stamp, message.header.frame_id = odometry.header.stamp, "base_link"
            scans.publish(message)

        return scan

    robot.observe = scanner(math.inf)
    ros.start(NODE, ON_A_MAP | {"use_scan": True})
    robot.wait_until_it_moves()
    for fault, words in [(scanner(math.nan), "blind"), (lambda _: None, "the scan is stale")]:
        robot.observe = fault
        ros.wait_until_it_says(NODE, words)
        robot.wait_until_it_stops()
        robot.observe = scanner(math.inf)
        robot.wait_until_it_moves()
        ros.wait_until_it_says(NODE, "covering")
