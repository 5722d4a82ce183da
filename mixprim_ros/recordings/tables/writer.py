"""Writing CSV tables."""

import itertools
import re
from collections.abc import Iterable, Sequence

from mixprim_ros.util.files import atomic_write
from mixprim_ros.util.types import FilePath

_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[,;|"\s#]|^[%/`]')
_ROWS_PER_WRITE = 4096


def write_table(path: FilePath, names: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a header and rows atomically, as UTF-8 with commas and numbers in full precision.

    Rows are streamed, and may hold numbers and text. Text that a spreadsheet would run as a
    formula gets a leading apostrophe, which `unescape_formula` removes.

    Raises:
        FileError: If the file cannot be written.
    """
    lines = (",".join(map(_cell, row)) + "\n" for row in itertools.chain([names], rows))
    with atomic_write(path) as stream:
        while block := "".join(itertools.islice(lines, _ROWS_PER_WRITE)):
            stream.write(block.encode(errors="replace"))


def unescape_formula(text: str) -> str:
    """Return a cell's text as it was before `write_table` guarded it."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return str(value)
    text = f"'{value}" if _FORMULA.match(value) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
