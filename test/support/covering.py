"""What the coverage launch files must bring about, however their nodes were started."""

import math

from nav_msgs.msg import OccupancyGrid, Odometry
from std_msgs.msg import Float64

from mixprim_ros.nodes.common.qos import LATCHED
from support.played_robot import PlayedRobot

NODE = "ergodic_controller"


def expect_a_robot_to_wait_for_its_start(ros):
    robot = PlayedRobot(ros, (0.3, 0.2, 0.0))
    ros.wait_until_it_says(NODE, "~/start")
    assert not robot.moving
    assert ros.trigger(f"{NODE}/start").success
    robot.wait_until_it_moves()


def expect_simulated_coverage(ros, prefix="", odom="odom"):
    poses = ros.record(Odometry, prefix + odom)
    metrics = ros.record(Float64, f"{prefix}{NODE}/metric")
    coverage = ros.record(OccupancyGrid, f"{prefix}{NODE}/coverage", LATCHED)

    def driven():
        ends = (poses[index].pose.pose.position for index in (0, -1))
        return math.dist(*((each.x, each.y) for each in ends))

    ros.wait_for(lambda: metrics and coverage and poses and driven() > 0.2)
    assert coverage[-1].header.frame_id == poses[-1].header.frame_id


def expect_a_team(ros, size):
    for number in range(1, size + 1):
        node = f"robot_{number}/{NODE}"
        ros.wait_for(
            lambda node=node: len(ros.details(node).get("teammates", "").split()) == size - 1
        )
    expect_simulated_coverage(ros, f"robot_{size}/")
