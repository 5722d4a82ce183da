"""The CSV exports of OptiTrack Motive, and of Vicon Nexus and Tracker."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mixprim_ros.errors import FileError
from mixprim_ros.geometry.rotations import is_euler
from mixprim_ros.recordings.tables.dialect import Dialect, split_line
from mixprim_ros.recordings.tables.table import Column, Table

Parse = Callable[[Sequence[str], Dialect], Table]
_MOTIVE_AXES = re.compile(r'[^,;\t]*([,;\t]) ?"?Time[^,;\t]*\1 ?"?X[" ]*\1', re.IGNORECASE)
_MOTIVE_QUANTITIES = re.compile(r'[,;\t" ]+(Rotation|Position)[" ]*[,;\t]', re.IGNORECASE)
_MOTIVE_TYPE = re.compile(r"rigid body|bone|.*marker.*", re.IGNORECASE)
_VICON_AXES = re.compile(r'[" ]*Frame[" ]*([,;\t])[" ]*Sub\s?Frame', re.IGNORECASE)
_VICON_PARTS = {"TX": "x", "TY": "y", "TZ": "z", "RX": "rx", "RY": "ry", "RZ": "rz"}
_VICON_SECTIONS = ("objects", "segments", "trajectories")
_HEAD = 30  # lines


def read_mocap(source: str, lines: Sequence[str], parse: Parse) -> Table | None:
    """Return an export's table, with columns such as `tool.x`, or None if it is no such export."""
    for number, line in enumerate(lines[:_HEAD]):
        found = _MOTIVE_AXES.match(line)
        if found and any(map(_MOTIVE_QUANTITIES.match, lines[:number][-2:])):
            return _motive(source, lines, number, found[1], parse)
        if number > 2 and _VICON_AXES.match(line):
            return _vicon(source, lines, parse)
    return None


def _motive(source: str, lines: Sequence[str], last: int, separator: str, parse: Parse) -> Table:
    """Read a row of settings, and rows of each column's type, owner, ID, quantity and axis."""
    rows = [[" ".join(c.split()) for c in split_line(x, separator)] for x in lines[: last + 1]]
    stated = {key.lower(): value for row in rows for key, value in itertools.pairwise(row)}
    rows = [row for row in rows if any(row)]
    typed = [at for at, row in enumerate(rows[:-3]) if _MOTIVE_TYPE.fullmatch([*row, "", ""][2])]
    if not typed:
        raise FileError(source, "is a Motive export without the rows that name its columns")
    types, owners, quantities, axes = rows[typed[0]], rows[typed[0] + 1], rows[-2], rows[-1]
    turning = stated.get("rotation type", "Quaternion" if "W" in axes else "XYZ").upper()
    header, units, bodies = ["frame", "time"], ["", "s"], []
    columns = itertools.zip_longest(types, owners, quantities, axes, fillvalue="")
    for kind, owner, quantity, axis in itertools.islice(columns, 2, len(axes)):
        part, unit = quantity.lower().replace(" ", "_"), ""
        if part == "position":
            part, unit = axis.lower(), stated.get("length units", "")
        elif part == "rotation":
            part, unit = (
                (f"r{axis.lower()}", "deg") if is_euler(turning) else (f"q{axis.lower()}", "")
            )
        # A body's markers stand twice: where they were seen, and where the body expects them.
        expected = kind.lower().endswith(" marker")
        header.append(f"{owner}{' (expected)' * expected}.{part}" if owner else "")
        units.append(unit)
        bodies += [owner] * (kind.lower() in ("rigid body", "bone"))
    table = parse(lines, Dialect(separator, len(header), last + 2, header, units, ragged=True))
    table.orientation = turning if is_euler(turning) else None
    return _with_bodies(table, bodies, [f"r{axis}" for axis in turning.lower()])


def _vicon(source: str, lines: Sequence[str], parse: Parse) -> Table:
    """Join the sections of bodies and markers. Those of force plates and models are left out."""
    starts = [at for at, line in enumerate(lines) if at > 2 and _VICON_AXES.match(line)]
    tables = []
    for start, following in zip(starts, [*starts[1:], len(lines) + 3], strict=True):
        separator = re.split(r"[^,;\t]+", lines[start])[1][0]
        title, rate, owners, axes, units = (
            [cell.strip() for cell in split_line(line, separator)] or [""]
            for line in [*lines[start - 3 : start + 2], ""][:5]
        )
        if title[0].lower() not in _VICON_SECTIONS:
            continue
        try:
            hertz = float(rate[0].replace(",", "."))
        except ValueError:
            hertz = 0.0
        if not 0.0 < hertz < 1e9:
            raise FileError(
                source, "must be the sample rate of a Vicon export", f"line {start - 1}"
            )
        header = ["frame", "sub_frame"]
        owner = ""
        for cell, axis in itertools.zip_longest(owners[2 : len(axes)], axes[2:], fillvalue=""):
            if cell and axis.upper() in ("Y", "Z"):
                cause = f"'{cell[:80]}' stands over {axis}, not X: a column was removed or moved"
                raise FileError(source, cause, f"line {start}")
            owner = cell.removeprefix("Global Angle ") or owner
            header.append(f"{owner}.{_VICON_PARTS.get(axis.upper(), axis.lower())}" * bool(axis))
        dialect = Dialect(separator, len(header), start + 3, header, units, ragged=True)
        table = parse(lines[: following - 3], dialect)
        table.check(frames := table.columns[0])
        table.columns[1] = Column("time", "time", frames.values / hertz, unit="s")
        tables.append(table)
    if not tables:
        raise FileError(source, "is a Vicon export without Trajectories, Segments or Objects")
    table = tables[0]
    for other in tables[1:]:
        if np.array_equal(other.columns[0].values, table.columns[0].values):
            table.columns += other.columns[2:]
    short = [column.name.rpartition(":")[2] for column in table.columns]
    if len(set(short)) == len({column.name for column in table.columns}):  # without the subject
        table.columns = [
            replace(c, name=name) for c, name in zip(table.columns, short, strict=True)
        ]
    bodies = [column.name[:-3] for column in table.columns if column.name.endswith(".rx")]
    table.orientation = "rotvec" if bodies else None  # Vicon's helical angles
    return _with_bodies(table, bodies, ["rx", "ry", "rz"])


def _with_bodies(table: Table, bodies: Sequence[str], angles: Sequence[str]) -> Table:
    """Enter the rigid bodies as the table's motions, or else all its markers as one motion."""
    parts = ["x", "y", "z", "qw", "qx", "qy", "qz", *angles]
    by_name = {column.name: column for column in table.columns}
    owners = dict.fromkeys(name[:-2] for name in by_name if name.endswith(".x"))
    for owner in owners:
        columns = [by_name[name] for part in parts if (name := f"{owner}.{part}") in by_name]
        lost = np.all([column.values == 0.0 for column in columns], axis=0)
        for column in columns:  # some versions write zeros where they lost track
            column.values[lost & (np.abs(columns[0].values[~lost]) > 0.0).any()] = np.nan
        if columns[0].filled.size:
            table.bodies[owner] = columns
    seen = [owner for owner in table.bodies if not re.search(r"\(expected\)$|Unlabeled|^\*", owner)]
    table.motions = [[body] for body in dict.fromkeys(bodies) if body in table.bodies]
    table.motions = table.motions or [seen or list(table.bodies)]
    return table
