"""The joints' limits in a robot description."""

import math
from typing import NamedTuple
from xml.etree import ElementTree

from mixprim_ros.errors import InputError


class JointLimits(NamedTuple):
    """A joint's range and top speed. Whole turns make no difference to a `continuous` one."""

    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = math.inf
    continuous: bool = False


def joint_limits(description: str) -> dict[str, JointLimits]:
    """Return the limits of each revolute, continuous and prismatic joint of a URDF.

    The soft limits of a `<safety_controller>` hold where they are tighter than `<limit>`.

    Raises:
        InputError: If `description` is no URDF, or a limit is no range of numbers.
    """
    if "<!ENTITY" in description:
        raise InputError("robot_description declares XML entities, which no URDF needs")
    try:
        robot = ElementTree.fromstring(description.strip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"robot_description is not XML: {error}") from None
    if robot.tag != "robot":
        raise InputError(f"robot_description is not a URDF: its root is <{robot.tag}>")
    return {
        joint.get("name", ""): _limits(joint)
        for joint in robot.findall("joint")
        if joint.get("type") in ("revolute", "continuous", "prismatic")
    }


def _limits(joint: ElementTree.Element) -> JointLimits:
    continuous = joint.get("type") == "continuous"
    lower, upper, velocity = -math.inf, math.inf, math.inf
    if (limit := joint.find("limit")) is not None:
        *stops, velocity = _numbers(joint, limit, "lower", "upper", "velocity")
        lower, upper = (lower, upper) if continuous else stops
        _require_range(joint, limit, lower, upper)
    if not continuous and (safety := joint.find("safety_controller")) is not None:
        keys = ("soft_lower_limit", "soft_upper_limit")
        soft = _numbers(joint, safety, *keys)
        if soft != [0.0, 0.0]:  # exporters write zeros for "none"
            lower = max(soft[0], lower) if keys[0] in safety.attrib else lower
            upper = min(soft[1], upper) if keys[1] in safety.attrib else upper
            _require_range(joint, safety, lower, upper)
    velocity = velocity if velocity > 0.0 else math.inf  # exporters write 0 or -1 for "not known"
    return JointLimits(lower, upper, velocity, continuous)


def _numbers(joint: ElementTree.Element, element: ElementTree.Element, *keys: str) -> list[float]:
    try:
        return [float(element.get(key, 0)) for key in keys]
    except ValueError:
        raise _no_range(joint, element) from None


def _require_range(
    joint: ElementTree.Element, element: ElementTree.Element, lower: float, upper: float
) -> None:
    if not lower <= upper:
        raise _no_range(joint, element)


def _no_range(joint: ElementTree.Element, element: ElementTree.Element) -> InputError:
    name = joint.get("name")
    return InputError(f"robot_description limits '{name}' to {element.attrib}, which is no range")
