"""Finding the one motion among a file's vectors, and leaving out its derivatives."""

import re
from collections.abc import Sequence

from mixprim_ros.errors import FileError
from mixprim_ros.recordings.column_names import is_gripper, plain, position_columns
from mixprim_ros.recordings.tables.table import Column, Kind, Table
from mixprim_ros.util.notices import listing

_PART = re.compile(r"(.+?)[_.\[]?\d{1,3}\]?")
_LOGGED = re.compile(r"(actual|target)_(q|TCP_pose)|(.*[./])?O_T_EE|observation\.state", re.I)
_NOT_MOTION = re.compile(
    r"(^|[^a-z])(q?vel\w*|q?acc\w*|d+q|qd+|speed|twist|effort|tau|torques?|forces?|wrench|current"
    r"|next|cos|sin|delta|to|rel|std|cov\w*|d|c)([^a-z]|$)"
)
_COMMANDED = re.compile(r"(^|[^a-z])(actions?|target|desired|commanded|cmd|goal|object)([^a-z]|$)")
_STATE = re.compile(r"observations?[./]state")
_JOINTS = re.compile(r"(.*[^a-z])?(qpos|q|joints|joint_?(pos|positions?|angles?|states?))")
_POSE = re.compile(r"(.*[^a-z])?(poses?|o_t_ee|cartesian_position)")
_POSITION = re.compile(r"(.*[^a-z]|)(pos|positions?|xyz|translation|traj|trajectory)")
_ROTATION = re.compile(
    r"(.*?[^a-z]|)(quat|quaternions?|ori|orientations?|rot|rotations?|euler|rpy|rotvec|axis_angle)"
    r"(_?(mat|matrix|xyzw|wxyz))?"
)


def the_motion(table: Table, columns: Sequence[Column]) -> list[Column] | None:
    """Return the columns of the one motion in a container or a robot's log, with its gripper.

    A plain table has none: all its columns count.

    Raises:
        FileError: If it holds several motions.
    """
    if table.motions:
        motions = {
            ",".join(keys): [c for k in keys for c in table.bodies[k]] for keys in table.motions
        }
        return _only(table, motions)
    vectors: dict[str, list[Column]] = {}
    for column in columns:
        if found := _PART.fullmatch(column.header[:200]):
            vectors.setdefault(found[1], []).append(column)
    if not any(_LOGGED.fullmatch(name) and len(each) > 1 for name, each in vectors.items()):
        vectors = {name: each for name, each in vectors.items() if name in table.vectors}
    if not vectors:
        return None
    for name, each in vectors.items():
        if name.upper().endswith("O_T_EE") and 12 < len(each) < 16:
            raise FileError(table.source, f"has {len(each)} of the 16 numbers of {name}")
    inside = {column for each in vectors.values() for column in each}
    singles = [c for c in columns if c not in inside and c.kind is Kind.NUMBER]
    grippers = [c for c in singles if is_gripper(c.name) and is_measured(c.header)]
    vectors = {name: each for name, each in vectors.items() if not _NOT_MOTION.search(plain(name))}
    for name in [name for name in vectors if is_gripper(name) and len(vectors[name]) < 3]:
        fingers = vectors.pop(name)
        grippers += fingers if is_measured(name) else []
    if position_columns([column.name for column in singles]):
        turns = [
            c for name, each in vectors.items() if _ROTATION.fullmatch(plain(name)) for c in each
        ]
        return [column for column in columns if column in turns or column not in inside]
    motions = _motions(vectors)
    if not motions and not table.container and len(singles) > len(grippers):
        return [column for column in columns if column not in inside]
    if not (motions := motions or vectors):
        return None
    chosen = _only(table, motions, list(dict.fromkeys(c.header for c in grippers)))
    whole = any(_STATE.fullmatch(name) for name in motions) or any(
        is_gripper(c.name) for c in chosen
    )
    return chosen if whole and table.container else chosen + grippers


def names_a_motion(name: str) -> bool:
    """Return whether an array's name says that it holds a measured pose, position or joints."""
    kinds = (_STATE, _JOINTS, _POSE, _POSITION)
    return is_measured(name) and any(kind.fullmatch(plain(name)) for kind in kinds)


def is_measured(name: str) -> bool:
    """Tell what was measured from commands, derivatives and the next step's copy."""
    return not (_NOT_MOTION.search(plain(name)) or _COMMANDED.search(plain(name)))


def _motions(vectors: dict[str, list[Column]]) -> dict[str, list[Column]]:
    """Return the motions by what `--columns` calls them. One that was measured hides commands."""
    if states := {name: each for name, each in vectors.items() if _STATE.fullmatch(name)}:
        return states
    motions = {}
    for name, columns in vectors.items():
        if _JOINTS.fullmatch(plain(name)) or _POSE.fullmatch(plain(name)):
            motions[name] = columns
        elif position := _POSITION.fullmatch(plain(name)):
            turns = (_ROTATION.fullmatch(plain(other)) for other in vectors)
            own = [n for n, e in zip(vectors, turns, strict=True) if e and e[1] == position[1]][:1]
            motions[",".join([name, *own])] = columns + [c for each in own for c in vectors[each]]
    return {name: each for name, each in motions.items() if is_measured(name)} or motions


def _only(
    table: Table, motions: dict[str, list[Column]], extras: Sequence[str] = ()
) -> list[Column]:
    if len(motions) > 1:
        cause = (
            f"holds several motions: choose with {listing([f'--columns {n}' for n in motions], 20)}"
        )
        gripper = f". For the gripper, add {listing(extras, 4)}" if extras else ""
        raise FileError(table.source, cause.replace(", --", " or --") + gripper)
    return next(iter(motions.values()))
