"""What every kind of constraint offers."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.util.types import Array

_LOYALTY = 1.5  # the opposite side must be e^(2 × this) times nearer


class Rows(NamedTuple):
    """m linear conditions, `margins + gradients · (change of the values at one phase) ≥ 0`.

    Attributes:
        at: Each one's index among the phases, shape (m,).
        margins: Shape (m,).
        slacks: How much more a solution should keep, for between the phases: shape (m,).
        gradients: Shape (m, D).
    """

    at: Array
    margins: Array
    slacks: Array
    gradients: Array

    @classmethod
    def joined(cls, parts: Sequence[Rows]) -> Rows:
        """Return the rows of all `parts`."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, kept: Array) -> Rows:
        """Return the rows that a mask or indices select."""
        return Rows(*(each[kept] for each in self))


class Violation(NamedTuple):
    """The indices of the phases at which a constraint is broken, the worst of them, and how."""

    at: Array
    worst: int
    cause: str


class Sides:
    """The sides on which one attempt passes the obstacles. It keeps to a side that it has taken.

    Attributes:
        chance: While it is set, a random way round is taken, and not the nearest.
    """

    def __init__(self, chance: np.random.Generator | None = None) -> None:
        self.chance = chance
        self._taken: dict[Hashable, Array] = {}
        self._detours: dict[Hashable, list[tuple[Rows, Array]]] = {}

    def choose(self, obstacle: Hashable, directions: Array, exits: Array) -> int:
        """Return one of some unit `directions`, (n, 3), which lead out after `exits` (m)."""
        costs = np.log(exits)
        if self.chance is not None:
            costs += self.chance.normal(size=len(exits))
        elif obstacle in self._taken:
            costs -= _LOYALTY * directions @ self._taken[obstacle]
        side = int(np.argmin(costs))
        self._taken.setdefault(obstacle, directions[side])
        return side

    def with_earlier(self, obstacle: Hashable, detour: Rows, values: Array) -> Rows:
        """Return a detour with the earlier ones at its obstacle, which a new one would undo."""
        detours = self._detours.setdefault(obstacle, [])
        detours.append((detour, values[detour.at]))
        return Rows.joined(
            [
                each._replace(
                    margins=each.margins + np.sum(each.gradients * (values[each.at] - then), 1)
                )
                for each, then in detours
            ]
        )


class BlockedError(InputError):
    """An obstacle, or the arm itself, is in the way."""


class Constraint(Protocol):
    """A condition on a motion's values, shape (T, D), at rising phases, shape (T,)."""

    @property
    def has_sides(self) -> bool:
        """Whether there are several ways round it, as there are round an obstacle."""

    def violation(self, phases: Array, values: Array) -> Violation | None:
        """Return where it is broken, or None."""

    def rows(self, phases: Array, values: Array, sides: Sides) -> Rows:
        """Return it as linear conditions. If there are several ways round, let `sides` choose."""


def require(constraints: Sequence[Constraint], phases: Array, values: Array, where: str) -> None:
    """Raise an `InputError` for the first constraint that is broken.

    `where` begins its message, and may hold a format field for the phase.
    """
    for constraint in constraints:
        if found := constraint.violation(phases, values):
            error = BlockedError if constraint.has_sides else InputError
            raise error(f"{where.format(phases[found.worst])}, {found.cause}")
