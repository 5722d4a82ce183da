"""The velocity that follows a reference: its own, plus feedback on the error."""

import math

import numpy as np

from mixprim_ros.geometry.pose import Pose
from mixprim_ros.geometry.quaternion import compose, inverse
from mixprim_ros.teach.parameters.follower import FollowerParameters
from mixprim_ros.util.types import Array

_CREEP = 0.01  # m/s: a direction of travel counts for less below this speed
_SWAY = 0.2  # m: the distance over which a differential robot removes a sideways error
_SOFTEST = 0.1  # of the position gain


def is_planar(reference: Pose, twist: Array) -> bool:
    """Tell whether a reference is level at z = 0, and so says nothing of height and tilt."""
    _, x, y, _ = reference.orientation
    return not any((reference.position[2], x, y, twist[0, 2], *twist[1, :2]))


def firmness(covariance: Array, firm_spread: float) -> Array:
    """Return the matrix, (3, 3), by which a spread, (3, 3), scales the position gain k.

    The velocity u = K e with the least ∫ eᵀ Σ⁻¹ e + |u|² / v² dt has K = v Σ^(-1/2). With
    v = k `firm_spread`, that is k at that spread. It is kept from rising above k, which is tuned to
    the robot's lag.
    """
    variances, axes = np.linalg.eigh(covariance)
    shares = firm_spread / np.maximum(np.sqrt(np.abs(variances)), firm_spread)
    return np.asarray(axes * np.maximum(shares, _SOFTEST) @ axes.T)


def holonomic(
    position_error: Array, turn_error: Array, twist: Array, parameters: FollowerParameters
) -> Array:
    """Return v = v_ref + k e and ω = ω_ref + k θ, shape (2, 3), for vectors in any one frame."""
    robot, tracking = parameters.robot, parameters.tracking
    linear = twist[0] + _feedback(position_error, tracking.position_gain, robot.max_acceleration)
    angular = twist[1] + _feedback(
        turn_error, tracking.orientation_gain, robot.max_angular_acceleration
    )
    return np.array([linear, angular * tracking.orientation])


def differential(
    error: Array, velocity: Array, turn_rate: float, parameters: FollowerParameters
) -> Array:
    """Return the command, shape (2, 3), that points the robot along v_ref + k e and drives.

    Args:
        error: From the robot to the reference, in the body's axes, shape (3,).
        velocity: The reference's, likewise.
        turn_rate: How fast the reference's direction of travel turns (rad/s).
        parameters: The gains and limits.
    """
    robot, tracking = parameters.robot, parameters.tracking
    speed, distance = math.hypot(*velocity[:2]), math.hypot(*error[:2])
    pull = _feedback(error[:2], tracking.position_gain, robot.max_acceleration)
    forward = velocity[0] + pull[0]
    # The sideways pull shrinks with the speed, so that noise does not spin a slow robot.
    x, y = velocity[:2] + error[:2] * min(tracking.position_gain, (speed + distance) / _SWAY)
    if x < 0.0 and velocity[0] >= 0.0 and distance < _SWAY:  # it is ahead: wait, do not turn back
        x = -x
    urge = math.hypot(x, y)
    heading = np.array([math.atan2(y, x)])
    turn = _feedback(heading, tracking.orientation_gain, robot.max_angular_acceleration)[0]
    turn = turn * urge**2 / (urge**2 + _CREEP**2) + turn_rate * max(math.cos(heading[0]), 0.0)
    if distance > _SWAY:  # far off, it faces the reference before it drives
        forward = max(forward, 0.0) * max(math.cos(heading[0]), 0.0) ** 2
    return np.array([[forward, 0.0, 0.0], [0.0, 0.0, turn]])


def turn_between(start: Pose, goal: Pose) -> Array:
    """Return the shortest rotation vector (rad) from one orientation to another, in world axes."""
    w, *axis = compose(goal.orientation, inverse(start.orientation))
    sine = math.hypot(*axis)
    return np.array(axis) * math.copysign(2.0 * math.atan2(sine, abs(w)), w) / max(sine, 1e-300)


def course_rate(before: Array, after: Array, elapsed: float) -> float:
    """Return how fast (rad/s) a planar velocity turned. It fades to 0 near rest."""
    cross = before[0] * after[1] - before[1] * after[0]
    size = max(before[:2] @ before[:2], after[:2] @ after[:2]) + _CREEP**2 / 4.0
    return float(cross / size / elapsed)


def _feedback(error: Array, gain: float, acceleration: float) -> Array:
    """Return k e, but no faster than half of `acceleration` can stop within the error."""
    size = math.hypot(*error)
    return error * min(gain, math.sqrt(acceleration / size)) if size else error
