"""Finding the rotations among a recording's columns, by their names or by their numbers."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.rotations import RPY, angles_between, is_euler, is_sound, to_quaternions
from mixprim_ros.recordings import column_names
from mixprim_ros.recordings.tables.units import TO_SI
from mixprim_ros.util.types import Array

_SIZES = {"xyzw": 4, "wxyz": 4, "rpy": 3, "rotvec": 3, "axis-angle": 4}
_SIZES |= {"matrix": 9, "matrix-columns": 9, "none": 0}
_WORDS = re.compile(r"(.*?)(roll|pitch|yaw|phi|theta|psi|alpha|beta|gamma|(?<![a-z])q?[a-z])")
# Names of the angles about x, y and z, and whether makers agree on them.
_ANGLE_NAMES = (
    (("roll", "pitch", "yaw"), True),
    (("w", "p", "r"), True),  # Fanuc
    (("c", "b", "a"), False),  # KUKA
    (("phi", "theta", "psi"), False),
    (("alpha", "beta", "gamma"), False),
)
_END = r"[^a-z]*$"
_EULER = re.compile(rf"(^|[^a-z])(euler|eul|rpy)([^a-z]*(angles?|xyz))?{_END}")
_VECTOR = re.compile(rf"(rot(ation)?_?vec(tor)?|axis_?angle|angle_?axis|(^|[^a-z])(aa|rv)){_END}")
_TURNING = re.compile(rf"(^|[^a-z])(r|rot|rotation|ori|orient|orientation){_END}")
_POSE = re.compile(
    rf"(^|[^a-z])(pose|tcp|ee|eef|tool|cartesian|cart)([^a-z]*(pos\w*|states?))?{_END}"
)
_RATE = re.compile(r"vel|speed|rate|twist|acc|force|torque|wrench|delta|gyro|_std")
_ANGLE = re.compile(r"(.*[^a-z])?(angle|theta)")
_MOST_ROWS = 400


class Found(NamedTuple):
    """A rotation, by the indices of its columns in the order of its spelling.

    Attributes:
        position: The position that belongs to it, if the rotation tells.
        assumed: What its columns were taken for, unless the names leave no choice.
        doubtful: Whether another convention is about as common.
    """

    columns: tuple[int, ...]
    spelling: str
    position: tuple[int, ...] = ()
    assumed: str = ""
    doubtful: bool = False


def find_rotations(
    names: Sequence[str], paths: Sequence[Array], convention: str | None, units: Mapping[str, str]
) -> list[Found]:
    """Return the rotations in paths of shape (T, D), the tool's first.

    Args:
        names: The D columns.
        paths: The demonstrations.
        convention: What `--orientation` says, or None.
        units: The units that are known, by column.

    Raises:
        InputError: If the convention is unknown, or no columns fit it.
    """
    if convention is not None and convention not in _SIZES and not is_euler(convention):
        raise InputError(
            f"--orientation must be {', '.join(_SIZES)}, or three axes such as ZYZ, "
            f"not {convention!r}"
        )
    search = _Search(names, paths, convention, units)
    found: list[Found] = []
    for each in search.candidates():
        if search.taken.isdisjoint(each.columns):
            search.taken.update(each.columns, each.position)
            found.append(each)
    if not found and convention not in (None, "none"):
        found = [search.after_position()]
    return sorted(found, key=lambda each: not search.is_the_tools(each))


class _Search:
    """Proposes rotations, the surest first."""

    def __init__(
        self,
        names: Sequence[str],
        paths: Sequence[Array],
        convention: str | None,
        units: Mapping[str, str],
    ) -> None:
        self._names, self._paths, self._convention, self._units = names, paths, convention, units
        rows = np.vstack(paths)
        self._rows = rows[:: 1 + len(rows) // _MOST_ROWS]
        self._position = column_names.position_columns(names)
        self._places = column_names.places(names)
        self.taken = set(self._position)

    def candidates(self) -> Iterator[Found]:
        for columns, certain in column_names.quaternion_candidates(self._names):
            if certain or self._holds("quaternion", columns):
                self.taken -= set(columns)
                yield Found(columns, "quaternion")
        if self._convention == "none":
            return
        yield from self._axes_with_angles()
        yield from self._by_words()
        for stem, axes in column_names.axis_groups(self._names).items():
            if set(axes) == set("xyz") and not _RATE.search(stem):
                yield from self._three(stem, tuple(axes[axis] for axis in "xyz"))
        for stem, columns in column_names.numbered_groups(self._names).items():
            if not _RATE.search(stem):
                yield from self._numbered(stem, columns)
        yield from self._anywhere()

    def is_the_tools(self, found: Found) -> bool:
        """Tell `yaw` beside `x` from `goal.yaw`."""
        owners = (
            self._names[at].rpartition(".")[0] for at in (*self._position[:1], *found.columns)
        )
        return len(set(owners)) == 1

    def after_position(self) -> Found:
        """Take the columns that follow the position for what `--orientation` says."""
        size, count = _SIZES.get(self._convention or "", 3), len(self._names)
        first = max(self._position) + 1 if self._position else 0 if count < size + 3 else 3
        columns = tuple(range(first, first + size))
        if first + size <= count:
            if size == 3:
                return self._angles(columns, RPY)._replace(assumed=self._described(columns))
            if self._convention == "axis-angle":
                found = Found(columns, "axis-angle") if self._has_axis(columns) else None
            else:
                found = self._quaternion(columns, "xyzw") if size == 4 else self._matrix(columns)
            if found:
                return found
        raise InputError(
            f"--orientation {self._convention} needs {size} columns that hold such a rotation, "
            f"after the position. Choose them with --columns from {', '.join(self._names[:40])}"
        )

    def _axes_with_angles(self) -> Iterator[Found]:
        """Find a unit axis before an `angle`, or after the position in a nameless pose."""
        for last, name in enumerate(self._names[3:], 3):
            columns, plain = tuple(range(last - 3, last + 1)), column_names.plain(name)
            asked = self._convention == "axis-angle"
            named = asked or bool(_ANGLE.fullmatch(plain) or _VECTOR.search(plain))
            bare = last == 6 and (column_names.is_nameless(name) or bool(_POSE.search(plain)))
            if not (named or bare) or not self._has_axis(columns):
                continue
            position = (0, 1, 2) if bare and not self._position else ()
            if named:
                yield Found(columns, "axis-angle", position)
            elif not self._holds("quaternion", columns) and (self._rows[:, last] % 1.0).any():
                assumed = "an axis and the angle about it; if not, give --orientation none"
                yield Found(columns, "axis-angle", position, assumed)

    def _has_axis(self, columns: tuple[int, ...]) -> bool:
        """Return whether three columns have unit length, and the fourth is or becomes radians."""
        name = self._names[columns[3]]
        suffix = column_names.split_unit_suffix(name)[1] or "rad"
        in_radians = name in self._units or self._unit(columns[3:]) == 1.0
        turning = self._rows[self._rows[:, columns[3]] != 0.0][:, list(columns)]
        sound = len(turning) and is_sound("axis-angle", turning, 0.002).mean() > 0.9
        return bool(sound and in_radians and TO_SI[suffix][0] == 1.0)

    def _by_words(self) -> Iterator[Found]:
        groups: dict[str, dict[str, int]] = {}
        for index, name in enumerate(self._names):
            if word := _WORDS.fullmatch(column_names.plain(name)):
                groups.setdefault(word[1], {})[word[2]] = index
        for stem, words in groups.items():
            for real in ("qr", "qs", "qw", "r", "w"):
                parts = [real[:-1] + axis for axis in (real[-1], *"ijk")]
                if set(parts) <= set(words):
                    columns = tuple(words[part] for part in parts)
                    if self._holds("quaternion", columns):
                        yield Found(columns, "quaternion")
            for parts_of_angles, agreed in _ANGLE_NAMES:
                if set(parts_of_angles) <= set(words) and self._turns_a_tool(stem, agreed):
                    columns = tuple(words[part] for part in parts_of_angles)
                    if self._convention not in (None, "rpy") and not agreed:
                        columns = tuple(sorted(columns))
                    yield self._angles(columns, RPY, sure=True)._replace(
                        doubtful=not agreed and self._convention is None
                    )

    def _turns_a_tool(self, stem: str, usual_names: bool) -> bool:
        """Tell a tool's roll, pitch and yaw from three joints, such as a shoulder's."""
        if _RATE.search(stem):
            return False
        if not usual_names:
            return stem in self._places and len(self._places[stem]) == 3
        if stem in self._places or any(each.search(stem) for each in (_EULER, _TURNING, _POSE)):
            return True
        others = sum(not column_names.is_gripper(name) for name in self._names) - 3
        return not stem and (bool(self._places) or not others or self._convention is not None)

    def _three(self, stem: str, columns: tuple[int, ...]) -> Iterator[Found]:
        if _EULER.search(stem):
            yield self._angles(columns, RPY, sure=True)
        elif _VECTOR.search(stem):
            yield self._angles(columns, "rotvec", sure=True)
        elif _TURNING.search(stem) and (self._places or len(self._names) == 3):
            yield self._angles(columns, RPY if self._unit(columns) < 1.0 else "rotvec")

    def _numbered(self, stem: str, columns: tuple[int, ...]) -> Iterator[Found]:
        if len(columns) == 3:
            yield from self._three(stem, columns)
        elif len(columns) == 4 and ("quat" in stem or _TURNING.search(stem) or self._places):
            scalar_first = re.search(r"(^|[^a-z])q$", stem)  # q0 to q3, and ABB's q1 to q4
            if found := self._quaternion(columns, "wxyz" if scalar_first else "xyzw"):
                yield found
        elif found := self._matrix(columns):
            yield found
        elif len(columns) >= 7 and _POSE.search(stem) and self._holds("quaternion", columns[3:7]):
            if found := self._quaternion(columns[3:7], "xyzw"):
                yield found._replace(position=columns[:3])
        elif len(columns) in (6, 7) and _POSE.search(stem) and not column_names.is_joint(stem):
            from_ur = stem.endswith("tcp_pose_") and self._unit(columns[3:6]) == 1.0
            found = self._angles(columns[3:6], "rotvec" if from_ur else RPY, sure=from_ur)
            yield found._replace(position=columns[:3])

    def _anywhere(self) -> Iterator[Found]:
        """Try all neighbouring columns, first those after a position and then the last."""
        count = len(self._names)
        for size in (16, 12, 9, 4):
            for first in dict.fromkeys([3, count - size, *range(count)]):
                columns = tuple(range(first, first + size))
                if first < 0 or first + size > count or not self.taken.isdisjoint(columns):
                    continue
                if size == 4 and not self._turns_freely(columns):
                    continue
                if (
                    found := self._quaternion(columns, "xyzw")
                    if size == 4
                    else self._matrix(columns)
                ):
                    yield found

    def _turns_freely(self, columns: tuple[int, ...]) -> bool:
        """Return whether unit length is no accident, as it is in flags or in idle joints."""
        values = self._rows[:, list(columns)]
        after_position = columns[0] == 3 and len(self._names) in (7, 8)
        if after_position and not column_names.is_joint(self._names[3]):
            return True
        spread = np.ptp(np.linalg.norm(values, axis=1))
        return bool((values % 1.0).any() and np.ptp(values, axis=0).max() > max(20 * spread, 0.01))

    def _holds(self, spelling: str, columns: Sequence[int]) -> bool:
        return bool(is_sound(spelling, self._rows[:, list(columns)]).mean() > 0.9)

    def _quaternion(self, columns: tuple[int, ...], usual: str) -> Found | None:
        if not self._holds("quaternion", columns):
            return None
        order = self._convention if self._convention in ("xyzw", "wxyz") else usual
        ordered = tuple(columns[order.index(axis)] for axis in "wxyz")
        if order == self._convention:
            return Found(ordered, "quaternion")
        other = "wxyz" if order == "xyzw" else "xyzw"
        assumed = (
            f"a quaternion in the order {', '.join(order)}; if not, give --orientation {other}"
        )
        return Found(ordered, "quaternion", (), assumed, True)

    def _matrix(self, columns: tuple[int, ...]) -> Found | None:
        """Read 9 columns as a rotation matrix, and 12 or 16 as a pose, either way round."""
        if len(columns) not in (9, 12, 16):
            return None
        height, cells = 4 if len(columns) == 16 else 3, np.array(columns)
        ways = {"matrix": cells.reshape(height, -1), "matrix-columns": cells.reshape(-1, height).T}
        fitting = {
            way: Found(
                (*matrix[:3, :3].ravel().tolist(), *matrix[3:].ravel().tolist()),
                "matrix",
                tuple(matrix[:3, 3:].ravel().tolist()),
            )
            for way, matrix in ways.items()
            if self._holds("matrix", matrix[:3, :3].ravel().tolist())
            and (height == 3 or np.abs(self._rows[:, matrix[3]] - [0, 0, 0, 1]).mean() < 1e-6)
        }
        if len(fitting) < 2:
            return next(iter(fitting.values()), None)
        numbers = [column_names.plain(self._names[at])[-2:] for at in columns[:4]]
        if self._convention in fitting or (
            numbers[0] in ("00", "11") and numbers[3] in ("10", "21")
        ):
            return fitting.get(self._convention or "", fitting["matrix"])
        assumed = "a matrix, row by row; if not, give --orientation matrix-columns"
        return fitting["matrix"]._replace(assumed=assumed, doubtful=True)

    def _angles(self, columns: tuple[int, ...], usual: str, *, sure: bool = False) -> Found:
        """Read three columns as `--orientation` says, or else in the way that has no jumps."""
        convention = RPY if self._convention == "rpy" else self._convention or ""
        if convention == "rotvec" or is_euler(convention):
            if (
                convention.lower() == "zyx"
                and column_names.plain(self._names[columns[0]])[-4:] == "roll"
            ):
                columns = columns[::-1]  # the names say which angle is about z
            by_axis = {column_names.plain(self._names[at])[-1]: at for at in columns}
            if set(by_axis) == set(convention.lower()) == set("xyz"):
                columns = tuple(by_axis[axis] for axis in convention.lower())
            return Found(columns, convention)
        other = RPY if usual == "rotvec" else "rotvec"
        if not sure and 1.3 * self._travel(columns, other) < self._travel(columns, usual):
            usual, other = other, usual
        assumed = (
            "a rotation vector; if not, give --orientation rpy"
            if usual == "rotvec"
            else "turns about the fixed axes x, y and z; if not, give --orientation rotvec or "
            "the axes, such as --orientation ZYZ"
        )
        return Found(columns, usual, (), assumed, not sure)

    def _described(self, columns: tuple[int, ...]) -> str:
        return f"the --orientation {self._convention}; --columns chooses others"

    def _unit(self, columns: tuple[int, ...]) -> float:
        if (name := self._names[columns[0]]) in self._units:
            return TO_SI[self._units[name]][0]
        return math.radians(1.0) if np.abs(self._rows[:, list(columns)]).max() > 6.4 else 1.0

    def _travel(self, columns: tuple[int, ...], spelling: str) -> float:
        """Return how far the tool jumps, within and between demonstrations, in one reading."""
        paths = [
            to_quaternions(spelling, self._unit(columns) * path[:, list(columns)])
            for path in self._paths[:20]
        ]
        jumps = [angles_between(path[1:], path[:-1]).max() for path in paths]
        return float(max(jumps) + max(angles_between(path[0], paths[0][0]) for path in paths) + 1.0)
