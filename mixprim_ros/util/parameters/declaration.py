"""Declare a parameter once, as a field of a frozen, keyword-only dataclass.

The annotation gives the type: `bool`, `int`, `float`, `str`, `tuple[float, ...]` or
`tuple[str, ...]`. A field whose type is such a dataclass is a group, and its keys are dotted.
Rules that span several fields go in `__post_init__`, and raise `ParameterError` with a key
relative to their group.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from mixprim_ros.errors import ParameterError

REQUIRED: Any = dataclasses.MISSING

_TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Declaration:
    """What a parameter means, and which values it takes. Ranges apply to each item of a list.

    Attributes:
        default: Its value when none is given, or `REQUIRED`.
        description: One or two sentences for users.
        unit: Its unit, if any.
        above: An exclusive lower bound.
        at_least: An inclusive lower bound.
        at_most: An inclusive upper bound.
        infinite: Whether an infinity is allowed. NaN never is.
        choices: The only texts allowed, if any.
        single: Whether one bare value may stand for a list of one.
        live: Whether it may change while the node runs.
        members: For a list of names, the dataclass that each name's sibling group holds.
    """

    default: Any
    description: str
    unit: str = ""
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    infinite: bool = False
    choices: tuple[str, ...] = ()
    single: bool = False
    live: bool = False
    members: type | None = None

    @property
    def range(self) -> str:
        """The allowed values in words, or nothing if any value of the type will do."""
        if self.choices:
            return "one of " + ", ".join(choice or '""' for choice in self.choices)
        bounds = {"above": self.above, "at least": self.at_least, "at most": self.at_most}
        return " and ".join(f"{word} {at:g}" for word, at in bounds.items() if at is not None)

    def check(self, key: str, item: type, many: bool, value: object) -> Any:
        """Return `value` as an `item`, or as a tuple of them if `many`.

        Raises:
            ParameterError: If its type or range is wrong.
        """
        if not many:
            return self._check_item(key, item, value)
        if isinstance(value, str | bytes) or not hasattr(value, "__iter__"):
            if not self.single:
                raise ParameterError(key, f"must be a list, such as [a, b], not {value!r}")
            value = [value]
        return tuple(self._check_item(key, item, each) for each in value)

    def _check_item(self, key: str, item: type, value: Any) -> Any:
        if item is float and type(value) is int:
            value = float(value)
        elif item is int and isinstance(value, float) and value.is_integer():
            value = int(value)
        if not isinstance(value, item) or (isinstance(value, bool) and item is not bool):
            hint = "; put it in quotes" if item is str and isinstance(value, int | float) else ""
            raise ParameterError(key, f"must be {_TYPE_NAMES[item]}, not {value!r}{hint}")
        if isinstance(value, float) and (math.isnan(value) or math.isinf(value) > self.infinite):
            wanted = "a number" if self.infinite else "finite"
            raise ParameterError(key, f"must be {wanted}, not {value}")
        if not self._in_range(value):
            raise ParameterError(key, f"must be {self.range}, not {value!r}")
        return value

    def _in_range(self, value: Any) -> bool:
        return not (
            (self.choices and value not in self.choices)
            or (self.above is not None and value <= self.above)
            or (self.at_least is not None and value < self.at_least)
            or (self.at_most is not None and value > self.at_most)
        )


def parameter(default: Any, description: str, **rules: Any) -> Any:
    """Return a dataclass field that declares a parameter. `rules` are `Declaration`'s fields."""
    declaration = Declaration(default, description, **rules)
    return dataclasses.field(default=default, metadata={"declaration": declaration})


def named_groups(members: type, description: str, **rules: Any) -> Any:
    """Declare a list of names, each with a group of `members` beside the list.

    ROS allows no list of maps, so `things: [a]` goes with `a: {size: 1}`. The field's value
    is a dict from each listed name to its group.
    """
    declaration = Declaration((), description, members=members, **rules)
    return dataclasses.field(default_factory=dict, metadata={"declaration": declaration})
