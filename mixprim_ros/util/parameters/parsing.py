"""Turn ROS's flat, dotted parameters into the dataclasses that declare them, and back."""

import dataclasses
import difflib
import functools
import typing
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from mixprim_ros.errors import ParameterError
from mixprim_ros.util.parameters.declaration import REQUIRED, Declaration

T = TypeVar("T")

# Every node has these, whatever it declares.
_ROS_KEYS = ("use_sim_time", "start_type_description_service")
_ROS_PREFIX = "qos_overrides."


class Entry(NamedTuple):
    """A declared parameter: an `item`, or a list of them if `many`."""

    key: str
    item: type
    many: bool
    declaration: Declaration

    def read(self, values: Mapping[str, object]) -> Any:
        """Return its checked value in `values`, or its default."""
        value = values.get(self.key)
        if value is not None:
            return self.declaration.check(self.key, self.item, self.many, value)
        if self.declaration.default is REQUIRED:
            raise ParameterError(
                self.key,
                "is required, and has no default. If a file sets it, check that the file's "
                "first key names this node, and starts with /**/ under a namespace",
            )
        return self.declaration.default


def parse(group: type[T], values: Mapping[str, object], *, drafts: bool = False) -> T:
    """Return the checked parameters that the dotted keys of `values` give.

    A named group that its list leaves out is allowed if it is complete, or with `drafts`,
    which lets a running node receive a new group one key at a time.

    Raises:
        ParameterError: For the first key that is unknown, missing or wrong.
    """
    known = {entry.key: entry for entry in entries(group, values, drafts=drafts)}
    for key in values:
        if key in known and values[key] is not None:
            known[key].read(values)
        elif key not in known and key not in _ROS_KEYS and not key.startswith(_ROS_PREFIX):
            raise ParameterError(key, f"is unknown. Did you mean '{_nearest(key, known)}'?")
    return _build(group, values, "")


def entries(
    group: type, values: Mapping[str, object], prefix: str = "", *, drafts: bool = False
) -> Iterator[Entry]:
    """Yield each parameter of `group`, with those of the named groups that `values` holds."""
    for name, kind, declaration in _fields(group):
        if declaration is None:
            yield from entries(kind, values, f"{prefix}{name}.", drafts=drafts)
            continue
        entry = _entry(prefix + name, kind, declaration)
        yield entry
        if declaration.members is not None:
            spare = _spare_names(group, declaration.members, values, prefix, drafts)
            for member in dict.fromkeys([*_listed_names(group, entry, values), *spare]):
                yield from entries(declaration.members, values, f"{prefix}{member}.")


def flatten(parameters: Any, prefix: str = "") -> dict[str, Any]:
    """Return the dotted keys and values that `parse` would turn into `parameters`."""
    values: dict[str, Any] = {}
    for name, _, declaration in _fields(parameters.__class__):
        value = getattr(parameters, name)
        if declaration is None:
            values |= flatten(value, f"{prefix}{name}.")
        elif declaration.members is None:
            values[prefix + name] = value
        else:
            values[prefix + name] = tuple(value)
            for member, settings in value.items():
                values |= flatten(settings, f"{prefix}{member}.")
    return values


def _build(group: type, values: Mapping[str, object], prefix: str) -> Any:
    arguments = {}
    for name, kind, declaration in _fields(group):
        if declaration is None:
            arguments[name] = _build(kind, values, f"{prefix}{name}.")
            continue
        value = _entry(prefix + name, kind, declaration).read(values)
        if declaration.members is not None:
            value = {
                each: _build(declaration.members, values, f"{prefix}{each}.") for each in value
            }
        arguments[name] = value
    try:
        return group(**arguments)
    except ParameterError as error:
        raise ParameterError(prefix + error.key, error.cause) from None


@functools.cache
def _fields(group: Any) -> list[tuple[str, Any, Declaration | None]]:
    kinds = typing.get_type_hints(group)
    return [
        (field.name, kinds[field.name], field.metadata.get("declaration"))
        for field in dataclasses.fields(group)
    ]


def _entry(key: str, kind: Any, declaration: Declaration) -> Entry:
    if declaration.members is not None:
        return Entry(key, str, True, declaration)
    many = typing.get_origin(kind) is tuple
    return Entry(key, typing.get_args(kind)[0] if many else kind, many, declaration)


def _listed_names(group: type, entry: Entry, values: Mapping[str, object]) -> tuple[str, ...]:
    names: tuple[str, ...] = entry.read(values)
    taken = {name for name, _, _ in _fields(group)}
    for name in names:
        if not name or name in taken or names.count(name) > 1:
            raise ParameterError(entry.key, f"needs names that are new and distinct, not {name!r}")
    return names


def _spare_names(
    group: type, members: type, values: Mapping[str, object], prefix: str, drafts: bool
) -> list[str]:
    names = {key[len(prefix) :].rpartition(".")[0] for key in values if key.startswith(prefix)}
    names -= {"", *(name for name, _, _ in _fields(group))}
    needed = [each.key for each in entries(members, {}) if each.declaration.default is REQUIRED]
    return [
        name
        for name in sorted(names)
        if drafts or all(f"{prefix}{name}.{key}" in values for key in needed)
    ]


def _nearest(key: str, known: Mapping[str, Entry]) -> str:
    """Return the known key most like `key`, which may be misspelt or in the wrong group."""

    def likeness(candidate: str) -> float:
        pairs = ((key, candidate), (key.rpartition(".")[2], candidate.rpartition(".")[2]))
        return sum(difflib.SequenceMatcher(None, a.lower(), b).ratio() for a, b in pairs)

    return max([*known, _ROS_KEYS[0]], key=likeness)
