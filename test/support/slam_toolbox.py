"""Run the real slam_toolbox on the shipped file for a TurtleBot 3, and judge its map."""

import os

import numpy as np
import yaml
from nav_msgs.msg import OccupancyGrid

from mixprim_ros.nodes.common.qos import LATCHED
from support.installed import executable
from support.ros import ROOT

SLAM = executable("slam_toolbox", "async_slam_toolbox_node")
FILTER = executable("laser_filters", "scan_to_scan_filter_chain")
TURTLEBOT = ROOT / "config/robots/turtlebot3_explore.yaml"


def start_slam(ros, folder, pace, **changes):
    """Return a list that fills with its maps. Simulated time runs `pace` times as fast as real."""
    shipped = yaml.safe_load(TURTLEBOT.read_text())["/**/slam_toolbox"]["ros__parameters"]
    values = {"use_sim_time": True, "map_name": "map", **changes}
    values["map_update_interval"] = (shipped | changes)["map_update_interval"] / pace  # real time
    file = folder / "slam.yaml"
    file.write_text(yaml.safe_dump({"/**/slam_toolbox": {"ros__parameters": values}}))
    files = ["--params-file", TURTLEBOT, "--params-file", file]
    for program in (FILTER, SLAM):
        ros.run([program, "--ros-args", *files, "-r", f"__ns:={ros.namespace}"])
    if os.environ.get("ROS_DISTRO") != "humble":  # there it has no lifecycle
        assert ros.transition("slam_toolbox", "configure")
        assert ros.transition("slam_toolbox", "activate")
    return ros.record(OccupancyGrid, "map", LATCHED)


def values_at(message, points):
    """Return a map's value at each (x, y), which is -1 outside it."""
    info = message.info
    values = np.pad(np.reshape(message.data, (info.height, info.width)), 1, constant_values=-1)
    cells = (points - (info.origin.position.x, info.origin.position.y)) // info.resolution
    columns, rows = (cells.astype(int) + 1).clip(0, (info.width + 1, info.height + 1)).T
    return values[rows, columns]
