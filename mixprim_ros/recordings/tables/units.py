"""The units that headers name."""

import math
import re
import unicodedata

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
    spelling: (size, unit)
    for spellings, size, unit in (
        ("m meter meters metre metres", 1.0, "m"),
        ("um μm micrometer micrometers micrometre micrometres micron microns", 1e-6, "m"),
        ("mm millimeter millimeters millimetre millimetres", 1e-3, "m"),
        ("cm centimeter centimeters centimetre centimetres", 1e-2, "m"),
        ("km", 1e3, "m"),
        ("in inch inches", 0.0254, "m"),
        ("ft foot feet", 0.3048, "m"),
        ("rad rads radian radians", 1.0, "rad"),
        ("mrad", 1e-3, "rad"),
        ("deg degs degree degrees °", math.pi / 180.0, "rad"),
    )
    for spelling in spellings.split()
}
_KNOWN = {*SECONDS, *TO_SI, "n", "nm", "kg", "v", "%", "-", "m/s", "m/s^2", "m/s2", "rad/s"}
_NAME_AND_UNIT = re.compile(
    r"(.*?\S)(?: ?[\[(] ?([^\[\]()]{0,12}?) ?[\])]| (?:/|in) (\S{1,12}))"
    r"|(\w+)/([mc]?m|[mnu]?s|rad|deg|°)"
)
_BRACKETS = str.maketrans(
    "\uff08\uff09\uff3b\uff3d\u3010\u3011\u3014\u3015{}\u3000\u00a0", "()[][][][]  "
)


def unit_of(cell: str) -> str | None:
    """Return the unit that a cell such as `mm` or `[s]` holds, in any width of letters, or None."""
    unit = unicodedata.normalize("NFKC", cell.translate(_BRACKETS)).strip().strip("[]() ").lower()
    return unit if unit in _KNOWN else None


def split_unit(header: str) -> tuple[str, str]:
    """Split `x [mm]`, `x (mm)` or `x/mm` into name and unit. Other headers stay whole.

    Only the first form can hold an unknown unit: `x[0]` and `hand (left)` are names.
    """
    plain = header.translate(_BRACKETS)
    found = _NAME_AND_UNIT.fullmatch(plain) if len(header) < 200 else None
    if not found:
        return header, ""
    name, text = (part for part in found.groups() if part is not None)
    if (unit := unit_of(text)) or re.search(r" \[(\D[^\]]*)?\]$", plain):
        return header[: len(name)].rstrip("_"), unit or text
    return header, ""
