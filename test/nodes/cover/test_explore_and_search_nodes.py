"""`ergodic_controller` explores and searches, as a real process."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Point, PointStamped
from nav_msgs.msg import OccupancyGrid
from PIL import Image

from mixprim_ros.nodes.common.qos import LATCHED
from support.played_robot import PlayedRobot
from support.ros import PATIENT

NODE = "ergodic_controller"
QUICK = {"robot.model": "holonomic", "robot.max_speed": 1.5, "robot.max_acceleration": 4.0}


@pytest.mark.slow
def test_it_explores_the_simulators_map_and_then_finds_the_thing_with_no_restart(ros, tmp_path):
    Image.fromarray(np.full((15, 50), 254, np.uint8)).save(tmp_path / "hall.png")
    (tmp_path / "hall.yaml").write_text(
        "{image: hall.png, resolution: 0.1, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.65,"
        " free_thresh: 0.2}"
    )
    maps = ros.record(OccupancyGrid, "map", LATCHED)
    world = {"map": str(tmp_path / "hall.yaml"), "slam": True, "scan.range": 2.0, "rate": 30.0}
    thing = {"thing.place": [0.6, 0.7], "thing.rate": 20.0, "scan.rate": 0.0}
    ros.start("kinematic_simulator", world | thing | {"start": [0.7, 0.7]})
    ros.wait_for(lambda: maps)  # the first, before the robot moves
    job = {"job": "explore", "use_map": True, "rate": 20.0, "scan.range": 2.0}
    ros.start(NODE, PATIENT | QUICK | job | {"search.detection_rate": 0.5})
    ros.wait_for(lambda: ros.details(NODE).get("code") == "explored", timeout=90.0)
    assert maps[0].info.width < 30
    assert list(maps[-1].data).count(0) >= 0.98 * 15 * 50
    assert float(ros.details(NODE)["known_area"]) == pytest.approx(7.5, abs=0.15)
    ros.set_parameters(NODE, {"job": "search"})
    assert ros.trigger(f"{NODE}/start").success
    ros.wait_for(lambda: ros.details(NODE).get("code") == "found", timeout=90.0)
    assert (ros.details(NODE)["found_x"], ros.details(NODE)["found_y"]) == ("0.6000", "0.7000")


def test_a_search_in_a_box_shows_its_belief_and_takes_a_detection_in_the_robots_frame(ros):
    robot = PlayedRobot(ros, (1.0, 1.0, math.pi / 2), simulated=True)
    box = {"domain.lower": [0.0, 0.0], "domain.upper": [8.0, 6.0], "use_sim_time": True}
    ros.start(NODE, PATIENT | QUICK | box | {"job": "search", "robot.max_speed": 0.2})
    beliefs = ros.record(OccupancyGrid, f"{NODE}/belief", LATCHED)
    detections = ros.publisher(PointStamped, "detection")
    robot.wait_until_it_moves()
    ros.wait_for(lambda: beliefs and min(beliefs[-1].data) < 30)
    assert (max(beliefs[-1].data), beliefs[-1].header.frame_id) == (100, "odom")
    for frame, x, words in (("odom", math.nan, "finite point"), ("moon", 1.0, "'moon'")):
        message = PointStamped(point=Point(x=x))
        message.header.frame_id = frame
        detections.publish(message)
        ros.wait_until_it_says(NODE, words)
        assert ros.details(NODE)["state"] != "succeeded"
    message.header.frame_id = "base_link"
    detections.publish(message)
    ros.wait_for(lambda: ros.details(NODE).get("code") == "found")
    found = [float(ros.details(NODE)[key]) for key in ("found_x", "found_y")]
    assert math.dist(found, (robot.x, robot.y + 1.0)) < 0.3
    robot.wait_until_it_stops()
