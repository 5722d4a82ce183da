"""Rotations in the spellings that recordings use. Quaternions have w first.

A spelling is "quaternion", "rotvec", "axis-angle" (a unit axis, then the angle), "matrix" (nine
numbers, row by row), or three axes of Euler angles as SciPy writes them: "xyz" turns about fixed
axes, and "XYZ" about the moving ones. Angles are in radians.
"""

import math
import re
import warnings

import numpy as np

from mixprim_ros.util.types import Array

RPY = "xyz"
_SIZES = {"quaternion": 4, "rotvec": 3, "axis-angle": 4, "matrix": 9}


def is_euler(spelling: str) -> bool:
    """Return whether a spelling names the three axes of Euler angles."""
    return bool(re.fullmatch(r"(?!.*(.)\1)([xyz]{3}|[XYZ]{3})", spelling))


def size_of(spelling: str) -> int:
    """Return how many numbers a spelling has, or 0 if it is none."""
    return _SIZES.get(spelling, 3 * is_euler(spelling))


def is_sound(spelling: str, values: Array, tolerance: float = 0.01) -> Array:
    """Return which rows of shape (T, n) are a rotation."""
    if spelling == "quaternion":
        return np.asarray(np.abs(np.linalg.norm(values, axis=1) - 1.0) < tolerance)
    if spelling == "axis-angle":  # no turn needs no axis
        return np.asarray(is_sound("quaternion", values[:, :3], tolerance) | (values[:, 3] == 0.0))
    if spelling == "matrix":
        matrices = np.clip(np.nan_to_num(values), -9.0, 9.0).reshape(-1, 3, 3)
        errors = np.abs(matrices @ matrices.transpose(0, 2, 1) - np.eye(3)).max(axis=(1, 2))
        return np.asarray((errors < 3.0 * tolerance) & (np.linalg.det(matrices) > 0.0))
    return np.asarray(np.isfinite(values).all(axis=1))


def to_quaternions(spelling: str, values: Array) -> Array:
    """Return the unit quaternions, (T, 4), of sound rotations, (T, n)."""
    if spelling == "quaternion":
        return np.asarray(values / np.linalg.norm(values, axis=1, keepdims=True))
    from scipy.spatial.transform import Rotation

    if spelling == "rotvec":
        rotations = Rotation.from_rotvec(values)
    elif spelling == "axis-angle":
        rotations = Rotation.from_rotvec(_directions(values[:, :3]) * values[:, 3:])
    elif spelling == "matrix":
        rotations = Rotation.from_matrix(values.reshape(-1, 3, 3))
    else:
        rotations = Rotation.from_euler(spelling, values)
    return np.roll(rotations.as_quat(), 1, axis=1)


def from_quaternions(spelling: str, quaternions: Array, near: Array) -> Array:
    """Spell quaternions, (T, 4). Of all ways to spell one, take that nearest to `near`, (T, n)."""
    if spelling == "quaternion":
        return np.where((quaternions * near).sum(axis=1)[:, None] < 0.0, -quaternions, quaternions)
    from scipy.spatial.transform import Rotation

    rotations = Rotation.from_quat(np.roll(quaternions, -1, axis=1))
    if spelling == "matrix":
        return np.asarray(rotations.as_matrix().reshape(-1, 9))
    if spelling == "rotvec":
        return nearest_vectors(rotations.as_rotvec(), near)
    if spelling == "axis-angle":
        vectors = nearest_vectors(rotations.as_rotvec(), near[:, :3] * near[:, 3:])
        axes = _directions(np.where(np.abs(vectors).max(1)[:, None] > 1e-9, vectors, near[:, :3]))
        axes *= np.where((axes * near[:, :3]).sum(axis=1)[:, None] < 0.0, -1.0, 1.0)
        return np.column_stack([axes, (axes * vectors).sum(axis=1)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # in gimbal lock, any split between two angles is right
        angles = rotations.as_euler(spelling)
    middle = 0.0 if spelling[0] == spelling[2] else math.pi
    options = np.array([angles, angles * [1.0, -1.0, 1.0] + [math.pi, middle, math.pi]])
    options += math.tau * np.round((near - options) / math.tau)
    distances = np.linalg.norm(options - near, axis=2)
    return np.where((distances[0] <= distances[1])[:, None], options[0], options[1])


def angles_between(first: Array, second: Array) -> Array:
    """Return the angles (rad) between unit quaternions, which lie along the last axis."""
    chords = np.minimum(*(np.linalg.norm(first - sign * second, axis=-1) for sign in (1, -1)))
    return np.asarray(4.0 * np.arcsin(np.minimum(chords / 2.0, 1.0)))


def without_flips(vectors: Array) -> Array:
    """Negate rows of shape (T, n) so that none points away from the row before it."""
    flips = np.cumsum((vectors[1:] * vectors[:-1]).sum(axis=1) < 0.0) % 2
    return np.vstack([vectors[:1], np.where(flips[:, None], -vectors[1:], vectors[1:])])


def nearest_vectors(vectors: Array, near: Array) -> Array:
    """Add the whole turns to rotation vectors, (T, 3), that bring them nearest to `near`."""
    angles = np.linalg.norm(vectors, axis=1, keepdims=True)
    axes = _directions(np.where(angles > 1e-9, vectors, near))
    turns = np.round(((near * axes).sum(axis=1, keepdims=True) - angles) / math.tau)
    return np.asarray(vectors + math.tau * turns * axes)


def _directions(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300))
