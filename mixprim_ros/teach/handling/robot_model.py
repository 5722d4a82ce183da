"""A robot's description, and the kinematics and shapes that are read from it when needed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from xml.etree import ElementTree

from transforms3d.euler import euler2quat, quat2euler

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.pose import Pose, compose
from mixprim_ros.teach.kinematics.arm import Arm
from mixprim_ros.teach.kinematics.collision_model import CollisionModel, NoGeometryError


@dataclass(frozen=True)
class RobotModel:
    """A URDF, with an optional SRDF.

    Attributes:
        description: The URDF's text.
        tool: The link that plays Cartesian models, or empty.
        semantics: The SRDF's text, or empty.
        folder: Where the URDF's file is, to find meshes from, or None.
    """

    description: str
    tool: str = ""
    semantics: str = ""
    folder: Path | None = None
    _shapes: dict[tuple[str, ...], CollisionModel | str] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )

    @cached_property
    def chain(self) -> Arm:
        """The joints from the root to the tool. Reading it raises an `InputError` if it fails."""
        return Arm(self.description, self.tool)

    @cached_property
    def links(self) -> dict[str, Pose | None]:
        """Each link's pose in the root's frame, or None if a joint moves it. The root is first."""
        robot = ElementTree.fromstring(self.description.strip())
        joints = [(_end(each, "parent"), _end(each, "child"), each) for each in robot.iter("joint")]
        children = {child for _, child, _ in joints}
        names = [link.get("name", "") for link in robot.findall("link")]
        order = [name for name in names if name not in children][:1]
        found: dict[str, Pose | None] = dict.fromkeys(order, Pose(0.0, (0.0, 0.0, 0.0)))
        for name in order:
            for parent, child, joint in joints:
                if parent == name and child not in found:
                    mount = found[parent] if joint.get("type") == "fixed" else None
                    found[child] = None if mount is None else compose(mount, _origin(joint))
                    order.append(child)
        return found

    @property
    def root(self) -> str:
        """The root link, or empty if there are no links."""
        return next(iter(self.links), "")

    def mounted(self, root: Pose) -> RobotModel:
        """Return the robot below a new root, in whose frame the old one has the pose `root`."""
        robot, name = ElementTree.fromstring(self.description.strip()), f"{self.root}_mount_"
        ElementTree.SubElement(robot, "link", name=name)
        joint = ElementTree.SubElement(robot, "joint", name=f"{name}joint", type="fixed")
        ElementTree.SubElement(joint, "parent", link=name)
        ElementTree.SubElement(joint, "child", link=self.root)
        place, turn = root.position, quat2euler(root.orientation)
        xyz, rpy = (" ".join(f"{each:.12f}" for each in part) for part in (place, turn))
        ElementTree.SubElement(joint, "origin", xyz=xyz, rpy=rpy)
        return replace(self, description=ElementTree.tostring(robot, "unicode"))

    def shapes(self, joints: Sequence[str]) -> CollisionModel | str:
        """Return the shapes that `joints` move, or why there are none.

        Raises:
            InputError: If the SRDF is faulty.
        """
        key = tuple(joints)
        if key not in self._shapes:
            self._shapes[key] = self._read_shapes(key)
        return self._shapes[key]

    def _read_shapes(self, joints: tuple[str, ...]) -> CollisionModel | str:
        try:
            arm = Arm(self.description, joints=joints)
        except InputError as error:
            return str(error)
        try:
            return CollisionModel(arm, self.semantics, self.folder)
        except NoGeometryError as error:
            return str(error)


def _end(joint: ElementTree.Element, which: str) -> str:
    return next((each.get("link", "") for each in joint.findall(which)), "")


def _origin(joint: ElementTree.Element) -> Pose:
    given = next((each.attrib for each in joint.findall("origin")), {})
    try:
        (x, y, z), (roll, pitch, yaw) = (
            map(float, given.get(key, "0 0 0").split()) for key in ("xyz", "rpy")
        )
    except ValueError:
        raise InputError(f"the URDF's joint {joint.get('name')!r} has a faulty <origin>") from None
    w, i, j, k = map(float, euler2quat(roll, pitch, yaw))
    return Pose(0.0, (x, y, z), (w, i, j, k))
