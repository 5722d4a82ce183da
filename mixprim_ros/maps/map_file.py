"""Maps as nav2_map_server stores them: a YAML file that names an image."""

import difflib
import json
import math
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from mixprim_ros.errors import FileError
from mixprim_ros.geometry.grid import FREE_THRESHOLD, Grid
from mixprim_ros.maps.map_image import read_shades
from mixprim_ros.util.files import read_bytes
from mixprim_ros.util.size_limits import MAX_YAML_BYTES
from mixprim_ros.util.types import Array, FilePath
from mixprim_ros.util.yaml_events import line_of, read_events

_EXAMPLES = {
    "image": "map.pgm",
    "resolution": "0.05",
    "origin": "[0.0, 0.0, 0.0]",
    "negate": "0",
    "occupied_thresh": "0.65",
    "free_thresh": "0.196",
    "mode": "trinary",
}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")
_TRUTH = dict.fromkeys(("y", "yes", "true", "on"), True)
_TRUTH |= dict.fromkeys(("n", "no", "false", "off"), False)
_UNKNOWN_GREY = 205  # what map_saver writes for an unknown cell


def read_map(path: FilePath, notify: Callable[[str], object] = warnings.warn) -> Grid:
    """Return the occupancy grid that nav2_map_server publishes for a map's YAML file.

    Args:
        path: The YAML file.
        notify: Is told when the thresholds turn unknown space into free space.

    Raises:
        FileError: If the YAML file or its image cannot be used.
    """
    keys = _Keys(path)
    image = keys.image()
    resolution = keys.number("resolution")
    if not 1e-4 <= resolution <= 1e3:
        raise keys.error("resolution", "must be a cell's side, from 0.0001 to 1000 metres")
    origin, mode, negate = keys.origin(), keys.mode(), keys.negate()
    free, occupied = keys.number("free_thresh"), keys.number("occupied_thresh")
    shades, transparent = read_shades(image)
    table = _occupancies(mode, negate, free, occupied)
    values = table[shades]
    if mode != "raw" and transparent is not None:
        values[transparent] = -1
    count = np.sum((shades == _UNKNOWN_GREY) & (values >= 0))
    if count and 0 <= table[_UNKNOWN_GREY] <= FREE_THRESHOLD:
        wanted = {"mode": "trinary"} if mode == "scale" else {}
        wanted |= {"free_thresh": "0.196"} if free > 0.196 else {}
        notify(
            f"{path}: mode {mode} with free_thresh {free:g} makes {count:,} cells of grey "
            f"{_UNKNOWN_GREY} free, which is how unknown space is saved. If they are unknown, set "
            + " and ".join(f"{key}: {value}" for key, value in wanted.items())
        )
    return Grid(np.ascontiguousarray(values[::-1]), resolution, origin)


def _occupancies(mode: str, negate: bool, free: float, occupied: float) -> Array:
    """Return the cell value of each of the 256 shades."""
    shades = np.arange(256)
    if mode == "raw":
        return np.where(shades <= 100, shades, -1).astype(np.int8)
    occupancy = shades / 255.0 if negate else 1.0 - shades / 255.0
    table = np.full(256, -1, dtype=np.int8)
    if mode == "scale":
        between = (occupancy > free) & (occupancy < occupied)
        table[between] = np.rint(100.0 * (occupancy[between] - free) / (occupied - free))
    table[occupancy <= free] = 0
    table[occupancy >= occupied] = 100
    return table


def _as_utf8(content: bytes) -> bytes:
    """Recode as yaml-cpp does: UTF-16 and UTF-32 are detected, and stray bytes are no error."""
    text = content.decode(json.detect_encoding(content), errors="replace")  # YAML's rule too
    return _CONTROL.sub("\ufffd", text).encode()


class _Keys:
    """The top-level keys of a map's YAML file, as yaml-cpp converts them: by their text."""

    def __init__(self, path: FilePath) -> None:
        self._path = path
        self._anchors: dict[str | None, Any] = {}
        self._values: dict[str, Any] = {}
        self._lines: dict[str, str] = {}
        events = read_events(path, _as_utf8(read_bytes(path, MAX_YAML_BYTES)))
        events = events[2:][::-1]  # past the starts of the stream and the document
        if not events or not isinstance(events.pop(), yaml.MappingStartEvent):
            cause = "is not a map's YAML file, which holds lines such as `image: map.pgm`"
            raise FileError(path, cause, "line 1")
        while not isinstance(events[-1], yaml.MappingEndEvent):
            line, key, value = line_of(events[-1]), self._take(events), self._take(events)
            if isinstance(key, str) and key not in self._values:  # yaml-cpp finds the first
                self._values[key], self._lines[key] = value, line

    def error(self, key: str, cause: str) -> FileError:
        fix = f"Write, for example, `{key}: {_EXAMPLES[key]}`"
        return FileError(self._path, f"`{key}` {cause}. {fix}", self._lines[key])

    def image(self) -> Path:
        name = self._text("image")
        if not name or "\0" in name:
            raise self.error("image", "must name a file")
        image = Path(self._path).parent / name
        try:
            image.stat()
        except OSError as error:
            cause = f"names {image}, which cannot be read ({error.strerror})"
            raise self.error("image", f"{cause}. Its path starts at this file's folder") from None
        return image

    def number(self, key: str) -> float:
        return self._number(key, self._text(key))

    def origin(self) -> tuple[float, float, float]:
        items = self._value("origin")
        if not isinstance(items, list) or len(items) != 3:
            raise self.error("origin", "must list three numbers: x, y and yaw")
        x, y, yaw = (self._number("origin", item) for item in items)
        if max(abs(x), abs(y)) > 1e9:
            raise self.error("origin", "must lie within a million kilometres")
        return x, y, yaw

    def mode(self) -> str:
        mode = self._text("mode").lower() if "mode" in self._values else "trinary"
        if mode not in ("trinary", "scale", "raw"):
            raise self.error("mode", f"must be trinary, scale or raw, not {mode!r}")
        return mode

    def negate(self) -> bool:
        text = self._text("negate").lower()
        if digits := re.fullmatch(r"[-+]?(?:0x([0-9a-f]+)|([0-9]+))", text):
            return bool((digits[1] or digits[2]).strip("0"))
        if text not in _TRUTH:
            raise self.error("negate", f"must be 0, 1, true or false, not {text!r}")
        return _TRUTH[text]

    def _number(self, key: str, text: object) -> float:
        if not isinstance(text, str):
            raise self.error(key, "must hold plain numbers")
        if not _NUMBER.fullmatch(text.rstrip()) or not math.isfinite(float(text)):
            raise self.error(key, f"needs a finite number with a decimal point, not {text!r}")
        return float(text)

    def _text(self, key: str) -> str:
        value = self._value(key)
        if not isinstance(value, str):
            raise self.error(key, "must be a single value")
        return value

    def _value(self, key: str) -> Any:
        if key in self._values:
            return self._values[key]
        others = {name.lower(): name for name in self._values if name not in _EXAMPLES}
        for close in difflib.get_close_matches(key, others, n=1):
            cause = f"has no `{key}`. Rename `{others[close]}` to it"
            raise FileError(self._path, cause, self._lines[others[close]])
        cause = f"has no `{key}`. Add a line such as `{key}: {_EXAMPLES[key]}`"
        raise FileError(self._path, cause, [*self._lines.values(), "line 1"][0])

    def _take(self, events: list[Any]) -> Any:
        """Pop one value: a text, a list, or None for a mapping. Aliases are shared, not copied."""
        event = events.pop()
        if isinstance(event, yaml.AliasEvent):
            return self._anchors.get(event.anchor)
        if isinstance(event, yaml.ScalarEvent):
            value: Any = event.value
        else:
            items = []
            while not isinstance(events[-1], yaml.CollectionEndEvent):
                items.append(self._take(events))
            value = items if isinstance(events.pop(), yaml.SequenceEndEvent) else None
        if event.anchor:
            self._anchors[event.anchor] = value
        return value
