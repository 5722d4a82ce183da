"""Synthetic models to play, and the checks that a trajectory controller makes."""

import functools

import numpy as np

import mixprim_ros
from mixprim_ros import Demonstration
from mixprim_ros.teach.parameters.publisher import PublisherParameters
from mixprim_ros.teach.planning.request import PlanRequest
from mixprim_ros.util.parameters.parsing import parse

JOINTS = ("shoulder", "elbow", "wrist")
POSE = ("x", "y", "z", "qw", "qx", "qy", "qz")
KINDS = (
    "ProMP",
    "GMR",
    "LWR",
    "Bezier",
    "FourierSeries",
    "TrajectoryGaussian",
    "ProMPMixture",
    "VelocityField",
    "Autoregression",
)


def reach(s):
    """Three joints that are in motion at both ends."""
    return np.column_stack([1.2 * s - 0.3, 0.5 * np.sin(4.0 * s), 0.4 + 0.3 * np.cos(5.0 * s)])


def wave(s):
    """Four cycles of three joints."""
    angle = 8.0 * np.pi * s
    return 0.3 * np.column_stack([np.sin(angle), np.cos(angle), 0.3 * np.sin(2.0 * angle)])


def arc(s):
    return np.column_stack([0.6 * np.sin(2.0 * s), 0.6 - 0.6 * np.cos(2.0 * s)])


def hook(s):
    return 0.2 * arc(s)


def tilt(s):
    """A pose that moves along a helix and turns by 1.2 rad about a skew axis."""
    axis = np.array([1.0, 2.0, 2.0]) / 3.0
    turn = np.column_stack([np.cos(0.6 * s), np.sin(0.6 * s)[:, None] * axis])
    return np.column_stack([0.5 * arc(s), 0.3 + 0.1 * s, turn])


_NAMES = {reach: JOINTS, wave: JOINTS, arc: ("x", "y"), hook: ("x", "y"), tilt: POSE}


@functools.cache
def model_of(shape=reach, kind="ProMP", duration=4.0):
    """Fit a model to five demonstrations that vary about `shape`."""
    random, s = np.random.default_rng(0), np.linspace(0.0, 1.0, 160)
    demonstrations = []
    for _ in range(5):
        values = shape(s)
        values[:, :3] += 0.01 * random.normal(size=values[0, :3].shape) * (shape is not wave)
        times = None if duration is None else duration * s
        demonstrations.append(Demonstration(values, _NAMES[shape], times))
    return getattr(mixprim_ros, kind).fit(demonstrations)


def request_of(model, settings=None):
    return PlanRequest(model, parse(PublisherParameters, settings or {}))


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def unpack(message):
    """Return a `JointTrajectory`'s times, and its positions, velocities and accelerations."""
    states = [(each.positions, each.velocities, each.accelerations) for each in message.points]
    times = np.array([seconds(each.time_from_start) for each in message.points])
    return (times, *np.array(states).transpose(1, 0, 2))


def rejection(message, joints, now=0.0):
    """Return why `joint_trajectory_controller` would reject a message, or nothing.

    These are the rules of its `validate_trajectory_msg`, with its strictest settings.
    """
    names, points = list(message.joint_names), message.points
    if not names or not points:
        return "empty"
    times = [each.time_from_start.sec * 10**9 + each.time_from_start.nanosec for each in points]
    stamp = seconds(message.header.stamp)
    broken = {
        "joint count": len(names) != len(joints),
        "unknown joint": not set(names) <= set(joints),
        "moves at the end": any(abs(v) > np.finfo(np.float32).eps for v in points[-1].velocities),
        "ends in the past": stamp != 0.0 and stamp + times[-1] / 1e9 < now,
        "times do not rise": (np.diff(times) <= 0).any(),
        "positions": any(len(each.positions) != len(names) for each in points),
        "velocities": any(len(each.velocities) not in (0, len(names)) for each in points),
        "accelerations": any(len(each.accelerations) not in (0, len(names)) for each in points),
        "effort": any(len(each.effort) for each in points),
    }
    return ", ".join(rule for rule, is_broken in broken.items() if is_broken)
