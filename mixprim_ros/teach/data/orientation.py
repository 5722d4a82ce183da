"""Unit quaternions, learned as rotation vectors in the tangent space of a reference.

Quaternions here have w first, as in transforms3d.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from transforms3d.quaternions import qmult

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.rotations import (
    from_quaternions,
    is_sound,
    nearest_vectors,
    size_of,
    to_quaternions,
    without_flips,
)
from mixprim_ros.util.types import Array

_GUIDE_POINTS = 64
_LAST_ROW = (0.0, 0.0, 0.0, 1.0)
_STEP = 1e-4  # rad, of finite differences


@dataclass(frozen=True, eq=False)
class Orientation:
    """Four columns that hold q = reference ⊗ exp(v), for a rotation vector v (rad).

    Attributes:
        columns: The indices of w, x, y and z.
        reference: A unit quaternion.
    """

    columns: tuple[int, ...]
    reference: Array

    @cached_property
    def _product(self) -> Array:
        """The orthogonal matrix that multiplies by the reference from the left."""
        return np.array([qmult(self.reference, unit) for unit in np.eye(4)]).T

    def quaternions(self, values: Array) -> Array:
        """Return the unit quaternions, (T, 4), that its columns' values, (T, n), stand for."""
        lengths = np.linalg.norm(values, axis=1, keepdims=True)
        if not ((lengths > 1e-6) & (lengths < 1e6)).all():
            raise InputError("a quaternion is zero or huge, so it is no orientation")
        return np.asarray(values / lengths)

    def values(self, vectors: Array) -> Array:
        """Return its columns' values, (T, n), for rotation vectors, (T, 3)."""
        return self.decode(vectors)

    def encode(self, quaternions: Array) -> Array:
        """Return the continuous rotation vectors, (T, 3), of a path of unit quaternions, (T, 4)."""
        relative = without_flips(quaternions) @ self._product
        relative *= np.copysign(1.0, relative[:, 0].sum())
        sine = np.linalg.norm(relative[:, 1:], axis=1)
        # On the reference and opposite to it the axis is open: keep the last one that was not.
        known = sine > 1e-9
        last = np.maximum.accumulate(np.where(known, np.arange(len(sine)), np.argmax(known)))
        axes = relative[last, 1:] / np.maximum(sine[last], 1e-300)[:, None]
        axes = without_flips(axes)
        halves = np.unwrap(np.arctan2((axes * relative[:, 1:]).sum(axis=1), relative[:, 0]))
        halves -= np.pi * np.round(np.median(halves) / np.pi)  # a whole turn only negates q
        vectors: Array = 2.0 * halves[:, None] * axes
        return vectors

    def nearest(self, quaternion: Array, near: Array) -> Array:
        """Return the rotation vector of ±`quaternion` that lies nearest to the vector `near`."""
        vector = self.encode(quaternion[None])[0]
        return np.asarray(nearest_vectors(vector[None], near[None])[0])

    def decode(self, vectors: Array) -> Array:
        """Return the unit quaternions, (T, 4), of rotation vectors, (T, 3)."""
        cosine, ratio, _, _ = _series(vectors)
        quaternions: Array = np.hstack([cosine, ratio * vectors]) @ self._product.T
        return quaternions

    def jacobian(self, vectors: Array) -> Array:
        """Return ∂values/∂v, shape (T, n, 3)."""
        _, ratio, slope, _ = _series(vectors)
        local = np.empty((len(vectors), 4, 3))
        local[:, 0] = -0.5 * ratio * vectors
        local[:, 1:] = (2.0 * slope * vectors)[:, :, None] * vectors[:, None]
        local[:, 1:] += ratio[:, :, None] * np.eye(3)
        jacobian: Array = self._product @ local
        return jacobian

    def curvature(self, vectors: Array, rates: Array) -> Array:
        """Return the values' second derivative, (T, n), while v changes at constant `rates`."""
        _, ratio, slope, bend = _series(vectors)
        rise = 2.0 * (vectors * rates).sum(axis=1, keepdims=True)  # of |v|²
        acceleration = 2.0 * (rates * rates).sum(axis=1, keepdims=True)
        real = -0.25 * (slope * rise**2 + ratio * acceleration)
        imaginary = (bend * rise**2 + slope * acceleration) * vectors + 2.0 * slope * rise * rates
        curvature: Array = np.hstack([real, imaginary]) @ self._product.T
        return curvature


@dataclass(frozen=True, eq=False)
class SpelledOrientation(Orientation):
    """An orientation whose columns hold Euler angles, a rotation vector, an axis or a matrix.

    Attributes:
        spelling: See `mixprim_ros.geometry.rotations`. A pose matrix's last row may follow.
        unit: The size in radians of its angles' unit.
        guide: Rows of v and the angles (rad) along the taught motion, (K, 3 + n). Angles can spell
            one rotation in many ways, and those nearest to the guide's are taken.
    """

    spelling: str
    unit: float
    guide: Array

    @classmethod
    def along(
        cls, plain: Orientation, spelling: str, unit: float, paths: list[Array]
    ) -> "SpelledOrientation":
        """Return the orientation of recorded paths, each (T, n), spelled as the first begins."""
        unguided = cls(plain.columns, plain.reference, spelling, unit, np.zeros((0, 6)))
        if spelling == "matrix":
            return unguided
        encoded = (plain.encode(unguided.quaternions(path)) for path in paths)
        rows = np.linspace(0.0, 1.0, _GUIDE_POINTS)
        vectors = np.mean([e[np.round(rows * (len(e) - 1)).astype(int)] for e in encoded], axis=0)
        angles = [unit * paths[0][:1]]
        for quaternion in plain.decode(vectors):
            angles.append(from_quaternions(spelling, quaternion[None], angles[-1]))
        return replace(unguided, guide=np.hstack([vectors, np.vstack(angles[1:])]))

    def quaternions(self, values: Array) -> Array:
        spelled = self.unit * values[:, : size_of(self.spelling)]
        if not is_sound(self.spelling, spelled, 0.1).all():
            raise InputError(f"the {self.spelling} is no rotation")
        return to_quaternions(self.spelling, spelled)

    def values(self, vectors: Array) -> Array:
        if self.spelling == "matrix":
            rows = from_quaternions("matrix", self.decode(vectors), vectors)
            return np.hstack([rows, np.tile(_LAST_ROW, (len(rows), 1))])[:, : len(self.columns)]
        ways = self.guide[:, :3]
        nearest = ((ways**2).sum(axis=1) - 2.0 * vectors @ ways.T).argmin(axis=1)
        return self._near(vectors, self.guide[nearest, 3:] / self.unit)

    def jacobian(self, vectors: Array) -> Array:
        here = self.values(vectors)
        ahead, behind = (
            np.stack([self._near(vectors + step, here) for step in sign * _STEP * np.eye(3)], 2)
            for sign in (1.0, -1.0)
        )
        return np.asarray((ahead - behind) / (2.0 * _STEP))

    def curvature(self, vectors: Array, rates: Array) -> Array:
        here, speeds = self.values(vectors), np.linalg.norm(rates, axis=1, keepdims=True)
        steps = _STEP * rates / np.maximum(speeds, 1e-300)
        bends = self._near(vectors + steps, here) - 2.0 * here + self._near(vectors - steps, here)
        return np.asarray(bends * (speeds / _STEP) ** 2)

    def _near(self, vectors: Array, near: Array) -> Array:
        if self.spelling == "matrix":
            return self.values(vectors)
        return from_quaternions(self.spelling, self.decode(vectors), self.unit * near) / self.unit


def orientation_of(columns: tuple[int, ...], paths: list[Array]) -> Orientation:
    """Return the orientation in which to learn paths of unit quaternions, each (T, 4).

    The reference is their mean. But a full turn from it, the slightest tilt swings the rotation
    vector about. For paths that turn that far, a reference half a turn from all of them is better.
    """
    paths = [without_flips(path) for path in paths]
    central, rows = Orientation(columns, _central(paths)), np.vstack(paths)
    if all(np.ptp(np.sign(path @ central.reference)) == 0.0 for path in paths):
        return central
    aside = Orientation(columns, np.linalg.eigh(rows.T @ rows)[1][:, 0])
    return aside if 1.5 * _roughness(aside, paths) < _roughness(central, paths) else central


def _roughness(orientation: Orientation, paths: list[Array]) -> float:
    """Return the rotation vectors' squared steps: infinite if the paths start on opposite sides."""
    vectors = [orientation.encode(path) for path in paths]
    if max(np.linalg.norm(each[0] - vectors[0][0]) for each in vectors) > np.pi:
        return np.inf
    return float(sum((np.diff(each, axis=0) ** 2).sum() for each in vectors))


def _central(paths: list[Array]) -> Array:
    """Return a unit quaternion amid continuous paths, with the first one's sign."""
    centers = np.array([path.mean(axis=0) for path in paths])
    center = (np.where(centers @ centers[0] < 0.0, -1.0, 1.0)[:, None] * centers).mean(axis=0)
    if np.linalg.norm(center) < 0.3:  # a path of more than a turn and a half has no useful mean
        center = paths[0][len(paths[0]) // 2]
    unit: Array = center / np.linalg.norm(center)
    return unit


def _series(vectors: Array) -> tuple[Array, Array, Array, Array]:
    """Return cos(θ/2), g = sin(θ/2)/θ, and g's first two derivatives by θ², for θ = |v|."""
    square = (vectors * vectors).sum(axis=1, keepdims=True)
    angle = np.sqrt(square)
    cosine, ratio = np.cos(angle / 2.0), 0.5 * np.sinc(angle / (2.0 * np.pi))
    small, safe = square < 1e-3, np.maximum(square, 1e-3)
    slope = np.where(
        small, -1 / 48 + square / 1920 - square**2 / 215040, (cosine / 2.0 - ratio) / (2.0 * safe)
    )
    bend = np.where(small, 1 / 1920 - square / 107520, (-ratio / 8.0 - 3.0 * slope) / (2.0 * safe))
    return cosine, ratio, slope, bend
