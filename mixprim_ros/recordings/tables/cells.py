"""From a column's cells to its values."""

import contextlib
import math
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from mixprim_ros.recordings.tables.dates import date_seconds, is_date
from mixprim_ros.recordings.tables.table import Column, Kind
from mixprim_ros.recordings.tables.units import unit_of
from mixprim_ros.util.types import Array

_EMPTY = {"", "nan", "-nan", ".nan", "na", "n/a", "#n/a", "<na>", "nat", "null", "none", "-", "--"}
_GAP = " \u00a0\u202f\u2009'"
_NUMBER = re.compile(
    r"(?P<number>[-+\u2212]?(?:(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:e[-+\u2212]?\d{1,4})?|\.?inf(?:inity)?"
    rf"|[1-9]\d{{0,2}}(?P<group>[.,{_GAP}])\d{{3}}(?:(?P=group)\d{{3}})*(?:(?!(?P=group))[.,]\d+)?))"
    r" ?(?P<unit>[a-zµ°%]{1,7})?",
    re.IGNORECASE,
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = str.maketrans({"\u2212": "-"} | dict.fromkeys(_GAP))
_LARGE = 1e8  # from here on, a float would lose a stamp's last digits
_LARGEST = 1e100  # squares and sums of values must stay finite


def kind_of(cell: str) -> Kind | None:
    """Return what a cell holds, or None if it is empty."""
    text = cell.strip()
    if text.lower() in _EMPTY:
        return None
    if _number(text):
        return Kind.NUMBER
    return Kind.DATE if is_date(text) else Kind.TEXT


def _number(text: str) -> re.Match[str] | None:
    found = _NUMBER.fullmatch(text) if len(text) < 400 else None
    return found if found and (not found["unit"] or unit_of(found["unit"])) else None


class ColumnParser:
    """Gathers one column block by block. The first cells decide its kind and decimal mark."""

    def __init__(self) -> None:
        self._blocks: list[Array] = []
        self._rows = 0
        self._kind: Kind | None = None
        self._mark = "."
        self._unit = ""
        self._origin = Decimal(0)
        self._labels: dict[str, int] = {}
        self._dates: list[str] = []
        self._fault: tuple[int, str] | None = None

    def add(self, cells: Sequence[str]) -> None:
        """Take the next rows' cells."""
        if self._kind is None:
            self._settle(cells)
        if self._kind is Kind.DATE:
            self._dates += [""] * (self._rows - len(self._dates)) + list(cells)
        elif self._kind is Kind.TEXT:
            self._blocks.append(np.array([self._label(cell.strip()) for cell in cells]))
        else:
            self._blocks.append(self._numbers(cells))
        self._rows += len(cells)

    def finish(self, name: str, header: str, unit: str) -> Column:
        """Return the column."""
        values = self._seconds() if self._kind is Kind.DATE else np.concatenate(self._blocks)
        kind, origin, labels = self._kind or Kind.NUMBER, float(self._origin), tuple(self._labels)
        return Column(name, header, values, kind, self._unit or unit, origin, labels, self._fault)

    def _settle(self, cells: Sequence[str]) -> None:
        sample = [text for text in map(str.strip, cells) if text.lower() not in _EMPTY][:25]
        if not sample:
            return
        kinds = [kind_of(cell) for cell in sample]
        self._kind = max(Kind, key=kinds.count)
        numbers = [found for found in map(_number, sample) if found]
        if self._kind is not Kind.NUMBER:
            return
        commas = sum(found[0].rfind(",") > found[0].rfind(".") for found in numbers)
        points = sum(found[0].rfind(",") < found[0].rfind(".") for found in numbers)
        self._mark = "," if commas > points else "."
        self._unit = unit_of(numbers[0]["unit"] or "") or ""
        with contextlib.suppress(ValueError):
            first = self._exact(numbers[0][0])
            self._origin = Decimal(int(first)) if abs(first) >= _LARGE else Decimal(0)

    def _label(self, text: str) -> float:
        return self._labels.setdefault(text, len(self._labels)) * 1.0 if text else math.nan

    def _numbers(self, cells: Sequence[str]) -> Array:
        joined = "\n".join(cells)
        if not (self._origin or "_" in joined or (self._mark == "," and "." in joined)):
            with contextlib.suppress(ValueError):
                plain = [cell.replace(",", ".") for cell in cells] if self._mark == "," else cells
                values = np.array([float(cell or "nan") for cell in plain])
                if not (np.abs(values) > _LARGEST).any():
                    return values
        return np.array([self._value(row, cell) for row, cell in enumerate(cells, self._rows)])

    def _value(self, row: int, cell: str) -> float:
        text = cell.strip()
        if text.lower() in _EMPTY:
            return math.nan
        try:
            return float(self._exact(text) - self._origin)
        except ValueError as error:
            self._fault = self._fault or (row, f"{text[:40]!r} {error}")
            return math.nan

    def _exact(self, text: str) -> Decimal:
        found = _number(text)
        if not found:
            raise ValueError("is not a number: correct it, or leave the cell empty")
        if found["unit"] and unit_of(found["unit"]) != self._unit:
            raise ValueError("has another unit than the first cell of its column")
        digits = found["number"].translate(_PLAIN)
        if self._mark not in digits and _THOUSANDS.fullmatch(digits):
            raise ValueError(
                f"is ambiguous where other cells have '{self._mark}' as their decimal mark: "
                "save the table without thousands separators"
            )
        if found["group"] and not _THOUSANDS.fullmatch(digits):
            digits = digits.replace(found["group"], "")
        value = Decimal("inf" if "inf" in digits.lower() else digits.replace(",", "."))
        if abs(value) > _LARGEST:
            raise ValueError("is infinite or too large: correct it, or leave the cell empty")
        return value

    def _seconds(self) -> Array:
        """Read the dates day first and month first, and keep the only reading that fits."""
        rows = [row for row, cell in enumerate(self._dates) if cell.strip().lower() not in _EMPTY]
        values = np.full(self._rows, math.nan)
        readings = [[date_seconds(self._dates[row], way) for row in rows] for way in (True, False)]
        whole = [
            [s for s in reading if s is not None] for reading in readings if None not in reading
        ]
        if not whole:
            row = rows[max(reading.index(None) for reading in readings)]
            self._fault = (row, f"{self._dates[row][:40]!r} is not a date like the others")
            return values
        spans = sorted(
            (np.array([float(second - reading[0]) for second in reading]) for reading in whole),
            key=np.ptp,
        )
        values[rows] = spans[0]
        differing = np.flatnonzero(spans[0] != spans[-1])
        if differing.size and np.abs(np.diff(spans[0])).max() > 3600.0:  # more than a midnight
            row = rows[differing[0]]
            cause = "could be day first or month first: write dates like 2024-01-31"
            self._fault = (row, f"{self._dates[row][:40]!r} {cause}")
        return values
