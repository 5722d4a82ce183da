"""The options of `mixprim fit` for objects and arms: task frames, and joints as a tool's poses."""

import argparse

from mixprim_ros.cli.motion_options import read_robot, refusing
from mixprim_ros.errors import InputError
from mixprim_ros.recordings.column_names import position_columns
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.teach.data.editing import align, split, trim
from mixprim_ros.teach.data.task_frames import (
    TaskFrame,
    edited_apart_from_frames,
    first_pose,
    recorded_frames,
    without_frames,
)
from mixprim_ros.teach.models.framed import FramedProMP
from mixprim_ros.util.notices import Notify, listing

_NOT_WITH_FRAMES = ("components", "dynamics", "degree", "fixed_ends")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument_group("objects and arms").add_argument
    add("--frames", metavar="NAME[:position|:yaw],...", help="promp follows these objects")
    add("--urdf", metavar="FILE", help="with --tool, learn recorded joints as the tool's poses")
    add("--tool", metavar="LINK", help="the link whose poses are learned")


def columns(arguments: argparse.Namespace) -> list[str]:
    """Return the keys of `--columns`, with a pattern for each frame that they do not mention."""
    keys = arguments.columns.split(",")
    frames = [TaskFrame.parse(text).name for text in (arguments.frames or "").split(",") if text]
    if any(key.strip().isdecimal() for key in keys):  # a number may be a frame's column
        return keys
    return keys + [f"{name}.*" for name in frames if not any(name in key for key in keys)]


def with_tool_poses(
    recordings: list[Demonstration], arguments: argparse.Namespace, notify: Notify
) -> list[Demonstration]:
    """Return the recordings, with their joints as the tool's poses if the options ask for that."""
    if bool(arguments.urdf) != bool(arguments.tool):
        raise InputError("--urdf and --tool need each other")
    if not arguments.urdf:
        return recordings
    from mixprim_ros.teach.kinematics.forward import as_tool_poses

    with refusing(arguments.urdf):
        arm = read_robot(arguments.urdf, arguments.tool).chain
    notes: list[str] = []
    converted = [as_tool_poses(each, arm, notes.append) for each in recordings]
    for note in dict.fromkeys(notes):
        notify(note)
    return converted


def fit_framed(
    recordings: list[Demonstration], arguments: argparse.Namespace, notify: Notify
) -> tuple[FramedProMP, list[Demonstration]]:
    """Return the model of `--frames`, and the prepared motions without their frames."""
    if arguments.kind != "promp" or arguments.space == "joint":
        raise InputError("--frames needs the kind promp, and a Cartesian motion")
    for name in _NOT_WITH_FRAMES:
        if getattr(arguments, name) is not None:
            notify(f"--{name.replace('_', '-')} has no effect with --frames")
    texts = arguments.frames.split(",")
    frames = [TaskFrame.parse(text) for text in texts]
    for frame in frames:  # a missing column is reported before anything that follows from it
        first_pose(recordings[0], frame)
    names = [frame.name for frame in frames]
    if unused := [name for name in recorded_frames(recordings[0].names) if name not in names]:
        notify(f"left out, since --frames does not name them: {listing(unused, 8)}")

    def cut(motion: Demonstration) -> list[Demonstration]:
        return split(motion) if arguments.split else [trim(motion) if arguments.trim else motion]

    retime = align if arguments.align else list
    prepared = edited_apart_from_frames(recordings, names + unused, cut, retime)
    options = {name: getattr(arguments, name) for name in ("num_basis", "basis", "prior")}
    given = {name: value for name, value in options.items() if value is not None}
    model = FramedProMP.fit(prepared, texts, **given)
    return model, [without_frames(each, names + unused) for each in prepared]


def suggest_frames(recording: Demonstration, notify: Notify) -> None:
    """Say so if a recording holds frames beside its motion, which are learned as a part of it."""
    frames = recorded_frames(recording.names)
    others = [name for name in recording.names if name.rpartition(".")[0] not in frames]
    if frames and position_columns(others):
        notify(f"to follow {listing(frames, 8)} as objects, give --frames {','.join(frames)}")
