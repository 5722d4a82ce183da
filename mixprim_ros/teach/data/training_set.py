"""Demonstrations made ready for learning: checked, in flat coordinates, on common phases."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.rotations import is_sound, size_of, to_quaternions
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.recordings.interpretation import layout_of
from mixprim_ros.recordings.layout import RotationColumns
from mixprim_ros.recordings.tables.units import TO_SI
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.data.gripper import find_grippers
from mixprim_ros.teach.data.orientation import Orientation, SpelledOrientation, orientation_of
from mixprim_ros.util.checks import finite_array, finite_rows
from mixprim_ros.util.types import Array, ArrayLike

_MOST_PHASES = 12_000
_FEWEST_PHASES = 20


@dataclasses.dataclass(frozen=True, eq=False)
class TrainingSet:
    """M demonstrations, each at the same G evenly spaced phases.

    Attributes:
        coordinates: The dimensions and the mean duration.
        paths: The coordinates, shape (M, G, L).
        jitter: The variance of the recordings' sample-to-sample noise, shape (L,).
    """

    coordinates: Coordinates
    paths: Array
    jitter: Array

    @classmethod
    def of(cls, demonstrations: Demonstrations, *, steps: bool = False) -> TrainingSet:
        """Prepare arrays of shape (T, D), evenly spaced in time, or `Demonstration`s.

        With `steps`, a gripper's coordinate is its value, so that it rests when the gripper does.

        Raises:
            InputError: If there is none, one is too short or not finite, or they do not match.
        """
        if isinstance(demonstrations, TrainingSet):
            return demonstrations
        checked = checked_demonstrations(demonstrations)
        coordinates = coordinates_of(checked)
        if steps:
            coordinates = dataclasses.replace(coordinates, grippers=())
        lengths = [len(each.values) for each in checked]
        count = min(max(lengths), 4 * int(np.median(lengths)), _MOST_PHASES)
        grid = np.linspace(0.0, 1.0, count if count >= _FEWEST_PHASES else 4 * _FEWEST_PHASES)
        paths, jitter = (
            np.empty((len(checked), len(grid), coordinates.size)),
            np.zeros(coordinates.size),
        )
        for row, each in zip(paths, checked, strict=True):
            path = coordinates.encode(each.values, phases_of(each))
            on_grid = each.times is None and len(path) == len(grid)
            row[...] = path if on_grid else interpolate(phases_of(each), path, grid)
            jitter += _jitter(each, path) / len(checked)
        _keep_switches(coordinates, paths, grid)
        return cls(coordinates, paths, jitter)

    @cached_property
    def phases(self) -> Array:
        """Shape (G,)."""
        return np.linspace(0.0, 1.0, self.paths.shape[1])

    @cached_property
    def origin(self) -> Array:
        """The middle of each coordinate's range, shape (L,)."""
        middle: Array = 0.5 * (self._bounds[0] + self._bounds[1])
        return middle

    @cached_property
    def columns(self) -> Array:
        """Every coordinate of every demonstration, measured from the origin: shape (G, M L)."""
        offsets: Array = (self.paths - self.origin).transpose(1, 0, 2)
        return offsets.reshape(len(offsets), -1)

    @cached_property
    def _bounds(self) -> tuple[Array, Array]:
        return self.paths.min(axis=0).min(axis=0), self.paths.max(axis=0).max(axis=0)

    @cached_property
    def extent(self) -> Array:
        """Each coordinate's range, shape (L,). That of a constant one is tiny but positive."""
        extent = self._bounds[1] - self._bounds[0]
        for _, _, part in self.coordinates.tangents():  # a rotation has no preferred axes
            extent[part] = extent[part].max()
        least = np.where(extent > 0.0, 1e-9 * np.abs(self.origin), 1e-6 * (np.abs(self.origin) + 1))
        return np.asarray(np.maximum(extent, np.maximum(least, 1e-60)))

    @property
    def scale(self) -> Array:
        """Units in which coordinates compare, shape (L,). One that only trembles counts little."""
        return np.asarray(
            np.maximum(np.hypot(self.extent, 30.0 * np.sqrt(self.jitter)), 0.01 * self.extent.max())
        )

    def resampled(self, count: int) -> TrainingSet:
        """Return the same motions at `count` phases."""
        grid = np.linspace(0.0, 1.0, count)
        paths = np.array([interpolate(self.phases, path, grid) for path in self.paths])
        return dataclasses.replace(self, paths=paths)


Demonstrations = Sequence[Demonstration | ArrayLike] | Array | TrainingSet


def checked_demonstrations(
    given: Sequence[Demonstration | ArrayLike] | Array,
) -> list[Demonstration]:
    """Return `Demonstration`s with the same names in the same order, or raise an InputError."""
    if isinstance(given, Demonstration) or _is_one_table(given):
        given = [cast("Demonstration | ArrayLike", given)]
    checked = [_checked(each, f"demonstration {number}") for number, each in enumerate(given, 1)]
    if not checked:
        raise InputError("there is no demonstration to learn from")
    first = checked[0]
    for index, each in enumerate(checked):
        if sorted(each.names) != sorted(first.names):
            raise InputError(
                f"{each.source} has the dimensions {', '.join(each.names)}, "
                f"but {first.source} has {', '.join(first.names)}"
            )
        if each.names != first.names:
            values = each.values[:, [each.names.index(name) for name in first.names]]
            checked[index] = dataclasses.replace(each, values=values, names=first.names)
    return checked


def coordinates_of(demonstrations: Sequence[Demonstration]) -> Coordinates:
    """Return the coordinates of checked demonstrations: rotations, units, frame and duration."""
    frames = {each.frame: each.source for each in demonstrations if each.frame}
    if len(frames) > 1:
        found = ", ".join(f"{source} in {frame!r}" for frame, source in frames.items())
        raise InputError(f"the demonstrations must share one frame: {found}")
    names, layout = demonstrations[0].names, layout_of(demonstrations)
    orientations = tuple(
        _orientation(demonstrations, each, TO_SI[layout.units.get(each.names[0], "rad")][0])
        for each in layout.rotations
    )
    place = tuple(map(names.index, layout.position))
    turning = {at for each in orientations for at in each.columns}
    paths = [each.values for each in demonstrations]
    grippers = find_grippers(names, paths, {*place, *turning})
    if grippers:
        fixed = [*turning, *(each.column for each in grippers)]
        size = float(np.ptp(np.delete(paths[0], fixed, axis=1), axis=0).max(initial=0.0))
        grippers = tuple(
            dataclasses.replace(e, gain=size if size > 1e-6 else 1.0) for e in grippers
        )
    durations = [each.times[-1] for each in demonstrations if each.times is not None]
    return Coordinates(
        names,
        float(np.mean(durations)) if durations else None,
        "cartesian" if place or orientations else "joint",
        next(iter(frames), ""),
        orientations,
        grippers,
        place,
        {name: unit for name, unit in layout.units.items() if names.index(name) not in turning},
        doubts=layout.doubts,
    )


def phases_of(demonstration: Demonstration) -> Array:
    """Return the phase of each sample, shape (T,)."""
    if demonstration.times is None:
        return np.linspace(0.0, 1.0, len(demonstration.values))
    phases: Array = demonstration.times / demonstration.times[-1]
    return phases


def interpolate(phases: Array, path: Array, wanted: Array) -> Array:
    """Return a path, (T, L), at other phases, by cubics that never overshoot the samples."""
    if phases.shape == wanted.shape and np.abs(phases - wanted).max() < 1e-9:
        return path
    from scipy.interpolate import PchipInterpolator

    rising = np.diff(phases, prepend=-np.inf) > 1e-12
    with np.errstate(
        over="ignore", divide="ignore"
    ):  # a flat stretch has an infinite inverse slope
        return np.asarray(PchipInterpolator(phases[rising], path[rising])(wanted))


def _jitter(recording: Demonstration, path: Array) -> Array:
    """Return the variance of white noise on a smooth path, from its fourth divided differences."""
    if len(path) < 2 * _FEWEST_PHASES:
        return np.zeros(path.shape[1])
    if recording.times is None:
        differences = np.diff(path, 4, axis=0)
        return np.asarray(
            np.einsum("nl,nl->l", differences, differences) / (70.0 * len(differences))
        )
    phases = phases_of(recording)
    windows = np.arange(0, len(phases) - 4, 1 + len(phases) // _MOST_PHASES)[:, None] + np.arange(5)
    gaps = np.maximum(np.abs(phases[windows, None] - phases[windows][:, None]), 1e-15) + np.eye(5)
    taps = (-1.0) ** np.arange(5) / gaps.prod(axis=2)
    taps /= np.linalg.norm(taps, axis=1, keepdims=True)
    variances: Array = (np.einsum("nw,nwl->nl", taps, path[windows] - path[0]) ** 2).mean(axis=0)
    return variances


def _is_one_table(given: Sequence[Demonstration | ArrayLike] | Array) -> bool:
    """Tell one demonstration, as an array or a list of its rows, from a list of 1-D ones."""
    if isinstance(given, np.ndarray):
        return given.ndim <= 2 and given.dtype != object
    first = given[0] if isinstance(given, list | tuple) and given else None
    if isinstance(first, list | tuple):
        return 0 < len(first) < len(given) and isinstance(first[0], int | float)
    return isinstance(first, int | float)


def _checked(given: Demonstration | ArrayLike, label: str) -> Demonstration:
    if not isinstance(given, Demonstration):
        values = finite_rows(label, given)
        given = Demonstration(values, tuple(f"x{at + 1}" for at in range(values.shape[1])))
    source = given.source or label
    values = finite_array(source, given.values, (None, len(given.names)))
    if len(values) < 2:
        raise InputError(f"{source} needs at least two samples to be a motion")
    if np.abs(values).max(initial=0.0) > 1e50:
        raise InputError(f"{source} holds a value beyond ±1e50")
    times = given.times
    if times is not None:
        times = finite_array(f"the times of {source}", times, (len(values),))
        if (np.diff(times) <= 0.0).any():
            raise InputError(f"the times of {source} must rise strictly")
        times = times - times[0]
    return Demonstration(values, tuple(given.names), times, given.frame, source, given.layout)


def _orientation(
    demonstrations: Sequence[Demonstration], rotation: RotationColumns, unit: float
) -> Orientation:
    columns, spelling = (
        [demonstrations[0].names.index(n) for n in rotation.names],
        rotation.spelling,
    )
    paths = [each.values[:, columns[: size_of(spelling)]] for each in demonstrations]
    for each, path in zip(demonstrations, paths, strict=True):
        lengths = np.linalg.norm(path, axis=1)
        if spelling == "quaternion":
            wrong = (lengths < 0.1) | (lengths > 10.0)
            cause = f"has length {lengths[np.argmax(wrong)]:.3g}, not 1"
        else:
            wrong, cause = ~is_sound(spelling, path, 0.1), "is no rotation"
        if wrong.any():
            raise InputError(
                f"{each.source}, sample {np.argmax(wrong) + 1}: the {spelling} "
                f"{', '.join(rotation.names)} {cause}; leave those columns out to learn the rest"
            )
    plain = orientation_of(tuple(columns), [to_quaternions(spelling, unit * p) for p in paths])
    if spelling == "quaternion":
        return plain
    return SpelledOrientation.along(plain, spelling, unit, paths)


def _keep_switches(coordinates: Coordinates, paths: Array, phases: Array) -> None:
    """Bring together switches that all takes have, but so far apart that their mean has not."""
    for gripper, at in coordinates.gripping():
        if not gripper.ramp:
            continue
        curves = paths[:, :, at]
        switches = [gripper.switches(gripper.decode(each), phases) for each in curves]
        if len({(len(s), each[0] > 0.0) for s, each in zip(switches, curves, strict=True)}) > 1:
            continue
        wanted = np.mean(switches, axis=0)
        found = gripper.switches(gripper.decode(curves.mean(axis=0)), phases)
        if len(found) != len(wanted) or (np.abs(found - wanted) > 2.0 * gripper.ramp).any():
            closed = coordinates.closes(paths.mean(axis=0))
            curves[...] = gripper.curve(np.sign(curves[0, 0]), wanted, phases, closed=closed)
