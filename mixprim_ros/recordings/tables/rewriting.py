"""Bringing a text's odd shapes into rows of single numbers, and reading its preamble."""

import re
from collections.abc import Sequence

import numpy as np

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.tables.cells import kind_of
from mixprim_ros.recordings.tables.dialect import Dialect, rows, split_line
from mixprim_ros.recordings.tables.table import Kind
from mixprim_ros.recordings.tables.units import TO_SI, split_unit
from mixprim_ros.util.size_limits import MAX_DIMENSIONS, MAX_TABLE_CELLS
from mixprim_ros.util.types import Array

_NUMBER = r"[-+]?(?:\d[\d.]*(?:[eE][-+]?\d+)?|\.\d+(?:[eE][-+]?\d+)?|nan|NaN)"
_ROW = rf"[\[(]\s*{_NUMBER}(?:[\s,;]+{_NUMBER})*[\s,]*[\])]"
_CALL = r"(?:array\((?:'[df]', )?|tensor\()"
_LIST = re.compile(rf"(?<![\w\])]){_CALL}?(?:\[\s*(?:{_ROW}[\s,]*)+\]|{_ROW})\)?")
_NUMPY_SCALAR = re.compile(r"np\.float\d+\(([^()]*)\)")
_MARK = "\x01"
_ABOUT_UNITS = re.compile(
    r"\bunits?\b|_units?\b|\b(positions?|lengths?|coordinates|angles) (are )?in\b", re.I
)


def without_lists(source: str, lines: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """Give each number of cells such as `[1, 2, 3]` a column, named `position_0` and so on.

    Returns:
        The new lines and the names of the columns that held lists, or None if none does.

    Raises:
        FileError: If a column's lists differ in length.
    """
    ending = _NUMPY_SCALAR.sub(r"\1", "\n".join(lines[-20:])[-20_000:])
    if not any(len(re.findall(_NUMBER, found)) > 1 for found in _LIST.findall(ending)):
        return None
    lists: list[list[str]] = []

    def mask(found: re.Match[str]) -> str:
        lists.append(re.findall(_NUMBER, found[0]))
        return f"{_MARK}{len(lists) - 1}{_MARK}"

    masked = _LIST.sub(mask, _NUMPY_SCALAR.sub(r"\1", "\n".join(lines).replace(_MARK, ""))).split(
        "\n"
    )
    marked = [at for at, line in enumerate(masked) if _MARK in line and line[0] not in "#%"]
    if len(marked) < 2 or 4 * len(marked) < sum(map(bool, masked[marked[0] :])):
        return None
    last = masked[marked[-1]]
    separator = next((each for each in "\t;|," if each in last.rstrip(",")), " ")
    cells = [cell.strip() for cell in split_line(last, separator)]
    sizes = {
        at: len(lists[int(c[1:-1])])
        for at, c in enumerate(cells)
        if re.fullmatch("\x01\\d+\x01", c)
    }
    above = [
        row for row in rows(source, masked[: marked[0]], separator) if len(row[1]) == len(cells)
    ]
    header = next((row for row in reversed(above) if all(row[1][at].strip() for at in sizes)), None)
    if not sizes or (len(cells) == 1 and (header is None or re.search("[,;\t]", header[1][0]))):
        return None  # brackets around whole rows
    if len(marked) * sum(sizes.values()) > MAX_TABLE_CELLS:
        raise FileError(source, f"has more cells than the limit of {MAX_TABLE_CELLS:,}")
    result = [""] * len(masked)
    first = marked[0] + 1 if header is None else header[0]
    for number, row in rows(source, masked, separator, first):
        wide = []
        for at, cell in enumerate(map(str.strip, row)):
            if at not in sizes:
                wide.append(cell.replace(_MARK, "").replace("\n", " ").replace("\t", " "))
            elif header is not None and row == header[1]:
                name, unit = split_unit(cell)
                wide += [f"{name}_{n}" + f" [{unit}]" * bool(unit) for n in range(sizes[at])]
            elif re.fullmatch("\x01\\d+\x01", cell) and len(lists[int(cell[1:-1])]) == sizes[at]:
                wide += lists[int(cell[1:-1])]
            elif kind_of(cell) is None or cell == "[]":
                wide += [""] * sizes[at]
            elif number < marked[-1] + 1:
                cause = f"must be a list of {sizes[at]} numbers, as in the last row"
                raise FileError(source, cause, f"line {number}, column {at + 1}")
        result[number - 1] = "\t".join(wide)
    return result, [split_unit(header[1][at].strip())[0] for at in sizes] if header else []


def upright(source: str, lines: Sequence[str], dialect: Dialect) -> list[str] | None:
    """Return the lines of a table whose time runs along its rows, turned; otherwise None."""
    if dialect.width < 8 or len(lines) > MAX_DIMENSIONS + 50:
        return None
    table = [row for _, row in rows(source, lines, dialect.separator) if len(row) >= dialect.width]
    table = [[cell.strip() for cell in row[: dialect.width]] for row in table]
    if not 0 < len(table) < dialect.width - 1:
        return None
    if any(kind_of(cell) is Kind.TEXT for row in table for cell in row[1:8]):
        return None
    if not all(kind_of(row[0]) is Kind.TEXT for row in table):
        try:
            values = np.array([[float(c.replace(",", ".") or "nan") for c in row] for row in table])
        except ValueError:
            return None
        if not runs_along_rows(values):
            return None
    return ["\t".join(column) for column in zip(*table, strict=True)]


def runs_along_rows(values: Array) -> bool:
    """Return whether an array is wider than long, and far smoother along its rows than down."""
    length, width = values.shape
    if width < 8 or width <= length:
        return False
    with np.errstate(all="ignore"):
        along = np.nan_to_num(np.abs(np.diff(values, axis=1))).mean()
        down = np.nan_to_num(np.abs(np.diff(values, axis=0))).mean() if length > 1 else np.inf
    return bool(along < 0.5 * down)


def preamble_units(lines: Sequence[str]) -> str:
    """Return the units that lines such as `# units: mm, deg` state, as `--units` takes them."""
    found: dict[str, dict[float, str]] = {}
    for line in lines:
        if about := _ABOUT_UNITS.search(line[:500]):
            for word in re.findall(r"[\w°/^]+", line[about.end() : 500].lower())[:8]:
                if word in TO_SI and word != "in":
                    found.setdefault(TO_SI[word][1], {})[TO_SI[word][0]] = word
    return ",".join(word for words in found.values() if len(words) == 1 for word in words.values())
