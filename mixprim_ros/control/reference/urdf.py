"""The joints' position limits in a robot description."""

from xml.etree import ElementTree

from mixprim_ros.errors import InputError


def position_limits(description: str) -> dict[str, tuple[float, float]]:
    """Return the lower and upper limit of each revolute and prismatic joint of a URDF.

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
        joint.get("name", ""): _range(joint.get("name", ""), limit)
        for joint in robot.findall("joint")
        if joint.get("type") in ("revolute", "prismatic")
        and (limit := joint.find("limit")) is not None
    }


def _range(name: str, limit: ElementTree.Element) -> tuple[float, float]:
    texts = limit.get("lower", "0"), limit.get("upper", "0")  # URDF's defaults
    try:
        lower, upper = map(float, texts)
    except ValueError:
        lower, upper = 1.0, 0.0
    if not lower <= upper:
        raise InputError(f"robot_description limits '{name}' to {texts}, which is no range")
    return lower, upper
