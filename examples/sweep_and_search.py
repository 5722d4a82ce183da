"""Give a simulated robot two jobs in a flat: sweep a corner of a room, then find a lost thing."""

import sys

from _nodes import FLAT, NAMESPACE, node

from mixprim_ros.client import Client

JOBS = [
    {"job": "sweep", "zone": [0.5, 0.5, 1.8, 0.5, 1.8, 1.5, 0.5, 1.5]},
    {"job": "search", "zone": [0.3, 0.3, 1.8, 0.3, 1.8, 3.2, 0.3, 3.2]},
]
THING = {"place": [0.8, 2.8], "range": 0.5, "rate": 5.0}
PATIENT = {"start_on_activate": False, "pose.timeout": 3.0, "scan.timeout": 3.0}

with (
    node("kinematic_simulator", {"map": str(FLAT), "thing": THING}, config="sweep_sim.yaml"),
    node("ergodic_controller", PATIENT | {"search.detection_rate": 2.0}, config="sweep_sim.yaml"),
    Client(f"{NAMESPACE}/ergodic_controller", timeout=60.0) as robot,
):
    for job in JOBS:
        robot.set_parameters(job)
        robot.start(patience=30.0)
        outcome = robot.wait(timeout=100.0)
        print(f"The {job['job']} {outcome}", flush=True)
        if not outcome.succeeded:
            sys.exit(1)
