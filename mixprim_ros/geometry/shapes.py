"""Solid spheres, boxes and cylinders, and the distances of points from them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from transforms3d.quaternions import quat2mat

from mixprim_ros.errors import InputError
from mixprim_ros.util.types import Array, Quaternion, Vector

KINDS = ("sphere", "box", "cylinder")
DEFAULT_CLEARANCE = 0.02  # m
SHAPE_FORMS = "sphere:X,Y,Z,RADIUS or box:X,Y,Z,SIZE_X,SIZE_Y,SIZE_Z"


class Solid(Protocol):
    """Something to keep clear of."""

    @property
    def name(self) -> str:
        """What to call it in a message."""

    def distances(self, points: Array) -> Array:
        """Return the distances (m) of points, shape (..., 3). They are negative inside."""


@dataclass(frozen=True)
class Shape:
    """A solid about its centre. A cylinder's axis is its own z.

    Attributes:
        kind: One of `KINDS`.
        center: In m.
        size: Its whole extent along each of its own axes (m), as in a `Marker`.
        orientation: A unit quaternion.
        label: What its sender calls it, or empty.
    """

    kind: str
    center: Vector
    size: Vector
    orientation: Quaternion = (1.0, 0.0, 0.0, 0.0)
    label: str = ""

    def __post_init__(self) -> None:
        if not all(abs(each) < 1e9 for each in (*self.center, *self.size, *self.orientation)):
            raise InputError(f"the {self.kind}'s place and size must be finite")
        if min(self.size) <= 0.0:
            raise InputError(f"the {self.kind}'s size must be above 0")
        if not 0.9 < math.hypot(*self.orientation) < 1.1:
            raise InputError(f"the {self.kind}'s quaternion is far from unit length")

    @classmethod
    def parse(cls, text: str) -> Shape:
        """Read one of `SHAPE_FORMS`."""
        kind, _, rest = text.partition(":")
        try:
            x, y, z, *size = map(float, rest.split(","))
        except ValueError:
            raise InputError(f"must be {SHAPE_FORMS}") from None
        if (kind, len(size)) not in (("sphere", 1), ("box", 3)):
            raise InputError(f"must be {SHAPE_FORMS}")
        width, depth, height = size if kind == "box" else [2.0 * size[0]] * 3
        return cls(kind, (x, y, z), (width, depth, height))

    @property
    def name(self) -> str:
        """What to call it in a message."""
        place = ", ".join(f"{each:.3g}" for each in self.center)
        return f"the {self.kind} {f'{self.label!r} ' if self.label else ''}at ({place})"

    @property
    def radius(self) -> float:
        """A sphere's or cylinder's radius. An oval one counts as its widest circle."""
        return max(self.size if self.kind == "sphere" else self.size[:2]) / 2.0

    @cached_property
    def rotation(self) -> Array:
        """Its axes, as the columns of a matrix."""
        return np.asarray(quat2mat(self.orientation))

    def distances(self, points: Array) -> Array:
        """Return the distances (m) of points, shape (..., 3). They are negative inside."""
        offsets = points - self.center
        if self.kind == "sphere":
            return np.sqrt((offsets * offsets).sum(axis=-1)) - self.radius
        local = np.abs(offsets @ self.rotation)
        if self.kind == "box":
            beyond = local - np.divide(self.size, 2.0)
        else:
            sideways = np.hypot(local[..., 0], local[..., 1]) - self.radius
            beyond = np.stack([sideways, local[..., 2] - self.size[2] / 2.0], axis=-1)
        outside = np.sqrt((np.maximum(beyond, 0.0) ** 2).sum(axis=-1))
        return outside + np.minimum(beyond.max(axis=-1), 0.0)
