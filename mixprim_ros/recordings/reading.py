"""Reading demonstrations from tables, containers, bags and folders of them."""

import collections
import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mixprim_ros.errors import FileError, InputError
from mixprim_ros.geometry.rotations import is_euler
from mixprim_ros.recordings.bags.discovery import is_bag, natural_order
from mixprim_ros.recordings.cleaning import to_demonstration, with_turns_filled
from mixprim_ros.recordings.column_names import is_gripper
from mixprim_ros.recordings.containers.reader import SUFFIXES, lerobot_info, read_container
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.recordings.interpretation import interpreted, on_one_turn, parsed_units
from mixprim_ros.recordings.tables.column_selection import (
    checked_in_si,
    chosen_columns,
    default_columns,
    read_flags,
    with_bare_names,
)
from mixprim_ros.recordings.tables.episodes import demonstrations_in
from mixprim_ros.recordings.tables.known_exports import frame_of, motion_columns, name_bare_poses
from mixprim_ros.recordings.tables.reader import read_tables
from mixprim_ros.recordings.tables.table import Column, Table
from mixprim_ros.recordings.tables.time_column import find_clock
from mixprim_ros.recordings.tables.units import TO_SI
from mixprim_ros.util.notices import Notify, ignore, listing
from mixprim_ros.util.types import Array, FilePath

_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".tum", ".npy", ".xlsx", ".xls", ".ods"}
_YARP_LOG = "data.log"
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
    episode_column: str | int | None = None,
    units: str | None = None,
    orientation: str | None = None,
    notify: Notify = ignore,
) -> list[Demonstration]:
    """Return the demonstrations that `mixprim fit` would learn from, all with the same names.

    Args:
        inputs: Tables, containers, bags, or folders of them.
        topic: The topic in a bag or a PlotJuggler export; needed only where several fit.
            `/tf:FRAME:BASE` follows one frame in another.
        columns: Names, numbers from 1, patterns, vectors, bodies or paths in a container;
            `NAME=COLUMN` also renames. By default, the file's one motion, or every column of
            numbers but time and counters.
        time_column: A name or number, optionally with a unit (`t:ms`), or `none`. By default it
            is found by its name.
        episode_column: The column that tells the demonstrations in one file apart, or `none`. By
            default it is found by its name, and time that starts again begins a new one.
        units: The units of lengths and angles in columns that name none, such as "mm,deg".
        orientation: How columns spell a rotation where their names leave it open: "xyzw", "wxyz",
            "rpy", "rotvec", "axis-angle", "matrix", "matrix-columns", three axes such as "ZYZ",
            or "none".
        notify: Hears each assumption and repair, once all is read.

    Raises:
        InputError: If an input cannot be read, is ambiguous, or does not match the others.
    """
    keys = columns.split(",") if isinstance(columns, str) else [str(key) for key in columns or ()]
    given = parsed_units(units or "")
    episode_key = None if episode_column is None else str(episode_column)
    time_key = None if time_column is None else str(time_column)
    notes: dict[str, dict[str, None]] = collections.defaultdict(dict)

    def noter(source: FilePath) -> Notify:
        return lambda text: notes[text].setdefault(os.fspath(source))

    recordings = []
    for path in _files([inputs] if isinstance(inputs, str | os.PathLike) else inputs, noter):
        if is_bag(path):
            recordings.append(_from_bag(path, topic, keys, noter(path)))
            continue
        for whole in _tables(path, keys, noter(path)):
            read_flags(whole, noter(path))
            recordings += [
                _from_table(table, topic, keys, time_key, orientation, noter(path))
                for table in demonstrations_in(whole, episode_key, time_key, noter(path))
            ]
    if not recordings:
        raise InputError("no demonstration was given")
    if not keys:
        _drop_idle_flags(recordings)
    _match_columns(recordings, bool(keys), noter(recordings[0].table.source))
    cleaned = [
        to_demonstration(each.table, each.columns, each.times, each.frame, noter(each.table.source))
        for each in recordings
    ]
    later: list[str] = []
    demonstrations = interpreted(
        [demonstration for demonstration, _ in cleaned],
        stated=[
            {c.name: TO_SI[c.unit][1] for c in e.columns if c.unit in TO_SI} for e in recordings
        ],
        units=[",".join((given | parsed_units(each.table.units)).values()) for each in recordings],
        orientation=orientation or _orientation_of_format(recordings[0], later.append),
        notify=later.append,
    )
    filled = [
        with_turns_filled(e, holes) for e, (_, holes) in zip(demonstrations, cleaned, strict=True)
    ]
    demonstrations = on_one_turn(filled, later.append)
    for text in (
        *(f"{listing(list(sources), 1)}: {text}" for text, sources in notes.items()),
        *later,
    ):
        notify(text)
    return demonstrations


def _files(inputs: Sequence[FilePath], noter: Callable[[FilePath], Notify]) -> Iterator[Path]:
    for path in map(Path, inputs):
        if not path.is_dir() or is_bag(path):
            yield path
        elif (path / _YARP_LOG).is_file():
            yield path / _YARP_LOG
        elif lerobot_info(path) and (parts := sorted(path.glob("data/*/*.parquet"))):
            yield from parts
        else:
            yield from _in_folder(path, noter(path))


def _in_folder(folder: Path, notify: Notify) -> list[Path]:
    """Return a folder's tables and bags, or else its containers, or else its JSON files."""
    entries = [
        each for each in natural_order(folder) if not each.name.lower().startswith(_NOT_DATA)
    ]
    files = [each for each in entries if each.is_file()]
    tables = [
        e for e in entries if is_bag(e) or (e.suffix.lower() in _TABLE_SUFFIXES and e.is_file())
    ]
    logs = [each / _YARP_LOG for each in entries if (each / _YARP_LOG).is_file()]
    logs += [each for each in files if each.suffix == ".log" and each.name != "info.log"]
    containers = [each for each in files if each.suffix.lower() in SUFFIXES and each not in tables]
    texts = [each for each in containers if each.suffix.lower().startswith(".json")]
    arrays = [each for each in containers if each not in texts]
    if tables and arrays:
        notify(f"left out, unless you name them: {listing([each.name for each in arrays], 4)}")
    if found := tables or arrays or [each for each in texts if not _is_model(each)] or logs:
        return found
    endings = ", ".join(sorted({*_TABLE_SUFFIXES, *SUFFIXES} - {".xls", ".ods"}))
    raise FileError(folder, f"holds no table ({endings}) and no bag")


def _is_model(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as stream:
        return b'"mixprim_ros model"' in stream.read(200)
    return False


def _tables(path: Path, keys: Sequence[str], notify: Notify) -> list[Table]:
    """Return a file's tables. A path such as `data/demo_3/obs/eef_pos` keeps only its own."""
    if path.suffix.lower() not in SUFFIXES:
        return read_tables(path, notify)
    tables = read_container(path, keys, notify)
    paths = [key.rpartition("=")[2].strip("/ ") for key in keys]
    return [e for e in tables if any(key.startswith(f"{e.prefix}/") for key in paths)] or tables


def _drop_idle_flags(recordings: Sequence[_Recording]) -> None:
    """Leave out a column that is true throughout, or false: it is a remark, and no gripper."""
    levels = collections.defaultdict(set)
    for column in (column for each in recordings for column in each.columns if column.flag):
        levels[column.name].update(np.unique(column.filled).tolist())
    for each in recordings:
        idle = [
            c for c in each.columns if c.flag and len(levels[c.name]) < 2 and not is_gripper(c.name)
        ]
        each.columns = [column for column in each.columns if column not in idle] or each.columns


def _orientation_of_format(recording: _Recording, notify: Notify) -> str | None:
    """Return how a tracker's export spells angles. A marker is none, whatever its name."""
    table = recording.table
    if not any(column.header.endswith(".rx") for column in recording.columns):
        return "none" if table.bodies else None
    if table.orientation and is_euler(table.orientation):
        notify(f"angles are taken as turns about the moving axes {table.orientation}")
    return table.orientation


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
    elif clock and clock.columns:
        columns = name_bare_poses(columns, len(clock.columns) > 1, orientation, notify)
    columns = chosen_columns(table, keys) if keys else default_columns(table, columns, notify)
    frame, times = frame_of(table, columns), clock.seconds if clock else None
    return _Recording(
        table, checked_in_si(table, with_bare_names(table, columns), notify), times, frame
    )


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
