"""The real `trajectory_publisher`, on arms that lag, stick and slow themselves."""

import math
import re
from typing import NamedTuple

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import String

from mixprim_ros import Demonstration, ProMP
from support.playable import JOINTS, unpack
from support.played_arm import ARM, IN_STEP, PlayedAction, PlayedArm, Publisher
from support.ros import Ros

VELOCITY, ACCELERATION = 0.5, 1.0
PHASES = np.linspace(0.0, 1.0, 100)
EASED = PHASES**2 * (3.0 - 2.0 * PHASES)
REACH = np.column_stack([0.8 * EASED, 0.15 * np.sin(np.pi * EASED), -0.3 * EASED])


class Scene(NamedTuple):
    ros: Ros
    arm: PlayedArm
    publisher: Publisher
    action: bool

    @property
    def end(self):
        """The latched plan's last time and position."""
        times, positions, *_ = unpack(self.publisher.plans[-1])
        return times[-1], positions[-1]

    def play_until(self, shoulder):
        self.publisher.start()
        self.ros.wait_for(lambda: self.arm.position[0] > shoulder)

    def run(self, seconds):
        end = self.arm.time + seconds
        self.ros.wait_for(lambda: self.arm.time >= end)

    def expect_arrival(self):
        assert self.publisher.outcome() == ("succeeded", "arrived")
        assert self.arm.position == pytest.approx(self.end[1], abs=0.01)
        assert float(self.publisher.values["progress"]) == 1.0
        self.arm.assert_within(VELOCITY, ACCELERATION)

    def expect_a_stop(self):
        assert self.publisher.call("stop").message == "braking"
        self.publisher.wait_until("aborted")
        assert self.publisher.values["code"] == "stop_requested"
        where = self.arm.position
        self.run(0.5)
        assert self.arm.position == pytest.approx(where, abs=0.005)
        self.arm.assert_within(VELOCITY, ACCELERATION)


def fit(path, shape):
    takes = [Demonstration(size * shape, JOINTS, 2.6 * PHASES) for size in (0.98, 1.0, 1.02)]
    ProMP.fit(takes).save(path)
    return str(path)


@pytest.fixture(scope="module", params=["topic", pytest.param("action", marks=pytest.mark.slow)])
def running(request, tmp_path_factory):
    action = request.param == "action"
    with Ros() as ros:
        arm = PlayedArm(ros, simulated=True, listens=not action, pace=2.0)
        if action:
            pytest.importorskip("control_msgs")
            PlayedAction(ros, arm)
        settings = {
            "model": fit(tmp_path_factory.mktemp("models") / "reach.json", REACH),
            "controller.interface": request.param,
            "controller.tolerance": 0.1,
            "controller.stall_timeout": 2.0,
            "limits.velocity": VELOCITY,
            "limits.acceleration": ACCELERATION,
        }
        arm.leader = Publisher(ros, ARM | IN_STEP | settings)
        yield Scene(ros, arm, arm.leader, action)


@pytest.fixture
def scene(running):
    """An ideal arm at the motion's start, and a plan with no via-points."""
    ros, arm, publisher, _ = running
    arm.speed_scaling, arm.lag, arm.blocked, arm.path_tolerance = 1.0, 0.0, False, math.inf
    publisher.call("stop")
    publisher.outcome()
    arm.put(REACH[0])
    heard = len(publisher.statuses)
    publisher.send()
    ros.wait_for(lambda: any("through 0" in each.message for each in publisher.statuses[heard:]))
    running.run(0.4)  # until the node has got over that jump
    arm.forget()
    return running


@pytest.mark.parametrize(("scaling", "lag"), [(0.9, 0.0), (1.0, 0.05)])
def test_a_scaled_or_lagging_arm_is_bent_and_stopped_within_its_limits(scene, scaling, lag):
    scene.arm.speed_scaling, scene.arm.lag = scaling, lag
    scene.play_until(0.05)
    sent = len(scene.arm.trajectories)
    scene.publisher.send(["elbow"], (scene.end[0], 0.1))
    scene.ros.wait_for(lambda: len(scene.arm.trajectories) > sent and scene.arm.position[0] > 0.4)
    scene.expect_a_stop()


def test_under_a_speed_slider_progress_is_measured_and_a_stop_brakes(scene):
    scene.arm.speed_scaling = 0.3
    scene.publisher.start()
    scene.run(scene.end[0] + 0.3)
    values = scene.publisher.values
    assert (values["state"], values["code"]) == ("playing", "behind_plan")
    assert float(values["progress"]) == pytest.approx(0.33, abs=0.05)
    scene.expect_a_stop()
    assert scene.arm.position[0] < 0.3


def test_a_via_point_that_a_slowed_arm_has_not_reached_is_not_past(scene):
    scene.arm.speed_scaling = 0.3
    scene.publisher.start()
    scene.run(2.4)
    times, positions, *_ = unpack(scene.publisher.plans[-1])
    point = [np.interp(2.2, times, positions[:, 0]), 0.12]
    scene.publisher.send(["shoulder", "elbow"], (2.2, *point))
    scene.publisher.wait_until("bent through 1")
    scene.arm.speed_scaling = 0.9
    assert scene.publisher.outcome() == ("succeeded", "arrived")
    assert np.linalg.norm(scene.arm.positions[:, :2] - point, axis=1).min() < 0.005


def test_a_stop_brakes_an_arm_that_another_node_moves(scene):
    scene.arm.execute(JOINTS, np.array([5.0]), np.array([[[1.5, 0.0, 0.0], [0.0, 0.0, 0.0]]]))
    scene.ros.wait_for(lambda: scene.arm.velocity[0] > 0.2)
    assert scene.publisher.call("stop").message.startswith("braking")
    scene.ros.wait_for(lambda: not scene.arm.running)
    assert scene.arm.position[0] < 0.6
    scene.run(0.1)
    assert scene.publisher.call("stop").message == "nothing moves"


def test_a_protective_stop_warns_and_then_the_motion_goes_on(scene):
    scene.play_until(0.3)
    scene.arm.speed_scaling = 0.0
    scene.ros.wait_for(lambda: scene.publisher.values["code"] == "arm_held")
    assert scene.publisher.values["state"] == "playing"
    assert scene.publisher.statuses[-1].level == DiagnosticStatus.WARN
    scene.arm.speed_scaling = 1.0
    scene.arm.forget()
    scene.expect_arrival()


@pytest.mark.parametrize("fault", ["dropped", pytest.param("blocked", marks=pytest.mark.slow)])
def test_a_plan_that_is_not_finished_is_aborted_with_the_distance_left(scene, fault):
    scene.play_until(0.5)
    if fault == "dropped":
        scene.arm.hold()  # an action even reports success
    else:
        scene.arm.blocked, scene.arm.path_tolerance = True, 0.05
    code = "controller_aborted" if scene.action and fault == "blocked" else "not_arrived"
    assert scene.publisher.outcome() == ("aborted", code)
    left = float(re.search(r"'shoulder' is ([\d.]+) from", scene.publisher.status)[1])
    assert left == pytest.approx(scene.end[1][0] - scene.arm.position[0], abs=0.002)
    assert 0.5 < float(scene.publisher.values["progress"]) < 0.7


def test_the_newest_of_a_trackers_via_points_wins_and_a_late_one_leaves_the_outcome(scene):
    scene.arm.lag, targets = 0.03, []
    scene.publisher.start()

    def track():  # 100 Hz on the arm's clock
        targets.append(0.1 * math.sin(0.02 * len(targets)))
        scene.publisher.send(["elbow"], (scene.end[0], targets[-1]))

    timer = scene.ros.node.create_timer(0.005, track)
    scene.ros.wait_for(lambda: scene.arm.position[0] > 0.2)
    scene.ros.node.destroy_timer(timer)
    scene.expect_arrival()
    assert len(targets) > 20
    assert scene.arm.position[1] == pytest.approx(targets[-1], abs=0.005)

    heard = len(scene.publisher.statuses)
    scene.publisher.send(["elbow"], (1.5, 0.1))
    scene.publisher.send(["elbow"], (99.0, 0.1))
    scene.run(0.5)
    scene.ros.wait_for(lambda: len(scene.publisher.statuses) >= heard + 2)
    assert all(each.message.startswith("succeeded") for each in scene.publisher.statuses[heard:])
    assert scene.publisher.values["code"] == "arrived"


URDF = """<robot name="arm"><joint name="{}" type="revolute">
  <limit lower="{}" upper="{}" velocity="2"/>{}
</joint></robot>"""


@pytest.fixture
def describe(scene):
    """Return a function that publishes a description, and returns what the node says of it."""
    descriptions = scene.ros.publisher(String, "robot_description")
    scene.ros.wait_for(lambda: descriptions.get_subscription_count())

    def publish(text):
        plans, statuses = len(scene.publisher.plans), len(scene.publisher.statuses)
        descriptions.publish(String(data=text))
        scene.ros.wait_for(lambda: len(scene.publisher.statuses) > statuses)
        if "refused" not in scene.publisher.status:
            scene.ros.wait_for(lambda: len(scene.publisher.plans) > plans)
        return scene.publisher.status

    yield publish
    publish('<robot name="arm"/>')


def test_the_soft_limits_of_a_safety_controller_hold(scene, describe):
    safety = '<safety_controller soft_lower_limit="{}" soft_upper_limit="{}" k_velocity="10"/>'
    assert "refused" not in describe(URDF.format("shoulder", -1, 1, safety.format(-0.9, 0.9)))
    assert "[-0.9, 0.6]" in describe(URDF.format("shoulder", -1, 1, safety.format(-0.9, 0.6)))
    assert "[-0.2, 1]" in describe(URDF.format("wrist", -1, 1, safety.format(-0.2, 2)))
    assert "outside its position limits" in scene.publisher.call("start").message


# This one changes the model, and so comes last.
def test_a_finger_that_was_taught_against_its_stops_plays(scene, describe, tmp_path):
    shape = REACH.copy()
    shape[:, 1] = np.interp(PHASES, [0.2, 0.5], [0.0, 0.04])
    model = ProMP.fit([Demonstration(shape, JOINTS, 2.6 * PHASES)] * 3)
    assert np.abs(model.mean(PHASES)[:, 1] - 0.02).max() > 0.02 + 2e-5
    model.save(tmp_path / "finger.json")
    assert scene.ros.set_parameters(
        "trajectory_publisher", {"model": str(tmp_path / "finger.json")}
    ).successful
    scene.run(0.2)
    assert "refused" not in describe(URDF.format("elbow", 0, 0.04, ""))
    scene.publisher.start()
    scene.expect_arrival()
    assert np.abs(scene.arm.positions[:, 1] - 0.02).max() <= 0.02 + 1e-6
