"""An arm's collision shapes, and the pairs of them that must stay apart."""

from __future__ import annotations

import importlib
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from scipy.spatial import ConvexHull

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.shapes import Shape
from mixprim_ros.teach.kinematics.arm import Arm
from mixprim_ros.util.types import Array

_ORDINARY_POSTURES = 40
_ORDINARY_RANGE = 1.0  # rad from the middle of a joint's range
_OFTEN = 0.25  # links that touch in this share of ordinary postures are built that way
_HAND_DEPTH = 4  # branches that begin after so many joints are fingers


class NoGeometryError(InputError):
    """The URDF has no collision shapes, or their meshes cannot be read."""


class Part(NamedTuple):
    """A convex shape on a body.

    Attributes:
        name: Its link's name.
        body: The body that carries it.
        placement: Its transform to that body, shape (4, 4).
        geometry: Coal's shape.
        center: That of a ball around it, in the body's frame, with a 1 appended.
        radius: That ball's.
    """

    name: str
    body: int
    placement: Array
    geometry: Any
    center: Array
    radius: float


class CollisionModel:
    """The shapes of an `Arm`. A mesh counts as its convex hull, and a finger as open and shut.

    Args:
        arm: The arm.
        semantics: An SRDF's text, whose `disable_collisions` are skipped. If it is empty, links
            that touch in ordinary postures are.
        folder: Where the URDF's file is, to find meshes from, or None.

    Attributes:
        parts: The shapes.
        pairs: The indices of those that must stay apart, shape (P, 2).

    Raises:
        NoGeometryError: If there are no shapes to be had.
        InputError: If the SRDF is none.
    """

    def __init__(self, arm: Arm, semantics: str = "", folder: Path | None = None) -> None:
        self.arm = arm
        shapes = _read_shapes(arm, folder)
        library = type(shapes[0].geometry).__module__.partition(".")[0]
        self._coal = importlib.import_module(library)  # which was hppfcl before it was coal
        self._transform = getattr(self._coal, "Transform3s", None) or self._coal.Transform3f
        self.parts = [part for each in shapes for part in self._parts_of(each)]
        skipped = _disabled(semantics) if semantics else set()
        pairs = [
            (first, second)
            for (first, one), (second, other) in itertools.combinations(enumerate(self.parts), 2)
            if self.may_collide(one.body, other.body)
            and frozenset((one.name, other.name)) not in skipped
        ]
        self.pairs = np.array(pairs, dtype=int).reshape(-1, 2)
        if not semantics:
            middle = np.where(
                np.isfinite(arm.lower), np.nan_to_num([arm.lower, arm.upper]).mean(0), 0
            )
            reach = np.minimum((arm.upper - arm.lower) / 4.0, _ORDINARY_RANGE)
            spread = np.random.default_rng(0).uniform(-1, 1, (_ORDINARY_POSTURES, len(reach)))
            self.pairs = self.pairs_apart_in(middle + reach * spread)

    def may_collide(self, first: int, second: int) -> bool:
        """Tell whether two bodies are neither one, nor neighbours, nor fingers of one hand."""
        moved, parents = self.arm.moved, [-1, *self.arm.parents]
        shared = np.count_nonzero(moved[first] & moved[second])
        branching = shared < min(moved[first].sum(), moved[second].sum())
        related = first in (second, parents[second]) or second == parents[first]
        return not (related or (branching and shared >= _HAND_DEPTH))

    def pairs_apart_in(self, postures: Array) -> Array:
        """Return the pairs, without those of links that often touch in `postures`, (N, n)."""
        bodies, touching = self.arm.bodies(postures), dict[frozenset[str], set[int]]()
        radii = np.array([each.radius for each in self.parts])
        gaps = ball_gaps(ball_centers(self.parts, bodies), radii, self.pairs)
        for at, pair in np.argwhere(gaps < 0.0).tolist():
            one, other = (self.parts[index] for index in self.pairs[pair])
            links = frozenset((one.name, other.name))
            if at not in touching.setdefault(links, set()):
                placed = (self.placed(each, bodies[at]) for each in (one, other))
                if self.distance(*placed)[0] < 0.0:
                    touching[links].add(at)
        often = {links for links, at in touching.items() if len(at) >= _OFTEN * len(postures)}
        if not often:
            return self.pairs
        names = [frozenset(self.parts[index].name for index in pair) for pair in self.pairs]
        return self.pairs[np.array([links not in often for links in names], dtype=bool)]

    def part(self, name: str, link: str, shape: Shape) -> Part:
        """Return a shape that is given in a link's frame, or with no `link` in the root's."""
        body, placement = self.arm.link(link) if link else (0, np.eye(4))
        own = np.eye(4)
        own[:3, :3], own[:3, 3] = shape.rotation, shape.center
        if shape.kind == "sphere":
            geometry = self._coal.Sphere(shape.radius)
        elif shape.kind == "box":
            geometry = self._coal.Box(*shape.size)
        else:
            geometry = self._coal.Cylinder(shape.radius, shape.size[2])
        return _part(name, body, placement @ own, geometry)

    def placed(self, part: Part, bodies: Array, shift: Array | float = 0.0) -> tuple[Any, Any]:
        """Return a part's geometry and its transform, given the bodies', shape (n + 1, 4, 4)."""
        pose = bodies[part.body] @ part.placement
        return part.geometry, self._transform(pose[:3, :3], pose[:3, 3] + shift)

    def distance(self, first: tuple[Any, Any], second: tuple[Any, Any]) -> tuple[float, Any]:
        """Return the signed distance (m) of two placed parts, and Coal's result."""
        result = self._coal.DistanceResult()
        return self._coal.distance(*first, *second, self._coal.DistanceRequest(), result), result

    def _parts_of(self, shape: Any) -> list[Part]:
        arm, joint, geometry = self.arm, shape.parentJoint, shape.geometry
        name, body = arm.model.frames[shape.parentFrame].name, arm.body_of(joint)
        if isinstance(geometry, self._coal.BVHModelBase):
            geometry = self._hull(np.array(geometry.vertices()))
        on_hand = arm.moved[body].sum() >= min(_HAND_DEPTH, len(arm.names))
        ends = [arm.in_body(joint, opening) for opening in ((0.0, 1.0) if on_hand else (None,))]
        ends = ends[:1] if np.allclose(ends[0], ends[-1]) else ends
        return [_part(name, body, end @ shape.placement.homogeneous, geometry) for end in ends]

    def _hull(self, vertices: Array) -> Any:
        """Return a mesh's convex hull. Coal's own needs a build option that many lack."""
        hull = ConvexHull(vertices, qhull_options="QJ")
        mesh = self._coal.BVHModelOBBRSS()
        mesh.beginModel(len(hull.simplices), len(hull.vertices))
        mesh.addVertices(vertices[hull.vertices])
        mesh.addTriangles(np.searchsorted(hull.vertices, hull.simplices).astype(np.int64))
        mesh.endModel()
        mesh.buildConvexRepresentation(False)
        return mesh.convex


def ball_centers(parts: Sequence[Part], bodies: Array) -> Array:
    """Return the centres of the parts' balls, shape (N, S, 3)."""
    spread = np.zeros((bodies.shape[1], 4, len(parts)))
    spread[[each.body for each in parts], :, range(len(parts))] = [each.center for each in parts]
    rows = bodies[:, :, :3].swapaxes(1, 2).reshape(3 * len(bodies), -1)
    return (rows @ spread.reshape(-1, len(parts))).reshape(len(bodies), 3, -1).swapaxes(1, 2)


def ball_gaps(centers: Array, radii: Array, pairs: Array) -> Array:
    """Return the distances of the pairs' balls, (N, P), which the parts' own are not below."""
    first, second = pairs.T
    squares = sum((axis[:, first] - axis[:, second]) ** 2 for axis in centers.transpose(2, 0, 1))
    return np.sqrt(squares) - radii[first] - radii[second]


def _part(name: str, body: int, placement: Array, geometry: Any) -> Part:
    geometry.computeLocalAABB()
    radius = geometry.aabb_radius
    if hasattr(geometry, "radius"):  # a ball or a cylinder, which is smaller than its box
        radius = min(radius, np.hypot(geometry.radius, getattr(geometry, "halfLength", 0.0)))
        radius = geometry.aabb_radius if type(geometry).__name__ == "Capsule" else radius
    center = placement @ np.append(geometry.aabb_center, 1.0)
    return Part(name, body, placement, geometry, center, float(radius))


def _read_shapes(arm: Arm, folder: Path | None) -> list[Any]:
    folders = [] if folder is None else [str(each) for each in (folder, *folder.parents)]
    try:
        found = arm.pin.buildGeomFromUrdfString(
            arm.model, arm.description, arm.pin.GeometryType.COLLISION, package_dirs=folders
        )
    except (ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split())[:200]
        raise NoGeometryError(f"the URDF's collision shapes cannot be read ({cause})") from None
    if not len(found.geometryObjects):
        raise NoGeometryError("the URDF has no collision shapes")
    return [each.copy() if hasattr(each, "copy") else each for each in found.geometryObjects]


def _disabled(semantics: str) -> set[frozenset[str]]:
    """Return the pairs of links that an SRDF says need no check."""
    if "<!ENTITY" in semantics:
        raise InputError("the SRDF declares XML entities, which none needs")
    try:
        robot = ElementTree.fromstring(semantics.strip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"the SRDF is not XML: {error}") from None
    return {
        frozenset((each.get("link1", ""), each.get("link2", "")))
        for each in robot.iter("disable_collisions")
    }
