"""Unit quaternions on plain floats, where NumPy's cost per call would outweigh a whole tick."""

import math

from mixprim_ros.util.types import Quaternion, Vector


def compose(first: Quaternion, second: Quaternion) -> Quaternion:
    """Return the product first · second, scaled to unit length."""
    (a, b, c, d), (w, x, y, z) = first, second
    w, x, y, z = (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )
    norm = math.hypot(w, x, y, z)
    return (w / norm, x / norm, y / norm, z / norm)


def inverse(rotation: Quaternion) -> Quaternion:
    """Return the opposite rotation."""
    w, x, y, z = rotation
    return (w, -x, -y, -z)


def rotate(rotation: Quaternion, vector: Vector) -> Vector:
    """Return a vector turned by a rotation."""
    (w, i, j, k), (x, y, z) = rotation, vector
    a, b, c = 2.0 * (j * z - k * y), 2.0 * (k * x - i * z), 2.0 * (i * y - j * x)
    return (x + w * a + j * c - k * b, y + w * b + k * a - i * c, z + w * c + i * b - j * a)


def turn_by(rate: Vector, dt: float) -> Quaternion:
    """Return the rotation that an angular velocity (rad/s) gives in `dt` seconds."""
    speed = math.hypot(*rate)
    scale = math.sin(0.5 * speed * dt) / speed if speed else 0.0
    return (math.cos(0.5 * speed * dt), scale * rate[0], scale * rate[1], scale * rate[2])


def rotation_vector(rotation: Quaternion) -> Vector:
    """Return the axis times the angle (rad) of a rotation, by the shorter way."""
    w, x, y, z = rotation
    sine = math.hypot(x, y, z)
    scale = math.copysign(2.0 * math.atan2(sine, abs(w)), w) / sine if sine else 0.0
    return (scale * x, scale * y, scale * z)
