"""The real `pose_search` inserts the peg, over DDS, in step with MuJoCo's clock."""

import time

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped, WrenchStamped
from rosgraph_msgs.msg import Clock

from benchmarks.node_rig import started, take_all
from benchmarks.peg_rig import PARAMETERS, Peg
from mixprim_ros.nodes.common.conversions import fill_pose, fill_stamp, read_twist, seconds
from mixprim_ros.nodes.common.qos import LATCHED, SENSOR

PERIOD = 0.01
PATIENCE = 60.0  # s of real time for the node to start
HOLD_UP = 0.2  # s of real time that a step waits for its command


def insert(seed):
    """Return the peg after a trial, and the node's last status."""
    peg = Peg(seed)
    with started("pose_search", PARAMETERS | {"use_sim_time": True, "start_on_activate": True}) as (
        node,
        _,
    ):
        statuses = node.create_subscription(DiagnosticStatus, "pose_search/status", print, LATCHED)
        commands = node.create_subscription(TwistStamped, "cmd_vel", print, 10)
        pose, wrench, clock = PoseStamped(), WrenchStamped(), Clock()
        pose.header.frame_id, wrench.header = "base_link", pose.header
        outputs = [
            (node.create_publisher(type(message), topic, SENSOR), message)
            for topic, message in (("pose", pose), ("wrench", wrench), ("/clock", clock))
        ]
        deadline = time.monotonic() + PATIENCE
        while not all(publisher.get_subscription_count() for publisher, _ in outputs):
            if time.monotonic() > deadline:
                raise TimeoutError("pose_search did not start")
            time.sleep(0.05)
        status, command = "", None
        while not status.startswith(("succeeded", "aborted")):
            if peg.time > 2.0 * PARAMETERS["timeout"]:
                raise TimeoutError(f"pose_search did not end. It says: {status}")
            now = 100.0 + round(peg.time, 3) + PERIOD / 2
            fill_stamp(pose.header.stamp, now)
            fill_pose(pose.pose, peg.pose(now))
            parts = wrench.wrench.force, wrench.wrench.torque
            for part, values in zip(parts, peg.wrench(), strict=True):
                part.x, part.y, part.z = values
            clock.clock = pose.header.stamp
            for publisher, message in outputs:
                publisher.publish(message)
            command = _answer(commands, now) or command
            peg.advance(command, PERIOD)
            status = next((each.message for each, _ in take_all(statuses)), status)
    return peg, status


def _answer(commands, now):
    """Return the newest command, after waiting for that of the time `now`."""
    deadline, command = time.monotonic() + HOLD_UP, None
    while time.monotonic() < deadline:
        for message, _ in take_all(commands):
            command = read_twist(message.twist)
            if seconds(message.header.stamp) > now - PERIOD / 2:
                return command
        time.sleep(2e-4)
    return command
