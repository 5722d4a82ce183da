"""Choosing a table's dimensions."""

import collections
import fnmatch
import re
import string
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.column_names import is_gripper, split_unit_suffix
from mixprim_ros.recordings.tables.cells import kind_of
from mixprim_ros.recordings.tables.motions import is_measured, the_motion
from mixprim_ros.recordings.tables.table import Column, Kind, Table
from mixprim_ros.recordings.tables.time_column import is_time, is_unix
from mixprim_ros.recordings.tables.units import TO_SI, unit_of
from mixprim_ros.util.notices import Notify, listing

_COUNTER = re.compile(
    r"i|n|no\.?|nr\.?|#|row|(time_?)?step|frames?|tick|unnamed: 0|cycle|iter(ation)?|count(er)?"
    r"|.*[_ .#](no\.?|nr\.?|num|number|count|counter|step|frame)|frame ?#|sequence",
    re.IGNORECASE,
)
_NUMBERING = re.compile(
    r"(.*[_ ./])?(index|idx|id|seq)|sub_?frame|sample"
    r"|robot|demo|demonstration|trial|episode|run|traj|trajectory|take|subject",
    re.IGNORECASE,
)
_ROBOT = re.compile(r"robot(_?id)?", re.IGNORECASE)
_OUTCOME = re.compile(r"(.*[_ ./])?(dones?|success|terminal|terminated|truncated|first|last|valid)")
_COORDINATE = re.compile(r"[xyz]|q[wxyz]")
_PART = re.compile(r"[_.\[]?\d{1,3}\]?|[./].+|_q?[wxyz]", re.IGNORECASE)
_LEVELS = {"true": 1.0, "false": 0.0}
_GRIPS = {"open": 0.0, "opened": 0.0, "off": 0.0, "no": 0.0}
_GRIPS |= {"closed": 1.0, "close": 1.0, "shut": 1.0, "on": 1.0, "yes": 1.0}


def read_flags(table: Table, notify: Notify) -> None:
    """Turn columns of `True` and `False` into 1 and 0, and a gripper's `closed` and `open` too."""
    for column in table.columns:
        words = [label.lower() for label in column.labels[:9]]
        levels = _LEVELS | _GRIPS if is_gripper(column.name) else _LEVELS
        if words and all(word in levels or kind_of(word) is None for word in words):
            numbers = np.array([*(levels.get(word, np.nan) for word in words), np.nan])
            column.values = numbers[np.nan_to_num(column.values, nan=-1).astype(int).clip(max=9)]
            column.kind, column.labels, column.flag = Kind.NUMBER, (), True
            if said := [
                f"'{word}' is {_GRIPS[word]:g}" for word in sorted(words) if word in _GRIPS
            ]:
                notify(f"in '{column.name}', {' and '.join(said)}")


def chosen_columns(table: Table, keys: Sequence[str]) -> list[Column]:
    """Return the columns that `--columns` asks for.

    A key is a name, a number from 1, a pattern, a vector, a body, or a path in a container.
    `NAME=KEY` also renames: the parts of a vector become `NAME_0` and so on.
    """
    columns = []
    for key in keys:
        name, equals, rest = key.partition("=")
        if not (equals and name and table.find(key) is None):
            columns += matching(table, key) or [table.require(key)]
        elif len(found := matching(table, rest) or [table.require(rest)]) == 1:
            columns.append(replace(found[0], name=name.strip()))
        else:
            columns += [replace(c, name=f"{name.strip()}_{at}") for at, c in enumerate(found)]
    return columns


def matching(table: Table, key: str) -> list[Column]:
    """Return the columns that one key of `--columns` stands for, if any."""
    if column := table.find(key):
        return [column]
    key = key.strip().strip("/").casefold()
    for name, columns in table.bodies.items():
        if key in (
            name.casefold(),
            name.casefold().rpartition(":")[2],
            columns[0].header[:-2].casefold(),
        ):
            return columns
    pattern = re.compile(fnmatch.translate(key.replace("[", "[[]")))
    numbers = [column for column in table.columns if column.kind is Kind.NUMBER and key]
    spellings: list[Callable[[Column], str]] = [
        lambda column: column.header.strip("/"),
        lambda column: column.name,
        lambda column: f"{table.prefix}/{column.header}",
        lambda column: column.header.rpartition("/")[2],
    ]
    for spell in spellings:
        if found := [c for c in numbers if _matches(pattern, spell(c)[:300].casefold())]:
            found = [c for c in found if not is_time(c)]
            return [c for c in found if is_measured(c.header.rpartition("/")[0])] or found
    return []


def _matches(pattern: re.Pattern[str], name: str) -> bool:
    """Return whether a pattern is a name, or the name of the vector or group that it is part of."""
    cuts = [at for at in range(1, len(name)) if _PART.fullmatch(name, at)]
    cuts = [at for at in cuts if not (name[at].isdigit() and name[at - 1].isdigit())]
    return any(pattern.match(name[:at]) for at in (len(name), *cuts))


def default_columns(table: Table, columns: Sequence[Column], notify: Notify) -> list[Column]:
    """Return the one motion, or else the columns of numbers but clocks, counters and empty ones."""
    kept = [column for column in columns if _is_dimension(table, column)]
    dropped = [c.name for c in columns if c not in kept and (c.header or c.filled.size)]
    if motion := the_motion(table, kept):
        if len(motion) < len(kept) or len(table.bodies) > 1:
            taken = listing([column.name for column in motion], 8)
            notify(f"of all that it holds, this is taken: {taken}; --columns chooses otherwise")
        return motion
    if dropped and kept:
        notify(f"left out as text, time, a counter or empty: {listing(dropped, 8)}")
    if not kept:
        names = listing([column.name for column in table.columns])
        raise FileError(table.source, f"has no column of numbers other than time, among: {names}")
    return kept


def with_bare_names(table: Table, columns: list[Column]) -> list[Column]:
    """Call the columns of a single body or marker x, y, z and so on."""
    if any(set(columns) == set(each) for each in table.bodies.values()):
        return [replace(column, name=column.name.rpartition(".")[2]) for column in columns]
    return columns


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
        several = _ROBOT.fullmatch(column.name) and len(np.unique(column.filled)) > 1
        if several and column not in columns:
            cause = f"the table holds several motions: give --episode-column {column.name}"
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


def _is_coordinate(table: Table, column: Column) -> bool:
    """Return whether a name is that of an axis, or numbered like those of columns of numbers."""
    if _COORDINATE.fullmatch(split_unit_suffix(column.name)[0]):
        return True
    stem = column.header.rstrip(string.digits)
    if column.kind is not Kind.TEXT or stem == column.header:
        return False
    siblings = [c for c in table.columns if c.header.rstrip(string.digits) == stem]
    return 2 * sum(c.kind is Kind.NUMBER and c.filled.size > 0 for c in siblings) > len(siblings)


def _is_dimension(table: Table, column: Column) -> bool:
    if _is_coordinate(table, column) and (column.filled.size or column.fault):
        return True  # text there is a mistake to report, not a remark to skip
    if column.kind is not Kind.NUMBER or column.numbering or is_time(column):
        return False
    if not column.filled.size:
        return bool(column.fault)
    name, steps = column.name[:200], np.diff(column.filled)
    if column.header.rpartition("_")[0] in table.vectors:
        return True
    if column.flag:
        return not _OUTCOME.fullmatch(name.lower())
    if name.endswith("_std") and any(other.name == name[:-4] for other in table.columns):
        return False
    if is_unix(column) and (steps >= 0.0).all():
        return False
    if (column.filled % 1).any():
        return True
    if not column.header:
        return not ((steps >= 1).all() if table.named else len(steps) > 4 and (steps == 1).all())
    counts = not steps.any() or (steps >= 1).mean() > 0.9
    return not (
        (counts and _COUNTER.fullmatch(name))
        or (_NUMBERING.fullmatch(name) and not is_gripper(name))
    )
