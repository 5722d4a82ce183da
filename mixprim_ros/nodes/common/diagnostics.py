"""Say on ~/status, on /diagnostics and in the log what a node does and why."""

import math
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from mixprim_ros.nodes.common.qos import LATCHED

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

_PERIOD = 1.0  # s between reports while nothing changes
_LATE = 1.5  # periods between two ticks that count as a missed deadline
_MAX_NOTES = 16


class Status(NamedTuple):
    """A node's state in one word, its reason for people, a level, and a code for programs.

    The code is a stable word for the reason, such as `stuck`. Without one, the state stands in.
    """

    state: str
    reason: str = ""
    level: bytes = OK
    code: str = ""

    def values(self) -> dict[str, object]:
        """Return the values that every report begins with."""
        return {"state": self.state, "reason": self.reason, "code": self.code or self.state}


class LatchedStatus:
    """Keeps a node's present status on `~/status`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticStatus, "~/status", LATCHED)
        self.status: Status | None = None
        self._details: Mapping[str, object] = {}

    def show(self, status: Status, details: Mapping[str, object], *, again: bool = False) -> None:
        """Publish `status` and `details` if either is new, or `again`."""
        if again or (status, details) != (self.status, self._details):
            self.status, self._details = status, details
            message = f"{status.state}: {status.reason}"
            values = {**status.values(), **details}
            self._publisher.publish(_entry(self._node, status.level, message, values))


class Diagnostics:
    """Publishes a status at once when it changes, and else once a second."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._notes: dict[str, tuple[str, float]] = {}
        self._said: tuple[Status | None, list[str]] = (None, [])
        self._due = 0.0
        self._ticks = self._missed = self._timed = 0
        self._busy = self._longest = 0.0

    def note(self, subject: str, text: str, lasts: float = math.inf) -> None:
        """Show a warning for `lasts` seconds, or until the next on `subject`. Empty ends it."""
        if not text:
            self._notes.pop(subject, None)
        elif subject in self._notes or len(self._notes) < _MAX_NOTES:
            self._notes[subject] = (text, time.monotonic() + lasts)

    def notes(self) -> list[str]:
        """Return the warnings in force."""
        now = time.monotonic()
        self._notes = {subject: note for subject, note in self._notes.items() if note[1] > now}
        return [text for text, _ in self._notes.values()]

    def clear_notes(self) -> None:
        """End every warning."""
        self._notes.clear()

    def count_tick(self, seconds: float, periods: float) -> None:
        """Record a tick that took `seconds`, and came `periods` after the last."""
        self._ticks += 1
        self._timed += 1
        self._missed += periods > _LATE
        self._busy += seconds
        if seconds > self._longest:
            self._longest = seconds

    def report(self, status: Status, details: Mapping[str, object]) -> None:
        """Publish `status` with the warnings in force and `details`, if it is new or due."""
        now = time.monotonic()
        notes = self.notes()
        if (status, notes) != self._said:
            self._log(status, notes)
        elif now < self._due:
            return
        self._said, self._due = (status, notes), now + _PERIOD
        values = {**status.values(), **details, **self._timing()}
        level = max(status.level, WARN) if notes else status.level
        entry = _entry(self._node, level, "; ".join([_in_words(status), *notes]), values)
        message = DiagnosticArray(status=[entry])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _timing(self) -> dict[str, object]:
        mean, longest = self._busy / max(self._timed, 1), self._longest
        self._timed, self._busy, self._longest = 0, 0.0, 0.0
        return {
            "ticks": self._ticks,
            "missed_deadlines": self._missed,
            "tick_time_mean_ms": f"{mean * 1e3:.3f}",
            "tick_time_max_ms": f"{longest * 1e3:.3f}",
        }

    def _log(self, status: Status, notes: list[str]) -> None:
        logger = self._node.get_logger()
        if status != self._said[0]:
            if status.level == OK:
                logger.info(_in_words(status))
            else:
                logger.warning(_in_words(status))
        for note in notes:
            if note not in self._said[1]:
                logger.warning(note)


def _entry(node: Node, level: bytes, message: str, values: Mapping[str, object]) -> Any:
    return DiagnosticStatus(
        level=level,
        name=node.get_fully_qualified_name().lstrip("/"),
        message=message,
        hardware_id=node.get_namespace(),
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def _in_words(status: Status) -> str:
    return f"{status.state}: {status.reason}" if status.reason else status.state
