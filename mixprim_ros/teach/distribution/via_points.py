"""Via-points, and the scalar observations that they come down to."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.basis.cache import Phases
from mixprim_ros.teach.basis.protocol import Basis
from mixprim_ros.teach.data.coordinates import Coordinates
from mixprim_ros.teach.data.orientation import Orientation, SpelledOrientation
from mixprim_ros.util.checks import finite_array, finite_number
from mixprim_ros.util.size_limits import MAX_VIA_VALUES
from mixprim_ros.util.types import Array, ArrayLike

Values = Mapping[str, float] | ArrayLike
_Row = tuple[float, int, int, float, float]


@dataclass(frozen=True, eq=False)
class ViaPoint:
    """Where a motion must be at one phase, or how fast, or both.

    Values are one number per dimension, or a mapping from the names of some dimensions.
    A quaternion is given whole, with either sign. Euler angles that are left out stay as they are.

    Attributes:
        phase: From 0 to 1.
        position: In the model's units.
        velocity: In the model's units per second. An untimed model counts as lasting 1 s.
        std: How far the motion may miss, as a standard deviation in the values' units (radians
            for an orientation). Zero is exact.
    """

    phase: float
    position: Values | None = None
    velocity: Values | None = None
    std: float = 0.0


class Observations:
    """n noisy values of single coordinates, or of their derivatives by the phase.

    Args:
        rows: For each, its phase, order (0 or 1), coordinate, value and variance: shape (n, 5).

    Attributes:
        knots: The distinct phases.
        slots: Each observation's index among them.
    """

    def __init__(self, rows: ArrayLike) -> None:
        self.rows = np.array(rows, dtype=float).reshape(-1, 5)
        if len(self) > MAX_VIA_VALUES:
            raise InputError(f"via-points may set {MAX_VIA_VALUES:,} values, not {len(self):,}")
        rows = self.rows
        self.phases, self.values, self.variances = rows[:, 0], rows[:, 3], rows[:, 4]
        self.orders, self.coordinates = rows[:, 1].astype(int), rows[:, 2].astype(int)
        self.has_rates = bool(np.count_nonzero(self.orders))
        self.knots = Phases(np.array(sorted(set(self.phases.tolist()))))
        self.slots = np.asarray(self.knots.values.searchsorted(self.phases))
        self._entries: dict[int, tuple[Array, Array]] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def pick(self, curve: Callable[[Phases, int], Array]) -> Array:
        """Return the observed entries of `curve(phases, order)`, (T, L, ...): shape (n, ...)."""
        picked: Array = curve(self.knots, 0)[self.slots, self.coordinates]
        if self.has_rates:
            rates = self.orders == 1
            picked[rates] = curve(self.knots, 1)[self.slots[rates], self.coordinates[rates]]
        return picked

    def entries(self, basis: Basis, weights: Array) -> Array:
        """Return the observed entries of Σ_k φ_k(t) w_k, for weights that never change."""
        kept = self._entries.get(id(weights))
        if kept is None or kept[0] is not weights:
            picked = self.pick(lambda knots, order: knots.curve(basis, weights, order))
            kept = self._entries[id(weights)] = weights, picked
        return kept[1]

    @cached_property
    def alike(self) -> Array:
        """Whether two observations are of one coordinate, shape (n, n)."""
        return np.asarray(self.coordinates[:, None] == self.coordinates)

    def replace(self, **columns: Array) -> Observations:
        """Return a copy with other `phases`, `values` or `variances`."""
        keys = ("phases", "orders", "coordinates", "values", "variances")
        return Observations(np.transpose([columns.get(key, getattr(self, key)) for key in keys]))

    def updated(self, newer: Observations) -> Observations:
        """Return both sets. An exact observation replaces all earlier ones of the same thing."""
        rows = self.rows.tolist() + newer.rows.tolist()
        if not self and len({(t, order, at) for t, order, at, _, _ in rows}) == len(rows):
            return newer
        last_exact = {(t, order, at): n for n, (t, order, at, _, var) in enumerate(rows) if not var}
        kept = [row for n, row in enumerate(rows) if n >= last_exact.get(tuple(row[:3]), 0)]
        return Observations(kept)


NO_OBSERVATIONS = Observations([])


def observe(
    via_points: Sequence[ViaPoint], coordinates: Coordinates, mean: Callable[[Array, int], Array]
) -> Observations:
    """Turn via-points into observations. A rotation takes the short way from the `mean`."""
    angles: dict[float, Array] = {}
    return Observations(
        [row for via in via_points for row in _rows(via, coordinates, mean, angles)]
    )


def _rows(
    via: ViaPoint,
    coordinates: Coordinates,
    mean: Callable[[Array, int], Array],
    earlier: dict[float, Array],
) -> Iterator[_Row]:
    """Yield a via-point's observations. `earlier` keeps the positions asked for, by phase."""
    phase = finite_number("a via-point's phase", via.phase)
    std = finite_number("a via-point's std", via.std)
    if not 0.0 <= phase <= 1.0:
        raise InputError(f"a via-point's phase must be from 0 to 1, not {phase:g}")
    if not 0.0 <= std <= 1e100:
        raise InputError(f"a via-point's std must be from 0 to 1e100, not {std:g}")
    given = [_by_column("position", via.position, coordinates)]
    given.append(_by_column("velocity", via.velocity, coordinates))
    if all(map(math.isnan, given[0] + given[1])):
        raise InputError(f"the via-point at phase {phase:g} needs a position or a velocity")
    wanted, stds = given, [std] * len(given[0])
    if not coordinates.linear:
        wanted, stds = _in_coordinates(phase, np.array(given), std, coordinates, mean, earlier)
    for order, values in enumerate(wanted):
        scale = (coordinates.duration or 1.0) ** order
        for at, value in enumerate(values):
            if not math.isnan(value):
                yield phase, order, at, scale * value, (scale * stds[at]) ** 2


def _in_coordinates(
    phase: float,
    given: Array,
    std: float,
    coordinates: Coordinates,
    mean: Callable[[Array, int], Array],
    earlier: dict[float, Array],
) -> tuple[list[list[float]], list[float]]:
    """Turn a position and a velocity, (2, D), into coordinates, (2, L), with their deviations."""
    position, velocity = given
    wanted, stds = np.full((2, coordinates.size), np.nan), np.full(coordinates.size, std)
    plain, at_phase = len(coordinates.plain), np.array([phase])
    wanted[:, :plain] = given[:, coordinates.plain] / coordinates.factors
    stds[:plain] /= coordinates.factors
    for gripper, at in coordinates.gripping():
        if not np.isnan(wanted[0, at]):
            gripper.check(coordinates.names[gripper.column], wanted[0, at])
            wanted[0, at] = gripper.nearest(wanted[0, at], mean(at_phase, 0)[0, at])
        if gripper.ramp:  # it rests but for its switches
            wanted[1, at], stds[at] = np.nan, 0.0
    asked = earlier[phase] = np.where(np.isnan(position), earlier.get(phase, np.nan), position)
    for orientation, columns, part in coordinates.tangents():
        vector, sign = mean(at_phase, 0)[0, part], 1.0
        angles = len(columns) == 3
        if isinstance(orientation, SpelledOrientation):
            stds[part] *= orientation.unit
        if _given(position, orientation, coordinates):
            values = np.where(
                np.isnan(asked[columns]), orientation.values(vector[None]), asked[columns]
            )
            quaternion = orientation.quaternions(values)[0]
            vector = wanted[0, part] = orientation.nearest(quaternion, vector)
            if not isinstance(orientation, SpelledOrientation):
                sign = np.sign(orientation.decode(vector[None])[0] @ quaternion)
        if _given(velocity, orientation, coordinates):
            jacobian, rates = orientation.jacobian(vector[None])[0], sign * velocity[columns]
            if angles:
                own = jacobian @ mean(at_phase, 1)[0, part] / (coordinates.duration or 1.0)
                rates = np.where(np.isnan(rates), own, rates)
            wanted[1, part] = np.linalg.lstsq(jacobian, rates, rcond=1e-6)[0]
    return wanted.tolist(), stds.tolist()


def _by_column(what: str, values: Values | None, coordinates: Coordinates) -> list[float]:
    """Return one value per dimension, NaN where none is given."""
    full, name = [math.nan] * len(coordinates.names), f"a via-point's {what}"
    if values is None:
        return full
    if isinstance(values, Mapping):
        numbers = finite_array(name, list(values.values()), (len(values),)).tolist()
        for column, number in zip(coordinates.index(list(values)), numbers, strict=True):
            full[column] = number
    else:
        full = numbers = finite_array(name, values).ravel().tolist()
        if len(numbers) != len(coordinates.names):
            raise InputError(
                f"{name} needs {len(coordinates.names)} values ({', '.join(coordinates.names)}), "
                f"not {len(numbers)}; give names to set only some"
            )
    if max(map(abs, numbers), default=0.0) > 1e100:
        raise InputError(f"{name} must lie within ±1e100")
    return full


def _given(values: Array, rotation: Orientation, coordinates: Coordinates) -> bool:
    """Return whether a rotation is given. Only of three angles may some be left out."""
    columns = list(rotation.columns)
    given = ~np.isnan(values[columns[:9]])
    if given.any() and not given.all() and len(columns) > 3:
        names = ", ".join(coordinates.names[column] for column in columns[:9])
        whole = rotation.spelling if isinstance(rotation, SpelledOrientation) else "quaternion"
        raise InputError(f"a via-point must give all of the {whole} {names}, or none of it")
    return bool(given.any())
