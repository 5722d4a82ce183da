"""`trajectory_publisher` against the real controllers of ros2_control, on mock hardware."""

import os

import numpy as np
import pytest
import yaml
from ament_index_python import get_packages_with_prefixes
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from mixprim_ros import Demonstration, ProMP
from mixprim_ros.nodes.common.qos import LATCHED
from support.installed import executable
from support.playable import JOINTS, reach, seconds, unpack
from support.played_arm import Publisher

MANAGER = executable("controller_manager", "ros2_control_node")
SPAWNER = executable("controller_manager", "spawner")
pytestmark = pytest.mark.slow

SPEED, ACCELERATION = 0.5, 1.0
JOINT = """<link name="{0}"/>
<joint name="{0}" type="revolute"><parent link="{1}"/><child link="{0}"/>
  <limit lower="-3" upper="3" velocity="3" effort="50"/></joint>"""
INTERFACES = """<joint name="{0}"><command_interface name="position"/>
  <state_interface name="position"><param name="initial_value">0.1</param></state_interface>
  <state_interface name="velocity"/></joint>"""
URDF = f"""<robot name="arm"><link name="base"/>
{"".join(map(JOINT.format, JOINTS, ("base", *JOINTS)))}
<ros2_control name="mock" type="system">
  <hardware><plugin>mock_components/GenericSystem</plugin>
    <param name="calculate_dynamics">true</param></hardware>
  {"".join(map(INTERFACES.format, JOINTS))}
</ros2_control></robot>"""
# The finger stays `gap` short of every command, as it does on a thing of that width.
HAND = f"""{JOINT.format("finger", JOINTS[-1])}
<ros2_control name="hand" type="system">
  <hardware><plugin>mock_components/GenericSystem</plugin>
    <param name="position_state_following_offset">{{gap}}</param></hardware>
  {INTERFACES.format("finger")}
</ros2_control></robot>"""


class Arm:
    """The controller manager, with the trajectory controller `arm`, and what its joints did.

    With a `gap` it has the gripper controller `hand` too.
    """

    def __init__(self, ros, folder, joints=JOINTS, gap=None):
        self._ros = ros
        hand = [] if gap is None else ["hand"]
        urdf = URDF.replace("</robot>", HAND.format(gap=gap)) if hand else URDF
        blocks = {
            "controller_manager": {
                "update_rate": 100,
                "lock_memory": False,
                "thread_priority": 0,
                "states.type": "joint_state_broadcaster/JointStateBroadcaster",
                "arm.type": "joint_trajectory_controller/JointTrajectoryController",
                "hand.type": "position_controllers/GripperActionController",
                # Humble's manager does not listen on the topic of that name.
                **({"robot_description": urdf} if os.environ["ROS_DISTRO"] == "humble" else {}),
            },
            "arm": {
                "joints": list(reversed(joints)),
                "command_interfaces": ["position"],
                "state_interfaces": ["position", "velocity"],
            },
            "hand": {"joint": "finger"},
        }
        file = folder / "controllers.yaml"
        file.write_text(yaml.dump({f"/**/{k}": {"ros__parameters": v} for k, v in blocks.items()}))
        ros.publisher(String, "robot_description", LATCHED, heard=False).publish(String(data=urdf))
        self._inside = ["--ros-args", "-r", f"__ns:={ros.namespace}"]
        self.manager = ros.run([MANAGER, *self._inside, "--params-file", file])
        self.states = ros.record(JointState, "joint_states", 1000)
        spawner = ros.run([SPAWNER, "states", "arm", *hand, *self._inside])
        both = (spawner, self.manager)
        ros.wait_for(lambda: any(each.popen.poll() is not None for each in both), timeout=90.0)
        assert spawner.popen.poll() == 0, self.manager.output + spawner.output
        ros.wait_for(lambda: self.states)

    def track(self, states):
        """Return the stamps and positions of some reported states."""
        order = [states[0].name.index(name) for name in JOINTS]
        positions = np.array([state.position for state in states])[:, order]
        return np.array([seconds(state.header.stamp) for state in states]), positions

    @property
    def position(self):
        """Waits ask after every message. Reading the whole track would leave them far behind."""
        return self.track(self.states[-1:])[1][0]

    def wait_until_it_has_moved(self, distance):
        start = self.position
        self._ros.wait_for(lambda: np.abs(self.position - start).max() > distance)

    def rest(self):
        """Wait until it has stood still for half a second of its stamps, and return where."""
        place, since = self.position, seconds(self.states[-1].header.stamp)

        def still():
            nonlocal place, since
            now = seconds(self.states[-1].header.stamp)
            if np.abs(self.position - place).max() > 1e-9:
                place, since = self.position, now
            return now > since + 0.5

        self._ros.wait_for(still)
        return place

    def expect_smooth_motion(self):
        """Judge by differences over 0.3 s, which a late cycle of the manager hardly moves."""
        times, positions = self.track(self.states)
        grid = np.arange(times[0], times[-1], 0.3)
        even = np.column_stack([np.interp(grid, times, joint) for joint in positions.T])
        assert np.abs(np.diff(even, axis=0)).max() / 0.3 < 1.1 * SPEED
        assert np.abs(np.diff(even, 2, axis=0)).max() / 0.3**2 < 1.25 * ACCELERATION


def publisher_of(ros, model, interface, gripper=""):
    settings = {
        "model": model,
        "controller.name": "arm",
        "controller.interface": interface,
        "gripper.name": gripper,
        "limits.velocity": SPEED,
        "limits.acceleration": ACCELERATION,
        "pose.timeout": 3.0,
    }
    return Publisher(ros, settings)


@pytest.mark.parametrize("interface", ["action", "topic"])
def test_it_stops_mid_motion_and_then_plays_to_a_bent_end(ros, tmp_path, model_file, interface):
    arm, publisher = Arm(ros, tmp_path), publisher_of(ros, model_file(duration=6.0), interface)
    publisher.start()
    arm.wait_until_it_has_moved(0.2)
    end = unpack(publisher.plans[-1])[1][-1]
    assert publisher.call("stop").success
    assert np.abs(arm.rest() - end).max() > 0.5

    plans = len(publisher.plans)
    publisher.start()
    ros.wait_for(lambda: len(publisher.plans) > plans)
    ros.wait_for(lambda: arm.position[0] > 0.3)  # the model's shoulder is halfway
    publisher.send(["elbow"], (unpack(publisher.plans[-1])[0][-1], end[1] + 0.2))
    publisher.wait_until("succeeded")
    assert arm.rest()[1] == pytest.approx(end[1] + 0.2, abs=2e-3), publisher.process.output
    assert arm.rest() == pytest.approx(unpack(publisher.plans[-1])[1][-1], abs=1e-6)
    arm.expect_smooth_motion()
    assert "[ERROR]" not in arm.manager.output


@pytest.mark.parametrize("interface", ["action", "topic"])
def test_a_rejected_trajectory_is_no_success(ros, tmp_path, model_file, interface):
    arm, publisher = Arm(ros, tmp_path, JOINTS[:2]), publisher_of(ros, model_file(), interface)
    ros.wait_for(lambda: publisher.call("start").success)
    ros.wait_for(lambda: publisher.status.startswith(("aborted", "succeeded")))
    assert publisher.status.startswith("aborted")
    assert arm.rest() == pytest.approx([0.1] * 3)


def test_the_end_of_the_node_brakes_the_arm(ros, tmp_path, model_file):
    arm, publisher = Arm(ros, tmp_path), publisher_of(ros, model_file(duration=6.0), "action")
    publisher.start()
    arm.wait_until_it_has_moved(0.2)
    publisher.process.popen.terminate()
    ros.wait_for(lambda: publisher.process.popen.poll() is not None)
    assert publisher.process.wait() == 0
    assert np.abs(arm.rest() - unpack(publisher.plans[-1])[1][-1]).max() > 0.5
    arm.expect_smooth_motion()


@pytest.mark.parametrize(
    ("gap", "outcome", "phase"),
    [
        (0.015, ("succeeded", "arrived"), 1.0),  # the controller aborts, as stalled
        (0.005, ("succeeded", "arrived"), 1.0),  # it succeeds, within its tolerance
        (0.0, ("aborted", "grasp_failed"), 0.4),
    ],
)
def test_the_arm_goes_on_only_if_the_gripper_holds_something(ros, tmp_path, gap, outcome, phase):
    if "gripper_controllers" not in get_packages_with_prefixes():
        pytest.skip("gripper_controllers is not installed")
    phases = np.linspace(0.0, 1.0, 100)
    finger = np.where((phases > 0.4) & (phases < 0.8), 0.0, 0.08)
    values = np.column_stack([0.3 * reach(phases), finger])
    model = tmp_path / "pick.json"
    ProMP.fit([Demonstration(values, (*JOINTS, "finger"), 2.0 * phases)]).save(model)
    arm, publisher = Arm(ros, tmp_path, gap=gap), publisher_of(ros, str(model), "action", "hand")
    publisher.start()
    assert publisher.outcome() == outcome, publisher.status
    assert arm.rest() == pytest.approx(0.3 * reach(np.array([phase]))[0], abs=0.01)
    opening = [state.position[state.name.index("finger")] for state in arm.states]
    assert min(opening) == pytest.approx(gap, abs=0.002)
    assert opening[-1] == pytest.approx(gap + 0.08 * (phase == 1.0), abs=0.002)
    arm.expect_smooth_motion()
