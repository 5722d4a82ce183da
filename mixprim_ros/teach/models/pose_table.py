"""A Cartesian model's values as the columns x, y, z, qw, qx, qy and qz, and then the rest."""

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.recordings.interpretation import layout_of
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.util.types import Array

_POSE = ("x", "y", "z", "qw", "qx", "qy", "qz")
_HEADINGS = ("yaw", "theta")


class PoseTable:
    """Rearranges the values of a model that is `in_si`. What the model lacks is zero, or no turn.

    Attributes:
        names: The table's columns.
        labels: What the table calls each of the model's dimensions.
        notes: What the user should know about the table.

    Raises:
        InputError: If the model has no pose.
    """

    def __init__(self, model: Primitive) -> None:
        if model.space != "cartesian":
            raise InputError(
                "a joint model has no pose. If its columns are one, fit it again with "
                "--orientation, or with --space cartesian"
            )
        if model._coordinates.doubts is None:
            layout = layout_of([Demonstration(model.mean(np.linspace(0, 1, 41)), model.names)])
            if any(each.spelling != "quaternion" for each in layout.rotations):
                raise InputError("its angles were learned as plain numbers: fit the model again")
        self._position = list(model.position_columns)
        self._quaternion = list(model.quaternion_columns[0]) if model.quaternion_columns else []
        headings = [at for at, name in enumerate(model.names) if name.lower() in _HEADINGS]
        self._heading = [] if self._quaternion else headings[:1]
        used = {*self._position, *self._quaternion, *self._heading}
        self._rest = [at for at in range(len(model.names)) if at not in used]
        labels = [f"{name}_" if name in _POSE else name for name in model.names]
        for at, axis in zip(self._position, "xyz", strict=False):
            labels[at] = axis
        self.labels = tuple(labels)
        self.names = (*_POSE, *(labels[at] for at in self._rest))
        unturned = self._rest and not (self._quaternion or self._heading)
        self.notes = [
            "the model has no orientation; --orientation of `fit` can give it one"
        ] * bool(unturned)

    def rows(self, values: Array) -> Array:
        """Return the table's rows for the model's values, shape (T, D)."""
        poses = np.zeros((len(values), len(_POSE)))
        poses[:, : len(self._position)] = values[:, self._position]
        if self._quaternion:
            poses[:, 3:] = values[:, self._quaternion]
        else:
            halves = values[:, self._heading].sum(axis=1) / 2.0
            poses[:, 3], poses[:, 6] = np.cos(halves), np.sin(halves)
        return np.hstack([poses, values[:, self._rest]])
