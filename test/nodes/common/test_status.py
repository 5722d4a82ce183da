"""Every node that commands a robot latches its status."""

import pytest
from diagnostic_msgs.msg import DiagnosticStatus

from mixprim_ros.nodes.common.qos import LATCHED

BASE = {"robot.model": "holonomic", "robot.max_speed": 0.5}
PARAMETERS = {
    "ergodic_controller": BASE | {"domain.lower": [0, 0], "domain.upper": [4, 4]},
    "trajectory_follower": BASE,
    "trajectory_publisher": {},
}


@pytest.mark.parametrize("node", PARAMETERS)
def test_a_late_subscriber_hears_the_status_that_diagnostics_repeat(ros, node):
    ros.start(node, PARAMETERS[node])
    ros.wait_for(lambda: ros.details(node))
    statuses = ros.record(DiagnosticStatus, f"{node}/status", LATCHED)

    def values():
        return {each.key: each.value for each in statuses[-1].values} if statuses else {}

    keys = ("state", "reason", "code")
    ros.wait_for(lambda: all(values().get(key) == ros.details(node)[key] for key in keys))
    assert statuses[-1].message == "{state}: {reason}".format(**values())
    assert values()["code"].isidentifier()
