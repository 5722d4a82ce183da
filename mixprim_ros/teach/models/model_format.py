"""What every model file has around its kind's own fields. See docs/model-format.md."""

from typing import Any

from mixprim_ros.errors import FileError
from mixprim_ros.util.files import atomic_write, read_bytes
from mixprim_ros.util.json_fields import Fields, readable_json
from mixprim_ros.util.size_limits import MAX_MODEL_BYTES
from mixprim_ros.util.types import FilePath

FORMAT = "mixprim_ros model"
VERSION = 2


def read_fields(path: FilePath) -> Fields:
    """Open a model file, and return the fields that follow its format and version.

    Raises:
        FileError: If it is no model file, or of a version that this release does not know.
    """
    fields = Fields.parse(path, read_bytes(path, MAX_MODEL_BYTES))
    if not fields.has("format") or fields.value("format", str) != FORMAT:
        raise FileError(path, f'is not a model: it lacks "format": "{FORMAT}"; run `mixprim fit`')
    if not 1 <= (version := fields.value("version", int)) <= VERSION:
        advice = "update mixprim_ros" if version > VERSION else "fit the model again"
        age = "a newer" if version > VERSION else "an unknown"
        raise fields.fault("version", f"{version} is {age} format than version {VERSION}; {advice}")
    return fields


def write_fields(fields: dict[str, Any], path: FilePath) -> None:
    """Write a model's fields atomically.

    Raises:
        FileError: If the file cannot be written, or would be too large to load.
    """
    content = (readable_json({"format": FORMAT, "version": VERSION, **fields}) + "\n").encode()
    if len(content) > MAX_MODEL_BYTES:
        limit = f"{MAX_MODEL_BYTES / 2**20:g} MiB"
        raise FileError(path, f"would pass the limit of {limit}; fit fewer basis functions")
    with atomic_write(path) as stream:
        stream.write(content)
