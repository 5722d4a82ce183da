"""Keep something that moves clear of obstacles, and choose a side on which to pass each.

Near an obstacle, the distance grows along its normal, which gives one linear condition. But on a
path that leads through it, the normals point forward, back and to opposite sides, and no motion
obeys them all. Such a stretch gets a single condition instead: leave the obstacle sideways.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixprim_ros.geometry.shapes import Solid
from mixprim_ros.recordings.tables.units import TO_SI
from mixprim_ros.teach.constraints.constraint import Rows, Sides, Violation
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.util.types import Array

_SLACK = 0.001  # m
_AGREEING = 0.3  # the least cosine between a stretch's normals and their mean
_ANGLES = np.linspace(0.0, 2.0 * np.pi, 8, endpoint=False)
_NUDGES = 1e-6 * np.eye(3)


class Contacts(NamedTuple):
    """The m places at which a moving part is near an obstacle.

    Attributes:
        at: Each one's index among the phases.
        parts: The index of what moves.
        obstacles: The index of the obstacle, or -1 for the robot itself.
        margins: The distance, less the clearance (m).
        normals: The directions in which the part gets further away, shape (m, 3).
        jacobians: How the part's nearest point moves with the values, shape (m, 3, D).
    """

    at: Array
    parts: Array
    obstacles: Array
    margins: Array
    normals: Array
    jacobians: Array


class Clearance(ABC):
    """A constraint that is given by its contacts."""

    has_sides = True

    def violation(self, phases: Array, values: Array) -> Violation | None:
        found = self._contacts(phases, values, touching=True)
        if not len(found.at):
            return None
        worst = int(np.argmin(found.margins))
        return Violation(np.unique(found.at), int(found.at[worst]), self._describe(found, worst))

    def rows(self, phases: Array, values: Array, sides: Sides) -> Rows:
        found = self._contacts(phases, values, touching=False)
        gradients = np.einsum("mi,mid->md", found.normals, found.jacobians)
        plain, detours = np.ones(len(found.at), dtype=bool), []
        for stretch in _stretches(found):
            mean = found.normals[stretch].mean(axis=0)
            agree = (found.normals[stretch] @ mean).min() > _AGREEING * np.linalg.norm(mean)
            if sides.chance is not None or not agree:
                plain &= found.obstacles != found.obstacles[stretch[0]]
                detours.append(self._detour(found, stretch, phases, values, sides))
        slacks = np.full(len(plain), _SLACK)
        return Rows.joined([Rows(found.at, found.margins, slacks, gradients).only(plain), *detours])

    def _detour(
        self,
        found: Contacts,
        stretch: Array,
        phases: Array,
        values: Array,
        sides: Sides,
    ) -> Rows:
        """Return the condition that takes the deepest point of a stretch out on one side."""
        margins = found.margins[stretch]
        deep = stretch[margins <= margins.min() + _SLACK]
        row = int(deep[np.argsort(found.at[deep])[len(deep) // 2]])
        first, last = found.at[stretch].min(), found.at[stretch].max()
        jacobian, at = found.jacobians[row], found.at[row]
        heading = jacobian @ (values[min(last + 1, len(values) - 1)] - values[max(first - 1, 0)])
        ways = _across(heading, found.normals[row], flat=not jacobian[2].any())
        exits = self._exits(found, row, phases[at], values[at], ways)
        obstacle = self, found.obstacles[row]
        side = sides.choose(obstacle, ways, exits)
        detour = Rows(at[None], -exits[[side]], np.array([_SLACK]), ways[[side]] @ jacobian)
        return sides.with_earlier(obstacle, detour, values)

    @abstractmethod
    def _contacts(self, phases: Array, values: Array, *, touching: bool) -> Contacts:
        """Return the contacts whose margin is negative, or else all that are near."""

    @abstractmethod
    def _exits(self, found: Contacts, row: int, phase: float, value: Array, sides: Array) -> Array:
        """Return how far (m) a contact's part must move along each of `sides` to be clear."""

    @abstractmethod
    def _describe(self, found: Contacts, row: int) -> str:
        """Say what a contact is."""


class PointClearance(Clearance):
    """Keeps a Cartesian model's position clear of solids. A planar one lies at z = 0."""

    def __init__(self, model: Primitive, solids: Sequence[Solid], clearance: float) -> None:
        self._columns, self._solids = list(model.position_columns), solids
        self._clearance, units = clearance, model._coordinates.units
        self._metres = [TO_SI[units.get(model.names[at], "m")][0] for at in self._columns]

    def _points(self, values: Array) -> Array:
        return np.pad(
            values[:, self._columns] * self._metres, ((0, 0), (0, 3 - len(self._columns)))
        )

    def _contacts(self, phases: Array, values: Array, *, touching: bool) -> Contacts:
        points = self._points(values)
        margins = np.array([each.distances(points) for each in self._solids]) - self._clearance
        near = 0.0 if touching else 0.3 * np.linalg.norm(np.ptp(points, axis=0))
        obstacles, at = np.nonzero(margins < near)
        slopes = np.zeros((len(at), 3))
        for index in np.unique(obstacles):
            own = obstacles == index
            slopes[own] = self._solids[index].distances(points[at[own], None] + _NUDGES)
        slopes -= (margins[obstacles, at] + self._clearance)[:, None]
        slopes[:, len(self._columns) :] = 0.0
        normals = slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-12)
        jacobian = self._points(np.eye(values.shape[1])).T
        jacobians = np.broadcast_to(jacobian, (len(at), *jacobian.shape))
        return Contacts(at, 0 * at, obstacles, margins[obstacles, at], normals, jacobians)

    def _exits(self, found: Contacts, row: int, phase: float, value: Array, sides: Array) -> Array:
        steps = np.geomspace(1e-3, 1e3, 145)
        points = self._points(value[None]) + steps[:, None, None] * sides
        clear = self._solids[found.obstacles[row]].distances(points) >= self._clearance
        clear[-1] = True
        return steps[np.argmax(clear, axis=0)]

    def _describe(self, found: Contacts, row: int) -> str:
        name = self._solids[found.obstacles[row]].name
        return too_near("the path", name, found.margins[row] + self._clearance, self._clearance)


def too_near(part: str, obstacle: str, distance: float, clearance: float) -> str:
    """Say that a part would be at a `distance` (m) that is less than the clearance."""
    if distance <= 0.0:
        return f"{part} would hit {obstacle}"
    return f"{part} would be {distance:.3g} m from {obstacle}, and the clearance is {clearance:g} m"


def _stretches(found: Contacts) -> list[Array]:
    """Group the contacts that are too near into runs of phases at one obstacle."""
    rows = np.flatnonzero((found.margins < 0.0) & (found.obstacles >= 0))
    rows = rows[np.lexsort((found.at[rows], found.obstacles[rows]))]
    breaks = (np.diff(found.obstacles[rows]) != 0) | (np.diff(found.at[rows]) > 1)
    return np.split(rows, np.flatnonzero(breaks) + 1) if len(rows) else []


def _across(heading: Array, normal: Array, *, flat: bool) -> Array:
    """Return unit vectors across `heading`, shape (n, 3). The first is the nearest to `normal`."""
    ahead = heading / np.linalg.norm(heading) if heading.any() else np.array([1.0, 0.0, 0.0])
    if flat:
        return np.outer([1.0, -1.0], [-ahead[1], ahead[0], 0.0])
    first = normal + 1e-3 * np.eye(3)[np.argmin(np.abs(ahead))]
    first -= (first @ ahead) * ahead
    first /= np.linalg.norm(first)
    return np.outer(np.cos(_ANGLES), first) + np.outer(np.sin(_ANGLES), np.cross(ahead, first))
