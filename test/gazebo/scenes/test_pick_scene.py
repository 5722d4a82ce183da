"""The arm puts the block in the tray, judged by Gazebo's poses and the wall's contact sensor."""

import math

import numpy as np
import pytest
import scene_files as files
import yaml
from rig.scene import LATCHED
from visualization_msgs.msg import Marker, MarkerArray

from mixprim_ros.cli.main import main

NODE = "trajectory_publisher"
URDF = files.RESOURCES / "models" / "mixprim_picker" / "picker.urdf"


def fill(message, fields):
    for name, value in fields.items():
        if isinstance(value, dict):
            fill(getattr(message, name), value)
        else:
            setattr(message, name, value)
    return message


def position(poses):
    at = poses.pose[0].position
    return at.x, at.y, at.z


class Table:
    """The scene with its nodes, on a model that is fitted to the five demonstrations."""

    def __init__(self, scene, model):
        self.scene = scene
        scene.add("gazebo_arm_controller", {"use_sim_time": False})
        scene.add(NODE, {"model": str(model), "robot_description": URDF.read_text()})
        self.block = scene.watch("/model/block/pose", "gz.msgs.Pose_V", position)
        self.tray = scene.watch("/model/tray/pose", "gz.msgs.Pose_V", position)
        self.touches = scene.watch("/model/wall/contacts", "gz.msgs.Contacts", lambda _: scene.time)
        scene.play(1.0)
        given = yaml.safe_load((files.CONFIG / "pick_obstacles.yaml").read_text())
        obstacles = MarkerArray(markers=[fill(Marker(), each) for each in given["markers"]])
        scene.publisher(MarkerArray, f"{NODE}/obstacles", LATCHED).publish(obstacles)

    def put(self, name, x, y, z, yaw=0.0):
        self.scene.gazebo.request(
            "/world/pick/set_pose",
            "gz.msgs.Pose",
            name=name,
            position={"x": x, "y": y, "z": z},
            orientation={"w": math.cos(yaw / 2), "z": math.sin(yaw / 2)},
        )

    def start(self):
        self.scene.play(1.0)
        self.scene.play_until(self._has_started, 10.0)
        self.scene.play_until(lambda: self.status()["state"] == "playing", 120.0)

    def _has_started(self):
        answer = self.scene.trigger(f"{NODE}/start")
        assert answer.success or "listens" in answer.message, answer.message
        return answer.success or self.scene.pause(0.2)  # it has yet to find the actions

    def outcome(self):
        self.scene.play_until(lambda: self.status()["state"] in ("succeeded", "aborted"), 120.0)
        return self.status()

    def status(self):
        return self.scene.status(NODE)

    def block_is_in_the_tray(self):
        x, y, z = np.subtract(self.block[-1], self.tray[-1])
        return max(abs(x), abs(y)) < 0.07 and abs(z - 0.03) < 0.003


@pytest.fixture
def table(start_scene, tmp_path):
    model = tmp_path / "pick.json"
    frames = ["--frames", "block:yaw,tray:position"]
    demonstrations = str(files.RESOURCES / "pick_demonstrations")
    assert not main(["fit", "promp", demonstrations, *frames, "-o", str(model)])
    return Table(start_scene("pick"), model)


def test_the_block_lands_in_the_tray_from_ten_new_places(table):
    random = np.random.default_rng(0)
    landed, misses = [], []
    for _ in range(10):
        x, y, yaw = random.uniform([0.28, -0.34, -0.6], [0.44, -0.19, 0.6])
        table.put("block", x, y, 0.02, yaw)
        table.put("tray", *random.uniform([0.30, 0.24], [0.40, 0.33]), 0.0)
        table.start()
        outcome = table.outcome()
        landed.append(outcome["state"] == "succeeded" and table.block_is_in_the_tray())
        misses.append(math.dist(table.block[-1][:2], table.tray[-1][:2]))
        if not landed[-1]:
            print(outcome["message"])
            table.scene.reset()
    print(f"measured: {sum(landed)} of 10 blocks landed, in {table.scene.time:.0f} s")
    print(f"measured: the furthest lies {1000 * max(misses):.0f} mm from the tray's middle")
    assert sum(landed) >= 9
    assert not table.touches

    table.put("block", 0.38, 0.0, 0.19)
    table.scene.play(1.0)
    assert table.touches, "the sensor does feel a block that is dropped on the wall"
