"""What the names of a recording's columns mean."""

import re
from collections.abc import Sequence

_QUATERNION_STEM = re.compile(r"(^|[^a-z])(q|quat|quaternion|ori|orientation|rot|rotation)[^a-z]*$")
_POSITION_STEM = re.compile(
    r"^[^a-z]*$|(^|[^a-z])(p|t|pos|positions?|translation|trans|point|xyz|ee|eef|tcp|tool|pose)"
    r"[^a-z]*$"
)
_POSITION_VECTOR = re.compile(r"(^|[^a-z])(p|pos|positions?|translation|trans|xyz)[^a-z]*$")
_NOT_A_PLACE = re.compile(
    r"(^|[^a-z])([fmvwadg]|r|q|force|torque|wrench|vel|velocity|speed|twist|acc|accel|acceleration"
    r"|gyro|mag|linear|angular|omega|rot|rotation|rotvec|ori|orientation|euler|angles?|rpy|quat"
    r"|joints?|gripper|field)([^a-z]|$)"
)
_AXIS = re.compile(r"(.*?)([wxyz])(\s*[\[(].*)?", re.DOTALL)  # a unit may follow, as in "x (m)"
_NUMBERED = re.compile(r"(.*?)(\d{1,4})[\])]?", re.DOTALL)
_UNIT_SUFFIX = re.compile(r"(.+?)[_ .](m|mm|cm|um|inch|rad|radians|deg|degs|degrees)", re.I)
_JOINT = re.compile(
    r"joint|qpos|angle|axis|shoulder|elbow|wrist|waist|hip|knee|ankle|(^|[^a-z])[jqa][\W_]?\d", re.I
)
_HEADING = re.compile(r"(^|[^a-z])(yaw|theta|heading|roll|pitch)$")
_GRIPPER = re.compile(r"grip|finger|jaw|claw|suction|vacuum", re.I)


def split_unit_suffix(name: str) -> tuple[str, str]:
    """Split `x_mm` into `x` and `mm`. Any other name has no unit."""
    found = _UNIT_SUFFIX.fullmatch(name) if len(name) < 200 else None
    return (found[1], found[2].lower()) if found else (name, "")


def plain(name: str) -> str:
    """Return a name in lower case and without its unit, with words in camel case set apart."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", split_unit_suffix(name)[0][-200:]).lower()


def quaternion_candidates(names: Sequence[str]) -> list[tuple[tuple[int, ...], bool]]:
    """Return each group of names that differ in a final w, x, y and z.

    Returns:
        The indices of w, x, y and z, and whether the common stem spells out a quaternion.
    """
    return [
        (tuple(axes[axis] for axis in "wxyz"), bool(_QUATERNION_STEM.search(stem)))
        for stem, axes in axis_groups(names).items()
        if len(axes) == 4
    ]


def position_columns(names: Sequence[str]) -> tuple[int, ...]:
    """Return the indices of x, y and perhaps z, or nothing if the names hold no position."""
    groups = places(names)
    named = [
        group
        for stem, group in sorted(groups.items(), key=lambda item: item[0] != "")
        if _POSITION_STEM.search(stem) or split_unit_suffix(names[group[0]])[1][-1:] == "m"
    ]
    if not named and quaternion_candidates(names):  # such as hand_x beside hand_qw
        named = list(groups.values())
    return named[0] if named else ()


def places(names: Sequence[str]) -> dict[str, tuple[int, ...]]:
    """Return every x, y and perhaps z that could be a place, by the stem of its names."""
    groups = {
        stem: tuple(axes[axis] for axis in "xyz" if axis in axes)
        for stem, axes in axis_groups(names).items()
        if "x" in axes and "y" in axes and ("w" not in axes or _is_fanuc(stem, names))
    }
    for stem, group in numbered_groups(names).items():
        if len(group) in (2, 3) and _POSITION_VECTOR.search(stem):
            groups.setdefault(stem, group)
    return {
        stem: group
        for stem, group in groups.items()
        if not _NOT_A_PLACE.search(stem)
        or (_POSITION_STEM.search(stem) and names[group[0]][-1] == "x")
    }


def axis_groups(names: Sequence[str]) -> dict[str, dict[str, int]]:
    """Group the names that differ in a final w, x, y or z, by their stem."""
    groups: dict[str, dict[str, int]] = {}
    for index, name in enumerate(names):
        if found := _AXIS.fullmatch(plain(name)):
            groups.setdefault(found[1], {})[found[2]] = index
    return groups


def numbered_groups(names: Sequence[str]) -> dict[str, tuple[int, ...]]:
    """Group the names that differ in a final number, by their stem and in the numbers' order."""
    groups: dict[str, list[tuple[int, int]]] = {}
    for index, name in enumerate(names):
        if found := _NUMBERED.fullmatch(plain(name)):
            groups.setdefault(found[1], []).append((int(found[2]), index))
    return {stem: tuple(index for _, index in sorted(group)) for stem, group in groups.items()}


def is_joint(name: str) -> bool:
    """Return whether a name is one that joints have."""
    return bool(_JOINT.search(name[-200:]))


def is_heading(name: str) -> bool:
    """Return whether a name is that of a single angle, such as `yaw`."""
    return bool(_HEADING.search(plain(name)))


def is_gripper(name: str) -> bool:
    """Return whether a name is one that grippers have."""
    return bool(_GRIPPER.search(name))


def is_nameless(name: str) -> bool:
    """Return whether a name only numbers a column, and says nothing of what it holds."""
    return bool(re.fullmatch(r"(column_|x|(.*[^a-z])?(states?|data|obs|actions?)_)\d+", name))


def _is_fanuc(stem: str, names: Sequence[str]) -> bool:
    """Return whether a w beside x, y and z is the first of the angles w, p and r."""
    return {f"{stem}p", f"{stem}r"} <= set(map(plain, names))
