"""Finding a table's time, and its unit."""

import re
from dataclasses import dataclass, replace

import numpy as np

from mixprim_ros.recordings.stamps import first_restart, usual_step
from mixprim_ros.recordings.tables.known_exports import is_quaternion
from mixprim_ros.recordings.tables.table import Column, Kind, Table
from mixprim_ros.recordings.tables.units import SECONDS
from mixprim_ros.util.notices import Notify
from mixprim_ros.util.types import Array

_TIME_WORDS = {"time", "times", "timestamp", "timestamps", "stamp", "ts", "t", "elapsed", "epoch"}
_TIME_WORDS |= {"datetime", "date", "clock", "zeit", "zeitstempel", "temps", "tiempo", "tempo"}
_TIME_WORDS |= {"时间", "時間", "время"}
_QUALIFIERS = {"field", "header", "sim", "ros", "wall", "unix", "utc", "system", "log", "bag", "in"}
_QUALIFIERS |= {"from", "since", "start", "rel", "relative", "receive", "publish", "sample"}
_HINT = re.compile(r"time|stamp|elapsed|zeit", re.IGNORECASE)
_DAY = 86400.0
_UNIX_YEARS = (0.9e9, 4.2e9)  # 1998 to 2103
_SPREADSHEET_YEARS = (36_000.0, 74_000.0)


@dataclass(frozen=True, eq=False)
class Clock:
    """A table's time: seconds from the first stamp with NaN where empty, and their columns."""

    seconds: Array
    columns: tuple[Column, ...]


def is_time(column: Column) -> bool:
    """Return whether a column's name or cells say that it holds time."""
    words = _words(column.name)
    if column.kind is Kind.DATE or "timestamp" in words or {"header", "stamp"} <= set(words):
        return True
    words = [word for word in words if word not in _QUALIFIERS]
    if len(words) == 1 and words[0] in SECONDS:
        return len(words[0]) > 2 and not words[0].startswith("min")  # `s` and `h` name lengths too
    rest = [word for word in words if word not in _TIME_WORDS]
    return len(rest) < len(words) and all(word in SECONDS for word in rest)


def find_clock(table: Table, key: str | None, chosen: list[Column], notify: Notify) -> Clock | None:
    """Return the table's time, or None if it has none.

    Args:
        table: The table.
        key: The time column's name or number, optionally with a unit as in `t:ms`; `none` for
            no time; or None to look for one among the columns that are not `chosen`.
        chosen: The columns that the user wants as dimensions.
        notify: Hears what was assumed.
    """
    if key is not None:
        if key.lower() == "none" and table.find(key) is None:
            return None
        name, _, unit = key.rpartition(":")
        if unit not in SECONDS or table.find(key):
            name, unit = key, ""
        return _clock(table, table.require(name), unit, notify)
    free = [c for c in table.columns if c not in chosen and (c.filled.size or c.fault)]
    named = [column for column in free if is_time(column)]
    if named:
        best = max(named, key=lambda column: _merit(_joined(table, column)[0]))
        if len(named) > len(_joined(table, best)[1]):
            notify(f"time is taken from column '{best.name}'; --time-column chooses another")
        return _clock(table, best, "", notify)
    if table.rate:
        return Clock(np.arange(len(table.columns[0].values)) / table.rate, ())
    return _unnamed_clock(table, [column for column in free if not column.numbering], notify)


def raw_clock(table: Table, key: str | None) -> Array | None:
    """Return the numbers that will be the table's time, even if they start again, or None."""
    if key is not None:
        column = table.find(key) or table.find(key.rpartition(":")[0] or key)
    elif named := [c for c in table.columns if c.filled.size and is_time(c)]:
        column = max(named, key=lambda each: len(np.unique(_joined(table, each)[0].filled)))
    elif table.named or len(table.columns) < 2:
        return None
    else:  # a first column that mostly rises evenly
        steps = np.diff(table.columns[0].filled)
        even = np.abs(steps - np.median(steps)) < 0.1 * np.median(steps) if steps.size else steps
        column = table.columns[0] if even.sum() > max(4, 0.8 * len(steps)) else None
    if column is None or column.kind is not Kind.NUMBER:
        return None
    return _joined(table, column)[0].values


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


def _merit(column: Column) -> tuple[bool, bool, bool]:
    """Prefer a clock that runs, one that fills its rows, and the sender's over the receiver's."""
    values = column.filled
    distinct = len(np.unique(values)) if column.kind is not Kind.TEXT else 0
    runs = distinct > 1 and (column.kind is Kind.DATE or first_restart(values) is None)
    return runs, distinct > 0.9 * len(column.values), "header" in column.name.lower()


def _joined(table: Table, column: Column) -> tuple[Column, tuple[Column, ...]]:
    """Add the nanoseconds that follow a column of whole seconds, as ROS splits its stamps."""
    index = table.columns.index(column) + 1
    after = table.columns[index] if index < len(table.columns) else None
    if after is None or after.kind is not Kind.NUMBER or column.kind is not Kind.NUMBER:
        return column, (column,)
    nanoseconds = after.values + after.origin
    if table.named:
        paired = is_time(after) and _named_unit(after) == 1e-9 and _named_unit(column) == 1.0
    else:
        paired = bool((nanoseconds == np.floor(nanoseconds)).all() and nanoseconds.max() > 1e7)
    if not paired or (column.filled % 1).any() or (nanoseconds >= 1e9).any():
        return column, (column,)
    return replace(column, values=column.values + 1e-9 * nanoseconds, unit="s"), (column, after)


def _clock(table: Table, column: Column, unit: str, notify: Notify) -> Clock:
    table.check(column)
    column, used = _joined(table, column)
    values = column.values - column.filled[0]
    if column.kind is Kind.DATE:
        filled = ~np.isnan(values)
        midnights = np.cumsum(np.abs(np.diff(values[filled], prepend=0.0) + _DAY) < 3600.0)
        values[filled] += _DAY * midnights * (np.ptp(values[filled]) < _DAY)
        return Clock(values, used)
    size = SECONDS.get(unit) or _named_unit(column) or _guessed_unit(table, column, notify)
    return Clock(values * size if size >= 1.0 else values / round(1.0 / size), used)


def _named_unit(column: Column) -> float | None:
    return next(
        (SECONDS[w] for w in [column.unit, *_words(column.name)[::-1]] if w in SECONDS), None
    )


def _guessed_unit(table: Table, column: Column, notify: Notify) -> float:
    """Take the unit that makes the stamps a recent date, or else the rows 1 ms to 2 s apart."""
    first, step = column.origin + column.filled[0], usual_step(column.filled)
    for size in (1.0, 1e-3, 1e-6, 1e-9):
        if _UNIX_YEARS[0] < first * size < _UNIX_YEARS[1] and step * size < 600.0:
            return size
    span = float(np.ptp(column.filled))
    if _SPREADSHEET_YEARS[0] < first < _SPREADSHEET_YEARS[1] and 0.0 < step < 5e-5:
        unit = "days"
    elif step < 1.0 or span <= 200.0:
        return 1.0
    else:
        unit = next((u for u in ("s", "ms", "us") if step * SECONDS[u] < 2.0), "ns")
        unit = {"ms": "us", "us": "ns"}.get(unit, unit) if span * SECONDS[unit] > 900.0 else unit
    number = table.columns.index(column) + 1
    notify(
        f"column '{column.name}' names no unit; read in {unit}, it lasts "
        f"{span * SECONDS[unit]:.4g} s. If that is wrong, give the unit (s, ms, us or ns), "
        f"as in --time-column {number}:s"
    )
    return SECONDS[unit]


def _unnamed_clock(table: Table, free: list[Column], notify: Notify) -> Clock | None:
    """Take a rising column of Unix stamps or with time in its name, or an even, nameless first."""
    numbers = [column for column in free if column.kind is Kind.NUMBER]
    if sum(column.kind is Kind.NUMBER for column in table.columns) < 2:
        return None
    rising = [column for column in numbers if _rises(_joined(table, column)[0].filled)]
    found = [column for column in rising if is_unix(column) or _HINT.search(column.name)]
    if not found and not table.named and rising and rising[0] is table.columns[0]:
        first, used = _joined(table, rising[0])
        is_tum = len(numbers) == 8 and is_quaternion(numbers[4:])
        found = rising[:1] if len(used) > 1 or is_tum or _is_even(first.filled) else []
        if found and not is_tum and _is_row_number(first):
            notify("column 1 counts the rows, so it is left out; --columns can choose it")
            table.columns[0].name = "index"
            return None
    if found:
        number = table.columns.index(found[0]) + 1
        notify(f"column {number} is taken as time; if it is not, give --time-column none")
        return _clock(table, found[0], "", notify)
    if rising and not table.named:
        number = table.columns.index(rising[0]) + 1
        notify(f"has no header; if the rising column {number} is time, give --time-column {number}")
    return None


def _rises(values: Array) -> bool:
    return len(values) > 2 and values[-1] > values[0] and bool((np.diff(values) >= 0).all())


def is_unix(column: Column) -> bool:
    """Return whether a column begins with a Unix stamp of these years, in any unit."""
    first = column.origin + column.filled[0]
    return any(_UNIX_YEARS[0] < first / per < _UNIX_YEARS[1] for per in (1.0, 1e3, 1e6, 1e9))


def _is_even(values: Array) -> bool:
    """Return whether values rise at one pace throughout, as a clock does and a motion does not."""
    distinct = np.unique(values)
    steps = np.diff(distinct)
    parts = [np.median(part) for part in np.array_split(steps, min(5, len(steps)))]
    return bool(
        len(steps) > 1 and np.ptp(parts) <= (0.15 if len(steps) > 20 else 0.02) * min(parts)
    )


def _is_row_number(column: Column) -> bool:
    return bool(column.filled[0] in (0, 1) and (np.diff(column.filled) == 1).all())
