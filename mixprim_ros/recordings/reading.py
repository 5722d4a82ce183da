"""Reading demonstrations from tables, bags and folders of them."""

import collections
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mixprim_ros.errors import FileError, InputError
from mixprim_ros.recordings.bags.discovery import is_bag, natural_order
from mixprim_ros.recordings.cleaning import to_demonstration
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.recordings.interpretation import interpreted, on_one_turn
from mixprim_ros.recordings.tables.column_selection import (
    checked_in_si,
    chosen_columns,
    default_columns,
)
from mixprim_ros.recordings.tables.known_exports import frame_of, motion_columns, name_bare_poses
from mixprim_ros.recordings.tables.reader import read_tables
from mixprim_ros.recordings.tables.table import Column, Table
from mixprim_ros.recordings.tables.time_column import find_clock
from mixprim_ros.recordings.tables.units import TO_SI
from mixprim_ros.util.notices import Notify, ignore, listing
from mixprim_ros.util.types import Array, FilePath

_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".tum", ".npy", ".xlsx", ".xls", ".ods"}
_NOT_DATA = ("readme", "license", "licence", "notes", ".", "~$")


@dataclass(eq=False)
class _Recording:
    table: Table
    columns: list[Column]
    times: Array | None
    frame: str


def read_demonstrations(
    inputs: FilePath | Sequence[FilePath],
    *,
    topic: str | None = None,
    columns: Sequence[str | int] | None = None,
    time_column: str | int | None = None,
    units: str | None = None,
    orientation: str | None = None,
    notify: Notify = ignore,
) -> list[Demonstration]:
    """Read one demonstration from each table or bag, all with the same dimensions in one order.

    Args:
        inputs: Tables, `.npy` arrays, bags, or folders of them.
        topic: The topic in a bag or a PlotJuggler export; needed only where several fit.
            `/tf:FRAME:BASE` follows one frame in another.
        columns: Names, or numbers from 1; `NAME=COLUMN` also renames one. By default, every
            column of numbers but time and counters.
        time_column: A name or number, optionally with a unit (`t:ms`), or `none`. By default it
            is found by its name.
        units: The units of lengths and angles in columns that name none, such as "mm,deg".
        orientation: How columns spell a rotation where their names leave it open: "xyzw", "wxyz",
            "rpy", "rotvec", "matrix", "matrix-columns", three axes such as "ZYZ", or "none".
        notify: Hears each assumption and repair, once all is read.

    Raises:
        InputError: If an input cannot be read, is ambiguous, or does not match the others.
    """
    keys = [str(key) for key in columns or ()]
    time_key = None if time_column is None else str(time_column)
    notes: dict[str, list[str]] = collections.defaultdict(list)

    def noter(source: FilePath) -> Notify:
        return lambda text: notes[text].append(os.fspath(source))

    recordings = []
    for path in _files([inputs] if isinstance(inputs, str | os.PathLike) else inputs):
        if is_bag(path):
            recordings.append(_from_bag(path, topic, keys, noter(path)))
        else:
            tables = read_tables(path, noter(path))
            recordings += [
                _from_table(t, topic, keys, time_key, orientation, noter(t.source)) for t in tables
            ]
    if not recordings:
        raise InputError("no demonstration was given")
    _match_columns(recordings, bool(keys), noter(recordings[0].table.source))
    demonstrations = [
        to_demonstration(each.table, each.columns, each.times, each.frame, noter(each.table.source))
        for each in recordings
    ]
    for text, sources in notes.items():
        notify(f"{listing(sources, 1)}: {text}")
    stated = [
        {c.name: TO_SI[c.unit][1] for c in each.columns if c.unit in TO_SI} for each in recordings
    ]
    demonstrations = interpreted(
        demonstrations, stated=stated, units=units, orientation=orientation, notify=notify
    )
    return on_one_turn(demonstrations, notify)


def _files(inputs: Sequence[FilePath]) -> Iterator[Path]:
    for path in map(Path, inputs):
        if not path.is_dir() or is_bag(path):
            yield path
            continue
        found = [
            entry
            for entry in natural_order(path)
            if not entry.name.lower().startswith(_NOT_DATA)
            and (is_bag(entry) or (entry.suffix.lower() in _TABLE_SUFFIXES and entry.is_file()))
        ]
        if not found:
            raise FileError(path, "holds no table (.csv, .tsv, .txt, .dat, .tum, .npy) and no bag")
        yield from found


def _from_bag(path: Path, topic: str | None, keys: Sequence[str], notify: Notify) -> _Recording:
    from mixprim_ros.recordings.bags.reader import read_motion

    track = read_motion(path, topic, notify)
    columns = [Column(name, name, track.values[:, i]) for i, name in enumerate(track.names)]
    table = Table(os.fspath(path), columns)
    columns = checked_in_si(table, chosen_columns(table, keys), notify) if keys else columns
    return _Recording(table, columns, track.times, track.frame)


def _from_table(
    table: Table,
    topic: str | None,
    keys: Sequence[str],
    time_key: str | None,
    orientation: str | None,
    notify: Notify,
) -> _Recording:
    asked = [
        column for key in keys if (column := table.find(key) or table.find(key.split("=")[-1]))
    ]
    clock = find_clock(table, time_key, asked, notify)
    columns = [column for column in table.columns if not clock or column not in clock.columns]
    if table.named:
        columns = motion_columns(table, columns, topic, strict=not keys)
    elif clock:
        columns = name_bare_poses(columns, len(clock.columns) > 1, orientation, notify)
    columns = chosen_columns(table, keys) if keys else default_columns(table, columns, notify)
    frame, times = frame_of(table, columns), clock.seconds if clock else None
    return _Recording(table, checked_in_si(table, columns, notify), times, frame)


def _match_columns(recordings: Sequence[_Recording], chosen: bool, notify: Notify) -> None:
    """Give every recording the columns that most of them have, in the order of the first.

    Columns without a name, and those that the user chose under different names, go by position.
    """
    named = [each for each in recordings if each.table.named] or recordings[:1]
    spellings: dict[str, str] = {}
    for each in named:
        for key, column in _by_key(each).items():
            spellings.setdefault(key, column.name)
    counts = collections.Counter(key for each in named for key in _by_key(each))
    first = _by_key(named[0])
    wanted = [key for key in spellings if 2 * counts[key] + (key in first) > len(named)]
    wanted = list(first) if chosen or not wanted else wanted
    if extra := [name for key, name in spellings.items() if key not in wanted and not chosen]:
        notify(f"left out, since only some of the files have them: {listing(extra, 8)}")
    for each in recordings:
        own = _by_key(each)
        missing = [spellings[key] for key in wanted if key not in own]
        if missing and not ((chosen or not each.table.named) and len(own) == len(wanted)):
            cause = (
                f"lacks {listing(missing, 8)}, which other demonstrations have; it has "
                f"{listing([column.name for column in each.columns])}. Choose with --columns"
            )
            raise FileError(each.table.source, cause)
        columns = each.columns if missing else [own[key] for key in wanted]
        each.columns = [replace(c, name=spellings[k]) for c, k in zip(columns, wanted, strict=True)]


def _by_key(recording: _Recording) -> dict[str, Column]:
    """Index the columns without letter case, unless only that tells two apart."""
    counts = collections.Counter(column.name.casefold() for column in recording.columns)
    return {
        column.name.casefold() if counts[column.name.casefold()] == 1 else column.name: column
        for column in recording.columns
    }
