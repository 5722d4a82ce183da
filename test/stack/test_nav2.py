"""`ergodic_controller` behind Nav2's map server, velocity smoother and lifecycle manager."""

import math
import os

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry

from mixprim_ros.maps.map_file import read_map
from mixprim_ros.nodes.common.qos import LATCHED
from support.installed import executable
from support.ros import PATIENT, ROOT

PROGRAMS = {
    name: executable(f"nav2_{name}", name)
    for name in ("map_server", "velocity_smoother", "lifecycle_manager")
}
pytestmark = pytest.mark.slow

NODE = "ergodic_controller"
FLAT = ROOT / "resource/maps/flat.yaml"


def start(ros, folder, program, parameters, *remaps):
    file = folder / f"{len(list(folder.iterdir()))}.yaml"
    file.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
    rules = [word for rule in (f"__ns:={ros.namespace}", *remaps) for word in ("-r", rule)]
    return ros.run([PROGRAMS[program], "--ros-args", "--params-file", file, *rules])


def test_the_map_server_reads_a_map_as_the_package_does(ros, tmp_path):
    served = ros.record(OccupancyGrid, "map", LATCHED)
    start(ros, tmp_path, "map_server", {"yaml_filename": str(FLAT)})
    assert ros.transition("map_server", "configure")
    assert ros.transition("map_server", "activate")
    info, grid = ros.wait_for(lambda: served)[0].info, read_map(FLAT, print)
    assert np.array_equal(np.reshape(served[0].data, (info.height, info.width)), grid.values)
    placed = (info.resolution, info.origin.position.x, info.origin.position.y)
    assert placed == pytest.approx((grid.resolution, *grid.origin[:2]))


def test_a_turtlebot_file_drives_through_the_smoother_and_obeys_the_manager(ros, tmp_path):
    from nav2_msgs.srv import ManageLifecycleNodes

    def manage(command):
        request = ManageLifecycleNodes.Request(command=command)
        assert ros.call(ManageLifecycleNodes, "own_manager/manage_nodes", request).success

    def wait_until_it_has_driven(distance):
        first = poses[-1].pose.pose.position
        ros.wait_for(
            lambda: (
                math.hypot((at := poses[-1].pose.pose.position).x - first.x, at.y - first.y)
                > distance
            )
        )

    stamped = os.environ["ROS_DISTRO"] != "humble"
    command = {"command.type": "twist_stamped" if stamped else "twist"}
    poses = ros.record(Odometry, "odom")
    smoothed = ros.record(TwistStamped if stamped else Twist, "cmd_vel")
    robot = {"model": "differential", "global_frame": "map", "start": [1.0, 1.0], "map": str(FLAT)}
    ros.start("kinematic_simulator", robot | command, arguments=["-r", "map:=unheard"])
    start(ros, tmp_path, "map_server", {"yaml_filename": str(FLAT)})
    limits = {"enable_stamped_cmd_vel": stamped, "max_velocity": [0.26, 0.0, 1.0]}
    chain = ["cmd_vel:=cmd_vel_nav", "cmd_vel_smoothed:=cmd_vel"]
    start(ros, tmp_path, "velocity_smoother", limits, *chain)
    ros.start(
        NODE,
        PATIENT | command | {"autostart": False},
        files=[ROOT / "config/robots/turtlebot4.yaml"],
        arguments=["-r", "cmd_vel:=cmd_vel_nav"],
    )
    nav2s = {"autostart": True, "node_names": ["map_server", "velocity_smoother"]}
    start(ros, tmp_path, "lifecycle_manager", nav2s)
    own = {"node_names": [NODE], "bond_timeout": 0.0}  # as docs/robots.md says
    start(ros, tmp_path, "lifecycle_manager", own, "__node:=own_manager")
    assert ros.state(NODE) == "unconfigured"
    manage(ManageLifecycleNodes.Request.STARTUP)
    ros.wait_for(lambda: poses and ros.state("velocity_smoother") == "active")
    assert ros.trigger(f"{NODE}/start").success
    wait_until_it_has_driven(0.5)

    manage(ManageLifecycleNodes.Request.PAUSE)
    assert ros.state(NODE) == "inactive"
    ros.wait_for(lambda: getattr(smoothed[-1], "twist", smoothed[-1]) == Twist())
    manage(ManageLifecycleNodes.Request.RESUME)
    assert ros.trigger(f"{NODE}/start").success
    wait_until_it_has_driven(0.2)
    manage(ManageLifecycleNodes.Request.SHUTDOWN)
    assert ros.state(NODE) == "finalized"
    ros.wait_for(lambda: getattr(smoothed[-1], "twist", smoothed[-1]) == Twist())
