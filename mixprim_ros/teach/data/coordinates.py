"""What a model's dimensions are, and the flat coordinates in which it learns them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.gaussian.conditioning import transposed
from mixprim_ros.recordings.column_names import is_gripper, position_columns
from mixprim_ros.recordings.interpretation import si_names, si_order
from mixprim_ros.recordings.layout import Layout, RotationColumns
from mixprim_ros.recordings.tables.units import TO_SI
from mixprim_ros.teach.data.gripper import Gripper
from mixprim_ros.teach.data.orientation import Orientation, SpelledOrientation
from mixprim_ros.util.checks import whole_number
from mixprim_ros.util.size_limits import MAX_DIMENSIONS
from mixprim_ros.util.types import Array

SPACES = ("joint", "cartesian")


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Maps D named values to L coordinates: the plain columns, then three for each rotation.

    Attributes:
        names: The dimensions' names.
        duration: Seconds from phase 0 to 1, or None for an untimed model.
        space: "joint" or "cartesian".
        frame: The frame of Cartesian values, or empty.
        orientations: The rotations among the dimensions.
        grippers: The plain columns that stay within bounds.
        place: The columns of the position, if more than the names told them.
        units: The unit of each plain column that is not in metres or radians, by name.
        scales: What each plain column's coordinate is multiplied by, by name, if not by one.
        doubts: What was guessed about the recordings. None in a model from before they were kept.
    """

    names: tuple[str, ...]
    duration: float | None = None
    space: str = "joint"
    frame: str = ""
    orientations: tuple[Orientation, ...] = ()
    grippers: tuple[Gripper, ...] = ()
    place: tuple[int, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)
    doubts: tuple[str, ...] | None = ()

    def __post_init__(self) -> None:
        whole_number("the number of dimensions", len(self.names), 1, MAX_DIMENSIONS)
        if len(set(self.names)) < len(self.names) or not all(self.names):
            raise InputError(f"each dimension needs a name of its own: {', '.join(self.names)}")
        if self.duration is not None and not 1e-9 <= self.duration <= 1e12:
            raise InputError(f"the duration must be from 1e-9 to 1e12 s, not {self.duration}")
        if self.space not in SPACES:
            raise InputError(f"the space must be {' or '.join(SPACES)}, not {self.space!r}")

    @cached_property
    def plain(self) -> list[int]:
        """The columns that are not part of a rotation."""
        turning = {column for each in self.orientations for column in each.columns}
        return [column for column in range(len(self.names)) if column not in turning]

    @property
    def size(self) -> int:
        """The number of coordinates, L."""
        return len(self.plain) + 3 * len(self.orientations)

    @cached_property
    def position(self) -> tuple[int, ...]:
        """The columns of x, y and perhaps z in a Cartesian model, by name or else the first."""
        if self.space != "cartesian":
            return ()
        moving = [at for at in self.plain if not is_gripper(self.names[at])]
        return self.place or position_columns(self.names) or tuple(moving[:3])

    @cached_property
    def factors(self) -> Array:
        """The `scales` of all plain columns."""
        return np.array([self.scales.get(self.names[at], 1.0) for at in self.plain])

    @property
    def linear(self) -> bool:
        """Whether the coordinates are the values themselves."""
        return not (self.orientations or self.grippers or self.scales)

    def index(self, names: Sequence[str]) -> list[int]:
        """Return the columns of `names`, or raise an InputError that lists the known ones."""
        for name in names:
            if name not in self.names:
                raise InputError(f"the model has no {name!r}, only {', '.join(self.names)}")
        return [self.names.index(name) for name in names]

    def tangents(self) -> Iterator[tuple[Orientation, list[int], slice]]:
        """Yield each rotation with its columns and its three coordinates."""
        for number, orientation in enumerate(self.orientations):
            first = len(self.plain) + 3 * number
            yield orientation, list(orientation.columns), slice(first, first + 3)

    def gripping(self) -> Iterator[tuple[Gripper, int]]:
        """Yield each gripper with its coordinate."""
        for gripper in self.grippers:
            yield gripper, self.plain.index(gripper.column)

    def encode(self, values: Array, phases: Array | None = None) -> Array:
        """Return the coordinates, (T, L), of a path of values, (T, D), by default evenly timed."""
        turns = [each.encode(each.quaternions(values[:, at])) for each, at, _ in self.tangents()]
        path = np.hstack([values[:, self.plain] / self.factors, *turns])
        if self.grippers:
            phases = np.linspace(0.0, 1.0, len(path)) if phases is None else phases
            closed = self.closes(path)
            for gripper, at in self.gripping():
                path[:, at] = gripper.encode(path[:, at], phases, closed=closed)
        return path

    def closes(self, path: Array) -> bool:
        """Return whether a path of coordinates, (T, L), ends about where it began."""
        moving = np.delete(path, [at for _, at in self.gripping()], axis=1)
        gap, size = np.linalg.norm([moving[-1] - moving[0], np.ptp(moving, axis=0)], axis=1)
        return bool(gap <= 0.15 * size)

    def locate(self, values: Array, path: Array) -> Array:
        """Return the coordinates, (N, L), of single points, (N, D), near a path, (G, L).

        A gripper's value leaves its coordinate open, so that comes from the path's nearest point.
        """
        if not (self.orientations or self.grippers):
            return np.asarray(values / self.factors)
        points = np.array([self.encode(row[None])[0] for row in values])
        if self.grippers:
            stepping = replace(self, grippers=())
            shown = stepping.encode(self.decode(path))
            for point, row in zip(points, values, strict=True):
                own = stepping.encode(row[None])[0]
                near = path[((shown - own) ** 2).sum(axis=1).argmin()]
                for gripper, at in self.gripping():
                    point[at] = gripper.nearest(own[at], near[at])
        return points

    def decode(self, coordinates: Array) -> Array:
        """Return the values, (T, D), of coordinates, (T, L). Quaternions have unit length."""
        if self.linear:
            return coordinates.copy()
        values = np.empty((len(coordinates), len(self.names)))
        values[:, self.plain] = coordinates[:, : len(self.plain)]
        for gripper, at in self.gripping():
            values[:, gripper.column] = gripper.decode(coordinates[:, at])
        if self.scales:
            values[:, self.plain] *= self.factors
        for orientation, columns, part in self.tangents():
            values[:, columns] = orientation.values(coordinates[:, part])
        return values

    def decode_motion(self, path: Array, rates: Array, bends: Array) -> tuple[Array, Array, Array]:
        """Return values with two derivatives, each (T, D), from coordinates with theirs."""
        if self.linear:
            return path, rates, bends
        derivatives = np.empty((2, len(path), len(self.names)))
        given = np.stack([rates, bends])
        derivatives[:, :, self.plain] = given[:, :, : len(self.plain)]
        for gripper, at in self.gripping():
            derivatives[:, :, gripper.column] *= gripper.decode(path[:, at], 1)
            derivatives[1, :, gripper.column] += gripper.decode(path[:, at], 2) * rates[:, at] ** 2
        if self.scales:
            derivatives[:, :, self.plain] *= self.factors
        for orientation, columns, part in self.tangents():
            turning = (orientation.jacobian(path[:, part]) @ given[:, :, part, None])[..., 0]
            turning[1] += orientation.curvature(path[:, part], rates[:, part])
            derivatives[:, :, columns] = turning
        return self.decode(path), derivatives[0], derivatives[1]

    def decode_moments(self, means: Array, covariances: Array) -> tuple[Array, Array]:
        """Return the values' means and covariances from the coordinates', to first order."""
        if self.linear:
            return means, covariances
        jacobian = self.jacobian(means)
        for gripper, at in self.gripping():  # a step has no useful slope: take that over ±σ
            reach = np.sqrt(covariances[:, at, at]) + 1e-300
            rise = gripper.decode(means[:, at] + reach) - gripper.decode(means[:, at] - reach)
            jacobian[:, gripper.column, at] = self.factors[at] * rise / (2.0 * reach)
        return self.decode(means), jacobian @ covariances @ transposed(jacobian)

    def jacobian(self, coordinates: Array) -> Array:
        """Return ∂values/∂coordinates, shape (T, D, L)."""
        jacobian = np.zeros((len(coordinates), len(self.names), self.size))
        jacobian[:, self.plain, range(len(self.plain))] = self.factors
        for gripper, at in self.gripping():
            jacobian[:, gripper.column, at] *= gripper.decode(coordinates[:, at], 1)
        for orientation, columns, part in self.tangents():
            jacobian[:, columns, part] = orientation.jacobian(coordinates[:, part])
        return jacobian

    def in_si(self) -> Coordinates:
        """Return the same coordinates, with values in metres, radians and quaternions."""
        spelled = any(isinstance(each, SpelledOrientation) for each in self.orientations)
        if not (spelled or self.units):
            return self
        rotations = (tuple(self.names[at] for at in each.columns) for each in self.orientations)
        renamed, layout = si_names(
            self.names,
            Layout(
                tuple(self.names[at] for at in self.position),
                tuple(RotationColumns(each, "") for each in rotations),
            ),
        )
        names = si_order(renamed, layout)
        return replace(
            self,
            names=names,
            orientations=tuple(
                Orientation(tuple(map(names.index, new.names)), old.reference)
                for old, new in zip(self.orientations, layout.rotations, strict=True)
            ),
            grippers=tuple(
                replace(each, column=names.index(renamed[self.names[each.column]]))
                for each in self.grippers
            ),
            place=tuple(map(names.index, layout.position)),
            units={},
            scales={renamed[name]: TO_SI[unit][0] for name, unit in self.units.items()},
        )
