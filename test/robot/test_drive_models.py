"""A drive's bound on its way to a stop, against braking step by step."""

import numpy as np

from mixprim_ros.geometry.pose import STOP, Command
from mixprim_ros.robot.drive_models import ZERO, make_drive
from mixprim_ros.robot.state import BaseState
from support.coverage import parameters

PERIOD = 0.02


def test_a_drone_stops_within_its_bound_along_any_direction():
    drive, draw = (
        make_drive(parameters(robot__max_speed=2.0).robot, PERIOD),
        np.random.default_rng(0),
    )
    for velocity, normal in draw.uniform(-1.0, 1.0, (50, 2, 3)):
        unit, command = normal / np.linalg.norm(normal), Command(tuple(velocity), ZERO)
        state = BaseState(0.0, PERIOD, ZERO, 0.0, command, 0.0, ZERO, 0.0, 0.0, [])
        bound, way = drive.advance(state, command, tuple(unit)), 0.0
        while state.command != STOP:
            way += PERIOD * max(unit @ state.command.linear, 0.0)
            state = state._replace(command=drive.limit(state, STOP))
        assert way <= bound <= 1.2 * way
