"""ROS 2 parameter files, read by the rules of ROS's own parser, with no ROS.

Those rules are not PyYAML's: `y` is true, `1e3` is a number, and a list holds one type.
"""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

import yaml

from mixprim_ros.errors import FileError, ParameterError
from mixprim_ros.util.parameters.parsing import parse
from mixprim_ros.util.types import FilePath
from mixprim_ros.util.yaml_events import line_of, read_events

T = TypeVar("T")

_MARKER = "ros__parameters"
_QUOTES = ("'", '"')
_BOOLEANS = {
    spell(word): truth
    for truth, words in ((True, "y yes true on"), (False, "n no false off"))
    for word in words.split()
    for spell in (str.lower, str.title, str.upper)
}
_INTEGER = re.compile(r"[-+]?(?:(0[xX][0-9a-fA-F]+)|(0[0-7]*)|([1-9][0-9]{0,18}))")
_FLOAT = re.compile(r"[-+]?(?:([0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf(?:inity)?|nan)", re.I)
_DOTTED_FLOAT = re.compile(r"[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN)")
_NODE_NAME = re.compile(r"(?:/(?:[A-Za-z_]\w*|\*\*?))+", re.ASCII)


class Setting(NamedTuple):
    """One value in a file, for the nodes whose full names match the pattern `node`."""

    node: str
    key: str
    value: Any
    place: str


def load_parameters(path: FilePath, group: type[T], node: str) -> T:
    """Return the checked parameters that a file gives the node called `node`.

    A file that names the node only under a namespace is read as that node would read it.

    Raises:
        FileError: If the node could not load the file, with the line and the cause.
    """
    settings = _settings_for(path, read_settings(path), node)
    try:
        return parse(group, {setting.key: setting.value for setting in settings})
    except ParameterError as error:
        places = {setting.key: setting.place for setting in settings}
        raise FileError(path, str(error), places.get(error.key, "")) from None


def read_settings(path: FilePath) -> list[Setting]:
    """Return every value in a file, in the order in which ROS applies them.

    Raises:
        FileError: If ROS's parser would reject the file, with the line and the fix.
    """
    events = iter(read_events(path))
    settings = [
        setting
        for event in events
        if isinstance(event, yaml.NodeEvent)
        for setting in _walk(path, event, events, ())
    ]
    nodes = {node: rank for rank, node in enumerate(dict.fromkeys(s.node for s in settings))}
    return sorted(settings, key=lambda setting: nodes[setting.node])


def _settings_for(path: FilePath, settings: list[Setting], node: str) -> list[Setting]:
    patterns = list(dict.fromkeys(setting.node for setting in settings))
    named = [re.sub(r"/\*\*", "", each) for each in patterns if each.endswith(f"/{node}")]
    name = min(named, key=lambda each: each.count("/"), default=f"/{node}").replace("*", "any")
    matching = {pattern for pattern in patterns if _matches(pattern.split("/"), name.split("/"))}
    if not matching:
        found = f" It sets those of {', '.join(patterns[:5])}." if patterns else ""
        raise FileError(path, f"sets no parameter of {node}.{found} Start it with '/**/{node}:'")
    return [setting for setting in settings if setting.node in matching]


def _matches(pattern: list[str], name: list[str]) -> bool:
    """Say whether a name's parts match a pattern's, where * is one part and ** any number."""
    reached = {0}
    for part in pattern:
        if part == "**":
            reached = set(range(min(reached, default=len(name) + 1), len(name) + 1))
        else:
            reached = {at + 1 for at in reached if at < len(name) and part in ("*", name[at])}
    return len(name) in reached


def _walk(
    path: FilePath, event: Any, events: Iterator[Any], keys: tuple[str, ...]
) -> Iterator[Setting]:
    """Yield the settings in the value that starts at `event`, which stands under `keys`."""
    if isinstance(event, yaml.MappingStartEvent):
        name = None
        while not isinstance(key := next(events), yaml.MappingEndEvent):
            name = _scalar_text(path, key, "a key")
            yield from _walk(path, next(events), events, (*keys, name))
        if name is None and _MARKER in keys[:-1]:
            raise FileError(
                path, f"ROS cannot load an empty '{keys[-1]}'. Remove it", line_of(event)
            )
        return
    if _MARKER not in keys[1:-1]:
        cause = f"a value must stand under '{_MARKER}:' (two underscores), under the node's name"
        raise FileError(path, cause, line_of(event))
    split = keys.index(_MARKER, 1)
    node = "/" + "/".join(keys[:split]).replace("//", "/").removeprefix("/")
    if not _NODE_NAME.fullmatch(node):
        cause = f"'{node}' is no node name: use letters, digits and underscores, / and *"
        raise FileError(path, cause, line_of(event))
    key = ".".join(keys[split + 1 :])
    many = isinstance(event, yaml.SequenceStartEvent)
    value = _list(path, key, event, events) if many else _scalar(path, key, event)
    yield Setting(node, key, value, line_of(event))


def _list(path: FilePath, key: str, start: Any, events: Iterator[Any]) -> list[Any] | None:
    items: list[Any] = []
    while not isinstance(event := next(events), yaml.SequenceEndEvent):
        if isinstance(event, yaml.SequenceStartEvent) and not items:  # ROS reads [[a]] as [a]
            items = _list(path, key, event, events) or []
            if isinstance(next(events), yaml.SequenceEndEvent):
                break
        items.append(_scalar(path, key, event))
    kinds = {type(item) for item in items}
    if kinds == {int, float}:
        fix = f"Write {[float(item) for item in items[:9]]}"
        cause = f"ROS cannot load '{key}', which mixes whole numbers and decimals. {fix}"
        raise FileError(path, cause, line_of(start))
    if len(kinds) > 1:
        fix = "Put names in quotes: a bare y or n is true or false, and 1 a number"
        raise FileError(path, f"ROS cannot load '{key}', which mixes types. {fix}", line_of(start))
    return items or None


def _scalar(path: FilePath, key: str, event: Any) -> bool | int | float | str:
    text = _scalar_text(path, event, f"'{key}'")
    if event.style in _QUOTES or event.tag == "tag:yaml.org,2002:str":
        return text
    if text in _BOOLEANS:
        return _BOOLEANS[text]
    if match := _INTEGER.fullmatch(text):
        whole = int(text, 16 if match[1] else 8 if match[2] else 10)
        return whole if -(2**63) <= whole < 2**63 else float(min(max(whole, -1e308), 1e308))
    if _DOTTED_FLOAT.fullmatch(text):
        return float(text.replace(".", ""))
    match = _FLOAT.fullmatch(text)
    overflows = match and match[1] and math.isinf(float(text))
    return float(text) if match and not overflows else text


def _scalar_text(path: FilePath, event: Any, what: str) -> str:
    if isinstance(event, yaml.AliasEvent):
        cause = "ROS cannot load an alias. Write the value out"
    elif not isinstance(event, yaml.ScalarEvent):
        cause = f"ROS cannot load {what} with a list or map inside. Write one flat list"
    elif not event.value and event.style not in _QUOTES:
        cause = f'{what} has no value. Give one ("" is empty text), or remove the line'
    else:
        return str(event.value)
    raise FileError(path, cause, line_of(event))
