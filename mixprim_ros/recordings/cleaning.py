"""From raw samples, with holes and repeated stamps, to a demonstration."""

from collections.abc import Sequence

import numpy as np

from mixprim_ros.errors import FileError
from mixprim_ros.geometry.angles import wraps_in
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.recordings.stamps import first_restart, usual_step
from mixprim_ros.recordings.tables.table import Column, Table
from mixprim_ros.util.notices import Notify
from mixprim_ros.util.size_limits import MAX_TABLE_CELLS
from mixprim_ros.util.types import Array

_QUATERNION = ("qw", "qx", "qy", "qz")


def to_demonstration(
    table: Table, columns: Sequence[Column], times: Array | None, frame: str, notify: Notify
) -> Demonstration:
    """Order the rows by time, merge those with one stamp, and interpolate empty cells.

    Raises:
        FileError: If time restarts or stands still, or fewer than two samples remain.
    """
    names = tuple(column.name for column in columns)
    if len(columns) * len(columns[0].values) > MAX_TABLE_CELLS:
        raise FileError(table.source, f"has more values than the limit of {MAX_TABLE_CELLS:,}")
    values = np.column_stack([column.values for column in columns])
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    if times is not None:
        rows = _in_time_order(table, times, rows, notify)
    if len(rows) < 2:
        raise FileError(table.source, f"holds {len(rows)} sample, but a motion needs at least 2")
    if times is None:
        values = fill_holes(rows, values[rows], names, notify)
    else:
        times, values = _one_row_a_stamp(times[rows] - times[rows[0]], values[rows], notify)
        values = fill_holes(times, values, names, notify)
    if np.isnan(values).any():
        name = names[int(np.argmax(np.isnan(values).any(axis=0)))]
        raise FileError(table.source, "has no value in any row with a time", f"column '{name}'")
    return Demonstration(values, names, times, frame, table.source)


def fill_holes(times: Array, values: Array, names: Sequence[str], notify: Notify) -> Array:
    """Return `values` (T, D) with NaN interpolated over `times`, and held at both ends."""
    holes = np.isnan(values)
    if not holes.any():
        return values
    notify(f"{holes.sum()} of {holes.size} values are missing, and are interpolated")
    values = values.copy()
    parts = [names.index(name) for name in _QUATERNION if name in names]
    if len(parts) == len(_QUATERNION):
        turns = np.nan_to_num(values[:, parts])
        known = np.flatnonzero(turns.any(axis=1))
        flips = np.einsum("ij,ij->i", turns[known[1:]], turns[known[:-1]]) < 0.0
        values[known[1:, None], parts] *= np.cumprod(np.where(flips, -1.0, 1.0))[:, None]
    for column, hole in zip(values.T, holes.T, strict=True):
        if hole.any() and not hole.all():
            wraps = wraps_in(column[~hole])  # across one, an angle goes the short way
            column[hole] = np.interp(times[hole], times[~hole], column[~hole] - wraps)
            column[hole] += wraps[np.maximum(np.cumsum(~hole)[hole] - 1, 0)]
    return values


def _in_time_order(table: Table, times: Array, rows: Array, notify: Notify) -> Array:
    untimed = np.isnan(times[rows])
    if untimed.any():
        notify(
            f"left out {untimed.sum()} row(s) with no time, first {table.place(rows[untimed][0])}"
        )
        rows = rows[~untimed]
    steps = np.diff(times[rows])
    if steps.size and not steps.any():
        cause = "its time stands still: give another --time-column, or --time-column none"
        raise FileError(table.source, cause)
    if not (steps < 0.0).any():
        return rows
    restart = first_restart(times[rows]) if (steps > 0.0).any() else None
    if restart is not None:
        cause = (
            "time runs backwards: sort the rows, or save each demonstration in a file of its own"
        )
        raise FileError(table.source, cause, table.place(rows[restart]))
    notify("the rows are not in order of time, and are sorted")
    return rows[np.argsort(times[rows], kind="stable")]


def _one_row_a_stamp(times: Array, values: Array, notify: Notify) -> tuple[Array, Array]:
    stamps, first, group = np.unique(times, return_index=True, return_inverse=True)
    if len(stamps) == len(times):
        return times, values
    moved = (np.abs(np.diff(values, axis=0)) > 0.0).any(axis=1) & (np.diff(times) == 0.0)
    if moved.mean() > 0.4:
        notify("the clock is coarser than the rows, so rows with one stamp are spread evenly")
        counts = np.diff(first, append=len(times))
        periods = np.minimum(np.diff(stamps, append=np.inf), 1.5 * usual_step(stamps)) / counts
        periods[-1] = np.median(periods[:-1])
        spread = times + (np.arange(len(times)) - first[group]) * periods[group]
        if (np.diff(spread) > 0.0).all():
            return spread, values
    notify(f"{len(times) - len(stamps)} row(s) repeat a stamp; the first value of each is kept")
    merged = np.full((len(stamps), values.shape[1]), np.nan)
    for target, column in zip(merged.T, values.T, strict=True):
        known = np.flatnonzero(~np.isnan(column))
        groups, earliest = np.unique(group[known], return_index=True)
        target[groups] = column[known[earliest]]
    return stamps, merged
