"""`mixprim generate`: write a model's trajectory as a table."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mixprim_ros.cli import motion_options
from mixprim_ros.cli.motion_options import Motion, refusing
from mixprim_ros.errors import FileError, InputError
from mixprim_ros.gaussian.mixture import generator
from mixprim_ros.recordings.tables.writer import write_table
from mixprim_ros.robot.urdf import JointLimits
from mixprim_ros.teach.basis.summed import detail
from mixprim_ros.teach.data.tool_poses import ToolPoses
from mixprim_ros.teach.models.pose_table import PoseTable
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.teach.planning.motion_limits import MotionLimits
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.spline import at_rest
from mixprim_ros.util.checks import whole_number
from mixprim_ros.util.notices import print_notice, printable
from mixprim_ros.util.size_limits import MAX_POINTS
from mixprim_ros.util.types import Array

_VALUES_PER_BLOCK = 2**20
_SHORTEST = 0.01  # s that a plan may be scheduled for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("model", metavar="MODEL.json", help="a file from `mixprim fit`")
    add("-o", "--output", required=True, metavar="OUT.csv", help="the table to write")
    add("--duration", type=float, metavar="S", help="seconds to play it over; default: its own")
    add("--points", type=int, metavar="N", help="evenly spaced rows; default: at least 201")
    add("--std", action="store_true", help="add each dimension's standard deviation")
    add("--pose", action="store_true", help="write x,y,z,qw,qx,qy,qz in metres, then the rest")
    add("--samples", type=int, metavar="N", help="N random motions, numbered in a last column")
    add("--seed", type=int, metavar="S", help="makes the samples repeatable")
    add("--max-velocity", metavar="V[,V...]", help="write a timed plan that keeps to this")
    add("--max-acceleration", metavar="A[,A...]", help="write a timed plan that keeps to this")
    motion_options.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    """Load, bend and write."""
    for each in filter(None, (arguments.model, arguments.urdf, arguments.srdf)):
        if Path(arguments.output).resolve() == Path(each).resolve():
            what = "the model itself" if each == arguments.model else "an input too"
            raise FileError(arguments.output, f"is {what}; give -o another name")
    motion = Motion(arguments, arguments.duration, in_si=arguments.pose)
    table = _Table(motion, arguments)
    names, rows = table.names, table.rows(motion.model)
    if arguments.samples is not None:
        most = MAX_POINTS // table.points
        whole_number(f"--samples of {table.points} points", arguments.samples, 1, most)
        random = generator(arguments.seed)
        names = [*names, "sample"]
        rows = (
            [*row, number]
            for number in range(arguments.samples)
            for row in table.rows(motion.sample(random))
        )
    write_table(arguments.output, names, rows)
    for note in dict.fromkeys(motion.notes):
        print_notice(note)
    if Path(arguments.output).is_file():  # a pipe gets the table alone
        count = table.points * (arguments.samples or 1)
        print(printable(f"Wrote {count} rows to {arguments.output}"))


class _Table:
    """The columns that the arguments ask for, and their rows for a model or a sample of it."""

    def __init__(self, motion: Motion, arguments: argparse.Namespace) -> None:
        self._motion, model = motion, motion.model
        self.points = max(201, 4 * detail(model.basis) + 1)
        if arguments.points is not None:
            self.points = whole_number("--points", arguments.points, 2, MAX_POINTS)
        self._limits = _limits(motion, arguments)
        self._poses, self._beside = None, list[int]()
        labels = names = motion.names
        if motion.uses_tool:
            if arguments.pose or arguments.std:
                raise InputError("with --urdf the table has joints, so leave out --pose and --std")
            pose = ToolPoses(model._coordinates)
            used = {*pose.position, *pose.quaternion, *pose.heading}
            self._beside = [at for at in range(len(model.names)) if at not in used]
            self._beside = [at for at in self._beside if model.names[at] not in names]
            names = (*names, *(model.names[at] for at in self._beside))
        elif arguments.pose:
            with refusing(motion.path, "--pose"):
                self._poses = PoseTable(model)
            labels, names = self._poses.labels, self._poses.names
            motion.notes += self._poses.notes
        if arguments.pose or arguments.urdf:
            motion.notes += model.warnings
        turning = {column for columns in model.quaternion_columns for column in columns}
        self._deviating = [at for at in range(len(labels)) if arguments.std and at not in turning]
        self.names = ["time", *names, *(f"{labels[at]}_std" for at in self._deviating)]

    def rows(self, model: Primitive) -> Iterator[list[float]]:
        """Yield the time, the route's values, and the standard deviations that were asked for."""
        route = self._motion.route(model)
        plan = None if self._limits is None else self._plan(model, route, self._limits)
        block = max(_VALUES_PER_BLOCK // len(model.names) ** 2, 1)
        for first in range(0, self.points, block):
            shares = np.arange(first, min(first + block, self.points)) / (self.points - 1)
            if plan is None:
                times, phases, values = shares * (model.duration or 1.0), shares, route.mean(shares)
            else:
                times = shares * plan.trajectory.end
                phases = plan.timing(times)[0] / plan.schedule.duration
                values = plan.trajectory(times)[:, 0]
            columns = [times, values if self._poses is None else self._poses.rows(values)]
            if self._beside:
                columns.append(model.mean(phases)[:, self._beside])
            if deviating := self._deviating:
                covariances = self._motion.model.marginals(phases)[1]
                columns.append(np.sqrt(covariances[:, deviating, deviating]))
            yield from np.column_stack(columns).tolist()

    def _plan(self, model: Primitive, route: Primitive, limits: MotionLimits) -> Plan:
        motion, duration = self._motion, max(route.duration or 1.0, _SHORTEST)
        start = None if motion.start is None else at_rest(motion.start)
        with refusing(motion.path):
            plan = Plan.make(route.with_duration(duration), limits, start=start)
            if plan.lead_in is not None and motion.workspace is not None:
                way = plan.lead_in(np.linspace(0.0, plan.begin, 501))[:, 0]
                motion.workspace.require_clear(model, route, 0.0, way, "on the way to the start")
        if plan.slowdown > 1.005 and model is motion.model:
            motion.notes.append(f"the limits slow it to {plan.trajectory.end - plan.begin:.3g} s")
        return plan


def _limits(motion: Motion, arguments: argparse.Namespace) -> MotionLimits | None:
    """Return the limits of a timed plan, or None if the rows keep their phases."""
    if arguments.max_velocity is None and arguments.max_acceleration is None:
        return None
    tops: list[Array] = []
    for flag in ("velocity", "acceleration"):
        text = getattr(arguments, f"max_{flag}")
        with refusing(motion.path, f"--max-{flag}"):
            tops.append(motion.numbers("inf" if text is None else text, single=True))
            if tops[-1].min() <= 0.0:
                raise InputError("must be above 0")
    described = [motion.joint_limits.get(name, JointLimits()) for name in motion.names]
    lower, upper = np.transpose([motion.bounds.get(n, (-np.inf, np.inf)) for n in motion.names])
    velocity = np.minimum(tops[0], [each.velocity for each in described])
    continuous = np.array([each.continuous for each in described]) & np.isinf([lower, upper]).all(0)
    return MotionLimits(lower, upper, velocity, tops[1], continuous)
