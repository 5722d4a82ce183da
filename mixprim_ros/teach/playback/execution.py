"""One run of a plan: its clock, its streamed reference, and the robot that is watched."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixprim_ros.teach.planning.braking import brake
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array

_FASTEST_CLOCK = 20.0  # times real time
_FREE_LEAD, _LONGEST_LEAD = 0.2, 0.4  # s ahead of an arm at which the reference slows, and stands
_PACE_CHANGE = 2.0  # per second


class Ending(NamedTuple):
    """How a run ended."""

    succeeded: bool
    reason: Reason


class Playback:
    """A plan that is streamed as a reference. A subclass also watches the robot that follows it.

    A step of `clock` that is longer than `leap` (s) is a jump.

    Attributes:
        plan: The plan, with every bend so far.
        leg: How many of its rests, at which the robot waits for a gripper, are over.
        trajectory: That plan's states up to the next rest, or the stop that has replaced them.
        elapsed: The reference's time (s) on that trajectory at the last `advance`.
        now: The clock (s) at that call.
        held_up: Whether that call came so late that the robot's state may not be heard yet.
        begun: Whether the clock has moved since the start. A simulated clock is not heard during
            planning, and a plan begun by its old reading would run late ever after.
    """

    runs_unattended = False  # whether the robot goes on while this process is held up

    def __init__(self, plan: Plan, clock: Callable[[], float], leap: float) -> None:
        self.plan, self.leg, self.trajectory, self.elapsed = plan, 0, plan.until_rest(0), 0.0
        self.now, self.held_up, self.begun = clock(), False, False
        self._clock, self._leap = clock, leap
        self._looked = self._moved = time.monotonic()
        self._pace, self._braking = 1.0, False
        self._age = 0.0  # s of sound clock since the robot got its present course

    @property
    def place(self) -> float:
        """The plan's time (s) that the robot has reached."""
        return self.elapsed

    @property
    def front(self) -> float:
        """The plan's time (s) up to which the motion can no longer be changed."""
        return max(self.elapsed, self.place)

    @property
    def progress(self) -> float:
        """The share of the plan that the robot has behind it."""
        return min(self.place / self.plan.trajectory.end, 1.0)

    @property
    def phase(self) -> float:
        """The model's phase that the robot has reached."""
        return self.plan.phase(self.place)

    @property
    def on_last_leg(self) -> bool:
        """Whether no rest lies ahead."""
        return self.leg == len(self.plan.rests)

    @property
    def ended(self) -> bool:
        """Whether the reference has passed its last point."""
        return self.elapsed >= self.trajectory.end

    @property
    def standstill(self) -> float:
        """For how many seconds of real time the clock has not moved."""
        return time.monotonic() - self._moved

    def reference(self) -> Array:
        """Return the state to stream, shape (3, D)."""
        return self.trajectory.at(self.elapsed) * self._pace ** np.arange(3)[:, None]

    def advance(self, *, busy: bool = False, hold: bool = False) -> bool:
        """Read the clock and the robot. Return False, and let no time pass, if the clock jumped.

        A long step that real time shares is no jump: this process was held up. A controller has
        gone on meanwhile, but a streamed reference resumes where it was. If the caller was `busy`
        planning, a simulated clock may have outrun real time too. With `hold`, the run does not
        begin yet.
        """
        now, steady = self._clock(), time.monotonic()
        step, real = now - self.now, steady - self._looked
        self.now, self._looked, self._moved = now, steady, steady if step else self._moved
        sound = 0.0 <= step <= self._leap + real * (_FASTEST_CLOCK if busy else 1.0)
        self.held_up = step > self._leap
        if not self.begun and step > 0.0 and (hold or not sound):
            return True  # a simulated clock has caught up with a long plan, or the inputs have not
        if sound and step and not self.begun:
            self.begun = True
            self._begin()
        elif sound and self.begun and (self.runs_unattended or not self.held_up):
            self.elapsed += step * self._pace
            if not (self._braking or self.on_last_leg):
                self.elapsed = min(self.elapsed, self.trajectory.end)
            self._age += step
            self._watch()
            self._wait_for_the_robot(step)
        return sound

    def may_bend(self) -> bool:
        """Tell whether the robot is ready for another plan."""
        return self.begun

    def replace(self, plan: Plan, origin: float = 0.0) -> None:
        """Go on with `plan`, whose time 0 is `origin` on the present one.

        Raises:
            InputError: If the robot cannot get onto it. Nothing has changed then.
        """
        self.plan, self.elapsed = plan, self.elapsed - origin
        self.trajectory = plan.until_rest(self.leg)

    def go_on(self) -> None:
        """Leave the rest at which the robot has arrived.

        Raises:
            InputError: If the robot cannot. It must be stopped then.
        """
        self.leg, self._pace = self.leg + 1, 1.0
        self.replace(self.plan)

    def pause(self) -> None:
        """Brake a robot that may not share the stopped clock. `replace` goes on."""

    def stop(self) -> None:
        """Brake along the path."""
        limits = self.plan.limits.acceleration
        self.trajectory = brake(self.trajectory, self.elapsed, limits, self._pace)
        self._pace, self._braking, self.begun = 1.0, True, True

    def stopped(self) -> bool:
        """Tell whether the stop is over."""
        return self.ended

    def trouble(self) -> Reason:
        """Return what the robot does that deserves a warning, or nothing."""
        return NO_REASON

    def ending(self) -> Ending | None:
        """Return how the run has ended, or None while it goes on."""
        if not self.ended:
            return None
        return Ending(True, Reason("reference_ended", "the reference has reached its end"))

    def _begin(self) -> None:
        """Hand the plan to the robot."""

    def _watch(self) -> None:
        """Take the robot's latest state."""

    def _wait_for_the_robot(self, step: float) -> None:
        if self._braking:
            return
        room = (_LONGEST_LEAD - self.elapsed + self.place) / (_LONGEST_LEAD - _FREE_LEAD)
        change = min(max(room, 0.0), 1.0) - self._pace
        if change:
            _, speeds, accelerations = np.abs(self.trajectory.at(self.elapsed))
            spare = np.maximum(self.plan.limits.acceleration - accelerations * self._pace**2, 0.0)
            most = step * min(_PACE_CHANGE, 0.8 * (spare / np.maximum(speeds, 1e-9)).min())
            self._pace += min(max(change, -most), most)
