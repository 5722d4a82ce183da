"""The coverage launch files' executables and YAML, as plain processes."""

from support import covering
from support.ros import ROOT


def start(ros, executable, name, parameters=None, arguments=()):
    files = [ROOT / "config" / f"{name}.yaml"]
    return ros.start(executable, parameters, files=files, arguments=arguments)


def expect_clean_exits(*processes):
    for process in processes:
        assert process.stop() == 0
        assert "Traceback" not in process.output


def test_on_a_robot(ros):
    process = start(ros, "ergodic_controller", "cover")
    covering.expect_a_robot_to_wait_for_its_start(ros)
    expect_clean_exits(process)


def test_with_the_simulator(ros):
    nodes = [
        start(ros, each, "cover_sim") for each in ("ergodic_controller", "kinematic_simulator")
    ]
    covering.expect_simulated_coverage(ros)
    expect_clean_exits(*nodes)


def test_on_a_map(ros):
    flat = {"map": str(ROOT / "resource" / "maps" / "flat.yaml")}
    controller = start(ros, "ergodic_controller", "cover_map")
    simulator = start(ros, "kinematic_simulator", "cover_map", flat)
    covering.expect_simulated_coverage(ros)
    expect_clean_exits(controller, simulator)


def test_as_a_team(ros):
    nodes = []
    for number in (1, 2):
        namespace = ["-r", f"__ns:={ros.namespace}/robot_{number}"]
        nodes += [
            start(ros, "ergodic_controller", "cover_team", arguments=namespace),
            start(ros, "kinematic_simulator", "cover_team", {"start": [number, 2]}, namespace),
        ]
    covering.expect_a_team(ros, 2)
    expect_clean_exits(*nodes)
