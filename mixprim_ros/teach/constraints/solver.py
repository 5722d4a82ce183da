"""Find the likeliest deviation that keeps to constraints, by a sequence of quadratic programs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.constraints.constraint import Constraint, Rows, Sides
from mixprim_ros.teach.constraints.deviation import Deviation
from mixprim_ros.teach.constraints.least_distance import least_distance
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.util.types import Array

_MOST_STEPS = 25
_MOST_CRAWLS = 2  # steps in a row towards a goal that is too far to be reached
_MOST_REFINEMENTS = 4
_SETTLED = 0.97  # a step that leaves more of the cost than this is the last
Curve = Callable[..., Array]  # a deviation: from phases and an order of derivative to (T, V)


class Motion(Protocol):
    """A motion as a function of its deviation."""

    def linearised(self, phases: Array, deviations: Array) -> tuple[Array, Array]:
        """Return its values, (T, D), and their derivatives by the deviations, (T, D, V).

        Raises:
            InputError: If there is no such motion.
        """

    def share_of(self, step: Array) -> float:
        """Return the share of a change of the deviations, (T, V), that one step may take."""

    def bent(self, curve: Curve) -> Primitive:
        """Return it as a model, or raise an `InputError` if there is no such motion."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A motion to be bent.

    Attributes:
        motion: What is bent.
        deviation: How it may be bent.
        constraints: What it must keep to.
        solved: The phases at which the constraints are solved for.
        checked: The finer phases at which a result is checked.
    """

    motion: Motion
    deviation: Deviation
    constraints: Sequence[Constraint]
    solved: Array
    checked: Array

    def solve(self, compared: int, most: int) -> Primitive | None:
        """Return the likeliest of `compared` ways round the obstacles, or else any of `most`."""
        if not any(each.has_sides for each in self.constraints):
            compared = most = 1
        found: list[Array] = []
        for attempt in range(most):
            chance = np.random.default_rng(attempt) if attempt else None
            start = np.zeros(self.deviation.root.shape[2])
            if (z := self._descend(start, self.solved, chance)) is not None:
                found.append(z)
            while found and attempt + 1 >= compared:
                best = int(np.argmin([each @ each for each in found]))
                if (model := self._verified(found.pop(best))) is not None:
                    return model
        return None

    def _verified(self, z: Array) -> Primitive | None:
        """Check a solution between its phases, and solve again with those at which it fails."""
        phases = self.solved
        for _ in range(_MOST_REFINEMENTS):
            try:
                model = self.motion.bent(self.deviation.curve(z))
            except InputError:
                return None
            values = model.mean(self.checked)
            broken = [each.violation(self.checked, values) for each in self.constraints]
            if not any(broken):
                return model
            added = [
                np.r_[each.at[:: 1 + len(each.at) // 40], each.worst] for each in broken if each
            ]
            phases = np.union1d(phases, self.checked[np.concatenate(added)])
            if (better := self._descend(z, phases, None)) is None:
                return None
            z = better
        return None

    def _descend(self, z: Array, phases: Array, chance: np.random.Generator | None) -> Array | None:
        """Return the shortest z that was found from `z` and keeps the constraints at `phases`."""
        splines, root = self.deviation.splines(phases), self.deviation.root
        freedom = self.deviation.freedom(splines)
        best, crawling, sides = None, 0, Sides(chance)
        for _ in range(_MOST_STEPS):
            deviations = splines @ (self.deviation.offset + root @ z)
            try:
                values, jacobians = self.motion.linearised(phases, deviations)
            except InputError:
                break
            rows = Rows.joined([each.rows(phases, values, sides) for each in self.constraints])
            sides.chance = None
            if rows.margins.min(initial=0.0) >= -1e-9:
                settled = best is not None and z @ z > _SETTLED * (best @ best)
                best = z if best is None or z @ z < best @ best else best
                if settled or not any(each.has_sides for each in self.constraints):
                    break
            gradients = np.einsum("md,mdv->mv", rows.gradients, jacobians[rows.at])
            # Towards a pin the motion cannot give way, so it owes less and less slack.
            pulls = np.abs(gradients)
            shares = (pulls * freedom[rows.at]).sum(axis=1) / (pulls.sum(axis=1) + 1e-300)
            owed = np.clip(-rows.margins, rows.slacks * shares**2, rows.slacks)  # or it creeps
            rows = Rows(rows.at, rows.margins, owed, gradients)
            if (goal := likeliest(rows, splines, root, z)) is None:
                break
            share = self.motion.share_of(splines @ (root @ (goal - z)))
            crawling = crawling + 1 if share < 1.0 / _MOST_STEPS else 0
            if crawling == _MOST_CRAWLS:
                break
            z = z + (goal - z) * share
        return best


def likeliest(rows: Rows, splines: Array, root: Array, z: Array) -> Array | None:
    """Return the shortest z that meets `rows`, which are in deviations and hold about `z`."""

    def effects(of: Array) -> Array:
        return np.einsum("mv,mv->m", rows.gradients, (splines @ (root @ of))[rows.at])

    needs = rows.slacks - rows.margins + effects(z)
    tolerated = needs - 0.5 * rows.slacks - 5e-10

    def matrix(indices: Array) -> Array:
        weights = splines[rows.at[indices], :, None] * rows.gradients[indices, None]
        flat = root.reshape(-1, len(z))
        return np.column_stack([weights.reshape(len(indices), -1) @ flat, needs[indices]])

    return least_distance(lambda tried: tolerated - effects(tried), matrix, len(z))
