"""Parameters and measurements for tests of the ergodic controller."""

import numpy as np

from mixprim_ros.cover.parameters import ControllerParameters
from mixprim_ros.robot.simulator_parameters import ImperfectionParameters
from mixprim_ros.util.parameters.parsing import parse

IMPERFECT = ImperfectionParameters(
    pose_rate=10.0, pose_latency=0.1, pose_noise=0.02, yaw_noise=0.02, velocity_lag=0.2
)
ROOM = {
    "domain.lower": [0.0, 0.0],
    "domain.upper": [4.0, 4.0],
    "robot.model": "holonomic",
    "robot.max_speed": 0.5,
}


def parameters(*groups, **values):
    """A 4 m room's parameters. In keywords, a double underscore stands for a dot."""
    merged = ROOM | {key.replace("__", "."): value for key, value in values.items()}
    for group in groups:
        merged |= group
    return parse(ControllerParameters, merged)


def gaussians(weights, means, covariances):
    """The keys of a target made of Gaussians."""
    names = [f"g{index}" for index in range(len(weights))]
    keys = {"target.source": "gaussians", "target.gaussians": names}
    for name, weight, mean, covariance in zip(names, weights, means, covariances, strict=True):
        keys[f"target.{name}.weight"] = float(weight)
        keys[f"target.{name}.mean"] = np.asarray(mean, float).tolist()
        keys[f"target.{name}.covariance"] = np.ravel(covariance).astype(float).tolist()
    return keys


BENCH_AND_DOOR = gaussians(
    [0.6, 0.4], [[1.0, 2.8], [2.8, 1.2]], [[0.2, 0.06, 0.06, 0.1], [0.1, 0.0, 0.0, 0.25]]
)


def assert_within_limits(paths, settings):
    """Check each command's norm, and that of its change from the one before, starting at rest."""
    robot, commands = settings.robot, paths.commands
    changes = np.diff(commands, axis=0, prepend=0.0) * settings.rate
    for values, limit in (
        (commands[..., :3], robot.max_speed),
        (changes[..., :3], robot.max_acceleration),
        (commands[..., 3:], robot.max_angular_speed),
        (changes[..., 3:], robot.max_angular_acceleration),
    ):
        assert np.linalg.norm(values, axis=-1).max() <= limit * (1.0 + 1e-9)


def point_target(x, y):
    """Return the parameters of a target so narrow that the robot goes there and rests."""
    spot = {"target.spot.mean": [x, y], "target.spot.covariance": [1e-6, 0.0, 0.0, 1e-6]}
    return {"target.gaussians": ["spot"], **spot}
