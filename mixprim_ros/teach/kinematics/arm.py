"""The joints of a URDF that move, and where they put its links, for many postures at a time."""

from __future__ import annotations

import copy
import importlib
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.robot.urdf import joint_limits
from mixprim_ros.util.notices import listing
from mixprim_ros.util.types import Array


def import_pinocchio() -> Any:
    """Return the module, or raise an `InputError` that says how to install it."""
    try:
        module = importlib.import_module("pinocchio")
    except ImportError:
        module = None
    if not hasattr(module, "buildModelFromXML"):  # PyPI's `pinocchio` is another project
        raise InputError(
            "Pinocchio is not installed: install the extra `arm` (pip install pin), "
            "or your ROS distribution's package `pinocchio`"
        )
    return module


class Arm:
    """n joints of a robot. Body 0 is its root, and body i + 1 is what joint i moves.

    Pinocchio reads the description. The other joints stand at zero, or at their nearest limit.

    Args:
        description: The URDF's text.
        tool: The link whose chain of joints moves, or empty.
        joints: Without a tool, the joints that move. Names that the URDF lacks are left out.

    Attributes:
        names: The joints, each after its parent.
        lower: Their lowest positions, shape (n,).
        upper: Their highest.
        parents: The body that each is mounted on.
        moved: Whether a body, (n + 1), is moved by a joint, (n).
        root: The root link's name.

    Raises:
        InputError: If Pinocchio is missing, the URDF is faulty, or it has no such tool or joint.
    """

    def __init__(self, description: str, tool: str = "", joints: Sequence[str] = ()) -> None:
        self.description, self.tool = description.strip(), tool
        self.limits = joint_limits(description)
        self.pin = import_pinocchio()
        robot = ElementTree.fromstring(self.description)
        self.links = [link.get("name", "") for link in robot.findall("link")]
        self.root = _root(robot, self.links)
        try:
            self.model = self.pin.buildModelFromXML(self.description)
        except (ValueError, RuntimeError):
            raise InputError("the URDF is not valid: `check_urdf` tells why") from None
        self._ids = self._chain(robot) if tool else self._named(joints)
        self.names = tuple(self.model.names[index] for index in self._ids)
        own = [self.limits[name] for name in self.names]
        self.lower = np.array([each.lower for each in own])
        self.upper = np.array([each.upper for each in own])
        self.parents = [self.body_of(self.model.parents[index]) for index in self._ids]
        self.moved = np.zeros((len(own) + 1, len(own)), dtype=bool)
        for joint, parent in enumerate(self.parents):
            self.moved[joint + 1] = self.moved[parent]
            self.moved[joint + 1, joint] = True
        self._read_joints()
        self._tool = self.link(tool) if tool else (0, np.eye(4))

    def within(self, bounds: Mapping[str, tuple[float, float]]) -> Arm:
        """Return the same arm, with the limits of the joints that `bounds` names tightened."""
        arm = copy.copy(self)
        lower, upper = np.transpose([bounds.get(name, (-np.inf, np.inf)) for name in self.names])
        arm.lower, arm.upper = np.maximum(self.lower, lower), np.minimum(self.upper, upper)
        if (arm.lower > arm.upper).any():
            name = self.names[np.argmax(arm.lower > arm.upper)]
            raise InputError(f"the limits of '{name}' lie outside those in the URDF")
        one_sided = np.isinf(arm.lower) != np.isinf(arm.upper)
        arm.lower = np.where(one_sided & np.isinf(arm.lower), arm.upper - 4 * np.pi, arm.lower)
        arm.upper = np.where(one_sided & np.isinf(arm.upper), arm.lower + 4 * np.pi, arm.upper)
        return arm

    def body_of(self, joint_id: int) -> int:
        """Return the body that one of Pinocchio's joints is part of."""
        while joint_id and joint_id not in self._ids:
            joint_id = self.model.parents[joint_id]
        return self._ids.index(joint_id) + 1 if joint_id else 0

    def link(self, name: str) -> tuple[int, Array]:
        """Return a link's body, and its transform to that body, shape (4, 4)."""
        frame = self._frame(name)
        joint_id = parent_joint(frame)
        return self.body_of(joint_id), self.in_body(joint_id) @ frame.placement.homogeneous

    def in_body(self, joint_id: int, opening: float | None = None) -> Array:
        """Return the transform from a joint to its body, shape (4, 4).

        With an `opening` from 0 to 1, the other joints stand at that share of their range.
        """
        body = self.body_of(joint_id)
        placements = self._rest if opening is None else self._placements(opening)
        return np.linalg.inv(placements[self._ids[body - 1] if body else 0]) @ placements[joint_id]

    def bodies(self, postures: Array) -> Array:
        """Return each body's transform to the root, (N, n + 1, 4, 4), in postures, (N, n)."""
        terms = np.array([np.ones(postures.shape), postures, np.sin(postures), np.cos(postures)])
        local = (terms.T @ self._terms).reshape(len(self.names), -1, 4, 4)
        bodies = np.empty((len(self.names) + 1, len(postures), 4, 4))
        bodies[0] = np.eye(4)
        for joint, parent in enumerate(self.parents):
            np.matmul(bodies[parent], local[joint], out=bodies[joint + 1])
        return bodies.swapaxes(0, 1)

    def tool_poses(self, bodies: Array) -> Array:
        """Return the tool's transforms to the root, shape (N, 4, 4)."""
        return bodies[:, self._tool[0]] @ self._tool[1]

    def jacobians(self, bodies: Array, points: Array) -> Array:
        """Return each joint's effect on points, (N, 3), that it would carry: shape (N, 6, n).

        The first three rows are the point's velocity, and the others the angular velocity.
        """
        frames = bodies[:, 1:, :3]
        slides, turns = (frames[..., :3] @ self._axes).transpose(3, 0, 1, 2)
        levers = points[:, None] - frames[..., 3]
        after, before = [1, 2, 0], [2, 0, 1]
        swings = turns[..., after] * levers[..., before] - turns[..., before] * levers[..., after]
        return np.concatenate([slides + swings, turns], axis=2).swapaxes(1, 2)

    def _frame(self, link: str) -> Any:
        if link not in self.links:
            raise InputError(f"the URDF has no link {link!r}, only {', '.join(self.links)}")
        return self.model.frames[self.model.getFrameId(link, self.pin.FrameType.BODY)]

    def _chain(self, robot: ElementTree.Element) -> list[int]:
        ids = list(self.model.supports[parent_joint(self._frame(self.tool))])[1:]
        if not ids:
            raise InputError(f"no joint moves the link {self.tool!r}")
        copies = [each.get("name") for each in robot.findall("joint[mimic]")]
        for name in (self.model.names[index] for index in ids):
            if name in copies or name not in self.limits:
                kind = "mimics another" if name in copies else "has several degrees of freedom"
                raise InputError(f"the joint {name!r} on the way to {self.tool!r} {kind}")
        return ids

    def _named(self, joints: Sequence[str]) -> list[int]:
        ids = sorted(self.model.getJointId(name) for name in joints if name in self.limits)
        if not ids:
            raise InputError(f"the URDF has none of the joints {', '.join(joints)}")
        return ids

    def _read_joints(self) -> None:
        """Write each joint's transform to its parent as terms in 1, q, sin q and cos q."""
        self._rest = self._placements(None)
        data, neutral = self.model.createData(), self.pin.neutral(self.model)
        terms, axes = [], []
        for index, parent in zip(self._ids, self.parents, strict=True):
            jacobian = self.pin.computeJointJacobian(self.model, data, neutral, index)
            twist = jacobian.reshape(6, -1)[:, self.model.joints[index].idx_v]
            mount = np.linalg.inv(self._rest[self._ids[parent - 1] if parent else 0])
            slide, turn = np.zeros((2, 4, 4))
            slide[:3, 3], turn[:3, :3] = twist[:3], np.cross(np.eye(3), twist[3:])
            parts = np.array([np.eye(4) + turn @ turn, slide, turn, -turn @ turn])
            terms.append((mount @ self._rest[index] @ parts).reshape(4, 16))
            axes.append(twist.reshape(2, 3).T)
        self._terms, self._axes = np.array(terms), np.array(axes)

    def _placements(self, opening: float | None) -> list[Array]:
        """Return the transforms to the root of all Pinocchio's joints, with ours at zero."""
        positions = np.zeros(self.model.nv)
        for name, limits in self.limits.items():
            if name not in self.names and not limits.continuous:
                span = limits.upper - limits.lower
                wanted = 0.0 if opening is None else limits.lower + opening * span
                index = self.model.joints[self.model.getJointId(name)].idx_v
                positions[index] = min(max(wanted, limits.lower), limits.upper)
        data = self.model.createData()
        posture = self.pin.integrate(self.model, self.pin.neutral(self.model), positions)
        self.pin.forwardKinematics(self.model, data, posture)
        return [np.array(each.homogeneous) for each in data.oMi]


def _root(robot: ElementTree.Element, links: Sequence[str]) -> str:
    """Return the root link. Pinocchio would only print why the links form no tree."""
    if any("xacro" in each.tag for each in robot.iter()):
        raise InputError("the URDF holds xacro macros: expand them with `xacro` first")
    for joint in robot.findall("joint"):
        for end in (*joint.findall("parent"), *joint.findall("child")):
            if (link := end.get("link")) not in links:
                raise InputError(f"the URDF's joint {joint.get('name')!r} names no link: {link!r}")
        if joint.get("type") in ("revolute", "prismatic") and joint.find("limit") is None:
            raise InputError(f"the URDF's joint {joint.get('name')!r} has no <limit>")
    children = {child.get("link") for child in robot.findall("joint/child")}
    roots = [link for link in links if link not in children]
    if len(roots) != 1:
        raise InputError(f"the URDF must have one root link, not {listing(roots, 4) or 'none'}")
    return roots[0]


def parent_joint(frame: Any) -> int:
    """Return the joint of a frame, which Pinocchio 2 calls its parent."""
    return int(frame.parentJoint if hasattr(frame, "parentJoint") else frame.parent)
