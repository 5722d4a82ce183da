"""`mixprim_ros.client`, against each commanding node as a real process."""

from pathlib import Path

import pytest

from mixprim_ros import MixprimError
from mixprim_ros.client import Client
from support.played_arm import ARM, PUBLISHER
from support.ros import PATIENCE, PATIENT, ROOT


def client_of(ros, node):
    return Client(f"{ros.namespace}/{node}", timeout=PATIENCE)


def test_a_motion_is_started_watched_stopped_and_waited_for(ros, model_file):
    ros.start("kinematic_simulator", {"model": "arm", "arm.controller": "arm", "rate": 50.0})
    process = ros.start(PUBLISHER, ARM | PATIENT | {"duration": 1.0})
    with client_of(ros, PUBLISHER) as arm:
        with pytest.raises(MixprimError, match="refuses to start: there is no model"):
            arm.start()
        with pytest.raises(MixprimError, match=r"absent\.json"):
            arm.set_parameters({"model": "absent.json"})
        arm.set_parameters({"model": Path(model_file())})
        arm.start(patience=PATIENCE)
        seen = list(arm.watch(PATIENCE))
        assert {each.state for each in seen[:-1]} == {"playing"}
        assert any(0.2 < each.progress < 0.8 for each in seen)
        assert (seen[-1].succeeded, seen[-1].code, seen[-1].progress) == (True, "arrived", 1.0)

        arm.start()  # the last outcome is not this job's
        with pytest.raises(TimeoutError, match="playing"):
            arm.wait(0.01)
        arm.stop()
        assert arm.wait(PATIENCE)[:2] == ("aborted", "stop_requested")

        arm.set_parameters({"duration": 60.0})
        with pytest.raises(KeyboardInterrupt), client_of(ros, PUBLISHER) as interrupted:  # noqa: PT012
            interrupted.start()
            raise KeyboardInterrupt
        ros.wait_for(lambda: arm.status.values["starts"] == "3")
        assert arm.wait(PATIENCE).code == "stop_requested"

        assert process.stop() == 0
        ros.wait_for(lambda: not ros.node.count_publishers(f"{PUBLISHER}/status"))
        assert arm.wait(PATIENCE).ended


def test_a_node_that_is_not_there_is_named():
    with pytest.raises(TimeoutError, match="/nobody/status"):
        Client("nobody", timeout=0.1)


@pytest.mark.parametrize(
    ("node", "file", "working"),
    [
        ("ergodic_controller", "cover_sim.yaml", "covering"),
        ("pose_search", "pose_search_sim.yaml", "searching"),
    ],
)
def test_a_job_that_does_not_end_by_itself_ends_on_a_stop(ros, node, file, working):
    files = [ROOT / "config" / file]
    ros.start("kinematic_simulator", files=files)
    ros.start(node, files=files, arguments=["-p", f"{node}:pose.timeout:=3.0"])
    with client_of(ros, node) as robot:
        for _ in range(2):
            robot.stop()
            assert robot.wait(PATIENCE)[:2] == ("stopped", "stop_requested")
            robot.start()
            assert any(each.state == working for each in robot.watch(PATIENCE))


@pytest.mark.slow
def test_a_node_that_is_killed_ends_the_wait(ros, model_file):
    process = ros.start(PUBLISHER, PATIENT | {"model": model_file(), "duration": 600.0})
    with client_of(ros, PUBLISHER) as arm:
        arm.start()
        process.kill()
        with pytest.raises(MixprimError, match="has gone"):
            arm.wait(2.0 * PATIENCE)
