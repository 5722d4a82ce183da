"""Via-points, and the scalar observations that they come down to."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.teach.basis.cache import Phases
from mixprim_ros.teach.data.coordinates import Coordinates, unit
from mixprim_ros.util.checks import finite_array
from mixprim_ros.util.size_limits import MAX_VIA_VALUES
from mixprim_ros.util.types import Array, ArrayLike

Values = Mapping[str, float] | ArrayLike
_Row = tuple[float, int, int, float, float]


@dataclass(frozen=True, eq=False)
class ViaPoint:
    """Where a motion must be at one phase, or how fast, or both.

    Values are one number per dimension, or a mapping from the names of some dimensions.
    A quaternion is given whole, with either sign.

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
        self.phases, _, _, self.values, self.variances = self.rows.T
        self.orders, self.coordinates = self.rows[:, 1].astype(int), self.rows[:, 2].astype(int)
        self.has_rates = bool(self.orders.any())
        self.knots = Phases(np.array(sorted(set(self.phases.tolist()))))
        self.slots = np.asarray(self.knots.values.searchsorted(self.phases))

    def __len__(self) -> int:
        return len(self.rows)

    def pick(self, curve: Callable[[Phases, int], Array]) -> Array:
        """Return the observed entries of `curve(phases, order)`, (T, L, ...): shape (n, ...)."""
        picked: Array = curve(self.knots, 0)[self.slots, self.coordinates]
        if self.has_rates:
            rates = self.orders == 1
            picked[rates] = curve(self.knots, 1)[self.slots[rates], self.coordinates[rates]]
        return picked

    def replace(self, **columns: Array) -> Observations:
        """Return a copy with other `phases`, `values` or `variances`."""
        keys = ("phases", "orders", "coordinates", "values", "variances")
        return Observations(np.transpose([columns.get(key, getattr(self, key)) for key in keys]))

    def updated(self, newer: Observations) -> Observations:
        """Return both sets. An exact observation replaces all earlier ones of the same thing."""
        rows = np.vstack([self.rows, newer.rows])
        things = [tuple(row) for row in rows[:, :3].tolist()]
        last_exact = {things[at]: at for at in np.flatnonzero(rows[:, 4] == 0.0).tolist()}
        kept = [at >= last_exact.get(thing, 0) for at, thing in enumerate(things)]
        return newer if not self and all(kept) else Observations(rows[kept])


NO_OBSERVATIONS = Observations([])


def observe(
    via_points: Sequence[ViaPoint], coordinates: Coordinates, mean: Callable[[Array, int], Array]
) -> Observations:
    """Turn via-points into observations. A quaternion takes the short way from the `mean`."""
    return Observations([row for via in via_points for row in _rows(via, coordinates, mean)])


def _rows(
    via: ViaPoint, coordinates: Coordinates, mean: Callable[[Array, int], Array]
) -> Iterator[_Row]:
    phase = float(finite_array("a via-point's phase", via.phase, ()))
    std = float(finite_array("a via-point's std", via.std, ()))
    if not 0.0 <= phase <= 1.0:
        raise InputError(f"a via-point's phase must be from 0 to 1, not {phase:g}")
    if not 0.0 <= std <= 1e100:
        raise InputError(f"a via-point's std must be from 0 to 1e100, not {std:g}")
    position = _by_column("position", via.position, coordinates)
    velocity = _by_column("velocity", via.velocity, coordinates)
    if np.isnan(position).all() and np.isnan(velocity).all():
        raise InputError(f"the via-point at phase {phase:g} needs a position or a velocity")
    wanted = np.full((2, coordinates.size), np.nan)
    wanted[:, : len(coordinates.plain)] = position[coordinates.plain], velocity[coordinates.plain]
    for orientation, columns, part in coordinates.tangents():
        vector, sign = mean(np.array([phase]), 0)[0, part], 1.0
        if _given_whole(position, columns, coordinates):
            vector = wanted[0, part] = orientation.nearest(unit(position[columns]), vector)
            sign = np.sign(orientation.decode(vector[None])[0] @ position[columns])
        if _given_whole(velocity, columns, coordinates):
            jacobian = orientation.jacobian(vector[None])[0]
            wanted[1, part] = np.linalg.lstsq(jacobian, sign * velocity[columns], rcond=1e-6)[0]
    for order, coordinate in np.argwhere(~np.isnan(wanted)).tolist():
        scale = (coordinates.duration or 1.0) ** order
        yield phase, order, coordinate, scale * wanted[order, coordinate], (scale * std) ** 2


def _by_column(what: str, values: Values | None, coordinates: Coordinates) -> Array:
    """Return one value per dimension, NaN where none is given."""
    full = np.full(len(coordinates.names), np.nan)
    if isinstance(values, Mapping):
        numbers = finite_array(f"a via-point's {what}", list(values.values()), (len(values),))
        full[coordinates.index(list(values))] = numbers
    elif values is not None:
        numbers = finite_array(f"a via-point's {what}", values).ravel()
        if len(numbers) != len(full):
            raise InputError(
                f"a via-point's {what} needs {len(full)} values ({', '.join(coordinates.names)}), "
                f"not {len(numbers)}; give names to set only some"
            )
        full[:] = numbers
    if (np.abs(full) > 1e100).any():
        raise InputError(f"a via-point's {what} must lie within ±1e100")
    return full


def _given_whole(values: Array, columns: list[int], coordinates: Coordinates) -> bool:
    given = ~np.isnan(values[columns])
    if given.any() and not given.all():
        names = ", ".join(coordinates.names[column] for column in columns)
        raise InputError(f"a via-point must give all of the quaternion {names}, or none of it")
    return bool(given.all())
