"""Dates and times of day, as seconds."""

import datetime
import re
from decimal import Decimal

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY = 86400
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)[T_](\d\d)(\d\d)(\d\d)")
_DATE = re.compile(
    r"(?:(?P<days>\d{1,5}) days?,? ?"
    r"|(?:[a-z]{3,9},? )??(?P<a>\d{1,4}|[a-z]{3,9})[-/. ](?P<b>\d{1,2}|[a-z]{3,9})"
    r"(?:[-/. ]|, )(?P<c>\d{1,4})(?:[t /_-]{1,2}|, |$))?"
    r"(?:(?P<clock>\d{1,4}(?::\d\d){1,2})(?:[.,:](?P<fraction>\d{1,18}))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?)?",
    re.IGNORECASE | re.ASCII,
)


def is_date(cell: str) -> bool:
    """Return whether a cell holds a date, a time of day, or both."""
    return any(date_seconds(cell, day_first) is not None for day_first in (True, False))


def date_seconds(cell: str, day_first: bool) -> Decimal | None:
    """Return a date's exact seconds from a fixed day, or None if the cell holds none.

    `day_first` decides dates such as 01/02/2024. A bare `12:34.5` is minutes and seconds.
    """
    found = _DATE.fullmatch(_COMPACT.sub(r"\1-\2-\3T\4:\5:\6", cell.strip()))
    if not found or not (found["a"] or found["clock"]):
        return None
    try:
        days = _ordinal(found, day_first) if found["a"] else int(found["days"] or 0)
    except ValueError:
        return None
    return days * _DAY + _clock_seconds(found) + Decimal(f"0.{found['fraction'] or 0}")


def _ordinal(found: re.Match[str], day_first: bool) -> int:
    first, second, third = found["a"], found["b"], found["c"]
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif second.isalpha() or (day_first and first.isdigit()):
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    return datetime.date(int(year) + (2000 if len(year) == 2 else 0), number, int(day)).toordinal()


def _clock_seconds(found: re.Match[str]) -> int:
    parts = [int(part) for part in (found["clock"] or "0:0:0").split(":")]
    if len(parts) == 2:
        parts = [*parts, 0] if found["a"] or found["half"] else [0, *parts]
    hours, minutes, seconds = parts
    if found["half"]:
        hours = hours % 12 + (12 if found["half"].lower() == "pm" else 0)
    zone = int(found["hours"] or 0) * 60 + int(found["minutes"] or 0)
    return (hours * 60 + minutes + (zone if found["sign"] == "-" else -zone)) * 60 + seconds
