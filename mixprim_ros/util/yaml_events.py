"""YAML as a stream of events, with bounds on its size and errors that give the line."""

from typing import Any

import yaml

from mixprim_ros.errors import FileError
from mixprim_ros.util.files import read_bytes
from mixprim_ros.util.size_limits import MAX_YAML_BYTES, MAX_YAML_DEPTH
from mixprim_ros.util.types import FilePath

# libyaml is what ROS parses parameters with, and it accepts tabs in more places.
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_events(path: FilePath, content: bytes | None = None) -> list[Any]:
    """Return the parser's events for a file, or for its `content`. Nothing is constructed.

    Raises:
        FileError: If it is unreadable, too large, nested too deeply or not YAML.
    """
    content = read_bytes(path, MAX_YAML_BYTES) if content is None else content
    events, depth = [], 0
    try:
        for event in yaml.parse(content, Loader=_LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_YAML_DEPTH:
                cause = f"is nested deeper than the limit of {MAX_YAML_DEPTH} levels"
                raise FileError(path, cause, line_of(event))
            events.append(event)
    except yaml.reader.ReaderError as error:
        line = content.count(b"\n", 0, error.position) + 1
        cause = f"is not plain text ({error.reason}). Save the file as UTF-8"
        raise FileError(path, cause, f"line {line}") from None
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, content, error) from None
    return events


def line_of(event: Any) -> str:
    """Return where an event starts, as a `FileError` names it."""
    return f"line {event.start_mark.line + 1}"


def _syntax_error(path: FilePath, content: bytes, error: Any) -> FileError:
    number = error.problem_mark.line + 1
    line = b"".join(content.splitlines()[number - 1 : number])
    opened = f" from line {error.context_mark.line + 1}" if error.context_mark else ""
    if b"\t" in line[: len(line) - len(line.lstrip())]:
        fix = "Indent with spaces, not tabs"
    elif "flow" in str(error.context) or "quoted" in str(error.context):
        fix = f"Close the bracket or quote{opened}, and put commas between items"
    else:
        fix = "Line the key up with its neighbours, and put a space after each colon"
    return FileError(path, f"is not valid YAML ({error.problem}). {fix}", f"line {number}")
