"""From raw samples, with holes and repeated stamps, to a demonstration."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixprim_ros.errors import FileError
from mixprim_ros.geometry.angles import wraps_in
from mixprim_ros.geometry.rotations import (
    from_quaternions,
    is_sound,
    size_of,
    to_quaternions,
    without_flips,
)
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.recordings.stamps import first_restart, usual_step
from mixprim_ros.recordings.tables.table import Column, Table
from mixprim_ros.recordings.tables.units import TO_SI
from mixprim_ros.util.notices import Notify
from mixprim_ros.util.size_limits import MAX_TABLE_CELLS
from mixprim_ros.util.types import Array

_QUATERNION = ("qw", "qx", "qy", "qz")
_FEWEST_STEPS = 3
_LONG_GAP = 20  # usual steps


def to_demonstration(
    table: Table, columns: Sequence[Column], times: Array | None, frame: str, notify: Notify
) -> tuple[Demonstration, Array]:
    """Order the rows by time, merge those with one stamp, and interpolate empty cells.

    Returns:
        The demonstration, and which of its values were empty.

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
        values = values[rows]
    else:
        times, values = _one_row_a_stamp(times[rows] - times[rows[0]], values[rows], notify)
        gap = float(np.diff(times).max(initial=0.0))
        if gap > max(_LONG_GAP * usual_step(times), 0.1 * times[-1]):
            notify(f"has no sample for {gap:.3g} s, so the motion there is a guess")
    holes = np.isnan(values)
    values = fill_holes(rows if times is None else times, values, names, notify)
    if np.isnan(values).any():
        name = names[int(np.argmax(np.isnan(values).any(axis=0)))]
        raise FileError(table.source, "has no value in any row with a time", f"column '{name}'")
    return Demonstration(values, names, times, frame, table.source), holes


def with_turns_filled(demonstration: Demonstration, holes: Array) -> Demonstration:
    """Interpolate each rotation's holes again, now as a rotation: its numbers may jump in one."""
    layout, values, times = demonstration.layout, demonstration.values.copy(), demonstration.times
    times = np.arange(len(values)) if times is None else times
    for each in layout.rotations if layout else ():
        columns = [demonstration.names.index(name) for name in each.names[: size_of(each.spelling)]]
        unit = TO_SI[layout.units.get(each.names[0], "rad")][0] if layout else 1.0
        spelled, empty = unit * values[:, columns], holes[:, columns].any(axis=1)
        if (
            empty.all()
            or not empty.any()
            or not is_sound(each.spelling, spelled[~empty], 0.1).all()
        ):
            continue
        known = without_flips(to_quaternions(each.spelling, spelled[~empty]))
        between = np.column_stack([np.interp(times[empty], times[~empty], e) for e in known.T])
        before = spelled[~empty][np.maximum(np.cumsum(~empty)[empty] - 1, 0)]
        filled = from_quaternions(each.spelling, to_quaternions("quaternion", between), before)
        values[np.flatnonzero(empty)[:, None], columns] = filled / unit
    return replace(demonstration, values=values)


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
        if hole.any() and (~hole).sum() > _FEWEST_STEPS and len(np.unique(column[~hole])) == 2:
            column[hole] = column[~hole][np.maximum(np.cumsum(~hole)[hole] - 1, 0)]  # a switch
        elif hole.any() and not hole.all():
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
            "time runs backwards: sort the rows, or tell demonstrations apart with --episode-column"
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
