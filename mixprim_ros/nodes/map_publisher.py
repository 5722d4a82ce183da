"""Latch a map file on `map`, for launch files that must not need Nav2's map server."""

import sys
from dataclasses import dataclass
from pathlib import Path

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node

from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.map_file import read_map
from mixprim_ros.nodes.common.conversions import to_grid_message
from mixprim_ros.nodes.common.parameter_binding import NODE_OPTIONS, ParameterBinding
from mixprim_ros.nodes.common.qos import LATCHED
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.util.parameters.declaration import REQUIRED, parameter


@dataclass(frozen=True, kw_only=True)
class _Parameters:
    map: str = parameter(REQUIRED, "A map's YAML file.")
    global_frame: str = parameter("map", "The map's frame.")


def latch_map(node: Node, file: str, frame: str) -> Grid:
    """Publish the map in a map_server YAML file, and return it.

    Raises:
        FileError: If the file cannot be used.
    """
    grid = read_map(Path(file).expanduser(), notify=node.get_logger().warning)
    message = to_grid_message(grid, frame, node.get_clock().now().nanoseconds / 1e9)
    node.create_publisher(OccupancyGrid, "map", LATCHED).publish(message)
    return grid


def _create() -> Node:
    node = Node("map_publisher", **NODE_OPTIONS)
    parameters = ParameterBinding(node, _Parameters).values
    latch_map(node, parameters.map, parameters.global_frame)
    return node


if __name__ == "__main__":
    sys.exit(run(_create))
