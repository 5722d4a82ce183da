"""What a recording's columns are: a position, rotations, and their units."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class RotationColumns:
    """The columns that hold one rotation.

    Attributes:
        names: In the order of the spelling. The last row of a pose matrix may follow them.
        spelling: See `mixprim_ros.geometry.rotations`.
    """

    names: tuple[str, ...]
    spelling: str


@dataclass(frozen=True)
class Layout:
    """What some columns mean, by their names.

    Attributes:
        position: The tool's x, y and perhaps z, or nothing.
        rotations: The tool's comes first.
        units: The unit of each column that is not in metres or radians.
        doubts: What had to be guessed, and would move a robot wrongly if the guess is wrong.
    """

    position: tuple[str, ...] = ()
    rotations: tuple[RotationColumns, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()

    def within(self, names: Collection[str]) -> Layout:
        """Return what is left when only these columns are."""
        return replace(
            self,
            position=self.position if set(self.position) <= set(names) else (),
            rotations=tuple(each for each in self.rotations if set(each.names) <= set(names)),
            units={name: unit for name, unit in self.units.items() if name in names},
        )
