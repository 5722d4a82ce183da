"""Say on /diagnostics, and in the log, what a node does and why."""

import math
import time
from collections.abc import Mapping
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

_PERIOD = 1.0  # s between reports while nothing changes
_LATE = 1.5  # periods between two ticks that count as a missed deadline
_MAX_NOTES = 16


class Status(NamedTuple):
    """A node's state in one word, why the robot does not move, and a diagnostic level."""

    state: str
    reason: str = ""
    level: bytes = OK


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
        self._notes = {subject: note for subject, note in self._notes.items() if note[1] > now}
        notes = [text for text, _ in self._notes.values()]
        if (status, notes) != self._said:
            self._log(status, notes)
        elif now < self._due:
            return
        self._said, self._due = (status, notes), now + _PERIOD
        values = {"state": status.state, "reason": status.reason, **details, **self._timing()}
        entry = DiagnosticStatus(
            level=max(status.level, WARN) if notes else status.level,
            name=self._node.get_fully_qualified_name().lstrip("/"),
            message="; ".join([_in_words(status), *notes]),
            hardware_id=self._node.get_namespace(),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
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


def _in_words(status: Status) -> str:
    return f"{status.state}: {status.reason}" if status.reason else status.state
