"""From a file's bytes to its lines."""

import codecs

from mixprim_ros.errors import FileError
from mixprim_ros.util.files import read_bytes
from mixprim_ros.util.notices import Notify
from mixprim_ros.util.size_limits import MAX_POINTS, MAX_TABLE_BYTES
from mixprim_ros.util.types import FilePath

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "is a workbook or a zip archive: name it .xlsx or .npz, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "is an old Excel workbook: save it as .xlsx or CSV",
    b"\x80\x04\x95": "is a pickle, and loading one can run code: save its arrays as .npz",
    b"\x1f\x8b": "is compressed with gzip: unpack it first",
    b"version https://git-lfs": "is a Git LFS pointer, not the data: run `git lfs pull`",
}


def read_lines(path: FilePath, notify: Notify) -> list[str]:
    """Return a text file's lines, whatever its encoding and line ends.

    Raises:
        FileError: If it is not text, or too large.
    """
    text = _decode(path, read_bytes(path, MAX_TABLE_BYTES), notify)
    text = text.rstrip("\x00\x1a")  # a power loss leaves zeros at the end
    if "\x00" in text:
        raise FileError(path, "is neither a table nor a bag: it holds binary data")
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_POINTS + 1:
        raise FileError(path, f"has more lines than the limit of {MAX_POINTS:,}")
    return text.split("\n")


def _decode(path: FilePath, content: bytes, notify: Notify) -> str:
    for start, cause in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise FileError(path, cause)
    if wide := _wide_encoding(content):
        return content.decode(wide, errors="replace")
    try:
        return content.decode()
    except UnicodeDecodeError:
        notify("is not UTF-8, so it is read as Windows-1252; if names look wrong, save it as UTF-8")
        return content.decode("cp1252", errors="replace")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
