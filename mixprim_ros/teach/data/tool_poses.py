"""A Cartesian model's values as whole poses, many at a time."""

import numpy as np

from mixprim_ros.geometry.rotations import without_flips
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.util.types import Array

_HEADINGS = ("yaw", "theta")


class ToolPoses:
    """Maps values, (T, D), to rows of x, y, z, qw, qx, qy, qz and back.

    Attributes:
        position: The columns of x, y and perhaps z.
        quaternion: Those of the first quaternion, or none.
        heading: That of a dimension named yaw or theta if there is no quaternion, or none.
    """

    def __init__(self, coordinates: Coordinates) -> None:
        self.position = list(coordinates.position)
        turns = coordinates.orientations
        self.quaternion = list(turns[0].columns) if turns else []
        headings = [at for at, name in enumerate(coordinates.names) if name.lower() in _HEADINGS]
        self.heading = [] if self.quaternion else headings[:1]

    def read(self, values: Array) -> Array:
        """Return the poses. What the model lacks is zero, or no rotation."""
        poses = np.zeros((len(values), 7))
        poses[:, : len(self.position)] = values[:, self.position]
        poses[:, 3] = 1.0
        if self.quaternion:
            poses[:, 3:] = values[:, self.quaternion]
        for column in self.heading:
            poses[:, 3], poses[:, 6] = np.cos(values[:, column] / 2), np.sin(values[:, column] / 2)
        return poses

    def written(self, values: Array, poses: Array) -> Array:
        """Return a path of `values` with other poses. A heading turns from its old value."""
        values = values.copy()
        values[:, self.position] = poses[:, : len(self.position)]
        if self.quaternion:
            values[:, self.quaternion] = without_flips(poses[:, 3:])
        for column in self.heading:
            turn = 2.0 * np.arctan2(poses[:, 6], poses[:, 3]) - values[:, column]
            values[:, column] += np.unwrap((turn + np.pi) % (2.0 * np.pi) - np.pi)
        return values
