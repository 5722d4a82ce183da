"""On a map, no command leaves before its beat. The `period` benchmark shows what that gains."""

import re

from support.ros import PATIENT, ROOT

SCRIPT = """
from mixprim_ros.nodes.common.runner import run
from mixprim_ros.nodes.ergodic_controller import ErgodicControllerNode

class Timed(ErgodicControllerNode):
    def steer(self, now):
        if (command := super().steer(now)) is not None:
            since_due = self._ticker.timer_period_ns - self._ticker.time_until_next_call()
            print(f"leaves after {since_due} ns", flush=True)
        return command

run(Timed)
"""


def test_a_quick_step_waits_until_two_milliseconds_after_its_tick_was_due(ros):
    files, flat = [ROOT / "config/cover_map.yaml"], str(ROOT / "resource/maps/flat.yaml")
    ros.start("kinematic_simulator", {"map": flat}, files=files)
    node = ros.start("ergodic_controller", PATIENT, files=files, script=SCRIPT)

    def delays():
        return [int(each) for each in re.findall(r"leaves after (\d+) ns", node.output)]

    ros.wait_for(lambda: len(delays()) >= 30)
    assert min(delays()) > 1_900_000
