"""A recording of an arm's joints as the poses of its tool."""

import dataclasses

import numpy as np
from scipy.spatial.transform import Rotation

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.rotations import without_flips
from mixprim_ros.recordings.column_names import is_gripper, split_unit_suffix
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.recordings.interpretation import layout_of
from mixprim_ros.recordings.layout import Layout, RotationColumns
from mixprim_ros.recordings.tables.units import TO_SI
from mixprim_ros.teach.data.task_frames import POSE_KEYS
from mixprim_ros.teach.kinematics.arm import Arm
from mixprim_ros.util.notices import Notify, listing

_PAST_LIMIT = 0.2  # rad or m: more than this is no calibration error


def as_tool_poses(recording: Demonstration, arm: Arm, notify: Notify) -> Demonstration:
    """Return a recording with the tool's pose in the arm's root frame in place of its joints.

    Raises:
        InputError: If it lacks a joint, or a joint lies far outside its limits.
    """
    names, layout = recording.names, layout_of([recording])
    columns = _joint_columns(recording, arm, notify)
    factors = [TO_SI[layout.units.get(names[at], "rad")][0] for at in columns]
    postures = recording.values[:, columns] * factors
    excess = np.maximum(arm.lower - postures, postures - arm.upper)
    if excess.max() > _PAST_LIMIT:
        row, joint = divmod(int(np.argmax(excess)), len(columns))
        raise InputError(
            f"{recording.source}, sample {row + 1}: '{arm.names[joint]}' is at "
            f"{postures[row, joint]:.4g}, outside the URDF's limits [{arm.lower[joint]:g}, "
            f"{arm.upper[joint]:g}]; check the order of the joints, or give --units deg"
        )
    tools = arm.tool_poses(arm.bodies(postures))
    quaternions = without_flips(np.roll(Rotation.from_matrix(tools[:, :3, :3]).as_quat(), 1, 1))
    kept = [at for at, name in enumerate(names) if at not in columns and name not in POSE_KEYS]
    others = layout.within([names[at] for at in kept])
    rotations = (RotationColumns(POSE_KEYS[3:], "quaternion"), *others.rotations)
    return dataclasses.replace(
        recording,
        values=np.column_stack([tools[:, :3, 3], quaternions, recording.values[:, kept]]),
        names=(*POSE_KEYS, *(names[at] for at in kept)),
        frame=arm.root,
        layout=Layout(POSE_KEYS[:3], rotations, others.units, layout.doubts),
    )


def _joint_columns(recording: Demonstration, arm: Arm, notify: Notify) -> list[int]:
    """Return the column of each of the arm's joints: by name, or else by their order."""
    bare = [name if name in arm.names else split_unit_suffix(name)[0] for name in recording.names]
    missing = [name for name in arm.names if name not in bare]
    if not missing:
        return [bare.index(name) for name in arm.names]
    framed = tuple(f".{key}" for key in (*POSE_KEYS, "yaw"))
    free = [
        at
        for at, name in enumerate(bare)
        if not (is_gripper(name) or name.endswith(framed) or name in POSE_KEYS)
    ]
    if len(missing) == len(arm.names) == len(free):
        given = listing([recording.names[at] for at in free], 8)
        notify(f"{given} are taken as {listing(arm.names, 8)}, in that order")
        return free
    raise InputError(
        f"{recording.source} has no column for {listing(missing, 8)}, on the way to the link "
        f"'{arm.tool}'; --columns JOINT=COLUMN,... renames"
    )
