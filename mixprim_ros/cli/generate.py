"""`mixprim generate`: write a model's trajectory as a table."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mixprim_ros.errors import FileError, InputError
from mixprim_ros.gaussian.mixture import generator
from mixprim_ros.recordings.tables.writer import write_table
from mixprim_ros.teach.distribution.via_points import ViaPoint
from mixprim_ros.teach.models.model_file import load_model
from mixprim_ros.teach.models.pose_table import PoseTable
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.util.checks import whole_number
from mixprim_ros.util.notices import print_notice, printable
from mixprim_ros.util.size_limits import MAX_POINTS

_VIA_FORMS = "PHASE:V1,V2,... or PHASE:NAME=V,..."
_VALUES_PER_BLOCK = 2**20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("model", metavar="MODEL.json", help="a file from `mixprim fit`")
    add("-o", "--output", required=True, metavar="OUT.csv", help="the table to write")
    add("--duration", type=float, metavar="S", help="seconds to play it over; default: its own")
    add("--points", type=int, metavar="N", help="evenly spaced rows; default: at least 201")
    add("--std", action="store_true", help="add each dimension's standard deviation")
    add("--pose", action="store_true", help="write x,y,z,qw,qx,qy,qz in metres, then the rest")
    add("--via", action="append", default=[], help=f"pass through {_VIA_FORMS}; repeatable")
    add("--samples", type=int, metavar="N", help="N random motions, numbered in a last column")
    add("--seed", type=int, metavar="S", help="makes the samples repeatable")


def run(arguments: argparse.Namespace) -> None:
    """Load, bend and write."""
    if Path(arguments.output).resolve() == Path(arguments.model).resolve():
        raise FileError(arguments.output, "is the model itself; give -o another name")
    model = _bent(load_model(arguments.model), arguments.via, arguments.model)
    if arguments.duration is not None:
        model = model.with_duration(arguments.duration)
    poses = None
    if arguments.pose:
        model = model.in_si()
        poses = _pose_table(model, arguments.model)
    points = max(201, 4 * model.basis.size + 1) if arguments.points is None else arguments.points
    whole_number("--points", points, 2, MAX_POINTS)
    turning = {column for columns in model.quaternion_columns for column in columns}
    deviating = [at for at in range(len(model.names)) if arguments.std and at not in turning]
    labels = model.names if poses is None else poses.labels
    names = ["time", *(labels if poses is None else poses.names)]
    names += [f"{labels[at]}_std" for at in deviating]
    rows = _rows(model, model, points, deviating, poses)
    if arguments.samples is not None:
        whole_number(f"--samples of {points} points", arguments.samples, 1, MAX_POINTS // points)
        random = generator(arguments.seed)
        names.append("sample")
        rows = (
            [*row, number]
            for number in range(arguments.samples)
            for row in _rows(model.sample(random), model, points, deviating, poses)
        )
    write_table(arguments.output, names, rows)
    if Path(arguments.output).is_file():  # a pipe gets the table alone
        print(printable(f"Wrote {points * (arguments.samples or 1)} rows to {arguments.output}"))


def _pose_table(model: Primitive, path: str) -> PoseTable:
    try:
        poses = PoseTable(model)
    except InputError as error:
        raise FileError(path, str(error), "--pose") from None
    for warning in (*model.warnings, *poses.notes):
        print_notice(warning)
    return poses


def _bent(model: Primitive, texts: list[str], path: str) -> Primitive:
    via_points = []
    for text in texts:
        try:
            via = _parse_via(text)
            model.through([via])
            if via.phase == 0.0 and isinstance(via.position, list):
                model = model.starting_at(via.position)
        except InputError as error:
            raise FileError(path, str(error), f"--via {text}") from None
        via_points.append(via)
    try:
        return model.through(via_points)
    except InputError as error:
        raise FileError(path, str(error), "--via") from None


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


def _rows(
    motion: Primitive, model: Primitive, points: int, deviating: list[int], poses: PoseTable | None
) -> Iterator[list[float]]:
    """Yield the time, `motion`'s mean, and `model`'s standard deviations in some columns."""
    block = max(_VALUES_PER_BLOCK // len(model.names) ** 2, 1)
    for first in range(0, points, block):
        phases = np.arange(first, min(first + block, points)) / (points - 1)
        values = motion.mean(phases)
        columns = [
            phases * (model.duration or 1.0),
            values if poses is None else poses.rows(values),
        ]
        if deviating:
            columns.append(np.sqrt(model.marginals(phases)[1][:, deviating, deviating]))
        yield from np.column_stack(columns).tolist()
