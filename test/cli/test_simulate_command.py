"""The simulated robot, and `mixprim simulate`."""

import json
import math

import numpy as np
import pytest
from scipy.linalg import expm
from transforms3d.quaternions import quat2mat

from mixprim_ros.cli.main import main
from mixprim_ros.cover.simulate import Simulation
from mixprim_ros.geometry.pose import STOP, Command
from mixprim_ros.robot.simulated_robot import SimulatedRobot
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from support.coverage import IMPERFECT, parameters

ROOM = """/**/ergodic_controller:
  ros__parameters:
    rate: 10
    domain: {lower: [0, 0], upper: [4, 4]}
    robot: {model: holonomic, max_speed: 0.5}
"""


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    """Run the command in an empty folder, on a parameter file with the given text."""
    monkeypatch.chdir(tmp_path)

    def run(options, text=ROOM):
        (tmp_path / "p.yaml").write_text(text)
        return main(["simulate", "p.yaml", "--duration", "3", "-o", "path.csv", *options.split()])

    return run


def test_a_free_body_follows_a_twist_as_the_matrix_exponential_does():
    robot = SimulatedRobot((0.0, 0.0, 0.0), 0.0, ImperfectionParameters())
    (u, v, w), (p, q, r) = twist = Command((0.3, -0.2, 0.1), (0.5, 0.2, -0.9))
    for _ in range(1000):
        robot.advance(twist, 0.002)
    motion = expm(2.0 * np.array([[0, -r, q, u], [r, 0, -p, v], [-q, p, 0, w], [0, 0, 0, 0]]))
    np.testing.assert_allclose(robot.position, motion[:3, 3], atol=1e-6)
    np.testing.assert_allclose(quat2mat(robot.orientation), motion[:3, :3], atol=1e-9)


def test_a_differential_robot_ignores_sideways_speed_and_a_lag_is_exponential():
    flaws = ImperfectionParameters(velocity_lag=0.2)
    robot = SimulatedRobot((0.0, 0.0), 0.0, flaws, differential=True)
    for _ in range(4):
        robot.advance(Command((1.0, 1.0, 1.0), (1.0, 1.0, 0.0)), 0.05)
    assert robot.velocity.linear == pytest.approx((1.0 - 1.0 / math.e, 0.0, 0.0))
    assert robot.position == pytest.approx((0.2 / math.e, 0.0, 0.0))


def test_poses_come_at_their_rate_late_and_noisy():
    robot, heard = SimulatedRobot((1.0, 2.0), 0.0, IMPERFECT), []
    for tick in range(5000):
        heard += [(tick / 50, pose.stamp, *pose.position) for pose in robot.measure(tick / 50)]
        robot.advance(STOP, 0.02)
    arrivals, stamps, *position = np.transpose(heard)
    np.testing.assert_allclose(np.diff(stamps), 0.1)
    np.testing.assert_allclose(arrivals - stamps, 0.1)
    np.testing.assert_allclose(np.std(position, axis=1), [0.02, 0.02, 0.0], rtol=0.1)


def test_it_writes_each_robot_and_tick_in_full_precision(simulate, tmp_path):
    assert simulate("--start 1 1 -5e-1 --start 3 3 --pose-noise 0.01 --seed 4") == 0
    assert (tmp_path / "path.csv").read_text().startswith("time,robot,x,y,yaw\n0.0,0,1.0,1.0,-0.5")
    rows = np.loadtxt("path.csv", delimiter=",", skiprows=1).reshape(30, 2, 5)
    flaws = ImperfectionParameters(pose_noise=0.01, seed=4)
    paths = Simulation(parameters(rate=10.0), [(1.0, 1.0, -0.5), (3.0, 3.0)], flaws).run(3.0)
    np.testing.assert_array_equal(rows[..., 2:4], paths.positions)


def test_in_three_dimensions_it_writes_z(simulate, tmp_path):
    assert simulate("--start 1 1 1", ROOM.replace("0]", "0, 0]").replace("4]", "4, 2]")) == 0
    assert (tmp_path / "path.csv").read_text().startswith("time,robot,x,y,z,yaw\n")


def test_a_start_far_outside_stands_still_and_says_why(simulate, capsys):
    assert simulate("--start -2 1") == 0
    assert "outside the domain" in capsys.readouterr().err
    assert (np.loadtxt("path.csv", delimiter=",", skiprows=1)[:, 2:4] == (-2.0, 1.0)).all()


def test_the_recorded_bag_gives_the_metric_that_the_run_reports(simulate, tmp_path, capsys):
    assert simulate("--start 1 1 --duration 20 --record bag --report page.html") == 0
    reported = float(capsys.readouterr().out.split("ends at ")[1].split()[0].rstrip("."))
    assert "<html" in (tmp_path / "page.html").read_text()
    assert main(["analyze", "bag", "--params", "p.yaml", "--json", "a.json", "-o", "a.html"]) == 0
    analysed = json.loads((tmp_path / "a.json").read_text())["ergodic_metric"]
    assert analysed == pytest.approx(reported, rel=0.01)


@pytest.mark.parametrize(
    ("options", "text", "message"),
    [
        ("--start 1", ROOM, "a start needs 2 finite numbers"),
        ("--start 1 nan", ROOM, "a start needs 2 finite numbers"),
        ("--start 1 1 --duration 0", ROOM, "the duration must be"),
        ("--start 1 1 --duration 1e12", ROOM, "the duration must be"),
        ("--start 1 1 --pose-noise -1", ROOM, "--pose-noise must be at least 0"),
        ("--start 1 1 -o p.yaml", ROOM, "p.yaml: is an input"),
        ("--start 1 1 --plot path.pdf", ROOM, "path.pdf: must end in .png"),
        ("--start 1 1 --map m.yaml", ROOM, "does not set use_map"),
        ("--start 1 1", ROOM + "    use_map: true\n", "--map MAP.yaml"),
        ("--start 1 1", ROOM + "    target: {source: grid}\n", "~/target"),
        ("--start 1 1", ROOM + "    target: {source: model, model: m.json}\n", "m.json"),
        ("--start 1 1", ROOM.replace("rate", "rat"), "line 3: parameter 'rat' is unknown"),
        ("--start 1 1", ROOM.replace("[0, 0]", "[0, 0.5]"), "line 4: ROS cannot load"),
    ],
)
def test_bad_input_gets_one_message_and_no_output(
    simulate, tmp_path, capsys, options, text, message
):
    assert simulate(options, text) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert [path.name for path in tmp_path.iterdir()] == ["p.yaml"]
