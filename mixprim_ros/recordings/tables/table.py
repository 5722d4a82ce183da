"""A table after parsing, before any column is chosen."""

from __future__ import annotations

import enum
from dataclasses import dataclass, field, replace

import numpy as np

from mixprim_ros.errors import FileError
from mixprim_ros.util.notices import listing
from mixprim_ros.util.types import Array


class Kind(enum.Enum):
    """What a column's cells hold."""

    NUMBER = enum.auto()
    DATE = enum.auto()
    TEXT = enum.auto()


@dataclass(eq=False)
class Column:
    """One column.

    Attributes:
        name: Its name as a dimension.
        header: Its name as the file spells it.
        values: Shape (T,), NaN where empty. Numbers, or dates in seconds, less `origin`; for
            text, indices into `labels`.
        origin: Split off large numbers, so that nanosecond stamps keep all their digits.
        fault: The row and cause of the first bad cell. It is an error only if the column is used.
        flag: Whether its cells are true and false.
        numbering: Whether it tells the demonstrations in a file apart.
    """

    name: str
    header: str
    values: Array
    kind: Kind = Kind.NUMBER
    unit: str = ""
    origin: float = 0.0
    labels: tuple[str, ...] = ()
    fault: tuple[int, str] | None = None
    flag: bool = False
    numbering: bool = False

    @property
    def filled(self) -> Array:
        """The values of the cells that are not empty."""
        return self.values[~np.isnan(self.values)]


@dataclass(eq=False)
class Table:
    """Columns of equal length.

    Attributes:
        source: Where it was read from.
        lines: Each row's line in a text file, or None.
        named: Whether the file names its columns.
        container: Whether it comes from named arrays, which hold more than a motion.
        prefix: The path of its demonstration in a container, or its sheet's name.
        vectors: The arrays and lists whose parts are its columns `NAME_0`, `NAME_1` and so on.
        bodies: The columns of each rigid body or marker that was tracked.
        motions: The sets of `bodies` that could be the motion.
        rate: Its rows per second, if the file states them.
        units: The units that its preamble states, as `--units` takes them.
        orientation: How its format spells rotations, as `--orientation` takes it.
    """

    source: str
    columns: list[Column]
    lines: Array | None = None
    named: bool = True
    container: bool = False
    prefix: str = ""
    vectors: list[str] = field(default_factory=list)
    bodies: dict[str, list[Column]] = field(default_factory=dict)
    motions: list[list[str]] = field(default_factory=list)
    rate: float | None = None
    units: str = ""
    orientation: str | None = None

    def part(self, rows: Array, name: str) -> Table:
        """Return some rows as a table of their own. A `name` is added to its source."""
        parts = {}
        for column in self.columns:
            fault = None
            if column.fault and column.fault[0] in rows:
                fault = (int(np.argmax(rows == column.fault[0])), column.fault[1])
            parts[column] = replace(column, values=column.values[rows], fault=fault)
        return replace(
            self,
            source=f"{self.source}[{name}]" if name else self.source,
            columns=list(parts.values()),
            lines=None if self.lines is None else self.lines[rows],
            bodies={key: [parts[c] for c in columns] for key, columns in self.bodies.items()},
        )

    def place(self, row: int) -> str:
        """Return where a row stands, for a message."""
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def find(self, key: str) -> Column | None:
        """Return the column with this name, in any letter case, or this number from 1."""
        for fold in (str, str.strip, lambda text: text.strip().casefold()):
            found = [c for c in self.columns if fold(key) in (fold(c.name), fold(c.header))]
            if len(found) > 1 and key.strip():
                raise FileError(self.source, f"has several columns named '{key}': give a number")
            if len(found) == 1:
                return found[0]
        number = key.strip()
        if number.isdecimal() and len(number) < 9 and 1 <= int(number) <= len(self.columns):
            return self.columns[int(number) - 1]
        return None

    def require(self, key: str) -> Column:
        """Return what `find` does, or raise a FileError that lists the columns."""
        column = self.find(key)
        if column is None:
            names = listing([f"{i} {c.name}" for i, c in enumerate(self.columns, 1)], 60)
            raise FileError(self.source, f"has no column '{key}'. Its columns are: {names}")
        return column

    def check(self, column: Column) -> None:
        """Raise a FileError unless a column holds some values, and only sound ones."""
        if column.fault:
            row, cause = column.fault
            raise FileError(self.source, cause, f"{self.place(row)}, column '{column.name}'")
        if not column.filled.size:
            raise FileError(self.source, "is empty", f"column '{column.name}'")
        if column.kind is Kind.TEXT:
            row = int(np.argmax(~np.isnan(column.values)))
            place = f"{self.place(row)}, column '{column.name}'"
            raise FileError(self.source, f"{column.labels[0][:40]!r} is not a number", place)
