"""Reading text tables and NumPy arrays."""

import functools
import itertools
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.tables.cells import ColumnParser, kind_of
from mixprim_ros.recordings.tables.dialect import Dialect, Row, find_dialect, rows, split_line
from mixprim_ros.recordings.tables.encoding import read_lines
from mixprim_ros.recordings.tables.mocap import read_mocap
from mixprim_ros.recordings.tables.rewriting import (
    preamble_units,
    runs_along_rows,
    upright,
    without_lists,
)
from mixprim_ros.recordings.tables.table import Column, Kind, Table
from mixprim_ros.recordings.tables.units import split_unit, unit_of
from mixprim_ros.recordings.tables.writer import unescape_formula
from mixprim_ros.util.notices import Notify, with_progress
from mixprim_ros.util.size_limits import MAX_DEMONSTRATIONS, MAX_TABLE_CELLS, MAX_TABLE_COLUMNS
from mixprim_ros.util.types import Array, FilePath

_CELLS_PER_BLOCK = 200_000
_YARP_LINE = re.compile(r"-?\d+ \d+\.\d+ \S")
_TURNED = "its time runs along the rows, so each row is taken as a column"
_STANDARD_NAME = re.compile(r"[xyz]|q[wxyz]|t[xyz]|roll|pitch|yaw|theta", re.IGNORECASE)


def read_tables(path: FilePath, notify: Notify) -> list[Table]:
    """Return the table in a text or `.npy` file, or one for each slice of a 3-D array.

    Raises:
        FileError: If the file holds no table, is ambiguous, or is past the limits.
    """
    source = os.fspath(path)
    if source.lower().endswith(".npy"):
        return _read_array(source, notify)
    return [_read_text(source, notify)]


def _read_text(source: str, notify: Notify) -> Table:
    lines = read_lines(source, notify)
    if source.lower().endswith(".log") and _YARP_LINE.match(lines[0]):
        return _yarp(source, lines, notify)
    return table_of_lines(source, lines, notify)


def table_of_lines(source: str, lines: Sequence[str], notify: Notify) -> Table:
    """Return the table in a text's lines."""
    if mocap := read_mocap(source, lines, functools.partial(_parsed, source, notify)):
        return mocap
    cells, vectors = without_lists(source, lines) or (lines, [])
    dialect = find_dialect(source, cells)
    above = lines[: dialect.first_line - 1]
    units = preamble_units([x for x in above if split_line(x, dialect.separator) != dialect.header])
    if turned := upright(source, cells, dialect):
        notify(_TURNED)
        cells, dialect = turned, find_dialect(source, turned)
    table = _parsed(source, notify, cells, dialect)
    return replace(table, vectors=vectors, units=units, lines=None if turned else table.lines)


def _yarp(source: str, lines: Sequence[str], notify: Notify) -> Table:
    """Read yarpdatadumper's log: a counter, one or two stamps, then values, perhaps in brackets."""
    table = table_of_lines(source, [re.sub("[()]", " ", line) for line in lines], notify)
    counter, stamp, *rest = table.columns
    counter.name, stamp.name, stamp.unit = "seq", "time", "s"
    if len(rest) > 1 and rest[0].kind is Kind.NUMBER:
        lags = rest[0].values + (rest[0].origin - stamp.origin) - stamp.values
        if np.ptp(lags) < 0.2 * np.ptp(stamp.values) and (np.diff(rest[0].values) >= 0.0).all():
            rest[0].name = "receive_time"
    return table


def _parsed(source: str, notify: Notify, lines: Sequence[str], dialect: Dialect) -> Table:
    if dialect.width > MAX_TABLE_COLUMNS or (
        dialect.width * (len(lines) - dialect.first_line - 1) > MAX_TABLE_CELLS
    ):
        raise FileError(source, f"has more cells than the limit of {MAX_TABLE_CELLS:,}")
    parsers = [ColumnParser() for _ in range(dialect.width)]
    data = _data_rows(source, lines, dialect, notify)
    data = iter(with_progress(data, len(lines), Path(source).name, "rows"))
    numbers = []
    while block := list(itertools.islice(data, max(25, _CELLS_PER_BLOCK // dialect.width))):
        numbers.append(np.array([number for number, _ in block]))
        for parser, cells in zip(
            parsers, zip(*(row for _, row in block), strict=False), strict=False
        ):
            parser.add(cells)
    if not numbers:
        raise FileError(source, "holds no rows of numbers")
    columns = [parser.finish(*_naming(dialect, index)) for index, parser in enumerate(parsers)]
    return Table(source, columns, np.concatenate(numbers), named=dialect.header is not None)


def _data_rows(
    source: str, lines: Sequence[str], dialect: Dialect, notify: Notify
) -> Iterator[Row]:
    """Yield the rows at full width. Only the last lines may be cut off, or be a footer."""
    needed = max(
        (i + 1 for i, name in enumerate(dialect.header or ()) if name), default=dialect.width
    )
    needed = 2 if dialect.ragged else needed
    odd: list[Row] = []
    for number, cells in rows(source, lines, dialect.separator, dialect.first_line):
        if cells == dialect.header:
            notify("the header is repeated; the rows after it continue the same demonstration")
            continue
        whole = len(cells) == dialect.width or (
            len(cells) >= needed and not "".join(cells[dialect.width :]).strip()
        )
        if not whole:
            odd.append((number, cells))
        if odd and (whole or _holds_data(odd, dialect.width)):
            cause = f"has {len(odd[0][1])} cells, where the other rows have {dialect.width}"
            raise FileError(source, cause, f"line {odd[0][0]}")
        if whole:
            yield number, cells + [""] * (dialect.width - len(cells))
    if odd:
        notify(f"line {odd[0][0]} is cut off or not data, so the table ends before it")


def _holds_data(odd: Sequence[Row], width: int) -> bool:
    """Return whether the latest misfit is more than a footer, or than one row that was cut off."""
    cells = odd[-1][1]
    numeric = bool(cells) and kind_of(cells[0]) in (Kind.NUMBER, Kind.DATE)
    return numeric and (len(odd) > 1 or len(cells) > width)


def _naming(dialect: Dialect, index: int) -> tuple[str, str, str]:
    """Return a column's name, header and unit."""
    header = unescape_formula(dialect.header[index].strip()) if dialect.header else ""
    name, unit = split_unit(header)
    if index < len(dialect.units):
        unit = unit or unit_of(dialect.units[index]) or dialect.units[index].strip("[]() ")
    return _standard(name) or f"column_{index + 1}", header, unit


def _standard(name: str) -> str:
    """Lower the case of Cartesian names only: a controller needs joint names as they are."""
    return name.lower() if _STANDARD_NAME.fullmatch(name) else name


def _read_array(source: str, notify: Notify) -> list[Table]:
    try:
        array = np.lib.format.open_memmap(source, mode="r")
    except OSError as error:
        raise FileError(source, f"cannot be read: {error.strerror or error}") from error
    except Exception as error:  # NumPy lets its header parser's errors through
        cause = f"is cut off, or not an array of plain numbers ({str(error)[:100]})"
        raise FileError(source, cause) from error
    fields = array.dtype.names or ()
    if (
        max(array.shape, default=0) > MAX_TABLE_CELLS
        or array.size * len(fields or "1") > MAX_TABLE_CELLS
    ):
        raise FileError(source, f"has more cells than the limit of {MAX_TABLE_CELLS:,}")
    if fields and array.ndim == 1:
        return [Table(source, [array_column(source, array[name], name, name) for name in fields])]
    if (
        not 1 <= array.ndim <= 3
        or not array.size
        or (array.ndim == 3 and len(array) > MAX_DEMONSTRATIONS)
    ):
        cause = "(time, dimension) or (demonstration, time, dimension) is needed"
        raise FileError(source, f"has the shape {array.shape}, but {cause}")
    if array.ndim == 3:
        return [
            _array_table(f"{source}[{index}]", each, notify) for index, each in enumerate(array)
        ]
    return [_array_table(source, array.reshape(len(array), -1), notify)]


def _array_table(source: str, array: Array, notify: Notify) -> Table:
    if array.dtype.kind in "iuf" and runs_along_rows(array.astype(float, copy=False)):
        notify(_TURNED)
        array = array.T
    length, width = array.shape
    if width > MAX_TABLE_COLUMNS:
        cause = f"has more columns than the limit of {MAX_TABLE_COLUMNS:,}: time runs down the rows"
        raise FileError(source, cause)
    if width > max(50, 3 * length):
        raise FileError(
            source, f"has {length} rows of {width} columns: transpose it, one row a sample"
        )
    columns = [array_column(source, array[:, i], f"column_{i + 1}", "") for i in range(width)]
    return Table(source, columns, named=False)


def array_column(source: str, cells: Array, name: str, header: str) -> Column:
    """Return a column of an array, shape (T,), or raise a FileError if it holds no numbers."""
    if cells.dtype.kind not in "biuf" or cells.ndim != 1:
        raise FileError(source, f"holds {cells.dtype}, not real numbers", f"column '{name}'")
    large = cells.dtype.kind in "iu" and len(cells) and cells.min() > 1e15  # nanosecond stamps
    origin = cells.min() if large else 0
    with np.errstate(all="ignore"):
        values = np.array(cells - origin if large else cells, dtype=float)
    bad = np.flatnonzero(np.abs(values) > 1e100)
    values[bad] = np.nan
    fault = (int(bad[0]), "is infinite, too large or no number") if bad.size else None
    name, unit = split_unit(name)
    return Column(
        _standard(name),
        header,
        values,
        unit=unit,
        origin=float(origin),
        fault=fault,
        flag=cells.dtype == bool,
    )
