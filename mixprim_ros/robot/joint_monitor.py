"""Merge `joint_states` by name, and decide whether they may be acted on."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.util.size_limits import MAX_TABLE_COLUMNS
from mixprim_ros.util.types import Array

_FASTEST = math.tau  # m/s or rad/s: how fast any joint may seem to move
_FORESIGHT = 0.5  # s: the longest that a reading is carried forward by its velocity
_SETTLE = 0.25  # s of sound readings that end a fault


class Sighting(NamedTuple):
    """Where the joints were last known to be, shape (3, D), and how long ago (s) at most."""

    state: Array
    age: float

    def carried(self) -> Array:
        """Return the likely state now."""
        state = self.state.copy()
        state[0] += state[1] * min(self.age, _FORESIGHT)
        return state


class _Reading(NamedTuple):
    stamp: float
    position: float
    velocity: float


class _Fault(NamedTuple):
    reason: str
    settles: float


class JointMonitor:
    """The latest reading of each joint, from messages in any order and in parts.

    A reading that is not finite, out of order, from the future or far from the last one is a
    fault. A repeated stamp is ignored, so frozen readings grow stale. Times are seconds on one
    clock.

    Attributes:
        continuous: The joints whose readings may wrap by a whole turn.
    """

    def __init__(self, timeout: float, max_jump: float) -> None:
        self.continuous: Collection[str] = ()
        self._timeout, self._max_jump = timeout, max_jump
        self._heard: dict[str, _Reading] = {}
        self._sound: dict[str, _Reading] = {}  # these stay as they were while a fault lasts
        self._faults: dict[str, _Fault] = {}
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
        if max(len(self._heard), len(self._faults)) > MAX_TABLE_COLUMNS:
            self._forget()
        rates = velocities if len(velocities) == len(names) else [0.0] * len(names)
        for name, position, rate in zip(names, positions, rates, strict=True):
            velocity = rate if math.isfinite(rate) else 0.0  # NaN: not measured
            self._take(name, _Reading(stamp or now, position, velocity), now)

    def state(self, names: Sequence[str], now: float) -> Array:
        """Return the named joints' positions, velocities and zero accelerations, shape (3, D).

        Raises:
            InputError: If one is missing, stale or faulty.
        """
        last = self.last(names, now)
        for name in names:
            if name in self._faults:
                raise InputError(f"joint_states of {name} {self._faults[name].reason}")
        if last is None:
            missing = [name for name in names if name not in self._sound]
            raise InputError(f"joint_states is missing {', '.join(missing)}")
        if last.age > self._timeout:
            raise InputError(
                f"joint_states of {min(names, key=self._sound.__getitem__)} is stale: its stamp is "
                "older than pose.timeout. If it is still published, check use_sim_time"
            )
        return last.state

    def last(self, names: Sequence[str], now: float) -> Sighting | None:
        """Return the last sound readings, however old, or None if a joint has had none."""
        self._follow_clock(now)
        if not all(name in self._sound for name in names):
            return None
        stamps, positions, velocities = zip(*(self._sound[name] for name in names), strict=True)
        state = np.array([positions, velocities, [0.0] * len(names)])
        return Sighting(state, max(now - min(stamps), 0.0))

    def _take(self, name: str, reading: _Reading, now: float) -> None:
        last = self._heard.get(name, reading._replace(stamp=-math.inf))
        if not math.isfinite(reading.position):
            self._faults[name] = _Fault("is not finite", now + _SETTLE)
        elif reading.stamp > now + self._timeout:  # the clock may only be late: nothing to settle
            self._faults[name] = _Fault("is stamped in the future: check use_sim_time", now)
        elif reading.stamp < last.stamp:
            reason = "comes out of order: check that only one node publishes it"
            self._faults[name] = _Fault(reason, now + _SETTLE)
        elif reading.stamp > last.stamp or reading.stamp == now:
            self._heard[name] = reading
            if self._jumped(name, last, reading):
                self._faults[name] = _Fault("jumped by more than pose.max_jump", now + _SETTLE)
            elif name not in self._faults or now >= self._faults[name].settles:
                self._faults.pop(name, None)
                self._sound[name] = reading

    def _jumped(self, name: str, old: _Reading, new: _Reading) -> bool:
        step = new.position - old.position
        if name in self.continuous:
            step = (step + math.pi) % math.tau - math.pi
        return abs(step) > self._max_jump + _FASTEST * (new.stamp - old.stamp)

    def _follow_clock(self, now: float) -> None:
        if now < self._now:
            self._forget()
        self._now = now

    def _forget(self) -> None:
        self._heard, self._sound, self._faults = {}, {}, {}
