"""The part of a model file that says what the dimensions are."""

from typing import Any

import numpy as np

from mixprim_ros.geometry.rotations import size_of
from mixprim_ros.recordings.tables.units import TO_SI
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.data.gripper import Gripper
from mixprim_ros.teach.data.orientation import Orientation, SpelledOrientation
from mixprim_ros.util.json_fields import Fields
from mixprim_ros.util.size_limits import MAX_BASIS, MAX_DIMENSIONS

_LARGEST = 1e50


def coordinates_to_json(coordinates: Coordinates) -> dict[str, Any]:
    """Return the fields of coordinates."""
    names = coordinates.names
    optional = {
        "position": [names[at] for at in coordinates.place],
        "units": [{"name": name, "unit": unit} for name, unit in coordinates.units.items()],
        "scales": [{"name": name, "scale": scale} for name, scale in coordinates.scales.items()],
        "grippers": [
            {"name": names[e.column], "low": e.low, "high": e.high, "ramp": e.ramp, "gain": e.gain}
            for e in coordinates.grippers
        ],
    }
    return {
        "names": names,
        "duration": coordinates.duration,
        "space": coordinates.space,
        "frame": coordinates.frame,
        "warnings": coordinates.doubts,
        "quaternions": [_orientation_to_json(each, names) for each in coordinates.orientations],
        **{key: value for key, value in optional.items() if value},
    }


def read_coordinates(fields: Fields) -> Coordinates:
    """Read what `coordinates_to_json` wrote."""
    names = fields.texts("names")
    with fields.checking("names"):
        named = Coordinates(names)
    orientations: list[Orientation] = []
    for each in fields.children("quaternions", MAX_DIMENSIONS):
        orientations.append(_read_orientation(each, named))
        named = Coordinates(names, orientations=tuple(orientations))
    with fields.checking("position"):
        place = tuple(named.index(fields.texts("position"))) if fields.given("position") else ()
    if len(place) > 3 or len(set(place) & set(named.plain)) < len(place):
        raise fields.fault("position", "must be up to three names that no rotation has")
    units, scales, grippers = {}, {}, []
    for name, each in _entries(fields, "units", named):
        units[name] = each.value("unit", str)
        if units[name] not in TO_SI:
            raise each.fault("unit", "must be a unit of length or angle, such as mm or deg")
        each.finish()
    for name, each in _entries(fields, "scales", named):
        scales[name] = each.number("scale", 1e-9, 1e9)
        each.finish()
    for name, each in _entries(fields, "grippers", named):
        low = each.number("low", -_LARGEST, _LARGEST)
        high, ramp = each.number("high", low, _LARGEST), each.number("ramp", 0.0, 0.25)
        gain = each.number("gain", 1e-9, _LARGEST)
        grippers.append(Gripper(names.index(name), low, high, ramp, gain))
        each.finish()
    doubts = fields.texts("warnings") if fields.given("warnings") else None
    duration = fields.number("duration", 1e-9, 1e12) if fields.has("duration") else None
    space, frame = fields.value("space", str), fields.value("frame", str)
    with fields.checking("space"):
        return Coordinates(
            names,
            duration,
            space,
            frame,
            tuple(orientations),
            tuple(grippers),
            place,
            units,
            scales,
            doubts,
        )


def _orientation_to_json(orientation: Orientation, names: tuple[str, ...]) -> dict[str, Any]:
    own = [names[at] for at in orientation.columns]
    fields: dict[str, Any] = {"names": own, "reference": orientation.reference}
    if isinstance(orientation, SpelledOrientation):
        guide = orientation.guide if orientation.guide.size else None
        fields |= {"spelling": orientation.spelling, "unit": orientation.unit, "guide": guide}
    return fields


def _read_orientation(fields: Fields, named: Coordinates) -> Orientation:
    spelling = fields.value("spelling", str) if fields.given("spelling") else "quaternion"
    if not (size := size_of(spelling)):
        raise fields.fault("spelling", "must be rotvec, axis-angle, matrix, or axes such as xyz")
    with fields.checking("names"):
        columns = tuple(named.index(fields.texts("names")))
    fitting = len(columns) == size or (spelling, len(columns)) == ("matrix", 13)
    if not fitting or len(set(columns) & set(named.plain)) < len(columns):
        raise fields.fault("names", f"must be {size} names that no other rotation has")
    reference = fields.array("reference", 4)
    if abs(np.linalg.norm(reference) - 1.0) > 1e-9:
        raise fields.fault("reference", "must have unit length")
    orientation = Orientation(columns, reference)
    if spelling != "quaternion":
        guided = fields.given("guide") or spelling != "matrix"
        guide = fields.array("guide", None, 3 + size) if guided else np.zeros((0, 6))
        if len(guide) > MAX_BASIS:
            raise fields.fault("guide", f"may hold {MAX_BASIS:,} rows")
        unit = fields.number("unit", 1e-9, 1e9)
        orientation = SpelledOrientation(columns, reference, spelling, unit, guide)
    fields.finish()
    return orientation


def _entries(fields: Fields, key: str, named: Coordinates) -> list[tuple[str, Fields]]:
    """Read an optional list of objects, each about one plain dimension."""
    free, entries = {named.names[at] for at in named.plain}, []
    for each in fields.children(key, MAX_DIMENSIONS) if fields.given(key) else ():
        if (name := each.value("name", str)) not in free:
            raise each.fault("name", "must name a dimension outside the rotations, once")
        free.remove(name)
        entries.append((name, each))
    return entries
