"""Bend a model until it keeps to its constraints, or refuse it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.constraints.constraint import Constraint, require
from mixprim_ros.teach.constraints.derived import Bent
from mixprim_ros.teach.constraints.deviation import (
    Deviation,
    Fade,
    Pin,
    knots_for,
    learned,
    model_covariance,
)
from mixprim_ros.teach.constraints.position_limits import PositionLimits
from mixprim_ros.teach.constraints.solver import Curve, Problem
from mixprim_ros.teach.models.framed import FramedProMP
from mixprim_ros.teach.models.primitive import Primitive
from mixprim_ros.util.types import Array

_STEP = 5e-4  # of the phase, for the derivatives of the motion that is playing
_LONGEST_FADE = 0.25  # of the phase, from that motion to a new one
_ISOTROPIC = {True: 0.5, False: 0.02}  # its share of the covariance, with obstacles and without


class Effort(NamedTuple):
    """How finely and how long a solution is looked for.

    Attributes:
        solved: The number of phases at which the constraints are solved for.
        checked: The number at which a result is checked.
        compared: How many ways round the obstacles are compared.
        tried: How many are tried before the motion is refused.
        stride: The most that a coordinate may change in one step.
    """

    solved: int
    checked: int
    compared: int
    tried: int
    stride: float


FOR_POINTS = Effort(501, 4001, 4, 16, np.inf)
FOR_ARMS = Effort(101, 2001, 1, 6, 0.4)


@dataclass(frozen=True, eq=False)
class Anchors:
    """What bending must leave as it is, besides the two ends, exact via-points and grippers.

    Attributes:
        stops: Phases at which all stays, such as those of a grasp.
        since: The phase up to which `previous` has been played.
        previous: The motion that is playing, which the new one must join, or None.
    """

    stops: Sequence[float] = ()
    since: float = 0.0
    previous: Primitive | None = None

    def ahead(self, count: int) -> Array:
        """Return those of `count` even phases that are still to be played."""
        phases = np.linspace(0.0, 1.0, count)
        return np.r_[self.since, phases[phases > self.since]]

    def places(self, model: Primitive) -> list[tuple[float, str]]:
        """Return the phases still to be played at which all stays, and what to call them."""
        places = [(phase, "where the gripper acts") for phase in self.stops]
        places += [] if model.periodic else [(0.0, "the start"), (1.0, "the end")]
        return [each for each in places if each[0] >= self.since]


def bend(
    model: Primitive,
    constraints: Sequence[Constraint],
    anchors: Anchors,
    effort: Effort = FOR_POINTS,
) -> Primitive:
    """Return the likeliest motion that keeps to `constraints`.

    Raises:
        InputError: If none is found. The message gives the phase and the cause.
    """
    checked = anchors.ahead(effort.checked)
    model = joined(model, anchors)
    if not constraints:
        return model
    values = model.mean(checked)
    if not any(each.violation(checked, values) for each in constraints):
        return model
    places = anchors.places(model) + [
        (phase, "a via-point")
        for phase, order, which in _exact_via_points(model)
        if order == 0 and phase >= anchors.since and which[_alike(model)].all()
    ]
    require_at(places, model, [each for each in constraints if each.has_sides])
    deviation = deviation_of(model, constraints, anchors)
    motion, solved = _Direct(model, effort.stride), anchors.ahead(effort.solved)
    bent = Problem(motion, deviation, constraints, solved, checked).solve(*effort[2:4])
    if bent is None or strays(bent, model, anchors):
        refuse(constraints, checked, values)
    return bent


def joined(model: Primitive, anchors: Anchors) -> Primitive:
    """Return a model that begins as the playing motion, and is itself by its next fixed place.

    The likeliest such deviation will not do: it carries a sudden change into all that varies with
    it, and so swings far out much later.
    """
    if anchors.previous is None:
        return model
    coordinates, since = model._coordinates, anchors.since
    phases = min(since, 1.0 - 2.0 * _STEP) + _STEP * np.arange(3.0)
    gaps = []
    for old, new in zip(anchors.previous.mean(phases), model._mean(phases, 0), strict=True):
        wanted = coordinates.encode(old[None])[0]
        for orientation, columns, part in coordinates.tangents():
            wanted[part] = orientation.nearest(old[columns], new[part])
        gaps.append((wanted - new) * ~_coordinates_of(model, model.gripper_columns))
    rates = np.array([[1.0, 0.0, 0.0], [-1.5, 2.0, -0.5], [1.0, -2.0, 1.0]]) @ gaps
    ends = np.full(coordinates.size, min(since + _LONGEST_FADE, 1.0))
    fixed = [(phase, 0, ends > 0.0) for phase in anchors.stops] + _exact_via_points(model)
    for phase, _, which in fixed:
        if phase > since:
            ends[which] = np.minimum(ends[which], phase)
    start = rates / _STEP ** np.arange(3.0)[:, None]
    return Bent(coordinates, model, Fade(since, np.maximum(ends - since, _STEP), start))


def refuse(constraints: Sequence[Constraint], phases: Array, values: Array) -> NoReturn:
    """Raise the `InputError` for a motion that breaks a constraint, and could not be bent."""
    require(constraints, phases, values, "no way round was found: at phase {:.3f}")
    raise InputError("no motion was found that keeps to the constraints")


def require_at(
    places: Sequence[tuple[float, str]], model: Primitive, constraints: Sequence[Constraint]
) -> None:
    """Raise an `InputError` if a constraint is broken at one of some named phases."""
    for phase, what in places:
        at = np.array([phase])
        require(constraints, at, model.mean(at), f"at phase {{:.3f}}, {what}")


def strays(bent: Primitive, model: Primitive, anchors: Anchors) -> bool:
    """Tell whether a motion was bent by more than its own size, and so is another motion."""
    phases, alike = anchors.ahead(101), _alike(model)
    moved = np.linalg.norm((bent._mean(phases, 0) - model._mean(phases, 0))[:, alike], axis=1)
    extent = np.ptp(model._mean(np.linspace(0.0, 1.0, 101), 0)[:, alike], axis=0)
    return bool(moved.max() > np.linalg.norm(extent))


def deviation_of(
    model: Primitive, constraints: Sequence[Constraint], anchors: Anchors
) -> Deviation:
    """Return the deviations of a model that keep its anchors."""
    knots = knots_for(model)
    covariance = covariance_of(model, knots, any(each.has_sides for each in constraints))
    pins = pins_of(model, constraints, anchors)
    return Deviation.pinned(knots, covariance, pins, loop=model.periodic and not anchors.previous)


def covariance_of(model: Primitive, knots: Array, obstacles: bool) -> Array:
    """Return the covariance of the deviation's weights, shape (K, L, K, L)."""
    moving = ~_coordinates_of(model, model.gripper_columns)
    alike = _alike(model) if obstacles else []
    covariance = model_covariance(model, knots, alike, _ISOTROPIC[obstacles])
    return covariance * moving[:, None, None] * moving


def pins_of(model: Primitive, constraints: Sequence[Constraint], anchors: Anchors) -> list[Pin]:
    """Return what the anchors and the ends demand of the deviation from a `joined` model."""
    coordinates = model._coordinates
    pins = [Pin(0.0, 0, np.full(coordinates.size, np.nan))]

    def hold(phase: float, order: int, which: Array) -> None:
        if anchors.previous is None or phase > anchors.since:
            pins.append(Pin(phase, order, np.where(which, 0.0, np.nan)))

    for phase, order, which in _exact_via_points(model):
        hold(phase, order, which)
    everything = np.ones(coordinates.size, dtype=bool)
    for phase in anchors.stops:
        hold(phase, 0, everything)
        hold(phase, 1, everything)
    for phase in () if model.periodic and not anchors.previous else (0.0, 1.0):
        outside: list[
            int
        ] = []  # an end that lies past a limit moves onto it, unless it is on an object
        for each in constraints:
            if isinstance(each, PositionLimits) and not isinstance(learned(model), FramedProMP):
                excess = each.excess(model.mean([phase])[0])
                outside += np.flatnonzero(excess > 0.0).tolist()
        hold(phase, 0, ~_coordinates_of(model, outside))
    if anchors.previous is not None:
        orders = range(3 if anchors.since else 1)
        pins += [Pin(anchors.since, order, np.zeros(coordinates.size)) for order in orders]
    return pins


def _exact_via_points(model: Primitive) -> list[tuple[float, int, Array]]:
    """Return each one's phase, its order of derivative, and which coordinates it sets, (L,)."""
    seen, found = learned(model)._seen, dict[tuple[float, int], Array]()
    for phase, order, coordinate in seen.rows[seen.variances == 0.0, :3].tolist():
        which = found.setdefault((phase, int(order)), np.zeros(model._coordinates.size, dtype=bool))
        which[int(coordinate)] = True
    return [(*key, which) for key, which in found.items()]


def _coordinates_of(model: Primitive, columns: Collection[int]) -> Array:
    """Return which coordinates, (L,), some of a model's dimensions depend on."""
    coordinates, given = model._coordinates, np.isin(range(len(model.names)), list(columns))
    turning = [given[columns].any() for _, columns, _ in coordinates.tangents()]
    return np.r_[given[coordinates.plain], np.repeat(turning, 3)].astype(bool)


def _alike(model: Primitive) -> list[int]:
    """Return the coordinates that share a unit: the position's, or else all plain ones."""
    plain = model._coordinates.plain
    joints = [column for column in plain if column not in model.gripper_columns]
    return [plain.index(column) for column in model.position_columns or joints]


class _Direct:
    """A model whose own values are constrained."""

    def __init__(self, model: Primitive, stride: float) -> None:
        self._model, self._stride = model, stride
        self._phases = self._mean = np.zeros(0)

    def linearised(self, phases: Array, deviations: Array) -> tuple[Array, Array]:
        if phases is not self._phases:
            self._phases, self._mean = phases, self._model._mean(phases, 0)
        coordinates, path = self._model._coordinates, self._mean + deviations
        return coordinates.decode(path), coordinates.jacobian(path)

    def share_of(self, step: Array) -> float:
        factors = self._model._coordinates.factors
        largest = np.abs(step[:, : len(factors)] * factors).max(initial=1e-12)
        return float(min(self._stride / largest, 1.0))

    def bent(self, curve: Curve) -> Primitive:
        return Bent(self._model._coordinates, self._model, curve)
