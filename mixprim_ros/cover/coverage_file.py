"""Saved coverage: a JSON file with a version and a checksum."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from mixprim_ros.cover.team.message import MAX_COUNT, Share
from mixprim_ros.cover.team.shared_coverage import Coverage
from mixprim_ros.errors import FileError
from mixprim_ros.geometry.grid import Grid
from mixprim_ros.maps.sketch import MAX_SIDE
from mixprim_ros.util.checks import finite_array
from mixprim_ros.util.files import atomic_write, read_bytes
from mixprim_ros.util.size_limits import MAX_COVERAGE_BYTES, MAX_TEAM_SOURCES
from mixprim_ros.util.types import FilePath

_FORMAT = "mixprim coverage"
_VERSION = 2
_FIX = "Delete it to start with no coverage"


def save_coverage(path: FilePath, coverage: Coverage) -> None:
    """Write a controller's coverage atomically, or raise `FileError`."""
    content = {
        "format": _FORMAT,
        "version": _VERSION,
        "signature": coverage.signature,
        "epoch": coverage.epoch,
        "frame": coverage.frame,
        "map": coverage.sketch and _write_sketch(coverage.sketch),
        "progress": base64.b64encode(coverage.progress).decode(),
        "checksum": _checksum(coverage),
        "shares": [
            {"source": source, "sequence": sequence, "values": values.tolist()}
            for source, sequence, values in coverage.shares
        ],
    }
    with atomic_write(path) as stream:
        stream.write(json.dumps(content, allow_nan=False).encode() + b"\n")


def load_coverage(path: FilePath) -> Coverage:
    """Return a saved coverage.

    Raises:
        FileError: If the file is unreadable, cut off, edited or from a newer version.
    """
    data = read_bytes(path, MAX_COVERAGE_BYTES)
    try:
        content = json.loads(data)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise FileError(path, f"is cut off, or not JSON. {_FIX}", place) from None
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise FileError(path, "is not a coverage file. Give coverage.file a name of its own")
    version = content.get("version")
    if type(version) is int and version > _VERSION:
        raise FileError(path, f"has version {version}, but this release reads up to {_VERSION}")
    try:
        coverage = _parse(content)
        if version in (1, _VERSION) and _checksum(coverage) == content["checksum"]:
            return coverage
    except (KeyError, TypeError, ValueError, OverflowError, zlib.error):
        pass
    raise FileError(path, f"was edited or damaged. {_FIX}")


def _parse(content: dict[str, Any]) -> Coverage:
    shares = tuple(
        Share(each["source"], each["sequence"], finite_array("values", each["values"], (None,)))
        for each in content["shares"]
    )
    counts = [content["epoch"], *(n for each in shares for n in (each.source, each.sequence))]
    frame, sketch = content.get("frame", ""), content.get("map")
    if (
        not isinstance(content["signature"], str)
        or not isinstance(frame, str)
        or not all(type(each) is int and 0 <= each < MAX_COUNT for each in counts)
        or not all(share.source for share in shares)
        or len(shares) > MAX_TEAM_SOURCES + 1
    ):
        raise ValueError
    sketch = None if sketch is None else _read_sketch(sketch)
    progress = base64.b64decode(content.get("progress", ""))
    return Coverage(content["signature"], content["epoch"], shares, frame, sketch, progress)


def _write_sketch(sketch: Grid) -> dict[str, Any]:
    return {
        "resolution": sketch.resolution,
        "origin": list(sketch.origin),
        "width": sketch.values.shape[1],
        "cells": base64.b64encode(zlib.compress(sketch.values.tobytes())).decode(),
    }


def _read_sketch(content: dict[str, Any]) -> Grid:
    cells = zlib.decompressobj().decompress(base64.b64decode(content["cells"]), MAX_SIDE**2)
    values = np.frombuffer(cells, np.uint8).reshape(-1, content["width"])
    x, y, yaw = map(float, content["origin"])
    return Grid(values, float(content["resolution"]), (x, y, yaw))


def _checksum(coverage: Coverage) -> int:
    checksum = zlib.crc32(f"{coverage.signature} {coverage.epoch}".encode())
    for source, sequence, values in coverage.shares:
        numbers = np.asarray(values + 0.0, "<f8").tobytes()  # JSON tools may drop a zero's sign
        checksum = zlib.crc32(f"{source} {sequence}".encode() + numbers, checksum)
    checksum = zlib.crc32(coverage.frame.encode(), checksum)
    if (sketch := coverage.sketch) is not None:
        place = np.array([sketch.resolution, *sketch.origin, *sketch.values.shape], "<f8") + 0.0
        checksum = zlib.crc32(place.tobytes() + sketch.values.tobytes(), checksum)
    return zlib.crc32(coverage.progress, checksum)
