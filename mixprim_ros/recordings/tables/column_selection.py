"""Choosing a table's dimensions."""

import collections
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.tables.table import Column, Kind, Table
from mixprim_ros.recordings.tables.time_column import is_time
from mixprim_ros.recordings.tables.units import TO_SI, unit_of
from mixprim_ros.util.notices import Notify, listing

_COUNTER = re.compile(r"index|idx|id|i|n|no\.?|nr\.?|#|row|sample|step|frame|tick|unnamed: 0", re.I)
_SERIES = re.compile(r"(robot|demo|demonstration|trial|episode|run|traj|trajectory)(_?id)?", re.I)
_COORDINATE = re.compile(r"[xyz]|q[wxyz]")


def chosen_columns(table: Table, keys: Sequence[str]) -> list[Column]:
    """Return the columns that names or numbers from 1 give. `NAME=KEY` also renames one."""
    columns = []
    for key in keys:
        name, equals, rest = key.partition("=")
        if equals and name and table.find(key) is None:
            columns.append(replace(table.require(rest), name=name.strip()))
        else:
            columns.append(table.require(key))
    return columns


def default_columns(table: Table, columns: Sequence[Column], notify: Notify) -> list[Column]:
    """Return the columns of numbers, without clocks, counters and empty ones."""
    kept = [column for column in columns if _is_dimension(table, column)]
    dropped = [c.name for c in columns if c not in kept and (c.header or c.filled.size)]
    if dropped and kept:
        notify(f"left out as text, time, a counter or empty: {listing(dropped, 8)}")
    if not kept:
        names = listing([column.name for column in table.columns])
        raise FileError(table.source, f"has no column of numbers other than time, among: {names}")
    return kept


def checked_in_si(table: Table, columns: Sequence[Column], notify: Notify) -> list[Column]:
    """Return sound columns with their plain values, in metres and radians where a unit is named.

    Raises:
        FileError: For a bad cell, a doubled name, or a table that holds several motions.
    """
    for column in columns:
        table.check(column)
    name, count = collections.Counter(column.name for column in columns).most_common(1)[0]
    if count > 1:
        cause = f"has {count} columns named '{name}': choose and name them, as in --columns a=2,b=3"
        raise FileError(table.source, cause)
    for column in table.columns:
        if _is_series(column) and column not in columns and len(np.unique(column.filled)) > 1:
            cause = "the table holds several motions: save each in a file of its own"
            raise FileError(table.source, cause, f"column '{column.name}'")
        if _interleaves(column, columns):
            cause = (
                f"the rows take turns between {listing(column.labels, 3)}: keep the rows of one, "
                "or give each a column of its own"
            )
            raise FileError(table.source, cause, f"column '{column.name}'")
    for unit in dict.fromkeys(column.unit for column in columns if column.unit):
        names = listing([column.name for column in columns if column.unit == unit], 8)
        if not unit_of(unit):
            notify(f"the unit '{unit}' is unknown, so these are not converted: {names}")
        elif unit in TO_SI and TO_SI[unit][0] != 1.0:
            notify(f"converted from {unit} to {TO_SI[unit][1]}: {names}")
    return [
        replace(c, values=(c.values + c.origin) * TO_SI.get(c.unit, (1.0,))[0], origin=0.0)
        for c in columns
    ]


def _is_series(column: Column) -> bool:
    return bool(_SERIES.fullmatch(column.name)) and not (column.filled % 1).any()


def _interleaves(labels: Column, columns: Sequence[Column]) -> bool:
    """Return whether text tells series apart, as a joint's name can: each alone is far smoother."""
    if labels.kind is not Kind.TEXT or 4 * np.count_nonzero(np.diff(labels.filled)) < len(
        labels.values
    ):
        return False
    order = np.argsort(labels.values, kind="stable")
    mixed, apart = (
        sum(np.nansum(np.abs(np.diff(column.values[rows]))) for column in columns)
        for rows in (slice(None), order)
    )
    return bool(mixed > 3.0 * apart)


def _is_dimension(table: Table, column: Column) -> bool:
    if _COORDINATE.fullmatch(column.name) and (column.filled.size or column.fault):
        return True  # text there is a mistake to report, not a remark to skip
    if column.kind is not Kind.NUMBER or not (column.filled.size or column.fault):
        return False
    nameless = table.named and not column.header
    counts = bool((np.diff(column.filled) >= 1).all()) and not (column.filled % 1).any()
    counter = counts and (nameless or bool(_COUNTER.fullmatch(column.name)))
    sequence = re.search(r"(^|[./_])seq$", column.name)
    return not (counter or sequence or is_time(column) or _is_series(column))
