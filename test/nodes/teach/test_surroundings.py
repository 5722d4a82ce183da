"""A streamed motion among objects, obstacles and walls, on the real nodes."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from mixprim_ros import Demonstration, FramedProMP, ProMP, load_model
from mixprim_ros.cli.main import main
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.geometry.pose import Pose
from mixprim_ros.geometry.shapes import Shape
from mixprim_ros.nodes.common.conversions import fill_pose, to_grid_message
from mixprim_ros.nodes.common.qos import LATCHED
from mixprim_ros.nodes.teach.obstacle_markers import ObstacleMarkers
from support.handling import Obstacles, Tracker, marker
from support.objects import arm_urdf, gaps
from support.playable import model_of, unpack
from support.played_arm import PUBLISHER, Publisher
from support.ros import PATIENT, Ros

RECORDER = "demonstration_recorder"
PHASES = np.linspace(0.0, 1.0, 60)
EASED = PHASES**2 * (3.0 - 2.0 * PHASES)
CUP = (0.6, 0.1, 0.3, 0.0)
BALL = Shape("sphere", (0.42, 0.07, 0.3), (0.06, 0.06, 0.06))


def reach(x, y):
    path = np.outer(EASED, [x, y, 0.0]) + np.array([0.0, 0.0, 0.3])
    names = ("x", "y", "z", "cup.x", "cup.y", "cup.z")
    return Demonstration(np.hstack([path, np.tile(path[-1], (60, 1))]), names, 3.0 * PHASES)


def send_transform(ros, topic, parent, child, x, y, z):
    messages = pytest.importorskip("tf2_msgs.msg")
    each = TransformStamped(child_frame_id=child)
    each.header.frame_id, at = parent, each.transform.translation
    each.header.stamp, (at.x, at.y, at.z) = ros.node.get_clock().now().to_msg(), (x, y, z)
    qos = LATCHED if topic == "/tf_static" else 10
    ros.publisher(messages.TFMessage, topic, qos).publish(messages.TFMessage(transforms=[each]))


class Desk:
    """The node, with no robot. Its reference waits while the node is held up."""

    def __init__(self, ros, folder):
        self.ros, self.folder = ros, folder
        limits = {"limits.velocity": 1.0, "limits.acceleration": 3.0}
        frames = {"frame_id": "table", "frames.timeout": 3.0}
        self.publisher = Publisher(ros, PATIENT | limits | frames)
        self.tracker, self.obstacles = Tracker(ros, "table", cup=CUP), Obstacles(ros)
        takes = [reach(0.5, 0.0), reach(0.7, 0.2), reach(0.6, -0.2)]
        self.reach = FramedProMP.fit(takes, ["cup:position"])

    def load(self, model, **settings):
        model.save(self.folder / "model.json")
        values = {"model": str(self.folder / "model.json"), "duration": 0.0, **settings}
        result = self.ros.set_parameters(PUBLISHER, values)
        assert result.successful, result.reason

    def start(self):
        self.publisher.start()
        self.publisher.references.clear()
        self.ros.wait_for(lambda: self.publisher.references)

    @property
    def played(self):
        return np.array([each.position for each in self.publisher.references])

    def outcome(self):
        outcome = self.publisher.outcome()
        self.ros.spin(0.1)
        assert np.abs(np.diff(self.played, axis=0)).max() < 0.1, "no jump"
        return outcome


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Ros() as ros:
        yield Desk(ros, tmp_path_factory.mktemp("desk"))


@pytest.fixture
def desk(running):
    running.publisher.call("stop")
    running.publisher.outcome()
    running.tracker.places, running.tracker.frame = {"cup": CUP}, "table"
    running.obstacles.send()
    running.ros.wait_for(lambda: not running.obstacles.seen("obstacles"))
    running.load(running.reach)
    return running


def test_a_frame_that_moves_is_followed_and_an_obstacle_that_appears_is_passed(desk):
    desk.load(desk.reach, duration=4.0)
    desk.start()
    desk.tracker.places["cup"] = (0.65, 0.11, 0.3, 0.0)
    desk.obstacles.send(marker(BALL))
    assert desk.outcome() == ("succeeded", "reference_ended")
    assert desk.played[-1] == pytest.approx([0.65, 0.11, 0.3], abs=0.002)
    assert 0.019 < gaps(BALL, desk.played).min() < 0.03


def test_a_frame_that_is_no_longer_heard_stops_the_motion_and_refuses_the_next(desk):
    desk.load(desk.reach, duration=30.0)
    desk.start()
    desk.tracker.places.clear()
    assert desk.outcome() == ("aborted", "frame_stale")
    assert desk.played[-1, 0] < 0.3
    assert "'cup'" in desk.publisher.call("start").message


def test_an_obstacle_on_the_goal_brakes_the_motion_with_its_name(desk):
    desk.start()
    ball = Shape("sphere", CUP[:3], BALL.size)
    desk.obstacles.send(marker(ball, number=7))
    assert desk.outcome() == ("aborted", "path_blocked")
    assert "'/7'" in desk.publisher.status
    assert gaps(ball, desk.played).min() > 0.02


@pytest.mark.parametrize(
    ("place", "frame", "words"),
    [((math.nan, 0.0, 0.0, 0.0), "table", "not finite"), (CUP, "moon", "is in 'moon'")],
)
def test_a_pose_that_cannot_be_used_refuses_the_start(desk, place, frame, words):
    desk.tracker.places["cup"], desk.tracker.frame = place, frame
    desk.ros.spin(0.3)
    desk.ros.wait_for(lambda: words in desk.publisher.call("start").message)


def test_a_marker_that_is_no_shape_stops_the_motion(desk):
    desk.load(desk.reach, duration=30.0)
    desk.start()
    desk.obstacles.send(Marker(type=Marker.MESH_RESOURCE))
    assert desk.outcome() == ("aborted", "obstacles_faulty")


def test_a_frame_and_an_obstacle_are_placed_by_tf(desk):
    take = reach(0.6, 0.1)
    names = tuple(name.replace("cup", "mug") for name in take.names)
    mugs = [Demonstration(reach(x, y).values, names, take.times) for x, y in [(0.5, 0), (0.7, 0.2)]]
    desk.load(FramedProMP.fit(mugs, ["mug:position"]))
    assert "neither on TF nor on frames/mug" in desk.publisher.call("start").message
    send_transform(desk.ros, "/tf_static", "table", "camera", 0.0, 0.0, 1.0)
    send_transform(desk.ros, "/tf_static", "camera", "mug", 0.6, 0.1, -0.7)
    below = Shape("sphere", (0.42, 0.07, -0.7), BALL.size)
    desk.obstacles.place(marker(below, "camera"))

    def is_placed():
        path = unpack(desk.publisher.plans[-1])[1]
        return math.dist(path[-1], CUP[:3]) < 0.002 and 0.0199 < gaps(BALL, path).min() < 0.03

    desk.ros.wait_for(lambda: desk.publisher.plans and is_placed())


def test_a_joint_model_with_no_geometry_plays_and_warns(desk):
    desk.load(model_of(), duration=0.0)
    desk.obstacles.place(marker(BALL, "anywhere"))
    desk.ros.wait_for(lambda: "not avoided" in desk.publisher.values.get("warnings", ""))
    assert desk.publisher.call("start").success


def test_a_bases_path_keeps_clear_of_a_map_in_another_frame(ros, tmp_path):
    line = Demonstration(np.outer(EASED, [3.0, 0.0]), ("x", "y"), 10.0 * PHASES)
    ProMP.fit([line]).save(tmp_path / "line.json")
    publisher = Publisher(ros, PATIENT | {"model": str(tmp_path / "line.json")})
    cells = np.zeros((60, 100))
    cells[20:32, 45:55] = 100  # x from 2.25 to 2.75 and y from 1 to 1.6
    message = to_grid_message(Grid(cells, 0.05), "map", 0.0)
    ros.publisher(OccupancyGrid, "map", LATCHED).publish(message)
    ros.wait_for(lambda: publisher.values["code"] == "no_transform")
    send_transform(ros, "/tf_static", "map", "odom", 1.0, 1.5, 0.0)
    ros.wait_for(lambda: np.abs(unpack(publisher.plans[-1])[1][:, 1]).max() > 0.1)
    path = np.pad(unpack(publisher.plans[-1])[1], ((0, 0), (0, 1)))
    assert 0.195 < gaps(Shape("box", (1.5, -0.2, 0.0), (0.5, 0.6, 1.0)), path).min() < 0.25
    assert path[-1, :2] == pytest.approx([3.0, 0.0], abs=0.005)


def test_markers_are_kept_as_rviz_keeps_them():
    markers = ObstacleMarkers()
    brief, row = marker(BALL, number=1), Marker(ns="row", type=Marker.CUBE_LIST)
    brief.lifetime.sec, row.pose.position.z, row.scale = 2, 1.0, brief.scale
    row.points = [brief.pose.position] * 2
    markers.add(MarkerArray(markers=[marker(BALL), brief, row]), 10.0)
    markers.add(MarkerArray(markers=[Marker(type=Marker.TEXT_VIEW_FACING, id=5)]), 10.0)
    assert [shape.center[2] for _, shape in markers.shapes(11.0)] == [0.3, 0.3, 1.3, 1.3]
    assert len(markers.shapes(12.5)) == 3
    markers.add(MarkerArray(markers=[Marker(action=Marker.DELETE)]), 13.0)
    assert [shape.kind for _, shape in markers.shapes(13.0)] == ["box", "box"]


def test_the_recorder_notes_objects_in_the_frame_of_the_motion(ros, tmp_path):
    ros.start(RECORDER, {"source": "pose", "frames": ["cup"], "directory": str(tmp_path)})
    shown = ros.publisher(PoseStamped, "pose")

    def take():
        started = ros.trigger(f"{RECORDER}/start")
        for values in reach(*CUP[:2]).values:
            message = PoseStamped()
            message.header.frame_id = "table"
            fill_pose(message.pose, Pose(0.0, values[:3]))
            shown.publish(message)
            ros.spin(0.01)
        ros.spin(0.1)
        return started, ros.trigger(f"{RECORDER}/stop")

    started, stopped = take()
    assert "nothing was heard yet of cup" in started.message
    assert not stopped.success
    assert "neither on TF nor on frames/cup" in stopped.message
    assert (tmp_path / "demo_001.csv").exists()

    Tracker(ros, "camera", cup=(0.6, 0.1, -0.7, 0.5))
    send_transform(ros, "/tf_static", "table", "camera", 0.0, 0.0, 1.0)
    ros.spin(0.5)
    assert take()[1].success
    model = str(tmp_path / "model.json")
    assert not main(["fit", "promp", f"{tmp_path}/demo_002.csv", "--frames", "cup", "-o", model])
    expected = [0.6, 0.1, 0.3, math.cos(0.25), 0.0, 0.0, math.sin(0.25)]
    assert load_model(model).frames["cup"] == pytest.approx(expected)


def test_the_recorder_notes_objects_beside_joints_in_the_urdfs_root(ros, tmp_path):
    ros.start(RECORDER, {"frames": ["cup"], "directory": str(tmp_path)})
    ros.publisher(String, "robot_description", LATCHED).publish(String(data=arm_urdf()))
    send_transform(ros, "/tf_static", "room", "link0", 1.0, 0.0, 0.0)
    send_transform(ros, "/tf_static", "room", "cup", 1.5, 0.2, 0.0)
    joints = ros.publisher(JointState, "joint_states")
    ros.spin(0.5)
    assert ros.trigger(f"{RECORDER}/start").success
    for phase in PHASES[:20]:
        joints.publish(JointState(name=["joint1"], position=[phase]))
        ros.spin(0.01)
    assert "the objects are in 'link0'" in ros.trigger(f"{RECORDER}/stop").message
    table = np.genfromtxt(tmp_path / "demo_001.csv", delimiter=",", names=True, deletechars="")
    assert table["cup.x"] == pytest.approx(0.5)
