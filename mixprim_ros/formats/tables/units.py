"""The units that headers name."""

import math
import re

SECONDS = {
    spelling: size
    for spellings, size in (
        ("s sec secs second seconds", 1.0),
        ("ms msec msecs millis millisec millisecond milliseconds", 1e-3),
        ("us µs μs usec usecs micros microsec microsecond microseconds", 1e-6),
        ("ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds", 1e-9),
        ("min mins minute minutes", 60.0),
        ("h hour hours", 3600.0),
        ("day days", 86400.0),
    )
    for spelling in spellings.split()
}
TO_SI = {
    "mm": (1e-3, "m"),
    "cm": (1e-2, "m"),
    "km": (1e3, "m"),
    "inch": (0.0254, "m"),
} | dict.fromkeys(("deg", "degree", "degrees", "°"), (math.pi / 180.0, "rad"))
_OTHERS = "m meter meters metre metres rad radian radians n nm kg v % - m/s m/s^2 m/s² rad/s"
_KNOWN = {*SECONDS, *TO_SI, *_OTHERS.split()}
_NAME_AND_UNIT = re.compile(r"(.*?\S)(?: ?[\[(] ?([^\[\]()]{0,12}?) ?[\])]| (?:/|in) (\S{1,12}))")


def unit_of(cell: str) -> str | None:
    """Return the unit that a cell such as `mm` or `[s]` holds, or None."""
    unit = cell.strip().strip("[]() ").lower()
    return unit if unit in _KNOWN else None


def split_unit(header: str) -> tuple[str, str]:
    """Split `x [mm]`, `x (mm)` or `x / mm` into name and unit. Other headers stay whole."""
    found = _NAME_AND_UNIT.fullmatch(header) if len(header) < 200 else None
    unit = found and unit_of(found[2] or found[3] or "")
    if found and (unit or re.search(r" \[(\D[^\]]*)?\]$", header)):
        return found[1].rstrip("_"), unit or ""
    return header, ""
