"""`mixprim demo insert`: the controller of `pose_search`, with a simulated peg and plate."""

import math
from pathlib import Path

import numpy as np
from matplotlib.patches import Circle

from mixprim_ros.cover.tool.controller import ToolSearch
from mixprim_ros.cover.tool.parameters import PoseSearchParameters
from mixprim_ros.demo.picture import panels
from mixprim_ros.errors import MixprimError
from mixprim_ros.geometry.pose import STOP
from mixprim_ros.robot.simulated_robot import SimulatedRobot
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from mixprim_ros.util.parameters.parsing import parse
from mixprim_ros.util.types import Array

_HOLE, _PLAY, _SPREAD = (0.004, -0.003), 0.001, 0.003  # m
_PLATE = 0.002  # m ahead of the tip at the start
_STIFFNESS = 3000.0  # N/m
_PERIOD = 0.02  # s
_ZERO = (0.0, 0.0, 0.0)
_PARAMETERS = {
    "rate": 1.0 / _PERIOD,
    "uncertainty.position": [_SPREAD, _SPREAD, 0.0],
    "tolerance.position": _PLAY,
    "force.press": 5.0,
    "force.limit": 15.0,
    "insertion.depth": 0.015,
}


def show(picture: Path) -> None:
    """Search for the hole, say how it ended, and draw the tip's path."""
    print(f"The hole is {1e3 * math.hypot(*_HOLE):g} mm from where the robot expects it.")
    search = ToolSearch(parse(PoseSearchParameters, _PARAMETERS))
    path = 1e3 * _run(search)
    if search.state != "succeeded":
        raise MixprimError(f"the search {search.state}: {search.reason}")
    times = _PERIOD * np.arange(len(path))
    print(f"The search succeeded after {times[-1]:.1f} s: {search.reason}.")
    with panels(2, picture) as (above, depth):
        for times_spread in (1, 2, 3):
            name = "where the hole may be" if times_spread == 1 else None
            above.add_patch(Circle((0, 0), 1e3 * times_spread * _SPREAD, alpha=0.1, label=name))
        hole = (1e3 * _HOLE[0], 1e3 * _HOLE[1])
        above.add_patch(Circle(hole, 1e3 * _PLAY, color="C2", label="where the peg goes in"))
        above.plot(*path[:, :2].T, color="C3", marker="o", markevery=[0], label="the tip")
        above.set(title="From above", xlabel="x (mm)", ylabel="y (mm)")
        above.set_aspect("equal", adjustable="datalim")
        above.legend(loc="upper left", frameon=True, framealpha=1.0)
        depth.plot(times, path[:, 2], color="C3")
        depth.set(title="It presses, slides and drops in", xlabel="time (s)", ylabel="depth (mm)")
        depth.invert_yaxis()


def _run(search: ToolSearch) -> Array:
    """Return the tip's positions until the search ends. The plate is a spring with a hole in it."""
    tool = SimulatedRobot(_ZERO, 0.0, ImperfectionParameters(), world_axes=True)
    path, now = [tool.position], 0.0
    search.start(now)
    while search.running:
        now += _PERIOD
        for pose in tool.measure(now):
            search.poses.add(pose, now)
        x, y, z = tool.position
        pressed = 0.0 if math.dist((x, y), _HOLE) < _PLAY else max(z - _PLATE, 0.0)
        search.add_wrench((0.0, 0.0, -_STIFFNESS * pressed), _ZERO, now, in_world=True)
        command = search.step(now) or STOP
        search.plan(now)
        tool.advance(command, _PERIOD)
        path.append(tool.position)
    return np.array(path)
