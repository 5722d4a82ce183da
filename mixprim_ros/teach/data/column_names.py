"""What the names of a recording's columns mean."""

import re
from collections.abc import Sequence

_QUATERNION_STEM = re.compile(r"(^|[^a-z])(q|quat|quaternion|ori|orientation|rot|rotation)[^a-z]*$")
_POSITION_STEM = re.compile(r"^[^a-z]*$|(^|[^a-z])(p|t|pos|position|translation|point)[^a-z]*$")
_AXIS = re.compile(r"(.*?)([wxyz])(\s*[\[(].*)?", re.DOTALL)  # a unit may follow, as in "x (m)"


def quaternion_candidates(names: Sequence[str]) -> list[tuple[tuple[int, ...], bool]]:
    """Return each group of names that differ in a final w, x, y and z.

    Returns:
        The indices of w, x, y and z, and whether the common stem spells out a quaternion.
    """
    return [
        (tuple(axes[axis] for axis in "wxyz"), bool(_QUATERNION_STEM.search(stem)))
        for stem, axes in _groups(names).items()
        if len(axes) == 4
    ]


def position_columns(names: Sequence[str]) -> tuple[int, ...]:
    """Return the indices of x, y and perhaps z, or nothing if the names hold no position."""
    groups = {
        stem: tuple(axes[axis] for axis in "xyz" if axis in axes)
        for stem, axes in _groups(names).items()
        if "x" in axes and "y" in axes and "w" not in axes
    }
    named = [group for stem, group in groups.items() if _POSITION_STEM.search(stem)]
    if not named and quaternion_candidates(names):  # such as ee_x beside ee_qw
        named = list(groups.values())
    return named[0] if named else ()


def _groups(names: Sequence[str]) -> dict[str, dict[str, int]]:
    groups: dict[str, dict[str, int]] = {}
    for index, name in enumerate(names):
        if found := _AXIS.fullmatch(name.lower()[-200:]):
            groups.setdefault(found[1], {})[found[2]] = index
    return groups
