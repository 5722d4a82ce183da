"""Merge `joint_states` by name, and decide whether they may be acted on."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mixprim_ros._typing import Array
from mixprim_ros.errors import InputError
from mixprim_ros.limits import MAX_TABLE_COLUMNS

_FUTURE = "is stamped in the future: check use_sim_time"


class _Reading(NamedTuple):
    stamp: float
    position: float
    velocity: float
    fault: str


class JointGuard:
    """The latest reading of each joint, from messages in any order and in parts.

    A repeated stamp is ignored, so frozen readings grow stale. Times are seconds on one clock.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._readings: dict[str, _Reading] = {}
        self._now = -math.inf

    def add(
        self,
        stamp: float,
        names: Sequence[str],
        positions: Sequence[float],
        velocities: Sequence[float],
        now: float,
    ) -> None:
        """Take a message that arrived at `now`. A zero stamp means now; velocities are optional."""
        self._follow_clock(now)
        if len(positions) != len(names):
            return
        if len(self._readings) > MAX_TABLE_COLUMNS:
            self._readings.clear()
        stamp = stamp or now
        rates = velocities if len(velocities) == len(names) else [0.0] * len(names)
        rates = [rate if math.isfinite(rate) else 0.0 for rate in rates]  # NaN: not measured
        for name, position, rate in zip(names, positions, rates, strict=True):
            last = self._readings.get(name, _Reading(-math.inf, 0.0, 0.0, ""))
            if not math.isfinite(position):
                self._readings[name] = last._replace(fault="is not finite")
            elif stamp > now + self._timeout:
                self._readings[name] = _Reading(now, position, rate, _FUTURE)
            elif stamp < last.stamp and last.fault != _FUTURE:
                self._readings[name] = last._replace(fault="comes out of order")
            elif stamp > last.stamp or stamp == now or last.fault == _FUTURE:
                self._readings[name] = _Reading(stamp, position, rate, "")

    def state(self, names: Sequence[str], now: float, *, early: bool = False) -> Array:
        """Return the named joints' positions, velocities and zero accelerations, shape (3, D).

        With `early`, readings that are ahead of the clock count too.

        Raises:
            InputError: If one is missing, stale or faulty.
        """
        self._follow_clock(now)
        if missing := [name for name in names if name not in self._readings]:
            raise InputError(f"joint_states is missing {', '.join(missing)}")
        readings = [self._readings[name] for name in names]
        for name, reading in zip(names, readings, strict=True):
            if reading.fault and not (early and reading.fault == _FUTURE):
                raise InputError(f"joint_states of {name} {reading.fault}")
            if now - reading.stamp > self._timeout:
                raise InputError(
                    f"joint_states of {name} is stale: its stamp is older than pose.timeout. "
                    "If it is still published, check use_sim_time"
                )
        return np.array([(each.position, each.velocity, 0.0) for each in readings]).T

    def _follow_clock(self, now: float) -> None:
        if now < self._now:
            self._readings.clear()
        self._now = now
