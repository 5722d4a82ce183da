"""Drive the follower and the simulated robot along a plan, with no ROS."""

import dataclasses

import numpy as np

from mixprim_ros import ProMP
from mixprim_ros.geometry.pose import STOP
from mixprim_ros.recordings.reading import read_demonstrations
from mixprim_ros.robot.simulated_robot import SimulatedRobot
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from mixprim_ros.teach.parameters.follower import FollowerParameters
from mixprim_ros.teach.playback.cartesian_view import CartesianView
from mixprim_ros.teach.tracking.follower import Follower
from mixprim_ros.util.parameters.parsing import parse

BASE = {"robot.model": "differential", "robot.max_speed": 0.5}
BODY = {
    "robot.model": "holonomic",
    "robot.max_speed": 1.0,
    "robot.max_acceleration": 2.0,
    "robot.max_angular_speed": 3.0,
    "robot.max_angular_acceleration": 10.0,
}


def recorded_model(folder, duration, size=None):
    """Fit a ProMP to a folder of tables, scaled so that its mean's longer side is `size`."""
    demonstrations = read_demonstrations([folder])
    if size:
        mean = np.mean([each.values for each in demonstrations], axis=0)
        scale = size / np.ptp(mean, axis=0).max()
        demonstrations = [
            dataclasses.replace(each, values=scale * (each.values - mean[0]))
            for each in demonstrations
        ]
    return ProMP.fit(demonstrations).with_duration(duration)


def follow(plan, settings, *, yaw=0.0, offset=(0.0, 0.0, 0.0), delay=0.01, **flaws):
    """Return the position errors (m), the orientation errors (rad) and the commands of each tick.

    The reference is heard `delay` late, and a command takes effect half a tick late.
    """
    parameters = parse(FollowerParameters, settings)
    follower, view, period = Follower(parameters), CartesianView(plan.model), 1.0 / parameters.rate
    start = view.pose(plan.trajectory.at(0.0)[0])
    robot = SimulatedRobot(
        np.add(start.position, offset).tolist(),
        yaw,
        ImperfectionParameters(**flaws),
        differential=parameters.robot.model == "differential",
        world_axes=parameters.command.frame == "world",
    )
    if plan.model.quaternion_columns:
        robot.orientation = start.orientation
    distances, angles, commands = [], [], [STOP]
    for now in np.arange(0.0, plan.trajectory.end + 0.5, period).tolist():
        sent = plan.trajectory.at(now - delay)
        follower.references.add(view.pose(sent[0], now - delay), now)
        follower.add_twist(view.twist(sent), now - delay, now)
        if parameters.tracking.firm_spread:
            phase = min(now / plan.trajectory.end, 1.0)
            follower.add_spread(view.spreads(plan.model.marginals(phase)[1])[0], now - delay)
        for pose in robot.measure(now):
            follower.poses.add(pose, now)
        truth = view.pose(plan.trajectory.at(now)[0])
        distances.append(np.linalg.norm(np.subtract(truth.position, robot.position)))
        angles.append(2.0 * np.arccos(min(abs(np.dot(truth.orientation, robot.orientation)), 1.0)))
        commands.append(follower.step(now) or STOP)
        for command in commands[-2:]:
            robot.advance(command, period / 2.0)
    return np.array(distances), np.array(angles), np.array(commands)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
