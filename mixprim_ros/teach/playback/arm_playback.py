"""A plan on a trajectory controller. Every replacement, stop and outcome rests on joint states."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from mixprim_ros.errors import InputError
from mixprim_ros.robot.joint_monitor import JointMonitor, Sighting
from mixprim_ros.teach.parameters.publisher import TrajectoryControllerParameters
from mixprim_ros.teach.planning.approach import STILL, halt
from mixprim_ros.teach.planning.braking import slow_down
from mixprim_ros.teach.planning.bridge import Bridge, bridge
from mixprim_ros.teach.planning.motion_limits import MotionLimits
from mixprim_ros.teach.planning.plan import Plan
from mixprim_ros.teach.planning.spline import Spline, at_rest
from mixprim_ros.teach.playback.execution import Ending, Playback
from mixprim_ros.teach.playback.progress import Progress
from mixprim_ros.util.reason import NO_REASON, Reason
from mixprim_ros.util.types import Array

DELIVERY = np.array([0.015, 0.0, 0.05])  # s until a trajectory runs: likely, least and most
_BRAKING_SHARE = 0.8  # of the acceleration limits; the rest absorbs errors of the arm's state
_OVERLOAD = 1.04  # the load of a bridge that is still sent
_SETTLING = 0.3  # s in which an arm takes up a new trajectory, or comes to rest after one
_BETWEEN_BENDS = 0.4  # s of a trajectory that run before the next, since each one jolts the arm
_STEPPED = 0.02  # s between the points for a controller that does not interpolate
_HELD = 1.0  # s without headway that deserve a warning
_BEHIND = 1.0  # s behind the plan that deserve one


class Controller(Protocol):
    """A trajectory controller. Each trajectory replaces the last, and its time 0 is now.

    Attributes:
        answers: Whether it tells how a trajectory ended.
    """

    answers: bool

    def problem(self) -> str:
        """Return why no trajectory would be heard, or nothing."""

    def execute(self, times: Array, states: Array) -> None:
        """Send the states, shape (N, 3, D), to be reached at `times`."""

    def brake(self, times: Array, states: Array, *, blind: bool) -> None:
        """Send a stop. If `blind`, nobody knows whether the arm is where the stop begins."""

    def answer(self) -> Ending | None:
        """Return how the last trajectory ended by the controller's own word, or None."""


class ArmPlayback(Playback):
    """Sends the plan to a controller, and follows the arm along it at whatever pace it has."""

    runs_unattended = True

    def __init__(
        self,
        plan: Plan,
        clock: Callable[[], float],
        leap: float,
        controller: Controller,
        joints: JointMonitor,
        parameters: TrajectoryControllerParameters,
    ) -> None:
        super().__init__(plan, clock, leap)
        self._controller, self._joints, self._parameters = controller, joints, parameters
        self._progress = Progress(self.trajectory)  # along what the controller was sent
        self._onto_plan = (0.0, 0.0, 0.0)  # the plan's times at its bridge's ends, and its length
        self._last = Sighting(plan.trajectory.states[0], 0.0)
        self._behind = self._replaced = False

    @property
    def place(self) -> float:
        (start, join, duration), place = self._onto_plan, self._progress.expected(self._age)
        if place >= duration:
            return join + place - duration
        return start + (join - start) * place / duration

    def may_bend(self) -> bool:
        settled = self._progress.place >= _BETWEEN_BENDS or self._age >= 5.0 * _BETWEEN_BENDS
        return self.begun and (settled or not self._replaced)

    def replace(self, plan: Plan, origin: float = 0.0) -> None:
        self._joints.state(plan.model.names, self._clock())
        if off_path := self._off_path():
            raise InputError(off_path)
        place = max(self.place - origin, 0.0)
        latest = min((each for each in plan.passes if each > place + 0.05), default=math.inf)
        way = bridge(self._starts(), plan.until_rest(self.leg), place, plan.limits, latest)
        if way.load * min(self._progress.pace + 0.2, 1.0) > _OVERLOAD:
            raise InputError("the arm cannot get onto the new plan within the limits")
        self._check_positions(way)
        super().replace(plan, origin)
        self._controller.execute(*self._points(way.curve))
        self._follow(way, place)

    def go_on(self) -> None:
        rest, self._progress.place = self.trajectory.end, self._progress.curve.end
        self._onto_plan = (rest, rest, self._progress.place)
        super().go_on()

    def pause(self) -> None:
        self._send_stop()

    def stop(self) -> None:
        place = self.place
        self._follow(self._send_stop()._replace(join=place), place)
        super().stop()

    def stopped(self) -> bool:
        progress = self._progress
        over = progress.place >= progress.curve.end or progress.stalled > _SETTLING
        return self.ended and (over or (self._blind() and self._age >= progress.curve.end))

    def trouble(self) -> Reason:
        if self._progress.stalled > _HELD and not self._at_goal():
            return Reason("arm_held", "the arm stands still: is it in a protective stop?")
        if self._behind:
            slow = Reason("behind_plan", "the arm is slower than the plan: is its speed scaled?")
            return self._off_path() or slow
        return self._off_path()

    def ending(self) -> Ending | None:
        answer, progress = self._controller.answer(), self._progress
        if answer is not None and not answer.succeeded:
            return Ending(False, Reason(answer.reason.code, f"{answer.reason}; {self._left()}"))
        if answer is None and (self._controller.answers or self._age < progress.curve.end):
            return None
        if self._at_goal():
            settled = progress.place >= progress.curve.end or progress.stalled >= _SETTLING
            if not (settled and self.ended):
                return None
            said = "" if answer is None else f"{answer.reason}, and "
            text = f"{said}the arm is at its goal"
            return Ending(True, Reason("arrived", text))
        patience = self._parameters.stall_timeout if answer is None else _HELD
        if progress.stalled < max(_HELD, patience):
            return None
        return Ending(False, Reason("not_arrived", f"the arm stopped short: {self._left()}"))

    def _begin(self) -> None:
        self._watch()
        curve = self.trajectory
        moved = np.abs(self._last.state[0] - curve.states[0, 0]).max() > 0.1 * STILL
        if moved or np.abs(self._last.state[1]).max() > STILL:
            self._age = self._last.age
            way = bridge(self._starts(), curve, 0.0, self.plan.limits)
            self._follow(way, 0.0)
            curve = way.curve
        self._controller.execute(*self._points(curve))

    def _points(self, curve: Spline) -> tuple[Array, Array]:
        """Return the times and states to send. The controller draws the way to the first."""
        if self._parameters.interpolates:
            return curve.times[1:], curve.states[1:]
        times = np.linspace(0.0, curve.end, math.ceil(curve.end / _STEPPED) + 1)[1:]
        return times, np.r_[curve(times[:-1]), curve.states[-1:]]

    def _watch(self) -> None:
        seen, progress = self._joints.last(self.plan.model.names, self.now), self._progress
        if seen is None:
            return
        expected = progress.curve.at(progress.place)[0]
        seen.state[0] -= self.plan.limits.turns(seen.state[0] - expected)
        self._last = seen
        progress.add(seen.state[0], self._age - seen.age, self._age)
        late = progress.read_at - progress.place > _BEHIND and not self._at_goal()
        self._behind = progress.pace < 0.97 and (self._behind or late)

    def _follow(self, way: Bridge, place: float) -> None:
        self._progress, self._age = Progress(way.curve, self._progress.pace), 0.0
        self._onto_plan, self._replaced = (place, way.join, float(way.curve.times[1])), True

    def _starts(self) -> Array:
        """Return the states in which a trajectory sent now may find the arm, likeliest first."""
        progress, seen = self._progress, self._last
        now = self._age + min(max(self._clock() - self.now, 0.0), self._leap)
        unheard = min(self._age - seen.age, 0.0)  # a reading from before this curve was sent
        places = [progress.place, *(progress.expected(now + each) for each in DELIVERY)]
        along = progress.curve(places) * np.array([[1.0], [progress.pace], [progress.pace**2]])
        likely, early, late = seen.state + (along[1:] - along[0]) * [[1.0], [1.0], [0.0]]
        starts = np.array([likely, early, late, [likely[0], *along[1, 1:]]])
        starts[:, 0] -= unheard * seen.state[1]
        # A controller that measures no velocity starts from zero. A servo that lags comes almost
        # to rest when its set-point is put back by a new trajectory.
        if not seen.has_velocity or (self._replaced and progress.read_at < DELIVERY[2]):
            starts = np.r_[starts, [at_rest(starts[0, 0])]]
        return starts

    def _send_stop(self) -> Bridge:
        """Send the stop along the path, or a straight one if that is gentler."""
        limits, progress = self.plan.limits, self._progress
        start, place = self._starts()[0], progress.expected(self._age + DELIVERY[0])
        position, velocity, _ = progress.curve.at(place)
        speed = min(start[1] @ velocity / max(velocity @ velocity, 1e-12), 1.0)
        ways = []
        if np.abs(speed * velocity).max() > STILL and speed > 0.0 and not self._off_path():
            stop = slow_down(progress.curve, place, _BRAKING_SHARE * limits.acceleration, speed)
            stop = Spline(stop.times, stop.states + at_rest(start[0] - position))
            way = bridge(self._starts(), stop, place, limits)
            if limits.admitting(start[0]).holds(way.curve):
                ways.append(way._replace(load=max(way.load, limits.load(stop) ** 2)))
        if not ways or ways[0].load > _OVERLOAD:
            ways.append(straight_stop(self._starts(), limits))
        way = min(ways, key=lambda each: each.load)
        self._controller.brake(*self._points(way.curve), blind=self._blind())
        return way

    def _check_positions(self, way: Bridge) -> None:
        first = Spline(way.curve.times[:2], way.curve.states[:2])
        self.plan.limits.admitting(first.states[0, 0]).check_positions(first, self.plan.model.names)

    def _blind(self) -> bool:
        return bool(self._joints.problem(self.plan.model.names, self._clock()))

    def _off_path(self) -> Reason:
        if self._progress.offset <= self._parameters.tolerance:
            return NO_REASON
        return Reason("off_path", "a joint is off the plan, by more than controller.tolerance")

    def _at_goal(self) -> bool:
        return self._progress.left(self._last.state[0]) <= self._parameters.goal_tolerance

    def _left(self) -> str:
        gaps = np.abs(self.trajectory.states[-1, 0] - self._last.state[0])
        name = self.plan.model.names[int(gaps.argmax())]
        return f"'{name}' is {gaps.max():.3g} from its goal, at {self.progress:.0%} of the plan"


def straight_stop(starts: Array, limits: MotionLimits) -> Bridge:
    """Return a stop in a straight line, from an arm's plausible states, shape (S, 3, D)."""
    gentle = replace(limits, acceleration=_BRAKING_SHARE * limits.acceleration)
    return bridge(starts, halt(starts[0], gentle), 0.0, limits)
