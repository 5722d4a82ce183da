"""Merge `joint_states` by name, and decide whether they may be acted on."""

import math
from collections import deque
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.size_limits import MAX_TABLE_COLUMNS
from mixprim_ros.util.types import Array

_FASTEST = math.tau  # m/s or rad/s: how fast any joint may seem to move
_FORESIGHT = 0.5  # s: the longest that a reading is carried forward by its velocity
_SETTLE = 0.25  # s of sound readings that end a fault
_BASELINE = 0.04  # s of positions that give a velocity, where none is reported
_MOST_READINGS = 5000  # that are kept of a joint


class Sighting(NamedTuple):
    """Where the joints were last known to be, shape (3, D), and how long ago (s) at most.

    Without `has_velocity`, the velocities were worked out from the positions.
    """

    state: Array
    age: float
    has_velocity: bool = True

    def carried(self, ahead: float) -> Array:
        """Return the likely state `ahead` seconds from now."""
        state = self.state.copy()
        state[0] += state[1] * min(self.age + ahead, _FORESIGHT)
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
        self._memory = 2.0 * timeout + _BASELINE  # s: past the stop for a joint that fell silent
        self._heard: dict[str, _Reading] = {}
        self._sound: dict[str, _Reading] = {}  # these stay as they were while a fault lasts
        self._recent: dict[str, deque[_Reading]] = {}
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
        rates = velocities if len(velocities) == len(names) else [math.nan] * len(names)
        for name, position, rate in zip(names, positions, rates, strict=True):
            self._take(name, _Reading(stamp or now, position, rate), now)

    def state(self, names: Sequence[str], now: float) -> Array:
        """Return the named joints' positions, velocities and zero accelerations, shape (3, D).

        Raises:
            InputError: If one is missing, stale or faulty.
        """
        if problem := self.problem(names, now):
            raise InputError(problem)
        return np.transpose([self._motion(name, self._sound[name].stamp) for name in names])

    def problem(self, names: Sequence[str], now: float) -> Reason:
        """Return why the named joints' readings may not be acted on, or nothing."""
        self._follow_clock(now)
        for name in names:
            if name in self._faults:
                return Reason(
                    "joints_faulty", f"joint_states of {name} {self._faults[name].reason}"
                )
        if missing := [name for name in names if name not in self._sound]:
            return Reason("joints_missing", f"joint_states is missing {', '.join(missing)}")
        oldest = min(names, key=self._sound.__getitem__)
        if now - self._sound[oldest].stamp > self._timeout:
            return Reason(
                "joints_stale",
                f"joint_states of {oldest} is stale: its stamp is older than pose.timeout. "
                "If it is still published, check use_sim_time",
            )
        return NO_REASON

    def last(self, names: Sequence[str], now: float) -> Sighting | None:
        """Return the last posture that was known whole, however old, or None if there was none.

        If one joint falls behind, the others are given as they were then. A mix of old and new
        readings is a posture that the arm never had.
        """
        self._follow_clock(now)
        if not all(name in self._sound for name in names):
            return None
        stamps, _, velocities = zip(*(self._sound[name] for name in names), strict=True)
        stamp = min(stamps)
        state = np.transpose([self._motion(name, stamp) for name in names])
        return Sighting(state, max(now - stamp, 0.0), math.isfinite(sum(velocities)))

    def _motion(self, name: str, stamp: float) -> tuple[float, float, float]:
        """Return a joint's position, velocity and zero acceleration at `stamp`."""
        new = self._before(name, stamp)
        if not math.isfinite(rate := new.velocity):
            old = self._before(name, new.stamp - _BASELINE)
            span = new.stamp - old.stamp
            rate = self._step(name, old, new) / span if 0.0 < span <= self._timeout else 0.0
        return new.position + rate * min(max(stamp - new.stamp, 0.0), _FORESIGHT), rate, 0.0

    def _before(self, name: str, stamp: float) -> _Reading:
        recent = self._recent[name]
        return next((each for each in reversed(recent) if each.stamp <= stamp), recent[0])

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
                recent = self._recent.setdefault(name, deque(maxlen=_MOST_READINGS))
                recent.append(reading)
                while len(recent) > 2 and recent[1].stamp <= reading.stamp - self._memory:
                    recent.popleft()

    def _jumped(self, name: str, old: _Reading, new: _Reading) -> bool:
        return abs(self._step(name, old, new)) > self._max_jump + _FASTEST * (new.stamp - old.stamp)

    def _step(self, name: str, old: _Reading, new: _Reading) -> float:
        step = new.position - old.position
        return math.remainder(step, math.tau) if name in self.continuous else step

    def _follow_clock(self, now: float) -> None:
        if now < self._now:
            self._forget()
        self._now = now

    def _forget(self) -> None:
        self._heard, self._sound, self._faults, self._recent = {}, {}, {}, {}
