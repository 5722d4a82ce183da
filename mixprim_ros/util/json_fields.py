"""Reading JSON whose every field is checked, with the place of a fault in the message."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from mixprim_ros.errors import FileError, InputError
from mixprim_ros.util.checks import finite_array
from mixprim_ros.util.types import Array, FilePath

Value = TypeVar("Value")
_MISSING = object()
_LARGEST = 1e120  # squares of stored numbers must not overflow
_TYPE_NAMES = {
    str: "text",
    bool: "true or false",
    int: "a whole number",
    list: "a list",
    dict: "an object",
}


class Fields:
    """One JSON object of a file. Reading a field that is missing or wrong raises a FileError."""

    def __init__(self, path: FilePath, content: object, place: str = "") -> None:
        self._path, self._place = path, place
        if not isinstance(content, dict):
            raise FileError(path, "must be a JSON object", place)
        self._unread: dict[str, Any] = dict(content)
        self._missing: list[str] = []

    @classmethod
    def parse(cls, path: FilePath, content: bytes) -> Fields:
        """Parse a file's content, in any encoding that JSON allows."""
        try:
            return cls(path, json.loads(content, object_pairs_hook=_without_repeats))
        except json.JSONDecodeError as error:
            cause = f"is not JSON: it is cut off, damaged or another kind of file ({error.msg})"
            raise FileError(path, cause, f"line {error.lineno}") from None
        except FileError:
            raise
        except (ValueError, RecursionError) as error:
            raise FileError(path, f"is not valid JSON ({error})") from None

    def has(self, key: str) -> bool:
        """Return whether a field holds more than null. A missing one is left for `finish`."""
        if self._unread.get(key) is not None:
            return True
        if self._unread.pop(key, _MISSING) is _MISSING:
            self._missing.append(key)
        return False

    def given(self, key: str) -> bool:
        """Return whether a field that may be left out holds more than null."""
        if self._unread.get(key) is None:
            self._unread.pop(key, None)
        return key in self._unread

    def value(self, key: str, kind: type[Value]) -> Value:
        """Return a field of a plain type."""
        found = self._take(key)
        if kind is int and isinstance(found, float) and found.is_integer():
            found = int(found)
        if type(found) is not kind or (isinstance(found, str) and not _is_unicode(found)):
            raise self.fault(key, f"must be {_TYPE_NAMES[kind]}")
        return found

    def texts(self, key: str) -> tuple[str, ...]:
        """Return a list of texts."""
        found = self.value(key, list)
        if not all(isinstance(each, str) and _is_unicode(each) for each in found):
            raise self.fault(key, "must be a list of texts")
        return tuple(found)

    def array(self, key: str, *shape: int | None) -> Array:
        """Return finite numbers of a shape, in which None stands for any length."""
        found = self._take(key)
        with self.checking(key):
            array = finite_array("the numbers", found, shape)
            if np.array(found).dtype.kind not in "fiu":  # such as "2" or true, which NumPy converts
                raise InputError("must be numbers" if shape else "must be a number")
            if np.abs(array).max(initial=0.0) > _LARGEST:
                raise InputError(f"must lie within ±{_LARGEST:g}")
        return array

    def number(self, key: str, lowest: float, highest: float) -> float:
        """Return a number within bounds."""
        number = float(self.array(key))
        if not lowest <= number <= highest:
            raise self.fault(key, f"must be from {lowest:g} to {highest:g}, not {number:g}")
        return number

    def child(self, key: str) -> Fields:
        """Return a nested object."""
        return Fields(self._path, self._take(key), self._inside(key))

    def children(self, key: str, most: int) -> list[Fields]:
        """Return a list of at most `most` nested objects."""
        found = self.value(key, list)
        if len(found) > most:
            raise self.fault(key, f"may hold {most:,} entries, not {len(found):,}")
        place = self._inside(key)
        return [Fields(self._path, each, f"{place}[{at}]") for at, each in enumerate(found)]

    def finish(self) -> None:
        """Refuse a field that nothing has read, which is probably misspelt, or a missing one."""
        if self._unread:
            raise self.fault(next(iter(self._unread))[:80], "is not a field of this format")
        if self._missing:
            raise self.fault(self._missing[0], "is missing; write null for none")

    def fault(self, key: str, cause: str) -> FileError:
        """Return the error for one field."""
        return FileError(self._path, cause, self._inside(key))

    @contextmanager
    def checking(self, key: str = "") -> Iterator[None]:
        """Give the file and the place to an InputError that is raised inside."""
        try:
            yield
        except FileError:
            raise
        except InputError as error:
            raise self.fault(key, str(error)) from None

    def _take(self, key: str) -> Any:
        if key not in self._unread:
            raise self.fault(key, "is missing")
        return self._unread.pop(key)

    def _inside(self, key: str) -> str:
        return ".".join(part for part in (self._place, key) if part)


def readable_json(content: object, indent: str = "") -> str:
    """Return JSON with one field, or one row of numbers, on each line, in full precision."""
    if isinstance(content, np.ndarray):
        content = content.tolist()
    inner = indent + "  "
    if isinstance(content, dict):
        lines = [
            f"{inner}{json.dumps(key)}: {readable_json(each, inner)}"
            for key, each in content.items()
        ]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(content, list) and content and isinstance(content[0], list | dict):
        return (
            "[\n"
            + ",\n".join(inner + readable_json(each, inner) for each in content)
            + f"\n{indent}]"
        )
    return json.dumps(content, allow_nan=False)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise ValueError(f"the field {key[:80]!r} stands twice")
        fields[key] = value
    return fields


def _is_unicode(text: str) -> bool:
    """JSON can spell half a surrogate pair, which no file or message can hold."""
    return not any("\ud800" <= letter <= "\udfff" for letter in text)
