"""What a model's dimensions are, and the flat coordinates in which it learns them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.data.column_names import position_columns
from mixprim_ros.teach.data.orientation import Orientation
from mixprim_ros.util.checks import whole_number
from mixprim_ros.util.size_limits import MAX_DIMENSIONS
from mixprim_ros.util.types import Array

SPACES = ("joint", "cartesian")


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Maps D named values to L coordinates: the plain columns, then three for each quaternion.

    Attributes:
        names: The dimensions' names.
        duration: Seconds from phase 0 to 1, or None for an untimed model.
        space: "joint" or "cartesian".
        frame: The frame of Cartesian values, or empty.
        orientations: The quaternions among the dimensions.
    """

    names: tuple[str, ...]
    duration: float | None = None
    space: str = "joint"
    frame: str = ""
    orientations: tuple[Orientation, ...] = ()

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
        """The columns that are not part of a quaternion."""
        turning = {column for each in self.orientations for column in each.columns}
        return [column for column in range(len(self.names)) if column not in turning]

    @property
    def size(self) -> int:
        """The number of coordinates, L."""
        return len(self.names) - len(self.orientations)

    @cached_property
    def position(self) -> tuple[int, ...]:
        """The columns of x, y and perhaps z in a Cartesian model, by name or else the first."""
        if self.space != "cartesian":
            return ()
        return position_columns(self.names) or tuple(self.plain[:3])

    def index(self, names: Sequence[str]) -> list[int]:
        """Return the columns of `names`, or raise an InputError that lists the known ones."""
        for name in names:
            if name not in self.names:
                raise InputError(f"the model has no {name!r}, only {', '.join(self.names)}")
        return [self.names.index(name) for name in names]

    def tangents(self) -> Iterator[tuple[Orientation, list[int], slice]]:
        """Yield each quaternion with its four columns and its three coordinates."""
        for number, orientation in enumerate(self.orientations):
            first = len(self.plain) + 3 * number
            yield orientation, list(orientation.columns), slice(first, first + 3)

    def encode(self, values: Array) -> Array:
        """Return the coordinates, (T, L), of a path of values, (T, D)."""
        turns = [each.encode(unit(values[:, columns])) for each, columns, _ in self.tangents()]
        return np.hstack([values[:, self.plain], *turns])

    def decode(self, coordinates: Array) -> Array:
        """Return the values, (T, D), of coordinates, (T, L). Quaternions have unit length."""
        values = np.empty((len(coordinates), len(self.names)))
        values[:, self.plain] = coordinates[:, : len(self.plain)]
        for orientation, columns, part in self.tangents():
            values[:, columns] = orientation.decode(coordinates[:, part])
        return values

    def decode_motion(self, path: Array, rates: Array, bends: Array) -> tuple[Array, Array, Array]:
        """Return values with two derivatives, each (T, D), from coordinates with theirs."""
        derivatives = np.empty((2, len(path), len(self.names)))
        given = np.stack([rates, bends])
        derivatives[:, :, self.plain] = given[:, :, : len(self.plain)]
        for orientation, columns, part in self.tangents():
            turning = (orientation.jacobian(path[:, part]) @ given[:, :, part, None])[..., 0]
            turning[1] += orientation.curvature(path[:, part], rates[:, part])
            derivatives[:, :, columns] = turning
        return self.decode(path), derivatives[0], derivatives[1]

    def jacobian(self, coordinates: Array) -> Array:
        """Return ∂values/∂coordinates, shape (T, D, L)."""
        jacobian = np.zeros((len(coordinates), len(self.names), self.size))
        jacobian[:, self.plain, range(len(self.plain))] = 1.0
        for orientation, columns, part in self.tangents():
            jacobian[:, columns, part] = orientation.jacobian(coordinates[:, part])
        return jacobian


def unit(quaternions: Array) -> Array:
    """Scale rows to unit length, or raise an InputError if one is zero."""
    lengths = np.linalg.norm(quaternions, axis=-1, keepdims=True)
    if not ((lengths > 1e-6) & (lengths < 1e6)).all():
        raise InputError("a quaternion is zero or huge, so it is no orientation")
    scaled: Array = quaternions / lengths
    return scaled
