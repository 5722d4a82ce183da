"""`trajectory_publisher` picks with `kinematic_simulator`'s arm, judged by Pinocchio."""

import numpy as np
import pytest
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from mixprim_ros import Demonstration, FramedProMP, ProMP
from mixprim_ros.geometry.shapes import Shape
from mixprim_ros.nodes.common.conversions import read_pose
from mixprim_ros.nodes.common.qos import LATCHED
from support.handling import Obstacles, Tracker, marker
from support.objects import HOME, READY, Referee, gaps, picks, turns_of
from support.playable import unpack
from support.played_arm import PUBLISHER, Publisher
from support.ros import PATIENT, Ros

pytest.importorskip("control_msgs")
pytest.importorskip("pinocchio")

SIMULATOR = "kinematic_simulator"
JOINTS = [f"joint{number}" for number in range(1, 8)]
BLOCK, TRAY = (0.5, -0.33, 0.05, 0.4), (0.38, 0.3, 0.08, 0.0)
WALL = Shape("box", (0.45, 0.0, 0.1), (0.2, 0.03, 0.2))
CUBE = Shape("box", (0.0, 0.0, 0.0), (0.04, 0.04, 0.04))
SETTINGS = PATIENT | {
    "controller.name": "arm",
    "controller.tolerance": 0.3,
    "kinematics.tool": "tool",
    "gripper.name": "gripper_controller",
    "frames.timeout": 3.0,
    "limits.velocity": 2.0,
    "limits.acceleration": 10.0,
    "rate": 25.0,
}


class Cell:
    """An arm, its gripper, a tracker and the node."""

    def __init__(self, ros, folder):
        self.ros, self.folder, self.referee = ros, folder, Referee()
        self.pick = self.saved("pick", FramedProMP.fit(picks(), ["block:yaw", "tray:position"]))
        arm = {"arm.joints": JOINTS, "arm.start": READY[7], "arm.controller": "arm"}
        ros.start(SIMULATOR, {"model": "arm", "rate": 40.0, "arm.gripper": "gripper", **arm})
        self.publisher = Publisher(ros, SETTINGS | {"robot_description": self.referee.text})
        self.tracker, self.obstacles = Tracker(ros, "link0", block=BLOCK, tray=TRAY), Obstacles(ros)
        self.joints = ros.record(JointState, "joint_states", 1000)
        self.paths = ros.record(Path, f"{PUBLISHER}/path", LATCHED)
        ros.wait_for(lambda: self.joints)

    def saved(self, name, model):
        model.save(self.folder / f"{name}.json")
        return str(self.folder / f"{name}.json")

    def set(self, node, values):
        result = self.ros.set_parameters(node, values)
        assert result.successful, result.reason

    def start(self):
        self.publisher.start()
        self.joints.clear()

    def hold_while(self, change):
        """Make a change with the arm held, so that a loaded machine has the time to plan."""
        self.set(SIMULATOR, {"arm.speed_scaling": 0.0})
        plans = len(self.publisher.plans)
        change()
        self.ros.wait_for(lambda: len(self.publisher.plans) > plans)
        self.set(SIMULATOR, {"arm.speed_scaling": 1.0})

    @property
    def postures(self):
        return np.array([each.position[:7] for each in self.joints])

    def tool_while_the_gripper_moves(self, sign):
        moving = [each.position[:7] for each in self.joints if sign * each.velocity[7] > 0.0]
        assert moving
        return self.referee.poses(moving)

    def expect_the_block_in_the_tray(self):
        assert self.publisher.outcome() == ("succeeded", "arrived"), self.publisher.status
        for sign, name in ((-1.0, "block"), (1.0, "tray")):
            poses, place = self.tool_while_the_gripper_moves(sign), self.tracker.places[name]
            assert np.linalg.norm(poses[:, :3] - place[:3], axis=1).max() < 0.004
            assert np.ptp(poses[:, :3], axis=0).max() < 1e-4, "the arm waits"
            x, y, _ = -turns_of(poses[0]).apply([1.0, 0.0, 0.0])
            assert np.arctan2(y, x) == pytest.approx(place[3], abs=0.03)
        assert np.abs([each.velocity[:7] for each in self.joints]).max() <= 2.0 * 1.05


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Ros() as ros:
        yield Cell(ros, tmp_path_factory.mktemp("cell"))


@pytest.fixture
def cell(running):
    """The same two processes serve every test: each motion follows the last with no restart."""
    running.publisher.call("stop")
    running.publisher.outcome()
    running.tracker.places = {"block": BLOCK, "tray": TRAY}
    running.obstacles.place()
    running.set(SIMULATOR, {"arm.grasp_width": 0.04, "arm.speed_scaling": 1.0})
    running.set(PUBLISHER, {"model": running.pick, "duration": 4.0})
    return running


def test_a_moved_block_is_carried_over_a_wall_into_a_moved_tray(cell):
    levels = cell.ros.record(Float64, f"{PUBLISHER}/reference/gripper", 1000)
    cell.obstacles.place(marker(WALL, "link0"), marker(CUBE, "tool", 1))
    cell.start()
    cell.expect_the_block_in_the_tray()
    assert cell.publisher.plans[-1].joint_names == JOINTS
    assert cell.referee.gap(cell.postures, WALL) > 0.018
    tool = cell.referee.poses(cell.postures)[:, :3]
    holding = np.array([each.position[7] < 0.05 for each in cell.joints])
    assert gaps(WALL, tool[holding]).min() > 0.018 + 0.02
    opening = np.array([each.data for each in levels])
    assert opening[np.r_[True, np.diff(opening) != 0.0]] == pytest.approx([0.08, 0.0, 0.08])

    drawn = np.array([read_pose(each.pose, 0.0).position for each in cell.paths[-1].poses])
    assert np.linalg.norm(drawn[:, None] - tool, axis=2).min(axis=0).max() < 0.03
    assert cell.paths[-1].header.frame_id == "link0"
    names = {each.text: read_pose(each.pose, 0.0).position for each in cell.obstacles.seen("names")}
    assert names == {"block": BLOCK[:3], "tray": TRAY[:3]}
    assert [each.header.frame_id for each in cell.obstacles.seen("held")] == ["tool"]


@pytest.mark.slow
def test_the_arm_follows_a_block_that_moves_and_bends_round_a_wall_that_appears(cell):
    cell.set(PUBLISHER, {"duration": 7.0})
    cell.start()
    cell.ros.wait_for(
        lambda: any("gripper" in each.message for each in cell.publisher.statuses[-1:])
    )
    moved = (0.43, -0.24, 0.05, -0.2)
    cell.hold_while(lambda: cell.tracker.places.update(block=moved))
    cell.ros.wait_for(lambda: cell.joints[-1].position[7] < 0.05)
    del cell.tracker.places["block"]  # the hand hides it
    taller = Shape("box", WALL.center, (0.2, 0.03, 0.44))
    cell.hold_while(lambda: cell.obstacles.send(marker(taller)))
    cell.publisher.outcome()
    cell.tracker.places["block"] = moved
    cell.expect_the_block_in_the_tray()
    assert cell.referee.gap(cell.postures, taller) > 0.017


@pytest.mark.slow
def test_a_gripper_that_closes_on_nothing_aborts_before_the_lift(cell):
    cell.set(SIMULATOR, {"arm.grasp_width": 0.0})
    cell.start()
    assert cell.publisher.outcome() == ("aborted", "grasp_failed")
    cell.ros.spin(0.3)
    assert cell.referee.poses(cell.postures[-1:])[0, :3] == pytest.approx(BLOCK[:3], abs=0.004)


@pytest.mark.slow
def test_a_block_that_drops_on_the_way_aborts(cell):
    cell.start()
    cell.ros.wait_for(lambda: cell.joints and cell.joints[-1].position[7] == 0.04)
    cell.ros.wait_for(lambda: np.abs(cell.joints[-1].velocity[:7]).max() > 0.1)
    cell.set(SIMULATOR, {"arm.speed_scaling": 0.1, "arm.grasp_width": 0.0})
    assert cell.publisher.outcome() == ("aborted", "grasp_failed")
    assert "lost what it held" in cell.publisher.status


def test_an_obstacle_on_the_block_refuses_the_start(cell):
    cell.obstacles.place(marker(Shape("sphere", BLOCK[:3], (0.2, 0.2, 0.2))))
    cell.ros.wait_for(lambda: "where the gripper acts" in cell.publisher.call("start").message)
    assert cell.publisher.values["state"] != "playing"


def test_a_joint_model_keeps_the_whole_arm_clear(cell):
    phases = np.linspace(0.0, 1.0, 60)
    swing = np.tile(READY[7], (60, 1)) + np.outer(np.cos(np.pi * phases), [0.9, 0, 0, 0, 0, 0, 0])
    middle = cell.referee.poses([READY[7]])[0, :3]
    ball = Shape(
        "sphere", tuple((middle + np.array([0.03, 0.0, 0.12])).tolist()), (0.06, 0.06, 0.06)
    )
    assert cell.referee.gap(swing, ball) < 0.0 < gaps(ball, cell.referee.poses(swing)[:, :3]).min()
    model = ProMP.fit([Demonstration(swing, tuple(JOINTS), 2.0 * phases)])
    cell.set(PUBLISHER, {"model": cell.saved("swing", model)})
    plans = len(cell.publisher.plans)
    cell.obstacles.send(marker(ball))
    plan = lambda: unpack(cell.publisher.plans[-1])[1]  # noqa: E731
    cell.ros.wait_for(lambda: len(cell.publisher.plans) > plans and np.ptp(plan()[:, 1:], 0).any())
    cell.ros.wait_for(lambda: cell.referee.gap(plan(), ball) > 0.019)
    assert plan()[[0, -1]] == pytest.approx(swing[[0, -1]], abs=0.005)


def test_a_model_in_another_frame_is_played_where_that_frame_is(cell):
    from geometry_msgs.msg import TransformStamped
    from tf2_msgs.msg import TFMessage

    line = np.linspace(HOME, HOME + np.array([0.1, 0.1, -0.1]), 50)
    turned = line * [-1.0, -1.0, 1.0] - [0.0, 0.0, 0.1]
    take = Demonstration(turned, ("x", "y", "z"), np.linspace(0.0, 1.0, 50), frame="base")
    model = cell.saved("turned", ProMP.fit([take]))
    cell.set(PUBLISHER, {"model": model})
    assert "the URDF's root is 'link0'" in cell.publisher.call("start").message
    base = TransformStamped(child_frame_id="base")
    base.header.frame_id, base.transform.translation.z = "link0", 0.1
    base.transform.rotation.z, base.transform.rotation.w = 1.0, 0.0
    cell.ros.publisher(TFMessage, "/tf_static", LATCHED).publish(TFMessage(transforms=[base]))
    cell.set(PUBLISHER, {"duration": 1.0})
    cell.start()
    assert cell.publisher.outcome() == ("succeeded", "arrived")
    assert cell.referee.poses(cell.postures[-1:])[0, :3] == pytest.approx(line[-1], abs=0.002)
