"""A robot's description, and the kinematics and shapes that are read from it when needed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from mixprim_ros.errors import InputError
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
