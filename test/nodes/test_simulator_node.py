"""`kinematic_simulator` as a real process."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import LaserScan

from mixprim_ros.nodes.common.conversions import read_pose
from mixprim_ros.nodes.common.qos import LATCHED
from support.ros import ROOT


@pytest.mark.parametrize(("name", "kind"), [("twist", Twist), ("twist_stamped", TwistStamped)])
def test_one_command_moves_the_body_along_its_own_axes_for_the_timeout(ros, name, kind):
    poses = ros.record(Odometry, "odom")
    parameters = {"start": [1, 2, 3], "start_yaw": math.pi / 2, "command.type": name}
    ros.start("kinematic_simulator", parameters)
    commands, message = ros.publisher(kind, "cmd_vel"), kind()
    ros.wait_for(lambda: poses)
    twist = getattr(message, "twist", message)
    twist.linear.x = math.nan
    commands.publish(message)
    twist.linear.x, twist.linear.z, twist.angular.x = 1.0, 0.0, 0.4
    commands.publish(message)
    ros.wait_for(lambda: poses[-1].pose.pose.position.y > 2.0 and poses[-1].twist.twist == Twist())
    end = read_pose(poses[-1].pose.pose, 0.0)
    assert end.position == pytest.approx((1.0, 2.5, 3.0))
    assert end.orientation[1] == pytest.approx(math.sin(0.1) * math.sqrt(0.5))


def test_the_scan_meets_the_walls_of_the_latched_map(ros):
    scans = ros.record(LaserScan, "scan")
    flat = str(ROOT / "resource" / "maps" / "flat.yaml")
    ros.start("kinematic_simulator", {"map": flat, "start": [1.0, 0.5], "start_yaw": math.pi})
    scan = ros.wait_for(lambda: scans)[0]
    angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    ahead, left = (scan.ranges[np.abs(angles - each).argmin()] for each in (0.0, math.pi / 2))
    assert (ahead, left) == pytest.approx((1.0, 0.5), abs=0.01)
    maps = ros.record(OccupancyGrid, "map", LATCHED)
    assert ros.wait_for(lambda: maps)[0].info.width == 184
