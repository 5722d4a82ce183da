"""Open and close a gripper at the taught places, and judge whether that worked."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from mixprim_ros.teach.handling.switches import Switch
from mixprim_ros.teach.parameters.publisher import GripperParameters
from mixprim_ros.teach.playback.execution import Ending
from mixprim_ros.util.reason import NO_REASON, Reason

_SHUT, _OPEN = 0.03, 0.25  # of the taught travel: how near counts as shut, and as open
_STILL = 0.005  # of the taught travel: a change this small between two answers is no motion
_PAUSE = 0.2  # s between an answer and the next question


class Grip(NamedTuple):
    """A gripper's answer: where it ended, whether it stalled there, and any failure in words."""

    position: float
    stalled: bool = False
    failure: str = ""


class Gripper(Protocol):
    """A gripper that answers each command."""

    def problem(self) -> str:
        """Return why no command would be heard, or nothing."""

    def command(self, position: float) -> None:
        """Begin to move."""

    def answer(self) -> Grip | None:
        """Return how the last command ended, or None while it runs."""

    def cancel(self) -> None:
        """Stop a command that still runs."""


class Grasping:
    """The gripper's part in one run. It acts at the end of each leg but the last.

    Attributes:
        busy: Whether the robot waits for the gripper.
    """

    def __init__(self, gripper: Gripper, parameters: GripperParameters) -> None:
        self.busy = False
        self._gripper, self._parameters = gripper, parameters

    def begin(self, switches: Sequence[Switch], number: int, now: float) -> Reason:
        """Command one of a motion's `switches`, and return what the robot now waits for."""
        parameters, levels = self._parameters, [each.position for each in switches]
        self._switch, self._first = switches[number], number == 0
        self._travel, self._deadline = max(levels) - min(levels), now + parameters.timeout
        self._target = self._switch.position
        if self._switch.closes:
            rest = parameters.closed_position - self._target
            self._target += min(max(rest, -parameters.squeeze), parameters.squeeze)
        self._gripper.command(self._target)
        self.busy, self._seen, self._ask_at = True, self._target, math.inf
        verb = "close" if self._switch.closes else "open"
        return Reason("gripping", f"waiting for the gripper to {verb}")

    def ending(self, now: float) -> Ending | None:
        """Return how the command has ended, or None while it runs."""
        grip = self._gripper.answer()
        if now < self._deadline:
            if grip is None:
                return None
            if self._may_move(grip):
                self._ask_again(grip, now)
                return None
        self.cancel()
        failure, self._ended_at = self._judge(grip), math.nan if grip is None else grip.position
        return Ending(not failure, failure)

    def holds(self, position: float | None) -> bool:
        """Tell whether it has grasped something, and its joint's measured `position` agrees."""
        if position is None or not self._is_checked:
            return False
        return (
            not self._is_empty(position) and abs(position - self._ended_at) < _OPEN * self._travel
        )

    def dropped(self, position: float | None) -> Reason:
        """Return that what it `holds` has gone, if its joint's measured `position` says so."""
        if position is None or not self._is_empty(position):
            return NO_REASON
        return Reason("grasp_failed", "the gripper has lost what it held")

    @property
    def _is_checked(self) -> bool:
        return self._switch.closes and self._parameters.check_grasp and not self._first

    def _is_empty(self, position: float) -> bool:
        squeeze = self._parameters.squeeze
        if squeeze and abs(position - self._target) <= squeeze / 2.0:
            return True
        return abs(position - self._parameters.closed_position) <= _SHUT * self._travel

    def cancel(self) -> None:
        """Stop a command that still runs. A gripper that holds something goes on holding it."""
        if self.busy:
            self.busy = False
            self._gripper.cancel()

    def _may_move(self, grip: Grip) -> bool:
        """Tell whether the fingers may be under way.

        ros2_control answers as soon as they are within `goal_tolerance`, by default 1 cm.
        """
        if grip.failure or grip.stalled or not self._travel:
            return False
        known = (self._target, self._seen)
        return all(abs(grip.position - at) > _STILL * self._travel for at in known)

    def _ask_again(self, grip: Grip, now: float) -> None:
        """Repeat the command after a pause, to hear where the fingers are by then."""
        self._ask_at = min(self._ask_at, now + _PAUSE)
        if now >= self._ask_at:
            self._seen, self._ask_at = grip.position, math.inf
            self._gripper.command(self._target)

    def _judge(self, grip: Grip | None) -> Reason:
        if grip is None:
            return Reason("gripper_failed", "the gripper did not finish within gripper.timeout")
        if grip.failure:
            return Reason("gripper_failed", grip.failure)
        if not self._switch.closes:
            short = abs(grip.position - self._target) > _OPEN * self._travel
            if grip.stalled and short and self._travel:
                text = (
                    f"the gripper stuck at {grip.position:.3g} as it opened to {self._target:.3g}"
                )
                return Reason(
                    "gripper_failed", f"{text}. If it closed, set gripper.closed_position"
                )
        elif self._is_checked and self._is_empty(grip.position):
            return Reason("grasp_failed", f"the gripper closed on nothing, at {grip.position:.3g}")
        return NO_REASON
