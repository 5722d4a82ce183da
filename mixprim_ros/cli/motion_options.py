"""The options that place and bend a motion, which `generate` and `plot` share."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mixprim_ros.errors import FileError, InputError
from mixprim_ros.geometry.shapes import DEFAULT_CLEARANCE, SHAPE_FORMS, Shape
from mixprim_ros.robot.urdf import JointLimits, joint_limits
from mixprim_ros.teach.distribution.via_points import ViaPoint
from mixprim_ros.teach.handling.contacts import contacts
from mixprim_ros.teach.models.framed import FramedProMP
from mixprim_ros.teach.models.model_file import load_model
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.util.files import read_bytes
from mixprim_ros.util.notices import listing
from mixprim_ros.util.size_limits import MAX_MODEL_BYTES
from mixprim_ros.util.types import Array

if TYPE_CHECKING:  # they load most of SciPy, which a plain `generate` does without
    from mixprim_ros.teach.handling.robot_model import RobotModel
    from mixprim_ros.teach.handling.route import Workspace

_PAST_LIMIT = 0.1  # rad or m: a real joint may read a little more than its limit
_VIA_FORMS = "PHASE:V1,V2,... or PHASE:NAME=V,..."
_FRAME_FORMS = "NAME:X,Y,YAW or NAME:X,Y,Z,QW,QX,QY,QZ"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    # Or argparse takes a list that begins with a negative number for an unknown option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument_group("placing and bending").add_argument
    add("--via", action="append", default=[], help=f"pass through {_VIA_FORMS}; repeatable")
    add("--frame", action="append", default=[], help=f"an object is at {_FRAME_FORMS}; repeatable")
    add("--obstacle", action="append", default=[], help=f"avoid {SHAPE_FORMS}; repeatable")
    gap = f"metres to keep from obstacles; default: {DEFAULT_CLEARANCE:g}"
    add("--clearance", type=float, metavar="M", help=gap)
    within = "keep a dimension within this range; repeatable"
    add("--bounds", action="append", default=[], metavar="NAME=LOW:HIGH", help=within)
    add = parser.add_argument_group("an arm").add_argument
    add("--urdf", metavar="FILE", help="its description: the whole arm keeps clear")
    add("--tool", metavar="LINK", help="the link that follows a Cartesian model")
    add("--from", dest="start", metavar="Q1,Q2,...", help="its posture; default: one that works")
    add("--srdf", metavar="FILE", help="names the links that may touch each other")
    add("--held", action="append", default=[], help="a shape in the gripper, in the tool's frame")


class Motion:
    """A model, and what the options ask of it.

    Attributes:
        model: On its frames, and bent through its via-points.
        via_phases: The phases of `--via`.
        workspace: The things around it and the arm, or None if it has nothing to keep to.
        uses_tool: Whether its route is the joints that follow it.
        joint_limits: The URDF's, by name.
        names: The dimensions of its route.
        bounds: Their limits and the model's, by name.
        start: The posture of `--from`, or None.
        notes: What the user should know.
    """

    def __init__(
        self, arguments: argparse.Namespace, duration: float | None = None, *, in_si: bool = False
    ) -> None:
        self.path, self.notes = arguments.model, list[str]()
        model = self._through(self._placed(load_model(self.path), arguments.frame), arguments.via)
        model = model if duration is None else model.with_duration(duration)
        self.model = model.in_si() if in_si or arguments.urdf else model
        self.workspace = self._workspace(arguments)
        self.names, self.uses_tool = self.model.names, False
        self.joint_limits: dict[str, JointLimits] = {}
        if self.workspace is not None and self.workspace.robot is not None:
            with refusing(arguments.urdf):
                self.names = self.workspace.joints(self.model)
                self.uses_tool = self.workspace.uses_tool(self.model)
                self.joint_limits = joint_limits(self.workspace.robot.description)
                if self.joint_limits.keys().isdisjoint(self.names):
                    raise InputError(f"has none of the model's joints, {listing(self.names, 8)}")
            with refusing(arguments.srdf or arguments.urdf):
                self.workspace.robot.shapes(self.names)
        if self.workspace is not None:
            self.notes += filter(None, [self.workspace.warning(self.model)])
        self.bounds = self._bounds(arguments.bounds)
        self.start: Array | None = None
        if arguments.start is not None:
            with refusing(self.path, "--from"):
                self.start = self.numbers(arguments.start, single=False)
                for name, at in zip(self.names, self.start, strict=True):
                    lower, upper = self.joint_limits.get(name, JointLimits())[:2]
                    if not (math.isfinite(at) and lower - _PAST_LIMIT <= at <= upper + _PAST_LIMIT):
                        raise InputError(f"'{name}' is at {at:g}, outside [{lower:g}, {upper:g}]")

    def route(self, model: Primitive | None = None) -> Primitive:
        """Return the route of the model or of a sample of it, or raise a `FileError`."""
        model = model or self.model
        if self.workspace is None:
            return model
        with refusing(self.path):
            return self.workspace.route(model, self.bounds, self.start)

    def sample(self, random: np.random.Generator) -> Primitive:
        """Return a random draw from the model, which still meets its objects."""
        return self.model.sample(random).through(self._contacts)

    def numbers(self, text: str, *, single: bool) -> Array:
        """Read one number for each of `names`, or a `single` one for all."""
        values = _numbers(text, "numbers with commas between them")
        if len(values) != len(self.names) and not (single and len(values) == 1):
            count = f"{'1 or ' * single}{len(self.names)}"
            raise InputError(f"needs {count} numbers ({', '.join(self.names)}), not {len(values)}")
        return np.broadcast_to(values, len(self.names))

    def _placed(self, model: Primitive, texts: list[str]) -> Primitive:
        if not isinstance(model, FramedProMP):
            if texts:
                raise FileError(self.path, "has no frames: fit it with --frames", "--frame")
            return model
        poses: dict[str, list[float]] = {}
        for text in texts:
            with refusing(self.path, f"--frame {text}"):
                name, _, rest = text.rpartition(":")
                pose = _numbers(rest, _FRAME_FORMS)
                if not name or len(pose) not in (3, 7):
                    raise InputError(f"must be {_FRAME_FORMS}")
                if name in poses:
                    raise InputError(f"the frame '{name}' is given twice")
                poses[name] = pose
                model = model.placed({name: pose})
        if texts and (others := [name for name in model.frames if name not in poses]):
            self.notes.append(f"with no --frame, {', '.join(others)} stays where it was taught")
        return model

    def _through(self, model: Primitive, texts: list[str]) -> Primitive:
        via_points = []
        for text in texts:
            with refusing(self.path, f"--via {text}"):
                via = _parse_via(text)
                model.through([via])
                if via.phase == 0.0 and isinstance(via.position, list):
                    model = model.starting_at(via.position)
            via_points.append(via)
        self.via_phases = [via.phase for via in via_points]
        self._contacts = contacts(model, via_points)
        with refusing(self.path, "--via"):
            return model.through([*via_points, *self._contacts] if via_points else [])

    def _workspace(self, arguments: argparse.Namespace) -> Workspace | None:
        clearance = DEFAULT_CLEARANCE if arguments.clearance is None else arguments.clearance
        if not 0.0 <= clearance < 1e9:
            raise InputError(f"--clearance must be a distance of at least 0, not {clearance:g}")
        for flag, given, needed in (
            ("--tool", arguments.tool, "urdf"),
            ("--from", arguments.start, "urdf"),
            ("--srdf", arguments.srdf, "urdf"),
            ("--held", arguments.held, "tool"),
            (
                "--urdf for a Cartesian model",
                arguments.urdf and self.model.space != "joint",
                "tool",
            ),
        ):
            if given and not getattr(arguments, needed):
                raise InputError(f"{flag} needs --{needed}")
        if not (arguments.obstacle or arguments.bounds or arguments.urdf):
            return None
        from mixprim_ros.teach.handling.route import Workspace

        shapes: dict[str, list[Shape]] = {"obstacle": [], "held": []}
        for flag, parsed in shapes.items():
            for text in getattr(arguments, flag):
                with refusing(self.path, f"--{flag} {text}"):
                    parsed.append(Shape.parse(text))
        robot = (
            read_robot(arguments.urdf, arguments.tool, arguments.srdf) if arguments.urdf else None
        )
        held = tuple((arguments.tool, each) for each in shapes["held"])
        return Workspace({}, tuple(shapes["obstacle"]), clearance, held, robot=robot)

    def _bounds(self, texts: list[str]) -> dict[str, tuple[float, float]]:
        described = self.joint_limits
        bounds = {name: described[name][:2] for name in self.names if name in described}
        known = dict.fromkeys((*self.model.names, *self.names))
        for text in texts:
            with refusing(self.path, f"--bounds {text}"):
                name, _, span = text.rpartition("=")
                low, colon, high = span.partition(":")
                if not (name and colon):
                    raise InputError("must be NAME=LOW:HIGH")
                if name not in known:
                    raise InputError(f"the model has no {name!r}, only {', '.join(known)}")
                try:
                    lowest, highest = float(low or "-inf"), float(high or "inf")
                except ValueError:
                    raise InputError("must be NAME=LOW:HIGH, with two numbers") from None
                before = bounds.get(name, (-math.inf, math.inf))
                bounds[name] = max(lowest, before[0]), min(highest, before[1])
                if not bounds[name][0] <= bounds[name][1] or math.inf in (lowest, -highest):
                    raise InputError("leaves no range")
        return bounds


@contextmanager
def refusing(path: str, place: str = "") -> Iterator[None]:
    """Give the file and the place to an `InputError` that is raised inside."""
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise FileError(path, str(error), place) from None


def read_robot(urdf: str, tool: str | None, srdf: str | None = None) -> RobotModel:
    """Read a URDF's file, and perhaps an SRDF's."""
    from mixprim_ros.teach.handling.robot_model import RobotModel

    description, semantics = (_read_xml(each) if each else "" for each in (urdf, srdf))
    return RobotModel(description, tool or "", semantics, Path(urdf).resolve().parent)


def _read_xml(path: str) -> str:
    content = read_bytes(path, MAX_MODEL_BYTES)
    wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    return content.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def _numbers(text: str, form: str) -> list[float]:
    try:
        values = [float(each) for each in text.split(",")]
    except ValueError:
        raise InputError(f"must be {form}") from None
    if any(map(math.isnan, values)):
        raise InputError(f"must be {form}, with no NaN")
    return values


def _parse_via(text: str) -> ViaPoint:
    phase, _, rest = text.partition(":")
    items = [item.rpartition("=") for item in rest.split(",")]
    try:
        number, values = float(phase), [float(value) for _, _, value in items]
    except ValueError:
        raise InputError(f"must be numbers in the form {_VIA_FORMS}") from None
    names = [name.strip() for name, _, _ in items]
    if not any(names):
        return ViaPoint(number, values)
    if not all(names) or len(set(names)) < len(names):
        raise InputError("must name every value or none, and no dimension twice")
    return ViaPoint(number, dict(zip(names, values, strict=True)))
