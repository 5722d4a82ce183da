"""What every kind of constraint offers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.util.types import Array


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


class BlockedError(InputError):
    """An obstacle, or the arm itself, is in the way."""


class Constraint(Protocol):
    """A condition on a motion's values, shape (T, D), at rising phases, shape (T,)."""

    @property
    def has_sides(self) -> bool:
        """Whether there are several ways round it, as there are round an obstacle."""

    def violation(self, phases: Array, values: Array) -> Violation | None:
        """Return where it is broken, or None."""

    def rows(self, phases: Array, values: Array, chance: np.random.Generator | None) -> Rows:
        """Return it as linear conditions. With `chance`, take a random way round."""


def require(constraints: Sequence[Constraint], phases: Array, values: Array, where: str) -> None:
    """Raise an `InputError` for the first constraint that is broken.

    `where` begins its message, and may hold a format field for the phase.
    """
    for constraint in constraints:
        if found := constraint.violation(phases, values):
            error = BlockedError if constraint.has_sides else InputError
            raise error(f"{where.format(phases[found.worst])}, {found.cause}")
