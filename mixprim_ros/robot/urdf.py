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
    limit, continuous = joint.find("limit"), joint.get("type") == "continuous"
    if limit is None:
        return JointLimits(continuous=continuous)
    refusal = InputError(
        f"robot_description limits '{joint.get('name')}' to {limit.attrib}, which is no range"
    )
    try:
        lower, upper, velocity = (
            float(limit.get(key, 0)) for key in ("lower", "upper", "velocity")
        )
    except ValueError:
        raise refusal from None
    velocity = velocity if velocity > 0.0 else math.inf  # exporters write 0 or -1 for "not known"
    if continuous:
        return JointLimits(velocity=velocity, continuous=True)
    if not lower <= upper:
        raise refusal
    return JointLimits(lower, upper, velocity)
