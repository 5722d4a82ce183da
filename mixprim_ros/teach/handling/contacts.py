"""Where a motion meets its objects, which neither a via-point elsewhere nor a sample may move."""

from collections.abc import Sequence

from mixprim_ros.teach.distribution.via_points import ViaPoint
from mixprim_ros.teach.handling.switches import switches
from mixprim_ros.teach.models.framed import FramedProMP
from mixprim_ros.teach.models.primitive import Primitive

_NEAR = 0.05  # of the phase: a via-point this near is meant to change the contact
_ON_OBJECT = 0.5  # the least weight of a frame


def contacts(placed: Primitive, via_points: Sequence[ViaPoint]) -> list[ViaPoint]:
    """Return the points that hold a model's grasps on its frames, and with `via_points` its end."""
    if not isinstance(placed, FramedProMP):
        return []
    grippers = placed.gripper_columns[:1]
    phases = [each.phase for column in grippers for each in switches(placed, column)[1:]]
    found: list[ViaPoint] = []
    for phase in [*phases, *([1.0] if via_points else [])]:
        free = all(abs(via.phase - phase) > _NEAR for via in (*via_points, *found))
        if free and placed.frame_weights([phase]).max() > _ON_OBJECT:
            found.append(ViaPoint(phase, placed.mean([phase])[0]))
    return found
