"""Picking the motion out of PlotJuggler, `rostopic echo -p`, TUM and EuRoC exports."""

import re

import numpy as np

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.tables.table import Column, Kind, Table
from mixprim_ros.util.notices import Notify, listing

_POSE_FIELD = re.compile(
    r"(?P<owner>.*?)[./]?(?:(?:(?:position|translation|point)[./]|p_RS_R_)(?P<axis>[xyz])"
    r"|(?:(?:orientation|rotation)[./](?:quat_)?|q_RS_)(?P<part>[wxyz]))",
    re.IGNORECASE,
)
_PLOTJUGGLER_JOINT = re.compile(r"(?P<owner>/.*)/(?P<joint>[^/]+)/position", re.IGNORECASE)
_ROSTOPIC_JOINT = re.compile(r"field\.name(\d+)", re.IGNORECASE)
_TUM_NAMES = ("x", "y", "z", "qx", "qy", "qz", "qw")


def motion_columns(
    table: Table, columns: list[Column], topic: str | None, strict: bool
) -> list[Column]:
    """Give an export's pose or joint columns their usual names, and return only those.

    Args:
        table: The table, whose columns are renamed. They are still found by their old names.
        columns: Its columns other than time. They come back as they are from a plain table.
        topic: Keeps only the columns under this topic, in a PlotJuggler export.
        strict: Whether several motions are an error.

    Raises:
        FileError: If the topic is absent, or several motions fit.
    """
    if topic and any(column.header.startswith("/") for column in columns):
        prefix = f"/{topic.strip('/')}/"
        under = [column for column in columns if column.header.startswith(prefix)]
        if not under:
            names = listing([column.header for column in columns])
            raise FileError(table.source, f"has no topic '{topic}'. Its columns are: {names}")
        columns = under
    by_name = {column.name: column for column in columns}
    if {"tx", "ty", "tz"} <= by_name.keys() and "x" not in by_name:
        for axis in "xyz":
            by_name[f"t{axis}"].name = axis
    motions = _motions(columns)
    if len(motions) > 1 and strict:
        cause = (
            f"holds several motions: choose with --topic or --columns from {listing([*motions])}"
        )
        raise FileError(table.source, cause)
    if len(motions) != 1:
        return _rostopic_joints(table) or columns
    (motion,) = motions.values()
    for name, column in motion.items():
        column.name = name
    return list(motion.values())


def name_bare_poses(
    columns: list[Column], from_ros: bool, orientation: str | None, notify: Notify
) -> list[Column]:
    """Name the columns after the time in a headerless TUM file or `ros2 topic echo --csv`."""
    numbers = [column for column in columns if column.kind is Kind.NUMBER and column.filled.size]
    if len(numbers) < 7 or (len(numbers) > 7 and not from_ros):
        return columns
    if not is_quaternion(numbers[3:7]):
        return columns
    names = (*_TUM_NAMES[:3], "qw", "qx", "qy", "qz") if orientation == "wxyz" else _TUM_NAMES
    other = "" if orientation or from_ros else "; if w comes first, give --orientation wxyz"
    notify(f"has no header, and is read as time, {', '.join(names)}{other}")
    for column, name in zip(numbers, names, strict=False):
        column.name = name
    return numbers[:7]


def is_quaternion(columns: list[Column]) -> bool:
    """Return whether four columns have unit length in nearly every row."""
    norms = np.linalg.norm([column.values for column in columns], axis=0)
    return bool((np.abs(norms - 1.0) < 0.01).mean() > 0.9)


def frame_of(table: Table, chosen: list[Column]) -> str:
    """Return the one frame that the table names for the chosen columns, or an empty string."""
    for column in table.columns:
        found = re.fullmatch(r"(.*?)(header[./])?frame(_id)?", column.name, re.IGNORECASE)
        if found and len(column.labels) == 1 and chosen[0].header.startswith(found[1]):
            return column.labels[0].lstrip("/")
    return ""


def _motions(columns: list[Column]) -> dict[str, dict[str, Column]]:
    """Group pose fields and PlotJuggler's joint positions by the message that they came from."""
    motions: dict[str, dict[str, Column]] = {}
    for column in columns:
        if len(column.name) > 300 or not column.filled.size:
            continue
        if found := _POSE_FIELD.fullmatch(column.name):
            name = (found["axis"] or f"q{found['part']}").lower()
        elif found := _PLOTJUGGLER_JOINT.fullmatch(column.name):
            name = found["joint"]
        else:
            continue
        motions.setdefault(found["owner"], {})[name] = column
    order = {name: index for index, name in enumerate(("x", "y", "z", "qw", "qx", "qy", "qz"))}
    return {
        owner: dict(sorted(motion.items(), key=lambda item: order.get(item[0], len(order))))
        for owner, motion in motions.items()
    }


def _rostopic_joints(table: Table) -> list[Column]:
    """Name `field.positionN` after `field.nameN`, which may differ from row to row."""
    by_header = {column.header.lower(): column for column in table.columns}
    pairs = [
        (names, by_header[f"field.position{found[1]}"])
        for names in table.columns
        if (found := _ROSTOPIC_JOINT.fullmatch(names.header))
        and f"field.position{found[1]}" in by_header
        and names.labels
    ]
    joints = {names.labels[0]: positions for names, positions in pairs}
    merged = {joint: np.full_like(positions.values, np.nan) for joint, positions in joints.items()}
    for names, positions in pairs:
        table.check(positions)
        for code, joint in enumerate(names.labels):
            if joint in merged:
                np.copyto(
                    merged[joint], positions.values + positions.origin, where=names.values == code
                )
    for joint, positions in joints.items():
        positions.name, positions.values, positions.origin = joint, merged[joint], 0.0
    return list(joints.values())
