"""`ergodic_controller` in a box, against a robot that the test plays."""

import itertools
import math
import signal
import statistics

import numpy as np
import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Path
from PIL import Image
from std_msgs.msg import Float64, UInt8MultiArray

from mixprim_ros import ProMP
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.nodes.common.conversions import read_grid, seconds, to_grid_message
from mixprim_ros.nodes.common.qos import LATCHED
from support.coverage import BENCH_AND_DOOR, ROOM, gaussians
from support.played_robot import STEP, PlayedRobot
from support.ros import PATIENT, Ros

NODE = "ergodic_controller"
SIMULATED = ROOM | PATIENT | {"use_sim_time": True}


def spectrum(points, weights):
    """The chapter's coefficients of weighted points in the 4 m room, on the unit square."""
    x, y = (np.cos(np.pi * np.outer(axis / 4.0, np.arange(10))) for axis in points.T)
    return (x * weights[:, None]).T @ y / weights.sum() / 4.0


def epsilon(points):
    """Return the chapter's metric of a path, and of uniform coverage, for the bench and door."""
    axis = (np.arange(200) + 0.5) / 50.0
    cells = np.dstack(np.meshgrid(axis, axis)).reshape(-1, 2)
    density = np.zeros(len(cells))
    for name in BENCH_AND_DOOR["target.gaussians"]:
        weight, mean, spread = (
            BENCH_AND_DOOR[f"target.{name}.{key}"] for key in ("weight", "mean", "covariance")
        )
        offsets, spread = cells - mean, np.reshape(spread, (2, 2))
        exponent = np.sum(offsets @ np.linalg.inv(spread) * offsets, axis=1)
        density += weight * np.exp(-exponent / 2) / math.sqrt(np.linalg.det(spread))
    squares = np.arange(10) ** 2
    scales = (1.0 + squares[:, None] + squares) ** -1.5
    errors = (
        spectrum(each, np.ones(len(each))) - spectrum(cells, density) for each in (points, cells)
    )
    return [0.5 * np.sum(scales * error**2) for error in errors]


@pytest.mark.slow
@pytest.mark.parametrize("model", ["holonomic", "differential"])
def test_a_turned_robot_covers_the_target_within_the_domain_and_its_limits(ros, model):
    robot = PlayedRobot(ros, (1.5, 2.5, 2.0), kind=TwistStamped, simulated=True)
    metrics = ros.record(Float64, f"{NODE}/metric")
    ros.start(NODE, SIMULATED | BENCH_AND_DOOR | {"robot.model": model})
    robot.wait_until_it_moves()
    first = len(robot.path)
    commands = robot.run_for(80.0)
    points = np.array(robot.path[first:])[:, 1:]
    assert ros.trigger(f"{NODE}/stop").success
    metrics.clear()
    ros.wait_for(lambda: len(metrics) > 1)
    score, uniform = epsilon(points)
    assert score < uniform / 4
    assert metrics[-1].data == pytest.approx(score, rel=0.2)
    assert 0.0 <= points.min() <= points.max() <= 4.0
    assert len(commands) == pytest.approx(80.0 / STEP, rel=0.1)
    assert {each.message.header.frame_id for each in commands} == {"base_link"}
    for before, after in itertools.pairwise(commands):
        velocities = [(each.twist.linear.x, each.twist.linear.y) for each in (before, after)]
        elapsed = seconds(after.message.header.stamp) - seconds(before.message.header.stamp)
        assert after.speed <= 0.5
        assert after.zero or math.dist(*velocities) <= 0.5 * elapsed + 1e-9


def test_commands_leave_at_the_rate_whatever_that_of_the_poses_or_the_restarts(ros):
    robot = PlayedRobot(ros, kind=TwistStamped)
    turns = itertools.cycle([True] + [False] * 4)
    robot.report = lambda message: message if next(turns) else None
    settings = {"rate": 25, "command.frame": "world", "target.gaussians": []}
    ros.start(NODE, ROOM | PATIENT | settings)
    robot.wait_until_it_moves()
    for transition in ("deactivate", "cleanup", "configure", "activate"):
        assert ros.transition(NODE, transition)  # a timer that it left behind would add ticks
    first = len(robot.commands)
    ros.wait_for(lambda: len(robot.commands) > first + 40 and robot.moving)
    commands = robot.commands[-40:]
    stamps = [seconds(each.message.header.stamp) for each in commands]
    assert statistics.median(np.diff(stamps)) == pytest.approx(0.04, rel=0.15)
    assert commands[-1].message.header.frame_id == "odom"


def test_auto_waits_for_one_type_and_nothing_moves_before_the_first_pose(ros):
    with Ros() as other:
        listener = other.node.create_subscription(
            TwistStamped, f"{ros.namespace}/cmd_vel", lambda _: None, 1
        )
        robot = PlayedRobot(ros, kind=Twist)
        robot.report = lambda _: None
        ros.wait_for(lambda: ros.node.count_subscribers("cmd_vel") == 2)
        ros.start(NODE, ROOM | {"start_on_activate": False, "autostart": False})
        assert not ros.trigger(f"{NODE}/start").success
        assert ros.transition(NODE, "configure")
        assert other.state(f"{ros.namespace}/{NODE}") == "inactive"  # so it has discovered both
        assert ros.transition(NODE, "activate")
        ros.wait_until_it_says(NODE, "both Twist and TwistStamped")
        assert ros.node.count_publishers("cmd_vel") == 0
        other.node.destroy_subscription(listener)
    ros.wait_until_it_says(NODE, "~/start")
    assert ros.trigger(f"{NODE}/start").success
    ros.wait_until_it_says(NODE, "no pose")
    assert all(command.zero for command in robot.commands)
    robot.report = lambda message: message
    robot.wait_until_it_moves()


def test_a_base_of_the_other_type_is_named(ros):
    ros.record(TwistStamped, "cmd_vel")
    ros.start(NODE, ROOM | {"command.type": "twist"})
    ros.wait_until_it_says(NODE, "is heard as twist_stamped, but command.type is twist")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("robot: {model: holonomic, max_sped: 1}", "Did you mean 'robot.max_speed'"),
        ("robot: {model: holonomic}", "'robot.max_speed' is required"),
        ("domain: {lower: [0, 0.5]}", "line 3: ROS cannot load 'domain.lower'"),
        (
            "{robot: {model: holonomic, max_speed: 1}, domain: {lower: [0], upper: [1]}, "
            "target: {source: model, model: missing.json}}",
            "missing.json: cannot be read",
        ),
    ],
)
def test_a_bad_file_stops_the_start_with_its_message(ros, tmp_path, text, words):
    file = tmp_path / "bad.yaml"
    file.write_text(f"/**:\n  ros__parameters:\n    {text}\n")
    process = ros.start(NODE, files=[file])
    assert process.wait() == 2
    assert words in process.output
    assert "Traceback" not in process.output


def stopped_metric(ros, metrics):
    assert ros.trigger(f"{NODE}/stop").success
    return next_metric(ros, metrics)


def next_metric(ros, metrics):
    ros.spin(0.2)  # for those that are on their way
    metrics.clear()
    ros.wait_for(lambda: len(metrics) > 1)
    return metrics[-1].data


def test_coverage_outlasts_a_stop_and_a_restart_but_not_a_reset(ros, tmp_path):
    robot = PlayedRobot(ros, simulated=True)
    metrics, paths = ros.record(Float64, f"{NODE}/metric"), ros.record(Path, f"{NODE}/path")
    parameters = SIMULATED | {"coverage.file": str(tmp_path / "coverage.json")}
    process = ros.start(NODE, parameters)
    robot.wait_until_it_moves()
    robot.run_for(5.0)
    metric = stopped_metric(ros, metrics)
    assert ros.transition(NODE, "deactivate")
    assert next_metric(ros, metrics) == metric
    ros.wait_for(lambda: paths and len(paths[-1].poses) > 10)
    assert process.stop(signal.SIGTERM) == 0

    ros.spin(0.1)
    with Ros() as again:
        metrics = again.record(Float64, f"{NODE}/metric")
        PlayedRobot(again, simulated=True)  # the file counts once the pose has shown its frame
        again.start(NODE, parameters | {"start_on_activate": False})
        assert next_metric(again, metrics) == pytest.approx(metric, rel=1e-9)
        assert again.trigger(f"{NODE}/reset").success
        again.spin(0.3)
        metrics.clear()
        again.spin(0.5)
        assert metrics == []


class TestLiveTargets:
    @pytest.fixture(scope="class")
    def running(self):
        with Ros() as ros:
            robot = PlayedRobot(ros, simulated=True)
            shown = ros.record(OccupancyGrid, f"{NODE}/target_density", LATCHED)
            ros.start(NODE, SIMULATED | {"team.name": ros.namespace})
            robot.wait_until_it_moves()
            yield ros, robot, shown

    @staticmethod
    def expect_a_peak(running, place):
        ros, robot, shown = running

        def peak():
            grid = read_grid(shown[-1])
            return grid.to_world(np.argwhere(grid.values == grid.values.max())).mean(axis=0)

        ros.wait_for(lambda: shown and math.dist(peak(), place) < 0.3)
        robot.wait_until_it_moves()

    @staticmethod
    def spot(row, column):
        values = np.zeros((4, 4))
        values[row, column] = 100
        return to_grid_message(Grid(values, 1.0), "odom", 0.0)

    def test_from_parameters_one_key_at_a_time(self, running):
        for key, value in reversed(gaussians([1], [[3, 1]], [np.eye(2) / 10]).items()):
            assert running[0].set_parameters(NODE, {key: value}).successful
        self.expect_a_peak(running, (3.0, 1.0))

    @pytest.mark.parametrize(
        ("change", "words"),
        [
            (gaussians([1], [[1, 1]], [[1, 2, 2, 1]]), "positive definite"),
            (gaussians([1], [[90, 90]], [np.eye(2)]), "outside the domain"),
            ({"target.source": "model", "target.model": "/no/such.json"}, "/no/such.json"),
            ({"target.source": "model", "target.model": __file__}, "test_controller_node.py"),
        ],
    )
    def test_but_not_from_bad_ones(self, running, change, words):
        result = running[0].set_parameters(NODE, change)
        assert not result.successful
        assert words in result.reason

    def test_from_a_model(self, running, tmp_path):
        chance = np.random.default_rng(0)
        lines = [np.linspace([0.9, 3], [1.1, 3], 20) + chance.normal(0, 0.1, 2) for _ in range(9)]
        ProMP.fit(lines, num_basis=5).save(tmp_path / "model.json")
        change = {"target.source": "model", "target.model": str(tmp_path / "model.json")}
        assert running[0].set_parameters(NODE, change).successful
        self.expect_a_peak(running, (1.0, 3.0))

    def test_from_an_image(self, running, tmp_path):
        pixels = np.full((4, 4), 255, np.uint8)
        pixels[0, 3] = 0
        Image.fromarray(pixels).save(tmp_path / "target.png")
        change = {"target.source": "image", "target.image": str(tmp_path / "target.png")}
        assert running[0].set_parameters(NODE, change).successful
        self.expect_a_peak(running, (3.5, 3.5))

    def test_from_a_grid_that_was_latched_before(self, running):
        ros = running[0]
        publisher = ros.publisher(OccupancyGrid, f"{NODE}/target", LATCHED, heard=False)
        publisher.publish(self.spot(0, 1))
        self.expect_a_peak(running, (1.5, 0.5))

    def test_from_a_grid_but_not_from_a_malformed_one(self, running):
        ros = running[0]
        publisher = ros.publisher(OccupancyGrid, f"{NODE}/target")
        publisher.publish(self.spot(2, 1))
        self.expect_a_peak(running, (1.5, 2.5))
        short, blank, flat, lost, foreign, away = (self.spot(0, 0) for _ in range(6))
        short.data.pop()
        blank.data[0] = 0
        flat.info.resolution = 0.0
        lost.info.origin.position.x = math.nan
        foreign.header.frame_id = "elsewhere"
        away.info.origin.position.x = 100.0
        for message, words in [
            (short, "has 15 values"),
            (blank, "above zero"),
            (flat, "resolution"),
            (lost, "origin is not finite"),
            (foreign, "'elsewhere'"),
            (away, "empty inside the domain"),
        ]:
            publisher.publish(message)
            ros.wait_until_it_says(NODE, words)
            self.expect_a_peak(running, (1.5, 2.5))
        publisher.publish(self.spot(1, 2))
        self.expect_a_peak(running, (2.5, 1.5))
        ros.wait_for(lambda: "empty inside" not in ros.says(NODE))

    def test_while_malformed_team_messages_are_refused(self, running):
        ros, robot, _ = running
        reports = ros.record(UInt8MultiArray, "/ergodic_team")
        publisher = ros.publisher(UInt8MultiArray, "/ergodic_team")
        ros.wait_for(lambda: reports and publisher.get_subscription_count() == 2)
        for data in (b"", b"nonsense" * 9, bytes(reports[0].data[:-3])):
            publisher.publish(UInt8MultiArray(data=list(data)))
        ros.wait_until_it_says(NODE, "refused a team message")
        assert any(not command.zero for command in robot.run_for(0.5))
        assert ros.details(NODE)["teammates"] == ""
