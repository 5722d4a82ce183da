"""`trajectory_publisher` against the real `joint_trajectory_controller`, on mock hardware."""

import os

import numpy as np
import pytest
import yaml
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from mixprim_ros.nodes.common.qos import LATCHED
from support.installed import executable
from support.playable import JOINTS, seconds, unpack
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


class Arm:
    """The controller manager, with the trajectory controller `arm`, and what its joints did."""

    def __init__(self, ros, folder, joints=JOINTS):
        self._ros = ros
        blocks = {
            "controller_manager": {
                "update_rate": 100,
                "lock_memory": False,
                "thread_priority": 0,
                "states.type": "joint_state_broadcaster/JointStateBroadcaster",
                "arm.type": "joint_trajectory_controller/JointTrajectoryController",
                # Humble's manager does not listen on the topic of that name.
                **({"robot_description": URDF} if os.environ["ROS_DISTRO"] == "humble" else {}),
            },
            "arm": {
                "joints": list(reversed(joints)),
                "command_interfaces": ["position"],
                "state_interfaces": ["position", "velocity"],
            },
        }
        file = folder / "controllers.yaml"
        file.write_text(yaml.dump({f"/**/{k}": {"ros__parameters": v} for k, v in blocks.items()}))
        ros.publisher(String, "robot_description", LATCHED, heard=False).publish(String(data=URDF))
        self._inside = ["--ros-args", "-r", f"__ns:={ros.namespace}"]
        self.manager = ros.run([MANAGER, *self._inside, "--params-file", file])
        self.states = ros.record(JointState, "joint_states", 1000)
        spawner = ros.run([SPAWNER, "states", "arm", *self._inside])
        both = (spawner, self.manager)
        ros.wait_for(lambda: any(each.popen.poll() is not None for each in both), timeout=90.0)
        assert spawner.popen.poll() == 0, self.manager.output + spawner.output
        ros.wait_for(lambda: self.states)

    def track(self):
        """Return the stamps and positions that were reported."""
        order = [self.states[0].name.index(name) for name in JOINTS]
        positions = np.array([state.position for state in self.states])[:, order]
        return np.array([seconds(state.header.stamp) for state in self.states]), positions

    def wait_until_it_has_moved(self, distance):
        start = np.array(self.states[-1].position)
        self._ros.wait_for(lambda: np.abs(self.states[-1].position - start).max() > distance)

    def rest(self):
        """Wait until it has stood still for half a second of its stamps, and return where."""

        def still():
            times, positions = self.track()
            return np.ptp(positions[times > times[-1] - 0.5], axis=0).max() < 1e-9

        self._ros.wait_for(still)
        return self.track()[1][-1]

    def expect_smooth_motion(self):
        """Judge by differences over 0.3 s, which a late cycle of the manager hardly moves."""
        times, positions = self.track()
        grid = np.arange(times[0], times[-1], 0.3)
        even = np.column_stack([np.interp(grid, times, joint) for joint in positions.T])
        assert np.abs(np.diff(even, axis=0)).max() / 0.3 < 1.1 * SPEED
        assert np.abs(np.diff(even, 2, axis=0)).max() / 0.3**2 < 1.25 * ACCELERATION


def publisher_of(ros, model, interface):
    settings = {
        "model": model,
        "controller.name": "arm",
        "controller.interface": interface,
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
    ros.wait_for(lambda: arm.track()[1][-1, 0] > 0.3)  # the model's shoulder is halfway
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
