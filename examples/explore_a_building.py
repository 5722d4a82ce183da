"""Let a simulated robot explore a flat that it has no map of, and stop it at 25 m²."""

from _nodes import FLAT, NAMESPACE, node

from mixprim_ros.client import Client

PATIENT = {"start_on_activate": False, "pose.timeout": 3.0, "scan.timeout": 3.0}

with (
    node("kinematic_simulator", {"map": str(FLAT)}, config="explore_sim.yaml"),
    node("ergodic_controller", PATIENT, config="explore_sim.yaml"),
    Client(f"{NAMESPACE}/ergodic_controller", timeout=60.0) as robot,
):
    robot.start(patience=30.0)
    said = 0.0
    for status in robot.watch(timeout=180.0):  # left alone, it ends when no frontier is left
        area = float(status.values.get("known_area", 0.0))
        if area > said + 1.0:
            print(f"{area:.0f} m² is mapped", flush=True)
            said = area
        if area > 25.0:
            break
    robot.stop()
    print(robot.wait(timeout=10.0))
