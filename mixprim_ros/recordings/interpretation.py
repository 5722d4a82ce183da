"""From named numbers to a motion: its position, its rotations, their units, and whole turns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.geometry.angles import turns_apart, unwrapped
from mixprim_ros.geometry.rotations import is_euler, size_of, to_quaternions
from mixprim_ros.recordings import column_names
from mixprim_ros.recordings.demonstration import Demonstration
from mixprim_ros.recordings.layout import Layout, RotationColumns
from mixprim_ros.recordings.orientations import Found, find_rotations
from mixprim_ros.recordings.tables.units import TO_SI, unit_of
from mixprim_ros.util.notices import Notify, ignore, listing
from mixprim_ros.util.types import Array

_PAST_A_TURN = math.tau + 0.1
_FASTEST_TURN, _FASTEST_MOVE = 4.0, 8.0  # rad/s and m/s: no taught motion keeps these up
_HIGHEST, _FARTHEST = 10.0, 100.0  # m
_UNTIMED = 10.0  # s


def interpreted(
    demonstrations: Sequence[Demonstration],
    *,
    stated: Sequence[Mapping[str, str]] | None = None,
    units: Sequence[str] = (),
    orientation: str | None = None,
    notify: Notify = ignore,
) -> list[Demonstration]:
    """Return demonstrations of the same names with their layout, converted as `units` says.

    Args:
        demonstrations: As they were read.
        stated: For each, the units that its file states.
        units: For each, the units of its other columns, as `--units` takes them.
        orientation: What `--orientation` says.
        notify: Hears each assumption.

    Raises:
        InputError: If `units` or `orientation` is unknown, or fits no column.
    """
    names, givens = demonstrations[0].names, [parsed_units(each) for each in units]
    given = {kind: unit for each in givens[::-1] for kind, unit in each.items()}
    suffixes = {name: unit for name in names if (unit := column_names.split_unit_suffix(name)[1])}
    known = [suffixes | dict(each) for each in stated or [{}] * len(demonstrations)]
    paths = [each.values for each in demonstrations]
    angular = dict.fromkeys(names, given["rad"]) if "rad" in given else {}
    rotations = find_rotations(names, paths, orientation, angular | known[0])
    position = _position(names, rotations)
    kinds = _kinds(demonstrations, position, rotations, given)
    if given:
        demonstrations = _converted(demonstrations, known, kinds, givens, notify)
    sure = {name: unit for name, unit in known[0].items() if all(name in each for each in known)}
    doubts = []
    for each in rotations:
        if each.assumed:
            shown = [
                names[at]
                for at in (each.columns if is_euler(each.spelling) else sorted(each.columns))
            ]
            note = f"{listing(shown, 4)} are taken as {each.assumed}"
            doubts += [note] * each.doubtful
            notify(note)
    guessed, notes = _unit_guesses(demonstrations, position, rotations, kinds, sure)
    for note in notes:
        notify(note)
    layout = Layout(
        tuple(names[at] for at in position),
        tuple(RotationColumns(tuple(names[at] for at in e.columns), e.spelling) for e in rotations),
        {name: unit for name, unit in (sure | guessed).items() if TO_SI[unit][0] != 1.0},
        (*doubts, *notes),
    )
    return [replace(each, layout=layout) for each in demonstrations]


def layout_of(demonstrations: Sequence[Demonstration]) -> Layout:
    """Return the layout that demonstrations of the same names share, or else work one out."""
    layout = demonstrations[0].layout
    if layout is None or any(each.layout != layout for each in demonstrations):
        layout = interpreted(demonstrations)[0].layout
        assert layout is not None
    return layout.within(demonstrations[0].names)


def doubts_of_unread(motion: Demonstration) -> tuple[str, ...]:
    """Return the doubts about a motion that a robot gets as it stands, with no layout."""
    layout = layout_of([motion])
    unread = [name for e in layout.rotations if e.spelling != "quaternion" for name in e.names]
    if unread := list(dict.fromkeys([*layout.units, *unread])):
        return (
            f"{listing(unread, 8)} were learned as plain numbers, not as metres, radians or a "
            "rotation: fit the model again",
        )
    return layout.doubts


def on_one_turn(demonstrations: Sequence[Demonstration], notify: Notify) -> list[Demonstration]:
    """Continue angles past their wraps, and bring those together that lie whole turns apart."""
    layout, names = layout_of(demonstrations), demonstrations[0].names
    fixed = {name for e in layout.rotations if not is_euler(e.spelling) for name in e.names}
    fixed |= {names[at] for group in column_names.places(names).values() for at in group}
    fixed |= set(layout.position)
    free = [at for at, name in enumerate(names) if name not in fixed]
    parts, wrapping = unwrapped(
        [e.values[:, free] for e in demonstrations], [names[a] for a in free]
    )
    if wrapping:
        notify(f"taken as angles that wrap, and continued past the wrap: {listing(wrapping, 8)}")
    moved = []
    for index, name in enumerate(names[at] for at in free):
        columns = [part[:, index] for part in parts]
        named = column_names.is_joint(name) or column_names.is_heading(name)
        largest = max(np.abs(column).max() for column in columns)
        for turn in [360.0] if name in layout.units else [math.tau, 360.0]:
            angle = largest <= turn * (4.0 if named else 1.0) and not column_names.is_gripper(name)
            if angle and (turns := turns_apart(columns, turn)).any():
                for column, count in zip(columns, turns, strict=True):
                    column -= turn * count
                moved.append(name)
                break
    if moved:
        notify(f"whole turns apart between takes, and moved to the first's: {listing(moved, 8)}")
    paths = [each.values.copy() for each in demonstrations]
    for path, part in zip(paths, parts, strict=True):
        path[:, free] = part
    return [replace(each, values=path) for each, path in zip(demonstrations, paths, strict=True)]


def in_si(demonstration: Demonstration) -> Demonstration:
    """Return a demonstration in metres, radians and quaternions, named as `si_names` says."""
    layout, names = layout_of([demonstration]), demonstration.names
    values = demonstration.values * [TO_SI[layout.units.get(name, "m")][0] for name in names]
    renamed, converted = si_names(names, layout)
    columns = {new: values[:, names.index(old)] for old, new in renamed.items()}
    for old, new in zip(layout.rotations, converted.rotations, strict=True):
        spelled = values[:, [names.index(name) for name in old.names[: size_of(old.spelling)]]]
        columns.update(zip(new.names, to_quaternions(old.spelling, spelled).T, strict=True))
    order = si_order(renamed, converted)
    values = np.column_stack([columns[name] for name in order])
    return replace(demonstration, values=values, names=order, layout=converted)


def si_names(names: Sequence[str], layout: Layout) -> tuple[dict[str, str], Layout]:
    """Return the new name of each column outside rotations, and the layout in SI and quaternions.

    The position becomes x, y and z, the first rotation qw to qz, and `elbow_deg` becomes `elbow`.
    """
    turning = {name for each in layout.rotations for name in each.names}
    used: set[str] = set()

    def unused(name: str) -> str:
        while name in used:
            name += "_"
        used.add(name)
        return name

    position = {old: unused(new) for old, new in zip(layout.position, "xyz", strict=False)}
    rotations = []
    for number, each in enumerate(layout.rotations):
        owner = (each.names[0].rpartition(".")[0] or f"rotation{number + 1}") + "."
        wanted = [f"{owner * bool(number)}q{axis}" for axis in "wxyz"]
        rotations.append(RotationColumns(tuple(map(unused, wanted)), "quaternion"))
    renamed = {
        name: position.get(name) or unused(column_names.split_unit_suffix(name)[0])
        for name in names
        if name not in turning
    }
    return renamed, Layout(tuple(position.values()), tuple(rotations), {}, layout.doubts)


def si_order(renamed: Mapping[str, str], layout: Layout) -> tuple[str, ...]:
    """Return the names from `si_names` in their old order, the rotations after the position."""
    plain = list(renamed.values())
    split = max((plain.index(name) + 1 for name in layout.position), default=0)
    return (*plain[:split], *(n for each in layout.rotations for n in each.names), *plain[split:])


def parsed_units(units: str) -> dict[str, str]:
    """Return the units of `--units`, under "m" and "rad"."""
    given: dict[str, str] = {}
    for text in units.split(",") if units else ():
        unit = unit_of(text) or ""
        if unit not in TO_SI or TO_SI[unit][1] in given:
            raise InputError(
                f"--units takes a length (m, cm, mm, in), an angle (rad, deg) or both, "
                f"not {units!r}"
            )
        given[TO_SI[unit][1]] = unit
    return given


def _position(names: Sequence[str], rotations: Sequence[Found]) -> tuple[int, ...]:
    """Return the position by its names, or else the one that goes with the first rotation."""
    turning = {at for each in rotations for at in each.columns}
    named = column_names.position_columns(names)
    if rotations and rotations[0].position and not (named and names[named[0]] == "x"):
        return rotations[0].position
    if not rotations or (named and turning.isdisjoint(named)):
        return named
    groups = [group for group in column_names.places(names).values() if turning.isdisjoint(group)]
    free = [
        at for at, n in enumerate(names) if at not in turning and not column_names.is_gripper(n)
    ]
    before = [at for at in free if at < min(rotations[0].columns)]
    return groups[0] if groups else tuple(before[-3:] if len(before) > 1 else free[:3])


def _kinds(
    demonstrations: Sequence[Demonstration],
    position: Sequence[int],
    rotations: Sequence[Found],
    given: Mapping[str, str],
) -> dict[int, str]:
    """Return "m" for the columns that hold lengths, and "rad" for those that hold angles."""
    names = demonstrations[0].names
    places = [position, *column_names.places(names).values(), *(e.position for e in rotations)]
    kinds = {at: "m" for group in places for at in group}
    for each in rotations:
        kinds.update(dict.fromkeys(each.columns, "rad" if size_of(each.spelling) == 3 else ""))
        if each.spelling == "axis-angle":
            kinds[each.columns[3]] = "rad"
    cartesian = bool(kinds)
    for at, name in enumerate(names):
        if at in kinds or column_names.is_gripper(name):
            continue
        if column_names.is_joint(name) or column_names.is_heading(name):
            kinds[at] = "rad"
        elif not cartesian and len(np.unique(demonstrations[0].values[:, at])) != 2:
            if len(given) > 1 and any(TO_SI[unit][0] != 1.0 for unit in given.values()):
                raise InputError(
                    f"--units cannot tell whether '{name}' is a length or an angle: give one unit, "
                    "or --orientation, or name the columns, as in --columns x=2,y=3,yaw=4"
                )
            kinds[at] = next(iter(given), "unknown")
    return kinds


def _converted(
    demonstrations: Sequence[Demonstration],
    known: Sequence[dict[str, str]],
    kinds: Mapping[int, str],
    givens: Sequence[Mapping[str, str]],
    notify: Notify,
) -> list[Demonstration]:
    """Convert the columns that state no unit, and enter them in `known`."""
    names, results = demonstrations[0].names, []
    changed: dict[str, dict[str, None]] = {u: {} for each in givens for u in each.values()}
    for each, stated, given in zip(demonstrations, known, givens, strict=True):
        factors = np.ones(len(names))
        for at, kind in sorted(kinds.items()):
            if kind in given and names[at] not in stated:
                factors[at], stated[names[at]] = TO_SI[given[kind]]
                changed[given[kind]][names[at]] = None
        results.append(replace(each, values=each.values * factors))
    for unit, columns in changed.items():
        if not columns:
            notify(f"the unit {unit} applies to no column")
        elif TO_SI[unit][0] != 1.0:
            notify(f"converted from {unit} to {TO_SI[unit][1]}: {listing(list(columns), 8)}")
    return results


def _unit_guesses(
    demonstrations: Sequence[Demonstration],
    position: Sequence[int],
    rotations: Sequence[Found],
    kinds: Mapping[int, str],
    sure: Mapping[str, str],
) -> tuple[dict[str, str], list[str]]:
    """Return the columns that must be in degrees, and a note on all that look odd in SI.

    Only a tool's angles are guessed, since they cannot be learned as a rotation without a unit.
    """
    names = demonstrations[0].names
    sizes = np.max([np.abs(each.values).max(axis=0) for each in demonstrations], axis=0)
    starts = np.max([np.abs(each.values[0]) for each in demonstrations], axis=0)
    speeds = np.max([_speeds(each) for each in demonstrations[:20]], axis=0)
    degrees = (sizes > _PAST_A_TURN) & ((starts > _PAST_A_TURN) | (speeds > _FASTEST_TURN))
    turning = [each.columns for each in rotations if size_of(each.spelling) == 3]
    guessed: dict[str, str] = {}
    for group in turning:
        if degrees[list(group)].any() or (sizes[list(group[:2])] > _PAST_A_TURN).any():
            guessed |= {names[at]: "deg" for at in group if names[at] not in sure}
    open_ = [at for at in sorted(kinds) if names[at] not in sure and names[at] not in guessed]
    if position:
        guessed |= {
            names[at]: "deg" for at in open_ if degrees[at] and column_names.is_heading(names[at])
        }
    notes = []
    if guessed:
        notes.append(
            f"{listing(list(guessed), 8)}: taken as degrees, by the size of the numbers. Confirm "
            "it with --units deg, or give --units rad"
        )
    angles = [at for at in open_ if kinds[at] in ("rad", "unknown") and names[at] not in guessed]
    odd = [at for at in angles if degrees[at] or any(at in group for group in turning)]
    if large := [names[at] for at in odd if sizes[at] > _PAST_A_TURN]:
        notes.append(
            f"{listing(large, 8)}: the numbers look like degrees or millimetres, but a robot gets "
            "them as they are. Give --units deg or --units mm, or else --units rad or --units m"
        )
    place = [at for at in position if at in open_]
    high = len(place) == 3 and sizes[place[2]] > _HIGHEST
    if place and (high or sizes[place].max() > _FARTHEST or speeds[place].max() > _FASTEST_MOVE):
        notes.append(
            f"{listing([names[at] for at in place])}: the numbers reach {sizes[place].max():.4g} "
            "and look like millimetres or centimetres, but a robot gets them as metres. Give "
            "--units mm, cm or m"
        )
    return guessed, notes


def _speeds(demonstration: Demonstration) -> Array:
    """Return the speed that each column keeps up for a fifth of the time, wraps aside."""
    count, times = len(demonstration.values), demonstration.times
    times = np.linspace(0.0, _UNTIMED, count) if times is None else times
    rows = np.unique(np.linspace(0, count - 1, 41).astype(int))
    rates = np.diff(demonstration.values[rows], axis=0) / np.diff(times[rows])[:, None]
    return np.asarray(np.percentile(np.abs(rates), 80, axis=0))
