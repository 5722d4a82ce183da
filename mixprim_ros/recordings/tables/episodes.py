"""Tables that hold several things: demonstrations one below the other, or one joint a row."""

import itertools
import re
from dataclasses import replace

import numpy as np

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.stamps import first_restart, usual_step
from mixprim_ros.recordings.tables.table import Column, Kind, Table
from mixprim_ros.recordings.tables.time_column import is_time, raw_clock
from mixprim_ros.util.notices import Notify, listing
from mixprim_ros.util.size_limits import MAX_DEMONSTRATIONS, MAX_DIMENSIONS, MAX_TABLE_CELLS
from mixprim_ros.util.types import Array

_EPISODE = re.compile(
    r"(demo|demonstration|trial|episode|ep|run|traj|trajectory|take|rollout|rep|repetition)"
    r"[_ .]?(id|idx|index|no|nr|num|number|name)?",
    re.IGNORECASE,
)
_SERIES = re.compile(
    r"(joint|variable|signal|channel|marker|body|axis|dim|dimension|key|field|sensor)"
    r"[_ .]?(names?|id|idx|index)?",
    re.IGNORECASE,
)
_END = re.compile(r"terminals?|timeouts?|dones?|terminations|truncations")
_VALUE = re.compile(r"(joint_)?(pos|positions?|values?|angle|q)", re.IGNORECASE)


def demonstrations_in(
    table: Table, episode_key: str | None, time_key: str | None, notify: Notify
) -> list[Table]:
    """Return one table for each demonstration, with one column for each series.

    Args:
        table: As it was read.
        episode_key: The column that tells demonstrations apart, `none`, or None to look for one.
        time_key: What `--time-column` says.
        notify: Hears how the table was cut.
    """
    if episode_key is not None and episode_key.lower() == "none" and not table.find(episode_key):
        return [_widened(table, time_key, notify)]
    labels = (
        [table.require(episode_key)] if episode_key else list(filter(_is_episode, table.columns))
    )
    parts = [table]
    if labels:
        parts = _by_label(table, labels)
        names = listing([f"'{column.name}'" for column in labels])
        if len(parts) > 1 and not episode_key:
            notify(f"{names} parts it into {len(parts)} demonstrations; see --episode-column")
    elif table.container and not table.prefix:
        parts = _by_ends(table, notify)
    pieces = [
        each for part in parts for each in _by_time(_widened(part, time_key, notify), time_key)
    ]
    if len(pieces) > len(parts):
        notify(f"time starts again, so it is taken as {len(pieces)} demonstrations")
    return pieces


def _is_episode(column: Column) -> bool:
    if not _EPISODE.fullmatch(column.name) or column.fault or (column.filled % 1).any():
        return False
    return 1 < len(np.unique(column.filled)) <= len(column.values) / 2


def _by_label(table: Table, labels: list[Column]) -> list[Table]:
    """Group the rows by their labels. A row without one belongs to the label above it."""
    rows = np.arange(len(labels[0].values))
    filled = [
        c.values[np.maximum.accumulate(np.where(np.isnan(c.values), 0, rows))] for c in labels
    ]
    codes = np.nan_to_num(np.column_stack(filled), nan=-np.inf)
    _, first, group = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    if len(first) > min(MAX_DEMONSTRATIONS, len(rows) / 2):
        cause = f"has {len(first):,} values: too many to tell demonstrations apart"
        raise FileError(table.source, cause, f"column '{labels[0].name}'")
    order = np.argsort(group.ravel(), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(group.ravel()))[:-1])
    parts = []
    for own in sorted(groups, key=lambda own: own[0]):
        name = ", ".join(
            f"{column.name} {_label(column, column.values[own[0]])}" for column in labels
        )
        parts.append(
            _with_numbering(table.part(own, name), [table.columns.index(c) for c in labels])
        )
    return parts


def _by_ends(table: Table, notify: Notify) -> list[Table]:
    """Cut after the rows that a flag such as D4RL's `terminals` marks."""
    flags = [c for c in table.columns if _END.fullmatch(c.name) and np.isin(c.values, (0, 1)).all()]
    ended = np.any([column.values == 1.0 for column in flags], axis=0)
    if not flags or not (cuts := np.flatnonzero(ended[:-1] & ~ended[1:]) + 1).size:
        return [table]
    if len(cuts) >= MAX_DEMONSTRATIONS:
        cause = f"has more demonstrations than the limit of {MAX_DEMONSTRATIONS:,}"
        raise FileError(table.source, cause)
    notify(f"'{flags[0].name}' parts it into {len(cuts) + 1} demonstrations; see --episode-column")
    _with_numbering(table, [table.columns.index(column) for column in flags])
    groups = np.split(np.arange(len(ended)), cuts)
    return [table.part(rows, f"from {table.place(rows[0])}") for rows in groups]


def _by_time(table: Table, time_key: str | None) -> list[Table]:
    """Cut where time goes back to about its start. Other jumps are left to be refused."""
    clock = raw_clock(table, time_key)
    if clock is None:
        return [table]
    rows = np.flatnonzero(~np.isnan(clock))
    times = clock[rows]
    if first_restart(times) is None:
        return [table]
    cuts = np.flatnonzero(np.diff(times) < -min(10.0 * usual_step(times), 0.25 * np.ptp(times))) + 1
    runs = np.split(times, cuts)
    if not 1 < len(runs) <= MAX_DEMONSTRATIONS or min(map(len, runs)) < 3:
        return [table]
    late = np.ptp([run[0] for run in runs]) > 0.25 * min(np.ptp(run) for run in runs)
    if late or any(first_restart(run) is not None for run in runs):
        return [table]
    edges = [0, *rows[cuts], len(clock)]
    parts = [
        table.part(np.arange(start, end), f"from {table.place(start)}")
        for start, end in itertools.pairwise(edges)
    ]
    numbering = [
        at
        for at, column in enumerate(table.columns)
        if np.array_equal(
            column.values - column.values[0], np.repeat(range(len(parts)), np.diff(edges))
        )
        and column.values[0] in (0, 1)
    ]
    return [_with_numbering(part, numbering) for part in parts]


def _with_numbering(table: Table, indices: list[int]) -> Table:
    """Mark the columns that number the demonstrations. They stay, so that none changes number."""
    for at in indices:
        table.columns[at].numbering = True
    return table


def _label(column: Column, value: float) -> str:
    known = column.labels and not np.isnan(value)
    return column.labels[int(value)][:80] if known else f"{value + column.origin:.12g}"


def _widened(table: Table, time_key: str | None, notify: Notify) -> Table:
    """Turn rows such as `time,joint_name,position` into one column for each joint."""
    values = [c for c in table.columns if c.kind is Kind.NUMBER and not (is_time(c) or c.numbering)]
    label = next((c for c in table.columns if table.named and _tells_series(c, values)), None)
    if label is None:
        return table
    values = [c for c in values if c is not label and not _EPISODE.fullmatch(c.name)]
    values = [c for c in values if _VALUE.fullmatch(c.name)][:1] or [
        c for c in values if c.filled.size
    ]
    for column in values:
        table.check(column)
    codes = list(dict.fromkeys(label.filled.tolist()))
    owns = [np.flatnonzero(label.values == code) for code in codes]
    clock = raw_clock(table, time_key)
    times = [np.zeros(len(own)) if clock is None else clock[own] for own in owns]
    if all(np.array_equal(each, times[0]) for each in times):
        rows, places = owns[0], [np.arange(len(owns[0]))] * len(owns)
    elif clock is None:
        cause = "its series differ in length, and it has no time to match them by"
        raise FileError(table.source, cause, f"column '{label.name}'")
    else:  # each keeps its own stamps, and is interpolated between them
        restarts = any(first_restart(each) is not None for each in times)
        rows = np.arange(len(clock)) if restarts else np.argsort(clock, kind="stable")
        places = [np.argsort(rows)[own] for own in owns]
    if len(rows) * len(codes) * len(values) > MAX_TABLE_CELLS:
        raise FileError(table.source, f"has more cells than the limit of {MAX_TABLE_CELLS:,}")
    wide = table.part(rows, "")
    wide.columns = [
        c for c, old in zip(wide.columns, table.columns, strict=True) if _is_kept(old, clock)
    ]
    for code, own, place in zip(codes, owns, places, strict=True):
        series = _label(label, code) if label.labels else f"{label.name}_{_label(label, code)}"
        for column in values:
            name = series if len(values) == 1 else f"{series}.{column.name}"
            cells = np.full(len(rows), np.nan)
            cells[place] = column.values[own]
            wide.columns.append(replace(column, name=name, header=name, values=cells))
    taken = listing([column.name for column in values], 8)
    notify(f"each row holds one '{label.name}', so each of those gets its own {taken}")
    return wide


def _is_kept(column: Column, clock: Array | None) -> bool:
    return is_time(column) or column.values is clock


def _tells_series(label: Column, values: list[Column]) -> bool:
    """Return whether a column names series: by its own name, or since each alone is smoother."""
    named = bool(_SERIES.fullmatch(label.name))
    if label.kind is not Kind.TEXT and not (named and not (label.filled % 1).any()):
        return False
    count = len(np.unique(label.filled))
    if label.numbering or not 1 < count <= min(MAX_DIMENSIONS, len(label.values) / 2):
        return False
    if 4 * np.count_nonzero(np.diff(label.filled)) < len(label.values):  # one block after another
        sizes = np.unique(label.filled, return_counts=True)[1]
        named = named or (
            label.name.lower() == "name" and any(_VALUE.fullmatch(c.name) for c in values)
        )
        return (
            named
            and np.ptp(sizes) <= 0.1 * sizes.max()
            and (label.kind is Kind.TEXT or len(values) > 1)
        )
    order = np.argsort(label.values, kind="stable")
    others = [column for column in values if column is not label]
    mixed, apart = (
        sum(np.nansum(np.abs(np.diff(column.values[rows]))) for column in others)
        for rows in (slice(None), order)
    )
    return bool(others) and (named or mixed > 3.0 * apart)
