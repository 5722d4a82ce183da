"""Where a text table's header and rows are, and what separates its cells."""

import collections
import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.tables.cells import kind_of
from mixprim_ros.recordings.tables.table import Kind
from mixprim_ros.recordings.tables.units import split_unit, unit_of
from mixprim_ros.util.size_limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS

_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]{3,6}[!?]|##+[,;\t])|%|//|```|\"?sep=.\"?\s*$)")
_BLANK = re.compile(r'[\s,;|"]*$|[\s|:+]*[-=]{3}[-=\s|:+]*$')
_TRAILING_COMMENT = re.compile(r"\s#(\s.*|[a-z].*)?$")
_NAME = re.compile(r"[^\W\d][\w./\[\]-]*|/[\w./\[\]-]+")
_TERSE_NAME = re.compile(r"\w|.*[\d_/].*|time.*|stamp|[qt][wxyz]|yaw", re.IGNORECASE)
_GAP_BEFORE_UNIT = re.compile(r" (?<=\w )(?=[\[(])")
_PRINTED_LIST = re.compile(r" ?[\[(]{1,2}([^\[\]()]*)[\])]{1,2},?")
_DECIMALS = re.compile(r"0\d+")
_VALUES = (Kind.NUMBER, Kind.DATE)
_SAMPLE_CHARACTERS = 100_000
_LONGEST_LINE = 200 * MAX_TABLE_COLUMNS
_LONGEST_PREAMBLE = 1000

Row = tuple[int, list[str]]  # the line's number from 1, and its cells


@dataclass(frozen=True)
class Dialect:
    """A table's shape.

    Attributes:
        separator: Between cells; a space stands for any white space.
        first_line: The number of the first line of data.
        header: The columns' names, or None if the file has none.
        units: The cells of a row of units under the header, or none.
        ragged: Whether a row may leave out its last cells.
    """

    separator: str
    width: int
    first_line: int
    header: list[str] | None
    units: Sequence[str] = ()
    ragged: bool = False


def find_dialect(source: str, lines: Sequence[str]) -> Dialect:
    """Find the separator that gives most numbers, the first row of data, and the header over it.

    Raises:
        FileError: If there is no data, too much of it, or a header that does not fit it.
    """
    sample = _sample(source, lines)
    separator = max(_SEPARATORS, key=lambda each: _share_of_values(sample, each))
    width, numeric = _shape([split_line(line, separator) for line in sample])
    if width > MAX_TABLE_COLUMNS:
        raise FileError(source, f"has more columns than the limit of {MAX_TABLE_COLUMNS:,}")
    if width * (len(lines) - 2) > MAX_TABLE_CELLS:
        raise FileError(source, f"has more cells than the limit of {MAX_TABLE_CELLS:,}")
    head = list(itertools.islice(rows(source, lines, separator), _LONGEST_PREAMBLE))
    start = next((i for i, row in enumerate(head) if _is_data(row[1], width, numeric)), None)
    if start is None:
        raise FileError(source, "holds no rows of numbers")
    above = [i for i in range(start) if _is_header(head[i][1], width, numeric)]
    if not above:
        return _without_plain_header(source, lines, head, start, Dialect(separator, width, 0, None))
    index, units = above[-1], list[str]()
    if len(above) > 1 and _is_units(head[index][1]):
        index, units = above[-2], head[index][1]
    first = above[-1] + 1
    while first < start and _is_units(head[first][1]):
        units, first = head[first][1], first + 1
    header = _with_groups(head[index][1], head[index - 1][1] if index else [])
    return Dialect(separator, width, head[first][0], (header + [""] * width)[:width], units)


def rows(source: str, lines: Sequence[str], separator: str, first_line: int = 1) -> Iterator[Row]:
    """Yield the rows from a line on, without comments and empty ones."""
    number = first_line - 1
    while number < len(lines):
        line, number = lines[number], number + 1
        if not line[:1].isdigit() and (_COMMENT.match(line) or _BLANK.match(line)):
            continue
        start = number
        if line.count('"') % 2:  # a quoted cell may run over a few lines
            later = enumerate(lines[number : number + 10], number + 1)
            number = next((end for end, text in later if text.count('"') % 2), number)
            line = "\n".join(lines[start - 1 : number])
        if len(line) > _LONGEST_LINE:
            raise _too_long(source, start)
        yield start, split_line(line, separator)


def _too_long(source: str, number: int) -> FileError:
    cause = (
        f"is longer than {_LONGEST_LINE:,} characters; the limit is {MAX_TABLE_COLUMNS:,} columns"
    )
    return FileError(source, cause, f"line {number}")


def split_line(line: str, separator: str) -> list[str]:
    """Return a line's cells."""
    if line[-1:] in "])," and (printed := _PRINTED_LIST.fullmatch(line)):
        line = printed[1]
    if '"' in line:
        text = line.strip().replace("\t", " ") if separator == " " else line
        try:
            return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return text.split(separator)
    if "#" in line:
        line = _TRAILING_COMMENT.sub("", line)
    return _GAP_BEFORE_UNIT.sub("", line).split() if separator == " " else line.split(separator)


def _sample(source: str, lines: Sequence[str]) -> list[str]:
    """Return lines from all over the file, so that a long preamble cannot outvote the data."""
    longest = max(lines, key=len)
    if len(longest) > _LONGEST_LINE:
        raise _too_long(source, lines.index(longest) + 1)
    filled = [line for line in lines if line and not line.isspace()]
    count = min(200, max(3, _SAMPLE_CHARACTERS // (len(longest) + 1)))
    for stride in (len(filled) // count + 1, 1):
        usable = (x for x in filled[::-stride] if not (_COMMENT.match(x) or _BLANK.match(x)))
        if sample := list(itertools.islice(usable, count)):
            return sample
    raise FileError(source, "holds no rows of numbers" if filled else "is empty")


def _share_of_values(sample: Sequence[str], separator: str) -> tuple[float, int]:
    """Return the share of the text that becomes values, and how often the separator cuts."""
    split = [split_line(line, separator)[: MAX_TABLE_COLUMNS + 1] for line in sample]
    kinds = [(kind_of(cell), sum(map(str.isdigit, cell))) for cells in split for cell in cells]
    digits = sum(count for kind, count in kinds if kind in _VALUES)
    cuts = sum(len(cells) > 1 for cells in split)
    return digits / max(1, sum(count for _, count in kinds)), round(2 * cuts / len(sample))


def _shape(split: Sequence[list[str]]) -> tuple[int, set[int]]:
    """Return the usual number of cells in a row, and the columns that mostly hold values."""
    kinds = [[kind_of(cell) for cell in cells[: MAX_TABLE_COLUMNS + 1]] for cells in split]
    votes = collections.Counter[int]()
    for row in kinds:
        votes[len(row)] += sum(kind in _VALUES for kind in row) ** 2
    width = votes.most_common(1)[0][0]
    data = [row for row in kinds if len(row) == width and any(kind in _VALUES for kind in row)]
    return width, {
        index
        for index, column in enumerate(zip(*data, strict=True))
        if sum(kind in _VALUES for kind in column) >= max(1, column.count(Kind.TEXT))
    }


def _is_data(cells: Sequence[str], width: int, numeric: set[int]) -> bool:
    if len(cells) <= max(numeric, default=0) or "".join(cells[width:]).strip():
        return False
    kinds = {kind_of(cells[index]) for index in numeric}
    return Kind.TEXT not in kinds and bool(kinds - {None})


def _is_header(cells: Sequence[str], width: int, numeric: set[int]) -> bool:
    """Return whether a row names the columns of values. A first one may be a nameless index."""
    if len(cells) <= max(numeric) or "".join(cells[width:]).strip():
        return False
    named = [cells[index].strip() for index in sorted(numeric) if index or cells[0].strip()]
    values = [cell for cell in named if kind_of(cell) in _VALUES]
    counts_up = all(cell.isdecimal() and len(cell) < 5 for cell in values)
    return all(named) and len(values) < len(named) and counts_up


def _is_names(cells: Sequence[str]) -> bool:
    names = [split_unit(cell.strip())[0] for cell in cells if cell.strip()]
    return bool(names) and all(_NAME.fullmatch(name) for name in names)


def _is_units(cells: Sequence[str]) -> bool:
    """Return whether a row holds units, known ones or any in brackets."""
    texts = [cell.strip() for cell in cells if cell.strip()]
    known = sum(bool(unit_of(text)) or text[0] + text[-1] in ("[]", "()") for text in texts)
    return known > len(texts) / 2 and not any(kind_of(text) in _VALUES for text in texts)


def _with_groups(header: list[str], groups: Sequence[str]) -> list[str]:
    """Prefix repeated names with the group names in the row above them."""
    counts = collections.Counter(name for name in header if name.strip())
    if len(groups) != len(header):
        return header
    spread = [groups[0].strip()]
    for group in groups[1:]:
        spread.append(group.strip() or spread[-1])
    return [
        f"{group}.{name.strip()}" if group and counts[name] > 1 else name
        for group, name in zip(spread, header, strict=True)
    ]


def _without_plain_header(
    source: str, lines: Sequence[str], head: Sequence[Row], start: int, shape: Dialect
) -> Dialect:
    """Look for a header in a comment or of bare numbers, and refuse one of the wrong width."""
    separator, width = shape.separator, shape.width
    while start and _is_spoiled_data(head[start - 1][1], width):
        start -= 1  # a bad first row is an error, not a title
    number, cells = head[start]
    commas = separator == "," and not any("." in cell for _, row in head[start:] for cell in row)
    if start and head[start - 1][0] == number - 1:
        if not commas and (header := _short_header(head[start - 1][1], head[start:])):
            return Dialect(separator, width, number, header)
        _refuse_misfit_header(source, head[start - 1], shape, commas)
    if commas and width % 2 == 0:
        _refuse_decimal_commas(source, head[start:])
    if _is_default_header(cells) and start + 1 < len(head) and "." in "".join(head[start + 1][1]):
        return Dialect(separator, width, head[start + 1][0], None)
    for line in reversed(lines[max(0, number - 6) : number - 1]):
        if header := _comment_header(line, separator, width):
            return Dialect(separator, width, number, header)
    return Dialect(separator, width, number, None)


def _is_spoiled_data(cells: Sequence[str], width: int) -> bool:
    values = sum(kind_of(cell) in _VALUES for cell in cells)
    return values >= max(1, width / 2) and (width == 1 or len(cells) > 1)


def _short_header(names: list[str], data: Sequence[Row]) -> list[str] | None:
    """Complete a header with no name for R's row numbers, or one for both a date and its time."""
    cells = data[0][1]
    if len(names) != len(cells) - 1 or not _is_names(names):
        return None
    if [row[0] for _, row in data[:20]] == [str(count + 1) for count in range(len(data[:20]))]:
        return ["", *names]
    dates = [index for index, cell in enumerate(cells) if kind_of(cell) is Kind.DATE]
    return [*names[: dates[0]], "", *names[dates[0] :]] if len(dates) == 2 else None


def _refuse_decimal_commas(source: str, data: Sequence[Row]) -> None:
    """Raise if every second cell is digits, and some start with a zero as only decimals do."""
    if all(cell.isdecimal() for _, cells in data for cell in cells[1::2]):
        for number, cells in data:
            if any(map(_DECIMALS.fullmatch, cells[1::2])):
                cause = "commas seem to be decimal marks too: save it with semicolons"
                raise FileError(source, cause, f"line {number}")


def _refuse_misfit_header(source: str, over: Row, shape: Dialect, commas: bool) -> None:
    """Raise if the line right over the data is a header of another width, and not a title."""
    number, cells = over
    count = sum(kind_of(cell) is Kind.TEXT for cell in cells)
    several = count > 1 and (shape.separator != " " or _is_names(cells))
    if several or (commas and shape.width == 2 and len(cells) == 1 and _is_names(cells)):
        hint = ". If commas are decimal marks too, save it with semicolons" if commas else ""
        cause = f"the header has {count} names, but the rows have {shape.width} cells{hint}"
        raise FileError(source, cause, f"line {number}")


def _is_default_header(cells: Sequence[str]) -> bool:
    """Return whether a row is the `0,1,2` that pandas writes over nameless columns."""
    names = list(cells[1:] if not cells[0] else cells)
    return len(names) > 1 and names == [str(index) for index in range(len(names))]


def _comment_header(line: str, separator: str, width: int) -> list[str] | None:
    if not _COMMENT.match(line):
        return None
    text = re.sub(r"^[#%/\s]+(\w+:\s)?", "", line)
    for each in (separator, ",", " "):
        cells = split_line(text, each)
        names = [re.sub(r" ?[\[(][^\])]{0,20}[\])]$", "", cell.strip()) for cell in cells]
        spaced = each == " " or width == 1 or any(" " in name for name in names)
        prose = spaced and not any(map(_TERSE_NAME.fullmatch, names))
        fits = len(cells) == width or (len(cells) == width - 1 and each != " ")
        words = [name.replace(" ", "_") for name in names]
        if fits and _is_names(words) and not prose:
            return cells + [""] * (width - len(cells))
    return None
