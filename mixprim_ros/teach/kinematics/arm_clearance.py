"""Keep a whole arm, and what it holds, clear of obstacles and of itself."""

from __future__ import annotations

import copy
import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mixprim_ros.geometry.shapes import Shape
from mixprim_ros.teach.constraints.clearance import Clearance, Contacts, too_near
from mixprim_ros.teach.kinematics.collision_model import CollisionModel, ball_centers, ball_gaps
from mixprim_ros.util.types import Array

_NEAR_OBSTACLE, _NEAR_ITSELF = 0.05, 0.015  # m beyond the clearance, within which a pair counts
_RESTING = 0.004  # m by which a thing may sink into what it is picked from
_LIFT = 0.5  # the clearance that it must gain for each m that it is carried
_EXITS = np.geomspace(0.005, 0.8, 12)  # m


class Grasp(NamedTuple):
    """The phases between which things are held, and the posture's values at the two, (2, D)."""

    first: float
    last: float
    values: Array


class ArmClearance(Clearance):
    """A constraint on values that hold the arm's joints in `columns`.

    Args:
        collisions: The arm's shapes.
        columns: Where each of its joints is among the values.
        obstacles: In the root's frame.
        clearance: From them (m). The arm's own links only must not touch.
        held: Things on the arm, each with the link in whose frame it is given.
        grasps: When they are there, or None for always.
        present: A posture that the arm has been seen in. Its links that touch in it are skipped.
    """

    def __init__(
        self,
        collisions: CollisionModel,
        columns: Sequence[int],
        obstacles: Sequence[Shape],
        clearance: float,
        held: Sequence[tuple[str, Shape]],
        grasps: Sequence[Grasp] | None = None,
        present: Array | None = None,
    ) -> None:
        self._collisions, self._arm, self._columns = collisions, collisions.arm, list(columns)
        self._obstacles, self._clearance, self._grasps = obstacles, clearance, grasps
        own = collisions.parts
        things = [collisions.part("", link, each) for link, each in held]
        self._held = np.arange(len(own), len(own) + len(things))
        self._parts = [*own, *things, *(collisions.part("", "", each) for each in obstacles)]
        self._radii = np.array([each.radius for each in self._parts])
        self._first_obstacle = len(own) + len(things)
        selves = collisions.pairs if present is None else collisions.pairs_apart_in(present[None])
        carried = [
            (thing, other)
            for thing, other in itertools.product(self._held, range(len(own)))
            if collisions.may_collide(self._parts[thing].body, own[other].body)
        ]
        self._selves = np.vstack([selves, np.array(carried, dtype=int).reshape(-1, 2)])
        self._movable = self._movable_parts()
        outer = itertools.product(self._movable, range(self._first_obstacle, len(self._parts)))
        self._pairs = np.vstack([self._selves, np.array(list(outer), dtype=int).reshape(-1, 2)])
        self._levers = self._pair_levers()

    def of_hand(self, body: int) -> ArmClearance:
        """Return the constraint between the obstacles and one body, with what it holds."""
        hand = copy.copy(self)
        on_it = np.array([each.body == body for each in self._parts])
        kept = on_it[self._pairs[:, 0]] & (np.arange(len(self._pairs)) >= len(self._selves))
        hand._selves, hand._movable = self._selves[:0], self._movable[on_it[self._movable]]
        hand._pairs, hand._levers = self._pairs[kept], self._levers[kept]
        return hand

    def _movable_parts(self) -> Array:
        """Return the parts that can get away from an obstacle. A base stands on its table."""
        postures = np.random.default_rng(0).uniform(-1.0, 1.0, (4, len(self._columns)))
        centers = ball_centers(self._parts[: self._first_obstacle], self._arm.bodies(postures))
        depths = [self._arm.moved[each.body].sum() for each in self._parts[: self._first_obstacle]]
        return np.flatnonzero((np.ptp(centers, axis=0).max(axis=1) > 1e-6) | (np.array(depths) > 1))

    def _pair_levers(self) -> Array:
        """Return the most (m) that a unit of each joint changes each pair's distance: (P, n)."""
        arm = self._arm
        origins = arm.bodies(np.zeros((1, len(self._columns))))[0, :, :3, 3]
        slides = np.abs(arm.jacobians(arm.bodies(np.zeros((1, len(origins) - 1))), origins[:1]))
        sliding = slides[0, 3:].sum(axis=0) == 0.0
        fixed = np.zeros((len(origins), len(sliding)))  # from each joint to each body's origin
        for joint, parent in enumerate(arm.parents):
            link = np.linalg.norm(origins[joint + 1] - origins[parent])
            link += max(-arm.lower[joint], arm.upper[joint]) if sliding[joint] else 0.0
            fixed[joint + 1] = fixed[parent] + link * arm.moved[parent]
        carriers = [each.body for each in self._parts]
        reaches = np.linalg.norm([each.center[:3] for each in self._parts], axis=1) + self._radii
        levers = np.where(sliding, 1.0, fixed[carriers] + reaches[:, None]) * arm.moved[carriers]
        first, second = levers[self._pairs.T]
        return (first + second) * ((first > 0.0) != (second > 0.0))

    def _required(self, phases: Array, centers: Array) -> Array:
        """Return each part's clearance at each phase, (T, S). It is -inf for what is not there."""
        required: Array = np.full(centers.shape[:2], self._clearance)
        if self._grasps is not None and len(self._held):
            required[:, self._held] = -np.inf
            for first, last, values in self._grasps:
                ends = ball_centers(self._parts, self._arm.bodies(values[:, self._columns]))
                away = np.linalg.norm(centers[:, None] - ends, axis=3).min(axis=1)
                during = np.flatnonzero((phases >= first) & (phases <= last))[:, None], self._held
                required[during] = np.minimum(_LIFT * away - _RESTING, self._clearance)[during]
        return required

    def _gaps(self, centers: Array, pairs: Array) -> Array:
        """Return the distances of some pairs' balls, (T, P), which their own are not below."""
        first, second = self._pairs[pairs].T
        gaps, own = np.empty((len(centers), len(pairs))), second < self._first_obstacle
        gaps[:, own] = ball_gaps(centers, self._radii, self._pairs[pairs[own]])
        for index, each in enumerate(self._obstacles, self._first_obstacle):
            parts = first[second == index]
            gaps[:, second == index] = each.distances(centers[:, parts]) - self._radii[parts]
        return gaps

    def _contacts(self, phases: Array, values: Array, *, touching: bool) -> Contacts:
        postures, everything = values[:, self._columns], np.arange(len(self._pairs))
        bodies = self._arm.bodies(postures)
        centers = ball_centers(self._parts, bodies)
        turned = np.cumsum(np.abs(np.diff(postures, axis=0, prepend=postures[:1])), axis=0)
        itself = everything < len(self._selves)
        beyond = np.where(itself, _NEAR_ITSELF, _NEAR_OBSTACLE) * (not touching)
        some = np.r_[0 : len(phases) : 1 + len(phases) // 200, len(phases) - 1]
        least = self._gaps(centers[some[:-1]], everything)
        least -= np.diff(turned[some], axis=0) @ self._levers.T * (len(some) <= len(phases))
        pairs = np.flatnonzero(least.min(axis=0) < beyond + self._clearance * ~itself)
        required = self._required(phases, centers)[:, self._pairs[pairs, 0]]
        required[np.isfinite(required) & itself[pairs]] = 0.0
        near = required + beyond[pairs]
        suspects = self._gaps(centers, pairs) < near
        found = []

        @functools.cache
        def placed(part: int, at: int) -> tuple[Any, Any]:
            return self._collisions.placed(self._parts[part], bodies[at])

        for column in np.flatnonzero(suspects.any(axis=0)).tolist():
            pair, due = pairs[column], np.flatnonzero(suspects[:, column])
            closest = near[due, column].max()
            travel, step = turned[due] @ self._levers[pair], 0
            one, other = self._pairs[pair].tolist()
            moves = other < self._first_obstacle
            while step < len(due):  # it cannot be near again before it has travelled the gap
                at = due[step]
                shapes = placed(one, at), placed(other, at if moves else 0)
                distance, result = self._collisions.distance(*shapes)
                if distance < near[at, column]:
                    found.append((at, pair, distance - required[at, column], *_witness(result)))
                step = max(step + 1, int(travel.searchsorted(travel[step] + distance - closest)))
        return self._assembled(np.array(found).reshape(-1, 9), bodies, values.shape[1])

    def _assembled(self, found: Array, bodies: Array, width: int) -> Contacts:
        at, pairs = found[:, :2].astype(int).T
        carriers = np.array([each.body for each in self._parts])[self._pairs[pairs]]
        moved = self._arm.moved[carriers].astype(float)
        jacobians = np.zeros((len(at), 3, width))
        effects = self._arm.jacobians(bodies[at], found[:, 3:6])[:, :3]
        jacobians[:, :, self._columns] = effects * (moved[:, 0] - moved[:, 1])[:, None]
        obstacles = np.maximum(self._pairs[pairs, 1] - self._first_obstacle, -1)
        return Contacts(at, pairs, obstacles, found[:, 2], found[:, 6:], jacobians)

    def _exits(self, found: Contacts, row: int, phase: float, value: Array, sides: Array) -> Array:
        bodies, place = self._arm.bodies(value[None, self._columns]), self._collisions.placed
        part, obstacle = (self._parts[index] for index in self._pairs[found.parts[row]])
        centers, fixed = ball_centers(self._parts, bodies), place(obstacle, bodies[0])
        required = self._required(np.array([phase]), centers)[0]
        group = [at for at in self._movable if abs(self._parts[at].body - part.body) <= 1]
        shifts = _EXITS[:, None, None] * sides
        balls = self._obstacles[found.obstacles[row]].distances(
            shifts[:, :, None] + centers[0, group]
        )
        suspects = balls - [self._parts[at].radius for at in group] < required[group]

        def is_clear(step: int, side: int) -> bool:
            return all(
                self._collisions.distance(
                    place(self._parts[at], bodies[0], shifts[step, side]), fixed
                )[0]
                >= required[at]
                for at in itertools.compress(group, suspects[step, side])
            )

        steps = range(len(_EXITS))
        exits = [next((at for at in steps if is_clear(at, side)), -1) for side in range(len(sides))]
        return _EXITS[exits]

    def _describe(self, found: Contacts, row: int) -> str:
        first, second = (self._parts[index].name for index in self._pairs[found.parts[row]])
        part = f"the link '{first}'" if first else "the thing that is held"
        if found.obstacles[row] < 0:
            return f"{part} would hit the link '{second}'"
        name = self._obstacles[found.obstacles[row]].name
        return too_near(part, name, found.margins[row] + self._clearance, self._clearance)


def _witness(result: Any) -> list[float]:
    """Return the first part's nearest point, and the direction in which it gets further away."""
    return result.getNearestPoint1().tolist() + (-result.normal).tolist()
