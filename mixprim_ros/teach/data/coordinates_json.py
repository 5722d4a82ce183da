"""The part of a model file that says what the dimensions are."""

from typing import Any

import numpy as np

from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.data.orientation import Orientation
from mixprim_ros.util.json_fields import Fields
from mixprim_ros.util.size_limits import MAX_DIMENSIONS


def coordinates_to_json(coordinates: Coordinates) -> dict[str, Any]:
    """Return the fields of coordinates."""
    names = coordinates.names
    return {
        "names": names,
        "duration": coordinates.duration,
        "space": coordinates.space,
        "frame": coordinates.frame,
        "quaternions": [
            {"names": [names[at] for at in each.columns], "reference": each.reference}
            for each in coordinates.orientations
        ],
    }


def read_coordinates(fields: Fields) -> Coordinates:
    """Read what `coordinates_to_json` wrote."""
    names = fields.texts("names")
    with fields.checking("names"):
        named = Coordinates(names)
    orientations: list[Orientation] = []
    for each in fields.children("quaternions", MAX_DIMENSIONS):
        with each.checking("names"):
            columns = tuple(named.index(each.texts("names")))
        taken = {column for other in orientations for column in other.columns}
        if len(columns) != 4 or len(set(columns) - taken) != 4:
            raise each.fault("names", "must be four names that no other quaternion has")
        reference = each.array("reference", 4)
        if abs(np.linalg.norm(reference) - 1.0) > 1e-9:
            raise each.fault("reference", "must have unit length")
        each.finish()
        orientations.append(Orientation(columns, reference))
    duration = fields.number("duration", 1e-9, 1e12) if fields.has("duration") else None
    space, frame = fields.value("space", str), fields.value("frame", str)
    with fields.checking("space"):
        return Coordinates(names, duration, space, frame, tuple(orientations))
