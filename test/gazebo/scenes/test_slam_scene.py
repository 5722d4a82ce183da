"""The rover explores under the real slam_toolbox, on the shipped file for a TurtleBot 3."""

import math

import pytest
import scene_files as files
from geometry_msgs.msg import TransformStamped
from rig.scene import FASTEST, LATCHED, PERIOD, position_of
from tf2_msgs.msg import TFMessage

from support.slam_toolbox import TURTLEBOT, start_slam, values_at

NODE = "ergodic_controller"
BASE = "robot/base_footprint"


def test_it_maps_every_room_on_slipping_wheels_and_comes_home(start_scene, keep, tmp_path):
    scene, radius = start_scene("rooms"), files.rover_radius()
    mount = TransformStamped(child_frame_id=f"{BASE}/lidar")
    mount.header.frame_id, at = BASE, mount.transform.translation
    at.x, at.y, at.z = files.numbers(files.model("mixprim_rover"), ".//sensor/pose")[:3].tolist()
    mounts = scene.publisher(TFMessage, "/tf_static", LATCHED, heard=False)
    mounts.publish(TFMessage(transforms=[mount]))
    maps = start_slam(scene, tmp_path, FASTEST, base_frame=BASE, odom_frame="robot/odom")
    rover = {"robot_base_frame": BASE, "robot.radius": radius, "command.type": "twist"}
    scene.add(NODE, rover, file=TURTLEBOT)
    topic = "/model/robot/odometry_with_covariance"
    path = scene.watch(topic, "gz.msgs.OdometryWithCovariance", position_of)
    scene.play_until(lambda: maps, 60.0)
    scene.start_job(NODE)
    scene.play_until(lambda: scene.status(NODE)["state"] in ("succeeded", "aborted"), 500.0)

    status, floor = scene.status(NODE), files.floor("rooms")
    known = values_at(maps[-1], floor - files.starts("rooms")["robot"]) >= 0
    gap = files.distances(path, files.obstacles("rooms")).min() - radius
    keep("slam", paths=[path], missed=floor[~known])
    print(f"measured: {known.mean():.1%} of the floor in {len(path) * PERIOD:.0f} s")
    print(f"measured: least gap {gap:.3f} m, {math.dist(path[0], path[-1]):.2f} m from home")
    print(f"measured: {status['message']}, of {len(floor) * 0.05**2:.1f} m²")
    assert (status["state"], status["code"]) == ("succeeded", "explored")
    assert known.mean() >= 0.98
    assert float(status["known_area"]) == pytest.approx(len(floor) * 0.05**2, rel=0.1)
    assert gap > 0.01
    assert math.dist(path[0], path[-1]) < 0.25
