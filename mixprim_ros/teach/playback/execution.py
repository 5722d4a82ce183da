"""One run of a plan: its clock, and the controller that executes it."""

import time
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.robot.joint_monitor import Sighting
from mixprim_ros.teach.planning.approach import halt
from mixprim_ros.teach.planning.braking import brake
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.spline import Spline, subdivide
from mixprim_ros.util.types import Array

_BRIDGE = 0.1  # s to a replacement's first point, over which a controller absorbs its delay
_LATENCY = 0.15  # s by which a sound robot's readings may trail the plan
_FASTEST_CLOCK = 20.0  # times real time


class Answer(NamedTuple):
    """How a controller's run ended."""

    succeeded: bool
    reason: str


class Controller(Protocol):
    """A trajectory controller. Each trajectory replaces the last, and its time 0 is now."""

    def problem(self) -> str:
        """Return why no trajectory would be heard, or nothing."""

    def execute(self, times: Array, states: Array) -> None:
        """Send the states, shape (N, 3, D), to be reached at `times`."""

    def brake(self, times: Array, states: Array, *, blind: bool) -> None:
        """Send a stop. If `blind`, nobody knows whether the arm is where the stop begins."""

    def answer(self, *, overdue: bool) -> Answer | None:
        """Return how the last `execute` ended, or None. `overdue`: its last point has passed."""


class Playback:
    """A plan that is being played. A step of `clock` that is longer than `leap` (s) is a jump.

    Attributes:
        plan: The plan, with every bend so far.
        trajectory: That plan's states, or the stop that has replaced them.
        elapsed: The plan's time (s) at the last `advance`.
        held_up: Whether that call came so late that the robot's state may not be heard yet.
        unsent: Whether the plan still waits for the clock to move. A simulated clock is not heard
            during planning, and a plan sent by its old reading would run late ever after.
    """

    def __init__(
        self, plan: Plan, controller: Controller | None, clock: Callable[[], float], leap: float
    ) -> None:
        self.plan, self.trajectory, self.elapsed = plan, plan.trajectory, 0.0
        self._controller, self._clock = controller, clock
        self._leap = leap
        self._now, self.held_up = clock(), False
        self._looked = self._moved = time.monotonic()
        self.unsent, self._begun, self._lag = True, False, 0.0
        self.advance()

    @property
    def now(self) -> float:
        """The clock (s) at the last `advance`."""
        return self._now

    @property
    def ended(self) -> bool:
        """Whether the last point has passed."""
        return self.elapsed >= self.trajectory.end

    @property
    def standstill(self) -> float:
        """For how many seconds of real time the clock has not moved."""
        return time.monotonic() - self._moved

    def advance(self, *, busy: bool = False) -> bool:
        """Read the clock. Return False, and let no time pass, if it has jumped.

        A long step that real time shares is no jump: this process was held up. A controller has
        gone on meanwhile, but a streamed reference resumes where it was. If the caller was `busy`
        planning, a simulated clock may have outrun real time too.
        """
        now, steady = self._clock(), time.monotonic()
        step, real = now - self._now, steady - self._looked
        self._now, self._looked, self._moved = now, steady, steady if step else self._moved
        sound = 0.0 <= step <= self._leap + real * (_FASTEST_CLOCK if busy else 1.0)
        self.held_up = step > self._leap
        if sound and self._begun and (self._controller is not None or not self.held_up):
            self.elapsed += step
        if sound and step and self.unsent:
            self._send()
        return sound

    def replace(self, plan: Plan, origin: float = 0.0, *, lag: float = 0.0) -> None:
        """Go on with `plan`, whose time 0 is `origin` on the present one.

        The controller gets it from `lag` seconds ago, where its arm still is.
        """
        self.plan, self.trajectory, self.elapsed = plan, plan.trajectory, self.elapsed - origin
        self.unsent, self._lag = True, lag
        self.advance(busy=True)

    def offset(self, arm: Sighting) -> float:
        """Return how far the worst joint is from where the plan has been since it was read."""
        since = max(self.elapsed - arm.age - _LATENCY, 0.0)
        recent = self.trajectory(np.linspace(since, self.elapsed + _BRIDGE / 2.0, 41))[:, 0]
        position = arm.state[0] - self.plan.limits.turns(arm.state[0] - recent[-1])
        return float(np.abs(position - np.clip(position, recent.min(0), recent.max(0))).max())

    def lag(self, arm: Sighting, tolerance: float) -> float:
        """Return by how many seconds the arm trails the plan, as under a speed slider.

        Raises:
            InputError: If it is off the path, or at a place that the path has passed twice.
        """
        if (offset := self.offset(arm)) <= tolerance:
            return 0.0
        times = subdivide(self.trajectory.times, 4)
        times = times[times <= self.elapsed]
        gaps = arm.carried()[0] - self.trajectory(times)[:, 0]
        distances = np.abs(gaps - self.plan.limits.turns(gaps)).max(axis=1)
        near = np.flatnonzero(distances <= tolerance / 4.0)
        if not len(near) or np.ptp(near) >= len(near):
            raise InputError(f"a joint is {offset:.3g} off the plan, beyond controller.tolerance")
        return self.elapsed - float(times[distances.argmin()])

    def stop(self, arm: Sighting | None, tolerance: float, *, blind: bool) -> Spline:
        """Return the stop along the path, and send it. An arm that has left it halts where it is.

        If `blind`, the joint states have failed since `arm` was read.
        """
        stop = sent = brake(self.trajectory, self.elapsed, self.plan.limits.acceleration)
        if arm is not None and self.offset(arm) > tolerance:
            sent = halt(arm.carried(), self.plan.limits).shifted(self.elapsed)
        if self._controller is not None:
            self._controller.brake(*_ahead(sent, self.elapsed), blind=blind)
        self.unsent, self._begun = False, True
        return stop

    def _send(self) -> None:
        whole = self.trajectory.times[1:], self.trajectory.states[1:]
        points = _ahead(self.trajectory, self.elapsed - self._lag) if self._begun else whole
        self.unsent, self._begun = False, True
        if self._controller is not None:
            self._controller.execute(*points)


def _ahead(trajectory: Spline, elapsed: float) -> tuple[Array, Array]:
    """Return the times from now, and the states, that are left of `trajectory`."""
    if trajectory.end <= elapsed + _BRIDGE + 1e-3:
        return np.array([_BRIDGE + 1e-3]), trajectory.states[-1:]
    rest = trajectory.since(elapsed + _BRIDGE)
    return rest.times - elapsed, rest.states
